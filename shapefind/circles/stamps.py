"""The most that one point can add to each small box of circles around it, tabulated in bytes.

A box is a square pixel of centres with an eighth of a band's radii. There is a stamp for each class of
points: 64 directions of the normal, and the four quarters of a pixel.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shapefind.compiled.byte_lanes import BYTES
from shapefind.compiled.decorators import inline, vector_entry

RADII, DIRECTIONS = 8, 64
_MARGIN = 2e-3  # pixels and radians: far more than float32 loses in classing a point
_SIDE = DIRECTIONS // 4


class StampRule(NamedTuple):
    """The objective that stamps bound: it holds for any smaller tolerance or sine too."""

    low: float
    high: float
    tolerance: float
    full_sine: float
    units: float  # of a byte, in one pixel of support


class Stamps(NamedTuple):
    values: np.ndarray  # uint8, flat: class, row, column, radius
    corners: np.ndarray  # for each direction, the stamp's first column and row, from the point's pixel
    rows: int
    columns: int
    reach: int  # no centre is further from its point


@inline
def direction_of(normal_x: float, normal_y: float) -> int:
    """The class of a unit normal: where it meets a square, which is cheaper than its angle."""
    if abs(normal_x) >= abs(normal_y):
        side, slope = (0 if normal_x > 0 else 2), normal_y / normal_x
    else:
        side, slope = (1 if normal_y > 0 else 3), -normal_x / normal_y
    return side * _SIDE + min(int((slope + 1) * (_SIDE / 2)), _SIDE - 1)


@inline
def nominal_weight(normal_x: float, normal_y: float) -> np.float32:
    """The length of edge for each row or column of pixels that it crosses. Stamps are for this weight."""
    return np.float32(1) / max(abs(normal_x), abs(normal_y))


@lru_cache(maxsize=32)
def stamps_for(rule: StampRule) -> Stamps:
    slopes = np.linspace(-1, 1, _SIDE + 1)
    borders = np.arctan(slopes) + np.arange(4)[:, None] * np.pi / 2
    first, last = borders[:, :-1].ravel() - _MARGIN, borders[:, 1:].ravel() + _MARGIN
    weights = np.tile(np.hypot(1, np.maximum(-slopes[:-1], slopes[1:])), 4) * (1 + _MARGIN)
    # The centres lie in a sector behind the point; its arcs are traced finely enough for a margin of 0.05.
    spread = math.asin(min(2 * rule.full_sine, 1))
    turns = np.exp(1j * np.linspace(first - spread, last + spread, 33).T)
    sector = -np.hstack([turns * max(rule.low - rule.tolerance, 0), turns * (rule.high + rule.tolerance)])
    places = np.stack([sector.real, sector.imag], axis=1)
    corners = np.floor(places.min(axis=2) - 0.05).astype(np.int64)
    columns, rows = (np.floor(places.max(axis=2) + 1.05).astype(np.int64) + 1 - corners).max(axis=0).tolist()
    columns += -columns % (BYTES // RADII)
    values = np.empty((DIRECTIONS, 2, 2, rows, columns, RADII), np.uint8)
    _fill(rule, np.column_stack([(first + last) / 2, (last - first) / 2, weights]), corners, values)
    return Stamps(values.reshape(-1), corners, rows, columns, math.ceil(rule.high + rule.tolerance))


@vector_entry
def _fill(rule: StampRule, classes: np.ndarray, corners: np.ndarray, values: np.ndarray) -> None:
    step, reach = (rule.high - rule.low) / RADII, 0.375 + _MARGIN
    for direction, down, right, row, column in np.ndindex(values.shape[:5]):
        angle, slack, weight = classes[direction, 0], classes[direction, 1], classes[direction, 2]
        normal_x, normal_y, out = (
            math.cos(angle),
            math.sin(angle),
            values[direction, down, right, row, column],
        )
        for radius in range(RADII):
            out[radius] = 0
        # The point less the centre ranges over a square of 1.5 pixels. Each quarter is bounded apart.
        for quarter in range(4):
            dx = 0.5 * right - 0.25 - corners[direction, 0] - column + (0.375 if quarter & 1 else -0.375)
            dy = 0.5 * down - 0.25 - corners[direction, 1] - row + (0.375 if quarter & 2 else -0.375)
            near = math.sqrt(max(abs(dx) - reach, 0) ** 2 + max(abs(dy) - reach, 0) ** 2)
            far = math.sqrt((abs(dx) + reach) ** 2 + (abs(dy) + reach) ** 2)
            # |n x v| falls by at most this over the quarter, and the sine by no more than the normal turns.
            miss = abs(dx * normal_y - dy * normal_x) - reach * (abs(normal_x) + abs(normal_y))
            aligned = min(2 - (miss / far - slack) / rule.full_sine, 1)
            if aligned > 0 and dx * normal_x + dy * normal_y > -2 * reach - slack * far:
                for radius in range(RADII):
                    low = rule.low + radius * step
                    apart = max(near - low - step, low - far, 0) / rule.tolerance
                    most = math.ceil(rule.units * weight * aligned * max(1 - apart * apart, 0))
                    out[radius] = max(out[radius], min(most, 255))
