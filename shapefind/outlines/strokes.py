"""The two sides of a drawn outline, and its centre line."""

import math

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.outlines.frame import frame_on
from shapefind.outlines.nearby import ALIGNED, DISTANCE, INWARD, Nearby, describe, level_of_pixel
from shapefind.outlines.records import ANGLE, COVERAGE, PIXEL, RMS, SIGN, STROKE, A, B, X, Y
from shapefind.scene.pool import WEIGHT

BINS = 68
_THIN = 0.3  # of the shorter semi-axis: a stroke is no wider
_NARROWEST, _BLURRED = 1.7, 3.2  # pixels: smoothing sets the sides of any thin stroke about this far apart
_NEXT_EDGE = 4.5  # pixels: an edge this near can lose its points to this one in the search
_CLEAR_SIGN = 0.5
_LEAST_SHARE, _LEAST_COVERAGE = 0.55, 0.12  # of this side's coverage, and of the outline: for the other side


@kernel
def shift_to_other_side(near: Nearby, record: np.ndarray, widest: float, bins: np.ndarray) -> float:
    """How far outward the nearest well supported edge of the other sign lies; or 0."""
    if abs(record[SIGN]) < _CLEAR_SIGN if near.is_signed else widest == 0:
        return 0.0
    frame, points = frame_on(record, record[PIXEL]), near.points
    reach = max(min(widest / record[PIXEL], 1.2 * _THIN * frame.b), _NEXT_EDGE) + 0.8
    step = max(2 * reach / (BINS - 4), 0.5)
    middle = int(reach / step) + 1
    for k in range(BINS):
        bins[k] = 0
    for k in range(describe(near, level_of_pixel(record[PIXEL]), frame, reach)):
        facing = (
            -points[INWARD, k] * math.copysign(1, record[SIGN]) if near.is_signed else abs(points[INWARD, k])
        )
        if facing > ALIGNED and abs(points[DISTANCE, k]) > _NARROWEST:
            bins[int(points[DISTANCE, k] / step + middle + 0.5)] += points[WEIGHT, k]
    share = max(_LEAST_SHARE * record[COVERAGE], _LEAST_COVERAGE)
    return record[PIXEL] * step * _nearest_peak(bins, middle, step, frame.a + frame.b, share)


@inline
def _nearest_peak(bins: np.ndarray, middle: int, step: float, axes: float, share: float) -> float:
    """The offset, in bins, of the nearest three whose sum about covers `share` of their outline; or 0."""
    for offset in range(1, middle):
        for side in (-1, 1):
            k = middle + side * offset
            total = bins[k - 1] + bins[k] + bins[k + 1]
            if total > 0.8 * share * math.pi * max(axes + 2 * side * offset * step, 2.0):
                return side * offset + (bins[k + 1] - bins[k - 1]) / total
    return 0.0


@kernel
def is_pair(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the other outline is well supported, and keeps its distance all round."""
    (p, q), (other_p, other_q) = _ovalness(one), _ovalness(other)
    uneven = math.hypot(one[X] - other[X], one[Y] - other[Y]) + math.hypot(p - other_p, q - other_q)
    return 2 * uneven < abs(_width(one, other)) and other[COVERAGE] > _LEAST_SHARE * one[COVERAGE]


@kernel
def is_thin(one: np.ndarray, other: np.ndarray, widest: float) -> bool:
    minor, blurred, width = 0.5 * (one[B] + other[B]), _BLURRED * one[PIXEL], abs(_width(one, other))
    is_slender = width <= max(_THIN * minor, min(blurred, 2 * _THIN * minor))
    return is_slender and widest > 0 and width <= max(widest + 0.3, blurred)


@kernel
def move_to_centre_line(one: np.ndarray, other: np.ndarray) -> None:
    """It takes the outer side's sign: a bright stroke is brighter inside that."""
    (p, q), (other_p, other_q), width = _ovalness(one), _ovalness(other), _width(one, other)
    one[ANGLE], one[STROKE] = 0.5 * math.atan2(q + other_q, p + other_p) % math.pi, abs(width)
    for column in X, Y, A, B, RMS:
        one[column] = 0.5 * (one[column] + other[column])
    one[COVERAGE], one[SIGN] = max(one[COVERAGE], other[COVERAGE]), other[SIGN] if width > 0 else one[SIGN]


@inline
def _width(one: np.ndarray, other: np.ndarray) -> float:
    return 0.5 * (other[A] + other[B] - one[A] - one[B])


@inline
def _ovalness(record: np.ndarray) -> tuple[float, float]:
    half = 0.5 * (record[A] - record[B])
    return half * math.cos(2 * record[ANGLE]), half * math.sin(2 * record[ANGLE])
