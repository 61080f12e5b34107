"""How blurred a circle's edge is in the picture itself. Blur pulls an edge inward, as smoothing does."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.outlines.records import RMS, A, X, Y

_RAYS = np.exp(2j * np.pi * (np.arange(32) + 0.3) / 32)
_SAMPLING = 1 / 12 + 1 / 6  # the variance that a pixel's area and bilinear reading add
# The share of a Gaussian edge's rise over (-3, 3) that falls in (-1, 1), for each of these widths.
_WIDTHS = np.linspace(0.4, 2.4, 21)
_SHARES = np.array([math.erf(0.5**0.5 / width) / math.erf(4.5**0.5 / width) for width in _WIDTHS])
_WELL_MEASURED = 0.55  # a smaller share says little, and the edge is read again over twice the distance


@entry
def measure_blur(records: np.ndarray, planes: np.ndarray, pixel: float, variances: np.ndarray) -> None:
    """Write the variance of each outline's blur where it can be read. `planes` have pixels of this size."""
    for i in range(len(records)):
        x, y, radius = records[i, X] / pixel, records[i, Y] / pixel, records[i, A] / pixel
        step, share = 0.75, _middle_share(planes, x, y, radius, 0.75)
        while 0.3 < share < _WELL_MEASURED and 9 * step < radius:
            step *= 2
            share = _middle_share(planes, x, y, radius, step)
        if _SHARES[-1] < share < _SHARES[0] and radius > 3 * step:
            variance = (step * _width(share)) ** 2 - _SAMPLING - (records[i, RMS] / pixel) ** 2
            variances[i] = pixel * pixel * max(variance, 0.0)


@kernel
def _middle_share(planes: np.ndarray, x: float, y: float, radius: float, step: float) -> float:
    """The rise within one step of the outline over that within three; rays count by their contrast."""
    middle = whole = 0.0
    for ray in _RAYS:
        here_x, here_y = x - 0.5 + radius * ray.real, y - 0.5 + radius * ray.imag
        dx, dy, margin = step * ray.real, step * ray.imag, 3 * step + 0.01
        if margin < here_x < planes.shape[2] - 1 - margin and margin < here_y < planes.shape[1] - 1 - margin:
            for plane in range(len(planes)):
                wide = _rise(planes, plane, here_x, here_y, 3 * dx, 3 * dy)
                middle += wide * _rise(planes, plane, here_x, here_y, dx, dy)
                whole += wide * wide
    return middle / whole if whole > 0 else 1.0


@inline
def _rise(planes: np.ndarray, plane: int, x: float, y: float, dx: float, dy: float) -> float:
    return _read(planes, plane, x + dx, y + dy) - _read(planes, plane, x - dx, y - dy)


@inline
def _read(planes: np.ndarray, plane: int, x: float, y: float) -> float:
    column, row = int(x), int(y)
    right, down = x - column, y - row
    upper = (1 - right) * planes[plane, row, column] + right * planes[plane, row, column + 1]
    lower = (1 - right) * planes[plane, row + 1, column] + right * planes[plane, row + 1, column + 1]
    return (1 - down) * upper + down * lower


@inline
def _width(share: float) -> float:
    i = 1
    while _SHARES[i] > share:
        i += 1
    return _WIDTHS[i] - (_WIDTHS[1] - _WIDTHS[0]) * (share - _SHARES[i]) / (_SHARES[i - 1] - _SHARES[i])
