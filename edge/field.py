"""Smoothing and the colour gradient in one pass over the rows, and the threshold that suits the result."""

import math

import numpy as np

from shapefind._jit import entry, vector_entry, vector_kernel
from shapefind._threads import in_strips

MAGNITUDE, NORMAL_X, NORMAL_Y = range(3)

_SAMPLES = 32  # along each side
_QUIET_SHARE = 0.3  # this share of a picture is taken to be free of edges
_ABOVE_QUIET = 3.0  # 2.5 standard deviations of the gradient, if the noise is Gaussian
_ABOVE_GRAIN = 0.75  # somewhat more, if the noise is also white
_XX, _YY, _XY, _SLOPE_X, _SLOPE_Y, _COLUMN_SUMS = range(6)


def gradient_field(
    planes: np.ndarray, taps: np.ndarray, centre_weight: float, threads: int = 1
) -> np.ndarray:
    """(3, height, width): the magnitude and direction of the steepest change over all planes.

    The direction is the main axis of the planes' summed structure tensors, signed from dark to bright.
    """
    count, height, width = planes.shape
    field = np.empty((3, height, width), np.float32)

    def strip(start: int, stop: int) -> None:
        smooth = np.empty((count, 3, width + 2), np.float32)
        rows = np.empty((6, width + 2 * len(taps)), np.float32)
        _fill_field(planes, taps, centre_weight, start, stop, smooth, rows, field)

    in_strips(strip, height, threads, cost=planes.size)
    return field


def noise_threshold(planes: np.ndarray, field: np.ndarray) -> float:
    """The gradient magnitude below which a maximum is likely to be noise or texture.

    It follows the quietest parts of the picture. A picture that is edges all over has none, so the
    grain from pixel to pixel, which clean edges hardly raise, sets a ceiling.
    """
    samples = np.empty((2, _SAMPLES**2), np.float32)
    _sample(planes, field, samples)
    samples.sort()
    quiet, grain = samples[:, int(_QUIET_SHARE * _SAMPLES**2)]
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
def _fill_field(
    planes: np.ndarray,
    taps: np.ndarray,
    centre_weight: float,
    start: int,
    stop: int,
    smooth: np.ndarray,
    rows: np.ndarray,
    field: np.ndarray,
) -> None:
    height, width = planes.shape[1], planes.shape[2]
    for y in range(start - 2, stop):
        for row in range(_COLUMN_SUMS):
            for x in range(width):
                rows[row, x] = 0
        for plane in range(len(planes)):
            recent = smooth[plane]  # three smoothed rows, reused in turn
            above, level, below = recent[(y + 2) % 3], recent[(y + 3) % 3], recent[(y + 4) % 3]
            _smooth_row(planes[plane], min(max(y + 1, 0), height - 1), taps, rows[_COLUMN_SUMS], below)
            if y >= start:
                # Brightness gives the sign; the other planes only break its ties.
                say = np.float32(1.0 if plane == 0 else 0.01)
                _add_tensor(above, level, below, np.float32(centre_weight), say, rows)
        if y >= start:
            _main_axis(rows, field[MAGNITUDE, y], field[NORMAL_X, y], field[NORMAL_Y, y])


@vector_kernel
def _smooth_row(plane: np.ndarray, y: int, taps: np.ndarray, padded: np.ndarray, out: np.ndarray) -> None:
    """Write the smoothed row to out[1:-1], with its ends repeated on both sides."""
    height, width = plane.shape
    reach = len(taps) - 1
    sums, row, centre, inner = padded[reach:], plane[y], taps[0], out[1:]
    for x in range(width):
        sums[x] = centre * row[x]
    for k in range(1, reach + 1):
        upper, lower, tap = plane[max(y - k, 0)], plane[min(y + k, height - 1)], taps[k]
        for x in range(width):
            sums[x] += tap * (upper[x] + lower[x])
    for k in range(reach):
        padded[k], sums[width + k] = sums[0], sums[width - 1]
    for x in range(width):
        inner[x] = centre * sums[x]
    for k in range(1, reach + 1):
        left, right, tap = padded[reach - k :], padded[reach + k :], taps[k]
        for x in range(width):
            inner[x] += tap * (left[x] + right[x])
    out[0], out[width + 1] = out[1], out[width]


@vector_kernel
def _add_tensor(
    above: np.ndarray,
    level: np.ndarray,
    below: np.ndarray,
    centre: np.float32,
    say: np.float32,
    rows: np.ndarray,
) -> None:
    scale = np.float32(0.5 / (2 + centre))
    xx, yy, xy, slope_x, slope_y = rows[_XX], rows[_YY], rows[_XY], rows[_SLOPE_X], rows[_SLOPE_Y]
    for x in range(len(level) - 2):
        falling, rising = below[x + 2] - above[x], above[x + 2] - below[x]
        dx = scale * (falling + rising + centre * (level[x + 2] - level[x]))
        dy = scale * (falling - rising + centre * (below[x + 1] - above[x + 1]))
        xx[x] += dx * dx
        yy[x] += dy * dy
        xy[x] += dx * dy
        slope_x[x] += say * dx
        slope_y[x] += say * dy


@vector_kernel
def _main_axis(rows: np.ndarray, magnitude: np.ndarray, normal_x: np.ndarray, normal_y: np.ndarray) -> None:
    half, tiny = np.float32(0.5), np.float32(1e-36)
    xx, yy, xy, slope_x, slope_y = rows[_XX], rows[_YY], rows[_XY], rows[_SLOPE_X], rows[_SLOPE_Y]
    for x in range(len(magnitude)):
        skew, cross = half * (xx[x] - yy[x]), xy[x]
        spread = np.sqrt(skew * skew + cross * cross)
        major = abs(skew) + spread
        axis_x, axis_y = (major if skew >= 0 else cross), (cross if skew >= 0 else major)
        length = np.sqrt(major * major + cross * cross + tiny)
        inverse = np.float32(1) / (length if axis_x * slope_x[x] + axis_y * slope_y[x] >= 0 else -length)
        magnitude[x] = np.sqrt(half * (xx[x] + yy[x]) + spread)
        normal_x[x], normal_y[x] = axis_x * inverse, axis_y * inverse
