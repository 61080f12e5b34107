"""Taking circles from dense points, where clutter nearly supports every circle.

The centres are cut into tiles, which the lattice bounds. Circles are taken in rounds, each down to a
weaker threshold. Removing points only raises the objective, so a tile's old bounds stay valid, and a
round passes over the tiles and radii that they rule out.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.compiled.lanes import WIDTH
from shapefind.engine.boxes import half_width, halve, high, low, set_range
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search, new_nodes, new_search
from shapefind.engine.regions import Removal
from shapefind.engine.removal import Taken, evaluate, gather, remove, take_all, take_best
from shapefind.fits.bounds import W
from shapefind.fits.lattice import (
    CELLS,
    LEVELS,
    MOST_DISTANCE,
    SIDES,
    STEPS,
    Lattices,
    fill_lattice,
    least_by_radius,
    new_lattices,
)
from shapefind.fits.polish import descend, listed
from shapefind.fits.problem import FANOUT, FitProblem, close_bound, keep_near_points, middle_beats
from shapefind.fits.weighting import GAUSSIAN

_LEAST_POINTS, _LEAST_DENSITY = 1500, 0.015  # a lattice costs by the area; with less, whole boxes are quicker
_MOST_FLOORS = 20_000_000
_WEAKER = 0.75  # each round's threshold, as a share of the last
_TILE, _SLAB = CELLS[0] * SIDES[0], WIDTH * STEPS[0]
# The half widths up to which a box gets the close bounds, a try at its middle, and a list of its own.
_CLOSE, _POLISHED, _LISTED = 0.13, 0.51, 2.1
_SNAP = 1e-6  # of a cell: a box's side lies on the lattice but for rounding


class DenseProblem(NamedTuple):
    """A `FitProblem` whose root is one tile. `floors` is shared between threads, each tile's by one."""

    fit: FitProblem
    lattices: Lattices
    least: np.ndarray
    origin: tuple[float, float, float]
    floors: np.ndarray  # (tiles in x, tiles in y, slabs of radii): the objective is nowhere below them

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        """A box that the next level can cover gets that lattice, which serves all the boxes in it."""
        u, v, w = half_width(parent, 0), half_width(parent, 1), half_width(parent, W)
        level = _finest_over(self.lattices, parent) + 1
        if level < LEVELS and 2 * max(u, v) <= CELLS[level] * SIDES[level] + _SNAP:
            if 2 * w <= (WIDTH - 1) * STEPS[level]:
                _cover(self, level, parent)
        wide = 0.6 * max(max(u, v), w)
        return halve(parent, children, (u >= wide) + 2 * (v >= wide) + 4 * (w >= wide))

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        enough = cutoff + self.fit.margin
        lower = _bound_by_lattice(self, child, enough)
        if lower < enough and _size(child) <= _CLOSE:
            lower = max(lower, close_bound(self.fit, child, enough))
        elif lower < enough and _size(child) <= _LISTED:
            keep_near_points(self.fit, child)
        return lower - self.fit.margin

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        """On the node's short list, which outside the node can only understate a circle's support."""
        is_promising = _size(node) <= _POLISHED and middle_beats(self.fit, node, point, best)
        return descend(self.fit, node, point) if is_promising else math.inf

    def gather(self, root: np.ndarray) -> float:
        gather(self.fit, root)
        for level in range(LEVELS):
            self.lattices.boxes[level, W, 1] = -1.0  # it covers nothing
        _cover(self, 0, root)
        _record_floors(self, root)
        return -math.inf

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        return 0

    def evaluate(self, point: np.ndarray) -> float:
        return evaluate(self.fit, point)

    def remove(self, point: np.ndarray, number: int) -> int:
        return remove(self.fit, point, number)


