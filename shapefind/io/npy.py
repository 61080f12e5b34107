"""numpy's .npy files, checked by their header before any data is read."""

import math
import os
from typing import BinaryIO

import numpy as np

from shapefind.io.reading import ReadOptions, UnreadableFile, peek

# An array this narrow has a row for each point; a wider one is a picture.
MAX_POINT_COLUMNS = 6


def is_npy(stream: BinaryIO) -> bool:
    return peek(stream, 6) == b"\x93NUMPY"


def read_npy(stream: BinaryIO, options: ReadOptions) -> np.ndarray:
    shape, dtype = _header(stream)
    if dtype.kind not in "buif":
        raise UnreadableFile(f"its array must hold plain real numbers, not {dtype}")
    if len(shape) == 2 and shape[1] <= MAX_POINT_COLUMNS:
        options.allow("points", shape[0])
    else:
        options.allow("pixels", math.prod(shape[:2] if shape[2:] in ((2,), (3,), (4,)) else shape))
    if stream.tell() + math.prod(shape) * dtype.itemsize > stream.seek(0, os.SEEK_END):
        raise UnreadableFile("the file ends early: it is a .npy cut short")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _header(stream: BinaryIO) -> tuple[tuple[int, ...], np.dtype]:
    try:
        first_version = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
    except Exception as error:  # the header is parsed as Python, which fails in many ways
        raise UnreadableFile("it is a .npy whose header is cut short or damaged") from error
    return shape, dtype
