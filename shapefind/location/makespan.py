"""The ScheLoc makespan problem: place one machine, and order its jobs, so that the last is done soonest.

At a given place, jobs are best taken as they arrive. The makespan is then the largest of
release time + tail, where a job's tail is the processing time of itself and of all that follow it.
"""

import math
from dataclasses import dataclass
from itertools import islice, permutations, product

import numpy as np
from numpy.typing import ArrayLike

from shapefind.engine.boxes import halve
from shapefind.engine.clock import Clock
from shapefind.location.demand import (
    as_returned,
    as_sites,
    bounding_box,
    is_rectilinear,
    merge_equal,
    near_origin,
    per_site,
    rounding,
)
from shapefind.location.distances import box_of, farthest_offsets, lengths, nearest_offsets, slopes
from shapefind.location.solve import gaps, report, run
from shapefind.optimize.mixed import FEW_CHOICES, mixed
from shapefind.optimize.result import Minimum

_TURN = np.array([[1.0, 1.0], [1.0, -1.0]])  # in these coordinates, an l1 distance is the larger offset


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule(Minimum):
    """A `Minimum` whose `fun` is the makespan. `order` holds the jobs' indices, first to last."""

    order: np.ndarray


def scheloc(
    points: ArrayLike,
    *,
    arrival: ArrayLike = 0.0,
    speed: ArrayLike = 1.0,
    processing: ArrayLike,
    norm: str = "l1",
    eps: float | None = None,
    time_limit: float | None = None,
) -> Schedule:
    """Place one machine and order its jobs so that the last job is finished as early as possible.

    Parameters
    ----------
    points : (N, 2) array
        Where each job is stored.
    arrival, speed, processing : (N,) array or float
        When each job can leave its store, how fast it travels to the machine, and how long it takes there.
    norm : {"l1", "l2"}
        Rectilinear or straight-line distance.
    eps : float, optional
        The accuracy of the makespan. By default it is exact under l1, and has nine digits under l2.
    time_limit : float, optional
        Seconds after which the best schedule so far is returned, without a proof.

    Returns
    -------
    Schedule
        The machine's place as `x`, the jobs' `order`, the makespan as `fun`, and what is proven.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> scheloc([(0, 0), (10, 0)], arrival=[1, 0], speed=1, processing=[4, 2]).fun
    9.5
    """
    sites, origin = near_origin(as_sites(points))
    arrival, processing = (
        per_site("arrival", arrival, sites, signed=True),
        per_site("processing", processing, sites),
    )
    speed = per_site("speed", speed, sites, signed=True)
    if speed.min() < 1e-30:
        raise ValueError(f"speed must be above 0, not {speed.min():g}")
    rectilinear, clock, start = is_rectilinear(norm), Clock(time_limit), arrival.min()
    # Measured from the slowest job, turning the coordinates costs each travel time only a share of itself.
    centre = sites[:, speed.argmin()]
    placed = _TURN @ (sites - centre[:, None]) if rectilinear else sites - centre[:, None]
    jobs, durations = merge_equal(np.vstack([placed, arrival - start, 1 / speed]), processing)
    problem = _Makespan(jobs[:2], jobs[2], jobs[3], durations, rectilinear)
    search = run(mixed(problem, 2), bounding_box(placed), clock, **gaps(eps, rectilinear, problem.rounding))
    point = centre + (_TURN @ search.point / 2 if rectilinear else search.point)
    point = as_returned(np.clip(point, *bounding_box(sites).T), origin)  # clipping nears every store
    releases = arrival + lengths(point[:, None] - sites, rectilinear) / speed
    order = np.argsort(releases, kind="stable")
    fun = (releases[order] + _tails(processing[order])).max()
    return report(Schedule, search, clock, x=point + origin, fun=fun, eps=eps, shift=start, order=order)


