"""The other detectors, each with the settings that a practised user would try first.

A peer takes a uint8 grey or RGB picture and returns rows like those of `Detections.to_array`. Its
keyword defaults are its settings. `size` shrinks the picture's longer side first; lengths whose names
hold "radius" or "axis" are in pixels of the whole picture, and the others in those of the shrunk one.

Every answer is moved to our coordinates, in which the first pixel's centre is (0, 0).
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

PATIENT = "HoughCirclesPatient"
_LEAST_RADIUS = 5  # in the shrunk picture
_CLEAR_RADIUS = 8  # a patient user shrinks no circle below this


def hough_circles(
    image: np.ndarray,
    *,
    size: int = 800,
    blur: float = 1.5,
    dp: float = 1,
    min_dist: float = 20,
    param1: float = 100,
    param2: float = 60,
    min_radius: float | None = None,
    max_radius: float | None = None,
) -> np.ndarray:
    return _hough(
        image, "HOUGH_GRADIENT", size, blur, (dp, min_dist, None, param1, param2), min_radius, max_radius
    )


def hough_circles_alt(
    image: np.ndarray,
    *,
    size: int = 800,
    blur: float = 1.5,
    dp: float = 1.5,
    min_dist: float = 10,
    param1: float = 300,
    param2: float = 0.9,
    min_radius: float | None = None,
    max_radius: float | None = None,
) -> np.ndarray:
    tuning = dp, min_dist, None, param1, param2
    return _hough(image, "HOUGH_GRADIENT_ALT", size, blur, tuning, min_radius, max_radius)


def hough_circles_patient(
    image: np.ndarray,
    *,
    size: int = 800,
    param1: float | None = None,
    param2: float | None = None,
    min_radius: float | None = None,
    max_radius: float | None = None,
) -> np.ndarray:
    """The shrinking, the blur, the spacing and by default the votes all follow from the least radius."""
    longer = max(image.shape[:2])
    least = min_radius or _CLEAR_RADIUS
    size = min(max(size, round(longer * _CLEAR_RADIUS / least)), longer)
    shrunk = least * size / longer
    votes = param2 or min(max(shrunk, 12), 30)
    tuning = 1, max(1.5 * shrunk, 2), None, param1 or 100, votes
    blur = min(max(shrunk / 4, 0.7), 1.5)
    return _hough(image, "HOUGH_GRADIENT", size, blur, tuning, min_radius, max_radius)


def edge_drawing_circles(
    image: np.ndarray,
    *,
    parameter_free: bool = True,
    min_ratio: float = 0.8,
    min_radius: float | None = None,
    max_radius: float | None = None,
) -> np.ndarray:
    """Its circles, and its ellipses that are nearly round: it calls most real circles ellipses."""
    x, y, a, b, _ = edge_drawing_ellipses(image, parameter_free=parameter_free).T
    radius = (a + b) / 2
    wanted = (b > min_ratio * a) & (radius >= (min_radius or 0)) & (radius <= (max_radius or np.inf))
    return np.column_stack([x, y, radius])[wanted]


def edge_drawing_ellipses(image: np.ndarray, *, parameter_free: bool = True) -> np.ndarray:
    x, y, radius, first, second, angle = _rows(_edge_drawing(image, parameter_free).detectEllipses(), 6).T
    return _ellipses(x, y, radius + first, radius + second, angle)


def edge_drawing_lines(image: np.ndarray, *, parameter_free: bool = False) -> np.ndarray:
    return _rows(_edge_drawing(image, parameter_free).detectLines(), 4)


def hough_lines(
    image: np.ndarray,
    *,
    canny_low: float = 50,
    canny_high: float = 150,
    rho: float = 1,
    theta: float = 1,
    threshold: int = 30,
    min_length: float = 15,
    max_gap: float = 3,
) -> np.ndarray:
    import cv2

    edges = cv2.Canny(_grey(image), canny_low, canny_high)
    return _rows(cv2.HoughLinesP(edges, rho, np.radians(theta), threshold, None, min_length, max_gap), 4)


def lsd(image: np.ndarray, *, scale: float = 0.8, ang_th: float = 22.5) -> np.ndarray:
    import cv2

    found = cv2.createLineSegmentDetector(scale=scale, ang_th=ang_th).detect(_grey(image))[0]
    # It undoes its shrinking about the first pixel's centre, but shrank about the picture's corner.
    return _rows(found, 4) + 0.5 / scale - 0.5


def skimage_circles(
    image: np.ndarray,
    *,
    size: int = 400,
    sigma: float = 2,
    threshold: float = 0.45,
    min_dist: int = 10,
    min_radius: float | None = None,
    max_radius: float | None = None,
) -> np.ndarray:
    from skimage.transform import hough_circle, hough_circle_peaks

    edges, scale = _skimage_edges(image, size, sigma)
    least = max(round(min_radius * scale), 1) if min_radius else 2 * _LEAST_RADIUS
    radii = np.arange(
        least, max(round(max_radius * scale) if max_radius else min(edges.shape) // 2, least) + 1
    )
    _, *found = hough_circle_peaks(hough_circle(edges, radii), radii, min_dist, min_dist, threshold)
    return _enlarged(np.column_stack(found), scale)


def skimage_ellipses(
    image: np.ndarray,
    *,
    size: int = 96,
    sigma: float = 1.5,
    accuracy: float = 4,
    threshold: int = 25,
    min_dist: float = 8,
) -> np.ndarray:
    """It returns a candidate for each pair of points; the best of those that share a centre is kept."""
    from skimage.transform import hough_ellipse

    edges, scale = _skimage_edges(image, size, sigma)
    found = np.sort(hough_ellipse(edges, threshold, accuracy, 2 * _LEAST_RADIUS), order="accumulator")[::-1]
    found = found[np.minimum(found["a"], found["b"]) >= 2]
    kept = []
    while len(found):
        kept.append(found[0].tolist())
        found = found[np.hypot(found["xc"] - found["xc"][0], found["yc"] - found["yc"][0]) > min_dist]
    _, y, x, vertical, horizontal, turn = _rows(kept, 6).T
    return _enlarged(_ellipses(x, y, horizontal, vertical, np.degrees(turn)), scale)


class Need(NamedTuple):
    """An attribute that a peer needs in a module, and how to get it."""

    module: str
    attribute: str
    remedy: str

    def is_met(self) -> bool:
        try:
            return bool(getattr(import_module(self.module), self.attribute))
        except (ImportError, AttributeError):
            return False


class Peer(NamedTuple):
    run: Callable[..., np.ndarray]
    need: Need


_OPENCV = Need("cv2", "HOUGH_GRADIENT_ALT", "pip install opencv-contrib-python-headless")
_CONTRIB = Need("cv2.ximgproc", "createEdgeDrawing", f"{_OPENCV.remedy}, in place of any other OpenCV")
_SKIMAGE = Need("skimage.transform", "hough_circle", "pip install scikit-image")
PEERS = {
    "circles": {
        "HoughCircles": Peer(hough_circles, _OPENCV),
        "HoughCirclesAlt": Peer(hough_circles_alt, _OPENCV),
        PATIENT: Peer(hough_circles_patient, _OPENCV),
        "EdgeDrawing": Peer(edge_drawing_circles, _CONTRIB),
        "scikit-image": Peer(skimage_circles, _SKIMAGE),
    },
    "lines": {
        "HoughLinesP": Peer(hough_lines, _OPENCV),
        "LSD": Peer(lsd, _OPENCV),
        "EdgeDrawing": Peer(edge_drawing_lines, _CONTRIB),
    },
    "ellipses": {
        "EdgeDrawing": Peer(edge_drawing_ellipses, _CONTRIB),
        "scikit-image": Peer(skimage_ellipses, _SKIMAGE),
    },
}


def _hough(
    image: np.ndarray,
    method: str,
    size: int,
    blur: float,
    tuning: tuple[Any, ...],
    min_radius: float | None,
    max_radius: float | None,
) -> np.ndarray:
    import cv2

    scale = min(size / max(image.shape[:2]), 1.0)
    small = cv2.resize(_grey(image), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    window = 2 * round(2 * blur) + 1
    radii = int(min_radius * scale) if min_radius else _LEAST_RADIUS, int(np.ceil((max_radius or 0) * scale))
    found = cv2.HoughCircles(
        cv2.GaussianBlur(small, (window, window), blur), getattr(cv2, method), *tuning, *radii
    )
    return _enlarged(_rows(found, 3), scale)


def _edge_drawing(image: np.ndarray, parameter_free: bool) -> Any:
    import cv2

    settings = cv2.ximgproc.EdgeDrawing.Params()
    settings.PFmode = bool(parameter_free)
    detector = cv2.ximgproc.createEdgeDrawing()
    detector.setParams(settings)
    detector.detectEdges(_grey(image))
    return detector


def _grey(image: np.ndarray) -> np.ndarray:
    import cv2

    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def _skimage_edges(image: np.ndarray, size: int, sigma: float) -> tuple[np.ndarray, float]:
    from PIL import Image
    from skimage.feature import canny

    grey, scale = Image.fromarray(image).convert("L"), min(size / max(image.shape[:2]), 1.0)
    width, height = (max(int(side * scale + 1e-6), 1) for side in grey.size)
    whole_pixels = 0, 0, min(width / scale, grey.width), min(height / scale, grey.height)  # keeps the scale
    return canny(np.array(grey.resize((width, height), Image.Resampling.BOX, whole_pixels)), sigma), scale


def _rows(found: Any, width: int) -> np.ndarray:
    return np.array([] if found is None else found, float).reshape(-1, width)


def _ellipses(x: Any, y: Any, along: Any, across: Any, angle: Any) -> np.ndarray:
    turned = (angle + 90 * (across > along)) % 180
    return np.column_stack([x, y, np.maximum(along, across), np.minimum(along, across), turned])


def _enlarged(shapes: np.ndarray, scale: float) -> np.ndarray:
    """Circles or ellipses of the shrunk picture, in the whole one."""
    return np.column_stack([(shapes[:, :2] + 0.5) / scale - 0.5, shapes[:, 2:4] / scale, shapes[:, 4:]])
