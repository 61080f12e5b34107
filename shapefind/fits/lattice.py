"""The bound for dense points: the Gaussian support of all circles on a lattice bounds those between them.

A circle in a cell is the mean of the cell's corners, with the weights of linear interpolation. `kernels`
builds a function of the distance whose mean over the corners is at least the circle's weight. So no
circle in a cell does better than the best corner does under that function. docs/solvers.md derives it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_kernel
from shapefind.compiled.lanes import WIDTH, load, ramp, spread, store

# For each level, from coarse to fine: the cells along a side, the most that a cell's side may be, the step
# between radii, and into how many bins a step is cut to tally the distances, as a power of 2.
CELLS, SIDES, STEPS, _BITS = (8, 4, 4), (1.0, 0.5, 0.25), (0.5, 0.25, 0.125), (3, 3, 2)
LEVELS = len(CELLS)
MOST_DISTANCE = 8192  # up to which float32 has a distance to within _BLUR
_BLUR = 4e-3
_REACH, _SPAN = 3.5, 7.5  # the kernels are 0 outside of -_REACH to _SPAN - _REACH
_RUN = 15  # taps of a kernel, which are summed in one unrolled loop
_MOST_RUNS = 16
_FAR = 3.25  # a point farther from a circle is given _FAR_WEIGHT, which also covers what _REACH cuts off
_FAR_WEIGHT = math.exp(-(_FAR**2))
_ZONES, _ZONE = 6, 7.5  # the kernel of a zone serves for radii from _ZONE times its number on


class Lattices(NamedTuple):
    """One thread's scratch for `fill_lattice`, and for each level its result."""

    kernels: np.ndarray
    offsets: np.ndarray  # (2, N): the points, from the box's corner
    places: np.ndarray  # (N,): each point's place in the tally
    tally: np.ndarray  # (1, bins): the first bin of each step, then the second of each, and so on
    boxes: np.ndarray  # (LEVELS, 3, 2): what each lattice covers
    values: np.ndarray  # (LEVELS * corners, radii), x fastest: what bounds the cells around each corner


def new_lattices(count: int, radius_range: float) -> Lattices:
    """The coarsest may cover this range of radii, and any other WIDTH - 1 steps."""
    radii = WIDTH * (math.ceil(radius_range / STEPS[0] / WIDTH) + 2)
    return Lattices(
        kernels(),
        np.empty((2, count), np.float32),
        np.empty(count, np.uint32),
        np.empty((1, 8 * (radii + 64)), np.float32),
        np.full((LEVELS, 3, 2), -1.0),
        np.empty((corner_row(LEVELS, 0, 0), radii), np.float32),
    )


@cache
def kernels() -> np.ndarray:
    """(level, zone, run, tap): the most that the function is in each bin of the distance.

    If the corners' distances s have the mean t + shift, then by Jensen's inequality the mean of
    exp(variance - (s - shift)^2) is at least exp(-t^2).
    """
    result = np.zeros((LEVELS, _ZONES, _MOST_RUNS, _RUN))
    for level, zone in np.ndindex(LEVELS, _ZONES):
        phases, step = 2 ** _BITS[level], STEPS[level]
        quarter, diagonal, width = SIDES[level] ** 2 / 4, math.sqrt(2) * SIDES[level], step / phases
        length = zone * _ZONE - _FAR  # the least from a centre to a point that counts
        turn, shift = 1.0, 0.0  # these hold for any length
        if length > 2 * diagonal:
            turn, shift = diagonal / (length - diagonal), quarter / length
        starts = np.add.outer(width * np.arange(phases), step * np.arange(_SPAN / step)) - _REACH
        gaps = np.maximum(np.maximum(starts - shift, -starts - width) - _BLUR, 0).reshape(-1, _RUN)
        result[level, zone, : len(gaps)] = np.exp(quarter * (1 + turn) + step**2 / 4 - gaps**2)
    # A cell may have corners in a lower zone. The last factor leaves room for float32's sums.
    return (np.maximum.accumulate(result[:, ::-1], axis=1)[:, ::-1] * (1 + 1e-4)).astype(np.float32, "C")


