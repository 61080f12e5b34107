"""What every picture format does to its pixels: turning them, and marking the missing ones."""

from collections.abc import Callable

import numpy as np

Page = Callable[[], np.ndarray]


def upright(pixels: np.ndarray, orientation: object) -> np.ndarray:
    """A view of the pixels, turned as the EXIF or TIFF orientation (1 to 8) asks."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def with_missing(pixels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The pixels with NaN where the (H, W) array `missing` is true, in a float type that holds them."""
    if not missing.any():
        return pixels
    marked = pixels.astype(np.result_type(pixels.dtype, np.float32))
    marked[missing] = np.nan
    return marked
