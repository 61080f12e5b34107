"""The truncated Weber problem: one facility, which serves only the k points that cost it least."""

import math
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import whole
from shapefind.engine.boxes import halve
from shapefind.engine.clock import Clock
from shapefind.location.demand import (
    as_returned,
    as_sites,
    bounding_box,
    is_rectilinear,
    near_origin,
    per_site,
    rounding,
)
from shapefind.location.distances import (
    box_of,
    farthest_offsets,
    lengths,
    nearest_offsets,
    tangents_at_corners,
)
from shapefind.location.grid import shrink_to_grid
from shapefind.location.median import move_to_median, sort_order
from shapefind.location.solve import gaps, report, run
from shapefind.optimize.mixed import FEW_CHOICES, mixed
from shapefind.optimize.result import Minimum


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection(Minimum):
    """A `Minimum`, with the indices of the points that the facility serves, ascending, in `served`."""

    served: np.ndarray


def truncated_weber(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    k: int,
    norm: str = "l1",
    eps: float | None = None,
    time_limit: float | None = None,
) -> Selection:
    """Place one facility so that the sum of its `k` least weighted distances is least.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights : (N,) array, optional
        At least 0, and 1 by default.
    k : int
        How many points to serve, from 1 to N.
    norm : {"l1", "l2"}
        Rectilinear or straight-line distance.
    eps : float, optional
        The accuracy of the value. By default the answer is exact under l1, and has nine digits under l2.
    time_limit : float, optional
        Seconds after which the best point so far is returned, without a proof.

    Returns
    -------
    Selection
        The place as `x`, the points `served`, the sum as `fun`, and what is proven.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> truncated_weber([(0, 0), (9, 9), (1, 0), (0, 2)], k=3).served
    array([0, 2, 3])
    """
    sites, origin = near_origin(as_sites(points))
    weights = per_site("weights", weights, sites)
    problem = _Truncated(sites, weights, whole("k", k, 1, len(weights)), is_rectilinear(norm))
    clock, accuracy = Clock(time_limit), gaps(eps, problem.rectilinear, problem.rounding)
    search = run(mixed(problem, 2), bounding_box(sites), clock, fanout=4, **accuracy)
    costs = problem.costs(as_returned(search.point, origin))
    served = np.sort(np.argsort(costs, kind="stable")[:k])
    return report(
        Selection, search, clock, x=search.point + origin, fun=costs[served].sum(), eps=eps, served=served
    )


@dataclass
class _Truncated:
    """A `MixedProblem` whose choice is the set of sites that are served."""

    sites: np.ndarray
    weights: np.ndarray
    k: int
    rectilinear: bool

    def __post_init__(self) -> None:
        self.order = sort_order(self.sites, self.rectilinear)
        self.rounding = rounding(len(self.weights))
        # In the latest box, the `sure` sites are served everywhere, the `contested` ones perhaps somewhere.
        self.sure = self.contested = self.served = np.arange(0)

    def costs(self, point: np.ndarray) -> np.ndarray:
        return self.weights * lengths(point[:, None] - self.sites, self.rectilinear)

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return halve(parent, children, 0b11)

    def relax(self, node: np.ndarray) -> float:
        """The sum of the k least tangent planes is concave, so it is least on a corner."""
        if self.rectilinear and not all(
            shrink_to_grid(node, i, self.sites[i], self.order[i]) for i in (0, 1)
        ):
            return np.inf
        box, k = box_of(node), self.k
        least = self.weights * lengths(nearest_offsets(self.sites, box), self.rectilinear)
        most = self.weights * lengths(farthest_offsets(self.sites, box), self.rectilinear)
        ceilings = np.partition(most, k - 1)[:k]
        near = np.flatnonzero(least <= ceilings[-1])
        floors = np.partition(least[near], min(k, len(near) - 1))
        sure = most[near] < (floors[k] if len(near) > k else np.inf)
        self.sure, self.contested = near[sure], near[~sure]
        planes = self.weights[near] * tangents_at_corners(
            self.sites.take(near, axis=1), box, self.rectilinear
        )
        concave = np.partition(planes, k - 1, axis=1)[:, :k].sum(axis=1).min()
        margin = 2 * self.rounding * ceilings.sum()
        return max(concave - margin, floors[:k].sum() * (1 - 2 * self.rounding))

    def count_choices(self) -> int:
        contested, places = len(self.contested), self.k - len(self.sure)
        if 0 < places < contested and contested > FEW_CHOICES:
            return contested  # there are at least as many, and the true count can have thousands of digits
        return math.comb(contested, places)

    def choose(self, number: int) -> None:
        picked = next(islice(combinations(self.contested, self.k - len(self.sure)), number, None))
        self.served = np.concatenate([self.sure, np.array(picked, int)])

    def choose_best(self, point: np.ndarray) -> float:
        costs = self.costs(point)
        self.served = np.argpartition(costs, self.k - 1)[: self.k]
        return float(costs[self.served].sum())

    def solve_choice(self, point: np.ndarray) -> float:
        weights = np.zeros_like(self.weights)
        weights[self.served] = self.weights[self.served]
        return move_to_median(self.sites, self.order, weights, point) * (1 - 4 * self.rounding)
