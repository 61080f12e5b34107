"""The removal loop: take the best shape, remove its points, and go on until none beats the threshold.

The range is cut into regions, and each waits under a bound on its objective: at first a cheap one, later
its own optimum. Removing points only raises the objective, so these stay valid. The region with the least
bound gives up its shape if that has kept its value, and otherwise that region alone is searched.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from shapefind.compiled.decorators import kernel, step
from shapefind.compiled.threads import run_together
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BOX, KEY, LOWER, Search
from shapefind.engine.jobs import Progress
from shapefind.engine.regions import (
    CLUSTER,
    NO_POINT,
    POINT,
    SAME_VALUE,
    VALUE,
    Removal,
    enlarged,
    file_parts,
    file_region,
    has_room,
    least_bound,
    new_removal,
    next_region,
    record,
    wait,
)
from shapefind.engine.search import Problem, advance, begin

_WORK_PER_REGION = 200
_FIRST_SLICE = 4_000_000


class RemovalProblem(Problem, Protocol):
    """A problem whose objective is a sum over points, each of which can only lower it."""

    def gather(self, root: np.ndarray) -> float:
        """Give `root` the list of the points that are left and can count in its box.

        Return a value that the objective does not go below there; minus infinity if none comes cheaply.
        """

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        """Return 0; or, if the bounded `root` holds too many shapes to be searched anew for each, `split` it.

        The parts become regions, each under the bound that it is given as its KEY.
        """

    def evaluate(self, point: np.ndarray) -> float:
        """The objective at `point`, on the points that are left."""

    def remove(self, point: np.ndarray, number: int) -> int:
        """Remove the points of the shape at `point`, and return how many. It may add notes to `point`.

        This is the `number`-th shape that this thread takes, from 0.
        """


@step
def gather(problem: RemovalProblem, root: np.ndarray) -> float:
    return problem.gather(root)


@step
def subdivide(problem: RemovalProblem, root: np.ndarray, parts: np.ndarray) -> int:
    return problem.subdivide(root, parts)


@step
def evaluate(problem: RemovalProblem, point: np.ndarray) -> float:
    return problem.evaluate(point)


@step
def remove(problem: RemovalProblem, point: np.ndarray, number: int) -> int:
    return problem.remove(point, number)


@dataclass(frozen=True)
class Taken:
    """The points taken, with their values: cluster by cluster, and in each the best first."""

    points: np.ndarray
    values: np.ndarray
    proven: bool
    gap: float
    iterations: int
    work: int


@kernel
def take_best(problem: RemovalProblem, search: Search, removal: Removal, until: int) -> bool:
    """Work until all is done (True), or the work reaches `until`, or the state needs more room."""
    state, counts, current = search.state[0], removal.counts[0], removal.current
    root, point = current[: len(search.parent)], current[len(search.parent) :]
    while state["work"] < until and has_room(search, removal):
        if counts["searching"]:
            at_root = state["at_root"]  # the first step bounds the root alone, which may then be cut up
            if advance(problem, search, state["work"] + 1 if at_root else until):
                file_region(search, removal)
            elif at_root:
                file_parts(search, removal, subdivide(problem, search.stack[0], search.children))
            continue
        if not next_region(removal):
            return True
        if current[LOWER] != NO_POINT:
            limit = current[KEY] + SAME_VALUE * state["eps"]
            if current[LOWER] == counts["taken"] or evaluate(problem, point) <= limit:
                removed = remove(problem, point, counts["taken"])
                record(removal, point)
                if removed == 0:
                    counts["proven"] = False  # the same shape would come back for ever
                    continue
                if counts["taken"] == counts["wanted"]:
                    return True
        if counts["stopped"]:
            continue
        current[KEY], current[LOWER] = max(current[KEY], gather(problem, root)), NO_POINT
        state["work"] += _WORK_PER_REGION
        if current[KEY] >= state["threshold"]:
            continue
        if counts["wanted"] != 0 and least_bound(removal) < current[KEY]:
            wait(removal)
        else:
            begin(search, root)
            counts["searching"] = True
    return False


Loop = Callable[[Any, Search, Removal, int], bool]
NewWorker = Callable[[], tuple[Any, Search]]


def take_all(
    compiled_loop: Loop,
    new_worker: NewWorker,
    regions: np.ndarray,
    *,
    clock: Clock,
    threads: int = 1,
    max_count: int | None = None,
    progress: Progress | None = None,
) -> Taken:
    """Run the removal loop over `regions`, an array of nodes. The threads share their first searches.

    `compiled_loop` is an entry that calls `take_best`. `new_worker` makes a problem and a search for one
    thread; the problems share the points and nothing else. After a stop, the shapes known so far are
    taken, unproven.
    """
    count, regions = max(1, min(threads, len(regions))), regions.copy()
    regions[:, KEY] = -np.inf
    shares = [_Share(compiled_loop, *new_worker(), regions[i::count], wanted=0) for i in range(count)]
    first = shares[0]

    def report_searching() -> None:
        if progress:
            progress(0.8 * sum(int(share.counts["begun"]) for share in shares) / len(regions))

    def report_taking() -> None:
        if progress:
            progress(1 - 0.2 * int(first.counts["waiting"]) / len(first.removal.waiting))

    run_together(
        lambda i: shares[i].run(clock, None if i else report_searching), count, on_interrupt=clock.interrupt
    )
    first.adopt(shares, -1 if max_count is None else max_count)
    first.run(clock, report_taking)
    return _outcome(shares)


def take_by_cluster(
    compiled_loop: Loop,
    new_worker: NewWorker,
    regions: np.ndarray,
    clusters: np.ndarray,
    *,
    clock: Clock,
    threads: int = 1,
    progress: Progress | None = None,
) -> Taken:
    """Like `take_all`, for regions that come with a bound as their KEY, and with a cluster's number.

    Clusters must share no points. Each is then worked off alone, on any thread, and a region is searched
    only once its bound is the least. Promising clusters come first, for the sake of a time limit.
    """
    order, ranks = _by_cluster(regions[:, KEY], clusters)
    count = max(1, min(threads, ranks.max(initial=0) + 1))
    dealt = [np.flatnonzero(ranks % count == i) for i in range(count)]
    shares = [_Share(compiled_loop, *new_worker(), regions[order[own]], ranks[own]) for own in dealt]
    settled = 0

    def report() -> None:
        nonlocal settled
        if progress:
            settled = max(
                settled, sum(int(share.counts["begun"] - share.counts["waiting"]) for share in shares)
            )
            progress(settled / max(len(regions), 1))

    run_together(lambda i: shares[i].run(clock, None if i else report), count, on_interrupt=clock.interrupt)
    return _outcome(shares)


def _by_cluster(bounds: np.ndarray, clusters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The regions' order, by their cluster's least bound and then their own; and their clusters' ranks."""
    size, order = len(bounds), np.argsort(bounds)
    first = np.full(clusters.max(initial=0) + 1, size)
    np.minimum.at(first, clusters[order], np.arange(size))
    firsts, places = np.divmod(np.sort(first[clusters[order]] * size + np.arange(size)), max(size, 1))
    return order[places], np.cumsum(np.diff(firsts, prepend=0) > 0)


