"""From the pixels of chains to points between pixels, with their normals and weights."""

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.compiled.lanes import WIDTH, load, spread, sqrt, store, where
from shapefind.edge.field import MAGNITUDE, NORMAL_X, NORMAL_Y

# The rows of the table that is worked on. Its first point is in column 1, so that each has two neighbours.
X, Y, NX, NY, WEIGHT, _RAW_X, _RAW_Y, _FOLLOWS = range(8)
# The rows of what is read at a pixel, and at the one beside it that the point lies towards.
_BEFORE, _HERE, _AFTER, _OWN_X, _OWN_Y, _OTHER_X, _OTHER_Y = range(7)
LEAST_AGREEMENT = 0.75  # the cosine between the normals of neighbours on one edge
_BLOCK = 16 * WIDTH  # points


def new_tables(most: int) -> tuple[np.ndarray, np.ndarray]:
    """The table for up to so many points, and scratch space."""
    return np.empty((_FOLLOWS + 1, most + WIDTH + 2), np.float32), np.ones((_OTHER_Y + 1, _BLOCK), np.float32)


@kernel
def place_points(
    field: np.ndarray,
    stride: int,
    pixels: np.ndarray,
    starts: np.ndarray,
    table: np.ndarray,
    read: np.ndarray,
) -> None:
    """`field` is flat, with each pixel at `y * stride + x`. `starts` ends with the number of `pixels`."""
    count = len(pixels)
    for row in range(len(table)):
        table[row, 0] = 0
        store(table, row, count + 1, spread(0))
    for first in range(0, count, _BLOCK):
        block = pixels[first : first + _BLOCK]
        _read_block(field, stride, block, table, first + 1, read)
        for i in range(0, len(block), WIDTH):
            _place(read, i, table, first + 1 + i)
    for start in starts:
        table[_FOLLOWS, start + 1] = 0
    for i in range(1, count + 1, WIDTH):
        _steady_and_weigh(table, i)


@inline
def _read_block(
    field: np.ndarray, stride: int, pixels: np.ndarray, table: np.ndarray, first: int, read: np.ndarray
) -> None:
    for i in range(np.uint64(len(pixels))):
        at, column = np.uint64(pixels[i]), np.uint64(first) + i
        own_x, own_y = field[NORMAL_X, at], field[NORMAL_Y, at]
        step = np.uint64(1 + (stride - 1) * (abs(own_x) < abs(own_y)))
        before, after = field[MAGNITUDE, at - step], field[MAGNITUDE, at + step]
        beside = at - step + np.uint64(2 * (after > before)) * step
        read[_BEFORE, i], read[_HERE, i], read[_AFTER, i] = before, field[MAGNITUDE, at], after
        read[_OWN_X, i], read[_OWN_Y, i] = own_x, own_y
        read[_OTHER_X, i], read[_OTHER_Y, i] = field[NORMAL_X, beside], field[NORMAL_Y, beside]
        y = int((pixels[i] + 0.5) * (1 / stride))
        table[X, column], table[Y, column] = pixels[i] - y * stride, y


@inline
def _place(read: np.ndarray, i: int, table: np.ndarray, column: int) -> None:
    own_x, own_y, scale = load(read, _OWN_X, i), load(read, _OWN_Y, i), 1 / load(read, _HERE, i)
    # The peak is nearly Gaussian; its fourth root is nearly a parabola, and cheaper than a logarithm.
    before, after = sqrt(sqrt(load(read, _BEFORE, i) * scale)), sqrt(sqrt(load(read, _AFTER, i) * scale))
    shift, is_upright = 0.5 * (after - before) / (2 - before - after + 1e-12), abs(own_x) < abs(own_y)
    store(table, X, column, load(table, X, column) + where(is_upright, 0.5, shift + 0.5))
    store(table, Y, column, load(table, Y, column) + where(is_upright, shift + 0.5, 0.5))
    # On a tight curve the normal turns within a pixel, so it is read where the point is.
    other_x, other_y = load(read, _OTHER_X, i), load(read, _OTHER_Y, i)
    share = where(own_x * other_x + own_y * other_y > LEAST_AGREEMENT, abs(shift), 0)
    store(table, _RAW_X, column, own_x + share * (other_x - own_x))
    store(table, _RAW_Y, column, own_y + share * (other_y - own_y))
    store(table, _FOLLOWS, column, spread(1))


@inline
def _steady_and_weigh(table: np.ndarray, i: int) -> None:
    """Average each normal with its neighbours', which halves its noise and does not turn it on an arc.

    A point stands for half the way to each neighbour, measured along the edge so that jitter adds none.
    """
    own_x, own_y, x, y = load(table, _RAW_X, i), load(table, _RAW_Y, i), load(table, X, i), load(table, Y, i)
    sum_x, sum_y, dx, dy = own_x, own_y, spread(0), spread(0)
    for side in range(2):
        way = 2 * side - 1
        is_linked = load(table, _FOLLOWS, i + side) > 0
        other_x = where(is_linked, load(table, _RAW_X, i + way), own_x)
        other_y = where(is_linked, load(table, _RAW_Y, i + way), own_y)
        sign = where(own_x * other_x + own_y * other_y < 0, -1, 1)
        sum_x, sum_y = sum_x + sign * other_x, sum_y + sign * other_y
        dx += where(is_linked, load(table, X, i + way) - x, 0) * way
        dy += where(is_linked, load(table, Y, i + way) - y, 0) * way
    inverse = 1 / sqrt(sum_x * sum_x + sum_y * sum_y + 1e-30)
    share = where(load(table, _FOLLOWS, i) + load(table, _FOLLOWS, i + 1) > 1, 0.5, 1)
    store(table, NX, i, sum_x * inverse)
    store(table, NY, i, sum_y * inverse)
    store(table, WEIGHT, i, abs(dx * sum_y - dy * sum_x) * inverse * share)