@dataclass
class _Makespan:
    """A `MixedProblem` whose choice is the order of the jobs. Under l1 its coordinates are turned."""

    sites: np.ndarray
    arrival: np.ndarray
    slowness: np.ndarray
    processing: np.ndarray
    rectilinear: bool

    def __post_init__(self) -> None:
        self.rounding = rounding(len(self.arrival))
        self.box = bounding_box(self.sites)
        self.order = np.arange(len(self.arrival))
        self.counted = self.order  # the places in the order that can decide the makespan
        # In the latest box: the jobs by their earliest release, and the runs of them that can change places.
        self.earliest_first = self.order
        self.runs: list[range] = []

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        """Halve the longer side, unless the other alone holds the bound down, as across a flat valley."""
        box = box_of(parent)
        longer = int(np.ptp(box, axis=1).argmax())
        flattened = box.copy()
        flattened[1 - longer] = box[1 - longer].mean()
        lower, raised = (self._span(self._releases(nearest_offsets(self.sites, b))) for b in (box, flattened))
        value = self._span(self._releases(box.mean(axis=1, keepdims=True) - self.sites))
        axis = 1 - longer if raised - lower > 0.75 * (value - lower) else longer
        return halve(parent, children, 1 << axis) or halve(parent, children, 1 << (1 - axis))

    def relax(self, node: np.ndarray) -> float:
        """No schedule is shorter than the best one for the earliest releases that the box allows."""
        self.box = box_of(node).copy()
        earliest = self._releases(nearest_offsets(self.sites, self.box))
        order = self.earliest_first = np.argsort(earliest)
        earliest, latest = earliest[order], self._releases(farthest_offsets(self.sites, self.box))[order]
        tails = _tails(self.processing[order])
        lower = (earliest + tails).max()
        self._find_runs(earliest, latest, tails, lower)
        # Anywhere in the box, a job is followed by those that cannot be released before it.
        followers = np.maximum(np.searchsorted(earliest, latest), np.arange(len(order)) + 1)
        sure_tails = self.processing[order] + np.append(tails, 0.0)[followers]
        planar = (
            self._tangent_bound(order, sure_tails, followers) - 2 * self.rounding * (latest + tails).max()
        )
        return max(lower * (1 - 2 * self.rounding), planar)

    def count_choices(self) -> int:
        """Under l2 even one order has no exact solution, so the bound alone does the work."""
        if not self.rectilinear or len(self.runs) > FEW_CHOICES:
            return FEW_CHOICES + 1
        return math.prod(math.factorial(min(len(places), FEW_CHOICES)) for places in self.runs)

    def choose(self, number: int) -> None:
        self.order = self.earliest_first.copy()
        arrangements = product(*(permutations(places) for places in self.runs))
        for places, arranged in zip(self.runs, next(islice(arrangements, number, None)), strict=True):
            self.order[places] = self.earliest_first[list(arranged)]
        self.counted = np.concatenate(self.runs)

    def choose_best(self, point: np.ndarray) -> float:
        releases = self._releases(point[:, None] - self.sites)
        self.order, self.counted = np.argsort(releases), np.arange(len(releases))
        return float((releases[self.order] + _tails(self.processing[self.order])).max())

    def solve_choice(self, point: np.ndarray) -> float:
        """A weighted centre problem with addends, in the latest box. Under l1 each axis is one alone."""
        if not self.rectilinear:
            return -np.inf
        jobs = self.order[self.counted]
        addends = self.arrival[jobs] + _tails(self.processing[self.order])[self.counted]
        lower = -np.inf
        for axis in range(2):
            point[axis], value = _centre(self.sites[axis, jobs], self.slowness[jobs], addends, self.box[axis])
            lower = max(lower, value)
        return lower * (1 - 4 * self.rounding)

    def _releases(self, offsets: np.ndarray) -> np.ndarray:
        distances = np.abs(offsets).max(axis=0) if self.rectilinear else lengths(offsets, False)
        return self.arrival + self.slowness * distances

    def _span(self, releases: np.ndarray) -> float:
        order = np.argsort(releases)
        return float((releases[order] + _tails(self.processing[order])).max())

    def _find_runs(self, earliest: np.ndarray, latest: np.ndarray, tails: np.ndarray, lower: float) -> None:
        """Cut the jobs into runs whose releases overlap, and keep those that can end above `lower`."""
        reach = np.maximum.accumulate(latest)
        starts = np.flatnonzero(np.append(True, earliest[1:] >= reach[:-1]))
        stops = np.append(starts[1:], len(earliest))
        matter = reach[stops - 1] + tails[starts] >= lower
        self.runs = [range(*ends) for ends in zip(starts[matter], stops[matter], strict=True)]

    def _tangent_bound(self, jobs: np.ndarray, tails: np.ndarray, followers: np.ndarray) -> float:
        """The makespan is above any mean of two jobs' tangent planes. Try the highest with each other one."""
        offsets = self.box.mean(axis=1, keepdims=True) - self.sites
        heights = self._releases(offsets)[jobs] + tails
        if self.rectilinear:
            tilts = np.sign(offsets) * (np.abs(offsets).argmax(axis=0) == np.arange(2)[:, None])
        else:
            tilts = slopes(offsets, False)
        rises = (tilts * self.slowness * np.ptp(self.box, axis=1, keepdims=True) / 2)[:, jobs]
        top = heights.argmax()
        changes = rises - rises[:, top, None]
        # The best mean is one that is level along an axis.
        shares = np.clip(-rises[:, top, None] / np.where(changes == 0, np.inf, changes), 0, 1)
        drops = np.abs(rises[:, top, None, None] + shares * changes[:, None]).sum(axis=0)
        # Of two jobs that can come in either order, the first also has the second in its tail.
        places, processing = np.arange(len(jobs)), self.processing[jobs]
        can_swap = (places < followers[top]) & (top < followers) & (places != top)
        waits = can_swap * np.minimum((1 - shares) * processing, shares * processing[top])
        return float((heights[top] + shares * (heights - heights[top]) - drops + waits).max())


def _tails(processing: np.ndarray) -> np.ndarray:
    return np.cumsum(processing[::-1])[::-1]


def _centre(
    places: np.ndarray, rates: np.ndarray, addends: np.ndarray, span: np.ndarray
) -> tuple[float, float]:
    """Where in `span` the largest of addend + rate |t - place| is least, and a lower bound on that value.

    Each step goes to where the highest rising and the highest falling line cross, which is ever higher.
    """
    spot, lower = float(span.mean()), -np.inf
    while True:
        rising = (addends + rates * (spot - places)).argmax()
        falling = (addends + rates * (places - spot)).argmax()
        apart = addends[falling] - addends[rising] + rates[falling] * (places[falling] - places[rising])
        crossing = float(np.clip(places[rising] + apart / (rates[rising] + rates[falling]), *span))
        value = max(
            addends[rising] + rates[rising] * (crossing - places[rising]),
            addends[falling] + rates[falling] * (places[falling] - crossing),
        )
        if value <= lower:
            return spot, lower
        spot, lower = crossing, value
