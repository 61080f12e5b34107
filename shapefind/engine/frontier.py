"""The state of a search: its open boxes and its incumbent, in arrays of a fixed size.

A node is one row of floats: a header, then (low, high) for each dimension, then whatever else the
problem wants to hand from a box to its children.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel, strict_inline

# The header. START and STOP delimit the node's point list in the problem's own arena; FREE is where
# the arena's unused part begins. KEY orders the queue.
LOWER, START, STOP, FREE, KEY, BOX = range(6)

DEPTH_FIRST, BEST_FIRST, LARGEST_FIRST = range(3)

_STATE = np.dtype(
    [
        ("best", "f8"),  # the incumbent's value, or the threshold while there is none
        ("threshold", "f8"),
        ("eps", "f8"),
        ("relative", "f8"),
        ("unresolved", "f8"),  # the least bound of a box that could be neither split nor discarded
        ("dimensions", "i8"),
        ("selection", "i8"),
        ("stacked", "i8"),
        ("queued", "i8"),
        ("iterations", "i8"),
        ("work", "i8"),  # about one for each point tested: a clock that is the same on every run
        ("at_root", "?"),
    ],
    align=True,
)
_MAX_DEPTH = 128  # halvings of each side; doubles run out of digits long before, except around 0


class Search(NamedTuple):
    """Everything that a search needs in order to go on."""

    state: np.ndarray  # one record of _STATE
    stack: np.ndarray
    queue: np.ndarray  # a binary heap on KEY
    parent: np.ndarray
    children: np.ndarray
    point: np.ndarray  # the incumbent
    trial: np.ndarray


def new_search(
    dimensions: int,
    *,
    eps: float,
    relative: float = 0.0,
    threshold: float = np.inf,
    fanout: int = 2,
    extras: int = 0,
    point_size: int | None = None,
    selection: int = DEPTH_FIRST,
    queue_size: int = 1 << 18,
) -> Search:
    """An empty search for the least value below `threshold`, to within `eps + relative * |value|`.

    `fanout` is the most children that a split makes. Point lists need DEPTH_FIRST. The other rules
    go depth first too while their queue is full, which bounds the memory.
    """
    state = np.zeros(1, _STATE)
    state["best"] = state["threshold"] = threshold
    state["eps"], state["relative"], state["unresolved"] = eps, relative, np.inf
    state["dimensions"], state["selection"] = dimensions, selection
    width = BOX + 2 * dimensions + extras
    point_size = point_size or dimensions
    return Search(
        state,
        stack=np.empty((_MAX_DEPTH * max(fanout, dimensions + 1), width)),
        queue=np.empty((0 if selection == DEPTH_FIRST else queue_size, width)),
        parent=np.zeros(width),
        children=np.zeros((fanout, width)),
        point=np.zeros(point_size),
        trial=np.zeros(point_size),
    )


def new_nodes(boxes: np.ndarray, extras: int = 0) -> np.ndarray:
    """Root nodes for (N, dimensions, 2) boxes, with empty point lists and zeros as extras."""
    count, dimensions, _ = boxes.shape
    nodes = np.zeros((count, BOX + 2 * dimensions + extras))
    nodes[:, LOWER] = -np.inf
    nodes[:, BOX : BOX + 2 * dimensions] = boxes.reshape(count, 2 * dimensions)
    return nodes


@strict_inline
def copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@strict_inline
def push(search: Search, node: np.ndarray) -> None:
    """Add an open box. If there is no room for it, its bound stays on record as unresolved."""
    state = search.state[0]
    if state["queued"] < len(search.queue):
        node[KEY] = node[LOWER] if state["selection"] == BEST_FIRST else -_squared_diameter(search, node)
        heap_push(search.queue, state["queued"], node)
        state["queued"] += 1
    elif state["stacked"] < len(search.stack):
        copy_row(node, search.stack[state["stacked"]])
        state["stacked"] += 1
    else:
        state["unresolved"] = min(state["unresolved"], node[LOWER])


@strict_inline
def pop(search: Search) -> None:
    """Move the next open box to `search.parent`."""
    state = search.state[0]
    if state["stacked"] > 0:
        state["stacked"] -= 1
        copy_row(search.stack[state["stacked"]], search.parent)
    else:
        heap_pop(search.queue, state["queued"], search.parent)
        state["queued"] -= 1


@kernel
def heap_push(heap: np.ndarray, size: int, row: np.ndarray) -> None:
    """Add `row` to the heap in the first `size` rows of `heap`."""
    slot = size
    while slot > 0 and heap[(slot - 1) // 2, KEY] > row[KEY]:
        copy_row(heap[(slot - 1) // 2], heap[slot])
        slot = (slot - 1) // 2
    copy_row(row, heap[slot])


@kernel
def heap_pop(heap: np.ndarray, size: int, row: np.ndarray) -> None:
    """Move the row with the least KEY to `row`, leaving a heap of `size - 1` rows."""
    copy_row(heap[0], row)
    last, slot = size - 1, 0
    while 2 * slot + 1 < last:
        child = 2 * slot + 1
        if child + 1 < last and heap[child + 1, KEY] < heap[child, KEY]:
            child += 1
        if heap[child, KEY] >= heap[last, KEY]:
            break
        copy_row(heap[child], heap[slot])
        slot = child
    copy_row(heap[last], heap[slot])


@kernel
def _squared_diameter(search: Search, node: np.ndarray) -> float:
    total = 0.0
    for i in range(BOX, BOX + 2 * search.state[0]["dimensions"], 2):
        total += (node[i + 1] - node[i]) * (node[i + 1] - node[i])
    return total
