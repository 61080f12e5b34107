"""Grounds to draw on, and numbered outlines on them."""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from shapefind._curves import Outline, outline, paint_outlines

POINT_GREY = 235
_COLOUR = (60, 255, 90)
_PLOT_SIDE = 800  # of the canvas for points that come from no picture
_UNDER_ALPHA = (150, 150, 150)  # black and white shapes both show on it
_LEAST_FONT = 10
_LABELLED_SHARE = 0.12  # of the picture; past it, more numbers would hide what they name


def annotate(
    shapes: Sequence[Any], canvas: np.ndarray, origin: complex = 0j, scale: float = 1.0
) -> np.ndarray:
    """Outline and number the shapes on a canvas that starts at `origin`, with `scale` pixels per unit."""
    outlines = [outline(shape, origin, scale) for shape in shapes]
    # Follow the picture's size, so that it still shows when fitted to a screen, but never drown small shapes.
    typical = np.median([curve.size for curve in outlines]) if outlines else 0
    width = max(1.3, min(max(canvas.shape) / 450, typical / 10))
    paint_outlines(canvas, outlines, width, _COLOUR)
    _number(canvas, outlines, width)
    return canvas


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


def _number(canvas: np.ndarray, outlines: list[Outline], line_width: float) -> None:
    """Write each shape's number in the first of its places that is in the frame and still free."""
    height, width = canvas.shape[:2]
    used = np.zeros((height, width), bool)
    room = max(_LABELLED_SHARE * height * width, 400)
    for number, curve in enumerate(outlines, 1):
        if room <= 0:
            return
        size = max(_LEAST_FONT, round(min(max(height, width) / 32, 0.8 * curve.size)))
        ink, rim = _label(str(number), size)
        extent = complex(*ink.shape[::-1])
        for place in curve.places(abs(extent) / 2 + line_width):
            left, top = round((place - extent / 2).real + 0.5), round((place - extent / 2).imag + 0.5)
            area = np.s_[top : top + ink.shape[0], left : left + ink.shape[1]]
            if min(left, top) >= 0 and used[area].shape == ink.shape and not used[area].any():
                canvas[area] = canvas[area] * (1 - np.maximum(rim, ink))[..., None] + ink[..., None] * _COLOUR
                used[area] = True
                room -= ink.size
                break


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
