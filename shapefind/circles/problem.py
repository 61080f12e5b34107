"""Circles among oriented edge points, as a problem for the removal loop.

The radii are cut into bands, each with its own level of the pool. A node's box is (x, y, radius) in the
pixels of its band, and a point is (x, y, radius, band). No band takes another's points.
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
    facing_weight,
    look,
    no_moments,
    support,
    write_model,
)
from shapefind.compiled.decorators import entry, inline
from shapefind.compiled.lanes import WIDTH, count, least, load, ramp, store, where
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.frontier import BOX, FREE, START, STOP, Search
from shapefind.engine.quadratic import STEP, newton_step
from shapefind.engine.removal import Removal, take_best
from shapefind.outlines.need import Need, needed
from shapefind.scene.pool import (
    WEIGHT,
    Pool,
    Ring,
    X,
    Y,
    find_spans,
    gather_ring,
    new_list,
    new_spans,
)

BAND, LIKELIEST_RADIUS = BOX + 6, BOX + 7  # a node's extras
EXTRAS, POINT_BAND = 2, 3
TOLERANCE, FULL_SINE, LEAST_RADIUS, GREATEST_RADIUS, _NEED = range(5)  # columns of `bands`; a Need fills four

_SMALL = 0.7  # of the tolerance: the half-width from which a box is worth polishing
_TINY = 0.35  # of the tolerance: the half-width from which the secant bound pays
_FINEST = 1e-3  # float32 tells no smaller boxes apart: one still open then forfeits the proof
_REMOVED_WITHIN = 1.7  # tolerances
_REMOVED_SINE = 2.5  # full sines; a point whose normal is further off belongs to another shape


class CircleProblem(NamedTuple):
    """One thread's view of the search. `pool` and `bands` are shared; the rest is scratch."""

    pool: Pool
    bands: np.ndarray
    arena: np.ndarray
    ring: np.ndarray
    scratch: np.ndarray
    spans: np.ndarray
    model: np.ndarray

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        # The bound tells sixteen radii apart, so the radius needs splitting only when it is far the longest.
        wide, tall = half_width(parent, X), half_width(parent, Y)
        if max(wide, tall, half_width(parent, RADIUS)) < _FINEST:
            return 0
        if half_width(parent, RADIUS) > 8 * max(wide, tall):
            return halve(parent, children, 0b100)
        return halve(parent, children, (1 if 1.5 * wide > tall else 0) + (2 if 1.5 * tall > wide else 0))

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        start, stop, free = int(child[START]), int(child[STOP]), int(child[FREE])
        box, need = _box(self, child), _need(self, int(child[BAND]))
        bounds = bounds_by_radius(self.arena, start, stop, box, need, self.scratch)
        if count(bounds < cutoff) == 0:
            return max(least(bounds), cutoff)
        first, last, child[LIKELIEST_RADIUS] = open_radii(bounds, box, cutoff)
        set_range(child, RADIUS, max(first, low(child, RADIUS)), min(last, high(child, RADIUS)))
        box = _box(self, child)
        if free + stop - start + 3 * WIDTH <= self.arena.shape[1]:
            start, stop = free + WIDTH, shorten(self.arena, start, stop, box, self.scratch, free + WIDTH)
            child[START], child[STOP] = start, stop
        if max(box.reach_x, box.reach_y, 0.5 * half_width(child, RADIUS)) > _TINY * box.tolerance:
            return least(bounds)
        return max(least(bounds), secant_bound(self.arena, start, stop, box, need, self.model))

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        band = int(node[BAND])
        start = _trial(self, band, middle(node, X), middle(node, Y), node[LIKELIEST_RADIUS])
        if max(half_width(node, X), half_width(node, Y)) > _SMALL * start.tolerance:
            return np.inf
        supported = support(self.arena, int(node[START]), int(node[STOP]), start)
        value = needed(_need(self, band), start.radius) - supported
        if value >= best:
            return np.inf
        trial, length = start, _gather_near(self, band, start, 2 * start.tolerance, self.ring)
        for _ in range(3):
            trial = _improved(self, length, trial, band)
        point[X], point[Y], point[RADIUS], point[POINT_BAND] = trial.x, trial.y, trial.radius, band
        polished = _value(self, point)
        if polished > value:
            point[X], point[Y], point[RADIUS] = start.x, start.y, start.radius
        return min(polished, value)

    def gather(self, root: np.ndarray) -> float:
        band = int(root[BAND])
        centre = _trial(self, band, middle(root, X), middle(root, Y), middle(root, RADIUS))
        reach = math.hypot(half_width(root, X), half_width(root, Y)) + half_width(root, RADIUS)
        root[START], root[STOP] = 0, _gather_near(self, band, centre, reach + centre.tolerance, self.arena)
        return -math.inf

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        return 0

    def evaluate(self, point: np.ndarray) -> float:
        return _value(self, point)

    def remove(self, point: np.ndarray, number: int) -> int:
        """Remove the points that run along the circle. Those that face away stay for a touching neighbour."""
        band, points, removed = int(point[POINT_BAND]), self.pool.points, 0
        trial = _trial(self, band, point[X], point[Y], point[RADIUS])
        reach = _REMOVED_WITHIN * trial.tolerance
        ring = Ring(band, trial.x, trial.y, trial.radius - reach, trial.radius + reach)
        for span in range(find_spans(self.pool, ring, self.spans)):
            stop = self.spans[span, 1]
            for i in range(self.spans[span, 0], stop, WIDTH):
                out_x, out_y, residual, sine = look(points, i, trial)
                taken = (abs(residual) < reach) & (sine < _REMOVED_SINE * trial.full_sine)
                taken = taken & (ramp() < stop - i) & (facing_weight(points, i, out_x, out_y) > 0)
                store(points, WEIGHT, i, where(taken, 0, load(points, WEIGHT, i)))
                removed += count(taken)
        return removed


