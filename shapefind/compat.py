"""`cv2.HoughCircles` and `cv2.HoughLinesP`, with OpenCV's arguments and array shapes.

Every other name is OpenCV's own, so ``from shapefind import compat as cv2`` switches a whole script.
"""

import math as _math
from collections import defaultdict as _defaultdict
from collections.abc import Iterator as _Iterator
from contextlib import contextmanager as _contextmanager
from functools import cache as _cache
from typing import Any as _Any

import numpy as _np

import shapefind as _sf
from shapefind._checks import number as _number
from shapefind.io.sources import as_picture as _as_picture

__all__ = ["HOUGH_GRADIENT", "HOUGH_GRADIENT_ALT", "HoughCircles", "HoughLinesP"]

HOUGH_GRADIENT = 3
HOUGH_GRADIENT_ALT = 4


class _Default(int):
    """A default that can be told from the same number given."""


_DEFAULT_VOTES = _Default(100)
_RIM_REACH, _RIM_REACH_SHARE = 8.0, 0.15  # how far from a drawn ring's middle its rims are sought
_RADIUS_SLACK = 1.0  # OpenCV's edge pixels lie this far to either side of an outline
_SAME_CENTRE = 1.5
_PIXELS_PER_LENGTH = 1.3  # the most that a staircase of edge pixels has
_MOST_INNER = 0.05  # the share of an edge map's pixels that may have all four neighbours on
_COARSE_THETA = _math.radians(29)  # a step this large is meant to pick directions
_OFF_DIRECTION = _math.radians(2)


def HoughCircles(
    image: _Any,
    method: int = HOUGH_GRADIENT,
    dp: float = 1,
    minDist: float = 0,
    circles: _Any = None,
    param1: float = 100,
    param2: float = _DEFAULT_VOTES,
    minRadius: float = 0,
    maxRadius: float = 0,
) -> _Any:
    """Find circles as `cv2.HoughCircles` does, without an accumulator.

    Parameters
    ----------
    image : ndarray or cv2.UMat
        The picture, of any depth, grey or in colour.
    method : int
        `HOUGH_GRADIENT`, or `HOUGH_GRADIENT_ALT`, which keeps concentric circles and ignores `param2`.
    dp, circles, param1
        Do not change the search.
    minDist : float
        Of circles whose centres are nearer than this, only the best is kept.
    param2 : float
        If given, circles with too few edge pixels to get this many votes are dropped.
    minRadius, maxRadius : float
        0 or less sets no limit.

    Returns
    -------
    ndarray or None
        (1, N, 3) float32 of x, y and radius, best first. If there are none, what the installed OpenCV gives.

    Raises
    ------
    ValueError
        If an argument is invalid. Where OpenCV is installed, it is a `cv2.error` too.
    """
    is_alt = method == HOUGH_GRADIENT_ALT
    with _as_opencv_error():
        pixels, distance = _pixels(image), _number("minDist", minDist, 0)
        least, most = _radius_range(_number("minRadius", minRadius), _number("maxRadius", maxRadius), is_alt)
        votes = 0 if is_alt or param2 is _DEFAULT_VOTES else _number("param2", param2)
        found = _circles_in_range(pixels, least, most)
        most_votes = _PIXELS_PER_LENGTH * max(_number("dp", dp), 1) * 2 * _np.pi * found[:, 2] * found[:, 3]
    # Scripts cast circles to unsigned integers, and index the picture with their centres.
    centres = found[:, :2].clip(0, _np.subtract(pixels.shape[1::-1], 1))
    is_inside = (abs(centres - found[:, :2]) <= 0.5).all(axis=1)
    found = _np.column_stack([centres, found[:, 2]])[is_inside & (most_votes >= votes)]
    spaced = _spaced(found, distance, keep_concentric=is_alt)[None].astype(_np.float32)
    return _like(image, spaced if len(found) else _nothing("HoughCircles", HOUGH_GRADIENT, 1, 1))


