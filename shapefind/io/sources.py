"""Whatever the finders are given, as a picture or as points."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from shapefind.edge.points import EdgePoints
from shapefind.io.npy import MAX_POINT_COLUMNS, is_npy, read_npy
from shapefind.io.pictures import FORMAT_NAMES, picture_format, picture_pages
from shapefind.io.pillow import from_pillow
from shapefind.io.reading import DEFAULTS, ReadOptions, UnreadableFile, open_file, peek

Loaded = np.ndarray | EdgePoints


def load(source: Any, options: ReadOptions = DEFAULTS) -> Loaded:
    """A path (its first page), an array, a Pillow image or `EdgePoints`, as a picture or as points.

    A picture is (H, W), (H, W, 2) grey and alpha, (H, W, 3) RGB or (H, W, 4) RGBA, in its own dtype.
    It may be a read-only view in any memory layout.
    """
    if isinstance(source, EdgePoints):
        return source
    if isinstance(source, str | os.PathLike):
        with open_file(source) as stream:
            return pages_of(stream, options)[0]()
    pillow = sys.modules.get("PIL.Image")
    return as_picture(from_pillow(source) if pillow and isinstance(source, pillow.Image) else source)


def pages_of(stream: BinaryIO, options: ReadOptions) -> Sequence[Callable[[], Loaded]]:
    """One function for each page of a file of any kind, which reads it while the stream is open."""
    if picture_format(stream):
        return picture_pages(stream, options)
    return [lambda: (_array_file if is_npy(stream) else _text_file)(stream, options)]


def page_time(page: Callable[[], Loaded]) -> float | None:
    """For a video's frame from `pages_of`, the seconds since its first frame. None for any other page."""
    return getattr(page, "time", None)


def as_picture(source: Any) -> np.ndarray:
    """Check an array. The masked pixels of a masked array become NaN."""
    if source is None:
        raise ValueError("source is None, as cv2.imread returns when it fails; pass the path itself")
    try:
        pixels = np.asarray(source)
    except (TypeError, ValueError) as error:
        raise ValueError(f"source must be a path, an array, a Pillow image or EdgePoints: {error}") from None
    if pixels.dtype.kind not in "buif":
        given = f"an array of {pixels.dtype}" if pixels.ndim else type(source).__name__
        raise ValueError(f"source must be a path, a real array, a Pillow image or EdgePoints, not {given}")
    if not (pixels.ndim == 2 or (pixels.ndim == 3 and 1 <= pixels.shape[2] <= 4)):
        raise ValueError(
            f"source must have the shape (height, width) or (height, width, 1 to 4 channels), not "
            f"{pixels.shape}; pass the pages of a stack one by one"
        )
    if np.any(getattr(source, "_mask", False)):
        pixels = np.where(source._mask, np.nan, pixels)
    if not pixels.dtype.isnative:
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
    return pixels[..., 0] if pixels.shape[2:] == (1,) else pixels


def _array_file(stream: BinaryIO, options: ReadOptions) -> Loaded:
    array = read_npy(stream, options)
    if array.ndim == 2 and array.shape[1] != 2 and min(array.shape) <= MAX_POINT_COLUMNS:
        raise UnreadableFile(f"its array of shape {array.shape} is no picture, and points must be (N, 2)")
    try:
        return EdgePoints(array) if array.shape[1:] == (2,) else as_picture(array)
    except ValueError as error:
        raise UnreadableFile(str(error).replace("source", "its array").replace("xy", "its array")) from None


def _text_file(stream: BinaryIO, options: ReadOptions) -> EdgePoints:
    from shapefind.io.points import parse_points
    from shapefind.io.raw import refuse_makers_raw
    from shapefind.io.rows import is_text

    refuse_makers_raw(stream)
    head = peek(stream, 256).lstrip()
    if head.startswith((b"<", b"%PDF")):
        raise UnreadableFile(
            "it is a web page, an SVG or a PDF, not a picture of pixels or a table of points"
        )
    if not any(peek(stream, 4096)):
        raise UnreadableFile("it begins with nothing but zero bytes (NUL), as a failed copy leaves")
    if not is_text(stream) and not head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UnreadableFile(f"it is neither a picture ({FORMAT_NAMES}) nor a table of points")
    return parse_points(stream, options)
