"""The multisource Weber problem: several facilities, and each point is served by the nearest."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import whole
from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search
from shapefind.engine.search import advance
from shapefind.location.demand import (
    as_returned,
    as_sites,
    bounding_box,
    carrying_weight,
    is_rectilinear,
    near_origin,
    per_site,
    rounding,
)
from shapefind.location.distances import lengths
from shapefind.location.grid import shrink_to_grid
from shapefind.location.median import sort_order, to_median
from shapefind.location.solve import gaps, report, run
from shapefind.optimize.mixed import FEW_CHOICES, Mixed, mixed
from shapefind.optimize.result import Minimum

_TOTALS, _SPARE = 0, -1  # rows of `vertices`; `planes` ends on a spare one too
_MOST_FACILITIES = 30  # the axes to split are the bits of one integer
_MOST_FOR_VERTICES = 5  # a box has 4 ** facilities vertices


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation(Minimum):
    """A `Minimum` whose `x` is (facilities, 2). `assignment` holds the row of `x` that serves each point."""

    assignment: np.ndarray


def multisource_weber(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    facilities: int,
    norm: str = "l1",
    eps: float | None = None,
    time_limit: float | None = None,
) -> Allocation:
    """Place several facilities so that the weighted sum of each point's distance to the nearest is least.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights : (N,) array, optional
        At least 0, and 1 by default.
    facilities : int
        How many to place. The proof costs far more with each one: above four, set `time_limit`.
    norm : {"l1", "l2"}
        Rectilinear or straight-line distance.
    eps : float, optional
        The accuracy of the value. By default the answer is exact under l1, and has nine digits under l2.
    time_limit : float, optional
        Seconds after which the best places so far are returned, without a proof.

    Returns
    -------
    Allocation
        The places as the rows of `x`, each point's `assignment`, the sum as `fun`, and what is proven.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> multisource_weber([(0, 0), (9, 9), (1, 0), (9, 7)], facilities=2).assignment
    array([0, 1, 0, 1])
    """
    everyone, origin = near_origin(as_sites(points))
    weights = per_site("weights", weights, everyone)
    facilities = whole("facilities", facilities, 1, _MOST_FACILITIES)
    sites, totals = carrying_weight(everyone, weights)
    rectilinear, clock = is_rectilinear(norm), Clock(time_limit)
    needed = min(facilities, len(totals))
    # With a facility to spare for each site, there is nothing to search.
    box = (
        np.tile(bounding_box(sites), (needed, 1))
        if needed < len(totals)
        else sites.T.reshape(-1, 1)[:, [0, 0]]
    )
    problem = mixed(_new_problem(sites, totals, needed, rectilinear), 2 * needed)
    search = run(problem, box, clock, loop=_advance, **gaps(eps, rectilinear, rounding(len(totals))))
    places = as_returned(np.resize(search.point, (facilities, 2)), origin)
    places = places[np.lexsort(places.T[::-1])]
    distances = np.array([lengths(place[:, None] - everyone, rectilinear) for place in places])
    fun, assignment = weights @ distances.min(axis=0), distances.argmin(axis=0)
    return report(Allocation, search, clock, x=places + origin, fun=fun, eps=eps, assignment=assignment)


class _Multisource(NamedTuple):
    """A `MixedProblem` whose choice is a facility for each site. Facility i has the axes 2i and 2i + 1."""

    sites: np.ndarray
    weights: np.ndarray
    order: np.ndarray
    rectilinear: bool
    rounding: float
    least: np.ndarray  # (facilities, N): the least distance from each facility's box
    ceiling: np.ndarray  # (N,): some facility is always this near; one whose least is above it cannot serve
    planes: np.ndarray  # (facilities + 1, 4): sums of tangents at each facility's corners, and a spare row
    vertices: np.ndarray  # (2, 4 ** facilities): the same at the whole box's vertices, and a spare row
    server: np.ndarray  # (N,): the current choice
    costs: np.ndarray  # (N,) at the latest point
    share: np.ndarray  # (N,): the weights that one facility serves

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        widest = 0
        for axis in range(2 * len(self.least)):
            if half_width(parent, axis) > half_width(parent, widest):
                widest = axis
        return halve(parent, children, 1 << widest)

    def relax(self, node: np.ndarray) -> float:
        if not _narrow(self, node):
            return np.inf
        nearest, size = _measure(self, node)
        return max(nearest * (1 - 2 * self.rounding), _concave_bound(self, node) - 2 * self.rounding * size)

    def count_choices(self) -> int:
        count = 1
        for k in range(len(self.weights)):
            count *= _count_servers(self, k)
            if count > FEW_CHOICES:
                break
        return count

    def choose(self, number: int) -> None:
        for k in range(len(self.weights)):
            number, skip = divmod(number, _count_servers(self, k))
            for facility in range(len(self.least)):
                if self.least[facility, k] <= self.ceiling[k]:
                    if skip == 0:
                        self.server[k] = facility
                    skip -= 1

    def choose_best(self, point: np.ndarray) -> float:
        total = 0.0
        for k in range(len(self.weights)):
            nearest = np.inf
            for facility in range(len(self.least)):
                dx, dy = point[2 * facility] - self.sites[0, k], point[2 * facility + 1] - self.sites[1, k]
                distance = _length(dx, dy, self.rectilinear)
                if distance < nearest:
                    nearest, self.server[k] = distance, facility
            self.costs[k] = self.weights[k] * nearest
            total += self.costs[k]
        return total

    def solve_choice(self, point: np.ndarray) -> float:
        total = 0.0
        for facility in range(len(self.least)):
            idle, dearest = True, 0
            for k in range(len(self.weights)):
                self.share[k] = self.weights[k] if self.server[k] == facility else 0.0
                idle &= self.server[k] != facility
                dearest = k if self.costs[k] > self.costs[dearest] else dearest
            if idle:  # it can stand anywhere, so let it go where it is likely to help
                self.share[dearest], self.costs[dearest] = 1.0, 0.0
            total += to_median(self.sites, self.order, self.share, point[2 * facility : 2 * facility + 2])
        return total * (1 - 4 * self.rounding)


def _new_problem(sites: np.ndarray, weights: np.ndarray, facilities: int, rectilinear: bool) -> _Multisource:
    count = len(weights)
    return _Multisource(
        sites,
        weights,
        sort_order(sites, rectilinear),
        rectilinear,
        rounding(count),
        least=np.zeros((facilities, count)),
        ceiling=np.zeros(count),
        planes=np.zeros((facilities + 1, 4)),
        vertices=np.zeros((2, 4**facilities if facilities <= _MOST_FOR_VERTICES else 1)),
        server=np.zeros(count, np.int64),
        costs=np.zeros(count),
        share=np.zeros(count),
    )


@entry
def _advance(problem: Mixed, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@kernel
def _narrow(problem: _Multisource, node: np.ndarray) -> bool:
    """Keep to facilities that are numbered from left to right, and under l1 to the grid. False if none is."""
    axes = 2 * len(problem.least)
    for axis in range(2, axes, 2):
        set_range(node, axis, max(low(node, axis), low(node, axis - 2)), high(node, axis))
    for axis in range(axes - 4, -1, -2):
        set_range(node, axis, low(node, axis), min(high(node, axis), high(node, axis + 2)))
    for axis in range(axes):
        if low(node, axis) > high(node, axis):
            return False
        if problem.rectilinear and not shrink_to_grid(
            node, axis, problem.sites[axis % 2], problem.order[axis % 2]
        ):
            return False
    return True


@kernel
def _measure(problem: _Multisource, node: np.ndarray) -> tuple[float, float]:
    """Fill `least` and `ceiling`, and return the least and the most that the objective can be."""
    sites, least, ceiling = problem.sites, problem.least, problem.ceiling
    for facility in range(len(least)):
        left, right = low(node, 2 * facility), high(node, 2 * facility)
        bottom, top = low(node, 2 * facility + 1), high(node, 2 * facility + 1)
        for k in range(len(ceiling)):
            x, y = sites[0, k], sites[1, k]
            dx, dy = max(max(left - x, x - right), 0.0), max(max(bottom - y, y - top), 0.0)
            least[facility, k] = _length(dx, dy, problem.rectilinear)
            most = _length(max(right - x, x - left), max(top - y, y - bottom), problem.rectilinear)
            ceiling[k] = min(ceiling[k], most) if facility else most
    lower = upper = 0.0
    for k in range(len(ceiling)):
        nearest = ceiling[k]
        for facility in range(len(least)):
            nearest = min(nearest, least[facility, k])
        lower += problem.weights[k] * nearest
        upper += problem.weights[k] * ceiling[k]
    return lower, upper


@kernel
def _concave_bound(problem: _Multisource, node: np.ndarray) -> float:
    """A distance is at least its tangent, and with those the objective is concave: least on a vertex.

    A site with one possible server adds to that facility's plane; only the others need every vertex.
    """
    planes, totals, facilities = problem.planes, problem.vertices[_TOTALS], len(problem.least)
    for facility in range(facilities):
        for corner in range(4):
            planes[facility, corner] = 0.0
    for vertex in range(len(totals)):
        totals[vertex] = 0.0
    for k in range(len(problem.weights)):
        server = 0
        for facility in range(facilities):
            server = facility if problem.least[facility, k] < problem.least[server, k] else server
        if _count_servers(problem, k) == 1:
            _add_tangent(problem, node, server, k, planes[server])
        elif len(totals) > 1:
            _add_contested(problem, node, k)
        else:
            totals[0] += problem.weights[k] * problem.least[server, k]
    lower = np.inf
    for vertex in range(len(totals)):
        total = totals[vertex]
        for facility in range(facilities):
            plane = planes[facility]
            lowest = min(min(plane[0], plane[1]), min(plane[2], plane[3]))
            total += plane[(vertex >> 2 * facility) & 3] if len(totals) > 1 else lowest
        lower = min(lower, total)
    return lower


@kernel
def _add_contested(problem: _Multisource, node: np.ndarray, k: int) -> None:
    """Add the least of the site's tangents at each vertex. Each facility multiplies the vertices by four."""
    tangent, lowest = problem.planes[_SPARE], problem.vertices[_SPARE]
    lowest[0], known = np.inf, 1
    for facility in range(len(problem.least)):
        for corner in range(4):
            tangent[corner] = 0.0 if problem.least[facility, k] <= problem.ceiling[k] else np.inf
        _add_tangent(problem, node, facility, k, tangent)
        for corner in range(3, -1, -1):
            for vertex in range(known):
                lowest[corner * known + vertex] = min(lowest[vertex], tangent[corner])
        known *= 4
    for vertex in range(known):
        problem.vertices[_TOTALS, vertex] += lowest[vertex]


