"""Picture files, known by their content. A picture library is imported only when a file needs it."""

import io
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.dicom import dicom_pages
from shapefind.io.fits import fits_pages
from shapefind.io.heic import heic_pages
from shapefind.io.pillow import pillow_pages
from shapefind.io.pixels import Page
from shapefind.io.reading import DEFAULTS, FilePath, ReadOptions, UnreadableFile, open_file, peek
from shapefind.io.video import Video

_VIDEO_SIGNATURES = (
    rb"....ftyp(?!avi[fs]|crx |M4[ABP] )",  # MP4 and MOV, but no AVIF, Canon raw file or music
    rb"\0...(?:moov|mdat|wide)",  # older MOV
    rb"RIFF....AVI ",
    rb"\x1a\x45\xdf\xa3",  # Matroska and WebM
    rb"\0\0\x01\xba",  # MPEG program stream
    rb"(?=.{0,187}\0)(?:(?:G.{187}){3}G|(?:.{4}G.{187}){4})",  # MPEG transport stream, and AVCHD's
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11|FLV\x01|OggS.{24}\x80theora|YUV4MPEG2 ",
)
# The first match counts: a DICOM may begin like a TIFF, and a HEIC begins like an MP4.
_SIGNATURES = {
    # Old files have no preamble. A DICOMDIR, known by its class's number, is only an index.
    "DICOM": rb".{128}DICM(?!.{0,80}1\.2\.840\.10008\.1\.3\.10)|\x08\0[\0-\x16]\0(?:UL|CS|UI|.\0\0\0)",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{12}[\x0c-\x7c]\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "PNM": rb"P[1-6f](?:[ \t]*[\r\n#]|\s+\d+\s+\d+\s(?!P\d))",
    "HEIC": rb"....ftyp(?:hei[cxms]|hev[cxms]|mif1|msf1)",
    "FITS": rb"SIMPLE  = ",
    "video": b"|".join(_VIDEO_SIGNATURES),
}
_WRITABLE = {
    **{".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".bmp": "BMP"},
    **{".gif": "GIF", ".webp": "WEBP", ".pgm": "PPM", ".ppm": "PPM", ".pnm": "PPM"},
}
PICTURE_SUFFIXES = frozenset(
    {
        *_WRITABLE,
        *".pbm .heic .heif .hif .dng .svs .ndpi .scn .qptiff .stk .lsm .btf .fits .fts .dcm .dicom".split(),
        *".mp4 .m4v .mov .avi .mkv .webm .mpg .mpeg .m2ts .wmv".split(),
    }
)
FORMAT_NAMES = ", ".join(_SIGNATURES)


def picture_format(stream: BinaryIO) -> str | None:
    """The name of the stream's picture format, or None if it is no picture."""
    head = peek(stream, 1024)
    if head.startswith(b"\x1f\x8b"):  # archives of astronomy hand out .fits.gz
        with suppress(zlib.error):
            if re.match(_SIGNATURES["FITS"], zlib.decompressobj(wbits=31).decompress(head, 80)):
                return "FITS"
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def read_picture(path: FilePath, options: ReadOptions = DEFAULTS) -> np.ndarray:
    """The file's first page as it is shown: (H, W), or with 2 (grey, alpha), 3 (RGB) or 4 (RGBA) channels."""
    with open_file(path) as stream:
        return picture_pages(stream, options)[0]()


def picture_pages(stream: BinaryIO, options: ReadOptions) -> Sequence[Page]:
    """One function for each page, which decodes it while the stream is open."""
    name = picture_format(stream)
    if name is None:
        raise UnreadableFile(f"it is not a picture in a known format ({FORMAT_NAMES})")
    if name == "video":  # it explains its own faults, and is not counted until its length is asked for
        return Video(stream, options)
    with explained(name, stream):
        pages = _reader(name)(stream, options)
    return [partial(_decode_explained, page, name, stream) for page in pages]


def _reader(name: str) -> Callable[[BinaryIO, ReadOptions], list[Page]]:
    if name == "TIFF":
        from shapefind.io.tiff import tiff_pages

        return tiff_pages
    readers = {"HEIC": heic_pages, "FITS": fits_pages, "DICOM": dicom_pages}
    return readers.get(name) or partial(pillow_pages, name)


def encode_picture(path: FilePath, pixels: np.ndarray) -> bytes:
    """A uint8 or boolean picture as a file, in the format that the suffix names."""
    from PIL import Image

    buffer = io.BytesIO()
    image = Image.fromarray(pixels.astype(np.uint8) * 255 if pixels.dtype == bool else pixels)
    name = format_to_write(path)
    settings: dict[str, Any] = {"PNG": {"compress_level": 3}, "JPEG": {"quality": 95}}
    image.save(buffer, name, **settings.get(name, {}))
    return buffer.getvalue()


def format_to_write(path: FilePath) -> str:
    """Pillow's name for the format of the path's suffix. Call it early to check an output's name."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in _WRITABLE:
        raise ValueError(f"cannot write the picture {os.fspath(path)!r}: end it in {', '.join(_WRITABLE)}")
    return _WRITABLE[suffix]


def _decode_explained(page: Page, name: str, stream: BinaryIO) -> np.ndarray:
    with explained(name, stream):
        return page()


@contextmanager
def explained(name: str, stream: BinaryIO) -> Iterator[None]:
    """Turn whatever a decoder raises into one sentence."""
    try:
        yield
    except (UnreadableFile, MemoryError):
        raise
    except Exception as error:
        words = "truncated|not enough|end of file|EOF"
        if isinstance(error, EOFError) or re.search(words, str(error), re.I) or _lacks_its_end(name, stream):
            raise UnreadableFile(f"the file ends early: it is a {name} cut short") from error
        raise UnreadableFile(f"it is a damaged or unsupported {name}: {str(error).strip()}") from error


def _lacks_its_end(name: str, stream: BinaryIO) -> bool:
    if name == "WebP":
        return int.from_bytes(peek(stream, 8)[4:], "little") + 8 > stream.seek(0, os.SEEK_END)
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - 8))
    return not stream.read().endswith(
        {"PNG": b"IEND\xaeB`\x82", "JPEG": b"\xff\xd9", "GIF": b"\0;"}.get(name, b"")
    )