@inline
def corner_row(level: int, column: int, row: int) -> int:
    return (level * (CELLS[0] + 1) + row) * (CELLS[0] + 1) + column


@vector_kernel
def fill_lattice(lattices: Lattices, level: int, penalty: float, x: np.ndarray, y: np.ndarray) -> None:
    """Write the values of the corners in the level's box."""
    box, cells, step, bits = lattices.boxes[level], CELLS[level], STEPS[level], _BITS[level]
    left, top, least = box[0, 0], box[1, 0], box[2, 0]
    across, down, farthest = lattices.offsets[0][: len(x)], lattices.offsets[1][: len(x)], 0.0
    for i in range(len(x)):
        dx, dy = x[i] - left, y[i] - top
        across[i], down[i], farthest = dx, dy, max(farthest, dx * dx + dy * dy)
    slabs, runs = math.ceil((box[2, 1] - least) / step) // WIDTH + 1, int(_SPAN / step) // _RUN
    beyond = math.sqrt(farthest) + 2 * cells * SIDES[level] + _REACH - least  # where no point counts
    summed = int(min(max(beyond / (WIDTH * step) + 1, 0.0), slabs))
    length = WIDTH * summed + runs * _RUN + 1  # the first and the last column take the points outside
    tally = lattices.tally[0][: length << bits]
    for vertex in range((cells + 1) ** 2):
        row, column = divmod(vertex, cells + 1)
        centre = column * (box[0, 1] - left) / cells, row * (box[1, 1] - top) / cells
        _tally(across, down, centre, least - _REACH - step, step, bits, lattices.places, tally)
        for slab in range(slabs):
            radius, support = least + slab * WIDTH * step, spread(len(x) * _FAR_WEIGHT)
            taps = lattices.kernels[level, int(min(max(radius - step, 0.0) / _ZONE, _ZONES - 1.0))]
            for phase in range(1 << bits if slab < summed else 0):
                for run in range(runs):
                    start, part = phase * length + slab * WIDTH + run * _RUN + 1, spread(0.0)
                    weights = taps[phase * runs + run]
                    for tap in range(_RUN):
                        part += load(lattices.tally, 0, start + tap) * weights[tap]
                    support += part
            price = (ramp() * step + radius) * (penalty * (1 - 1e-6))
            store(lattices.values, corner_row(level, column, row), slab * WIDTH, price - support)


@vector_kernel
def _tally(
    x: np.ndarray,
    y: np.ndarray,
    centre: tuple[float, float],
    first: float,
    step: float,
    bits: int,
    places: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Count the distances from the centre, in bins from `first` on."""
    centre_x, centre_y, start = np.float32(centre[0]), np.float32(centre[1]), np.float32(first)
    scale, last = np.float32((1 << bits) / step), np.float32(len(tally) - 1)
    length, share = np.float32(len(tally) >> bits), np.float32(1 / (1 << bits))
    for i in range(len(x)):
        dx, dy = x[i] - centre_x, y[i] - centre_y
        place = np.floor(min(max((np.sqrt(dx * dx + dy * dy) - start) * scale, np.float32(0)), last)) * share
        column = np.floor(place)
        places[i] = np.int32((place - column) / share * length + column)
    for i in range(len(tally)):
        tally[i] = 0
    for i in range(len(x)):
        tally[places[i]] += np.float32(1)


@vector_kernel
def least_by_radius(
    lattices: Lattices,
    level: int,
    columns: tuple[int, int],
    rows: tuple[int, int],
    first: int,
    least: np.ndarray,
) -> None:
    """For each radius from number `first` on, the least value of these corners, both ends included."""
    for j in range(len(least)):
        least[j] = 1e30
    for row in range(rows[0], rows[1] + 1):
        for column in range(columns[0], columns[1] + 1):
            values = lattices.values[corner_row(level, column, row)][first:]
            for j in range(len(least)):
                least[j] = min(least[j], values[j])
