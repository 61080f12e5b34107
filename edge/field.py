"""Smoothing and the colour gradient in one pass over the rows, and the threshold that suits the result."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, vector_entry
from shapefind.compiled.lanes import WIDTH, Lanes, load, rough_inverse_root, sqrt, store, where
from shapefind.compiled.threads import in_strips

MAGNITUDE, NORMAL_X, NORMAL_Y = range(3)

_USUAL_REACH = 3
_SAMPLES = 1024
_QUIET_SHARE = 0.3  # this share of a picture is taken to be free of edges
_ABOVE_QUIET = 3.0  # 2.5 standard deviations of the gradient, if the noise is Gaussian
_ABOVE_GRAIN = 0.75  # somewhat more, if the noise is also white


class _Filters(NamedTuple):
    """The filters, and one thread's recent rows of each plane, which are reused in turn."""

    taps: np.ndarray
    centre_weight: float
    padded: np.ndarray
    along: np.ndarray
    window: np.ndarray  # the rows of `along` around the one being smoothed
    smooth: np.ndarray


def gradient_field(
    planes: np.ndarray, taps: np.ndarray, centre_weight: float, threads: int = 1
) -> np.ndarray:
    """(3, height, width or more): the magnitude and direction of the steepest change over all planes.

    The direction is the main axis of the planes' summed structure tensors, signed from dark to bright.
    Rows are filled up to whole vectors with values that mean nothing.
    """
    count, height, width = planes.shape
    columns, recent = -(-width // WIDTH) * WIDTH, 2 * len(taps) - 1
    field = np.empty((3 * height, columns), np.float32)

    def strip(start: int, stop: int) -> None:
        rows = np.zeros((1 + count * (recent + 3), columns + WIDTH + recent // WIDTH * WIDTH), np.float32)
        window = np.empty(recent, np.int64)
        filters = _Filters(
            taps, centre_weight, rows[:1], rows[1 + 3 * count :], window, rows[1 : 1 + 3 * count]
        )
        _fill_field(planes, filters, start, stop, field)

    in_strips(strip, height, threads, cost=2 * planes.size)
    return field.reshape(3, height, columns)


def noise_threshold(planes: np.ndarray, field: np.ndarray) -> float:
    """The gradient magnitude below which a maximum is likely to be noise or texture.

    It follows the quietest parts of the picture. A picture that is edges all over has none, so the
    grain from pixel to pixel, which clean edges hardly raise, sets a ceiling.
    """
    samples = np.empty((2, min(_SAMPLES, 1 + planes[0].size // 8)), np.float32)
    _sample(planes, field, samples)
    samples.sort()
    quiet, grain = samples[:, int(_QUIET_SHARE * samples.shape[1])].tolist()
    return float(min(_ABOVE_QUIET * quiet, _ABOVE_GRAIN * grain))


@entry
def _sample(planes: np.ndarray, field: np.ndarray, samples: np.ndarray) -> None:
    height, width = planes.shape[1], planes.shape[2]
    for i in range(samples.shape[1]):
        # Golden-ratio steps fall into step with no regular pattern.
        y, x = i * height // samples.shape[1], int(i * 0.6180339887 % 1 * width)
        below, right = min(y + 2, height - 1), min(x + 2, width - 1)
        grain = 0.0
        for p in range(len(planes)):
            twist = planes[p, y, x] - planes[p, y, right] - planes[p, below, x] + planes[p, below, right]
            grain += twist * twist
        samples[0, i], samples[1, i] = field[MAGNITUDE, y, x], math.sqrt(grain)


@vector_entry
def _fill_field(planes: np.ndarray, filters: _Filters, start: int, stop: int, field: np.ndarray) -> None:
    if len(filters.taps) == _USUAL_REACH + 1:  # a constant lets the compiler unroll the filters
        _fill_rows(planes, filters, _USUAL_REACH, start, stop, field)
    else:
        _fill_rows(planes, filters, len(filters.taps) - 1, start, stop, field)


@inline
def _fill_rows(
    planes: np.ndarray, filters: _Filters, reach: int, start: int, stop: int, field: np.ndarray
) -> None:
    """Each row is smoothed along itself, then across its neighbours, and differenced a row later."""
    count, height, width = planes.shape
    recent = 2 * reach + 1
    newest = max(start - 1 - reach, 0) - 1
    for y in range(start - 1, stop + 1):
        centre = min(max(y, 0), height - 1)
        while newest < min(centre + reach, height - 1):
            newest += 1
            for plane in range(count):
                _smooth_along(planes, plane, newest, filters, reach, plane * recent + newest % recent)
        for plane in range(count):
            for k in range(recent):
                filters.window[k] = plane * recent + min(max(centre + k - reach, 0), height - 1) % recent
            _smooth_across(filters, reach, width, 3 * plane + (y + 3) % 3)
        if y > start:
            _differentiate(filters, count, y - 1, height, field)


@inline
def _smooth_along(planes: np.ndarray, plane: int, y: int, filters: _Filters, reach: int, row: int) -> None:
    taps, padded, width = filters.taps, filters.padded, planes.shape[2]
    for x in range(width):
        padded[0, np.uint64(x + reach)] = planes[plane, y, x]
    for k in range(reach):
        padded[0, k], padded[0, reach + width + k] = planes[plane, y, 0], planes[plane, y, width - 1]
    for x in range(0, width, WIDTH):
        sums = load(padded, 0, x + reach) * taps[0]
        for k in range(1, reach + 1):
            sums += (load(padded, 0, x + reach - k) + load(padded, 0, x + reach + k)) * taps[k]
        store(filters.along, row, x, sums)


@inline
def _smooth_across(filters: _Filters, reach: int, width: int, row: int) -> None:
    """The smoothed row starts at column 1, with its ends repeated on both sides."""
    taps, along, window = filters.taps, filters.along, filters.window
    for x in range(0, width, WIDTH):
        sums = load(along, window[reach], x) * taps[0]
        for k in range(1, reach + 1):
            above, below = window[np.uint64(reach - k)], window[np.uint64(reach + k)]
            sums += (load(along, above, x) + load(along, below, x)) * taps[k]
        store(filters.smooth, row, x + 1, sums)
    filters.smooth[row, 0], filters.smooth[row, width + 1] = (
        filters.smooth[row, 1],
        filters.smooth[row, width],
    )


@inline
def _differentiate(filters: _Filters, count: int, y: int, height: int, field: np.ndarray) -> None:
    above, level, below = (y + 2) % 3, y % 3, (y + 1) % 3
    for x in range(0, field.shape[1], WIDTH):
        slope_x, slope_y = _slopes(filters, above, level, below, x)
        xx, yy, xy = slope_x * slope_x, slope_y * slope_y, slope_x * slope_y
        for first in range(3, 3 * count, 3):
            dx, dy = _slopes(filters, first + above, first + level, first + below, x)
            xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
            # Brightness gives the sign; the other planes only break its ties.
            slope_x, slope_y = slope_x + 0.01 * dx, slope_y + 0.01 * dy
        squared = xx + yy
        if count > 1:
            squared, slope_x, slope_y = _main_axis(xx, yy, xy, slope_x, slope_y)
        inverse = rough_inverse_root(slope_x * slope_x + slope_y * slope_y + 1e-36)
        store(field, MAGNITUDE * height + y, x, sqrt(squared))
        store(field, NORMAL_X * height + y, x, slope_x * inverse)
        store(field, NORMAL_Y * height + y, x, slope_y * inverse)


@inline
def _slopes(filters: _Filters, above: int, level: int, below: int, x: int) -> tuple[Lanes, Lanes]:
    rows, centre = filters.smooth, filters.centre_weight
    falling, rising = (
        load(rows, below, x + 2) - load(rows, above, x),
        load(rows, above, x + 2) - load(rows, below, x),
    )
    dx = falling + rising + (load(rows, level, x + 2) - load(rows, level, x)) * centre
    dy = falling - rising + (load(rows, below, x + 1) - load(rows, above, x + 1)) * centre
    return dx * (0.5 / (2 + centre)), dy * (0.5 / (2 + centre))


@inline
def _main_axis(
    xx: Lanes, yy: Lanes, xy: Lanes, toward_x: Lanes, toward_y: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The tensor's greater eigenvalue, and its eigenvector on the side of `toward`."""
    skew = 0.5 * (xx - yy)
    spread = sqrt(skew * skew + xy * xy)
    major = abs(skew) + spread
    axis_x, axis_y = where(skew < 0, xy, major), where(skew < 0, major, xy)
    sign = where(axis_x * toward_x + axis_y * toward_y < 0, -1, 1)
    return 0.5 * (xx + yy) + spread, sign * axis_x, sign * axis_y
