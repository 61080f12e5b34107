"""A picture to paint on, which keeps a list of the lines that a person would mark in it."""

import io
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter, zoom

from training.outlines.grounds import between

Options = dict[str, Any]  # of find_lines; a painter may change them to suit its scene

_THINNEST_HALF = 1.0  # pixels: the detector sees the sides of any stroke this far from its middle
_LETTERS = list("eeetttaaooiinnsshrdlcumwfgypbvk      TIEH0123456789.")


class Canvas:
    """Points are x + iy. A label is a row of x1, y1, x2, y2, and how far it may bow."""

    def __init__(self, rng: np.random.Generator, width: int, height: int) -> None:
        self.rng, self.size, self.is_coloured = rng, complex(width, height), rng.random() < 0.4
        self.ground = rng.uniform(10, 245) + rng.normal(0, 15, 3) * self.is_coloured
        self.pixels = np.tile(self.ground.astype(np.float32), (height, width, 1))
        self.labels: list[tuple[float, ...]] = []
        self.noise = rng.choice([0, 1, 2, 3, 5, 10, 20], p=[0.25, 0.08, 0.12, 0.22, 0.13, 0.12, 0.08])
        self.least_contrast = max(14, 5 * self.noise)

    def between(self, low: float, high: float) -> float:
        return between(self.rng, low, high)

    def place(self, margin: float = 0.05) -> complex:
        x, y = self.rng.uniform(margin, 1 - margin, 2)
        return complex(x * self.size.real, y * self.size.imag)

    def heading(self) -> complex:
        """Any direction, but often one along the pixels, or nearly."""
        angle = self.rng.choice([self.rng.uniform(0, 7), self.rng.normal(0, 0.03), 0], p=[0.55, 0.25, 0.2])
        return complex(np.exp(1j * angle) * 1j ** self.rng.integers(4))

    def ink(self, least: float = 0) -> np.ndarray:
        """A colour that shows on the ground."""
        level, least = self.ground.mean(), min(max(self.least_contrast, least), 120)
        way = self.rng.choice([way for way, room in ((1, 255 - level), (-1, level)) if room > least])
        step = way * self.rng.uniform(least, 255 - level if way > 0 else level)
        colour = self.ground + step + self.rng.normal(0, 30, 3) * self.is_coloured
        if self.is_coloured and self.rng.random() < 0.15:
            colour = self.ground + self.rng.permutation([1.0, -1.0, 0]) * max(abs(step) / 2, least)
        return np.asarray(colour.clip(0, 255))

    def mottle(self, tall: float, wide: float) -> np.ndarray:
        """Smooth noise with a deviation of 1."""
        height, width = self.pixels.shape[:2]
        steps = np.maximum(np.array([tall, wide]) // 2, 1)
        coarse = self.rng.normal(size=(np.array([height, width]) // steps + 2).astype(int))
        field = zoom(gaussian_filter(coarse, np.array([tall, wide]) / steps), steps, order=1)[:height, :width]
        return np.asarray((field - field.mean()) / field.std(), np.float32)

    def label(self, start: complex, end: complex, slack: float = 0) -> None:
        self.labels.append((start.real, start.imag, end.real, end.imag, slack))

    def window(self, points: list[complex], margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The pixels around some points, and their places."""
        ranges = [
            np.arange(max(int(values.min() - margin) - 2, 0), min(int(values.max() + margin) + 3, size))
            for values, size in zip((np.imag(points), np.real(points)), self.pixels.shape, strict=False)
        ]
        rows, columns = (slice(at[0], at[-1] + 1) if len(at) else slice(0) for at in ranges)
        return self.pixels[rows, columns], (ranges[1] + 1j * ranges[0][:, None]).astype(np.complex64)

    def fill(self, pixels: np.ndarray, outside: np.ndarray, colour: np.ndarray) -> None:
        """Paint where the signed distance `outside` is negative."""
        inked = outside < 0.5
        pixels[inked] += np.minimum(0.5 - outside[inked], 1)[:, None] * (colour - pixels[inked])

    def bowed(self, along: np.ndarray, bow: float) -> np.ndarray:
        """A smooth departure from straight, of about this size, for `along` from 0 to 1."""
        return np.asarray(bow * np.sin(self.rng.uniform(3, 6.5) * along + self.rng.uniform(0, 7)))

    def stroke(
        self,
        start: complex,
        end: complex,
        widths: tuple[float, float],
        colour: np.ndarray,
        *,
        bow: float = 0,
        is_labelled: bool = True,
    ) -> None:
        """Its middle and its outline are all labelled, since `max_stroke` decides which are wanted."""
        length = abs(end - start)
        heading = (end - start) / length
        pixels, places = self.window([start, end], max(widths) + bow)
        local = (places - start) * heading.conjugate()
        along = local.real / length
        across = (
            np.abs(local.imag - self.bowed(along, bow)) - (widths[0] + (widths[1] - widths[0]) * along) / 2
        )
        self.fill(pixels, np.maximum(across, (np.abs(along - 0.5) - 0.5) * length), colour)
        if is_labelled:
            first, last = (1j * heading * max(width / 2, _THINNEST_HALF) for width in widths)
            for way in -1, 0, 1:
                self.label(start + way * first, end + way * last, bow)
            for tip, half in (start, first), (end, last):
                if abs(half) > 3:
                    self.label(tip - half, tip + half, bow)

    def polygon(self, corners: list[complex], colour: np.ndarray, *, bow: float = 0, blur: float = 1) -> None:
        """A convex one, clockwise as shown."""
        pixels, places = self.window(corners, bow + blur)
        outside = np.full(places.shape, -np.inf)
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            local, length = (places - start) / (end - start), abs(end - start)
            own_bow = min(bow, 0.005 * length)
            outside = np.maximum(outside, self.bowed(local.real, own_bow) - local.imag * length)
            self.label(start, end, own_bow + blur / 6)
        self.fill(pixels, outside / blur, colour)

    def oval(
        self,
        centre: complex,
        radius: float,
        colour: np.ndarray,
        *,
        squash: float = 1,
        rough: float = 0,
        width: float = 0,
    ) -> None:
        """Filled, or with `width` its outline."""
        pixels, places = self.window([centre], radius * (1 + 3 * rough) + width)
        local = (places - centre) * np.exp(1j * self.rng.uniform(0, 7))
        outside = np.hypot(local.real * squash, local.imag) - radius * squash
        if rough:
            angle = np.angle(local)
            outside += (
                radius * rough * sum(np.sin(k * angle + self.rng.uniform(0, 7)) for k in (2, 3, 5)) / 1.2
            )
        self.fill(pixels, np.abs(outside) - width / 2 if width else outside, colour)

    def words(self, centre: complex, count: int, size: int, colour: np.ndarray, heading: complex = 1) -> None:
        text = "".join(self.rng.choice(_LETTERS, count)).strip() or "8"
        sheet = Image.new("L", (2 * size * (count + 1), 4 * size))
        ImageDraw.Draw(sheet).text((sheet.width / 2, 2 * size), text, 255, _font(2 * size), "mm")
        sheet = sheet.reduce(2).rotate(-np.angle(heading, deg=True), Image.Resampling.BILINEAR, expand=True)
        corner = complex(round(centre.real - sheet.width / 2), round(centre.imag - sheet.height / 2))
        pixels, places = self.window([corner, corner + complex(*sheet.size)], 0)
        x, y = (places - corner).real.astype(int), (places - corner).imag.astype(int)
        cover = np.pad(np.asarray(sheet), 3)[
            (y + 3).clip(0, sheet.height + 5), (x + 3).clip(0, sheet.width + 5)
        ]
        self.fill(pixels, 0.5 - cover / 255, colour)

    def photo(self) -> np.ndarray:
        """Through a lens, under uneven light, with noise, and sometimes compressed."""
        rng, pixels = self.rng, self.pixels if self.is_coloured else self.pixels[..., :1]
        if self.noise:
            ramp = np.linspace(0, rng.uniform(0, 0.2), pixels.shape[1], dtype=np.float32)
            pixels = pixels * (1 - ramp[:: rng.choice([1, -1]), None])
        blur = rng.choice([0, 0.6, 0.8, 1.2, 1.7, 3], p=[0.3, 0.2, 0.22, 0.15, 0.1, 0.03])
        pixels = gaussian_filter(pixels, blur, axes=(0, 1))
        pixels = pixels + self.noise * rng.standard_normal(pixels.shape, np.float32)
        picture = pixels.round().clip(0, 255).astype(np.uint8).squeeze()
        return compressed(picture, int(rng.integers(50, 95))) if rng.random() < 0.2 else picture


def even(width: float) -> tuple[float, float]:
    return width, width


def rectangle(centre: complex, half: complex, heading: complex) -> list[complex]:
    return [centre + heading * corner for corner in (-half, half.conjugate(), half, -half.conjugate())]


def compressed(picture: np.ndarray, quality: int) -> np.ndarray:
    stream = io.BytesIO()
    Image.fromarray(picture).save(stream, "JPEG", quality=quality)
    return np.asarray(Image.open(stream))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
