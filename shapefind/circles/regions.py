"""The first bound of the search, on all small boxes of a band at once. The boxes left open make the regions.

Each point adds its stamp to the boxes around it. A box's byte starts short of 255 by what its circles need,
so one that does not reach 255 holds no candidate.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.circles.problem import BAND, LIKELIEST_RADIUS
from shapefind.circles.stamps import RADII, Stamps, direction_of
from shapefind.compiled.byte_lanes import BYTES, add_bytes
from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.engine.frontier import BOX, FREE, KEY, LOWER, START, STOP
from shapefind.scene.pool import NX, NY, Pool, X, Y, rows_between, span_of_row

TILE = 96  # the side of the square of centres whose bytes are in the cache together
BLOCK = 6  # the side of the square whose open boxes make one region
_TURNS = 4  # parts of a tile's list of points, whose stamps are added in turn
_ONES, _TOPS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)


class Tile(NamedTuple):
    """The centres from (left, top) on, in one band."""

    band: int
    left: int
    top: int
    width: int
    height: int


class Tally(NamedTuple):
    """One thread's bytes for a tile and its rim, flat."""

    bytes: np.ndarray
    cells: np.ndarray  # the same, with the eight radii of a centre as one number
    due: np.ndarray  # for each point that reaches the tile: where its stamp goes, and where that begins


def new_tally(pool: Pool, stamps: Stamps) -> Tally:
    cells = np.empty((TILE + 2 * stamps.rows) * (TILE + 2 * stamps.columns), np.uint64)
    return Tally(cells.view(np.uint8), cells, np.empty((pool.points.shape[1], 2), np.int32))


@entry
def open_boxes(
    pool: Pool,
    stamps: Stamps,
    start: np.uint64,
    area: Tile,
    radii: tuple[float, float],
    tally: Tally,
    nodes: np.ndarray,
) -> int:
    """Write a node round each block's open boxes, and return how many. `start` is a centre's first bytes."""
    written = 0
    for top in range(0, area.height, TILE):
        for left in range(0, area.width, TILE):
            width, height = min(TILE, area.width - left), min(TILE, area.height - top)
            tile = Tile(area.band, area.left + left, area.top + top, width, height)
            written += _open_in_tile(pool, stamps, start, tile, tally, nodes[written:])
    for node in nodes[:written]:
        for end in (BOX + 4, BOX + 5):
            node[end] = radii[0] + (radii[1] - radii[0]) * node[end] / RADII
        for column in (LOWER, START, STOP, FREE, KEY, LIKELIEST_RADIUS):
            node[column] = 0
        node[BAND] = area.band
    return written


@inline
def _open_in_tile(
    pool: Pool, stamps: Stamps, start: np.uint64, tile: Tile, tally: Tally, out: np.ndarray
) -> int:
    stride, written = tile.width + 2 * stamps.columns, 0
    for row in range(stamps.rows, stamps.rows + tile.height):
        corner = np.uint64(row * stride + stamps.columns)
        for column in range(np.uint64(tile.width)):
            tally.cells[corner + column] = start
    listed = _list_stamps(pool, stamps, tile, tally.due)
    if not listed:
        return 0
    _add_stamps(stamps, RADII * stride, tally, listed)
    for top in range(0, tile.height, BLOCK):
        first, height = (stamps.rows + top) * stride + stamps.columns, min(BLOCK, tile.height - top)
        if _open_radii(tally.cells, first, stride, tile.width, height):
            for left in range(0, tile.width, BLOCK):
                width = min(BLOCK, tile.width - left)
                radii = _open_radii(tally.cells, first + left, stride, width, height)
                if radii:
                    hull = out[written, BOX:]
                    _write_hull(tally.cells, first + left, stride, width, height, radii, hull)
                    for side in range(2):
                        hull[side] += tile.left + left
                        hull[2 + side] += tile.top + top
                    written += 1
    return written


@inline
def _list_stamps(pool: Pool, stamps: Stamps, tile: Tile, due: np.ndarray) -> int:
    points, corners, listed = pool.points, stamps.corners, np.uint64(0)
    stride, length = RADII * (tile.width + 2 * stamps.columns), RADII * stamps.columns
    left, right = tile.left - stamps.reach, tile.left + tile.width + stamps.reach
    first_row, last_row = rows_between(
        pool, tile.band, tile.top - stamps.reach, tile.top + tile.height + stamps.reach
    )
    for cell_row in range(first_row, last_row + 1):
        first, last = span_of_row(pool, tile.band, cell_row, left, right)
        for i in range(np.uint64(first), np.uint64(last)):
            direction = np.uint64(direction_of(points[NX, i], points[NY, i]))
            x, y = math.floor(2 * points[X, i]), math.floor(2 * points[Y, i])
            column = (x >> 1) + corners[direction, 0] - tile.left + stamps.columns
            row = (y >> 1) + corners[direction, 1] - tile.top + stamps.rows
            due[listed, 0] = row * stride + RADII * column
            due[listed, 1] = (4 * int(direction) + 2 * (y & 1) + (x & 1)) * stamps.rows * length
            is_in = (column > 0) & (column < tile.width + stamps.columns)
            listed += np.uint64(is_in & (row > 0) & (row < tile.height + stamps.rows))
    return int(listed)


@inline
def _add_stamps(stamps: Stamps, stride: int, tally: Tally, listed: int) -> None:
    """Points far apart take turns: reading bytes that have just been written, but shifted, stalls."""
    length, part = RADII * stamps.columns, (listed + _TURNS - 1) // _TURNS
    for first in range(part):
        for i in range(first, listed, part):
            at, start = np.uint64(tally.due[np.uint64(i), 0]), np.uint64(tally.due[np.uint64(i), 1])
            for _ in range(stamps.rows):
                for offset in range(np.uint64(0), np.uint64(length), np.uint64(BYTES)):
                    add_bytes(tally.bytes, at + offset, stamps.values, start + offset)
                at, start = at + np.uint64(stride), start + np.uint64(length)


@inline
def _open_radii(cells: np.ndarray, first: int, stride: int, width: int, height: int) -> np.uint64:
    """The top bit of each byte that is 255 somewhere in the rectangle. A 254 above one may be set too."""
    flags = np.uint64(0)
    for row in range(height):
        start = np.uint64(first + row * stride)
        for column in range(np.uint64(width)):
            cell = cells[start + column]
            flags |= (~cell - _ONES) & cell
    return flags & _TOPS


@kernel
def _write_hull(
    cells: np.ndarray, first: int, stride: int, width: int, height: int, radii: np.uint64, hull: np.ndarray
) -> None:
    """The first and the one-past-last open column, row and eighth of the radii."""
    for axis in range(3):
        hull[2 * axis], hull[2 * axis + 1] = TILE, 0
    for row in range(height):
        for column in range(width):
            if _open_radii(cells, first + row * stride + column, stride, 1, 1):
                _include(hull, 0, column)
                _include(hull, 1, row)
    for radius in range(RADII):
        if radii >> np.uint64(8 * radius) & np.uint64(255):
            _include(hull, 2, radius)


@inline
def _include(hull: np.ndarray, axis: int, index: int) -> None:
    hull[2 * axis], hull[2 * axis + 1] = min(hull[2 * axis], index), max(hull[2 * axis + 1], index + 1)
