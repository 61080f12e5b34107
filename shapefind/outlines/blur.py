"""How blurred an outline is in the picture itself. Blur pulls a curved edge inward, as smoothing does."""

import math

import numpy as np

from shapefind.compiled.bilinear import read_between, readable
from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, load, spread, sqrt, total, where
from shapefind.compiled.threads import in_strips
from shapefind.outlines.frame import Frame, frame_on, from_unit
from shapefind.outlines.records import BLUR, RMS, STROKE, A, B, Y
from shapefind.scene.pyramid import PictureScene

SHARPEST = 0.4  # the curvature, in a level's pixels, up to which the pull is in proportion to it
_TURNS = 2 * np.pi * (np.arange(2 * WIDTH) + 0.3) / 24
_RAYS = np.array([np.cos(_TURNS), np.sin(_TURNS), _TURNS < 2 * np.pi], np.float32)  # and whether each counts
# Steps along a ray, and the factors of what is read there in the wide rise and in the narrow one.
_STOPS = np.array([[-3, -1, 1, 3], [-1, 0, 0, 1], [0, -1, 1, 0]], np.float32)
_SAMPLING = 1 / 12 + 1 / 6  # the variance that a pixel's area and bilinear reading add
# The share of a Gaussian edge's rise over (-3, 3) that falls in (-1, 1), for each of these widths.
_WIDTHS = np.linspace(0.4, 2.4, 21)
_SHARES = np.array([math.erf(0.5**0.5 / width) / math.erf(4.5**0.5 / width) for width in _WIDTHS])
_WELL_MEASURED = 0.55  # a smaller share says little, and the edge is read again over twice the distance
_READ_SIZE = 32  # pixels: on a large picture, the size to which an outline is shrunk at least
_NANOSECONDS = 500  # for a record


def measure_blur(records: np.ndarray, scene: PictureScene, coarsest: int, threads: int) -> None:
    """Write each edge's BLUR where it can be read, on a level no coarser than this."""
    downward = records[:, Y].argsort()
    heights, sizes = records[downward, Y], records[downward, A]
    levels = np.minimum(np.log2(np.maximum(sizes / _READ_SIZE, 1)).astype(int), coarsest)

    def measure(start: int, stop: int) -> None:
        part = slice(start, stop)
        for level, rows, planes, top in scene.planes_around(levels[part], heights[part], 2 * sizes[part]):
            _measure(records, downward[part][rows], readable(planes), 2.0**level, top)

    in_strips(measure, len(records), threads, cost=_NANOSECONDS * len(records))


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
    middle = whole = spread(0)
    margin, right, bottom = 3 * step + 0.01, planes.shape[2] - 1, top + planes.shape[1] - 1
    for start in range(0, _RAYS.shape[1], WIDTH):
        u, v = load(_RAYS, 0, start), load(_RAYS, 1, start)
        x, y = from_unit(frame, u, v)
        x, y, along, across = x - 0.5, y - 0.5, u * frame.b, v * frame.a
        scale = step / sqrt(along * along + across * across)
        dx, dy = (
            scale * (along * frame.cos - across * frame.sin),
            scale * (along * frame.sin + across * frame.cos),
        )
        is_in = (x > margin) & (x < right - margin) & (y > top + margin) & (y < bottom - margin)
        counts = where(is_in, load(_RAYS, 2, start), 0)
        for plane in planes:
            wide = narrow = spread(0)
            for k in range(_STOPS.shape[1]):
                # Taking off `top` last is exact, so the digits do not depend on where a strip begins.
                value = read_between(plane, x + dx * _STOPS[0, k], y + dy * _STOPS[0, k] - top)
                wide, narrow = wide + value * _STOPS[1, k], narrow + value * _STOPS[2, k]
            middle, whole = middle + counts * wide * narrow, whole + counts * wide * wide
    return total(middle) / total(whole) if total(whole) > 0 else 1.0


@inline
def _width(share: float) -> float:
    i = 1
    while _SHARES[i] > share:
        i += 1
    return _WIDTHS[i] - (_WIDTHS[1] - _WIDTHS[0]) * (share - _SHARES[i]) / (_SHARES[i - 1] - _SHARES[i])
