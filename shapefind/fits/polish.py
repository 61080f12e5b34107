"""Good shapes for the fits' incumbent. Nothing here proves anything, and nothing here can spoil a proof."""

import math
from typing import Any

import numpy as np

from shapefind.compiled.decorators import kernel
from shapefind.engine.boxes import high, low
from shapefind.engine.frontier import START, STOP, copy_row
from shapefind.engine.quadratic import GRADIENT, STEP, newton_step
from shapefind.fits.bounds import W, around, descent_model, support, through
from shapefind.fits.weighting import STEPPED

FitProblem = Any  # that of problem.py, which imports this module

X, Y = range(2)  # the rows of a list of points
MADE, RECORD = range(2)  # of the guesses: how many, and the best one's objective
EXACT = (0.0, 0.0, 0.0)  # the reach of a single shape
_MOST_STEPS, _MOST_BARRIER_STEPS = 40, 400
_GUESSES_A_BOX, _MOST_GUESSES = 12, 12_000
_HALVINGS = 0, 0, 0, 1, 1, 2, 3, 4, 5, 7  # a guess draws from all points, or from a part that lies together
_SPREAD = math.sqrt(2), math.sqrt(3), math.sqrt(5)  # their multiples fill the unit cube evenly


def neighbours_together(xy: np.ndarray) -> np.ndarray:
    """The (N, 2) points as a new (2, N) array in Z-order, so that a stretch of it is a patch of the plane."""
    cells = xy.argsort(axis=0, kind="stable").argsort(axis=0) * 256 // max(len(xy), 1)
    code = sum((cells >> bit & 1) << 2 * bit for bit in range(8)) @ np.array([1, 2])
    return xy[code.argsort(kind="stable")].T.copy()


@kernel
def listed(problem: FitProblem, node: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of the node's points."""
    start, stop = int(node[START]), int(node[STOP])
    return problem.lists[X][start:stop], problem.lists[Y][start:stop]


@kernel
def objective(problem: FitProblem, point: np.ndarray, x: np.ndarray, y: np.ndarray) -> float:
    shape = around(problem.family, (point[0], point[1], point[2]), EXACT)
    return problem.penalty * point[W] - support(shape, problem.weighting, x, y, problem.leeway)


@kernel
def guess(problem: FitProblem, point: np.ndarray) -> bool:
    """Try a few shapes through three points, as RANSAC does; True if one, in `point`, is the best yet.

    A search that goes depth first would otherwise spend long in a poor corner with a poor incumbent.
    """
    root, guesses, trial = problem.root, problem.guesses, problem.trial
    x, y = listed(problem, root)
    record, made, count = guesses[RECORD], int(guesses[MADE]), len(x)
    guesses[MADE] = min(made + _GUESSES_A_BOX, _MOST_GUESSES, count * count)
    for n in range(made, int(guesses[MADE])):
        window = max(count >> _HALVINGS[n % len(_HALVINGS)], min(count, 32))
        i = int(n * _SPREAD[0] % 1 * count)
        j, k = (i + int(n * _SPREAD[1] % 1 * window)) % count, (i + int(n * _SPREAD[2] % 1 * window)) % count
        trial[0], trial[1], trial[2] = through(problem.family, (x[i], x[j], x[k]), (y[i], y[j], y[k]))
        inside = True
        for axis in range(3):
            inside &= low(root, axis) <= trial[axis] <= high(root, axis)
        value = objective(problem, trial, x, y) if inside else math.inf
        if value < guesses[RECORD]:
            guesses[RECORD] = value
            copy_row(trial, point)
    return guesses[RECORD] < record


@kernel
def descend(problem: FitProblem, node: np.ndarray, point: np.ndarray) -> float:
    """Move `point` downhill within the root box, and return its value on the node's points.

    The smooth weightings take steps of reweighted least squares. The step weighting has no slope, so
    it shrinks the shape as an interior-point method does, behind a barrier that keeps the inliers in.
    """
    root, model, trial = problem.root, problem.model, problem.trial
    x, y = listed(problem, node)
    value, barrier, pressure = objective(problem, point, x, y), problem.weighting == STEPPED, problem.penalty
    copy_row(point, trial)
    for _ in range(_MOST_BARRIER_STEPS if barrier and pressure else _MOST_STEPS):
        shape = around(problem.family, (trial[0], trial[1], trial[2]), EXACT)
        descent_model(shape, problem.weighting, x, y, problem.leeway, model)
        decrement = _newton_step(root, model, trial, pressure, pressure if barrier else 0.0)
        length = 1 / (1 + decrement) if barrier else 1.0  # this damping never crosses a barrier
        for axis in range(3):
            trial[axis] = min(
                max(trial[axis] + length * model[STEP, axis], low(root, axis)), high(root, axis)
            )
        reached = objective(problem, trial, x, y)
        gain = value - reached
        if gain > 0:
            value = reached
            copy_row(trial, point)
        if barrier and decrement < 0.5:
            if not 0 < pressure * problem.eps < 100 * problem.penalty:
                break
            pressure *= 4
        if not (barrier or gain > 0.01 * problem.eps):
            break
    return value


@kernel
def _newton_step(
    root: np.ndarray, model: np.ndarray, point: np.ndarray, pressure: float, bend: float
) -> float:
    """Add `pressure` on w to the model and solve it. Returns the step's length in the model's own norm."""
    model[GRADIENT, W] += pressure
    by_u, by_v, by_w = model[GRADIENT, 0], model[GRADIENT, 1], model[GRADIENT, 2]
    for axis in range(3):
        # Too few points leave the step open, so damp it; and hold what presses against its limit.
        model[axis, axis] += 1e-9 * model[axis, axis] + 1e-12 + bend / (abs(point[W]) + 1)
        if point[axis] == (low(root, axis) if model[GRADIENT, axis] > 0 else high(root, axis)):
            model[axis, axis] = 1e100
    if not newton_step(model):
        model[STEP, 0], model[STEP, 1], model[STEP, 2] = EXACT
    return math.sqrt(abs(by_u * model[STEP, 0] + by_v * model[STEP, 1] + by_w * model[STEP, 2]))
