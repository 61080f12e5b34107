"""The proven best ellipse through points with outliers."""

from dataclasses import replace
from typing import Any

import numpy as np

from shapefind._checks import number
from shapefind.ellipses.bounds import AxisRange
from shapefind.ellipses.geometry import MIN_RATIO, ellipse_of, locate, perimeter
from shapefind.engine.frontier import BEST_FIRST, STOP, new_nodes, new_search
from shapefind.fits.ellipse_problem import EXTRAS, advance_ellipse_fit, new_ellipse_fit
from shapefind.fits.options import Task, checked_bounds, new_task, solve
from shapefind.results import Ellipse, Fit

_ROUND_WITHIN = 1e-6  # of the weighting's width: axes that differ by less give the angle no meaning


def fit_ellipse(
    points: Any,
    *,
    delta: float = 1,
    penalty: float = 1,
    weighting: str = "gaussian",
    bounds: Any = None,
    min_ratio: float = MIN_RATIO,
    eps: float = 1e-8,
    time_limit: float | None = None,
) -> Fit[Ellipse]:
    """Find the ellipse that minimises ``penalty * (a + b) / 2 - sum(weight(distance))``, with a proof.

    Parameters
    ----------
    points : (N, 2) array or EdgePoints, in any unit. Distances are true distances to the outline.
    delta : the width of the weighting function.
    penalty : the price of one unit of the mean semi-axis, in points.
    weighting : "gaussian", exp(-t**2 / delta); "quadratic", 1 - (t / delta)**2; or "step", t <= delta.
    bounds : (low, high) for x, for y and for both semi-axes. By default the centre lies in the points'
        bounding box, and the semi-axes go up to its width plus its height.
    min_ratio : the least b / a.
    eps : how far the objective may be above its least value.
    time_limit : seconds, after which the best ellipse so far is returned, not certified.

    Examples
    --------
    >>> turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    >>> fit = fit_ellipse(np.column_stack([9 * np.cos(turn), 5 * np.sin(turn)]), penalty=0)
    >>> round(fit.shape.a, 3), round(fit.shape.b, 3), fit.certified
    (9.0, 5.0, True)
    """
    task = new_task(points, delta=delta, penalty=penalty, weighting=weighting, eps=eps, time_limit=time_limit)
    box = _searched_box(task, bounds)
    axes = AxisRange(float(box[2, 0]), float(box[2, 1]), number("min_ratio", min_ratio, 0, 1))
    problem = new_ellipse_fit(task.xy, task.weighting, task.penalty, axes, box[:2])
    root = new_nodes(problem.box[None], EXTRAS)[0]
    root[STOP] = len(task.xy)  # tells the search how much work a box is
    search = new_search(5, eps=task.eps, extras=EXTRAS, selection=BEST_FIRST)
    return solve(task, advance_ellipse_fit, problem, search, root, lambda at, value: _shape(task, at, value))


def _searched_box(task: Task, bounds: Any) -> np.ndarray:
    """(low, high) for x, y and the semi-axes, in the task's frame."""
    if bounds is None:
        centres = np.column_stack([task.xy.min(0), task.xy.max(0)])
        return np.vstack([centres, [0, np.ptp(centres, axis=1).sum()]])
    box = checked_bounds(bounds, ("x", "y", "the semi-axes"), lengths=("the semi-axes",))
    return (box - np.append(task.origin, 0)[:, None]) / task.unit


def _shape(task: Task, point: np.ndarray, objective: float) -> Ellipse:
    distances, shares = locate(point, task.xy)
    length = perimeter(*point[2:]) if point[2] > 0 else 0.0
    coverage, rms = task.support(distances, shares * length, length)
    given = point * task.unit + np.append(task.origin, [0, 0, 0])
    return replace(ellipse_of(given, _ROUND_WITHIN * task.unit), coverage=coverage, rms=rms, score=-objective)
