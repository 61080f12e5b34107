"""The formats that Pillow decodes: PNG, JPEG, BMP, GIF, WebP and PNM, and Pillow's own images."""

import io
import re
import struct
from functools import partial
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.pixels import Page, upright
from shapefind.io.reading import ReadOptions, peek

_PLUGINS = {"PNG": "Png", "JPEG": "Jpeg", "BMP": "Bmp", "GIF": "Gif", "WebP": "WebP", "PNM": "Ppm"}
_ORIENTATION_TAG = 274
_PNG_NOTES = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")
_EXIF_AS_TEXT = "Raw profile type exif"  # the keyword under which ImageMagick keeps EXIF in a PNG


def pillow_pages(name: str, stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """One decoding function for each frame."""
    image = open_image(name, stream)
    options.allow("pixels", image.width * image.height)
    count = getattr(image, "n_frames", 1)
    options.allow("pages", count)
    return [partial(_decode_frame, image, index, image.fp or stream, options) for index in range(count)]


def open_image(name: str, stream: BinaryIO) -> Any:
    """Open by the format's own class: `Image.open` has a process-wide size limit below a phone's photo."""
    plugin = _PLUGINS[name]
    opener = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    return opener(_without_notes(stream) if name == "PNG" else stream)


def from_pillow(image: Any) -> np.ndarray:
    """A Pillow image's pixels as they are shown: palette, colour key and EXIF orientation applied."""
    return upright(_pillow_pixels(image), exif_orientation(image))


def exif_orientation(image: Any) -> object:
    """The orientation in EXIF itself. Pillow falls back on XMP, which browsers and OpenCV do not obey."""
    from PIL import Image

    try:
        if not {"xmp", "XML:com.adobe.xmp"} & image.info.keys():
            return image.getexif().get(_ORIENTATION_TAG)
        bare = Image.new("1", (1, 1))
        bare.info = {key: image.info[key] for key in ("exif", _EXIF_AS_TEXT) if key in image.info}
        return bare.getexif().get(_ORIENTATION_TAG)
    except Exception:  # viewers also show a picture with damaged EXIF as it is stored
        return None


def _without_notes(stream: BinaryIO) -> BinaryIO:
    """The PNG without its texts and colour profile, for whose size or faults Pillow would refuse it."""
    content = memoryview(peek(stream, -1))
    kept, kept_from, start = [], 0, 8
    while start + 8 <= len(content):
        length, kind = struct.unpack_from(">I4s", content, start)
        body, end = content[start + 8 : start + 8 + length], start + 12 + length
        if kind in _PNG_NOTES and body[: len(_EXIF_AS_TEXT)] != _EXIF_AS_TEXT.encode():
            kept.append(content[kept_from:start])
            kept_from = end
        start = end
    return io.BytesIO(b"".join([*kept, content[kept_from:]])) if kept else stream


def _decode_frame(image: Any, index: int, stream: BinaryIO, options: ReadOptions) -> np.ndarray:
    image.seek(index)
    options.allow("pixels", image.width * image.height)
    still = getattr(image, "n_frames", 1) == 1
    pixels = _deep_colour(image, stream) if still else None
    pixels = upright(_pillow_pixels(image) if pixels is None else pixels, exif_orientation(image))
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
