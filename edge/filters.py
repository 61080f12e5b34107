"""The stages of Canny's detector, one function each, on grey arrays. Together they are its classic form."""

import math

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import choice, number
from shapefind.compiled.decorators import entry

MASKS = {
    "3x3": np.array([[2, 5, 2], [5, 9, 5], [2, 5, 2]]) / 37,
    "5x5": np.array(
        [[2, 4, 5, 4, 2], [4, 9, 12, 9, 4], [5, 12, 15, 12, 5], [4, 9, 12, 9, 4], [2, 4, 5, 4, 2]]
    )
    / 159,
}
CENTRE_WEIGHTS = {"prewitt": 1.0, "sobel": 2.0}
_TAN_22_5 = math.tan(math.pi / 8)


def gaussian(image: ArrayLike, *, sigma: float | str = 1.0) -> np.ndarray:
    """Smooth a grey picture.

    Parameters
    ----------
    image : (height, width) array_like
        A grey picture.
    sigma : float or {"3x3", "5x5"}
        The Gaussian's width in pixels, from 0 to 100, or a fixed mask of Scholz (2012).

    Returns
    -------
    (height, width) ndarray of float
        The smoothed picture.

    Raises
    ------
    ValueError
        If `image` is not two-dimensional, or `sigma` is out of its range.
    """
    if isinstance(sigma, str):
        return _filter(_grey("image", image), MASKS[choice("sigma", sigma, MASKS)])
    half = gaussian_taps(sigma).astype(float)
    taps = np.concatenate([half[:0:-1], half])
    return _filter(_filter(_grey("image", image), taps[None, :]), taps[:, None])


def gradient(image: ArrayLike, *, operator: str = "sobel") -> tuple[np.ndarray, np.ndarray]:
    """Measure the slope of a grey picture.

    Parameters
    ----------
    image : (height, width) array_like
        A grey picture.
    operator : {"sobel", "prewitt"}
        The 3 x 3 mask.

    Returns
    -------
    slope_x, slope_y : (height, width) ndarray of float
        The change of the grey value for each pixel along x, and along y.

    Raises
    ------
    ValueError
        If `image` is not two-dimensional, or `operator` is out of its range.
    """
    across = np.array([1, CENTRE_WEIGHTS[choice("operator", operator, CENTRE_WEIGHTS)], 1])
    mask = np.outer(across / across.sum(), [-0.5, 0, 0.5])
    grey = _grey("image", image)
    return _filter(grey, mask), _filter(grey, mask.T)


def round_angles(slope_x: ArrayLike, slope_y: ArrayLike, *, threshold: float = 0.0) -> np.ndarray:
    """Round the gradient's direction to a multiple of 45°.

    Parameters
    ----------
    slope_x, slope_y : (height, width) array_like
        As `gradient` returns them.
    threshold : float
        A slope up to this has no direction.

    Returns
    -------
    (height, width) ndarray of uint8
        1 for 0°, 2 for 45°, 3 for 90°, 4 for 135°, and 0 for no direction.

    Raises
    ------
    ValueError
        If the slopes are not two-dimensional and of one shape, or `threshold` is below 0.
    """
    slope_x = _grey("slope_x", slope_x)
    sectors = np.empty(slope_x.shape, np.uint8)
    _round(slope_x, _grey("slope_y", slope_y, slope_x.shape), number("threshold", threshold, 0), sectors)
    return sectors


def suppress(magnitude: ArrayLike, sectors: ArrayLike) -> np.ndarray:
    """Thin a gradient to its ridges.

    Parameters
    ----------
    magnitude : (height, width) array_like
        The gradient's length.
    sectors : (height, width) array_like
        Its direction, as `round_angles` returns it.

    Returns
    -------
    (height, width) ndarray of bool
        The pixels whose magnitude is a maximum along their direction.

    Raises
    ------
    ValueError
        If the arrays are not two-dimensional and of one shape.
    """
    magnitude = _grey("magnitude", magnitude)
    edges = np.empty(magnitude.shape, bool)
    _suppress(np.pad(magnitude, 1), _grey("sectors", sectors, magnitude.shape), edges)
    return edges


def gaussian_taps(sigma: float) -> np.ndarray:
    """The centre weight and one side of a sampled Gaussian that sums to 1."""
    sigma = number("sigma", sigma, 0, 100)
    taps = np.exp(-0.5 * (np.arange(math.ceil(3 * sigma) + 1) / (sigma or 1)) ** 2)
    return (taps / (2 * taps.sum() - taps[0])).astype(np.float32)


def _grey(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = np.array(values, float, order="C")
    if array.ndim != 2 or shape not in (None, array.shape):
        raise ValueError(f"{name} must have the shape {shape or '(height, width)'}, not {array.shape}")
    return array


def _filter(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    result = np.empty_like(image)
    _correlate(image, np.array(mask, order="C"), result)
    return result


@entry
def _correlate(image: np.ndarray, mask: np.ndarray, result: np.ndarray) -> None:
    """Beyond the frame, the nearest pixel repeats."""
    height, width = image.shape
    for y in range(height):
        for x in range(width):
            total = 0.0
            for j in range(mask.shape[0]):
                row = min(max(y + j - mask.shape[0] // 2, 0), height - 1)
                for i in range(mask.shape[1]):
                    total += mask[j, i] * image[row, min(max(x + i - mask.shape[1] // 2, 0), width - 1)]
            result[y, x] = total


@entry
def _round(slope_x: np.ndarray, slope_y: np.ndarray, threshold: float, sectors: np.ndarray) -> None:
    for y in range(sectors.shape[0]):
        for x in range(sectors.shape[1]):
            dx, dy = slope_x[y, x], slope_y[y, x]
            if not math.hypot(dx, dy) > threshold:
                sectors[y, x] = 0
            elif abs(dy) <= _TAN_22_5 * abs(dx):
                sectors[y, x] = 1
            elif abs(dx) <= _TAN_22_5 * abs(dy):
                sectors[y, x] = 3
            else:
                sectors[y, x] = 2 if dx * dy > 0 else 4


@entry
def _suppress(padded: np.ndarray, sectors: np.ndarray, edges: np.ndarray) -> None:
    for y in range(edges.shape[0]):
        for x in range(edges.shape[1]):
            sector, here = sectors[y, x], padded[y + 1, x + 1]
            dx, dy = (0 if sector == 3 else -1 if sector == 4 else 1), (0 if sector == 1 else 1)
            # Strict on one side only: a symmetric step has two equal pixels, and one must stay.
            before, after = padded[y + 1 - dy, x + 1 - dx], padded[y + 1 + dy, x + 1 + dx]
            edges[y, x] = sector != 0 and before < here >= after
