"""Pictures of results: numbered outlines on the picture or on its points, and sheets of several pictures."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from shapefind._canvas import POINT_GREY, annotate, font_of, plot, to_rgb
from shapefind.edge.points import EdgePoints
from shapefind.io.sources import load
from shapefind.results import Circle, Detections, Ellipse, Fit, Line

_SHEET_CELL = 900


def draw(image: Any, found: Any) -> np.ndarray:
    """Return a new (height, width, 3) uint8 RGB picture with the shapes outlined and numbered from 1.

    Parameters
    ----------
    image : a path, an array or a Pillow image. `EdgePoints` or (N, 2) points are shown as dots, and
        None gives a plain ground. Points that come from no picture are scaled to fit 800 pixels.
    found : `Detections`, a `Fit`, one shape or a list of shapes. In a crowd, only the best get a number.
    """
    shapes = _shapes_of(found)
    return annotate(shapes, *_ground(image, found, shapes))


def sheet(pictures: Mapping[str, Any]) -> np.ndarray:
    """Return one RGB picture that shows `pictures` in a grid, each under its title."""
    if not pictures:
        raise ValueError("pictures must hold at least one picture")
    tiles = [_tile(picture) for picture in pictures.values()]
    font_size, gap = 16, 8
    font = font_of(font_size)
    width = max(*(tile.width for tile in tiles), *(int(font.getlength(title)) for title in pictures)) + gap
    height = max(tile.height for tile in tiles) + font_size + 2 * gap
    columns = math.ceil(math.sqrt(len(tiles))) if len(tiles) > 3 else len(tiles)
    page = Image.new("RGB", (columns * width + gap, math.ceil(len(tiles) / columns) * height + gap), "white")
    for index, (title, tile) in enumerate(zip(pictures, tiles, strict=True)):
        left, top = gap + index % columns * width, gap + index // columns * height
        ImageDraw.Draw(page).text((left, top), title, "black", font)
        page.paste(tile, (left, top + font_size + gap))
    return np.array(page)


def _tile(picture: Any) -> Image.Image:
    tile = Image.fromarray(to_rgb(picture))
    tile.thumbnail((_SHEET_CELL, _SHEET_CELL), Image.Resampling.LANCZOS)
    zoom = max(1, _SHEET_CELL // 2 // max(tile.size))
    return tile.resize((tile.width * zoom, tile.height * zoom), Image.Resampling.NEAREST)


def _shapes_of(found: Any) -> list[Any]:
    found = found.shape if isinstance(found, Fit) else found
    shapes = list(found) if isinstance(found, Iterable) else [found]
    for shape in shapes:
        if not isinstance(shape, Circle | Ellipse | Line):
            raise ValueError(f"found must hold Circle, Ellipse or Line shapes, not {type(shape).__name__}")
    return shapes


def _ground(image: Any, found: Any, shapes: list[Any]) -> tuple[np.ndarray, complex, float]:
    """The picture to draw on, the position of its first pixel, and its pixels per unit."""
    frame = None
    if isinstance(found, Detections) and found.height and found.width:
        frame = found.height, found.width
    if image is None:
        image = EdgePoints(np.empty((0, 2)), shape=frame)
    elif frame is None and isinstance(image, np.ndarray | list) and np.shape(image)[1:] == (2,):
        image = EdgePoints(image)
    image = load(image)
    if not isinstance(image, EdgePoints):
        return to_rgb(image), 0j, 1.0
    if image.shape:
        return to_rgb(image.to_mask() * np.uint8(POINT_GREY)), 0j, 1.0
    return plot(image.xy[:, 0] + 1j * image.xy[:, 1], shapes)
