"""Circles among oriented edge points, as a problem for the removal loop.

The radii are cut into bands, each with its own pyramid level and tolerance. A node's box is
(x, y, radius) in the pixels of its band's level, and a point is (x, y, radius, band).
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.circles.bounds import (
    SCRATCH_ROWS,
    Box,
    bounds_by_radius,
    open_radii,
    secant_bound,
    shorten,
)
from shapefind.circles.objective import (
    RADIUS,
    Trial,
    add_moments,
    alignment,
    closeness,
    facing_weight,
    look,
    no_moments,
    support,
    write_model,
)
from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, count, least, load, ramp, spread, store, total, where
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.frontier import BOX, FREE, START, STOP, Search
from shapefind.engine.quadratic import STEP, newton_step
from shapefind.engine.removal import Removal, take_best
from shapefind.outlines.need import Need, needed
from shapefind.scene.pool import (
    NX,
    NY,
    WEIGHT,
    Pool,
    Ring,
    X,
    Y,
    find_spans,
    gather_facing,
    gather_ring,
    new_list,
    new_spans,
)

BAND, LIKELIEST_RADIUS = BOX + 6, BOX + 7  # a node's extras
EXTRAS = 2
LEVEL, TOLERANCE, LEAST_RADIUS, GREATEST_RADIUS, LEAST_BEND, GREATEST_BEND = range(6)  # columns of `bands`

_SMALL = 0.7  # of the tolerance: the half-width from which a box is worth polishing
_TINY = 0.35  # of the tolerance: the half-width from which the secant bound pays
_FINEST = 1e-3  # float32 tells no smaller boxes apart: one still open then forfeits the proof
_ASTRAY = math.sin(math.radians(25))  # a point whose normal is further off belongs to another shape


class CircleProblem(NamedTuple):
    """One thread's view of the search. `pool`, `bands` and `need` are shared; the rest is scratch."""

    pool: Pool
    bands: np.ndarray
    need: Need
    arena: np.ndarray
    ring: np.ndarray
    scratch: np.ndarray
    spans: np.ndarray
    model: np.ndarray

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        # The bound tells sixteen radii apart, so the radius needs splitting only when it is far the longest.
        wide, tall = half_width(parent, 0), half_width(parent, 1)
        if max(wide, tall, half_width(parent, 2)) < _FINEST:
            return 0
        if half_width(parent, 2) > 8 * max(wide, tall):
            return halve(parent, children, 0b100)
        return halve(parent, children, (1 if 1.5 * wide > tall else 0) + (2 if 1.5 * tall > wide else 0))

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        tolerance = self.bands[int(child[BAND]), TOLERANCE]
        start, stop, free = int(child[START]), int(child[STOP]), int(child[FREE])
        box = _box(child, tolerance)
        bounds = bounds_by_radius(self.arena, start, stop, box, self.need, self.scratch)
        if count(bounds < cutoff) == 0:
            return max(least(bounds), cutoff)
        first, last, child[LIKELIEST_RADIUS] = open_radii(bounds, box, cutoff)
        set_range(child, 2, max(first, low(child, 2)), min(last, high(child, 2)))
        box = _box(child, tolerance)
        if free + stop - start + 3 * WIDTH <= self.arena.shape[1]:
            start, stop = free + WIDTH, shorten(self.arena, start, stop, box, self.scratch, free + WIDTH)
            child[START], child[STOP] = start, stop
        if max(box.reach_x, box.reach_y, 0.5 * half_width(child, 2)) > _TINY * tolerance:
            return least(bounds)
        return max(least(bounds), secant_bound(self.arena, start, stop, box, self.need, self.model))

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        band = int(node[BAND])
        tolerance = self.bands[band, TOLERANCE]
        if max(half_width(node, 0), half_width(node, 1)) > _SMALL * tolerance:
            return np.inf
        start = Trial(middle(node, 0), middle(node, 1), node[LIKELIEST_RADIUS], tolerance)
        supported = support(self.arena, int(node[START]), int(node[STOP]), start)
        value = needed(self.need, start.radius) - supported
        if value >= best:
            return np.inf
        trial, length = start, _gather_near(self, band, start, 2 * tolerance, self.ring)
        for _ in range(3):
            trial = _improved(self, length, trial, band)
        point[0], point[1], point[2], point[3] = trial.x, trial.y, trial.radius, band
        polished = _value(self, point)
        if polished > value:
            point[0], point[1], point[2] = start.x, start.y, start.radius
        return min(polished, value)

    def gather(self, root: np.ndarray) -> None:
        band = int(root[BAND])
        centre = Trial(middle(root, 0), middle(root, 1), middle(root, 2), self.bands[band, TOLERANCE])
        reach = math.hypot(half_width(root, 0), half_width(root, 1)) + half_width(root, 2) + centre.tolerance
        root[START], root[STOP] = 0, _gather_near(self, band, centre, reach, self.arena)

    def evaluate(self, point: np.ndarray) -> float:
        return _value(self, point)

    def remove(self, point: np.ndarray, number: int) -> int:
        own, tolerance = int(self.bands[int(point[3]), LEVEL]), self.bands[int(point[3]), TOLERANCE]
        sign, removed = _outward_support(self, own, Trial(point[0], point[1], point[2], tolerance)), 0
        for level in range(int(self.bands[0, LEVEL]), min(own + 2, len(self.pool.grids))):
            scale = math.ldexp(1.0, own - level)
            trial = Trial(scale * point[0], scale * point[1], scale * point[2], scale * tolerance)
            removed += _erase(self, level, trial, sign)
        return removed


