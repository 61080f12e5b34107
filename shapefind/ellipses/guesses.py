"""Guessing ellipses from arcs and pairs of arcs. Nothing here is proven: it only says where to search."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import (
    WIDTH,
    Lanes,
    count,
    greatest,
    least,
    load,
    maximum,
    pack,
    ramp,
    spread,
    sqrt,
    store,
    total,
    where,
)
from shapefind.edge.chains import NX, NY, X, Y
from shapefind.ellipses.arcs import LENGTH, SAMPLES, TURN, Arcs
from shapefind.ellipses.bounds import most_oval
from shapefind.ellipses.geometry import Frame, frame_of, perimeter
from shapefind.ellipses.growth import grow
from shapefind.ellipses.objective import Edges, Level, level_of
from shapefind.engine.frontier import copy_row
from shapefind.engine.quadratic import STEP, newton_step
from shapefind.outlines.frame import offsets
from shapefind.outlines.need import needed

_CLEAR_TURN = 0.4  # radians: a partner that turns less may be hollow on either side
_INDEX = TURN  # in a list of partners, this row names the arc
_NORMAL_LEVER = 2.5  # a normal that is off by one radian counts like a position that is off by this
_ROUNDNESS = 2.0  # how strongly a fit prefers circles where the arcs leave it open
_MISFIT = 0.45  # tolerances: the most rms distance of arcs from their own ellipse
_PARTNERS = 12
_PROMISING = 0.7  # of the price: the coverage by whole arcs from which a guess is polished
_EXPLAINED = 0.7  # the coverage from which an ellipse's arcs start no more guesses
_LARGEST_MEAN = 96.0  # pixels: the arcs of a larger ellipse are paired on a coarser level


class GuessScratch(NamedTuple):
    """One thread's scratch space."""

    partners: np.ndarray  # float32, like the arcs' summary
    terms: np.ndarray  # float32 (12, WIDTH): the two equations of each sample
    guess: np.ndarray
    chosen: np.ndarray  # (2, 6): the best guesses from one arc, each with its worth
    explained: np.ndarray  # for each arc, whether it lies on a seed that is nearly whole


def new_guess_scratch(arcs: Arcs) -> GuessScratch:
    partners, terms = np.zeros((6, arcs.size + 2 * WIDTH), np.float32), np.zeros((12, WIDTH), np.float32)
    return GuessScratch(partners, terms, np.zeros(5), np.zeros((2, 6)), np.zeros(arcs.size, bool))


@entry
def grow_seeds(
    edges: Edges, number: int, arcs: Arcs, scratch: GuessScratch, starters: np.ndarray, seeds: np.ndarray
) -> int:
    """Write the seeds that grow from the arcs `starters`, but for their level, and return how many."""
    found, level = 0, level_of(edges, number)
    for arc in starters:
        if scratch.explained[arc]:
            continue
        partners = _list_partners(
            arcs,
            arc,
            2 * min(level.axes.max_axis, 1.2 * min(level.most_mean, _LARGEST_MEAN)),
            scratch.partners,
        )
        _choose_guesses(edges, level, arcs, scratch, arc, partners)
        for guess in scratch.chosen:
            if guess[5] == -math.inf or scratch.explained[arc]:
                break
            coverage = grow(edges, level, guess)
            if coverage > 0 and level.least_mean <= guess[2] <= level.most_mean:
                for axis in range(5):
                    seeds[found, axis] = guess[axis]
                seeds[found, 6] = coverage
                found += 1
                if coverage > _EXPLAINED:
                    _explain(frame_of(guess), scratch.partners, partners, level.tolerance, scratch.explained)
    return found


