"""Pictures of the five stages of Canny's detector, to see where an edge was lost."""

import numpy as np
from numpy.typing import ArrayLike

from shapefind.edge.detector import canny, classic_stages, field_and_threshold
from shapefind.edge.field import MAGNITUDE, NORMAL_X, NORMAL_Y
from shapefind.edge.filters import gaussian
from shapefind.edge.picture import prepare

_SECTOR_COLOURS = np.array([[0, 0, 0], [240, 228, 66], [0, 158, 115], [86, 180, 233], [213, 94, 0]], np.uint8)


def stages(
    image: ArrayLike,
    *,
    sigma: float | str = 1.0,
    operator: str = "sobel",
    threshold: float | None = None,
    classic: bool = False,
) -> dict[str, np.ndarray]:
    """Titled uint8 pictures of what `canny` does with the same options."""
    picture = prepare(image)
    if classic:
        slope_x, slope_y, sectors, _ = classic_stages(picture, sigma, operator, threshold)
        magnitude = np.hypot(slope_x, slope_y)
    else:
        field, least = field_and_threshold(picture, sigma, operator, threshold)
        field = field[..., : picture.shape[1]]
        magnitude = field[MAGNITUDE]
        sectors = np.where(np.abs(field[NORMAL_X]) >= np.abs(field[NORMAL_Y]), 1, 3) * (magnitude > least)
    grey = picture.planes()[0]
    edges = canny(image, sigma=sigma, operator=operator, threshold=threshold, classic=classic)
    return {
        "Brightness": _stretched(grey),
        "Smoothed": _stretched(gaussian(grey, sigma=sigma)),
        "Gradient magnitude": _stretched(magnitude),
        "Rounded angle": _SECTOR_COLOURS[sectors],
        "Edges": edges.to_mask().astype(np.uint8) * 255,
    }


def _stretched(values: np.ndarray) -> np.ndarray:
    return np.rint((values - values.min()) * (255 / (np.ptp(values) or 1))).astype(np.uint8)
