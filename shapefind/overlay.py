"""Pictures of results: numbered outlines on the picture or on its points, and sheets of several pictures."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from shapefind._canvas import Colour, annotate, font_of, ground_of, to_rgb
from shapefind._checks import switch
from shapefind.edge.points import EdgePoints
from shapefind.io.sources import Loaded, load
from shapefind.results import Circle, Detections, Ellipse, Fit, Line

_SHEET_CELL = 900
_ASKED, _CANDIDATE, _EDGE = (255, 230, 0), (0, 225, 255), (255, 40, 200)
EXPLANATION_KEY = "yellow is the shape asked about, cyan its candidate, and magenta its edge points"


def draw(image: Any, found: Any, *, colour: Any = None, numbers: bool | None = None) -> np.ndarray:
    """Outline the shapes on a copy of their picture, and number them from 1.

    Parameters
    ----------
    image : path, array, Pillow image, EdgePoints or None
        `EdgePoints` or (N, 2) points are shown as dots, and None gives a plain background. Points that come
        from no picture are scaled to fit 800 pixels.
    found : Detections, Fit, shape or list of shapes
        What to draw.
    colour : str or tuple of int, optional
        A name, "#rrggbb", or red, green and blue from 0 to 255. By default one that stands out on `image`.
    numbers : bool, optional
        True numbers every shape, and False none. By default numbers stand only where they fit.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        A new RGB picture.

    Raises
    ------
    ValueError
        If `found` holds anything but shapes, or `colour` is no colour.
    """
    shapes = _shapes_of(found)
    colour = None if colour is None else _rgb(colour)
    numbers = None if numbers is None else switch("numbers", numbers)
    return annotate(shapes, *ground_of(_page(image, found), shapes), colour=colour, numbers=numbers)


def draw_explanation(page: Loaded, explanation: Any) -> np.ndarray:
    """An `Explanation` on a copy of its picture, in the colours of EXPLANATION_KEY."""
    canvas, origin, scale = ground_of(page, [explanation.shape])
    for shape, colour in (explanation.shape, _ASKED), (explanation.candidate, _CANDIDATE):
        if shape is not None:
            annotate([shape], canvas, origin, scale, colour=colour, numbers=False)
    side = math.ceil(max(canvas.shape) / 500)
    corners = (explanation.points - (origin.real, origin.imag)) * scale - (side - 1) / 2
    for step in np.ndindex(side, side):
        pixels = np.rint(corners + step).astype(int)
        x, y = pixels[((pixels >= 0) & (pixels < canvas.shape[1::-1])).all(axis=1)].T
        canvas[y, x] = _EDGE
    return canvas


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


def _rgb(colour: Any) -> Colour:
    with suppress(TypeError, ValueError):
        levels = np.array(ImageColor.getrgb(colour)[:3] if isinstance(colour, str) else colour, float)
        if levels.shape == (3,) and np.isin(levels, range(256)).all():
            return tuple(map(int, levels))
    raise ValueError(f'colour must be a name, "#rrggbb" or three whole numbers from 0 to 255, not {colour!r}')


def _page(image: Any, found: Any) -> Loaded:
    frame = None
    if isinstance(found, Detections) and found.height and found.width:
        frame = found.height, found.width
    if image is None:
        image = EdgePoints(np.empty((0, 2)), shape=frame)
    elif frame is None and isinstance(image, np.ndarray | list) and np.shape(image)[1:] == (2,):
        image = EdgePoints(image)
    return load(image)