@kernel
def _list_partners(arcs: Arcs, arc: int, reach: float, partners: np.ndarray) -> int:
    """List the arcs that can lie on one ellipse with `arc`: near it, and each on the other's hollow side."""
    summary = arcs.summary
    x, y, normal_x, normal_y = summary[X, arc], summary[Y, arc], summary[NX, arc], summary[NY, arc]
    start, listed = arc, 0
    while start > 0 and summary[Y, start] > y - reach:
        start = max(start - WIDTH, 0)
    while start < arcs.size and summary[Y, start] < y + reach:
        dx, dy = load(summary, X, start) - x, load(summary, Y, start) - y
        apart, turn = sqrt(dx * dx + dy * dy), load(summary, TURN, start)
        depth, other_depth = (
            dx * normal_x + dy * normal_y,
            dx * load(summary, NX, start) + dy * load(summary, NY, start),
        )
        other_depth = where(turn > _CLEAR_TURN, other_depth, abs(other_depth))
        sag = apart * apart * (0.3 / reach) - 1
        keep = (apart < reach) & (depth + sag < 0) & (other_depth > sag) & (ramp() < arcs.size - start)
        for row in range(_INDEX):
            pack(partners, row, listed, load(summary, row, start), keep)
        pack(partners, _INDEX, listed, ramp() + start, keep)
        listed += count(keep)
        start += WIDTH
    store(partners, LENGTH, listed, spread(0))
    return listed


@kernel
def _choose_guesses(
    edges: Edges, level: Level, arcs: Arcs, scratch: GuessScratch, arc: int, partners: int
) -> None:
    """Fit the arc alone and with each of its longest partners; keep the two fits that arcs support best."""
    guess, chosen = scratch.guess, scratch.chosen
    chosen[0, 5] = chosen[1, 5] = -math.inf
    other, ceiling = arc, 1e9
    for _ in range(_PARTNERS + 1):
        if _fit_pair(edges, level, arcs, scratch, arc, other):
            length = perimeter(guess[2], guess[3], guess[4])
            support = _arc_support(frame_of(guess), scratch.partners, partners, level.tolerance)
            worth = support - needed(edges.need, length)
            if support > _PROMISING * needed(edges.need, length):
                _keep_if_better(chosen, guess, worth)
            if support > 0.85 * length:
                return
        other, ceiling = _longest_below(scratch.partners, partners, ceiling)
        if ceiling <= 0:
            return


@inline
def _longest_below(partners: np.ndarray, listed: int, ceiling: float) -> tuple[int, float]:
    """The first of the longest arcs that are shorter than `ceiling`, and its length; or the length 0."""
    lengths, names = spread(0), spread(0)
    for start in range(0, listed, WIDTH):
        length = load(partners, LENGTH, start)
        is_longer = (length < ceiling) & (length > lengths)
        lengths, names = (
            where(is_longer, length, lengths),
            where(is_longer, load(partners, _INDEX, start), names),
        )
    longest = greatest(lengths)
    return int(least(where(lengths < longest, 1e9, names))), longest


@inline
def _keep_if_better(chosen: np.ndarray, guess: np.ndarray, worth: float) -> None:
    change = 0.0
    for axis in range(5):
        change += abs(guess[axis] - chosen[0, axis])
    is_new = change > 4
    if worth > chosen[0, 5]:
        if is_new:
            copy_row(chosen[0], chosen[1])
        copy_row(guess, chosen[0])
        chosen[0, 5] = worth
    elif is_new and worth > chosen[1, 5]:
        copy_row(guess, chosen[1])
        chosen[1, 5] = worth


@kernel
def _fit_pair(edges: Edges, level: Level, arcs: Arcs, scratch: GuessScratch, arc: int, other: int) -> bool:
    """Fit x^2 + y^2 + P (x^2 - y^2) + 2 Q x y + D x + E y + F = 0 to the samples and their tangents.

    Writes the ellipse to `scratch.guess`, and returns whether it fits them and is about in range.
    """
    x, y = _pair(arcs, X, arc, other), _pair(arcs, Y, arc, other)
    normal_x, normal_y = _pair(arcs, NX, arc, other), _pair(arcs, NY, arc, other)
    centre_x, centre_y = total(x) / WIDTH, total(y) / WIDTH
    u, v = x - centre_x, y - centre_y
    scale = math.sqrt(total(u * u + v * v) / WIDTH)
    lever = _NORMAL_LEVER / scale
    _write_equations(scratch.terms, u / scale, v / scale, normal_y * -lever, normal_x * lever)
    terms, model, guess = scratch.terms, edges.model, scratch.guess
    for row in range(6):
        for column in range(min(row + 1, 5)):
            products = load(terms, row, 0) * load(terms, column, 0)
            model[row, column] = total(products + load(terms, row + 6, 0) * load(terms, column + 6, 0))
            if row < 5:
                model[column, row] = model[row, column]
    for axis in range(2):
        model[axis, axis] += (_ROUNDNESS / scale) ** 2
    if not (newton_step(model) and _conic_to_ellipse(model[STEP], scale, guess)):
        return False
    guess[0] += centre_x
    guess[1] += centre_y
    if not 0.9 * level.least_mean < guess[2] < 1.1 * min(level.most_mean, _LARGEST_MEAN):
        return False
    if math.sqrt(guess[3] ** 2 + guess[4] ** 2) > most_oval(level.axes, guess[2]) + 0.1 * guess[2]:
        return False
    distance, _ = offsets(frame_of(guess), x, y, normal_x, normal_y)
    return total(distance * distance) < WIDTH * (_MISFIT * level.tolerance) ** 2


