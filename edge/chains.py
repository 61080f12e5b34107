"""From a gradient field to chains of sub-pixel edge points: suppression, hysteresis and linking."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, vector_entry
from shapefind.compiled.threads import in_strips
from shapefind.edge.field import MAGNITUDE, NORMAL_X, NORMAL_Y
from shapefind.edge.placing import LEAST_AGREEMENT, new_tables, place_points

X, Y, NX, NY, WEIGHT = range(5)

# The bits of a mark. The first four tell where the edge heads, so that a walk need not wait for the field.
_RIGHT, _DOWN, _MAINLY_X, _DIAGONAL, _WEAK, _STRONG = (1 << bit for bit in range(6))
_HEADINGS = 16
_STRONG_OVER_WEAK = 2.0
_LEAST_PROMINENCE = 0.998  # an even slope has maxima too, made of rounding errors
_SHORTEST_CHAIN = 5
_OVER_HALO = 3.5


class Chains(NamedTuple):
    """Edge points in the order of their chains.

    `points` is float32 (5, N) with the rows X, Y, NX, NY and WEIGHT. Positions count from the picture's
    corner, so the first pixel's centre is (0.5, 0.5) and shrinking a picture only scales them.
    Chain i is points[:, starts[i]:starts[i + 1]].
    """

    points: np.ndarray
    starts: np.ndarray

    def select(self, keep: np.ndarray) -> "Chains":
        """The points where `keep` holds. A chain that loses points falls into pieces."""
        begins = np.zeros(len(keep) + 1, bool)
        begins[self.starts] = True
        begins[1:] |= ~keep
        starts = np.append(np.flatnonzero(begins[:-1][keep]), np.count_nonzero(keep))
        return Chains(np.ascontiguousarray(self.points[:, keep]), starts)


def link(field: np.ndarray, threshold: float, width: int) -> Chains:
    """The chains of maxima above `threshold` that reach twice that somewhere, in a field's first columns."""
    return link_marks(field, mark_maxima(field, threshold, width))


def mark_maxima(field: np.ndarray, threshold: float, width: int, threads: int = 1) -> np.ndarray:
    marks = np.zeros(field.shape[1:], np.uint8)
    in_strips(partial(_mark_rows, field, threshold, width, marks), len(marks), threads, cost=marks.size)
    return marks


