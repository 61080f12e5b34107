"""Canny's detector from end to end."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import choice, number
from shapefind.compiled.uses import begin_use
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y, link
from shapefind.edge.field import MAGNITUDE, gradient_field, noise_threshold
from shapefind.edge.filters import CENTRE_WEIGHTS, gaussian, gaussian_taps, gradient, round_angles, suppress
from shapefind.edge.picture import Picture, prepare
from shapefind.edge.points import EdgePoints

# The variance, in square pixels, by which the default detector blurs along an edge: the Gaussian, the
# operator's own smoothing and differencing, and the pixel's area. It pulls a curve inward by this over 2r.
BLUR_VARIANCE = 1.0 + 0.5 + 1 / 12
_DEFAULT_TAPS = gaussian_taps(1.0)
_ROUNDING = 1e-5  # of the largest value: float32's noise on a flat ground


def canny(
    image: ArrayLike,
    *,
    sigma: float | str = 1.0,
    operator: str = "sobel",
    threshold: float | None = None,
    classic: bool = False,
) -> EdgePoints:
    """Find the edges of a picture.

    Parameters
    ----------
    image : (height, width) or (height, width, channels) array_like
        Grey, grey and alpha, RGB or RGBA, of any real type.
    sigma : float or {"3x3", "5x5"}
        The Gaussian's width in pixels, or a fixed mask of Scholz (2012).
    operator : {"sobel", "prewitt"}
        The mask that measures the slope.
    threshold : float, optional
        The least slope of an edge, in grey values a pixel. A chain must reach twice that somewhere.
        By default it follows the picture's noise and contrast.
    classic : bool
        Use the plain form of Scholz (2012): grey only, whole pixels, and one threshold without hysteresis,
        by default an eighth of the steepest slope.

    Returns
    -------
    EdgePoints
        With normals from dark to bright, and the length of edge that each point stands for.

    Raises
    ------
    ValueError
        If `image` is no picture, or an option is out of its range.

    Examples
    --------
    >>> step = np.repeat([[0, 0, 0, 0, 9, 9, 9, 9]], 9, axis=0)
    >>> canny(step).xy[:, 0].round(2).tolist()
    [3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
    """
    if not classic:
        begin_use("edges")
    picture = prepare(image)
    if classic:
        return _whole_pixels(picture, classic_stages(picture, sigma, operator, threshold))
    chains = link(*field_and_threshold(picture, sigma, operator, threshold), picture.shape[1])
    if picture.valid is not None:
        chains = chains.select(on_mask(chains, picture.valid))
    points = chains.points.astype(float)
    return EdgePoints(points[[X, Y]].T - 0.5, points[[NX, NY]].T, weights=points[WEIGHT], shape=picture.shape)


def default_chains(planes: np.ndarray, faintest: float, threads: int = 1) -> Chains:
    """The edges that `canny` finds with its defaults, from the planes of a Picture."""
    return link(*default_field(planes, faintest, threads), planes.shape[2])


def default_field(planes: np.ndarray, faintest: float, threads: int) -> tuple[np.ndarray, float]:
    field = gradient_field(planes, _DEFAULT_TAPS, CENTRE_WEIGHTS["sobel"], threads)
    return field, _automatic_threshold(planes, field, faintest, 1.0)


def on_mask(chains: Chains, mask: np.ndarray, scale: float = 1) -> np.ndarray:
    """Which points lie on a true pixel of `mask`, whose pixels are `scale` times finer than theirs."""
    columns, rows = (chains.points[[X, Y]] * scale).astype(np.int64)
    return mask[rows.clip(0, mask.shape[0] - 1), columns.clip(0, mask.shape[1] - 1)]


def field_and_threshold(
    picture: Picture, sigma: float | str, operator: str, threshold: float | None
) -> tuple[np.ndarray, float]:
    centre_weight = CENTRE_WEIGHTS[choice("operator", operator, CENTRE_WEIGHTS)]
    planes = picture.planes()
    if isinstance(sigma, str):
        smooth = np.array([gaussian(plane, sigma=sigma) for plane in planes], np.float32)
        field, sigma = gradient_field(smooth, gaussian_taps(0), centre_weight), 1.0
    else:
        field = gradient_field(planes, gaussian_taps(sigma), centre_weight)
    if threshold is None:
        return field, _automatic_threshold(planes, field, picture.faintest, sigma)
    return field, number("threshold", threshold, 0) / picture.unit


class ClassicStages(NamedTuple):
    slope_x: np.ndarray
    slope_y: np.ndarray
    sectors: np.ndarray
    edges: np.ndarray


def classic_stages(
    picture: Picture, sigma: float | str, operator: str, threshold: float | None
) -> ClassicStages:
    slope_x, slope_y = gradient(gaussian(picture.planes()[0], sigma=sigma), operator=operator)
    magnitude = np.hypot(slope_x, slope_y)
    if threshold is None:
        least = max(magnitude.max() / 8, _ROUNDING * float(np.abs(picture.pixels).max()))
    else:
        least = number("threshold", threshold, 0) / picture.unit
    sectors = round_angles(slope_x, slope_y, threshold=least)
    edges = suppress(magnitude, sectors)
    return ClassicStages(slope_x, slope_y, sectors, edges if picture.valid is None else edges & picture.valid)


def _whole_pixels(picture: Picture, stages: ClassicStages) -> EdgePoints:
    rows, columns = np.nonzero(stages.edges)
    normals = np.column_stack([stages.slope_x[rows, columns], stages.slope_y[rows, columns]])
    return EdgePoints(np.column_stack([columns, rows]), normals, shape=picture.shape)


def _automatic_threshold(planes: np.ndarray, field: np.ndarray, faintest: float, sigma: float) -> float:
    slope_of_unit_step = 1 / math.sqrt(2 * math.pi * (sigma**2 + 0.5))
    floor = faintest * slope_of_unit_step or 100 * _ROUNDING * float(
        field[MAGNITUDE, :, : planes.shape[2]].max()
    )
    return max(noise_threshold(planes, field), floor)
