"""From a gradient field to chains of sub-pixel edge points: suppression, hysteresis and linking."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel, vector_entry
from shapefind.edge.field import MAGNITUDE, NORMAL_X, NORMAL_Y

X, Y, NX, NY, WEIGHT = range(5)

_WEAK, _STRONG = 1, 2
_STRONG_OVER_WEAK = 2.0
_LEAST_PROMINENCE = 0.998  # an even slope has maxima too, made of rounding errors
_LEAST_AGREEMENT = 0.75  # the cosine between the normals of neighbours in a chain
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
    marks = np.zeros(field.shape[1:], np.uint8)
    _mark_maxima(field, threshold, width, marks)
    flat = marks.reshape(-1)
    points = np.empty((5, np.count_nonzero(flat)), np.float32)
    starts = np.empty(points.shape[1] // _SHORTEST_CHAIN + 1, np.int64)
    grid = _Grid(field.reshape(3, -1), flat, flat.view(np.uint64), field.shape[2])
    chains = _link(grid, points, starts)
    return Chains(points[:, : starts[chains]].copy(), starts[: chains + 1])


class _Grid(NamedTuple):
    """The field and the marks, with each pixel at `y * stride + x`."""

    field: np.ndarray
    marks: np.ndarray
    eights: np.ndarray  # the marks again, eight to a number
    stride: int


@vector_entry
def _mark_maxima(field: np.ndarray, threshold: float, width: int, marks: np.ndarray) -> None:
    """Mark the pixels above `threshold` that are maxima along the axis nearer to their normal.

    Rounding to two directions gives one point for each row or column that an edge crosses, and a
    parabola along that axis then places it without the bias that diagonal neighbours bring.
    """
    weak, strong = np.float32(threshold), np.float32(_STRONG_OVER_WEAK * threshold)
    prominent = np.float32(2 * _LEAST_PROMINENCE)
    for y in range(1, len(marks) - 1):
        above, level, below = field[MAGNITUDE, y - 1], field[MAGNITUDE, y], field[MAGNITUDE, y + 1]
        normal_x, normal_y, out = field[NORMAL_X, y], field[NORMAL_Y, y], marks[y]
        for x in range(width - 2):
            left, here, right, up, down = level[x], level[x + 1], level[x + 2], above[x + 1], below[x + 1]
            sideways = abs(normal_x[x + 1]) >= abs(normal_y[x + 1])
            before, after = (left if sideways else up), (right if sideways else down)
            is_peak = (here > before) & (here >= after) & (before + after < prominent * here)
            out[x + 1] = np.uint8(is_peak & (here > weak)) + np.uint8(is_peak & (here > strong))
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
def _link(grid: _Grid, points: np.ndarray, starts: np.ndarray) -> int:
    chains, starts[0] = 0, 0
    for eight in range(len(grid.eights)):
        seed = 8 * eight - 1
        while grid.eights[eight] & np.uint64(_STRONG * 0x0101010101010101):
            seed += 1
            if grid.marks[seed] != _STRONG:
                continue
            start = stop = starts[chains]
            for direction in (-1.0, 1.0):
                stop = _walk(grid, seed % grid.stride, seed // grid.stride, direction, points, stop)
                if direction < 0:
                    reverse(points, start, stop)
                    stop -= 1  # the second walk writes the seed again
            if stop - start >= _SHORTEST_CHAIN:
                _steady_normals(points, start, stop)
                _weigh(points, start, stop)
                chains += 1
                starts[chains] = stop
    return chains


@inline
def _at(grid: _Grid, x: int, y: int) -> np.uint64:
    return np.uint64(y * grid.stride + x)  # an unsigned index needs no check for wrapping


@inline
def _walk(grid: _Grid, x: int, y: int, direction: float, points: np.ndarray, stop: int) -> int:
    """Follow an edge from (x, y), appending its points and clearing its marks. Returns the new end."""
    field, marks = grid.field, grid.marks
    ahead_x, ahead_y = (
        -direction * field[NORMAL_Y, _at(grid, x, y)],
        direction * field[NORMAL_X, _at(grid, x, y)],
    )
    while True:
        marks[_at(grid, x, y)] = 0
        _place(grid, x, y, points, np.uint64(stop))
        stop += 1
        # The three neighbours ahead, those that share a side first, so that none is left behind.
        step_x, step_y = (1 if ahead_x > 0 else -1), (1 if ahead_y > 0 else -1)
        main_x, main_y = (step_x, 0) if abs(ahead_x) >= abs(ahead_y) else (0, step_y)
        side_x, side_y = step_x - main_x, step_y - main_y
        if marks[_at(grid, x + main_x, y + main_y)]:
            x, y = x + main_x, y + main_y
        elif min(abs(ahead_x), abs(ahead_y)) > 0.5 and marks[_at(grid, x + side_x, y + side_y)]:
            x, y = x + side_x, y + side_y
        elif marks[_at(grid, x + step_x, y + step_y)]:
            x, y = x + step_x, y + step_y
        elif marks[_at(grid, x + main_x - side_x, y + main_y - side_y)]:
            x, y = x + main_x - side_x, y + main_y - side_y
        else:
            return stop
        next_x, next_y = -field[NORMAL_Y, _at(grid, x, y)], field[NORMAL_X, _at(grid, x, y)]
        agreement = next_x * ahead_x + next_y * ahead_y
        if abs(agreement) < _LEAST_AGREEMENT:
            return stop
        ahead_x, ahead_y = math.copysign(1.0, agreement) * next_x, math.copysign(1.0, agreement) * next_y


@inline
def _place(grid: _Grid, x: int, y: int, points: np.ndarray, index: np.uint64) -> None:
    field, centre = grid.field, _at(grid, x, y)
    normal_x, normal_y = field[NORMAL_X, centre], field[NORMAL_Y, centre]
    dx = int(abs(normal_x) >= abs(normal_y))
    dy = 1 - dx
    back, on = _at(grid, x - dx, y - dy), _at(grid, x + dx, y + dy)
    # The peak is nearly Gaussian; its fourth root is nearly a parabola, and cheaper than a logarithm.
    before = np.sqrt(np.sqrt(field[MAGNITUDE, back] / field[MAGNITUDE, centre]))
    after = np.sqrt(np.sqrt(field[MAGNITUDE, on] / field[MAGNITUDE, centre]))
    shift = 0.5 * (after - before) / (2 - before - after)
    points[X, index], points[Y, index] = x + 0.5 + dx * shift, y + 0.5 + dy * shift
    # On a tight curve the normal turns within a pixel, so it is read where the point is.
    beside = on if field[MAGNITUDE, on] > field[MAGNITUDE, back] else back
    other_x, other_y = field[NORMAL_X, beside], field[NORMAL_Y, beside]
    share = abs(shift) * (normal_x * other_x + normal_y * other_y > _LEAST_AGREEMENT)
    points[NX, index] = normal_x + share * (other_x - normal_x)
    points[NY, index] = normal_y + share * (other_y - normal_y)


@kernel
def reverse(table: np.ndarray, start: int, stop: int) -> None:
    """Reverse the order of the columns from `start` to `stop`."""
    for row in range(len(table)):
        for i in range((stop - start) // 2):
            table[row, start + i], table[row, stop - 1 - i] = table[row, stop - 1 - i], table[row, start + i]


@inline
def _steady_normals(points: np.ndarray, start: int, stop: int) -> None:
    """Average each normal with its neighbours', which halves its noise and does not turn it on an arc."""
    before_x, before_y = points[NX, start], points[NY, start]
    for i in range(start, stop):
        x, y = points[NX, i], points[NY, i]
        after_x, after_y = points[NX, min(i + 1, stop - 1)], points[NY, min(i + 1, stop - 1)]
        before, after = (
            math.copysign(1, x * before_x + y * before_y),
            math.copysign(1, x * after_x + y * after_y),
        )
        sum_x, sum_y = x + before * before_x + after * after_x, y + before * before_y + after * after_y
        length = math.sqrt(sum_x * sum_x + sum_y * sum_y)
        points[NX, i], points[NY, i], before_x, before_y = sum_x / length, sum_y / length, x, y


@inline
def _weigh(points: np.ndarray, start: int, stop: int) -> None:
    """A point stands for half the way to each neighbour, measured along the edge so that jitter adds none."""
    for i in range(start, stop):
        before, after = max(i - 1, start), min(i + 1, stop - 1)
        dx, dy = points[X, after] - points[X, before], points[Y, after] - points[Y, before]
        points[WEIGHT, i] = abs(dx * points[NY, i] - dy * points[NX, i]) / (after - before)