def new_problem(pool: Pool, bands: np.ndarray) -> CircleProblem:
    length = pool.points.shape[1]
    scratch = np.empty((SCRATCH_ROWS, length + 2 * WIDTH), np.float32)
    arena, ring = new_list(2 * length + 4096), new_list(length)
    return CircleProblem(pool, bands, arena, ring, scratch, new_spans(pool), np.zeros((5, 3)))


@entry
def take_circles(problem: CircleProblem, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


@inline
def _trial(problem: CircleProblem, band: int, x: float, y: float, radius: float) -> Trial:
    return Trial(x, y, radius, problem.bands[band, TOLERANCE], problem.bands[band, FULL_SINE])


@inline
def _need(problem: CircleProblem, band: int) -> Need:
    bands = problem.bands
    return Need(bands[band, _NEED], bands[band, _NEED + 1], bands[band, _NEED + 2], bands[band, _NEED + 3])


@inline
def _box(problem: CircleProblem, node: np.ndarray) -> Box:
    """The node's box, widened by what float32 can lose of a position: 2**-23 of its size, and less."""
    x, y, band = middle(node, X), middle(node, Y), int(node[BAND])
    margin = 1e-5 + 2e-7 * (abs(x) + abs(y) + high(node, RADIUS))
    reach_x, reach_y = half_width(node, X) + margin, half_width(node, Y) + margin
    tolerance, full_sine = problem.bands[band, TOLERANCE], problem.bands[band, FULL_SINE]
    return Box(x, y, reach_x, reach_y, low(node, RADIUS), high(node, RADIUS), tolerance, full_sine)


@inline
def _gather_near(problem: CircleProblem, band: int, trial: Trial, reach: float, out: np.ndarray) -> int:
    ring = Ring(band, trial.x, trial.y, trial.radius - reach, trial.radius + reach)
    return gather_ring(problem.pool, ring, problem.spans, out)


@inline
def _value(problem: CircleProblem, point: np.ndarray) -> float:
    band = int(point[POINT_BAND])
    trial = _trial(problem, band, point[X], point[Y], point[RADIUS])
    length = _gather_near(problem, band, trial, trial.tolerance, problem.ring)
    return needed(_need(problem, band), trial.radius) - support(problem.ring, 0, length, trial)


@inline
def _improved(problem: CircleProblem, length: int, trial: Trial, band: int) -> Trial:
    """A least-squares step on the points that count now, kept to the band's radii."""
    sums, model = no_moments(), problem.model
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(problem.ring, i, trial)
        weight = facing_weight(problem.ring, i, out_x, out_y) * alignment(sine, trial.full_sine)
        sums = add_moments(sums, where(abs(residual) < trial.tolerance, weight, 0), out_x, out_y, residual)
    write_model(sums, model)
    if not newton_step(model):
        return trial
    radius = max(trial.radius + model[STEP, RADIUS], problem.bands[band, LEAST_RADIUS])
    radius = min(radius, problem.bands[band, GREATEST_RADIUS])
    return _trial(problem, band, trial.x + model[STEP, X], trial.y + model[STEP, Y], radius)
