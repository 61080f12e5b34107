"""Taking the best segment, removing its points, and going on until none beats the threshold.

Groups that share no points cannot affect each other, so each cluster of groups is worked off alone, on any
thread. Within one, regions wait in a heap under a bound on their score. Removing points only lowers scores,
so the bounds stay valid, and a region is searched only when it comes to the top. Most are empty by then:
an edge is in the groups of three or four directions, and only one of those holds its line.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, strict_inline
from shapefind.compiled.lanes import WIDTH
from shapefind.compiled.threads import run_together
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BOX, KEY, Search, copy_row, heap_pop, heap_push
from shapefind.engine.search import advance, begin, is_proven, split
from shapefind.lines.cells import EXTRAS, GROUP, INHERITED
from shapefind.lines.groups import MOST, STEEPEST, Groups, clusters_of
from shapefind.lines.objective import Rule
from shapefind.lines.problem import (
    EPS,
    POINT_SIZE,
    Segments,
    gather,
    is_crowded,
    new_worker,
    take,
)

# A row of the heap is a region's node, its best segment, whether it has one, and its cluster.
_POINT = BOX + 4 + EXTRAS
_HAS_POINT, _CLUSTER, _ROW_SIZE = range(_POINT + POINT_SIZE, _POINT + POINT_SIZE + 3)
_STATE = np.dtype([("begun", "i8"), ("waiting", "i8"), ("searching", "?"), ("proven", "?")], align=True)

_SAME_SCORE = 0.01 * EPS  # two sums of the same terms may differ by rounding
_EVERYWHERE = 1e9  # an offset beyond all points; a box shrinks to its points when it is bounded
_FIRST_SLICE = 2_000_000
_WORK_PER_REGION = 50
_WORTH_A_THREAD = 100  # groups


class _Queue(NamedTuple):
    state: np.ndarray  # one record of _STATE
    roots: np.ndarray  # the groups of one thread, cluster by cluster
    heap: np.ndarray
    current: np.ndarray


def take_segments(
    groups: Groups,
    owners: np.ndarray,
    found: np.ndarray,
    marks: np.ndarray,
    rule: Rule,
    least_score: float,
    *,
    clock: Clock,
    threads: int = 1,
    progress: Callable[[float], Any] | None = None,
) -> bool:
    """Take every segment that scores over `least_score`, as `Segments` describes; return whether proven."""
    roots = _roots(groups, clusters_of(groups, len(owners)))
    tasks = max(1, min(threads, len(roots) // _WORTH_A_THREAD))

    def take_share(task: int) -> bool:
        problem, search = new_worker(groups, owners, found, marks, rule, least_score)
        share = roots[roots[:, _CLUSTER] % tasks == task] if tasks > 1 else roots
        queue = _Queue(
            np.zeros(1, _STATE), share, np.empty((len(share) + 64, _ROW_SIZE)), np.empty(_ROW_SIZE)
        )
        queue.state["proven"], settled = True, 0

        def take_some(until: int) -> bool:
            nonlocal queue
            if queue.state["waiting"][0] + WIDTH >= len(queue.heap):
                queue = queue._replace(heap=np.concatenate([queue.heap, np.empty_like(queue.heap)]))
            return _take_best(problem, search, queue, until)

        def report() -> None:
            nonlocal settled
            if progress and task == 0:
                settled = max(settled, int(queue.state["begun"][0] - queue.state["waiting"][0]))
                progress(settled / max(len(share), 1))

        finished = clock.run(take_some, search, first_slice=_FIRST_SLICE, on_slice=report)
        return finished and bool(queue.state["proven"][0])

    return all(run_together(take_share, tasks, on_interrupt=clock.interrupt))


def _roots(groups: Groups, leaders: np.ndarray) -> np.ndarray:
    """A row for each group with all lines through it. Promising clusters come first, for a time limit."""
    most = np.zeros(len(leaders))
    np.maximum.at(most, leaders, groups.frames[:, MOST])
    order = np.lexsort((leaders, -most[leaders]))
    roots = np.zeros((len(order), _ROW_SIZE))
    roots[:, BOX : BOX + 4] = -_EVERYWHERE, _EVERYWHERE, -STEEPEST, STEEPEST
    roots[:, KEY], roots[:, GROUP] = -groups.frames[order, MOST], order
    roots[1:, _CLUSTER] = np.cumsum(leaders[order[1:]] != leaders[order[:-1]])
    return roots


@entry
def _take_best(problem: Segments, search: Search, queue: _Queue, until: int) -> bool:
    """Work until all is done (True), or the work reaches `until`, or the heap may overflow."""
    state, effort, current = queue.state[0], search.state[0], queue.current
    while effort["work"] < until and state["waiting"] + WIDTH < len(queue.heap):
        if state["searching"]:
            # The first step bounds the root alone, after which a crowded one is cut up.
            at_root = effort["at_root"]
            if advance(problem, search, effort["work"] + 1 if at_root else until):
                _file_search(problem, search, queue)
            elif at_root and is_crowded(problem, search.stack[0]):
                _file_cells(problem, search, queue)
            continue
        if state["waiting"] == 0:
            if state["begun"] == len(queue.roots):
                return True
            _open_cluster(queue)
        heap_pop(queue.heap, state["waiting"], current)
        state["waiting"] -= 1
        if current[_HAS_POINT]:
            take(problem, current[_POINT:], -current[KEY] - _SAME_SCORE)
        _visit(problem, search, queue)
    return False


@strict_inline
def _wait(queue: _Queue, row: np.ndarray) -> None:
    heap_push(queue.heap, queue.state[0]["waiting"], row)
    queue.state[0]["waiting"] += 1


@strict_inline
def _open_cluster(queue: _Queue) -> None:
    state, roots = queue.state[0], queue.roots
    cluster = roots[state["begun"], _CLUSTER]
    while state["begun"] < len(roots) and roots[state["begun"], _CLUSTER] == cluster:
        _wait(queue, roots[state["begun"]])
        state["begun"] += 1


@strict_inline
def _visit(problem: Segments, search: Search, queue: _Queue) -> None:
    """Bound the current region on the points that are left. Drop it, let it wait, or begin its search."""
    state, effort, current = queue.state[0], search.state[0], queue.current
    most = gather(problem, current)
    spans = problem.groups.spans
    effort["work"] += _WORK_PER_REGION + (spans[int(current[GROUP]), 1] - spans[int(current[GROUP]), 0]) // 8
    current[KEY], current[_HAS_POINT] = max(current[KEY], -most), 0
    if most <= problem.least_score:
        return
    if state["waiting"] > 0 and queue.heap[0, KEY] < current[KEY]:
        _wait(queue, current)
        return
    begin(search, current[:_POINT])
    state["searching"] = True


@strict_inline
def _file_search(problem: Segments, search: Search, queue: _Queue) -> None:
    """A region waits under the score of its best segment, if it has one."""
    state, effort, current = queue.state[0], search.state[0], queue.current
    state["searching"] = False
    state["proven"] &= is_proven(search)
    if effort["best"] < effort["threshold"]:
        current[KEY], current[_HAS_POINT] = effort["best"], 1
        copy_row(search.point, current[_POINT:])
        _wait(queue, current)


@strict_inline
def _file_cells(problem: Segments, search: Search, queue: _Queue) -> None:
    """Each cell of the root that may hold a segment becomes a region of its own."""
    current = queue.current
    queue.state[0]["searching"], key = False, current[KEY]
    for i in range(split(problem, search.stack[0], search.children)):
        copy_row(search.children[i], current)
        current[KEY] = max(current[INHERITED], key)
        _wait(queue, current)
