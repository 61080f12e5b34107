"""The oriented edge points of all pyramid levels, sorted into square cells so that a ring is quick to read.

A point is removed by setting its weight to 0. Lists of points are float32 tables with the pool's rows;
they are read sixteen columns at a time, so sixteen weightless columns follow each.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, count, load, pack, ramp, spread, store

X, Y, NX, NY, WEIGHT = range(5)

_CELL = 16
_FIRST_CELL, _COLUMNS, _ROWS = range(3)


class Pool(NamedTuple):
    points: np.ndarray
    starts: np.ndarray  # where each cell's points begin; the cells of a level go row by row
    grids: np.ndarray  # for each level: its first cell, its columns and its rows


class Ring(NamedTuple):
    """The part of one level between two circles around (x, y)."""

    level: int
    x: float
    y: float
    inner: float
    outer: float


def new_pool(levels: Mapping[int, np.ndarray], size: tuple[float, float]) -> Pool:
    """`levels` holds a (5, N) table for each level that has points; `size` is that of level 0."""
    numbers = range(max(levels) + 1)
    return pool_of_layers([levels.get(level) for level in numbers], [2**level for level in numbers], size)


def pool_of_layers(
    tables: Sequence[np.ndarray | None], pixels: Sequence[float], size: tuple[float, float]
) -> Pool:
    """A pool whose levels are any tables, each with pixels of its own size."""
    grids, cells = [], 0
    for table, pixel in zip(tables, pixels, strict=True):
        columns, rows = (0 if table is None else int(side / pixel / _CELL) + 1 for side in size)
        grids.append((cells, columns, rows))
        cells += columns * rows
    length = sum(table.shape[1] for table in tables if table is not None)
    points = np.zeros((5, length + WIDTH), np.float32)
    pool = Pool(points, np.zeros(cells + 2, np.int64), np.array(grids, np.int64))
    for level, table in enumerate(tables):
        if table is not None:
            _add_level(pool, level, np.ascontiguousarray(table))
    return pool


def new_list(length: int) -> np.ndarray:
    """Room for a list of up to `length` points."""
    return np.empty((5, length + 3 * WIDTH), np.float32)


def new_spans(pool: Pool) -> np.ndarray:
    """Room for what `find_spans` writes."""
    return np.empty((2 * max(pool.grids[:, _ROWS].tolist()) + 2, 2), np.int64)


@kernel
def find_spans(pool: Pool, ring: Ring, spans: np.ndarray) -> int:
    """Write (start, stop) ranges of the pool that hold all of the ring's points, and return how many."""
    first, columns = pool.grids[ring.level, _FIRST_CELL], pool.grids[ring.level, _COLUMNS]
    rows, used = pool.grids[ring.level, _ROWS], 0
    outer, inner = ring.outer + 0.01, max(ring.inner - 0.01, 0.0)  # margins for rounding
    for row in range(_cell(ring.y - outer, rows), min(_cell(ring.y + outer, rows) + 1, rows)):
        offset = abs((row + 0.5) * _CELL - ring.y)
        chord = math.sqrt(max(outer * outer - max(offset - _CELL / 2, 0.0) ** 2, 0.0))
        hole = math.sqrt(max(inner * inner - (offset + _CELL / 2) ** 2, 0.0))
        base = first + row * columns
        left, right = _cell(ring.x - chord, columns), _cell(ring.x + chord, columns)
        hole_left, hole_right = _cell(ring.x - hole, columns), _cell(ring.x + hole, columns)
        if hole_right > hole_left + 1:
            spans[used, 0], spans[used, 1] = pool.starts[base + left], pool.starts[base + hole_left + 1]
            used, left = used + 1, hole_right
        spans[used, 0], spans[used, 1] = pool.starts[base + left], pool.starts[base + right + 1]
        used += 1
    return used


@inline
def rows_between(pool: Pool, level: int, top: float, bottom: float) -> tuple[int, int]:
    """The first and the last row of cells that can hold a point between these heights."""
    return _cell(top, pool.grids[level, _ROWS]), _cell(bottom, pool.grids[level, _ROWS])


@inline
def span_of_row(pool: Pool, level: int, row: int, left: float, right: float) -> tuple[int, int]:
    """The (start, stop) range of the pool that holds a row's points from `left` to `right`."""
    columns = pool.grids[level, _COLUMNS]
    base = pool.grids[level, _FIRST_CELL] + row * columns
    return pool.starts[base + _cell(left, columns)], pool.starts[base + _cell(right, columns) + 1]


@kernel
def gather_ring(pool: Pool, ring: Ring, spans: np.ndarray, out: np.ndarray) -> int:
    """List the ring's remaining points in `out`, and count them."""
    inner, outer, points = max(ring.inner - 0.01, 0.0), ring.outer + 0.01, pool.points
    least, most, length = (inner * inner if inner > 0 else -1.0), outer * outer, 0
    for span in range(find_spans(pool, ring, spans)):
        stop = spans[span, 1]
        for i in range(spans[span, 0], stop, WIDTH):
            dx, dy = load(points, X, i) - ring.x, load(points, Y, i) - ring.y
            squared = dx * dx + dy * dy
            inside = (
                (squared > least) & (squared < most) & (ramp() < stop - i) & (load(points, WEIGHT, i) > 0)
            )
            for row in range(5):
                pack(out, row, length, load(points, row, i), inside)
            length += count(inside)
    end_list(out, length)
    return length


@inline
def end_list(table: np.ndarray, stop: int) -> None:
    for row in range(5):
        store(table, row, stop, spread(0.0))


@inline
def _cell(position: float, cells: int) -> int:
    return max(min(int(position / _CELL), cells - 1), 0)


@entry
def _add_level(pool: Pool, level: int, table: np.ndarray) -> None:
    """A counting sort. Each cell's count is kept two places on, and moves to its own as the cell fills."""
    first, columns, rows = (
        pool.grids[level, _FIRST_CELL],
        pool.grids[level, _COLUMNS],
        pool.grids[level, _ROWS],
    )
    starts = pool.starts
    starts[first + 1] = starts[first]
    for i in range(table.shape[1]):
        starts[first + 2 + _cell(table[Y, i], rows) * columns + _cell(table[X, i], columns)] += 1
    for cell in range(first + 2, first + columns * rows + 2):
        starts[cell] += starts[cell - 1]
    for i in range(table.shape[1]):
        cell = first + 1 + _cell(table[Y, i], rows) * columns + _cell(table[X, i], columns)
        slot = np.uint64(starts[cell])
        for row in range(5):
            pool.points[row, slot] = table[row, i]
        starts[cell] += 1
