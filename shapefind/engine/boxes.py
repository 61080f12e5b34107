"""Reading and splitting the box of a node."""

import numpy as np

from shapefind.compiled.decorators import strict_inline
from shapefind.engine.frontier import BOX, copy_row


@strict_inline
def low(node: np.ndarray, axis: int) -> float:
    return node[BOX + 2 * axis]


@strict_inline
def high(node: np.ndarray, axis: int) -> float:
    return node[BOX + 2 * axis + 1]


@strict_inline
def middle(node: np.ndarray, axis: int) -> float:
    return 0.5 * node[BOX + 2 * axis] + 0.5 * node[BOX + 2 * axis + 1]


@strict_inline
def half_width(node: np.ndarray, axis: int) -> float:
    return 0.5 * node[BOX + 2 * axis + 1] - 0.5 * node[BOX + 2 * axis]


@strict_inline
def set_range(node: np.ndarray, axis: int, start: float, stop: float) -> None:
    node[BOX + 2 * axis], node[BOX + 2 * axis + 1] = start, stop


@strict_inline
def halve(parent: np.ndarray, children: np.ndarray, axes: int) -> int:
    """Halve the box along each axis whose bit is set in `axes`, and return the number of children.

    An axis too narrow to halve is passed over; 0 means that all of them were.
    """
    copy_row(parent, children[0])
    count, axis = 1, 0
    while axes >> axis:
        cut = middle(parent, axis)
        if (axes >> axis) & 1 and low(parent, axis) < cut < high(parent, axis):
            for i in range(count):
                copy_row(children[i], children[count + i])
                children[i, BOX + 2 * axis + 1] = cut
                children[count + i, BOX + 2 * axis] = cut
            count *= 2
        axis += 1
    return count if count > 1 else 0
