"""How blurred an outline is in the picture itself. Blur pulls a curved edge inward, as smoothing does."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.outlines.frame import Frame, frame_on, from_unit
from shapefind.outlines.records import BLUR, RMS, STROKE, A, B, Y
from shapefind.scene.pyramid import PictureScene

SHARPEST = 0.4  # the curvature, in a level's pixels, up to which the pull is in proportion to it
_RAYS = np.exp(2j * np.pi * (np.arange(24) + 0.3) / 24)
_SAMPLING = 1 / 12 + 1 / 6  # the variance that a pixel's area and bilinear reading add
# The share of a Gaussian edge's rise over (-3, 3) that falls in (-1, 1), for each of these widths.
_WIDTHS = np.linspace(0.4, 2.4, 21)
_SHARES = np.array([math.erf(0.5**0.5 / width) / math.erf(4.5**0.5 / width) for width in _WIDTHS])
_WELL_MEASURED = 0.55  # a smaller share says little, and the edge is read again over twice the distance
_READ_SIZE = 32  # pixels: on a large picture, the size to which an outline is shrunk at least


def measure_blur(records: np.ndarray, scene: PictureScene, coarsest: int) -> None:
    """Write each edge's BLUR where it can be read, on a level no coarser than this."""
    levels = np.log2(np.maximum(records[:, A] / _READ_SIZE, 1)).astype(int).clip(max=coarsest)
    for level, rows, planes, top in scene.planes_around(levels, records[:, Y], 2 * records[:, A]):
        _measure(records, rows, planes, 2.0**level, top)


def undo_pull(records: np.ndarray) -> None:
    """Move each vertex outward by half the blur's variance times the curvature there."""
    a, b, blur = records[:, A], records[:, B], records[:, BLUR]
    blur = blur * np.clip(b / 2 - 1, 0, 1)  # across a tinier outline, the opposite side spoils the reading
    pulls = [
        np.minimum(0.5 * blur**2 * curvature, 0.5 * SHARPEST * blur) for curvature in (a / b**2, b / a**2)
    ]
    records[:, A], records[:, B] = a + pulls[0], b + pulls[1]


@entry
def _measure(records: np.ndarray, rows: np.ndarray, planes: np.ndarray, pixel: float, top: int) -> None:
    for i in rows:
        if records[i, STROKE] > 0:
            continue
        frame, step = frame_on(records[i], pixel), 0.75
        share = _middle_share(planes, top, frame, step)
        while 0.3 < share < _WELL_MEASURED and 9 * step < frame.b:
            step *= 2
            share = _middle_share(planes, top, frame, step)
        if _SHARES[-1] < share < _SHARES[0] and frame.b > 3 * step:
            variance = (step * _width(share)) ** 2 - _SAMPLING - (records[i, RMS] / pixel) ** 2
            records[i, BLUR] = pixel * math.sqrt(max(variance, 0.0))


@kernel
def _middle_share(planes: np.ndarray, top: int, frame: Frame, step: float) -> float:
    """The rise within one step of the outline over that within three; rays count by their contrast."""
    middle = whole = 0.0
    for ray in _RAYS:
        x, y = from_unit(frame, ray.real, ray.imag)
        x, y, along, across = x - 0.5, y - 0.5 - top, frame.b * ray.real, frame.a * ray.imag
        scale, margin = step / math.sqrt(along * along + across * across), 3 * step + 0.01
        dx, dy = (
            scale * (along * frame.cos - across * frame.sin),
            scale * (along * frame.sin + across * frame.cos),
        )
        if margin < x < planes.shape[2] - 1 - margin and margin < y < planes.shape[1] - 1 - margin:
            for plane in range(len(planes)):
                wide = _rise(planes, plane, x, y, 3 * dx, 3 * dy)
                middle += wide * _rise(planes, plane, x, y, dx, dy)
                whole += wide * wide
    return middle / whole if whole > 0 else 1.0


@inline
def _rise(planes: np.ndarray, plane: int, x: float, y: float, dx: float, dy: float) -> float:
    return _read(planes, plane, x + dx, y + dy) - _read(planes, plane, x - dx, y - dy)


@inline
def _read(planes: np.ndarray, plane: int, x: float, y: float) -> float:
    column, row, one = np.uint64(x), np.uint64(y), np.uint64(1)
    right, down = x - column, y - row
    upper = (1 - right) * planes[plane, row, column] + right * planes[plane, row, column + one]
    lower = (1 - right) * planes[plane, row + one, column] + right * planes[plane, row + one, column + one]
    return (1 - down) * upper + down * lower


@inline
def _width(share: float) -> float:
    i = 1
    while _SHARES[i] > share:
        i += 1
    return _WIDTHS[i] - (_WIDTHS[1] - _WIDTHS[0]) * (share - _SHARES[i]) / (_SHARES[i - 1] - _SHARES[i])