def HoughLinesP(
    image: _Any,
    rho: float = 1,
    theta: float = _np.pi / 180,
    threshold: float = 0,
    lines: _Any = None,
    minLineLength: float = 0,
    maxLineGap: float = 0,
) -> _Any:
    """Find segments as `cv2.HoughLinesP` does, without an accumulator.

    Parameters
    ----------
    image : ndarray or cv2.UMat
        A binary picture of edges or strokes, as for OpenCV, or the picture itself.
    rho : float
        The width of the strip whose pixels count towards `threshold`.
    theta : float
        A step of 30 degrees or more keeps only the directions that it reaches. A finer one is ignored.
    threshold : float
        The least number of edge pixels on a segment's line. Without `minLineLength`, also the least length.
    lines
        Ignored.
    minLineLength, maxLineGap : float
        The shortest segment, and the longest break that one bridges.

    Returns
    -------
    ndarray or None
        int32 of x1, y1, x2, y2, best first, each from left to right or else upwards. Its shape is (N, 1, 4),
        or (N, 4) where OpenCV 5 or later is installed. If there are none, what the installed OpenCV gives.

    Raises
    ------
    ValueError
        If an argument is invalid. Where OpenCV is installed, it is a `cv2.error` too.
    """
    with _as_opencv_error():
        pixels, width = _pixels(image), max(_number("rho", rho), 1)
        votes, shortest = _number("threshold", threshold), _number("minLineLength", minLineLength)
        gap, step = max(_number("maxLineGap", maxLineGap), 0), _number("theta", theta)
        is_binary = pixels.ndim == 2 and ((pixels == 0) | (pixels == pixels.max(initial=0))).all()
        # A pixel is spared, since the ends are yet to be rounded.
        least = shortest if shortest > 0 else votes / width
        least_length = max(least - 1, 1) if least > 0 else None
        edges = _thin_edges(pixels != 0) if is_binary else None
        if edges is None:
            found = _sf.find_lines(pixels, min_length=least_length, max_gap=gap or None)
        else:
            found = _sf.find_lines(edges, min_length=least_length, max_gap=gap, min_confidence=0)
    counts = [_votes_on(line, pixels, width) if is_binary else width * (line.length + 1) for line in found]
    ends = found.to_array()[_np.array(counts) >= votes]
    ends = _whole_ends(ends[_has_direction(ends, step)], pixels.shape)
    ends = ends[_np.hypot(*(ends[:, 2:] - ends[:, :2]).T) >= shortest]
    cv2 = _opencv()
    shape = (-1, 4) if cv2 and cv2.getVersionMajor() >= 5 else (-1, 1, 4)
    return _like(image, ends.reshape(shape) if len(ends) else _nothing("HoughLinesP", 1, 1, 1))


def _radius_range(least: float, most: float, is_alt: bool) -> tuple[float, float]:
    if most <= 0:
        return max(least, 1), _math.inf
    if most <= least:
        least, most = (most, least) if is_alt else (least, least + 2)
    return max(least, min(1, most)), most


def _circles_in_range(pixels: _np.ndarray, least: float, most: float) -> _np.ndarray:
    """Rows of x, y, radius and coverage. A ring that straddles the range counts by its middle."""
    found = _sf.find_circles(
        pixels,
        min_radius=max(least - _reach(least), min(least, 3)),
        max_radius=most + _reach(most) if most < _math.inf else None,
    )
    rows = _np.array([(c.x, c.y, c.radius, c.coverage) for c in found]).reshape(-1, 4)
    is_below, is_above = rows[:, 2] < least, rows[:, 2] > most
    is_kept = abs(rows[:, 2].clip(least, most) - rows[:, 2]) <= _RADIUS_SLACK
    for outer in _np.flatnonzero(is_above).tolist():
        has_centre = _np.hypot(*(rows[:, :2] - rows[outer, :2]).T) <= _SAME_CENTRE
        for inner in _np.flatnonzero(is_below & has_centre).tolist():
            middle = (rows[inner] + rows[outer]) / 2
            is_stroke = {found[inner].polarity, found[outer].polarity} == {"bright", "dark"}
            if is_stroke and least - _RADIUS_SLACK <= middle[2] <= most + _RADIUS_SLACK:
                rows[outer], is_kept[outer], is_kept[inner] = middle, True, False
                break
    rows[:, 2] = rows[:, 2].clip(least, most)
    return rows[is_kept]


def _reach(radius: float) -> float:
    return max(_RIM_REACH, _RIM_REACH_SHARE * radius)


def _spaced(circles: _np.ndarray, distance: float, *, keep_concentric: bool) -> _np.ndarray:
    """Each circle whose centre is at least `distance` from those of the ones kept before it."""
    side, same = max(distance, 1), _SAME_CENTRE if keep_concentric else 0
    cells: dict[tuple[float, float], list[complex]] = _defaultdict(list)
    kept = []
    for index, (x, y) in enumerate(circles[:, :2].tolist()):
        column, row = x // side, y // side
        near = (other for i in (-1, 0, 1) for j in (-1, 0, 1) for other in cells[column + i, row + j])
        if not any(same <= abs(complex(x, y) - other) < distance for other in near):
            cells[column, row].append(complex(x, y))
            kept.append(index)
    return circles[kept]