@entry
def take_dense(problem: DenseProblem, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


@kernel
def _size(node: np.ndarray) -> float:
    return max(max(half_width(node, 0), half_width(node, 1)), half_width(node, W))


@kernel
def _cover(problem: DenseProblem, level: int, node: np.ndarray) -> None:
    box = problem.lattices.boxes[level]
    for axis in range(3):
        box[axis, 0], box[axis, 1] = low(node, axis), high(node, axis)
    x, y = listed(problem.fit, node)
    fill_lattice(problem.lattices, level, problem.fit.penalty, x, y)


@kernel
def _finest_over(lattices: Lattices, node: np.ndarray) -> int:
    """The finest level whose lattice covers the node."""
    for level in range(LEVELS - 1, 0, -1):
        box, is_inside = lattices.boxes[level], True
        for axis in range(3):
            is_inside &= box[axis, 0] <= low(node, axis) and high(node, axis) <= box[axis, 1]
        if is_inside:
            return level
    return 0


@kernel
def _span(node: np.ndarray, axis: int, start: float, step: float) -> tuple[int, int]:
    """The first and the last corner of the cells that the node meets."""
    first = int((low(node, axis) - start) / step + _SNAP)
    return first, max(first, math.ceil((high(node, axis) - start) / step - _SNAP))


@kernel
def _least_in(problem: DenseProblem, level: int, node: np.ndarray) -> tuple[float, np.ndarray]:
    """The first radius of the cells that the node meets, and from it on the least value of each radius."""
    box = problem.lattices.boxes[level]
    columns = _span(node, 0, box[0, 0], (box[0, 1] - box[0, 0]) / CELLS[level])
    rows = _span(node, 1, box[1, 0], (box[1, 1] - box[1, 0]) / CELLS[level])
    first, last = _span(node, W, box[W, 0], STEPS[level])
    least = problem.least[: last - first + 1]
    least_by_radius(problem.lattices, level, columns, rows, first, least)
    return box[W, 0] + first * STEPS[level], least


@kernel
def _bound_by_lattice(problem: DenseProblem, node: np.ndarray, enough: float) -> float:
    """Also shrinks the box to the radii that lie beside a corner whose value is not `enough`."""
    level = _finest_over(problem.lattices, node)
    (radius, least), step = _least_in(problem, level, node), STEPS[level]
    lower, start, stop = math.inf, math.inf, -math.inf
    for j in range(len(least)):
        lower = min(lower, least[j])
        if least[j] < enough:
            start, stop = min(start, radius + (j - 1) * step), radius + (j + 1) * step
    if lower < enough:
        set_range(node, W, max(start, low(node, W)), min(stop, high(node, W)))
    return lower


@kernel
def _record_floors(problem: DenseProblem, root: np.ndarray) -> None:
    least, origin = _least_in(problem, _finest_over(problem.lattices, root), root)[1], problem.origin
    column = int((low(root, 0) - origin[0]) / (2 * half_width(root, 0)) + 0.5)
    row = int((low(root, 1) - origin[1]) / (2 * half_width(root, 1)) + 0.5)
    floors = problem.floors[column, row][int((low(root, W) - origin[W]) / _SLAB + 0.5) :]
    for slab in range(min(max((len(least) + WIDTH - 2) // WIDTH, 1), len(floors))):
        floor = math.inf
        for j in range(slab * WIDTH, min((slab + 1) * WIDTH + 1, len(least))):
            floor = min(floor, least[j])
        floors[slab] = floor - problem.fit.margin


def is_dense(problem: FitProblem, box: np.ndarray) -> bool:
    """Whether the lattice applies, and is worth its cost."""
    (width, height, radii), count = box[:, 1] - box[:, 0], problem.points.shape[1]
    return bool(
        problem.weighting == GAUSSIAN
        and count >= max(_LEAST_POINTS, _LEAST_DENSITY * width * height)
        and min(width, height) >= _TILE
        and box[W, 1] + 4 * _SLAB <= MOST_DISTANCE
        and width * height / _TILE**2 * (radii / _SLAB + 1) <= _MOST_FLOORS
        and problem.rounding < _SNAP / 100
    )


def new_dense_problem(fit: FitProblem, box: np.ndarray, floors: np.ndarray | None = None) -> DenseProblem:
    sides = box[:, 1] - box[:, 0]
    if floors is None:
        floors = np.full(np.ceil(sides / (_TILE, _TILE, _SLAB)).astype(int).clip(1), -np.inf)
    lattices = new_lattices(fit.points.shape[1], sides[W])
    least = np.empty(lattices.values.shape[1], np.float32)
    return DenseProblem(fit, lattices, least, tuple(box[:, 0].tolist()), floors)


def open_tiles(floors: np.ndarray, box: np.ndarray, threshold: float) -> np.ndarray:
    """The roots of the tiles that may hold a circle below the threshold, cut to the slabs that may."""
    column, row = np.nonzero(floors.min(axis=2) < threshold)
    is_open, slabs = floors[column, row] < threshold, floors.shape[2]
    first, stop = is_open.argmax(axis=1), slabs - is_open[:, ::-1].argmax(axis=1)
    x, y = (np.linspace(box[axis, 0], box[axis, 1], floors.shape[axis] + 1) for axis in range(2))
    radii = np.append(box[W, 0] + _SLAB * np.arange(slabs), box[W, 1])
    sides = x[column], x[column + 1], y[row], y[row + 1], radii[first], radii[stop]
    return new_nodes(np.column_stack(sides).reshape(-1, 3, 2))


def take_in_rounds(
    new_fit: Callable[[], FitProblem],
    box: np.ndarray,
    last_threshold: float,
    *,
    clock: Clock,
    threads: int,
    max_count: int | None,
    progress: Callable[[float], Any] | None,
) -> Taken:
    """What `take_all` would take from the whole box. The problems of `new_fit` share their points."""
    first = new_dense_problem(new_fit(), box)
    floors, rounds, count = first.floors, list[Taken](), 0
    threshold = min(-2.0 * first.fit.points.shape[1], 2 * last_threshold)  # the first round only finds bounds
    done = 0.0

    def new_worker() -> tuple[DenseProblem, Search]:
        search = new_search(3, eps=first.fit.eps, threshold=threshold, fanout=FANOUT)
        return new_dense_problem(new_fit(), box, floors), search

    while True:
        share = (
            1 - done if threshold == last_threshold else (1 - done) * max(last_threshold / threshold / 3, 0.1)
        )
        if len(tiles := open_tiles(floors, box, threshold)):
            taken = take_all(
                take_dense,
                new_worker,
                tiles,
                clock=clock,
                threads=threads,
                max_count=max_count and max_count - count,
                progress=progress and partial(_report, progress, done, share),
            )
            rounds.append(taken)
            count += len(taken.values)
            if not taken.proven or count == max_count:
                return _joined(rounds, taken.proven)
        if threshold == last_threshold or clock.expired:
            return _joined(rounds, threshold == last_threshold)
        done, threshold = done + share, min(_WEAKER * max(threshold, floors.min()), last_threshold)


def _report(progress: Callable[[float], Any], start: float, share: float, part: float) -> None:
    progress(start + share * part)


def _joined(rounds: list[Taken], proven: bool) -> Taken:
    return Taken(
        points=np.concatenate([taken.points for taken in rounds]),
        values=np.concatenate([taken.values for taken in rounds]),
        proven=proven,
        gap=max(taken.gap for taken in rounds) if proven else math.inf,
        iterations=sum(taken.iterations for taken in rounds),
        work=sum(taken.work for taken in rounds),
    )
