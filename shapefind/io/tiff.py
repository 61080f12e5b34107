"""The pages of a TIFF, each interpreted by its own tags, so that a stack is never taken for colour."""

import io
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from shapefind.io.nodata import nodata_pixels
from shapefind.io.pillow import from_pillow
from shapefind.io.pixels import Page, upright, with_missing
from shapefind.io.raw import develop, raw_directory, refuse_makers_raw
from shapefind.io.reading import ReadOptions, UnreadableFile, peek
from shapefind.io.tiff_directories import main_directories, plane_count, read_directories, sub_directories

_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)


class Plane(NamedTuple):
    """Where a page lies in the file.

    `following` counts the planes stored after the directory's own. `band` is the one sample that makes the
    page, or None for the directory's grey or colour picture. `mask` is the directory of its mask.
    """

    directory: Any
    following: int = 0
    depth: int = 0
    band: int | None = None
    mask: Any = None
    is_raw: bool = False


def tiff_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """One decoding function for each of `list_planes`."""
    return [partial(_decode, plane, stream) for plane in list_planes(stream, options)]


def list_planes(stream: BinaryIO, options: ReadOptions) -> list[Plane]:
    """Each page, slice and measured channel. Bands beside a colour come last, so that those count from 0."""
    refuse_makers_raw(stream)
    directories = read_directories(stream, options)
    first = directories[0]
    if raw := raw_directory(first, [*directories, *_below(first)]):
        options.allow("pixels", raw.imagewidth * raw.imagelength)
        return [Plane(raw, is_raw=True)]
    pictures = main_directories(directories)
    masks = {page.index - 1: page for page in directories if page.is_mask and not page.is_reduced}
    is_padded = _is_padded(pictures[0], options)
    planes: list[Plane] = []
    extras: list[Plane] = []
    for page in pictures:
        own, extra = _bands(page)
        options.allow("pixels", page.imagewidth * page.imagelength * page.imagedepth * len(own))
        count = plane_count(page, len(directories))
        options.allow("pages", len(planes) + count * page.imagedepth * len(own))
        for bands, listed in (own, planes), ([] if is_padded else extra, extras):
            listed += [
                Plane(page, following, depth, band, masks.get(page.index))
                for following, depth in np.ndindex(count, page.imagedepth)
                for band in bands
            ]
    options.allow("pages", len(planes) + len(extras))
    return planes + extras


def _below(page: Any) -> list[Any]:
    """Editors copy the pointer to a SubIFD without the SubIFD, which does the picture no harm."""
    try:
        return sub_directories(page)
    except Exception:
        if page.is_reduced:
            raise
        return []


def _bands(page: Any) -> tuple[list[int | None], list[int | None]]:
    """The bands that make the directory's own pages, and the further measured ones."""
    used, alpha = _colour_samples(page), _alpha_sample(page)
    further: list[int | None] = [band for band in range(used, page.samplesperpixel) if band != alpha]
    if used == 1 and page.photometric != PHOTOMETRIC.PALETTE and alpha != 1 and further:
        return [0, *further], []
    return [None], further


def _colour_samples(page: Any) -> int:
    if page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel >= 4:
        return 4
    is_single = page.photometric in (*_GREY, PHOTOMETRIC.PALETTE) or page.samplesperpixel < 3
    return 1 if is_single else 3


def _alpha_sample(page: Any) -> int | None:
    start = max(page.samplesperpixel - len(page.extrasamples), _colour_samples(page))
    kinds = zip(range(start, page.samplesperpixel), page.extrasamples, strict=False)
    return next((sample for sample, kind in kinds if kind in _ALPHA), None)


def _is_padded(page: Any, options: ReadOptions) -> bool:
    """Whether a fourth byte only fills each pixel up, as in RGBX."""
    if page.dtype != np.uint8 or page.samplesperpixel != 4 or _bands(page)[1] != [3]:
        return False
    options.allow("pixels", page.imagewidth * page.imagelength * page.imagedepth)
    return bool((_samples(Plane(page))[..., 3] == 255).all())