@inline
def _pair(arcs: Arcs, row: int, arc: int, other: int) -> Lanes:
    first, second = load(arcs.samples, row, SAMPLES * (arc + 1)), load(arcs.samples, row, SAMPLES * other)
    return where(ramp() < SAMPLES, first, second)


@inline
def _write_equations(terms: np.ndarray, x: Lanes, y: Lanes, along_x: Lanes, along_y: Lanes) -> None:
    """The factors of P, Q, D, E, F and 1: first in the conic's value, then in its slope along the edge."""
    store(terms, 0, 0, x * x - y * y)
    store(terms, 1, 0, 2 * x * y)
    store(terms, 2, 0, x)
    store(terms, 3, 0, y)
    store(terms, 4, 0, spread(1))
    store(terms, 5, 0, x * x + y * y)
    store(terms, 6, 0, 2 * (x * along_x - y * along_y))
    store(terms, 7, 0, 2 * (x * along_y + y * along_x))
    store(terms, 8, 0, along_x)
    store(terms, 9, 0, along_y)
    store(terms, 11, 0, 2 * (x * along_x + y * along_y))


@inline
def _conic_to_ellipse(conic: np.ndarray, scale: float, ellipse: np.ndarray) -> bool:
    p, q, d, e = conic[0], conic[1], conic[2], conic[3]
    oval = math.sqrt(p * p + q * q)
    if oval > 0.99:
        return False
    x, y = (q * e - (1 - p) * d) / (2 - 2 * oval * oval), (q * d - (1 + p) * e) / (2 - 2 * oval * oval)
    level = -conic[4] - (d * x + e * y) / 2
    if level <= 0:
        return False
    a, b = scale * math.sqrt(level / (1 - oval)), scale * math.sqrt(level / (1 + oval))
    stretch = (b - a) / (2 * oval + 1e-30)
    ellipse[0], ellipse[1], ellipse[2] = scale * x, scale * y, (a + b) / 2
    ellipse[3], ellipse[4] = stretch * p, stretch * q
    return True


@inline
def _share_on(frame: Frame, partners: np.ndarray, start: int, tolerance: float) -> Lanes:
    """From 1 for an arc whose middle lies along the outline, down to 0."""
    x, y = load(partners, X, start), load(partners, Y, start)
    distance, sine = offsets(frame, x, y, load(partners, NX, start), load(partners, NY, start))
    return maximum(1 - distance * distance * (0.5 / tolerance**2) - sine * sine * 6, 0)


@kernel
def _arc_support(frame: Frame, partners: np.ndarray, listed: int, tolerance: float) -> float:
    support = spread(0)
    for start in range(0, listed, WIDTH):
        support = support + load(partners, LENGTH, start) * _share_on(frame, partners, start, tolerance)
    return total(support)


@kernel
def _explain(
    frame: Frame, partners: np.ndarray, listed: int, tolerance: float, explained: np.ndarray
) -> None:
    for start in range(0, listed, WIDTH):
        store(partners, LENGTH, start, _share_on(frame, partners, start, tolerance))
    for k in range(listed):
        if partners[LENGTH, k] > 0.8:
            explained[int(partners[_INDEX, k])] = True
