"""From a guess at an ellipse to a seed: fitting it to the edge points, for as long as enough support it."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, load, maximum, minimum, spread, store, total
from shapefind.ellipses.bounds import move_into_range
from shapefind.ellipses.fitting import CURVATURE, DISTANCE, SHARE, SINE, step_towards, write_feet
from shapefind.ellipses.geometry import frame_of, perimeter
from shapefind.ellipses.objective import FULL_SINE, NO_SINE, Edges, Level, collect, level_of
from shapefind.engine.frontier import copy_row
from shapefind.outlines.frame import closeness
from shapefind.outlines.need import needed
from shapefind.scene.pool import WEIGHT

_STEPS = 10
_USUAL_TURN = 0.4  # the share of the full turn that is asked, unless less coverage is
_ALL_BUT_TIPS, _CLOSELY = 0.7, 0.09  # a share of the outline, and tolerances


@entry
def grow_from_starts(edges: Edges, seeds: np.ndarray) -> int:
    """Grow rows like those of seeds, move the ones that hold to the top, and count them."""
    found = 0
    for seed in seeds:
        level = level_of(edges, int(seed[5]))
        seed[6] = grow(edges, level, seed)
        if seed[6] > 0 and level.least_mean <= seed[2] <= level.most_mean:
            copy_row(seed, seeds[found])
            found += 1
    return found


@kernel
def grow(edges: Edges, level: Level, guess: np.ndarray) -> float:
    """Descend from a guess, first with a wider tolerance so that it reaches new arcs.

    Returns the share of the outline that is supported, or 0 if that is not enough for a seed.
    """
    widening, slack, listed, moved = 1.6, 0.0, 0, math.inf
    for step in range(_STEPS):
        move_into_range(level.axes, guess)
        frame, tolerance = frame_of(guess), widening * level.tolerance
        if slack <= 0:
            slack = 0.5 * level.tolerance
            listed = collect(edges, level.number, frame, tolerance + slack, edges.nearby)
        write_feet(frame, edges.nearby, listed, edges.feet)
        support, turn, squares = _write_shares(edges.nearby, listed, tolerance, edges.feet)
        length, leniency = perimeter(guess[2], guess[3], guess[4]), 0.75 if step < 2 else 1.0
        # Any grain has two straight sides. The points are more if they support enough of the full turn; or
        # nearly all of the length, since smoothing wipes out sharp tips; or lie closer than those could.
        is_bent = (
            turn > 2 * math.pi * 0.8 * leniency * min(edges.need.usual, _USUAL_TURN)
            or support > _ALL_BUT_TIPS * length
            or squares < support * (_CLOSELY * tolerance) ** 2
        )
        if support < leniency * needed(edges.need, length) or not is_bent:
            break
        if widening == 1 and (moved < 0.15 or step == _STEPS - 1):
            return support / length
        moved = step_towards(edges.feet, listed, support, edges.model, guess)
        slack -= 0.6 * moved
        widening = max(0.85 * widening, 1.0) if moved > 0.5 else 1.0
    return 0.0


@inline
def _write_shares(
    points: np.ndarray, listed: int, tolerance: float, feet: np.ndarray
) -> tuple[float, float, float]:
    """Each point's support. Returns its sums: plain, times the curvature and times the squared distance."""
    support = turn = squares = spread(0)
    for i in range(0, listed, WIDTH):
        distance, agreement = (
            load(feet, DISTANCE, i),
            (NO_SINE - load(feet, SINE, i)) * (1 / (NO_SINE - FULL_SINE)),
        )
        share = load(points, WEIGHT, i) * minimum(maximum(agreement, 0), 1) * closeness(distance, tolerance)
        store(feet, SHARE, i, share)
        support += share
        turn += share * load(feet, CURVATURE, i)
        squares += share * distance * distance
    return total(support), total(turn), total(squares)
