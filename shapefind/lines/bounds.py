"""The score of a segment and two upper bounds on it, for sixteen boxes of lines at once.

All is in the frame of one direction, in units of the tolerance. The line (offset, slope) is
across = offset + slope * (along - pivot). A point's misfit q is its squared distance across from the line
plus ((tilt - slope) / WINDOW)**2, and it gains weight * max(0, 1 - q). A run of points scores their gains
less a cost for its length, and may have no longer break between points with q < 1 than `longest_break`.
docs/lines.md derives the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_kernel
from shapefind.compiled.lanes import Lanes, maximum, spread, where

# The rows of a table of points, whose columns are sorted by ALONG. TILT is the edge's angle in the frame.
ALONG, ACROSS, TILT, WEIGHT = range(4)

WINDOW = math.radians(27)
# The 1 in 1 - q, raised by more than float32 can lose on a line of 40,000 tolerances.
FULL_GAIN = np.float32(1.002)
# A found segment may bridge a break by a point with q below this. Without the slack, a point
# with q near 1 would keep the bounds of ever smaller boxes above all that can be found in them.
LENIENT = np.float32(1.25)

_PER_WINDOW = np.float32(1 / WINDOW)
_ZERO, _FAR = np.float32(0), np.float32(1e30)


class Rule(NamedTuple):
    """What a run pays for each unit of its length, and the longest step between its points."""

    cost: np.float32
    longest_break: np.float32


class Stretch(NamedTuple):
    """The columns of a table from `start` to `stop`, and where along them offsets are measured."""

    start: int
    stop: int
    pivot: np.float32


class Cells(NamedTuple):
    """Sixteen boxes of one size: their centres, as lanes, and their half widths."""

    offset: Lanes
    slope: Lanes
    offset_reach: np.float32
    slope_reach: np.float32


@inline
def _residuals(table: np.ndarray, i: int, along: np.float32, offset: Lanes, slope: Lanes) -> tuple:
    """The two terms whose squares make q, for one line or for sixteen."""
    return table[ACROSS, i] - offset - slope * along, (table[TILT, i] - slope) * _PER_WINDOW


@inline
def _least_misfit(distance: Lanes, turn: Lanes, along: np.float32, cells: Cells) -> Lanes:
    """Each residual is linear in the line, so its range over a box is exact."""
    nearest = maximum(abs(distance) - (cells.offset_reach + cells.slope_reach * abs(along)), _ZERO)
    straightest = maximum(abs(turn) - cells.slope_reach * _PER_WINDOW, _ZERO)
    return nearest * nearest + straightest * straightest


@inline
def _extended(run: Lanes, cost: Lanes, gain: Lanes) -> Lanes:
    """The best run that ends at a point, from the best that ends at the point before."""
    return maximum(run - cost, _ZERO) + gain


@vector_kernel
def interval_bounds(
    table: np.ndarray, part: Stretch, cells: Cells, rule: Rule, bridging: np.float32
) -> Lanes:
    """The best run if every point had its least misfit in the box. For boxes of no size, the exact score.

    A point with a misfit below `bridging` ends a break.
    """
    best = run = spread(0.0)
    previous, expiry = table[ALONG, part.start] - part.pivot, spread(-np.inf)
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        along = table[ALONG, i] - part.pivot
        distance, turn = _residuals(table, i, along, cells.offset, cells.slope)
        misfit = _least_misfit(distance, turn, along, cells)
        cost = where(expiry < table[ALONG, i], _FAR, rule.cost * (along - previous))
        run = _extended(run, cost, table[WEIGHT, i] * maximum(FULL_GAIN - misfit, _ZERO))
        expiry = where(misfit < bridging, table[ALONG, i] + rule.longest_break, expiry)
        best, previous = maximum(best, run), along
    return best


@vector_kernel
def tangent_bounds(table: np.ndarray, part: Stretch, cells: Cells, rule: Rule) -> Lanes:
    """The best run at any corner if each q were its tangent plane at the centre: a bound of second order.

    q lies above that plane, and the score that the planes give is convex, so it is greatest at a corner.
    """
    best = first = second = third = fourth = spread(0.0)
    previous, expiry = table[ALONG, part.start] - part.pivot, spread(-np.inf)
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        along = table[ALONG, i] - part.pivot
        distance, turn = _residuals(table, i, along, cells.offset, cells.slope)
        can_count = _least_misfit(distance, turn, along, cells) < FULL_GAIN
        cost = where(expiry < table[ALONG, i], _FAR, rule.cost * (along - previous))
        weight = where(can_count, table[WEIGHT, i], _ZERO)
        gain = FULL_GAIN - distance * distance - turn * turn
        shift = distance * (cells.offset_reach + cells.offset_reach)
        swing = (distance * along + turn * _PER_WINDOW) * (cells.slope_reach + cells.slope_reach)
        first = _extended(first, cost, weight * maximum(gain + shift + swing, _ZERO))
        second = _extended(second, cost, weight * maximum(gain + shift - swing, _ZERO))
        third = _extended(third, cost, weight * maximum(gain - shift + swing, _ZERO))
        fourth = _extended(fourth, cost, weight * maximum(gain - shift - swing, _ZERO))
        expiry = where(can_count, table[ALONG, i] + rule.longest_break, expiry)
        best, previous = maximum(best, maximum(maximum(first, second), maximum(third, fourth))), along
    return best


@inline
def misfit(table: np.ndarray, i: int, pivot: np.float32, offset: np.float32, slope: np.float32) -> np.float32:
    distance, turn = _residuals(table, i, table[ALONG, i] - pivot, offset, slope)
    return distance * distance + turn * turn


@vector_kernel
def best_run(
    table: np.ndarray, part: Stretch, offset: np.float32, slope: np.float32, rule: Rule
) -> tuple[float, Stretch]:
    """The score and the columns of the best segment on one line."""
    best, run, expiry, previous = _ZERO, _ZERO, -_FAR, table[ALONG, part.start]
    first = start = stop = part.start
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        along, error = table[ALONG, i], misfit(table, i, part.pivot, offset, slope)
        run -= _FAR if expiry < along else rule.cost * (along - previous)
        first = first if run > 0 else int(np.int64(i))
        run = max(run, _ZERO) + table[WEIGHT, i] * max(FULL_GAIN - error, _ZERO)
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
        distance, turn = _residuals(table, i, along, offset, slope)
        weight = np.float64(table[WEIGHT, i] if distance * distance + turn * turn < 1 else _ZERO)
        mass += weight
        lever += weight * along
        inertia += weight * along * along
        push += weight * distance
        torque += weight * (distance * along + turn * _PER_WINDOW)
    centre = lever / mass
    swing = (torque - centre * push) / (inertia - centre * lever + mass / WINDOW**2)
    return np.float32(offset + push / mass - swing * centre), np.float32(slope + swing)
