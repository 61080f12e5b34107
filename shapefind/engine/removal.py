"""The removal loop: take the best shape, remove its points, and go on until none beats the threshold.

The range is cut into regions, and each is searched for its own best shape, on any number of threads.
Removing points only raises the objective, so a region's old optimum stays a valid bound for it: the
best region's shape is taken if it has kept its value, and otherwise that region alone is searched again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from shapefind.compiled.decorators import kernel, step
from shapefind.compiled.threads import run_together
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BOX, KEY, LOWER, Search, copy_row, heap_pop, heap_push
from shapefind.engine.search import Problem, advance, begin, is_proven, lower_bound

_COUNTS = np.dtype(
    [
        ("gap", "f8"),
        ("begun", "i8"),
        ("waiting", "i8"),
        ("taken", "i8"),
        ("wanted", "i8"),
        ("searching", "?"),
        ("proven", "?"),
    ],
    align=True,
)
_SAME_VALUE = 0.01  # of eps: two sums of the same terms may differ by rounding
_FIRST_SLICE = 4_000_000


class RemovalProblem(Problem, Protocol):
    """A problem whose objective is a sum over points, each of which can only lower it."""

    def gather(self, root: np.ndarray) -> None:
        """Give `root` the list of the points that are left and can count in its box."""

    def evaluate(self, point: np.ndarray) -> float:
        """The objective at `point`, on the points that are left."""

    def remove(self, point: np.ndarray, number: int) -> int:
        """Remove the points of the shape at `point`, the `number`-th taken from 0, and return how many."""


@step
def gather(problem: RemovalProblem, root: np.ndarray) -> None:
    problem.gather(root)


@step
def evaluate(problem: RemovalProblem, point: np.ndarray) -> float:
    return problem.evaluate(point)


@step
def remove(problem: RemovalProblem, point: np.ndarray, number: int) -> int:
    return problem.remove(point, number)


class Removal(NamedTuple):
    """The state of the removal loop.

    A row of `waiting` is a region's node followed by its best point. KEY holds that point's value,
    and LOWER the number of shapes that had been taken when it was found.
    """

    counts: np.ndarray  # one record of _COUNTS
    regions: np.ndarray  # nodes that await their first search
    waiting: np.ndarray  # a heap
    current: np.ndarray
    taken: np.ndarray  # rows like those of `waiting`


@dataclass(frozen=True)
class Taken:
    """The points taken, best first, with their values."""

    points: np.ndarray
    values: np.ndarray
    proven: bool
    gap: float
    iterations: int
    work: int


@kernel
def take_best(problem: RemovalProblem, search: Search, removal: Removal, until: int) -> bool:
    """Search the new regions, then take shapes, until all is done (True) or the work reaches `until`."""
    counts, current = removal.counts[0], removal.current
    root, point = current[: len(search.parent)], current[len(search.parent) :]
    while True:
        if counts["searching"]:
            if not advance(problem, search, until):
                return False
            _file_region(search, removal)
        if counts["begun"] < len(removal.regions):
            copy_row(removal.regions[counts["begun"]], root)
            counts["begun"] += 1
        elif counts["waiting"] == 0 or counts["taken"] == counts["wanted"]:
            return True
        elif counts["taken"] == len(removal.taken):
            return False
        else:
            heap_pop(removal.waiting, counts["waiting"], current)
            counts["waiting"] -= 1
            limit = current[KEY] + _SAME_VALUE * search.state[0]["eps"]
            if current[LOWER] == counts["taken"] or evaluate(problem, point) <= limit:
                copy_row(current, removal.taken[counts["taken"]])
                counts["taken"] += 1
                if remove(problem, point, counts["taken"] - 1) == 0:
                    counts["proven"] = False  # the same shape would come back for ever
                    continue
                if counts["taken"] == counts["wanted"]:
                    return True
        gather(problem, root)
        begin(search, root)
        counts["searching"] = True


@kernel
def _file_region(search: Search, removal: Removal) -> None:
    """Record a finished search; a region with a shape below the threshold waits for its turn."""
    state, counts, current = search.state[0], removal.counts[0], removal.current
    counts["searching"] = False
    counts["proven"] &= is_proven(search)
    counts["gap"] = max(counts["gap"], state["best"] - lower_bound(search) + _SAME_VALUE * state["eps"])
    if state["best"] >= state["threshold"]:
        return
    current[KEY], current[LOWER] = state["best"], counts["taken"]
    copy_row(search.point, current[len(search.parent) :])
    heap_push(removal.waiting, counts["waiting"], current)
    counts["waiting"] += 1


def take_all(
    compiled_loop: Callable[[Any, Search, Removal, int], bool],
    new_worker: Callable[[], tuple[Any, Search]],
    regions: np.ndarray,
    *,
    clock: Clock,
    threads: int = 1,
    max_count: int | None = None,
    progress: Callable[[float], Any] | None = None,
) -> Taken:
    """Run the removal loop over `regions`, an array of nodes.

    `compiled_loop` is an entry that calls `take_best`. `new_worker` makes a problem and a search for one
    thread; the problems share the points and nothing else. After a stop, the shapes known so far are
    taken, unproven.
    """
    workers = [new_worker() for _ in range(max(1, min(threads, len(regions))))]
    problem, search = workers[0]
    shares = [_new_removal(search, regions[i :: len(workers)], 0) for i in range(len(workers))]

    def report_searching() -> None:
        if progress:
            progress(0.8 * sum(int(share.counts["begun"][0]) for share in shares) / len(regions))

    def search_share(index: int) -> bool:
        worker, share = workers[index], shares[index]
        return clock.run(
            lambda until: compiled_loop(*worker, share, until),
            worker[1],
            first_slice=_FIRST_SLICE,
            on_slice=report_searching if index == 0 else None,
        )

    all_searched = all(run_together(search_share, len(workers), on_interrupt=clock.interrupt))
    if not all_searched:
        for (_, unfinished), share in zip(workers, shares, strict=True):
            _keep_incumbent(unfinished, share)
    removal = _merge(search, shares, -1 if max_count is None else max_count)

    def take_some(until: int) -> bool:
        nonlocal removal
        if removal.counts["taken"][0] == len(removal.taken):
            removal = removal._replace(taken=np.concatenate([removal.taken, np.empty_like(removal.taken)]))
        return compiled_loop(problem, search, removal, until)

    def report_taking() -> None:
        if progress:
            progress(1 - 0.2 * int(removal.counts["waiting"][0]) / len(removal.waiting))

    finished = all_searched and clock.run(take_some, search, first_slice=_FIRST_SLICE, on_slice=report_taking)
    if not finished:
        _take_known_shapes(take_some, search, lambda: removal)
    counts = removal.counts[0]
    taken = removal.taken[: counts["taken"]]
    return Taken(
        points=taken[:, len(search.parent) :],
        values=taken[:, KEY],
        proven=finished and bool(counts["proven"]),
        gap=float(counts["gap"]) if finished else np.inf,
        iterations=sum(int(used.state["iterations"][0]) for _, used in workers),
        work=sum(int(used.state["work"][0]) for _, used in workers),
    )


def _new_removal(search: Search, regions: np.ndarray, wanted: int, room: int = 0) -> Removal:
    counts = np.zeros(1, _COUNTS)
    counts["wanted"], counts["proven"] = wanted, True
    width = len(search.parent) + len(search.point)
    waiting = np.empty((len(regions) + room + 1, width))
    taken = np.empty((2 * room + 16, width))
    return Removal(counts, np.ascontiguousarray(regions), waiting, np.zeros(width), taken)


def _merge(search: Search, shares: list[Removal], wanted: int) -> Removal:
    """One heap of all threads' regions, in an order that does not depend on who searched which."""
    rows = np.concatenate([share.waiting[: share.counts["waiting"][0]] for share in shares])
    rows = rows[np.lexsort((*rows[:, BOX:].T, rows[:, KEY]))]
    removal = _new_removal(search, shares[0].regions[:0], wanted, len(rows))
    removal.waiting[: len(rows)] = rows
    removal.counts["waiting"] = len(rows)
    removal.counts["gap"] = max(share.counts["gap"][0] for share in shares)
    removal.counts["proven"] = all(share.counts["proven"][0] for share in shares)
    return removal


def _keep_incumbent(search: Search, removal: Removal) -> None:
    """End a search that was cut short, keeping what it had found."""
    if removal.counts["searching"][0]:
        search.state["stacked"] = search.state["queued"] = 0
        _file_region(search, removal)


def _take_known_shapes(take_some: Callable[[int], bool], search: Search, now: Callable[[], Removal]) -> None:
    """After a stop, take each waiting shape that still has its points, and search no more."""
    _keep_incumbent(search, now())
    while not take_some(0):
        now().counts["searching"] = False