def new_problem(pool: Pool, bands: np.ndarray, need: Need) -> CircleProblem:
    length = 2 * pool.points.shape[1]  # a point may face both ways
    scratch = np.empty((SCRATCH_ROWS, length + 2 * WIDTH), np.float32)
    arena, ring = new_list(2 * length + 4096), new_list(length)
    return CircleProblem(pool, bands, need, arena, ring, scratch, new_spans(pool), np.zeros((5, 3)))


@entry
def take_circles(problem: CircleProblem, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


@inline
def _box(node: np.ndarray, tolerance: float) -> Box:
    """The node's box, widened by what float32 can lose of a position."""
    x, y = middle(node, 0), middle(node, 1)
    margin = 1e-5 + 2e-7 * (abs(x) + abs(y) + high(node, 2))
    reach_x, reach_y = half_width(node, 0) + margin, half_width(node, 1) + margin
    return Box(x, y, reach_x, reach_y, low(node, 2), high(node, 2), tolerance)


@inline
def _gather_near(problem: CircleProblem, band: int, trial: Trial, reach: float, out: np.ndarray) -> int:
    ring = Ring(int(problem.bands[band, LEVEL]), trial.x, trial.y, trial.radius - reach, trial.radius + reach)
    bends = problem.bands[band, LEAST_BEND], problem.bands[band, GREATEST_BEND]
    return gather_facing(problem.pool, ring, bends, problem.spans, out)


@inline
def _value(problem: CircleProblem, point: np.ndarray) -> float:
    trial = Trial(point[0], point[1], point[2], problem.bands[int(point[3]), TOLERANCE])
    length = _gather_near(problem, int(point[3]), trial, trial.tolerance, problem.ring)
    return needed(problem.need, trial.radius) - support(problem.ring, 0, length, trial)


@inline
def _improved(problem: CircleProblem, length: int, trial: Trial, band: int) -> Trial:
    """A least-squares step on the points that count now, kept to the band's radii."""
    sums, model = no_moments(), problem.model
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(problem.ring, i, trial)
        weight = where(abs(residual) < trial.tolerance, facing_weight(problem.ring, i, out_x, out_y, sine), 0)
        sums = add_moments(sums, weight, out_x, out_y, residual)
    write_model(sums, model)
    if not newton_step(model):
        return trial
    radius = max(trial.radius + model[STEP, RADIUS], problem.bands[band, LEAST_RADIUS])
    radius = min(radius, problem.bands[band, GREATEST_RADIUS])
    return Trial(trial.x + model[STEP, X], trial.y + model[STEP, Y], radius, trial.tolerance)


@inline
def _outward_support(problem: CircleProblem, level: int, trial: Trial) -> float:
    """The support of normals that point outward, less that of those that point inward."""
    sums, ring = spread(0.0), problem.ring
    near = Ring(level, trial.x, trial.y, trial.radius - trial.tolerance, trial.radius + trial.tolerance)
    for i in range(0, gather_ring(problem.pool, near, problem.spans, ring), WIDTH):
        out_x, out_y, residual, sine = look(ring, i, trial)
        share = load(ring, WEIGHT, i) * alignment(sine) * closeness(residual, trial.tolerance)
        sums += share * (out_x * load(ring, NX, i) + out_y * load(ring, NY, i))
    return total(sums)


@kernel
def _erase(problem: CircleProblem, level: int, trial: Trial, sign: float) -> int:
    """Remove the points that run along the circle: within the tolerance, or twice that if of its own sign.

    An edge of the other sign that lies further off is the other side of a stroke, and is found in its turn.
    """
    points, removed, reach = problem.pool.points, 0, 2 * trial.tolerance
    ring = Ring(level, trial.x, trial.y, trial.radius - reach, trial.radius + reach)
    for span in range(find_spans(problem.pool, ring, problem.spans)):
        stop = problem.spans[span, 1]
        for i in range(problem.spans[span, 0], stop, WIDTH):
            out_x, out_y, residual, sine = look(points, i, trial)
            outward = out_x * load(points, NX, i) + out_y * load(points, NY, i)
            weight = load(points, WEIGHT, i)
            near = abs(residual) < where(outward * sign > 0, reach, trial.tolerance)
            taken = near & (sine < _ASTRAY) & (ramp() < stop - i) & (weight > 0)
            store(points, WEIGHT, i, where(taken, 0, weight))
            removed += count(taken)
    return removed
