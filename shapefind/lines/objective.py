"""The score of a segment, which the search maximises. docs/lines.md has the formula.

All is in the frame of one direction, in units of the tolerance. The line (offset, slope) is
across = offset + slope * (along - pivot). A point's misfit q is its squared distance across from the line
plus ((tilt - slope) / WINDOW)**2, and it gains weight * max(0, 1 - q). A run of points scores their gains
less a cost for its length, and may have no longer break between points with q < 1 than `longest_break`.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_kernel
from shapefind.compiled.lanes import Lanes

# The rows of a table of points, whose columns are sorted by ALONG. TILT is the edge's angle in the frame,
# and COLUMN the point's place in its group.
ALONG, ACROSS, TILT, WEIGHT, COLUMN = range(5)

WINDOW = math.radians(27)
# The 1 in 1 - q, raised by more than float32 can lose on a line of 40,000 tolerances.
FULL_GAIN = np.float32(1.002)
# A found segment may bridge a break by a point with q below this. Without the slack, a point
# with q near 1 would keep the bounds of ever smaller boxes above all that can be found in them.
LENIENT = np.float32(1.25)

PER_WINDOW = np.float32(1 / WINDOW)
ZERO, FAR = np.float32(0), np.float32(1e30)


class Rule(NamedTuple):
    """What a run pays for each unit of its length, and the longest step between its points."""

    cost: np.float32
    longest_break: np.float32


class Stretch(NamedTuple):
    """The columns of a table from `start` to `stop`, and where along them offsets are measured."""

    start: int
    stop: int
    pivot: np.float32


@inline
def residuals(table: np.ndarray, i: int, along: np.float32, offset: Lanes, slope: Lanes) -> tuple:
    """The two terms whose squares make q, for one line or for sixteen."""
    return table[ACROSS, i] - offset - slope * along, (table[TILT, i] - slope) * PER_WINDOW


@inline
def misfit(table: np.ndarray, i: int, pivot: np.float32, offset: np.float32, slope: np.float32) -> np.float32:
    distance, turn = residuals(table, i, table[ALONG, i] - pivot, offset, slope)
    return distance * distance + turn * turn


@vector_kernel
def best_run(
    table: np.ndarray, part: Stretch, offset: np.float32, slope: np.float32, rule: Rule
) -> tuple[float, Stretch]:
    """The score and the columns of the best segment on one line."""
    best, run, expiry, previous = ZERO, ZERO, -FAR, table[ALONG, part.start]
    first = start = stop = part.start
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        along, error = table[ALONG, i], misfit(table, i, part.pivot, offset, slope)
        run -= FAR if expiry < along else rule.cost * (along - previous)
        first = first if run > 0 else int(np.int64(i))
        run = max(run, ZERO) + table[WEIGHT, i] * max(FULL_GAIN - error, ZERO)
        expiry, previous = (along + rule.longest_break if error < LENIENT else expiry), along
        if run > best:
            best, start, stop = run, first, int(np.int64(i)) + 1
    return float(best), Stretch(start, stop, part.pivot)


@vector_kernel
def refit(
    table: np.ndarray, run: Stretch, offset: np.float32, slope: np.float32
) -> tuple[np.float32, np.float32]:
    """The line with the least summed misfit on the points of `run` that count for this one."""
    mass, lever, inertia, push, torque = 1e-30, 0.0, 0.0, 0.0, 0.0
    for i in range(np.uint64(run.start), np.uint64(run.stop)):
        along = table[ALONG, i] - run.pivot
        distance, turn = residuals(table, i, along, offset, slope)
        weight = np.float64(table[WEIGHT, i] if distance * distance + turn * turn < 1 else ZERO)
        mass += weight
        lever += weight * along
        inertia += weight * along * along
        push += weight * distance
        torque += weight * (distance * along + turn * PER_WINDOW)
    centre = lever / mass
    swing = (torque - centre * push) / (inertia - centre * lever + mass / WINDOW**2)
    return np.float32(offset + push / mass - swing * centre), np.float32(slope + swing)