def _thin_edges(on: _np.ndarray) -> _Any:
    """The points of an edge map, without the insides of blobs. None for a picture of thick strokes."""
    around = _np.pad(on, 1, mode="edge")
    is_inner = on & around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    return None if is_inner.sum() > _MOST_INNER * on.sum() else _sf.EdgePoints.from_mask(on & ~is_inner)


def _votes_on(line: _Any, pixels: _np.ndarray, width: float) -> int:
    """The pixels that are on in a strip along the segment's whole line, as OpenCV's accumulator has them."""
    x1, y1, x2, y2 = line.x1, line.y1, line.x2, line.y2
    if abs(y2 - y1) > abs(x2 - x1):
        pixels, x1, y1, x2, y2 = pixels.T, y1, x1, y2, x2
    columns, reach = _np.arange(pixels.shape[1]), _math.ceil(width)
    middle = _np.rint(y1 + (columns - x1) * (y2 - y1) / ((x2 - x1) or 1)).astype(int)
    rows = middle + _np.arange(-reach, reach + 1)[:, None]
    inside = rows.clip(0, len(pixels) - 1)
    return int(((pixels[inside, columns] != 0) & (rows == inside)).sum(axis=0).clip(0, reach).sum())


def _has_direction(ends: _np.ndarray, theta: float) -> _np.ndarray:
    """Whether each segment's normal lies at a multiple of a coarse `theta`."""
    if theta < _COARSE_THETA:
        return _np.ones(len(ends), bool)
    normals = _np.arctan2(ends[:, 0] - ends[:, 2], ends[:, 3] - ends[:, 1])
    reached = theta * _np.arange(max(round(_np.pi / theta), 1))
    return _np.asarray((abs(_np.sin(normals[:, None] - reached)) <= _OFF_DIRECTION).any(axis=1))


def _whole_ends(ends: _np.ndarray, shape: tuple[int, ...]) -> _np.ndarray:
    """Rounded into the picture, which scripts index with them, and in the order that their angles rely on."""
    ends = _np.rint(ends).clip(0, _np.tile([shape[1] - 1, shape[0] - 1], 2)).astype(_np.int32)
    x1, y1, x2, y2 = ends.T
    is_backwards = (x1 > x2) | ((x1 == x2) & (y1 < y2))
    return _np.where(is_backwards[:, None], _np.roll(ends, 2, axis=1), ends)


def _opencv() -> _Any:
    try:
        import cv2
    except ImportError:
        return None
    return cv2


def _is_umat(image: _Any) -> bool:
    return type(image).__name__ == "UMat"


def _pixels(image: _Any) -> _np.ndarray:
    return _as_picture(image.get() if _is_umat(image) else image)


def _like(image: _Any, result: _np.ndarray | None) -> _Any:
    """OpenCV answers a UMat with a UMat."""
    if not _is_umat(image):
        return result
    return type(image)(result) if result is not None and result.size else type(image)()


def _nothing(function: str, *arguments: float) -> _np.ndarray | None:
    """What the installed OpenCV gives for a blank picture: None or an empty array, by its version."""
    cv2 = _opencv()
    return cv2 and getattr(cv2, function)(_np.zeros((8, 8), _np.uint8), *arguments)


@_contextmanager
def _as_opencv_error() -> _Iterator[None]:
    """Let `except cv2.error` catch a bad argument too."""
    try:
        yield
    except ValueError as error:
        if (cv2 := _opencv()) is None:
            raise
        raise _value_error(cv2.error)(str(error)) from None


@_cache
def _value_error(opencv_error: type) -> type:
    return type("error", (ValueError, opencv_error), {"__reduce__": lambda error: (ValueError, error.args)})


def __getattr__(name: str) -> _Any:
    if name.startswith("_") and name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if (cv2 := _opencv()) is None:
        raise AttributeError(f"{name} is not part of shapefind, and OpenCV is not installed")
    return getattr(cv2, name)


def __dir__() -> list[str]:
    """Scripts list OpenCV's constants, such as all that begin with COLOR_."""
    return sorted({*globals(), *(name for name in dir(_opencv()) if not name.startswith("_"))})
