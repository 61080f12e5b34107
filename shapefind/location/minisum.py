"""The Weber problem: one facility, at the least weighted sum of distances."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import positive
from shapefind.engine.boxes import halve
from shapefind.engine.clock import Clock
from shapefind.location.demand import (
    as_region,
    as_sites,
    bounding_box,
    carrying_weight,
    is_rectilinear,
    near_origin,
    per_site,
    rounding,
)
from shapefind.location.distances import box_of, corners, farthest_offsets, lengths, tangents_at_corners
from shapefind.location.median import move_to_median, sort_order
from shapefind.location.solve import EUCLIDEAN_ACCURACY, MARGINS, report, run
from shapefind.optimize.result import Minimum, judged


def weber(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    norm: str = "l2",
    bounds: ArrayLike | None = None,
    eps: float | None = None,
    time_limit: float | None = None,
) -> Minimum:
    """Place one facility so that the weighted sum of its distances to the points is least.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights : (N,) array, optional
        1 by default. A point with a negative weight repels.
    norm : {"l2", "l1"}
        Straight-line or rectilinear distance. The answer under l1 is exact.
    bounds : [(x_low, x_high), (y_low, y_high)], optional
        Where the facility may stand; anywhere by default. Needed if repulsion outweighs attraction.
    eps : float, optional
        The accuracy of the value under l2; by default nine digits.
    time_limit : float, optional
        Seconds after which the best point so far is returned, without a proof.

    Returns
    -------
    Minimum
        The place as `x`, the sum as `fun`, and what is proven.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range, or if repulsion outweighs
        attraction and there are no bounds.

    Examples
    --------
    >>> weber([(0, 0), (4, 0), (0, 3)], [5, 1, 1]).x
    array([0., 0.])
    """
    sites = as_sites(points)
    sites, weights = carrying_weight(sites, per_site("weights", weights, sites, signed=True))
    rectilinear, clock = is_rectilinear(norm), Clock(time_limit)
    eps = None if eps is None else positive("eps", eps)
    sites, origin = near_origin(sites)
    limits = None if bounds is None else as_region(bounds)
    region = _region(sites, weights, rectilinear) if limits is None else limits - origin[:, None]
    if rectilinear:
        point = np.array([_best_on_axis(sites[axis], weights, region[axis]) for axis in range(2)])
    else:
        problem = _Weber(sites, weights, region)
        search = run(problem, region, clock, fanout=4, **problem.gaps(eps))
        point = search.point
    x = point + origin if limits is None else np.clip(point + origin, *limits.T)
    distances = lengths((x - origin)[:, None] - sites, rectilinear)
    fun = float(weights @ distances)
    if not rectilinear:
        return report(Minimum, search, clock, x=x, fun=fun, eps=eps)
    lower = fun - MARGINS * rounding(len(weights)) * float(np.abs(weights) @ distances)
    return judged(Minimum, fun, lower, eps=eps, x=x, iterations=0)


def _region(sites: np.ndarray, weights: np.ndarray, rectilinear: bool) -> np.ndarray:
    """A box that holds a minimum over the whole plane."""
    total, noise = math.fsum(weights), rounding(0) * np.abs(weights).sum()
    if weights.min() >= 0 or (rectilinear and total >= -noise):
        return bounding_box(sites)
    if total <= noise:
        raise ValueError(
            f"the weights add up to {0 if total >= -noise else total:g}, so repulsion can drive the "
            "facility away without limit: give bounds"
        )
    # f(x) >= total |x - centre| - sum of |w| |site - centre|, which is above f(centre) beyond this radius.
    centre = np.average(sites, axis=1, weights=np.maximum(weights, 0))
    radius = 2.001 * np.maximum(weights, 0) @ lengths(sites - centre[:, None], False) / (total - noise)
    return np.column_stack([centre - radius, centre + radius])


def _best_on_axis(places: np.ndarray, weights: np.ndarray, span: np.ndarray) -> float:
    """The sum of w |t - place| is linear between places, so it is least on one, or on an end of the span."""
    order = np.argsort(places)
    stops = np.concatenate([span[:1], np.clip(places[order], *span), span[1:]])
    slopes = 2 * np.concatenate([[0.0], np.cumsum(weights[order])]) - weights.sum()
    # Summed from where the slope is gentlest, the rises carry no error from remote places.
    rises, start = slopes * np.diff(stops), int(np.abs(slopes).argmin())
    values = np.concatenate([-np.cumsum(rises[:start][::-1])[::-1], [0.0], np.cumsum(rises[start:])])
    return float(stops[values.argmin()])


@dataclass
class _Weber:
    """The problem under l2, bounded as a difference of convex functions."""

    sites: np.ndarray
    weights: np.ndarray
    region: np.ndarray

    def __post_init__(self) -> None:
        self.candidate = self.region.mean(axis=1)
        self.order = sort_order(self.sites, False)
        self.rounding = rounding(len(self.weights))
        self.floor = -np.inf
        if self.weights.min() >= 0:
            least = move_to_median(self.sites, self.order, self.weights, self.candidate.copy())
            self.floor = least * (1 - 4 * self.rounding)

    def gaps(self, eps: float | None) -> dict[str, Any]:
        """Terms of both signs can cancel, and then the gap follows their sizes instead of their sum."""
        size = 0.0
        if self.weights.min() < 0:
            size = np.abs(self.weights) @ lengths(farthest_offsets(self.sites, self.region), False)
        least = MARGINS * self.rounding
        if eps is not None:
            return {"eps": max(eps, least * size), "relative": least}
        return {"eps": least * size, "relative": max(least, EUCLIDEAN_ACCURACY)}

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return halve(parent, children, 0b11)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        """With tangents in place of the attracting distances, the sum is concave: it is least on a corner."""
        box = box_of(child)
        distances = np.array([lengths(corner[:, None] - self.sites, False) for corner in corners(box)])
        totals = (
            np.where(self.weights > 0, tangents_at_corners(self.sites, box, False), distances) @ self.weights
        )
        self.candidate = corners(box)[totals.argmin()]
        return max(
            totals.min() - 2 * self.rounding * distances.max(axis=0) @ np.abs(self.weights), self.floor
        )

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        point[:] = self.candidate
        value = self._value(point)
        if value < best:
            moved = point.copy()
            move_to_median(self.sites, self.order, self.weights, moved)
            moved = np.clip(moved, *self.region.T)
            if self._value(moved) <= value:
                point[:] = moved
                return self._value(point)
        return value

    def _value(self, point: np.ndarray) -> float:
        return float(self.weights @ lengths(point[:, None] - self.sites, False))
