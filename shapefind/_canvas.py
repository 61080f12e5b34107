"""Grounds to draw on, and numbered outlines on them."""

import io
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from shapefind._curves import Outline, outline, paint_outlines

POINT_GREY = 235
Colour = tuple[int, ...]
_PALETTE = (60, 255, 90), (255, 80, 255), (0, 225, 255), (255, 230, 0)  # green, magenta, cyan, yellow
_HARMLESS_TINT = 12  # levels by which the ground may lean towards a colour
_SAMPLED_OUTLINES = 300
_PLOT_SIDE = 800  # of the canvas for points that come from no picture
_UNDER_ALPHA = (150, 150, 150)  # black and white shapes both show on it
_LEAST_FONT = 10
_LABELLED_SHARE = 0.12  # of the picture; past it, more numbers would hide what they name
_CROSSED_SHARE = 0.05  # of a number's box, which outlines may cross
_MOST_MISFITS = 200  # in a row, after which the crowd is taken to have no room


def annotate(
    shapes: Sequence[Any],
    canvas: np.ndarray,
    origin: complex = 0j,
    scale: float = 1.0,
    *,
    colour: Colour | None = None,
    numbers: bool | None = None,
) -> np.ndarray:
    """Outline and number the shapes on a canvas that starts at `origin`, with `scale` pixels per unit."""
    outlines = [outline(shape, origin, scale) for shape in shapes]
    colour = colour or contrasting_colour(canvas, outlines)
    # Follow the picture's size, so that it still shows when fitted to a screen, but never drown small shapes.
    typical = np.median([curve.size for curve in outlines]) if outlines else 0
    width = max(1.3, min(max(canvas.shape) / 450, typical / 10))
    painted = paint_outlines(canvas, outlines, width, colour)
    if numbers is not False:
        _number(canvas, outlines, painted, width, colour, every=bool(numbers))
    return canvas


