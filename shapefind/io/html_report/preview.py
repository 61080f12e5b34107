"""A page's picture and held-back candidates, cut down so that a report of any number of pages can be sent."""

import base64
import io
import math
from typing import Any

import numpy as np
from PIL import Image

from shapefind._canvas import annotate, contrasting_colour, ground_of
from shapefind._curves import outline
from shapefind.io.report import Preview
from shapefind.io.sources import Loaded
from shapefind.results import Detections, shapes_of

# The pages of a report share the first number; each gets at least the second and at most the third.
_PIXELS = 120_000_000, 320 * 240, 12_600_000
_CANDIDATES = 60_000, 30, 3000
_LOSSLESS_SHARE = 1 / 16  # a picture this far below its allowance is kept as PNG
_LONGEST_SIDE = 8192
_THUMBNAIL = 320, 240
_CLIPPED_PERCENT = 0.05  # at each end of a deep picture's range, so that a hot pixel does not black it out


def make_preview(page: Loaded, found: Detections[Any], pages: int) -> Preview:
    """The preview of one of a report's `pages` pages."""
    allowance = _share(_PIXELS, pages)
    if isinstance(page, np.ndarray):
        # Rows and columns that cannot show are skipped first, as a slide in RGB would fill the memory.
        stride = max(1, min(int(1 / _reduction(page.shape, allowance) / 2), *page.shape[:2]))
        canvas, origin, zoom = ground_of(_without_outliers(page[::stride, ::stride]), ())[0], 0j, 1 / stride
    else:
        canvas, origin, zoom = ground_of(page, found.shapes)
    height, width = canvas.shape[:2]
    corner = origin - (0.5 + 0.5j) / zoom
    colour = contrasting_colour(canvas, [outline(shape, origin, zoom) for shape in found])
    picture = Image.fromarray(canvas)
    reduction = _reduction(canvas.shape, allowance)
    picture.thumbnail((math.ceil(width * reduction), math.ceil(height * reduction)))
    thumbnail = picture.copy()
    thumbnail.thumbnail(_THUMBNAIL)
    small_zoom = zoom * max(thumbnail.size) / max(width, height)
    small_origin = corner + (0.5 + 0.5j) / small_zoom
    drawn = annotate(
        found.shapes, np.array(thumbnail), small_origin, small_zoom, colour=colour, numbers=False
    )
    return Preview(
        _data_url(picture, lossless=width * height <= _LOSSLESS_SHARE * allowance),
        _data_url(Image.fromarray(drawn), lossless=False),
        (corner.real, corner.imag, width / zoom, height / zoom),
        f"#{bytes(colour).hex()}",
        _most_confident(found, _share(_CANDIDATES, pages)),
    )


def _share(limits: tuple[int, int, int], pages: int) -> int:
    total, least, most = limits
    return min(max(total // pages, least), most)


def _reduction(shape: tuple[int, ...], allowance: int) -> float:
    return min(1, math.sqrt(allowance / (shape[0] * shape[1])), _LONGEST_SIDE / max(shape[:2]))


def _without_outliers(pixels: np.ndarray) -> np.ndarray:
    if pixels.dtype in (np.uint8, bool) or pixels.shape[2:] in ((2,), (4,)):  # alpha has a range of its own
        return pixels
    step = max(1, math.isqrt(pixels.size) // 1000)
    sample = pixels[::step, ::step]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return pixels
    low, high = np.percentile(sample, (_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT), method="nearest")
    return pixels.clip(low, high) if low < high else pixels


def _data_url(picture: Image.Image, *, lossless: bool) -> str:
    file, name = io.BytesIO(), "png" if lossless else "jpeg"
    picture.save(file, name, **({} if lossless else {"quality": 82}))
    return f"data:image/{name};base64,{base64.b64encode(file.getvalue()).decode()}"


def _most_confident(found: Detections[Any], count: int) -> tuple[Any, ...]:
    table = found._held_back_table
    if table is None or not len(table):
        return ()
    confidences = table[:, list(found.kind.__dataclass_fields__).index("confidence")]
    return shapes_of(found.kind, table[np.argsort(-confidences, kind="stable")[:count]])
