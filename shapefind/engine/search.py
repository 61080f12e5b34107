"""The branch-and-bound loop. Every problem in this project is solved by `advance`.

A problem is an object with the three methods of `Problem`. If it is a named tuple whose methods numba can
compile, a one-line `entry` that calls `advance` compiles the loop for it. Any other object runs
through the same code, interpreted.
"""

from typing import Protocol

import numpy as np

from shapefind.compiled.decorators import kernel, step, strict_inline
from shapefind.engine.frontier import FREE, LOWER, START, STOP, Search, copy_row, pop, push

_WORK_PER_BOX = 50
_INSIDE_GAP = 0.98  # prune a little short of the gap, so that rounding cannot overstep it


class Problem(Protocol):
    """What a problem supplies."""

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        """Write nodes that cover `parent` to `children`, and return how many: 0 if it cannot be split."""

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        """Return a value that the objective does not go below in the child's box; infinity discards it.

        The box may be shrunk by parts where the objective is at least `cutoff`. The child arrives with its
        parent's point list; a shorter one may be written from child[FREE] on, and named in START and STOP.
        """

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        """Write a feasible point, best from near the box, and return its value; or return infinity."""


@step
def split(problem: Problem, parent: np.ndarray, children: np.ndarray) -> int:
    return problem.split(parent, children)


@step
def bound(problem: Problem, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
    return problem.bound(parent, child, cutoff)


@step
def polish(problem: Problem, node: np.ndarray, point: np.ndarray, best: float) -> float:
    return problem.polish(node, point, best)


@kernel
def begin(search: Search, root: np.ndarray) -> None:
    """Start over from the node `root`, with no incumbent."""
    state = search.state[0]
    state["best"], state["unresolved"] = state["threshold"], np.inf
    state["stacked"], state["queued"], state["at_root"] = 1, 0, True
    copy_row(root, search.stack[0])
    search.stack[0, LOWER], search.stack[0, FREE] = -np.inf, root[STOP]


@strict_inline
def offer(search: Search, point: np.ndarray, value: float) -> None:
    """Make `point` the incumbent if it is better."""
    if value < search.state[0]["best"]:
        search.state[0]["best"] = value
        copy_row(point, search.point)


@kernel
def advance(problem: Problem, search: Search, until: int) -> bool:
    """Search until no box is open (True) or the work done reaches `until` (False)."""
    state, parent, children = search.state[0], search.parent, search.children
    while state["stacked"] + state["queued"] > 0:
        if state["work"] >= until:
            return False
        pop(search)
        if _is_settled(search, parent):
            continue
        if state["at_root"]:
            copy_row(parent, children[0])
            count, state["at_root"] = 1, False
        else:
            count = split(problem, parent, children)
            state["iterations"] += 1
        if count == 0:
            state["unresolved"] = min(state["unresolved"], parent[LOWER])
        free = parent[FREE]
        for i in range(count):
            child = children[i]
            child[START], child[STOP], child[FREE] = parent[START], parent[STOP], free
            lower = bound(problem, parent, child, _cutoff(search, state["best"]))
            child[LOWER] = lower if lower > parent[LOWER] else parent[LOWER]  # NaN proves nothing
            state["work"] += _WORK_PER_BOX + int(parent[STOP] - parent[START])
            if child[LOWER] < _cutoff(search, state["best"]):
                free = max(free, child[STOP])
                offer(search, search.trial, polish(problem, child, search.trial, state["best"]))
        _open_children(search, count, free)
    return True


@kernel
def lower_bound(search: Search) -> float:
    """A value that the objective does not go below anywhere in the root box. Valid at any time."""
    state = search.state[0]
    least = min(_cutoff(search, state["best"]), state["unresolved"])
    for i in range(state["stacked"]):
        least = min(least, search.stack[i, LOWER])
    for i in range(state["queued"]):
        least = min(least, search.queue[i, LOWER])
    return least


@kernel
def is_proven(search: Search) -> bool:
    """Whether nothing in the root box beats the incumbent, or else the threshold, by more than the gap."""
    return lower_bound(search) >= _cutoff(search, search.state[0]["best"])


@strict_inline
def _cutoff(search: Search, value: float) -> float:
    """The bound from which a box cannot beat `value` by more than the gap."""
    state = search.state[0]
    if value == np.inf:
        return value
    return value - _INSIDE_GAP * (state["eps"] + state["relative"] * abs(value))


@strict_inline
def _is_settled(search: Search, node: np.ndarray) -> bool:
    return not node[LOWER] < _cutoff(search, search.state[0]["best"])


@strict_inline
def _open_children(search: Search, count: int, free: float) -> None:
    """Push the children that are not settled, the most promising last, so that it is taken first."""
    children = search.children
    for i in range(count):
        if _is_settled(search, children[i]):
            children[i, FREE] = -1
    while True:
        worst = -1
        for i in range(count):
            if children[i, FREE] >= 0 and (worst < 0 or children[i, LOWER] >= children[worst, LOWER]):
                worst = i
        if worst < 0:
            return
        children[worst, FREE] = free
        push(search, children[worst])
        children[worst, FREE] = -1
