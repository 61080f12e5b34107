"""FITS images and cubes, in physical values and in the order of their rows in the file."""

import gzip
import io
import math
import os
import warnings
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.pixels import Page, with_missing
from shapefind.io.reading import ReadOptions, UnreadableFile, needs, peek

_BLOCK = 2880


def fits_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """A page for each plane of each image, compressed or not. Tables and spectra are skipped."""
    with needs("astropy", "FITS"):
        from astropy.io import fits
    if peek(stream, 2) == b"\x1f\x8b":
        stream = _unzipped(stream, options)
    size = stream.seek(0, os.SEEK_END)
    if size < _BLOCK:
        raise EOFError
    stream.seek(0)
    with warnings.catch_warnings(action="ignore"):  # about headers that bend the standard, as most do
        units = fits.open(stream, memmap=False, lazy_load_hdus=False, do_not_scale_image_data=True)
        last = units.fileinfo(len(units) - 1)
    end = last["datLoc"] + last["datSpan"]
    stream.seek(end)
    # Some cameras leave out the last block's padding. astropy drops a cut header with only a warning.
    if size <= end - _BLOCK or stream.read(8) == b"XTENSION":
        raise EOFError
    pages: list[Page] = []
    for index, unit in enumerate(units):
        if unit.is_image and len(unit.shape) >= 2 and min(unit.shape) > 0:
            options.allow("pixels", math.prod(unit.shape[-2:]))
            options.allow("pages", len(pages) + math.prod(unit.shape[:-2]))
            pages += [partial(_decode, units, index, plane) for plane in np.ndindex(unit.shape[:-2])]
    if not pages:
        raise UnreadableFile("it is a FITS file without an image: it holds only tables or spectra")
    return pages


def _unzipped(stream: BinaryIO, options: ReadOptions) -> BinaryIO:
    """The whole content, which may be as large as one page of doubles at the limit."""
    content = io.BytesIO()
    with gzip.GzipFile(fileobj=stream) as packed:
        while piece := packed.read(2**20):
            content.write(piece)
            options.allow("pixels", (content.tell() - 100 * _BLOCK) // 8)
    return content


def _decode(units: Any, index: int, plane: tuple[int, ...]) -> np.ndarray:
    header = units[index].header
    try:
        with warnings.catch_warnings(action="ignore"):
            stored = units[index].section[(*plane, slice(None), slice(None))]
    except (TypeError, ValueError) as error:
        if "buffer is too small" in str(error) or "cannot reshape" in str(error):
            raise EOFError from error
        raise
    pixels = stored.astype(stored.dtype.newbyteorder("="))
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if (scale, zero) != (1, 0):
        pixels = pixels * np.float64(scale) + zero
    is_blank = stored.dtype.kind != "f" and "BLANK" in header
    return with_missing(pixels, stored == header["BLANK"]) if is_blank else pixels
