"""What the fits of all shapes share: their options, their frame of reference and the run of the search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shapefind._checks import choice, number, positive
from shapefind.edge.points import EdgePoints
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search
from shapefind.engine.search import begin, is_proven, lower_bound
from shapefind.fits.weighting import GAUSSIAN, WEIGHTINGS, unit_of
from shapefind.results import Fit, Shape

_WIDEST = 1e12  # in the weighting's unit; beyond it, doubles cannot tell an inlier from an outlier


@dataclass(frozen=True)
class Task:
    """A fit in its own frame: the points' median is the origin, and the weighting's width is the unit."""

    given: np.ndarray  # (N, 2), as the caller has them
    xy: np.ndarray  # (N, 2), in the frame
    origin: np.ndarray
    unit: float
    weighting: int
    penalty: float  # per unit of the frame
    eps: float
    time_limit: float | None

    def support(self, distances: np.ndarray, positions: np.ndarray, length: float) -> tuple[float, float]:
        """A shape's `coverage` and `rms`, from each point's distance to its outline and position along it.

        All three arguments are in the frame's unit. A gap much wider than the usual one is not covered.
        """
        near = self.is_near(distances)
        if not near.any():
            return 0.0, 0.0
        along = np.sort(positions[near])
        gaps = np.diff(along, append=along[0] + length)
        covered = np.minimum(gaps, max(2.0, 4 * float(np.median(gaps)))).sum()
        rms = self.unit * np.sqrt(np.mean(distances[near] ** 2))
        return min(float(covered / length), 1.0) if length else 1.0, float(rms)

    def is_near(self, distances: np.ndarray) -> np.ndarray:
        """Which points are inliers: within delta, or for the Gaussian within twice its square root."""
        return np.abs(distances) <= (2 if self.weighting == GAUSSIAN else 1 + 1e-9)


def new_task(
    points: Any,
    *,
    delta: float,
    penalty: float,
    weighting: str,
    eps: float,
    time_limit: float | None,
    allow_empty: bool = False,
) -> Task:
    """Check the options that every fit has, and move the points into the frame."""
    kind = WEIGHTINGS[choice("weighting", weighting, WEIGHTINGS)]
    unit = unit_of(kind, positive("delta", delta))
    penalty, eps = number("penalty", penalty, 0), positive("eps", eps)
    time_limit = None if time_limit is None else positive("time_limit", time_limit)
    try:
        given = (points if isinstance(points, EdgePoints) else EdgePoints(points)).xy
    except ValueError as error:
        raise ValueError(str(error).replace("xy", "points", 1)) from None
    if not (len(given) or allow_empty):
        raise ValueError("points must hold at least one point")
    origin = np.sort(given, axis=0)[len(given) // 2] if len(given) else np.zeros(2)
    spread = float(np.abs(given - origin).max(initial=0))
    if spread > _WIDEST * unit:
        raise ValueError(f"delta={delta!r} is too small for points that lie {spread:g} apart: raise it")
    return Task(given, (given - origin) / unit, origin, unit, kind, penalty * unit, eps, time_limit)


def checked_bounds(bounds: Any, names: Sequence[str], lengths: Sequence[str] = ()) -> np.ndarray:
    """The option `bounds` as an array with a (low, high) row for each name. `lengths` may not be negative."""
    wanted = f"bounds must be one finite (low, high) pair for each of {', '.join(names)}, not {bounds!r}"
    try:
        box = np.array(bounds, float, ndmin=2)
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if box.shape != (len(names), 2) or not np.isfinite(box).all():
        raise ValueError(wanted)
    for name, (low, high) in zip(names, box, strict=True):
        if low > high or (name in lengths and low < 0):
            least = "0 <= " if name in lengths else ""
            raise ValueError(f"bounds must have {least}low <= high for {name}, not ({low:g}, {high:g})")
    return box


def solve(
    task: Task,
    compiled_advance: Callable[[Any, Search, int], bool],
    problem: Any,
    search: Search,
    root: np.ndarray,
    shape_at: Callable[[np.ndarray, float], Shape],
) -> Fit[Shape]:
    """Search the node `root`, and return the Fit with `shape_at(point, objective)` as its shape.

    `compiled_advance` is an entry that calls `advance`. The problem's polish must return a finite
    value while there is no incumbent, so that even a search that is stopped at once has a shape.
    """
    begin(search, root)
    compiled_advance(problem, search, 1)  # the root box, so that even Ctrl-C leaves a shape
    Clock(task.time_limit).run(
        lambda until: compiled_advance(problem, search, until), search, first_slice=1 << 20
    )
    state = search.state[0]
    objective = float(state["best"])
    return Fit(
        shape=shape_at(search.point.copy(), objective),
        objective=objective,
        lower_bound=float(lower_bound(search)),
        certified=bool(is_proven(search)),
        iterations=int(state["iterations"]),
    )
