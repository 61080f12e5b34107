"""Small pictures for the readers' tests, and the pages that a file gives."""

import numpy as np

from shapefind.io.reading import ReadOptions, open_file
from shapefind.io.sources import pages_of

RGB = np.random.default_rng(0).integers(1, 100, (32, 48, 3), np.uint8)
GREY = RGB[..., 0]
STACK = np.moveaxis(RGB, 2, 0).astype("<u2")


def pages(path, content=None, **limits):
    with open_file(path, content) as stream:
        return [page() for page in pages_of(stream, ReadOptions(**limits))]


def assert_pages(path, expected):
    for page, pixels in zip(pages(path), expected, strict=True):
        assert page.shape == pixels.shape
        np.testing.assert_array_equal(page, pixels)
