"""From pixels to a map: a GeoTIFF's own tags, or a world file beside the picture."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

# (a, b, c, d, e, f) takes x, y from the first pixel's corner to (a x + b y + c, d x + e y + f).
Affine = tuple[float, ...]
UNREFERENCED: Affine = (1, 0, 0, 0, -1, 0)  # where QGIS puts a picture that has no place

_PIXEL_SCALE, _TIE_POINTS, _MATRIX, _KEYS = 33550, 33922, 34264, 34735
_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_PROJECTED_MODEL, _PIXEL_IS_POINT, _USER_DEFINED = 1, 2, 32767


def on_map(transform: Affine, places: np.ndarray) -> np.ndarray:
    a, b, c, d, e, f = transform
    return places.real * complex(a, d) + places.imag * complex(b, e) + complex(c, f)


def geotiff_transform(tags: Any) -> Affine | None:
    """The transform in a page's tags. Control points alone give none."""
    scale, tie = tags.valueof(_PIXEL_SCALE), tags.valueof(_TIE_POINTS)
    if scale is not None and tie is not None:
        column, row, _, east, north = np.ravel(tie)[:5]
        terms = [scale[0], 0, east - column * scale[0], 0, -scale[1], north + row * scale[1]]
    elif (matrix := tags.valueof(_MATRIX)) is not None:
        terms = np.ravel(matrix)[[0, 1, 3, 4, 5, 7]].tolist()
    else:
        return None
    return _affine(terms, from_centre=_keys(tags).get(_RASTER_KEY) == _PIXEL_IS_POINT)


def geotiff_crs(tags: Any) -> str | None:
    """The coordinate system as "EPSG:32633", if it has such a code."""
    keys = _keys(tags)
    is_projected = _PROJECTED_KEY in keys or keys.get(_MODEL_KEY) == _PROJECTED_MODEL
    code = keys.get(_PROJECTED_KEY if is_projected else _GEOGRAPHIC_KEY, 0)
    return f"EPSG:{code}" if 0 < code < _USER_DEFINED else None


def world_file_transform(picture: str) -> Affine | None:
    """The transform in a.pgw, a.pngw or a.wld, for the picture a.png."""
    stem, suffix = os.path.splitext(picture)
    for ending in f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld":
        for path in filter(os.path.isfile, (stem + ending.lower(), stem + ending.upper())):
            try:
                with open(path, encoding="utf-8-sig") as text:
                    a, d, b, e, c, f = map(float, text.read(1000).replace(",", ".").split()[:6])
            except ValueError:
                raise OSError(f"{path}: a world file must hold six numbers") from None
            return _affine([a, b, c, d, e, f], from_centre=True)
    return None


def _affine(terms: Sequence[float], *, from_centre: bool) -> Affine | None:
    """None if the terms are no use. `from_centre` says that they count from the first pixel's centre."""
    a, b, c, d, e, f = map(float, terms)
    if not all(map(math.isfinite, terms)) or a * e == b * d:
        return None
    return (a, b, c - (a + b) / 2, d, e, f - (d + e) / 2) if from_centre else (a, b, c, d, e, f)


def _keys(tags: Any) -> dict[int, int]:
    """Those GeoTIFF keys whose value is a number in the directory itself."""
    numbers = list(tags.valueof(_KEYS, ()))
    rows = zip(numbers[4::4], numbers[5::4], numbers[7::4], strict=False)
    return {int(key): int(value) for key, location, value in rows if location == 0}
