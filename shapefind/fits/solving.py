"""Running a fit's search, and judging the proof by the shape that the caller gets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search
from shapefind.engine.search import begin, is_proven, lower_bound
from shapefind.fits.options import Measured, Task
from shapefind.fits.weighting import STEPPED
from shapefind.results import Fit

_FIRST_SLICE = 1 << 20
_MOST_WORK = 1 << 62


class Setup(NamedTuple):
    """A search that is ready to begin. While it has no incumbent, the problem's polish must find one."""

    advance: Callable[[Any, Search, int], bool]  # an entry that calls the engine's
    problem: Any
    search: Search
    root: np.ndarray
    measure: Callable[[np.ndarray], Measured[Any]]  # the shape at a point of the search


def solve(task: Task, set_up: Callable[[Task], Setup]) -> Fit[Any]:
    """The best shape. Its objective is taken anew from the caller's points, and the gap from that."""
    setup, clock = set_up(task.widened()), Clock(task.time_limit)
    best, state = best_shape(setup, clock), setup.search.state[0]
    least, proven = float(lower_bound(setup.search)), bool(is_proven(setup.search))
    allowed = task.allowed_gap(float(state["eps"]))
    if proven and task.weighting == STEPPED and -best.shape.score - least > allowed:
        # Rounding cost the shape an inlier, so look for one with room to spare. That needs no proof.
        other = best_shape(set_up(task.narrowed()), clock, 4 * int(state["work"]) + _FIRST_SLICE)
        best = max(best, other, key=lambda measured: measured.shape.score)
    objective = -best.shape.score
    return Fit(
        shape=best.shape,
        objective=objective,
        lower_bound=min(least, objective),
        certified=proven and objective - least <= allowed,
        iterations=int(state["iterations"]),
        inliers=task.is_near(best.distances),
    )


def best_shape(setup: Setup, clock: Clock, most_work: int = _MOST_WORK) -> Measured[Any]:
    """Search until the proof is done, time is up or the work is spent."""
    advance, problem, search, root, measure = setup
    begin(search, root)
    advance(problem, search, 1)  # the root box, so that even Ctrl-C leaves a shape
    clock.run(
        lambda until: advance(problem, search, min(until, most_work)) or until >= most_work,
        search,
        first_slice=_FIRST_SLICE,
    )
    return measure(search.point.copy())
