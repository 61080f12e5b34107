"""The oriented objective as a problem for the removal loop. docs/ellipses.md derives the bounds.

A point of the search is (x, y, r, p, q, level), then the middle of its region. In a search around seeds
each point's direction is judged once, against that middle, so that only distances vary in the region.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel, vector_kernel
from shapefind.compiled.lanes import WIDTH, count, load, ramp, store, where
from shapefind.ellipses.bounds import (
    Motion,
    least_of_model,
    least_perimeter,
    linearise,
    measure_motion,
    middle_frame,
    most_oval,
    most_turn,
    split_widest,
    travel_in,
    trim_to_range,
    write_secant_model,
)
from shapefind.ellipses.fitting import SINE, write_feet
from shapefind.ellipses.geometry import (
    DISTANCE,
    FAR,
    MEAN,
    NEAR,
    SUPPORT,
    WEIGHT,
    Frame,
    P,
    Q,
    enter,
    frame_of,
    new_frame,
    perimeter,
    write_rates,
)
from shapefind.ellipses.objective import (
    Edges,
    Level,
    agreement,
    band_spans,
    closeness,
    collect,
    improve,
    level_of,
    misalignment,
    weigh,
)
from shapefind.engine.boxes import high, low, middle
from shapefind.engine.frontier import BOX, FREE, LOWER, START, STOP, Search, copy_row
from shapefind.engine.quadratic import GRADIENT
from shapefind.engine.removal import Removal, take_best
from shapefind.outlines.frame import offsets
from shapefind.outlines.need import least_slope, needed
from shapefind.scene.pool import NX, NY, X, Y, new_list
from shapefind.scene.pool import WEIGHT as LENGTH

EXTRAS, POINT_SIZE = 2, 11
LEVEL, _AT_MIDDLE = BOX + 10, BOX + 11  # the second is about the objective in the middle of the node's box
_POLISH_STEPS = 3
_SECANT_TRAVEL = 2.0  # tolerances; in larger boxes the secant bound does not repay its cost
_ROUNDING = 1e-6  # of the support; normals are unit vectors only to float32's accuracy
_REMOVED_WITHIN = 1.1  # tolerances
_REMOVED_SINE = 0.45


class EllipseSearch(NamedTuple):
    """Build it with `new_problem`."""

    edges: Edges
    around_seeds: bool
    members: np.ndarray  # the region's list of points
    lists: np.ndarray  # the nodes' lists, as indices into that
    worth: np.ndarray  # beside the table: the most that each point can count for
    region: np.ndarray  # the root node
    scratch: np.ndarray  # five numbers

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split_widest(parent, children)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        edges, level = self.edges, level_of(self.edges, int(child[LEVEL]))
        if not trim_to_range(level.axes, child):
            return math.inf
        frame, start, listed = middle_frame(child), int(child[START]), int(child[STOP] - child[START])
        for k in range(listed):
            i = self.lists[start + k]
            enter(frame, edges.table, k, self.members[X, i], self.members[Y, i])
            for row in (NX, NY, LENGTH):
                edges.nearby[row, k] = self.members[row, i]
        motion = measure_motion(child, frame, edges.table, listed)
        write_rates(frame, edges.table, listed)
        most, at_middle = _write_worth(self, motion, level.tolerance, listed)
        lower = needed(edges.need, least_perimeter(child)) - most
        if lower < cutoff and motion.travel < _SECANT_TRAVEL * level.tolerance:
            lower = max(lower, _secant_bound(self, level, child, motion, listed))
        lower -= _ROUNDING * most
        length = perimeter(middle(child, 2), middle(child, 3), middle(child, 4))
        child[_AT_MIDDLE] = needed(edges.need, length) - at_middle
        if parent[LOWER] == -math.inf and child[_AT_MIDDLE] < 0:
            lower = min(lower, cutoff - 1e-9)  # so that a seed within the gap of the threshold is not lost
        if lower < cutoff:
            _shorten_list(self, child, level.tolerance)
        return lower

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if node[_AT_MIDDLE] >= best:
            return math.inf
        edges, trial, least = self.edges, self.scratch, math.inf
        level, point[5] = level_of(edges, int(node[LEVEL])), node[LEVEL]
        for axis in range(5):
            trial[axis], point[6 + axis] = middle(node, axis), middle(self.region, axis)
        listed = int(self.region[STOP])
        for _ in range(_POLISH_STEPS):
            for axis in range(5):
                trial[axis] = min(max(trial[axis], low(self.region, axis)), high(self.region, axis))
            if math.sqrt(trial[3] ** 2 + trial[4] ** 2) > most_oval(level.axes, trial[2]) + 1e-9:
                break
            support = weigh(edges, self.members, listed, frame_of(trial), level.tolerance)
            value = needed(edges.need, perimeter(trial[2], trial[3], trial[4])) - support
            if value >= least:
                break
            least = value
            copy_row(trial, point)
            if improve(edges, trial, listed, support) < 0.1:
                break
        return least

    def gather(self, root: np.ndarray) -> float:
        level, frame = level_of(self.edges, int(root[LEVEL])), middle_frame(root)
        listed = _enlist(self, level, frame, travel_in(root), frame)
        for i in range(listed):
            self.lists[i] = i
        root[START], root[STOP] = 0, listed
        copy_row(root, self.region)
        return -math.inf

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        return 0

    def evaluate(self, point: np.ndarray) -> float:
        level, frame = level_of(self.edges, int(point[5])), frame_of(point)
        listed = _enlist(
            self, level, frame, 0.0, new_frame(point[6], point[7], point[8], point[9], point[10])
        )
        support = weigh(self.edges, self.members, listed, frame, level.tolerance)
        return needed(self.edges.need, perimeter(point[2], point[3], point[4])) - support

    def remove(self, point: np.ndarray, number: int) -> int:
        level = level_of(self.edges, int(point[5]))
        return _erase(self.edges, level.number, frame_of(point), _REMOVED_WITHIN * level.tolerance)


def new_problem(edges: Edges, *, around_seeds: bool) -> EllipseSearch:
    size = edges.pool.points.shape[1]
    lists = np.empty(8 * size + 4096, np.uint32)
    scratch = np.empty(size), np.zeros(LEVEL + EXTRAS), np.zeros(5)
    return EllipseSearch(edges, around_seeds, new_list(size), lists, *scratch)


@entry
def take_ellipses(problem: EllipseSearch, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


@kernel
def _enlist(problem: EllipseSearch, level: Level, frame: Frame, travel: float, seed: Frame) -> int:
    """List as members the points that can count within `travel` of an outline, and return how many."""
    edges, members = problem.edges, problem.members
    listed = collect(edges, level.number, frame, travel + level.tolerance, members)
    if problem.around_seeds:
        write_feet(seed, members, listed, edges.feet)
        for i in range(listed):
            members[LENGTH, i] *= agreement(edges.feet[SINE, i])
            members[NX, i] = members[NY, i] = 0  # agrees with every direction
    return listed


@inline
def _erase(edges: Edges, level: int, frame: Frame, within: float) -> int:
    points, erased = edges.pool.points, 0
    for span in range(band_spans(edges, level, frame, within)):
        stop = edges.spans[span, 1]
        for i in range(edges.spans[span, 0], stop, WIDTH):
            x, y, length = load(points, X, i), load(points, Y, i), load(points, LENGTH, i)
            distance, sine = offsets(frame, x, y, load(points, NX, i), load(points, NY, i))
            hit = (abs(distance) < within) & (sine < _REMOVED_SINE) & (ramp() < stop - i) & (length > 0)
            store(points, LENGTH, i, where(hit, 0, length))
            erased += count(hit)
    return erased


@inline
def _write_worth(
    problem: EllipseSearch, motion: Motion, tolerance: float, listed: int
) -> tuple[float, float]:
    """Return the interval bound on the support, and the support in the middle of the box."""
    points, table, worth = problem.edges.nearby, problem.edges.table, problem.worth
    distance, support, near = table[DISTANCE], table[SUPPORT], table[NEAR]
    most = at_middle = 0.0
    for i in range(listed):
        sine, length = misalignment(points, table, i), points[LENGTH, i]
        worth[i] = length * agreement(sine - most_turn(motion, distance[i], support[i]))
        most += worth[i] * closeness(near[i], tolerance)
        at_middle += length * agreement(sine) * closeness(distance[i], tolerance)
    return most, at_middle


@vector_kernel
def _secant_bound(
    problem: EllipseSearch, level: Level, node: np.ndarray, motion: Motion, listed: int
) -> float:
    """Closeness lies below its chord in the squared distance, and the need above a tangent plane."""
    table, model, need = problem.edges.table, problem.edges.model, problem.edges.need
    linearise(node, motion, table, listed)
    support, near, far, slope = 0.0, table[NEAR], table[FAR], table[WEIGHT]
    for i in range(listed):
        top = problem.worth[i] * closeness(near[i], level.tolerance)
        slope[i] = top / max(max(far[i], level.tolerance) ** 2 - near[i] * near[i], 1e-9)
        support += top
    rest = write_secant_model(table, listed, model)
    mean, p, q, shortest = middle(node, 2), middle(node, 3), middle(node, 4), least_perimeter(node)
    base = needed(need, shortest)
    price = least_slope(need, shortest)
    rate = math.pi * price / mean
    model[GRADIENT, MEAN] += rate * (2 * mean - (p * p + q * q) / (2 * mean))
    model[GRADIENT, P] += rate * p
    model[GRADIENT, Q] += rate * q
    rest += price * (perimeter(mean, p, q) - shortest) + least_of_model(
        level.axes, node, model, problem.scratch
    )
    return base + max(rest, 0.0) - support


@inline
def _shorten_list(problem: EllipseSearch, node: np.ndarray, tolerance: float) -> None:
    start, free, listed = int(node[START]), int(node[FREE]), int(node[STOP] - node[START])
    if free + listed > len(problem.lists):
        return
    stop = free
    for i in range(listed):
        problem.lists[stop] = problem.lists[start + i]
        stop += (problem.edges.table[NEAR, i] < tolerance) & (problem.worth[i] > 0)
    if stop - free < 0.9 * listed:
        node[START], node[STOP] = free, stop
