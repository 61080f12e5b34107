"""HEIC pictures at their full depth. libheif turns and crops them as the container says."""

import io
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.pixels import Page
from shapefind.io.reading import ReadOptions, needs, peek


def heic_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """The primary picture, which viewers show, and then the others in their order."""
    content = peek(stream, -1)
    pictures = _open(content)
    options.allow("pages", len(pictures))
    for picture in pictures:
        options.allow("pixels", picture.size[0] * picture.size[1])
    order = sorted(range(len(pictures)), key=lambda index: index != pictures.primary_index)
    return [partial(_decode, content, index) for index in order]


def _open(content: bytes) -> Any:
    with needs("pillow-heif", "HEIC"):
        from pillow_heif import open_heif
    return open_heif(io.BytesIO(content), convert_hdr_to_8bit=False)


def _decode(content: bytes, index: int) -> np.ndarray:
    picture = _open(content)[index]  # opened anew, since an open file keeps all that it has decoded
    return np.array(picture)[:, : picture.size[0]]
