"""The removal loop: take the best shape, remove its points, and go on until none beats the threshold.

The range is cut into regions, and each is searched for its own best shape, on any number of threads.
Removing points only raises the objective, so a region's old optimum stays a valid bound for it: the
best region's shape is taken if it has kept its value, and otherwise that region alone is searched again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from shapefind._jit import kernel, step
from shapefind._threads import run_together
from shapefind.optimize.clock import Clock
from shapefind.optimize.frontier import BOX, KEY, LOWER, Search, copy_row, heap_pop, heap_push
from shapefind.optimize.search import Problem, advance, begin, is_proven, lower_bound

_LEDGER = np.dtype(
    [
        ("gap", "f8"),
        ("surveyed", "i8"),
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


class Harvest(NamedTuple):
    """The state of the removal loop.

    A row of `waiting` is a region's node followed by its best point. KEY holds that point's value,
    and LOWER the number of shapes that had been taken when it was found.
    """

    ledger: np.ndarray  # one record of _LEDGER
    regions: np.ndarray  # nodes that await their first search
    waiting: np.ndarray  # a heap
    current: np.ndarray
    taken: np.ndarray  # rows like those of `waiting`


@dataclass(frozen=True)
class Outcome:
    """The points taken, best first, with their values."""

    points: np.ndarray
    values: np.ndarray
    proven: bool
    gap: float
    iterations: int
    work: int


@kernel
def reap(problem: RemovalProblem, search: Search, harvest: Harvest, until: int) -> bool:
    """Search the new regions, then take shapes, until all is done (True) or the work reaches `until`."""
    ledger, current = harvest.ledger[0], harvest.current
    root, point = current[: len(search.parent)], current[len(search.parent) :]
    while True:
        if ledger["searching"]:
            if not advance(problem, search, until):
                return False
            _file_region(search, harvest)
        if ledger["surveyed"] < len(harvest.regions):
            copy_row(harvest.regions[ledger["surveyed"]], root)
            ledger["surveyed"] += 1
        elif ledger["waiting"] == 0 or ledger["taken"] == ledger["wanted"]:
            return True
        elif ledger["taken"] == len(harvest.taken):
            return False
        else:
            heap_pop(harvest.waiting, ledger["waiting"], current)
            ledger["waiting"] -= 1
            limit = current[KEY] + _SAME_VALUE * search.state[0]["eps"]
            if current[LOWER] == ledger["taken"] or evaluate(problem, point) <= limit:
                copy_row(current, harvest.taken[ledger["taken"]])
                ledger["taken"] += 1
                if remove(problem, point, ledger["taken"] - 1) == 0:
                    ledger["proven"] = False  # the same shape would come back for ever
                    continue
                if ledger["taken"] == ledger["wanted"]:
                    return True
        gather(problem, root)
        begin(search, root)
        ledger["searching"] = True


@kernel
def _file_region(search: Search, harvest: Harvest) -> None:
    """Record a finished search; a region with a shape below the threshold waits for its turn."""
    state, ledger, current = search.state[0], harvest.ledger[0], harvest.current
    ledger["searching"] = False
    ledger["proven"] &= is_proven(search)
    ledger["gap"] = max(ledger["gap"], state["best"] - lower_bound(search) + _SAME_VALUE * state["eps"])
    if state["best"] >= state["threshold"]:
        return
    if state["keep_hull"] and search.hull[0] <= search.hull[1]:
        copy_row(search.hull, current[BOX:])
    current[KEY], current[LOWER] = state["best"], ledger["taken"]
    copy_row(search.point, current[len(search.parent) :])
    heap_push(harvest.waiting, ledger["waiting"], current)
    ledger["waiting"] += 1


def take_all(
    compiled_reap: Callable[[Any, Search, Harvest, int], bool],
    new_worker: Callable[[], tuple[Any, Search]],
    regions: np.ndarray,
    *,
    clock: Clock,
    threads: int = 1,
    max_count: int | None = None,
    progress: Callable[[float], Any] | None = None,
) -> Outcome:
    """Run the removal loop over `regions`, an array of nodes.

    `compiled_reap` is an entry that calls `reap`. `new_worker` makes a problem and a search for one
    thread; the problems share the points and nothing else. After a stop, the shapes known so far are
    taken, unproven.
    """
    workers = [new_worker() for _ in range(max(1, min(threads, len(regions))))]
    problem, search = workers[0]
    shares = [_new_harvest(search, regions[i :: len(workers)], 0) for i in range(len(workers))]

    def report_survey() -> None:
        if progress:
            progress(0.8 * sum(int(share.ledger["surveyed"][0]) for share in shares) / len(regions))

    def survey(index: int) -> bool:
        worker, share = workers[index], shares[index]
        return clock.run(
            lambda until: compiled_reap(*worker, share, until),
            worker[1],
            first_slice=_FIRST_SLICE,
            on_slice=report_survey if index == 0 else None,
        )

    surveyed = all(run_together(survey, len(workers), on_interrupt=clock.interrupt))
    if not surveyed:
        for (_, unfinished), share in zip(workers, shares, strict=True):
            _keep_incumbent(unfinished, share)
    harvest = _merge(search, shares, -1 if max_count is None else max_count)

    def take_some(until: int) -> bool:
        nonlocal harvest
        if harvest.ledger["taken"][0] == len(harvest.taken):
            harvest = harvest._replace(taken=np.concatenate([harvest.taken, np.empty_like(harvest.taken)]))
        return compiled_reap(problem, search, harvest, until)

    def report_taking() -> None:
        if progress:
            progress(1 - 0.2 * int(harvest.ledger["waiting"][0]) / len(harvest.waiting))

    finished = surveyed and clock.run(take_some, search, first_slice=_FIRST_SLICE, on_slice=report_taking)
    if not finished:
        _take_known_shapes(take_some, search, lambda: harvest)
    ledger = harvest.ledger[0]
    taken = harvest.taken[: ledger["taken"]]
    return Outcome(
        points=taken[:, len(search.parent) :],
        values=taken[:, KEY],
        proven=finished and bool(ledger["proven"]),
        gap=float(ledger["gap"]) if finished else np.inf,
        iterations=sum(int(used.state["iterations"][0]) for _, used in workers),
        work=sum(int(used.state["work"][0]) for _, used in workers),
    )


def _new_harvest(search: Search, regions: np.ndarray, wanted: int, room: int = 0) -> Harvest:
    ledger = np.zeros(1, _LEDGER)
    ledger["wanted"], ledger["proven"] = wanted, True
    width = len(search.parent) + len(search.point)
    waiting = np.empty((len(regions) + room + 1, width))
    taken = np.empty((2 * room + 16, width))
    return Harvest(ledger, np.ascontiguousarray(regions), waiting, np.zeros(width), taken)


def _merge(search: Search, shares: list[Harvest], wanted: int) -> Harvest:
    """One heap of all threads' regions, in an order that does not depend on who searched which."""
    rows = np.concatenate([share.waiting[: share.ledger["waiting"][0]] for share in shares])
    rows = rows[np.lexsort((*rows[:, BOX:].T, rows[:, KEY]))]
    harvest = _new_harvest(search, shares[0].regions[:0], wanted, len(rows))
    harvest.waiting[: len(rows)] = rows
    harvest.ledger["waiting"] = len(rows)
    harvest.ledger["gap"] = max(share.ledger["gap"][0] for share in shares)
    harvest.ledger["proven"] = all(share.ledger["proven"][0] for share in shares)
    return harvest


def _keep_incumbent(search: Search, harvest: Harvest) -> None:
    """End a search that was cut short, keeping what it had found."""
    if harvest.ledger["searching"][0]:
        search.state["stacked"] = search.state["queued"] = 0
        _file_region(search, harvest)


def _take_known_shapes(take_some: Callable[[int], bool], search: Search, now: Callable[[], Harvest]) -> None:
    """After a stop, take each waiting shape that still has its points, and search no more."""
    _keep_incumbent(search, now())
    while not take_some(0):
        now().ledger["searching"] = False