class _Share:
    """One thread's regions, and all that it needs to work them off."""

    def __init__(
        self,
        loop: Loop,
        problem: Any,
        search: Search,
        regions: np.ndarray,
        clusters: np.ndarray | None = None,
        wanted: int = -1,
    ) -> None:
        self.loop, self.problem, self.search = loop, problem, search
        self.removal = new_removal(search, regions, clusters, wanted)
        self.counts = self.removal.counts[0]

    def run(self, clock: Clock, report: Callable[[], None] | None) -> None:
        """After a stop, search no more, but take each waiting shape that still has its points."""
        search, counts = self.search, self.counts
        if not counts["stopped"] and clock.run(self._work, search, first_slice=_FIRST_SLICE, on_slice=report):
            return
        if counts["searching"]:
            search.state["stacked"] = search.state["queued"] = 0
            file_region(search, self.removal)
        counts["stopped"] = True
        self.removal = self.removal._replace(regions=self.removal.regions[: counts["begun"]])
        while not self._work(np.iinfo(np.int64).max):
            pass

    def adopt(self, shares: list["_Share"], wanted: int) -> None:
        """Take over all waiting regions, in an order that does not depend on who searched which."""
        rows = np.concatenate([share.removal.waiting[: share.counts["waiting"]] for share in shares])
        rows = rows[rows[:, KEY].argsort()]
        if (rows[1:, KEY] == rows[:-1, KEY]).any():
            rows = rows[np.lexsort((*rows[:, BOX:].T, rows[:, KEY]))]
        spare = np.empty((len(self.search.children) + 1, rows.shape[1]))
        self.removal = self.removal._replace(waiting=np.concatenate([rows, spare]))
        self.counts["waiting"], self.counts["wanted"] = len(rows), wanted
        self.counts["stopped"] = any(share.counts["stopped"] for share in shares)

    def _work(self, until: int) -> bool:
        while not self.loop(self.problem, self.search, self.removal, until):
            if has_room(self.search, self.removal):
                return False
            self.removal = enlarged(self.removal)
        return True


def _outcome(shares: list[_Share]) -> Taken:
    rows = np.concatenate([share.removal.taken[: share.counts["taken"]] for share in shares])
    rows = rows[np.argsort(rows[:, CLUSTER], kind="stable")]
    finished = not any(share.counts["stopped"] for share in shares)
    return Taken(
        points=rows[:, POINT:],
        values=rows[:, VALUE],
        proven=finished and all(share.counts["proven"] for share in shares),
        gap=max(float(share.counts["gap"]) for share in shares) if finished else np.inf,
        iterations=sum(int(share.search.state["iterations"][0]) for share in shares),
        work=sum(int(share.search.state["work"][0]) for share in shares),
    )
