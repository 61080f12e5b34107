"""The Pareto set of a user's own criteria."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shapefind._bounds import checked_bounds
from shapefind.compiled.decorators import entry
from shapefind.engine.boxes import middle
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search
from shapefind.engine.search import advance
from shapefind.optimize.criteria.problem import (
    HIGH,
    LOW,
    MAX_ITERATIONS,
    Estimate,
    ParetoProblem,
    one_each,
    solve,
)
from shapefind.optimize.pareto_set import ParetoSet
from shapefind.optimize.trace.agreement import check_agreement, trial_points
from shapefind.optimize.trace.assembly import build_tape
from shapefind.optimize.trace.tape import (
    CONTINUOUS,
    GRADIENTS,
    LIPSCHITZ,
    UNDEFINED,
    VALUES,
    Tape,
    load_box,
    load_point,
    run,
    slope,
    value,
)

_CHECKED_POINTS = 32  # of the answer, at which the criteria themselves are called


def pareto(
    criteria: Iterable[Callable[[Any], Any]],
    bounds: ArrayLike,
    *,
    eps: ArrayLike,
    max_width: ArrayLike | None = None,
    fritz_john: bool = True,
    max_iterations: int = MAX_ITERATIONS,
    time_limit: float | None = None,
) -> ParetoSet:
    """Find boxes that hold every Pareto optimal point, and only points that are so to within `eps`.

    Parameters
    ----------
    criteria : iterable of callable
        Two or more functions to minimise, each written as for `minimize`.
    bounds : (dimensions, 2) array
        The low and high end of each variable.
    eps : float or (criteria,) array
        No point of the boxes can be beaten by this much in all criteria at once.
    max_width : float or (dimensions,) array, optional
        Go on until no box is wider, for a sharper outline.
    fritz_john : bool
        Whether to discard boxes in which one direction lowers all criteria.
    max_iterations : int
        The most boxes to split, which bounds the memory.
    time_limit : float, optional
        Seconds after which the boxes are returned as they are. They still hold every Pareto optimal point.

    Returns
    -------
    ParetoSet
        The boxes, the best trade-offs that were met, and what is proven.

    Raises
    ------
    TypeError
        If a function does something that cannot be traced. The message says what to write instead.
    ValueError
        If an option is invalid, a criterion is random, changes between calls or disagrees with its trace, or
        no point has all criteria defined.

    Examples
    --------
    >>> found = pareto([lambda x: x[0] ** 2, lambda x: (x[0] - 1) ** 2], [(-5, 5)], eps=0.01)
    >>> found.contains([[-0.5], [0.5], [1.5]])
    array([False,  True, False])
    """
    functions = list(criteria) if isinstance(criteria, Iterable) else [criteria]
    if len(functions) < 2:
        raise ValueError("criteria must be a list of two or more functions; for one, use minimize")
    region, accuracy, clock = checked_bounds(bounds), one_each("eps", eps, len(functions)), Clock(time_limit)
    count = len(region)
    widths = np.full(count, np.inf) if max_width is None else one_each("max_width", max_width, count)
    traced = _Traced(build_tape(functions, count), np.zeros(1, np.int64), np.zeros(count))
    for point in trial_points(region):
        check_agreement(traced.tape, functions, point)
    found = solve(
        traced,
        _advance,
        region,
        clock,
        eps=accuracy,
        max_width=widths,
        fritz_john=fritz_john,
        max_iterations=max_iterations,
    )
    if len(found.boxes) == 0:
        raise ValueError("there is no point within the bounds at which all criteria are defined")
    for point in found.points[:: len(found.points) // _CHECKED_POINTS + 1]:
        check_agreement(traced.tape, functions, point)
    return found


class _Traced(NamedTuple):
    """The functions on a tape, as `Criteria`."""

    tape: Tape
    regularity: np.ndarray  # (1,): that of the latest box
    point: np.ndarray

    def enclose(self, node: np.ndarray, estimate: Estimate) -> bool:
        load_box(self.tape, node)
        self.regularity[0] = run(self.tape, VALUES)
        for i in range(len(estimate.ranges)):
            estimate.ranges[i, LOW], estimate.ranges[i, HIGH] = value(self.tape, i)
        return self.regularity[0] != UNDEFINED

    def complete(self, node: np.ndarray, estimate: Estimate) -> None:
        tape, slopes, central, unknown = self.tape, estimate.slopes, estimate.central, (-np.inf, np.inf)
        has_slopes = self.regularity[0] >= LIPSCHITZ
        if has_slopes:
            run(tape, GRADIENTS)
        for axis in range(tape.dimensions):
            self.point[axis] = middle(node, axis)
            for i in range(len(slopes)):
                slopes[i, axis, LOW], slopes[i, axis, HIGH] = slope(tape, i, axis) if has_slopes else unknown
        load_point(tape, self.point)
        is_defined = run(tape, VALUES) >= CONTINUOUS
        for i in range(len(central)):
            central[i, LOW], central[i, HIGH] = value(tape, i) if is_defined else unknown


@entry
def _advance(problem: ParetoProblem, search: Search, until: int) -> bool:
    return advance(problem, search, until)
