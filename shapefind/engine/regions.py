"""The state of the removal loop: the regions that wait for their turn, and the shapes that were taken."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel, strict_inline
from shapefind.engine.frontier import KEY, LOWER, Search, copy_row, heap_pop, heap_push
from shapefind.engine.search import is_proven, lower_bound

_COUNTS = np.dtype(
    [("gap", "f8")]
    + [(name, "i8") for name in ("begun", "waiting", "taken", "wanted")]
    + [(name, "?") for name in ("searching", "stopped", "proven")],
    align=True,
)
VALUE, CLUSTER, POINT = range(3)  # the columns of a shape that is taken
NO_POINT = -1
SAME_VALUE = 0.01  # of eps: two sums of the same terms may differ by rounding


class Removal(NamedTuple):
    """Everything that the removal loop needs in order to go on.

    A row of `waiting` is a region's node followed by its best point. KEY holds its bound, and LOWER the
    number of shapes that had been taken when the point was found, or NO_POINT.
    """

    counts: np.ndarray  # one record of _COUNTS
    regions: np.ndarray  # nodes that await their first visit, by cluster and then by KEY
    clusters: np.ndarray  # of the regions
    waiting: np.ndarray  # a heap
    current: np.ndarray
    taken: np.ndarray


def new_removal(search: Search, regions: np.ndarray, clusters: np.ndarray | None, wanted: int) -> Removal:
    """`wanted` is the number of shapes to take: -1 for all, and 0 to search each region and take none."""
    counts, width = np.zeros(1, _COUNTS), len(search.parent) + len(search.point)
    counts["wanted"], counts["proven"] = wanted, True
    return Removal(
        counts,
        np.ascontiguousarray(regions),
        np.zeros(len(regions), np.int64) if clusters is None else clusters.astype(np.int64),
        waiting=np.empty((len(regions) + len(search.children) + 1, width)),
        current=np.zeros(width),
        taken=np.empty((len(regions) + 16, POINT + len(search.point))),
    )


def enlarged(removal: Removal) -> Removal:
    """With twice the room in the table that has run out of it."""
    if removal.counts["taken"][0] == len(removal.taken):
        return removal._replace(taken=np.tile(removal.taken, (2, 1)))
    return removal._replace(waiting=np.tile(removal.waiting, (2, 1)))


@strict_inline
def has_room(search: Search, removal: Removal) -> bool:
    spare = len(removal.waiting) - removal.counts[0]["waiting"]
    return spare > len(search.children) and removal.counts[0]["taken"] < len(removal.taken)


@strict_inline
def _least_waiting(removal: Removal) -> float:
    return removal.waiting[0, KEY] if removal.counts[0]["waiting"] else np.inf


@strict_inline
def _least_new(removal: Removal) -> float:
    """The least bound among the regions of the current cluster that have had no visit."""
    begun, clusters = removal.counts[0]["begun"], removal.clusters
    is_left = 0 < begun < len(removal.regions) and clusters[begun] == clusters[begun - 1]
    return removal.regions[begun, KEY] if is_left else np.inf


@strict_inline
def least_bound(removal: Removal) -> float:
    """Among the other regions of the current one's cluster."""
    return min(_least_new(removal), _least_waiting(removal))


@kernel
def next_region(removal: Removal) -> bool:
    """Make the region with the least bound the current one; False if the work is done."""
    counts = removal.counts[0]
    if counts["begun"] < len(removal.regions) and _least_new(removal) <= _least_waiting(removal):
        copy_row(removal.regions[counts["begun"]], removal.current)
        removal.current[LOWER] = NO_POINT
        counts["begun"] += 1
    elif counts["waiting"] == 0 or counts["taken"] == counts["wanted"]:
        return False
    else:
        heap_pop(removal.waiting, counts["waiting"], removal.current)
        counts["waiting"] -= 1
    return True


@strict_inline
def wait(removal: Removal) -> None:
    heap_push(removal.waiting, removal.counts[0]["waiting"], removal.current)
    removal.counts[0]["waiting"] += 1


@strict_inline
def record(removal: Removal, point: np.ndarray) -> None:
    counts = removal.counts[0]
    row = removal.taken[counts["taken"]]
    row[VALUE] = removal.current[KEY]
    row[CLUSTER] = removal.clusters[counts["begun"] - 1] if counts["begun"] else 0
    copy_row(point, row[POINT:])
    counts["taken"] += 1


@kernel
def file_region(search: Search, removal: Removal) -> None:
    """Record a finished search; a region with a shape below the threshold waits for its turn."""
    state, counts, current = search.state[0], removal.counts[0], removal.current
    counts["searching"] = False
    counts["proven"] &= is_proven(search)
    counts["gap"] = max(counts["gap"], state["best"] - lower_bound(search) + SAME_VALUE * state["eps"])
    if state["best"] < state["threshold"]:
        current[KEY], current[LOWER] = state["best"], counts["taken"]
        copy_row(search.point, current[len(search.parent) :])
        wait(removal)


@kernel
def file_parts(search: Search, removal: Removal, count: int) -> None:
    """If the root was cut into parts, they wait in its place."""
    if count == 0:
        return
    state, current, key = search.state[0], removal.current, removal.current[KEY]
    state["stacked"], state["best"] = 0, state["threshold"]
    file_region(search, removal)
    for i in range(count):
        copy_row(search.children[i], current)
        current[KEY], current[LOWER] = max(current[KEY], key), NO_POINT
        wait(removal)
