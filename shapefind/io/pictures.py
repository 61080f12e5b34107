"""Picture files, known by their content. A picture library is imported only when a file needs it."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.atomic import write_whole
from shapefind.io.reading import DEFAULTS, FilePath, ReadOptions, UnreadableFile, open_file, peek

Page = Callable[[], np.ndarray]

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{12}[\x0c-\x7c]\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "PNM": rb"P[1-6f](?:[ \t]*[\r\n#]|\s+\d+\s+\d+\s(?!P\d))",
    "HEIC": rb"....ftyp(?:hei[cxms]|hev[cxms]|mif1|msf1)",
}
_PILLOW_PLUGINS = {"PNG": "Png", "JPEG": "Jpeg", "BMP": "Bmp", "GIF": "Gif", "WebP": "WebP", "PNM": "Ppm"}
_WRITABLE = {
    **{".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".bmp": "BMP"},
    **{".gif": "GIF", ".webp": "WEBP", ".pgm": "PPM", ".ppm": "PPM", ".pnm": "PPM"},
}
PICTURE_SUFFIXES = frozenset({*_WRITABLE, ".pbm", ".heic", ".heif"})
FORMAT_NAMES = ", ".join(_SIGNATURES)
_ORIENTATION_TAG = 274


def picture_format(stream: BinaryIO) -> str | None:
    """The name of the stream's picture format, or None if it is no picture."""
    head = peek(stream, 32)
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def read_picture(path: FilePath, options: ReadOptions = DEFAULTS) -> np.ndarray:
    """The file's first page as it is shown: (H, W), or with 2 (grey, alpha), 3 (RGB) or 4 (RGBA) channels."""
    with open_file(path) as stream:
        return picture_pages(stream, options)[0]()


def picture_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """One function for each page, which decodes it while the stream is open. Only headers are read here."""
    name = picture_format(stream)
    if name is None:
        raise UnreadableFile(f"it is not a picture in a known format ({FORMAT_NAMES})")
    with _explained(name, stream):
        if name == "TIFF":
            from shapefind.io.tiff import tiff_pages

            pages = tiff_pages(stream, options)
        else:
            image = _open_with_pillow(name, stream, options)
            count = getattr(image, "n_frames", 1)
            options.allow("pages", count)
            pages = [partial(_decode_frame, image, index, stream, options) for index in range(count)]
    return [partial(_decode_explained, page, name, stream) for page in pages]


def from_pillow(image: Any) -> np.ndarray:
    """A Pillow image's pixels as they are shown: palette, colour key and EXIF orientation applied."""
    return upright(_pillow_pixels(image), _exif_orientation(image))


def upright(pixels: np.ndarray, orientation: object) -> np.ndarray:
    """A view of the pixels, turned as the EXIF or TIFF orientation (1 to 8) asks."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def write_picture(path: FilePath, pixels: np.ndarray) -> None:
    """Write a uint8 or boolean picture, whole or not at all, in the format that the suffix names."""
    content = encode_picture(path, pixels)
    with write_whole(path) as stream:
        stream.write(content)


def encode_picture(path: FilePath, pixels: np.ndarray) -> bytes:
    """The bytes that `write_picture` would write."""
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


def _open_with_pillow(name: str, stream: BinaryIO, options: ReadOptions) -> Any:
    """Open by the format's own class: `Image.open` has a process-wide size limit below a phone's photo."""
    if name == "HEIC":
        try:
            from pillow_heif import HeifImageFile
        except ImportError:
            raise UnreadableFile("HEIC needs an extra: pip install 'shapefind[heic]'") from None
        image: Any = HeifImageFile(stream)
    else:
        plugin = _PILLOW_PLUGINS[name]
        image = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")(stream)
    options.allow("pixels", image.width * image.height)
    return image


def _decode_frame(image: Any, index: int, stream: BinaryIO, options: ReadOptions) -> np.ndarray:
    image.seek(index)
    options.allow("pixels", image.width * image.height)
    still = getattr(image, "n_frames", 1) == 1
    pixels = _deep_colour(image, stream) if still else None
    pixels = upright(_pillow_pixels(image) if pixels is None else pixels, _exif_orientation(image))
    if still:
        image.im = None  # Pillow's copy takes four bytes a pixel, and would live through the search
    return pixels


def _deep_colour(image: Any, stream: BinaryIO) -> np.ndarray | None:
    """The pixels of a 16-bit colour PNG or PNM, which Pillow would cut to 8 bits; else None."""
    if image.mode not in ("RGB", "RGBA", "LA") or image.format not in ("PNG", "PPM"):
        return None
    codec, _, offset, arguments = image.tile[0]
    if image.format == "PNG" and ";16" in arguments:
        from imagecodecs import png_decode

        image.load()  # for its checks of a cut file
        return np.asarray(png_decode(peek(stream, -1)))
    if codec in ("ppm", "ppm_plain") and arguments[-1] > 255:
        body, count = peek(stream, -1)[offset:], image.height * image.width * 3
        if codec == "ppm":
            samples = np.frombuffer(body, ">u2", min(count, len(body) // 2))
        else:
            samples = np.array(re.sub(rb"#.*", b"", body).split()[:count], int)
        if len(samples) < count:
            raise EOFError
        return samples.astype(np.uint16).reshape(image.height, image.width, 3)
    return None


def _pillow_pixels(image: Any) -> np.ndarray:
    keyed = "transparency" in image.info
    if image.mode in ("1", "L", "La"):
        mode = "LA" if keyed or image.mode == "La" else image.mode
    elif image.mode in ("LA", "F") or image.mode.startswith("I"):
        mode = image.mode
    else:
        mode = "RGBA" if image.has_transparency_data else "RGB"
    pixels = np.asarray(image if mode == image.mode else image.convert(mode))
    # Pillow stores True as the byte 255, which compiled code would not take for 1.
    return pixels.view(np.uint8) != 0 if pixels.dtype == bool else pixels


def _exif_orientation(image: Any) -> object:
    try:
        return image.getexif().get(_ORIENTATION_TAG)
    except Exception:  # viewers also show a picture with damaged EXIF as it is stored
        return None


def _decode_explained(page: Page, name: str, stream: BinaryIO) -> np.ndarray:
    with _explained(name, stream):
        return page()


@contextmanager
def _explained(name: str, stream: BinaryIO) -> Iterator[None]:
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
