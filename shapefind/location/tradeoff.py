"""Running the search for a problem with two criteria."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shapefind.compiled.decorators import entry
from shapefind.engine.boxes import half_width, halve, middle
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search, new_nodes
from shapefind.engine.search import advance
from shapefind.location.criteria import COST, NEARNESS, Criterion, Pair, measure
from shapefind.location.demand import carrying_weight, rounding
from shapefind.location.solve import EUCLIDEAN_ACCURACY, run
from shapefind.optimize.criteria.problem import (
    HIGH,
    LOW,
    MAX_ITERATIONS,
    Estimate,
    ParetoProblem,
    new_estimate,
    one_each,
    solve,
)
from shapefind.optimize.pareto_set import ParetoSet

_SHARE_OF_RANGE = 0.04
_LEAST_SHARE = 1e-6  # of a criterion's value, for when the two hardly conflict
_BOXES_ACROSS = 256


def criterion(kind: int, sites: np.ndarray, weights: np.ndarray, floor: float = 0.0) -> Criterion:
    if kind != NEARNESS:  # the others are sums
        sites, weights = carrying_weight(sites, weights)
    return Criterion(kind, sites, weights, rounding(len(weights)), floor)


def trade_off(
    members: tuple[Criterion, Criterion],
    region: np.ndarray,
    eps: ArrayLike | None,
    max_width: ArrayLike | None,
    fritz_john: bool,
    time_limit: float | None,
) -> ParetoSet:
    """Enclose the Pareto set of the two criteria in `region`."""
    if max_width is None:
        max_width = np.ptp(region, axis=1).max() / _BOXES_ACROSS * (1 + 1e-6) or 1.0
    widths, clock = one_each("max_width", max_width, 2), Clock(time_limit)
    return solve(
        Pair(members),
        _advance_pair,
        region,
        clock,
        eps=_default_eps(members, region, clock) if eps is None else one_each("eps", eps, 2),
        max_width=widths,
        fritz_john=fritz_john,
        max_iterations=MAX_ITERATIONS,
    )


def _default_eps(members: tuple[Criterion, Criterion], region: np.ndarray, clock: Clock) -> np.ndarray:
    """A share of what each criterion loses between its own minimum and that of the other."""
    alone = [_Alone(member, new_estimate(1, 2)) for member in members]
    # A cost can be 0 at its minimum, and then only its size elsewhere says what is negligible.
    negligible = [1e-12 * _range(one, region)[1] if one.criterion.kind == COST else 0.0 for one in alone]
    minima = [
        run(one, region, clock, loop=_advance_alone, eps=tiny, relative=EUCLIDEAN_ACCURACY).point
        for one, tiny in zip(alone, negligible, strict=True)
    ]
    values = np.array([[_range(one, np.column_stack([x, x]))[1] for one in alone] for x in minima])
    least = np.maximum(_LEAST_SHARE * np.abs(values.diagonal()), 1000 * np.array(negligible))
    eps = np.maximum(_SHARE_OF_RANGE * np.ptp(values, axis=0), least)
    return np.where(eps > 0, eps, 1.0)  # any will do for a criterion that is 0 everywhere


class _Alone(NamedTuple):
    """One criterion as a `Problem`."""

    criterion: Criterion
    estimate: Estimate

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return halve(parent, children, 1 if half_width(parent, 0) > half_width(parent, 1) else 2)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        measure(self.criterion, child, self.estimate, 0)
        return self.estimate.ranges[0, LOW]

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        point[0], point[1] = middle(node, 0), middle(node, 1)
        return self.estimate.central[0, HIGH]


def _range(problem: _Alone, box: np.ndarray) -> np.ndarray:
    _measure(problem.criterion, new_nodes(box[None])[0], problem.estimate)
    return problem.estimate.ranges[0].copy()


@entry
def _measure(criterion: Criterion, node: np.ndarray, estimate: Estimate) -> None:
    measure(criterion, node, estimate, 0)


@entry
def _advance_alone(problem: _Alone, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@entry
def _advance_pair(problem: ParetoProblem, search: Search, until: int) -> bool:
    return advance(problem, search, until)