def _decode(plane: Plane, stream: BinaryIO) -> np.ndarray:
    page = plane.directory
    if plane.is_raw:
        return develop(page, _samples(plane))
    is_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    if plane.band is None and (is_ycbcr or page.photometric == PHOTOMETRIC.CIELAB):
        return _decode_with_pillow(page, stream)
    return upright(_shown(plane, _samples(plane)), page.tags.valueof("Orientation"))


def _decode_with_pillow(page: Any, stream: BinaryIO) -> np.ndarray:
    from PIL.TiffImagePlugin import TiffImageFile

    _check_strips(page)
    image = TiffImageFile(io.BytesIO(peek(stream, -1)))
    image.seek(page.index)
    image.info.pop("xmp", None)  # Pillow would turn the picture by it
    return from_pillow(image)


def _check_strips(page: Any) -> None:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends, default=0) > page.parent.filehandle.size or not page.dataoffsets:
        raise EOFError


def _samples(plane: Plane) -> np.ndarray:
    """The plane as it is stored: (H, W, samples)."""
    page = plane.directory
    _check_strips(page)
    stored = _following(page, plane.following) if plane.following else page.asarray(squeeze=False)
    if stored.dtype.kind not in "buif":
        raise UnreadableFile(f"its pixels are of type {stored.dtype}, not real numbers")
    # The axes of `stored` are separate samples, depth, y, x and interleaved samples.
    return stored[0, plane.depth] if len(stored) == 1 else np.moveaxis(stored[:, plane.depth, ..., 0], 0, -1)


def _following(page: Any, index: int) -> np.ndarray:
    file, start = page.parent.filehandle, page.dataoffsets[0] + index * page.nbytes
    if start + page.nbytes > file.size:
        raise EOFError
    file.seek(start)
    return file.read_array(page.dtype.newbyteorder(page.parent.byteorder), page.size).reshape(page.shaped)


def _shown(plane: Plane, samples: np.ndarray) -> np.ndarray:
    """The plane's grey or colour, with its alpha, and with NaN where nothing was measured."""
    page, alpha = plane.directory, _alpha_sample(plane.directory)
    bands = slice(_colour_samples(page)) if plane.band is None else slice(plane.band, plane.band + 1)
    pixels = samples[..., bands]
    missing = nodata_pixels(page, samples, bands)
    if plane.band is None or page.photometric in _GREY:
        pixels = _colour(page, pixels)
    if plane.mask is not None and plane.mask.shaped[2:4] == page.shaped[2:4]:
        missing |= _samples(Plane(plane.mask))[..., 0] == 0
    if alpha is not None and (plane.band is not None or _is_map(page)):
        missing |= samples[..., alpha] == 0  # among measurements, it marks what was not surveyed
    elif alpha is not None:
        pixels = np.concatenate([pixels, samples[..., alpha : alpha + 1].astype(pixels.dtype)], axis=2)
    return with_missing(pixels[..., 0] if pixels.shape[2] == 1 else pixels, missing)


def _is_map(page: Any) -> bool:
    return any(
        tag in page.tags for tag in ("GeoKeyDirectoryTag", "ModelTiepointTag", "ModelTransformationTag")
    )


def _colour(page: Any, samples: np.ndarray) -> np.ndarray:
    """Grey or RGB."""
    white = 1 if samples.dtype.kind == "f" else 2 ** int(np.max(page.bitspersample)) - 1
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = page.colormap.T >> 8 if page.colormap.max() > 255 else page.colormap.T
        return palette.astype(np.uint8)[samples[..., 0].astype(np.uint16)]
    if page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        return ~samples if samples.dtype.kind in "bi" else white - samples
    if samples.shape[2] == 4:
        paper = (white - samples[..., 3:]) / np.float32(white)
        return ((white - samples[..., :3]) * paper).astype(samples.dtype)
    return samples
