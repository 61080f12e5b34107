"""The oriented edge points of all pyramid levels, sorted into square cells so that a ring is quick to read.

A point is removed by setting its weight to 0. Lists of points are float32 tables with the pool's rows;
they are read sixteen columns at a time, so sixteen weightless columns follow each.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, count, load, pack, ramp, spread, store

X, Y, NX, NY, WEIGHT, BEND = range(6)  # lists have no BEND
ANY_BEND = (-1e9, 1e9)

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


def new_pool(
    levels: Mapping[int, np.ndarray], size: tuple[float, float], bends: Mapping[int, np.ndarray] | None = None
) -> Pool:
    """`levels` holds a (5, N) table for each level that has points; `size` is that of level 0."""
    grids, cells = [], 0
    for level in range(max(levels) + 1):
        columns, rows = (int(side / 2**level / _CELL) + 1 if level in levels else 0 for side in size)
        grids.append((cells, columns, rows))
        cells += columns * rows
    points = np.zeros((6, sum(table.shape[1] for table in levels.values()) + WIDTH), np.float32)
    pool = Pool(points, np.zeros(cells + 2, np.int64), np.array(grids, np.int64))
    for level in sorted(levels):
        _add_level(
            pool,
            level,
            levels[level],
            bends[level] if bends else np.zeros(levels[level].shape[1], np.float32),
        )
    return pool


def new_list(length: int) -> np.ndarray:
    """Room for a list of up to `length` points."""
    return np.empty((5, length + 3 * WIDTH), np.float32)


def new_spans(pool: Pool) -> np.ndarray:
    """Room for what `find_spans` writes."""
    return np.empty((2 * int(pool.grids[:, _ROWS].max()) + 2, 2), np.int64)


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
def gather_ring(pool: Pool, ring: Ring, spans: np.ndarray, out: np.ndarray) -> int:
    """List the ring's remaining points in `out`, and count them."""
    return _gather(pool, ring, ANY_BEND, 1, spans, out)


@inline
def gather_facing(
    pool: Pool, ring: Ring, bends: tuple[float, float], spans: np.ndarray, out: np.ndarray
) -> int:
    """Like `gather_ring`, but list each point once for each way of its normal that puts its bend in range."""
    return _gather(pool, ring, bends, 2, spans, out)


@kernel
def _gather(
    pool: Pool, ring: Ring, bends: tuple[float, float], ways: int, spans: np.ndarray, out: np.ndarray
) -> int:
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
            for way in range(ways):
                sign = 1.0 - 2 * way
                keep = (
                    inside
                    & (load(points, BEND, i) * sign > bends[0])
                    & (load(points, BEND, i) * sign < bends[1])
                )
                for row in range(5):
                    pack(out, row, length, load(points, row, i) * (sign if NX <= row <= NY else 1.0), keep)
                length += count(keep)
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
def _add_level(pool: Pool, level: int, table: np.ndarray, bends: np.ndarray) -> None:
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
        pool.points[BEND, slot] = bends[i]
        starts[cell] += 1
