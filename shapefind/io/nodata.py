"""The pixels that a GeoTIFF declares to hold no data."""

import math
import re
from typing import Any

import numpy as np

from shapefind.io.reading import UnreadableFile

_GDAL_METADATA, _GDAL_NODATA = 42112, 42113
_WRITTEN_DIGITS = 1e-5  # writers round the lowest float to as few as six digits


def nodata_pixels(page: Any, samples: np.ndarray, bands: slice) -> np.ndarray:
    """(H, W), true where the picture that `bands` of the (H, W, samples) array make has no data."""
    missing = np.zeros(samples.shape[:2], bool)
    if text := str(page.tags.valueof(_GDAL_NODATA, "")).strip():
        matches = _equal(samples[..., bands], text)
        # Pure red has no green, so a value that real colours take must stand in every band.
        is_ordinary = samples.dtype.kind in "bu" or _number(text) == 0
        missing |= matches.all(axis=2) if is_ordinary else matches.any(axis=2)
    colour = re.search(r'name="NODATA_VALUES"[^>]*>([^<]+)', str(page.tags.valueof(_GDAL_METADATA, "")))
    if colour and (values := colour[1].split()[: samples.shape[2]]):
        missing |= np.all([_equal(samples[..., band], value) for band, value in enumerate(values)], axis=0)
    return missing


def _equal(samples: np.ndarray, text: str) -> np.ndarray:
    value = _number(text)
    if samples.dtype.kind != "f":
        exact = int(text) if re.fullmatch(r"[-+]?\d+", text) else value  # a float would round 64 bits
        return np.asarray((samples.view(np.uint8) if samples.dtype == bool else samples) == exact)
    largest = float(np.finfo(samples.dtype).max)
    for limit in largest, float(np.finfo(np.float32).max):
        if limit <= largest and abs(abs(value) / limit - 1) < _WRITTEN_DIGITS:
            return np.asarray(samples * math.copysign(1, value) >= limit * (1 - 2 * _WRITTEN_DIGITS))
    with np.errstate(over="ignore"):
        return np.asarray(samples == samples.dtype.type(value))


def _number(text: str) -> float:
    if "#" in text or text.lower() in ("none", "null"):  # old Windows programs spell NaN as 1.#QNAN
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise UnreadableFile(f"its nodata value {text[:40]!r} is not a number") from None
