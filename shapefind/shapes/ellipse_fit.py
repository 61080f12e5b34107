"""The book's objective for an ellipse: penalty * r minus the points' weights at their true distances.

Lengths are in the weighting's unit. docs/ellipses.md derives the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind._jit import entry, kernel, vector_kernel
from shapefind.optimize.boxes import half_width, low, middle
from shapefind.optimize.frontier import BOX, FREE, START, STOP, Search, copy_row
from shapefind.optimize.quadratic import newton_step
from shapefind.optimize.search import advance
from shapefind.shapes.ellipse import (
    DISTANCE,
    FAR,
    NEAR,
    RESIDUAL,
    WEIGHT,
    enter,
    frame_of,
    measure,
    new_table,
    write_model,
    write_rates,
)
from shapefind.shapes.ellipse_bounds import (
    AxisRange,
    Sweep,
    least_of_model,
    linearise,
    measure_sweep,
    middle_frame,
    move_into_range,
    split_widest,
    trim_to_range,
    write_secant_model,
)
from shapefind.shapes.weighting import STEP, WEIGHT_ERROR, chord, horizon, pull, weight

EXTRAS = 1
_AT_MIDDLE = BOX + 10  # the extra: about the objective in the middle of the node's box
_POLISH_STEPS = 24
_WORK_PER_POLISH = 8 * _POLISH_STEPS  # in passes over all the points, so that polishing stays a small share
_SECANT_TRAVEL = 3.0  # in larger boxes the secant bound does not repay its cost


class EllipseFit(NamedTuple):
    """The problem of `fit_ellipse`. Build it with `new_ellipse_fit`."""

    x: np.ndarray
    y: np.ndarray
    weighting: int
    penalty: float
    horizon: float  # points further than this from a box's ellipses leave its list
    neglected: float  # the most that those points, and rounding, add to the sum of weights
    axes: AxisRange
    box: np.ndarray  # (5, 2)
    lists: np.ndarray
    table: np.ndarray
    model: np.ndarray
    scratch: np.ndarray  # five numbers
    credit: np.ndarray  # one number: the points tested since the last polish

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split_widest(parent, children)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        start, count = int(child[START]), int(child[STOP] - child[START])
        if not trim_to_range(self.axes, child):
            return math.inf
        least_penalty = self.penalty * low(child, 2) - self.neglected
        if least_penalty - count >= cutoff:
            return least_penalty - count
        frame, table = middle_frame(child), self.table
        for i in range(count):
            enter(frame, table, i, self.x[self.lists[start + i]], self.y[self.lists[start + i]])
        self.credit[0] += count
        sweep = measure_sweep(child, frame, table, count)
        lower = least_penalty - _support(self.weighting, table[NEAR], count)
        if lower < cutoff and sweep.travel < _SECANT_TRAVEL:
            lower = _secant_bound(self, child, sweep, count) - self.neglected
        if lower < cutoff:
            support = _support(self.weighting, table[DISTANCE], count)
            child[_AT_MIDDLE] = self.penalty * middle(child, 2) - support
            _shorten_list(self, child)
        return lower

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if node[_AT_MIDDLE] >= best and self.credit[0] < _WORK_PER_POLISH * len(self.x):
            return math.inf
        self.credit[0] = 0
        trial, least, blur = self.scratch, math.inf, 3 * half_width(node, 2)
        for axis in range(5):
            trial[axis] = middle(node, axis)
        for _ in range(_POLISH_STEPS):
            value = _feasible_value(self, trial)
            if value < least:
                least = value
                copy_row(trial, point)
            if not _descend(self, trial, blur):
                break
            blur *= 0.6
        return least


def new_ellipse_fit(
    xy: np.ndarray, weighting: int, penalty: float, axes: AxisRange, centres: np.ndarray, eps: float
) -> EllipseFit:
    """The problem for centres in the (2, 2) box `centres`. Its first point list is all the points."""
    count = len(xy)
    oval = min(axes.max_axis - axes.min_axis, axes.max_axis * (1 - axes.min_ratio)) / 2
    box = np.array([*centres, (axes.min_axis, axes.max_axis), (-oval, oval), (-oval, oval)])
    reach = horizon(weighting, 0.02 * eps / count)
    neglected = count * (weight(weighting, reach**2 * (1 + 1e-12)) + WEIGHT_ERROR + 1e-15)
    lists = np.zeros(24 * count, np.uint32)  # lists shrink by a tenth or more, and siblings have one each
    lists[:count] = np.arange(count)
    x, y = np.array(xy.T, order="C")
    scratch = new_table(count), np.zeros((7, 5)), np.zeros(5), np.zeros(1)
    return EllipseFit(x, y, weighting, penalty, reach, neglected, axes, box, lists, *scratch)


@entry
def advance_ellipse_fit(problem: EllipseFit, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@kernel
def _feasible_value(problem: EllipseFit, point: np.ndarray) -> float:
    """Move `point` into the range, measure all the points from it, and return its objective."""
    for axis in range(2):
        point[axis] = min(max(point[axis], problem.box[axis, 0]), problem.box[axis, 1])
    move_into_range(problem.axes, point)
    frame, count = frame_of(point), len(problem.x)
    for i in range(count):
        enter(frame, problem.table, i, problem.x[i], problem.y[i])
    measure(frame, problem.table, count, 0.0)
    return problem.penalty * point[2] - _support(problem.weighting, problem.table[DISTANCE], count)


@kernel
def _descend(problem: EllipseFit, point: np.ndarray, blur: float) -> bool:
    """A step of reweighted least squares from the point just measured, with weights widened by `blur`."""
    table, model, count = problem.table, problem.model, len(problem.x)
    for i in range(count):
        table[RESIDUAL, i] = table[DISTANCE, i]
        table[WEIGHT, i] = pull(problem.weighting, table[DISTANCE, i] ** 2 / (1 + blur * blur))
    write_rates(frame_of(point), table, count)
    write_model(table, count, model)
    if problem.weighting != STEP:
        model[5, 2] += problem.penalty
    if not newton_step(model):
        return False
    for axis in range(5):
        point[axis] += model[6, axis]
    return True


@vector_kernel
def _support(weighting: int, distances: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += weight(weighting, distances[i] * distances[i])
    return total


@vector_kernel
def _secant_bound(problem: EllipseFit, node: np.ndarray, sweep: Sweep, count: int) -> float:
    """Each weight lies below its chord in the squared distance, and that above a convex quadratic."""
    table = problem.table
    write_rates(sweep.frame, table, count)
    linearise(node, sweep, table, count)
    near, far, slopes = table[NEAR], table[FAR], table[WEIGHT]
    support = 0.0
    for i in range(count):
        top, slopes[i] = chord(problem.weighting, near[i] * near[i], far[i] * far[i])
        support += top
    rest = write_secant_model(table, count, problem.model) + problem.penalty * middle(node, 2)
    problem.model[5, 2] += problem.penalty
    rest += least_of_model(problem.axes, node, problem.model, problem.scratch)
    return max(problem.penalty * low(node, 2), rest) - support


@kernel
def _shorten_list(problem: EllipseFit, node: np.ndarray) -> None:
    start, free, count = int(node[START]), int(node[FREE]), int(node[STOP] - node[START])
    if free + count > len(problem.lists):
        return
    stop = free
    for i in range(count):
        problem.lists[stop] = problem.lists[start + i]
        stop += problem.table[NEAR, i] <= problem.horizon
    if stop - free < 0.9 * count:
        node[START], node[STOP] = free, stop
