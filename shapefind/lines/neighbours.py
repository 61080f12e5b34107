"""Finding the segments that run beside each other, or on from each other."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import vector_entry
from shapefind.compiled.threads import in_strips

_CELL = 12.0  # pixels
_MOST_CELLS = 1024  # along a side
_MOST_TURN = 0.22  # the sine between two that count as parallel; short ones are this uncertain
_NANOSECONDS = 450  # for a segment


class Pairs(NamedTuple):
    """Numbers of segments, and the shorter one's ends as along + i * across from the longer one's start."""

    long: np.ndarray
    short: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def select(self, which: np.ndarray) -> "Pairs":
        return Pairs(*(column[which] for column in self))

    def beside(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of that part of the shorter one which lies beside the longer, in the order along that."""
        slope = (self.end.imag - self.start.imag) / (self.end.real - self.start.real)
        low = np.maximum(np.minimum(self.start.real, self.end.real), 0)
        high = np.minimum(np.maximum(self.start.real, self.end.real), lengths[self.long])
        at_zero = 1j * (self.start.imag - slope * self.start.real)
        return at_zero + low * (1 + 1j * slope), at_zero + high * (1 + 1j * slope)


def parallel_pairs(
    start: np.ndarray, end: np.ndarray, ahead: np.ndarray, aside: np.ndarray, threads: int = 1
) -> Pairs:
    """Each pair of about parallel segments in which an end of the shorter lies in the longer one's strip.

    A segment's strip reaches `ahead` beyond its ends, and `aside` to both sides.
    """
    length, ends = np.abs(end - start), np.concatenate([start, end])
    direction = (end - start) / length
    corner = complex(ends.real.min(initial=0), ends.imag.min(initial=0))
    size = complex(ends.real.max(initial=0), ends.imag.max(initial=0)) - corner
    cell = max(_CELL, abs(size) / _MOST_CELLS)
    places, columns = (ends - corner) / cell, int(size.real / cell) + 2
    cells = places.imag.astype(np.int64) * columns + places.real.astype(np.int64)
    firsts = np.bincount(cells + 1, minlength=(int(size.imag / cell) + 2) * columns + 1).cumsum()
    table = np.array([direction.real, direction.imag, length / cell, ahead / cell, aside / cell])
    order = np.sort(cells * len(ends) + np.arange(len(ends))) % max(len(ends), 1)  # a quick, stable argsort
    x, y, parts = places.real.copy(), places.imag.copy(), {}

    def scan(first: int, stop: int) -> None:
        room, count = -1, 8 * (stop - first)
        while count > room:
            room, found, seen = count, np.empty((2, count), np.int64), np.full(len(start), -1)
            count = _scan(x, y, table, order, firsts, columns, (first, stop), seen, found)
        parts[first] = found[:, :count]

    in_strips(scan, len(start), threads, cost=_NANOSECONDS * len(start))
    long, short = np.hstack([parts[first] for first in sorted(parts)])
    origin, turn = start[long], direction[long].conj()
    return Pairs(long, short, (start[short] - origin) * turn, (end[short] - origin) * turn)


@vector_entry
def _scan(
    x: np.ndarray,
    y: np.ndarray,
    table: np.ndarray,
    order: np.ndarray,
    firsts: np.ndarray,
    columns: int,
    span: tuple[int, int],
    seen: np.ndarray,
    found: np.ndarray,
) -> int:
    """Walk each strip through the rows of a grid of ends. Counts all pairs, and writes those that fit."""
    count, total, rows = 0, len(seen), (len(firsts) - 1) // columns
    for i in range(*span):
        dx, dy, length, ahead, aside = table[0, i], table[1, i], table[2, i], table[3, i], table[4, i]
        middle_x, middle_y, half = x[i] + dx * length / 2, y[i] + dy * length / 2, length / 2 + ahead
        per_row, height = 1 / (dy if abs(dy) > 1e-9 else 1e-9), half * abs(dy) + aside
        for row in range(int(max(middle_y - height, 0.0)), int(min(middle_y + height + 1, 1.0 * rows))):
            one = min(max((row - aside - middle_y) * per_row, -half), half) * dx
            other = min(max((row + 1 + aside - middle_y) * per_row, -half), half) * dx
            left = int(min(max(middle_x + min(one, other) - aside, 0.0), 1.0 * columns))
            right = int(min(max(middle_x + max(one, other) + aside + 1, 0.0), 1.0 * columns))
            for slot in range(firsts[row * columns + left], firsts[row * columns + right]):
                end = order[slot]
                j, u, v = end - total * (end >= total), x[end] - middle_x, y[end] - middle_y
                is_near = (abs(u * dx + v * dy) <= half) & (abs(v * dx - u * dy) <= aside)
                is_shorter = (table[2, j] < length) | ((table[2, j] == length) & (j > i))
                is_parallel = abs(dx * table[1, j] - dy * table[0, j]) < _MOST_TURN
                if is_near & is_shorter & is_parallel & (seen[j] != i):
                    if count < found.shape[1]:
                        found[0, count], found[1, count] = i, j
                    seen[j], count = i, count + 1
    return count
