"""The book's objective for an ellipse: penalty * r minus the points' weights at their true distances.

Lengths are in the weighting's unit. docs/ellipses.md derives the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, kernel, vector_kernel
from shapefind.ellipses.bounds import (
    LIMITS,
    AxisRange,
    Motion,
    least_of_model,
    limit,
    linearise,
    measure_motion,
    middle_frame,
    move_into_range,
    split_widest,
    trim_to_range,
    write_secant_model,
)
from shapefind.ellipses.geometry import (
    DISTANCE,
    FAR,
    MEAN,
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
from shapefind.engine.boxes import half_width, low, middle
from shapefind.engine.frontier import BOX, Search, copy_row
from shapefind.engine.quadratic import GRADIENT, STEP, newton_step
from shapefind.engine.search import advance
from shapefind.fits.weighting import DISTANCE_ERROR, STEPPED, WEIGHT_ERROR, chord, pull, weight

EXTRAS = 1
_AT_MIDDLE = BOX + 10  # the extra: about the objective in the middle of the node's box
_POLISH_STEPS = 24
_BOXES_PER_POLISH = 16 * _POLISH_STEPS  # so that polishing stays a small share
_MOST_WALLS, _STIFF = 4, 1e7
_SECANT_TRAVEL = 3.0  # in larger boxes the secant bound does not repay its cost


class EllipseFit(NamedTuple):
    """The problem of `fit_ellipse`. Build it with `new_ellipse_fit`."""

    x: np.ndarray
    y: np.ndarray
    weighting: int
    penalty: float
    margin: float  # what every bound gives away for rounding
    axes: AxisRange
    box: np.ndarray  # (5, 2)
    table: np.ndarray
    model: np.ndarray
    scratch: np.ndarray  # five numbers
    gradient: np.ndarray  # five more
    credit: np.ndarray  # one number: the boxes bounded since the last polish

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split_widest(parent, children)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        if not trim_to_range(self.axes, child):
            return math.inf
        frame, table, count = middle_frame(child), self.table, len(self.x)
        for i in range(count):
            enter(frame, table, i, self.x[i], self.y[i])
        self.credit[0] += 1
        motion = measure_motion(child, frame, table, count)
        # The penalty rises with the mean axis, and each weight is at most that at the point's least distance.
        lower = self.penalty * low(child, MEAN) - _support(self.weighting, table[NEAR], count) - self.margin
        if lower < cutoff and motion.travel < _SECANT_TRAVEL:
            lower = _secant_bound(self, child, motion, count) - self.margin
        if lower < cutoff:
            support = _support(self.weighting, table[DISTANCE], count)
            child[_AT_MIDDLE] = self.penalty * middle(child, MEAN) - support
        return lower

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if node[_AT_MIDDLE] >= best and self.credit[0] < _BOXES_PER_POLISH:
            return math.inf
        self.credit[0] = 0
        trial, least, blur = self.scratch, math.inf, 3 * half_width(node, MEAN)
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
    xy: np.ndarray, weighting: int, penalty: float, axes: AxisRange, centres: np.ndarray
) -> EllipseFit:
    """The problem for centres in the (2, 2) box `centres`.

    Boxes keep no point lists: in five dimensions those save little, and would rule out going best first.
    """
    oval = min(axes.max_axis - axes.min_axis, axes.max_axis * (1 - axes.min_ratio)) / 2
    box = np.array([*centres, (axes.min_axis, axes.max_axis), (-oval, oval), (-oval, oval)])
    x, y = np.array(xy.T, order="C")
    scratch = new_table(len(xy)), np.zeros((7, 5)), np.zeros(5), np.zeros(5), np.zeros(1)
    extent = max(np.abs(box).max(), np.abs(xy).max())
    margin = len(xy) * (WEIGHT_ERROR + DISTANCE_ERROR * float(extent))
    return EllipseFit(x, y, weighting, penalty, margin, axes, box, *scratch)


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
    return problem.penalty * point[MEAN] - _support(problem.weighting, problem.table[DISTANCE], count)


@kernel
def _descend(problem: EllipseFit, point: np.ndarray, blur: float) -> bool:
    """A step of reweighted least squares from the point just measured, with weights widened by `blur`."""
    table, model, count = problem.table, problem.model, len(problem.x)
    for i in range(count):
        table[RESIDUAL, i] = table[DISTANCE, i]
        table[WEIGHT, i] = pull(problem.weighting, table[DISTANCE, i] ** 2 / (1 + blur * blur))
    write_rates(frame_of(point), table, count)
    held = 0  # a bit for each wall that the step must end on
    for _ in range(_MOST_WALLS + 1):
        write_model(table, count, model)
        if problem.weighting != STEPPED:
            model[GRADIENT, MEAN] += problem.penalty
        _hold_to_walls(problem, point, held)
        if not newton_step(model):
            return False
        crossed = _first_crossed(problem, point, held)
        if crossed < 0:
            break
        held |= 1 << crossed
    for axis in range(5):
        point[axis] += model[STEP, axis]
    return True


@kernel
def _wall(problem: EllipseFit, point: np.ndarray, wall: int) -> float:
    """The slack of a limit on the axes or on the centre. Its gradient goes to `problem.gradient`."""
    gradient = problem.gradient
    for axis in range(5):
        gradient[axis] = 0
    if wall >= LIMITS:
        axis, side = (wall - LIMITS) // 2, (wall - LIMITS) % 2
        gradient[axis] = 1 - 2 * side
        return gradient[axis] * (point[axis] - problem.box[axis, side])
    oval = math.sqrt(point[3] * point[3] + point[4] * point[4])
    slack, gradient[2], by_oval = limit(problem.axes, wall, point[2], oval)
    for axis in range(3, 5):
        gradient[axis] = by_oval * point[axis] / max(oval, 1e-300)
    return slack


@kernel
def _hold_to_walls(problem: EllipseFit, point: np.ndarray, held: int) -> None:
    """Add a stiff spring to the model for each wall that is held."""
    model, gradient = problem.model, problem.gradient
    stiffness = _STIFF * (model[0, 0] + model[1, 1])
    for wall in range(LIMITS + 4):
        if held >> wall & 1:
            slack = _wall(problem, point, wall)
            for row in range(5):
                model[GRADIENT, row] += stiffness * slack * gradient[row]
                for column in range(5):
                    model[row, column] += stiffness * gradient[row] * gradient[column]


@kernel
def _first_crossed(problem: EllipseFit, point: np.ndarray, held: int) -> int:
    """The free wall that the model's step goes through first, or -1."""
    first, earliest = -1, 1.0
    for wall in range(LIMITS + 4):
        slack, approach = max(_wall(problem, point, wall), 0.0), 0.0
        for axis in range(5):
            approach -= problem.gradient[axis] * problem.model[STEP, axis]
        if not held >> wall & 1 and slack < earliest * approach:
            first, earliest = wall, slack / approach
    return first


@vector_kernel
def _support(weighting: int, distances: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += weight(weighting, distances[i] * distances[i])
    return total


@vector_kernel
def _secant_bound(problem: EllipseFit, node: np.ndarray, motion: Motion, count: int) -> float:
    """Each weight lies below its chord in the squared distance, and that above a convex quadratic."""
    table = problem.table
    write_rates(motion.frame, table, count)
    linearise(node, motion, table, count)
    near, far, slopes = table[NEAR], table[FAR], table[WEIGHT]
    support = 0.0
    for i in range(count):
        top, slopes[i] = chord(problem.weighting, near[i] * near[i], far[i] * far[i])
        support += top
    rest = write_secant_model(table, count, problem.model) + problem.penalty * middle(node, MEAN)
    problem.model[GRADIENT, MEAN] += problem.penalty
    rest += least_of_model(problem.axes, node, problem.model, problem.scratch)
    return max(problem.penalty * low(node, MEAN), rest) - support
