"""The proven best ellipse through points with outliers."""

import math
from functools import partial
from typing import Any

import numpy as np

from shapefind._bounds import checked_bounds
from shapefind._checks import number
from shapefind.ellipses.bounds import AxisRange
from shapefind.ellipses.geometry import MIN_RATIO, ellipse_of, locate, perimeter
from shapefind.engine.frontier import BEST_FIRST, STOP, new_nodes, new_search
from shapefind.fits.ellipse_problem import EXTRAS, advance_ellipse_fit, new_ellipse_fit
from shapefind.fits.options import (
    EPS,
    ONE,
    Delta,
    Measured,
    Task,
    checked_points,
    following_noise,
    new_task,
    usual_range,
)
from shapefind.fits.solving import Setup, solve
from shapefind.fits.weighting import STEP_TOLERANCE, STEPPED
from shapefind.results import Ellipse, Fit

_ROUND_WITHIN = 1e-6  # of the weighting's width: axes that differ by less give the angle no meaning


def fit_ellipse(
    points: Any,
    *,
    delta: Delta = 1,
    penalty: float = ONE,
    weighting: str = "gaussian",
    bounds: Any = None,
    min_ratio: float = MIN_RATIO,
    eps: float = EPS,
    time_limit: float | None = None,
) -> Fit[Ellipse]:
    """Find the ellipse that minimises ``penalty * (a + b) / 2 - sum(weight(distance))``, with a proof.

    Parameters
    ----------
    points, delta, weighting, eps, time_limit
        As for `fit_circle`. Distances are true distances to the outline.
    penalty : float
        The price of one unit of the mean semi-axis, in points.
    bounds : (3, 2) array_like, optional
        (low, high) for x, for y and for both semi-axes. By default the centre lies in the points' bounding
        box, and the semi-axes go up to its width plus its height.
    min_ratio : float
        The least b / a.

    Returns
    -------
    Fit of Ellipse
        The shape, its objective and inliers, and what is proven.

    Raises
    ------
    ValueError
        If there is no point, a point is not finite or an option is out of its range.

    Examples
    --------
    >>> turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    >>> fit = fit_ellipse(np.column_stack([9 * np.cos(turn), 5 * np.sin(turn)]), penalty=0)
    >>> round(fit.shape.a, 3), round(fit.shape.b, 3), fit.certified
    (9.0, 5.0, True)
    """
    given = checked_points(points)
    delta, penalty = following_noise(given, "ellipse", weighting, delta=delta, penalty=penalty)
    task = new_task(given, delta=delta, penalty=penalty, weighting=weighting, eps=eps, time_limit=time_limit)
    if bounds is None:
        searched = usual_range(given)
    else:
        searched = checked_bounds(bounds, ("x", "y", "the semi-axes"), lengths=("the semi-axes",))
    return solve(task, partial(_set_up, searched, number("min_ratio", min_ratio, 0, 1)))


def _set_up(searched: np.ndarray, min_ratio: float, task: Task) -> Setup:
    box = task.in_frame(searched)
    axes = AxisRange(float(box[2, 0]), float(box[2, 1]), min_ratio)
    problem = new_ellipse_fit(task.xy, task.weighting, task.penalty * task.unit, axes, box[:2])
    root = new_nodes(problem.box[None], EXTRAS)[0]
    root[STOP] = len(task.given)  # tells the search how much work a box is
    search = new_search(5, eps=max(task.search_eps, 2 * problem.margin), extras=EXTRAS, selection=BEST_FIRST)
    return Setup(advance_ellipse_fit, problem, search, root, partial(_ellipse, task))


def _ellipse(task: Task, point: np.ndarray) -> Measured[Ellipse]:
    round_within = STEP_TOLERANCE / 100 if task.weighting == STEPPED else _ROUND_WITHIN
    shape = ellipse_of(point * task.unit + np.append(task.origin, [0, 0, 0]), round_within * task.unit)
    mean, oval, turn = (shape.a + shape.b) / 2, (shape.a - shape.b) / 2, math.radians(2 * shape.angle)
    centred = np.array([0, 0, mean, oval * math.cos(turn), oval * math.sin(turn)]) / task.unit
    distances, shares = locate(centred, (task.given - (shape.x, shape.y)) / task.unit)
    length = task.unit * perimeter(*centred[2:]) if mean > 0 else 0.0
    return task.measured(shape, distances * task.unit, shares * length, length, mean)
