"""The pages of a TIFF, each interpreted by its own tags, so that a stack is never taken for colour."""

import io
import os
import struct
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from shapefind.io.pictures import Page, from_pillow, upright
from shapefind.io.reading import ReadOptions, UnreadableFile, peek

_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)


def tiff_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """One decoding function for each page, slice and measured channel. Thumbnails and masks are skipped."""
    size = stream.seek(0, os.SEEK_END)
    if size < 16:
        raise EOFError
    stream.seek(0)
    try:
        tiff = tifffile.TiffFile(stream, name="picture.tif")
    except (tifffile.TiffFileError, struct.error) as error:
        if _first_directory_is_cut(stream, size):
            raise EOFError from error
        raise
    options.allow("pages", len(tiff.pages))
    if not tiff.pages or _chain_is_cut(tiff):
        raise EOFError
    headers = [page.aspage() for page in tiff.pages]
    pages: list[Page] = []
    for page in [page for page in headers if not (page.is_reduced or page.is_mask)] or headers[:1]:
        options.allow("pixels", page.imagewidth * page.imagelength * page.imagedepth * len(_channels(page)))
        pages += [
            partial(_decode, page, stream, depth, channel)
            for depth in range(page.imagedepth)
            for channel in _channels(page)
        ]
    if len(headers) == 1 and tiff.is_imagej and headers[0].is_final:
        # ImageJ describes only the first page of a very large stack; the rest follow it directly.
        count = tiff.imagej_metadata.get("images", 1)
        options.allow("pages", count)
        pages += [partial(_decode_following, headers[0], index) for index in range(1, count)]
    options.allow("pages", len(pages))
    return pages


def _first_directory_is_cut(stream: BinaryIO, size: int) -> bool:
    head = peek(stream, 8)
    order = "<" if head[:2] == b"II" else ">"
    version, offset = struct.unpack(f"{order}HI", head[2:])
    stream.seek(offset)
    entries = struct.unpack(f"{order}H", stream.read(2).ljust(2))[0]
    return version == 42 and offset + 6 + 12 * entries > size


def _chain_is_cut(tiff: Any) -> bool:
    """Whether the last page points to one more. tifffile would drop the lost pages without an error."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) == tiff.tiff.offsetsize and any(link)


def _channels(page: Any) -> list[int | None]:
    """The samples that are pictures of their own, or [None] if together they make one."""
    separate = page.photometric in _GREY and page.samplesperpixel > 1 and not _has_alpha(page)
    return list(range(page.samplesperpixel)) if separate else [None]


def _has_alpha(page: Any) -> bool:
    return bool(page.extrasamples) and page.extrasamples[0] in _ALPHA


def _decode(page: Any, stream: BinaryIO, depth: int, channel: int | None) -> np.ndarray:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends, default=0) > page.parent.filehandle.size or not page.dataoffsets:
        raise EOFError
    if page.photometric == PHOTOMETRIC.CIELAB or (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    ):
        from PIL.TiffImagePlugin import TiffImageFile

        image = TiffImageFile(io.BytesIO(peek(stream, -1)))
        image.seek(page.index)
        return from_pillow(image)
    return _shown(page, page.asarray(squeeze=False), depth, channel)


def _decode_following(page: Any, index: int) -> np.ndarray:
    file, start = page.parent.filehandle, page.dataoffsets[0] + index * page.nbytes
    if start + page.nbytes > file.size:
        raise EOFError
    file.seek(start)
    samples = file.read_array(page.dtype.newbyteorder(page.parent.byteorder), page.size)
    return _shown(page, samples.reshape(page.shaped), 0, None)


def _shown(page: Any, stored: np.ndarray, depth: int, channel: int | None) -> np.ndarray:
    """The picture in `stored`, whose axes are separate samples, depth, y, x and interleaved samples."""
    if stored.dtype.kind not in "buif":
        raise UnreadableFile(f"its pixels are of type {stored.dtype}, not real numbers")
    samples = stored[0, depth] if len(stored) == 1 else np.moveaxis(stored[:, depth, ..., 0], 0, -1)
    if channel is not None:
        samples = samples[..., channel : channel + 1]
    colour, used = _colour(page, samples)
    if _has_alpha(page):
        colour = np.concatenate([colour, samples[..., used : used + 1].astype(colour.dtype)], axis=2)
    return upright(colour[..., 0] if colour.shape[2] == 1 else colour, page.tags.valueof("Orientation"))


def _colour(page: Any, samples: np.ndarray) -> tuple[np.ndarray, int]:
    """Grey or RGB, and the number of samples that it was made from."""
    white = 1 if samples.dtype.kind == "f" else 2 ** int(np.max(page.bitspersample)) - 1
    first = samples[..., :1]
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = page.colormap.T >> 8 if page.colormap.max() > 255 else page.colormap.T
        return palette.astype(np.uint8)[first[..., 0].astype(np.uint16)], 1
    if page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        return (~first if samples.dtype.kind in "bi" else white - first), 1
    if page.photometric == PHOTOMETRIC.SEPARATED and samples.shape[2] >= 4:
        paper = (white - samples[..., 3:4]) / np.float32(white)
        return ((white - samples[..., :3]) * paper).astype(samples.dtype), 4
    return (first, 1) if page.photometric in _GREY or samples.shape[2] < 3 else (samples[..., :3], 3)
