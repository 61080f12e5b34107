"""Two upper bounds on the score, for sixteen boxes of lines at once. docs/lines.md derives them."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_kernel
from shapefind.compiled.lanes import Lanes, maximum, spread, where
from shapefind.lines.objective import (
    ALONG,
    FAR,
    FULL_GAIN,
    PER_WINDOW,
    WEIGHT,
    ZERO,
    Rule,
    Stretch,
    residuals,
)


class Cells(NamedTuple):
    """Sixteen boxes of one size: their centres, as lanes, and their half widths."""

    offset: Lanes
    slope: Lanes
    offset_reach: np.float32
    slope_reach: np.float32


@inline
def _least_misfit(distance: Lanes, turn: Lanes, along: np.float32, cells: Cells) -> Lanes:
    """Each residual is linear in the line, so its range over a box is exact."""
    nearest = maximum(abs(distance) - (cells.offset_reach + cells.slope_reach * abs(along)), ZERO)
    straightest = maximum(abs(turn) - cells.slope_reach * PER_WINDOW, ZERO)
    return nearest * nearest + straightest * straightest


@inline
def _extended(run: Lanes, cost: Lanes, gain: Lanes) -> Lanes:
    """The best run that ends at a point, from the best that ends at the point before."""
    return maximum(run - cost, ZERO) + gain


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
        distance, turn = residuals(table, i, along, cells.offset, cells.slope)
        misfit = _least_misfit(distance, turn, along, cells)
        cost = where(expiry < table[ALONG, i], FAR, rule.cost * (along - previous))
        run = _extended(run, cost, table[WEIGHT, i] * maximum(FULL_GAIN - misfit, ZERO))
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
        distance, turn = residuals(table, i, along, cells.offset, cells.slope)
        can_count = _least_misfit(distance, turn, along, cells) < FULL_GAIN
        cost = where(expiry < table[ALONG, i], FAR, rule.cost * (along - previous))
        weight = where(can_count, table[WEIGHT, i], ZERO)
        gain = FULL_GAIN - distance * distance - turn * turn
        shift = distance * (cells.offset_reach + cells.offset_reach)
        swing = (distance * along + turn * PER_WINDOW) * (cells.slope_reach + cells.slope_reach)
        first = _extended(first, cost, weight * maximum(gain + shift + swing, ZERO))
        second = _extended(second, cost, weight * maximum(gain + shift - swing, ZERO))
        third = _extended(third, cost, weight * maximum(gain - shift + swing, ZERO))
        fourth = _extended(fourth, cost, weight * maximum(gain - shift - swing, ZERO))
        expiry = where(can_count, table[ALONG, i] + rule.longest_break, expiry)
        best, previous = maximum(best, maximum(maximum(first, second), maximum(third, fourth))), along
    return best