def contrasting_colour(canvas: np.ndarray, outlines: Sequence[Outline]) -> Colour:
    """The first colour whose hue the ground beside the outlines lacks, or else the one that it has least."""
    height, width = canvas.shape[:2]
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    sampled = outlines[:: len(outlines) // _SAMPLED_OUTLINES + 1]
    places = np.array([c.centre + c.major * np.cos(turn) + c.minor * np.sin(turn) for c in sampled], complex)
    places = np.add.outer(places, max(3, max(height, width) / 200) * np.array([1, 1j, -1, -1j])).ravel()
    places = places[(places.real >= 0) & (places.real < width) & (places.imag >= 0) & (places.imag < height)]
    if not len(places):
        return _PALETTE[0]
    ground, palette = canvas[places.imag.astype(int), places.real.astype(int)], np.array(_PALETTE)
    tints, hues = (colours - colours.mean(axis=1, keepdims=True) for colours in (ground, palette))
    leaning = (tints @ hues.T / np.linalg.norm(hues, axis=1)).clip(0)
    return _PALETTE[np.sqrt((leaning**2).mean(axis=0)).clip(_HARMLESS_TINT).argmin()]


def ground_of(page: Any, shapes: Sequence[Any]) -> tuple[np.ndarray, complex, float]:
    """A picture or `EdgePoints` as RGB, with the place of its first pixel and its pixels per unit."""
    if isinstance(page, np.ndarray):
        return to_rgb(page), 0j, 1.0
    if page.shape:
        return to_rgb(page.to_mask() * np.uint8(POINT_GREY)), 0j, 1.0
    return plot(page.xy[:, 0] + 1j * page.xy[:, 1], shapes)


def notebook_png(shapes: Sequence[Any], pixels: np.ndarray | None, frame: tuple[Any, Any]) -> bytes:
    """The overlay on `pixels`, or without them on a plain ground of the shape `frame`, if that is known."""
    if pixels is None and all(frame):
        pixels = np.zeros(frame, np.uint8)
    ground = plot(np.empty(0, complex), shapes) if pixels is None else (to_rgb(pixels), 0j, 1.0)
    file = io.BytesIO()
    Image.fromarray(annotate(shapes, *ground)).save(file, "PNG", compress_level=3)
    return file.getvalue()


def plot(points: np.ndarray, shapes: Sequence[Any]) -> tuple[np.ndarray, complex, float]:
    """A ground with a dot for each point, framed on the points or, if they have no extent, on the shapes."""
    shown = points
    if not (points != points[:1]).any():
        shown = np.concatenate([points, *(outline(shape).trace(64) for shape in shapes)])
    if not len(shown):
        shown = np.zeros(1, complex)
    extent = complex(np.ptp(shown.real), np.ptp(shown.imag))
    margin = _PLOT_SIDE // 16
    scale = (_PLOT_SIDE - 2 * margin) / (max(extent.real, extent.imag) or 1)
    origin = complex(shown.real.min(), shown.imag.min()) - (1 + 1j) * margin / scale
    canvas = np.zeros(
        [round(side * scale) + 2 * margin for side in (extent.imag, extent.real)] + [3], np.uint8
    )
    pixels = (points - origin) * scale
    for row, column in np.ndindex(4, 4):
        canvas[pixels.imag.astype(int) + row - 1, pixels.real.astype(int) + column - 1] = POINT_GREY
    return canvas, origin, scale


def to_rgb(picture: Any) -> np.ndarray:
    """A new uint8 RGB array. Pictures of any other type are stretched from their least to their greatest."""
    layers = np.atleast_3d(picture)
    pixels = layers[..., :3] if layers.shape[2] >= 3 else layers[..., :1]
    if pixels.dtype != np.uint8:
        pixels = _stretch(pixels)
    pixels = np.array(np.broadcast_to(pixels, (*pixels.shape[:2], 3)), order="C")
    if layers.shape[2] in (2, 4) and layers[..., -1].min() < layers[..., -1].max():
        opacity = Image.fromarray(_stretch(layers[..., -1]))
        ground = Image.new("RGB", opacity.size, _UNDER_ALPHA)
        return np.array(Image.composite(Image.fromarray(pixels), ground, opacity))
    return pixels


def _stretch(pixels: np.ndarray) -> np.ndarray:
    known = np.isfinite(pixels)
    stretched = np.zeros(pixels.shape, np.uint8)
    if known.any():
        values = pixels if known.all() else pixels[known]
        least, greatest = float(values.min()), float(values.max())
        for row, source in enumerate(pixels):  # row by row: a photo in doubles would be very large
            level = (source.astype(float) - least) / ((greatest - least) or 1)
            stretched[row] = np.where(known[row], 255 * level + 0.5, 0)
    return stretched


def _number(
    canvas: np.ndarray,
    outlines: list[Outline],
    painted: np.ndarray,
    line_width: float,
    colour: Colour,
    *,
    every: bool,
) -> None:
    """Write each shape's number where it hides no outline and no other number; with `every`, in any case."""
    height, width = painted.shape
    used = np.zeros((height, width), bool)
    room, misfits = max(_LABELLED_SHARE * height * width, 400), 0
    for number, curve in enumerate(outlines, 1):
        if not every and (room <= 0 or misfits > _MOST_MISFITS):
            return
        size = max(_LEAST_FONT, round(min(max(height, width) / 32, 0.8 * curve.size)))
        ink, rim = _label(str(number), size)
        places = curve.places(math.hypot(*ink.shape) / 2 + line_width)
        boxes = (_box_at(place, ink.shape) for place in places)
        framed = (
            box for box in boxes if min(box[0].start, box[1].start) >= 0 and used[box].shape == ink.shape
        )
        area = next(
            (box for box in framed if not used[box].any() and painted[box].mean() <= _CROSSED_SHARE), None
        )
        if area is None and every:
            area = _box_at(curve.centre, ink.shape, within=used.shape)
        if area is None or used[area].shape != ink.shape:
            misfits += 1
            continue
        canvas[area] = canvas[area] * (1 - np.maximum(rim, ink))[..., None] + ink[..., None] * colour
        used[area] = True
        room, misfits = room - ink.size, 0


def _box_at(
    place: complex, shape: tuple[int, ...], within: tuple[int, ...] | None = None
) -> tuple[slice, slice]:
    """The rows and columns of a box centred on `place`, or moved from there into the frame `within`."""
    top, left = round(place.imag - shape[0] / 2 + 0.5), round(place.real - shape[1] / 2 + 0.5)
    if within:
        top, left = max(0, min(top, within[0] - shape[0])), max(0, min(left, within[1] - shape[1]))
    return slice(top, top + shape[0]), slice(left, left + shape[1])


def _label(text: str, size: int) -> tuple[np.ndarray, np.ndarray]:
    """How much of each pixel the text covers, and how much its dark rim does."""
    font, rim = font_of(size), max(1, round(size / 9))
    left, top, right, bottom = map(int, font.getbbox(text, stroke_width=rim))
    layers = [Image.new("L", (right - left, bottom - top)) for _ in range(2)]
    for layer, stroke in zip(layers, (0, rim), strict=True):
        ImageDraw.Draw(layer).text((-left, -top), text, 255, font, stroke_width=stroke)
    return np.asarray(layers[0]) / 255, np.asarray(layers[1]) / 255


@lru_cache(maxsize=64)
def font_of(size: int) -> Any:
    return ImageFont.load_default(size)