@kernel
def _add_tangent(problem: _Multisource, node: np.ndarray, facility: int, k: int, plane: np.ndarray) -> None:
    """Add the weighted distance's tangent at the middle of the facility's box, taken at its four corners."""
    x, y, weight = problem.sites[0, k], problem.sites[1, k], problem.weights[k]
    dx, dy = middle(node, 2 * facility) - x, middle(node, 2 * facility + 1) - y
    if problem.rectilinear:
        slope_x, slope_y = weight * np.sign(dx), weight * np.sign(dy)
    else:
        scale = weight / max(math.sqrt(dx * dx + dy * dy), 1e-150)
        slope_x, slope_y = scale * dx, scale * dy
    left, right = slope_x * (low(node, 2 * facility) - x), slope_x * (high(node, 2 * facility) - x)
    bottom, top = slope_y * (low(node, 2 * facility + 1) - y), slope_y * (high(node, 2 * facility + 1) - y)
    plane[0] += left + bottom
    plane[1] += left + top
    plane[2] += right + bottom
    plane[3] += right + top


@kernel
def _count_servers(problem: _Multisource, k: int) -> int:
    count = 0
    for facility in range(len(problem.least)):
        count += problem.least[facility, k] <= problem.ceiling[k]
    return count


@kernel
def _length(dx: float, dy: float, rectilinear: bool) -> float:
    return abs(dx) + abs(dy) if rectilinear else math.sqrt(dx * dx + dy * dy)
