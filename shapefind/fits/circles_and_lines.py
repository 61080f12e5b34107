"""Proven fits of circles and lines to points, by the book's objective."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from shapefind._bounds import checked_bounds
from shapefind._checks import number, positive, whole
from shapefind.compiled.cores import thread_count
from shapefind.edge.points import EdgePoints
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search, new_nodes, new_search
from shapefind.engine.removal import take_all
from shapefind.fits.bounds import Family
from shapefind.fits.circle_family import Circles
from shapefind.fits.dense import is_dense, take_in_rounds
from shapefind.fits.line_family import Lines
from shapefind.fits.options import (
    EPS,
    ONE,
    Default,
    Delta,
    Measured,
    Task,
    checked_points,
    following_noise,
    new_task,
    usual_range,
)
from shapefind.fits.polish import neighbours_together
from shapefind.fits.problem import FANOUT, FitProblem, advance_fit, gather_fit, new_problem, take_fits
from shapefind.fits.solving import Setup, best_shape, solve
from shapefind.fits.weighting import STEPPED
from shapefind.results import Circle, Detections, Fit, Line

_CIRCLE = ("x", "y", "radius")
_FARTHEST = 1e13  # in the weighting's unit; doubles have no digits left for a distance beyond it
_MOST_REGIONS_A_SIDE = 32
_STOP_ABOVE = Default(-20)
_NUDGE, _NUDGE_WORK = (
    1e-3,
    1 << 24,
)  # how far, in widths, and how long to look for a circle that survives rounding


def fit_circle(
    points: Any,
    *,
    delta: Delta = 1,
    penalty: float = ONE,
    weighting: str = "gaussian",
    bounds: Any = None,
    eps: float = EPS,
    time_limit: float | None = None,
) -> Fit[Circle]:
    """Find the circle that minimises ``penalty * radius - sum of the points' weights``, with a proof.

    Parameters
    ----------
    points : (N, 2) array_like or EdgePoints
        x and y, in any unit. Any share may be outliers.
    delta : float or "auto"
        The width of the weighting. "auto" takes it from the points' noise, and `penalty` too unless that is
        given, so that the answer does not depend on the unit.
    penalty : float
        What a unit of radius costs, in points. Lower it if the points are over a unit apart.
    weighting : {"gaussian", "quadratic", "step"}
        A point at the distance t weighs ``exp(-t**2 / delta)``, ``max(0, 1 - t**2 / delta**2)``, or 1 up to
        ``t = delta``.
    bounds : (3, 2) array_like, optional
        (low, high) for x, y and radius. By default the points' bounding box, with radii up to its width plus
        its height.
    eps : float
        How far the objective may be from the least possible. If it is not given, it grows where rounding
        leaves no room for 1e-8.
    time_limit : float, optional
        Seconds after which the best shape so far is returned, not certified.

    Returns
    -------
    Fit of Circle
        The shape, its objective and inliers, and what is proven.

    Raises
    ------
    ValueError
        If there is no point, a point is not finite or an option is out of its range.

    Examples
    --------
    >>> turn = np.linspace(0, 6, 50)
    >>> points = np.r_[np.c_[3 + 9 * np.cos(turn), 9 * np.sin(turn)], [[0, 0], [20, 20]]]
    >>> fit = fit_circle(points, penalty=0)
    >>> round(fit.shape.x, 3), round(fit.shape.radius, 3), fit.certified
    (3.0, 9.0, True)
    """
    given = checked_points(points)
    delta, penalty = following_noise(given, "circle", weighting, delta=delta, penalty=penalty)
    task = new_task(given, delta=delta, penalty=penalty, weighting=weighting, eps=eps, time_limit=time_limit)
    return solve(task, partial(_set_up_circle, _circle_range(given, bounds)))


def fit_circles(
    points: Any,
    *,
    remove_within: float = ONE,
    stop_above: float = _STOP_ABOVE,
    max_count: int | None = None,
    delta: Delta = 1,
    penalty: float = ONE,
    weighting: str = "gaussian",
    bounds: Any = None,
    eps: float = EPS,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], Any] | None = None,
) -> Detections[Circle]:
    """Take the best circle, as `fit_circle` finds it, remove its points, and repeat.

    Parameters
    ----------
    points : (N, 2) array_like or EdgePoints
        x and y, in any unit. There may be none.
    remove_within : float
        Points up to this far from a circle are removed with it. Under ``delta="auto"`` it follows the noise
        unless it is given.
    stop_above : float
        Stop when the best objective that is left lies above this negative number. Under ``delta="auto"`` it
        follows the clutter unless it is given.
    max_count : int, optional
        Stop after this many circles.
    delta, penalty, weighting, bounds, eps, time_limit
        As for `fit_circle`.
    threads : int, optional
        By default, one for each core. The answer does not depend on it.
    progress : callable, optional
        Is called now and then with the share of the work that is done.

    Returns
    -------
    Detections of Circle
        In the order in which they were taken. A circle's `score` is minus its objective.

    Raises
    ------
    ValueError
        If a point is not finite or an option is out of its range.
    """
    given = checked_points(points, allow_empty=True)
    delta, penalty, remove_within, stop_above = following_noise(
        given,
        "circle",
        weighting,
        delta=delta,
        penalty=penalty,
        remove_within=remove_within,
        stop_above=stop_above,
    )
    task = new_task(given, delta=delta, penalty=penalty, weighting=weighting, eps=eps, time_limit=time_limit)
    task = task.widened()
    band = (positive("remove_within", remove_within) + (task.unit - task.width)) / task.unit
    if not number("stop_above", stop_above) < 0:
        raise ValueError(f"stop_above must be a finite number below 0, not {stop_above!r}")
    max_count = None if max_count is None else whole("max_count", max_count)
    threads, searched = thread_count(threads), _circle_range(given, bounds)
    box, left = task.in_frame(searched), neighbours_together(task.xy)
    problem = _new_problem(task, Circles(), left, box, band)
    # The book keeps a circle whose objective equals the limit; the engine wants it beaten by eps.
    threshold, clock = min(stop_above + problem.eps, stop_above / 2), Clock(task.time_limit)
    new_fit = partial(_new_problem, task, Circles(), left, box, band)
    how: dict[str, Any] = {"clock": clock, "threads": threads, "max_count": max_count, "progress": progress}

    def new_worker() -> tuple[FitProblem, Search]:
        return new_fit(), new_search(3, eps=problem.eps, threshold=threshold, fanout=FANOUT)

    taken = take_in_rounds(new_fit, box, threshold, **how) if is_dense(problem, box) else None
    if taken is None or not (taken.proven or len(taken.values)):  # this search has a circle from its start on
        taken = take_all(take_fits, new_worker, new_nodes(_regions(box)), **how)
    circles, gap, allowed = [], taken.gap, task.allowed_gap(problem.eps)
    for point, value in zip(taken.points, taken.values.tolist(), strict=True):
        circle = _circle(task, point).shape
        if task.weighting == STEPPED and taken.gap - circle.score - value > allowed:
            circle = _nudged(task, circle, searched, clock)
        circles.append(circle)
        gap = max(gap, taken.gap - circle.score - value)  # what rounding took from the circle widens the gap
        distances = np.hypot(*(task.xy - point[:2]).T) - point[2]
        task = replace(task, given=task.given[np.abs(distances) > band + problem.leeway])
    height, width = points.shape if isinstance(points, EdgePoints) and points.shape else (None, None)
    return Detections(
        Circle,
        tuple(circles),
        status="optimal" if taken.proven and gap <= allowed else "stopped",
        gap=gap,
        searched={name: (low, high) for name, (low, high) in zip(_CIRCLE, searched.tolist(), strict=True)},
        width=width,
        height=height,
        interrupted=clock.interrupted,
    )


def fit_line(
    points: Any,
    *,
    delta: Delta = 1,
    penalty: float = 0,
    weighting: str = "gaussian",
    bounds: Any = None,
    eps: float = EPS,
    time_limit: float | None = None,
) -> Fit[Line]:
    """Find the straight line with the greatest sum of weights, with a proof.

    The shape is the part of that line from its first inlier to its last.

    Parameters
    ----------
    points, delta, weighting, eps, time_limit
        As for `fit_circle`.
    penalty : float
        Must be 0, as a whole line has no size to pay for.
    bounds : (2, 2) array_like, optional
        (low, high) for the angle in degrees and for the offset of the line ``y cos(angle) - x sin(angle) =
        offset``. By default, all lines.

    Returns
    -------
    Fit of Line
        The shape, its objective and inliers, and what is proven.

    Raises
    ------
    ValueError
        If there is no point, a point is not finite or an option is out of its range.

    Examples
    --------
    >>> line = fit_line([[0, 1], [10, 6], [20, 11], [30, 16], [5, 40]]).shape
    >>> [round(value, 3) + 0 for value in (line.x1, line.y1, line.x2, line.y2)]
    [0.0, 1.0, 30.0, 16.0]
    """
    given = checked_points(points)
    (delta,) = following_noise(given, "line", weighting, delta=delta)
    task = new_task(given, delta=delta, penalty=penalty, weighting=weighting, eps=eps, time_limit=time_limit)
    if task.penalty:
        raise ValueError(f"penalty must be 0 for a line, which has no size to pay for, not {penalty!r}")
    if bounds is None:
        return solve(task, partial(_set_up_line, None))
    searched = checked_bounds(bounds, ("angle", "offset"))
    return solve(replace(task, origin=np.zeros(2)), partial(_set_up_line, searched))  # offsets count from 0


def _set_up_circle(searched: np.ndarray, task: Task) -> Setup:
    return _set_up(task, Circles(), task.in_frame(searched), partial(_circle, task))


def _set_up_line(searched: np.ndarray | None, task: Task) -> Setup:
    if searched is None:
        farthest = float(np.hypot(*task.xy.T).max())
        box = np.array([[0, math.pi], [0, 0], [-farthest, farthest]])
    else:
        angles, offsets = searched
        angles = angles[0] % 360 + np.array([0, min(angles[1] - angles[0], 360)])
        box = np.array([np.radians(angles), [0, 0], offsets / task.unit])
    return _set_up(task, Lines(), box, partial(_line, task))


def _set_up(task: Task, family: Family, box: np.ndarray, measure: Callable[[np.ndarray], Any]) -> Setup:
    problem, root = _new_problem(task, family, neighbours_together(task.xy), box), new_nodes(box[None])[0]
    gather_fit(problem, root)
    return Setup(advance_fit, problem, new_search(3, eps=problem.eps, fanout=FANOUT), root, measure)


def _nudged(task: Task, circle: Circle, searched: np.ndarray, clock: Clock) -> Circle:
    """A circle right beside this one that keeps more of its inliers through rounding, if there is one."""
    around = np.add.outer([circle.x, circle.y, circle.radius], [-_NUDGE * task.width, _NUDGE * task.width])
    setup = _set_up_circle(np.clip(around, searched[:, :1], searched[:, 1:]), task.narrowed())
    return max(circle, best_shape(setup, clock, _NUDGE_WORK).shape, key=lambda shape: shape.score)


def _new_problem(
    task: Task, family: Family, left: np.ndarray, box: np.ndarray, band: float = 0.0
) -> FitProblem:
    extent = float(max(np.abs(box).max(), np.hypot(*task.xy.T).max(initial=0)))
    if extent > _FARTHEST:
        raise ValueError(f"bounds must stay within {_FARTHEST * task.unit:g} of the points, or raise delta")
    return new_problem(
        family,
        left,
        weighting=task.weighting,
        penalty=task.penalty * task.unit,
        eps=task.search_eps,
        extent=extent,
        remove_within=band,
    )


def _circle_range(given: np.ndarray, bounds: Any) -> np.ndarray:
    return usual_range(given) if bounds is None else checked_bounds(bounds, _CIRCLE, lengths=["radius"])


def _regions(box: np.ndarray) -> np.ndarray:
    """A grid over the centres, so that removing a circle sends only its own part back to the search.

    Cells are wider than the circles: in smaller ones, the near misses of a circle next door cost dearly.
    """
    counts = np.clip((box[:2, 1] - box[:2, 0]) // (2 * box[2, 1] + 8), 1, _MOST_REGIONS_A_SIDE)
    cuts = [np.linspace(box[axis, 0], box[axis, 1], int(counts[axis]) + 1) for axis in range(2)]
    return np.array([(x, y, box[2]) for x, y in itertools.product(*map(itertools.pairwise, cuts))])


def _circle(task: Task, point: np.ndarray) -> Measured[Circle]:
    (x, y), radius = (task.origin + task.unit * point[:2]).tolist(), task.unit * float(point[2])
    dx, dy = (task.given - (x, y)).T
    distances, positions = np.hypot(dx, dy) - radius, radius * np.arctan2(dy, dx)
    return task.measured(Circle(x, y, radius), distances, positions, 2 * math.pi * radius, radius)


def _line(task: Task, point: np.ndarray) -> Measured[Line]:
    angle, offset, centred = point[0], task.unit * point[2], task.given - task.origin
    direction, normal = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    along, near = centred @ direction, task.is_near((centred @ normal - offset) * (task.width / task.unit))
    inliers = along[near] if near.any() else along
    first, last = task.origin + (np.outer([inliers.min(), inliers.max()], direction) + offset * normal)
    length = math.hypot(*(last - first))
    if length > task.width:  # the ends are all that the caller knows of the line, unless they coincide
        normal = np.array([first[1] - last[1], last[0] - first[0]]) / length
    return task.measured(Line(*first.tolist(), *last.tolist()), (task.given - first) @ normal, along, length)
