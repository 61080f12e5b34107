"""`cv2.HoughCircles` and `cv2.HoughLinesP`, with OpenCV's arguments and array shapes.

Every other name is OpenCV's own, so ``from shapefind import compat as cv2`` switches a whole script.
"""

from collections import defaultdict as _defaultdict
from typing import Any as _Any

import numpy as _np

import shapefind as _sf
from shapefind._checks import number as _number
from shapefind.io.sources import as_picture as _as_picture

__all__ = ["HOUGH_GRADIENT", "HOUGH_GRADIENT_ALT", "HoughCircles", "HoughLinesP"]

HOUGH_GRADIENT = 3
HOUGH_GRADIENT_ALT = 4


def HoughCircles(
    image: _Any,
    method: int = HOUGH_GRADIENT,
    dp: float = 1,
    minDist: float = 0,
    circles: _Any = None,
    param1: float = 100,
    param2: float = 100,
    minRadius: float = 0,
    maxRadius: float = 0,
) -> _np.ndarray | None:
    """Circles as a (1, N, 3) float32 array of x, y, radius, best first; None if there are none.

    Of circles whose centres are nearer than `minDist`, only the best is kept. A radius of 0 or less sets
    no limit. `method`, `dp`, `param1` and `param2` tune an accumulator that is not used, and are ignored.
    """
    distance = _number("minDist", minDist, 0)
    least, most = _limit("minRadius", minRadius), _limit("maxRadius", maxRadius)
    found = _sf.find_circles(image, min_radius=least, max_radius=most).to_array()
    return _spaced(found, distance)[None].astype(_np.float32) if len(found) else None


def HoughLinesP(
    image: _Any,
    rho: float = 1,
    theta: float = _np.pi / 180,
    threshold: float = 0,
    lines: _Any = None,
    minLineLength: float = 0,
    maxLineGap: float = 0,
) -> _np.ndarray | None:
    """Segments as an int32 array of x1, y1, x2, y2, best first; None if there are none.

    Its shape is (N, 1, 4), or (N, 4) where OpenCV 5 or later is installed, as a script there expects.
    `image` is a binary edge map, as for OpenCV, or the picture itself. Without `minLineLength`, `threshold`
    is the least length. A `maxLineGap` of 0 takes the default. `rho` and `theta` are ignored.
    """
    pixels = _as_picture(image)
    is_edge_map = pixels.ndim == 2 and ((pixels == 0) | (pixels == pixels.max(initial=0))).all()
    found = _sf.find_lines(
        _sf.EdgePoints.from_mask(pixels) if is_edge_map else pixels,
        min_length=_limit("minLineLength", minLineLength) or _limit("threshold", threshold),
        max_gap=_limit("maxLineGap", maxLineGap),
    ).to_array()
    # Scripts index the picture with the ends, so rounding must not push one out of it.
    last = _np.tile([pixels.shape[1] - 1, pixels.shape[0] - 1], 2)
    ends = _np.rint(found).clip(0, last).astype(_np.int32)
    return ends.reshape(_segments_shape()) if len(found) else None


def _segments_shape() -> tuple[int, ...]:
    try:
        import cv2
    except ImportError:
        return -1, 1, 4
    return (-1, 4) if cv2.getVersionMajor() >= 5 else (-1, 1, 4)


def _limit(name: str, value: float) -> float | None:
    return float(value) if _number(name, value) > 0 else None


def _spaced(circles: _np.ndarray, distance: float) -> _np.ndarray:
    """Each circle whose centre is at least `distance` from those of the ones kept before it."""
    side = max(distance, 1)
    cells: dict[tuple[float, float], list[complex]] = _defaultdict(list)
    kept = []
    for index, (x, y) in enumerate(circles[:, :2].tolist()):
        column, row = x // side, y // side
        near = (other for i in (-1, 0, 1) for j in (-1, 0, 1) for other in cells[column + i, row + j])
        if all(abs(complex(x, y) - other) >= distance for other in near):
            cells[column, row].append(complex(x, y))
            kept.append(index)
    return circles[kept]


def __getattr__(name: str) -> _Any:
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        import cv2
    except ImportError:
        raise AttributeError(f"{name} is not part of shapefind, and OpenCV is not installed") from None
    return getattr(cv2, name)