def link_marks(field: np.ndarray, marks: np.ndarray) -> Chains:
    """The part of `link` that is serial. It clears the marks."""
    flat = marks.reshape(-1)
    pixels = np.empty(np.count_nonzero(flat) + 1, np.int64)
    starts, (table, scratch) = np.empty(len(pixels) // _SHORTEST_CHAIN + 1, np.int64), new_tables(len(pixels))
    grid = _Grid(field.reshape(3, -1), flat, flat.view(np.uint64), field.shape[2], _steps(field.shape[2]))
    chains = _link(grid, pixels, starts, table, scratch)
    return Chains(table[: WEIGHT + 1, 1 : starts[chains] + 1].copy(), starts[: chains + 1])


class _Grid(NamedTuple):
    """The field and the marks, with each pixel at `y * stride + x`."""

    field: np.ndarray
    marks: np.ndarray
    eights: np.ndarray  # the marks again, eight to a number
    stride: int
    steps: np.ndarray


@lru_cache(maxsize=64)
def _steps(stride: int) -> np.ndarray:
    """For each heading, the neighbours ahead: those that share a side first, so that none is left behind."""
    rows = []
    for heading in range(_HEADINGS):
        step_x, step_y = (1 if heading & _RIGHT else -1), (stride if heading & _DOWN else -stride)
        main, side = (step_x, step_y) if heading & _MAINLY_X else (step_y, step_x)
        rows.append((main, side if heading & _DIAGONAL else main, main + side, main - side))
    return np.array(rows, np.int64)


@vector_entry
def _mark_rows(
    field: np.ndarray, threshold: float, width: int, marks: np.ndarray, start: int, stop: int
) -> None:
    """Mark the pixels above `threshold` that are maxima along the axis nearer to their normal.

    Rounding to two directions gives one point for each row or column that an edge crosses, and a
    parabola along that axis then places it without the bias that diagonal neighbours bring.
    """
    weak, strong = np.float32(threshold), np.float32(_STRONG_OVER_WEAK * threshold)
    prominent = np.float32(2 * _LEAST_PROMINENCE)
    for y in range(max(start, 1), min(stop, len(marks) - 1)):
        above, level, below = field[MAGNITUDE, y - 1], field[MAGNITUDE, y], field[MAGNITUDE, y + 1]
        normal_x, normal_y, out = field[NORMAL_X, y], field[NORMAL_Y, y], marks[y]
        for x in range(width - 2):
            left, here, right, up, down = level[x], level[x + 1], level[x + 2], above[x + 1], below[x + 1]
            own_x, own_y = normal_x[x + 1], normal_y[x + 1]
            sideways = abs(own_x) >= abs(own_y)
            before, after = (left if sideways else up), (right if sideways else down)
            is_peak = (here > before) & (here >= after) & (before + after < prominent * here)
            mark = _RIGHT * (own_y < 0) | _DOWN * (own_x > 0) | _MAINLY_X * (abs(own_y) >= abs(own_x))
            mark |= _DIAGONAL * (min(abs(own_x), abs(own_y)) > np.float32(0.5)) | _STRONG * (here > strong)
            out[x + 1] = (mark | _WEAK) * (is_peak & (here > weak))
        _drop_halos(field, y, width, out)


@inline
def _drop_halos(field: np.ndarray, y: int, width: int, marks: np.ndarray) -> None:
    """Sharpening and JPEG ring beside an edge: clear maxima with a far steeper slope three pixels away."""
    above, below = field[MAGNITUDE, max(y - 3, 0)], field[MAGNITUDE, min(y + 3, field.shape[1] - 1)]
    level, normal_x, normal_y = field[MAGNITUDE, y], field[NORMAL_X, y], field[NORMAL_Y, y]
    for x in range(width - 6):
        sideways, upright = max(level[x], level[x + 6]), max(above[x + 3], below[x + 3])
        beside = sideways if abs(normal_x[x + 3]) >= abs(normal_y[x + 3]) else upright
        marks[x + 3] *= np.uint8(beside < np.float32(_OVER_HALO) * level[x + 3])


@entry
def _link(grid: _Grid, pixels: np.ndarray, starts: np.ndarray, table: np.ndarray, scratch: np.ndarray) -> int:
    chains, starts[0] = 0, 0
    for eight in range(len(grid.eights)):
        seed = 8 * eight - 1
        while grid.eights[eight] & np.uint64(_STRONG * 0x0101010101010101):
            seed += 1
            mark = int(grid.marks[np.uint64(seed)])
            if not mark & _STRONG:
                continue
            start = starts[chains]
            stop = _walk(grid, seed, mark, -1, pixels, start)
            for i in range((stop - start) // 2):
                pixels[start + i], pixels[stop - 1 - i] = pixels[stop - 1 - i], pixels[start + i]
            stop = _walk(grid, seed, mark, 1, pixels, stop - 1)
            if stop - start >= _SHORTEST_CHAIN:
                chains += 1
                starts[chains] = stop
    place_points(grid.field, grid.stride, pixels[: starts[chains]], starts[: chains + 1], table, scratch)
    return chains


@inline
def _walk(grid: _Grid, at: int, mark: int, way: int, pixels: np.ndarray, stop: int) -> int:
    """Follow an edge one `way`, appending its pixels and clearing their marks. Returns the new end."""
    field, marks = grid.field, grid.marks
    normal_x, normal_y = field[NORMAL_X, np.uint64(at)], field[NORMAL_Y, np.uint64(at)]
    turned = (_RIGHT | _DOWN) * (way < 0)
    while True:
        marks[np.uint64(at)], pixels[np.uint64(stop)] = 0, at  # an unsigned index needs no check for wrapping
        stop += 1
        heading, here = np.uint64((mark ^ turned) & (_HEADINGS - 1)), at
        for k in range(4):
            at = here + grid.steps[heading, k]
            mark = int(marks[np.uint64(at)])
            if mark:
                break
        if not mark:
            return stop
        next_x, next_y = field[NORMAL_X, np.uint64(at)], field[NORMAL_Y, np.uint64(at)]
        agreement = next_x * normal_x + next_y * normal_y
        if agreement < LEAST_AGREEMENT:
            if agreement > -LEAST_AGREEMENT:
                return stop
            turned ^= _RIGHT | _DOWN
        normal_x, normal_y = next_x, next_y
