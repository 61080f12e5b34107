"""Painting things, and keeping the truth about how much of each outline shows in the end."""

import io
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

_TURNS = np.exp(2j * np.pi * (np.arange(64) + 0.5) / 64)


@dataclass
class Outline:
    """An ellipse whose radius wavers by `rough` pixels. A place is x + iy."""

    centre: complex
    a: float
    b: float
    angle: float = 0.0
    rough: float = 0.0
    waves: np.ndarray = field(default_factory=lambda: np.zeros(4, complex))

    def distance(self, places):
        """Signed, and exact only near the outline."""
        local = (places - self.centre) * np.complex64(np.exp(-1j * self.angle))
        u, v = local.real / self.a, local.imag / self.b
        norm = np.hypot(u, v) + 1e-6
        distance = (norm - 1) * norm / (np.hypot(u / self.a, v / self.b) + 1e-6 / self.b)
        return distance - self._waver((u + 1j * v) / norm) if self.rough else distance

    def trace(self, offset=0.0, turns=_TURNS):
        normals = self.b * turns.real + 1j * self.a * turns.imag
        local = self.a * turns.real + 1j * self.b * turns.imag
        local = local + (offset + self._waver(turns)) * normals / abs(normals)
        return self.centre + local * np.exp(1j * self.angle)

    def grown(self, by):
        return Outline(self.centre, self.a + by, max(self.b + by, 0.3), self.angle, self.rough, self.waves)

    def _waver(self, turns):
        return self.rough * (np.polyval(self.waves, turns) * turns * turns).real


@dataclass
class Truth:
    """A thing that was painted. `group` names things that are alike; `width` is that of a stroke."""

    outline: Outline
    serial: int
    group: int = 0
    width: float = 0.0
    soft: float = 0.0
    role: str = "whole"  # or "broken", "icon", "field", "unsure"
    seen: float = 0.0
    in_frame: float = 1.0


class Canvas:
    """An RGB picture of floats from 0 to 255. Later paint covers earlier."""

    def __init__(self, ground, rng):
        self.pixels, self.rng = np.array(ground, np.float32), rng
        self.defocus = 0.0  # a blur that the scene asks for
        self.height, self.width = self.pixels.shape[:2]
        self.serials, self.serial, self.truths = np.zeros(self.pixels.shape[:2], np.int32), 0, []

    def paint(self, distance, centre, reach, colour, *, soft=0.0, opacity=1.0, covers=True):
        """Fill where `distance(places)` is negative. `colour` may be a function of the places too."""
        rows, columns = (
            slice(*np.clip([int(at - reach - soft - 2), int(at + reach + soft + 3)], 0, size))
            for at, size in ((centre.imag, self.height), (centre.real, self.width))
        )
        places = (np.r_[columns] + 1j * np.r_[rows][:, None]).astype(np.complex64)
        share = np.clip(0.5 - distance(places) / (1 + soft), 0, 1)
        patch, is_touched = self.pixels[rows, columns], share > 0
        paint = colour(places[is_touched]) if callable(colour) else np.asarray(colour, np.float32)
        patch[is_touched] += (opacity * share[is_touched])[:, None] * (paint - patch[is_touched])
        if covers:
            self.serial += 1
            self.serials[rows, columns][share > 0.5] = self.serial

    def fill(self, outline, colour, **how):
        self.paint(outline.distance, outline.centre, outline.a + 3 * outline.rough, colour, **how)

    def stroke(self, outline, width, colour, pattern=None, **how):
        """`pattern` is a function of the length along the outline that is negative on a dash."""

        def distance(places):
            across = abs(outline.distance(places)) - width / 2
            if pattern is None:
                return across
            return np.maximum(
                across, pattern(np.angle(places - outline.centre) * (outline.a + outline.b) / 2)
            )

        self.paint(distance, outline.centre, outline.a + 3 * outline.rough + width, colour, **how)

    def bar(self, start, end, width, colour, rounding=0.0, **how):
        """A rectangle along a segment, whose corners are rounded with this radius."""
        middle, half = (start + end) / 2, abs(end - start) / 2 + 1e-6
        turn = np.complex64(np.conj(end - start) / (2 * half))

        def distance(places):
            local = (places - middle) * turn
            u, v = abs(local.real) - half + rounding, abs(local.imag) - width / 2 + rounding
            return np.hypot(np.maximum(u, 0), np.maximum(v, 0)) + np.minimum(np.maximum(u, v), 0) - rounding

        self.paint(distance, middle, np.hypot(half, width / 2), colour, **how)

    def polygon(self, centre, radius, sides, colour, width=None, **how):
        """A regular polygon, or its drawn outline."""
        normals = np.exp(1j * (self.rng.uniform(0, 7) + 2 * np.pi * np.arange(sides) / sides)).astype(
            np.complex64
        )

        def distance(places):
            depth = ((places - centre)[..., None] * normals).real.max(axis=-1) - radius * np.cos(
                np.pi / sides
            )
            return depth if width is None else abs(depth) - width / 2

        self.paint(distance, centre, radius + (width or 0), colour, **how)

    def text(self, corner, words, size, colour, anchor="la"):
        ink, font = Image.new("L", (self.width, self.height)), _font(round(float(size)))
        ImageDraw.Draw(ink).text((corner.real, corner.imag), words, 255, font, anchor)
        if box := ink.getbbox():
            patch = self.pixels[box[1] : box[3], box[0] : box[2]]
            patch += np.asarray(ink.crop(box))[..., None] / np.float32(255) * (np.float32(colour) - patch)

    def mark(self, outline, **truth):
        """Record what was just painted."""
        self.truths.append(Truth(outline, self.serial, **truth))

    def photograph(self, *, is_clean=False, is_grey=False):
        """The picture as a camera or a program gives it. It settles how much of each truth is seen."""
        rng = self.rng
        blur = (
            rng.choice([0, 0, 0.6])
            if is_clean
            else rng.choice([0.5, 0.8, 1.2, 2.2], p=[0.35, 0.35, 0.22, 0.08])
        )
        blur, noise = max(blur, self.defocus), 0 if is_clean else np.exp(rng.uniform(-0.7, np.log(12)))
        pixels = self.pixels.mean(axis=2, keepdims=True) if is_grey else self.pixels
        for truth in self.truths:
            self._settle(truth, pixels, blur, noise)
        if not is_clean:
            x, y = np.linspace(0, 1, self.width), np.linspace(0, 1, self.height)[:, None]
            shade = rng.choice([0.1, 0.25, 0.7], p=[0.5, 0.4, 0.1]) * rng.dirichlet([1, 1])
            pixels = pixels * (1 - shade[0] * x - shade[1] * y).astype(np.float32)[..., None]
        pixels = gaussian_filter(pixels, blur, axes=(0, 1))
        pixels += np.float32(noise) * rng.standard_normal(pixels.shape, np.float32)
        picture = pixels.round().clip(0, 255).astype(np.uint8).squeeze()
        return as_jpeg(picture, rng) if rng.random() < 0.2 else picture

    def _settle(self, truth, pixels, blur, noise):
        step, half = 1.5 + truth.soft / 2, truth.width / 2
        inner, outer = truth.outline.trace(0 if half else -step), truth.outline.trace(half + step)
        in_frame = (
            (outer.real > 0)
            & (outer.imag > 0)
            & (outer.real < self.width - 1)
            & (outer.imag < self.height - 1)
        )
        at = [
            (
                np.rint(z.imag).astype(int).clip(0, self.height - 1),
                np.rint(z.real).astype(int).clip(0, self.width - 1),
            )
            for z in (inner, outer)
        ]
        contrast = abs(pixels[at[0]] - pixels[at[1]]).max(axis=1)
        is_bare = np.minimum(self.serials[at[0]], self.serials[at[1]]) <= truth.serial
        truth.in_frame, truth.soft = in_frame.mean(), truth.soft + 2 * blur
        least = (
            max(7, 1.5 * noise) * (1 + 2 * blur / truth.outline.b) * (1 + blur / truth.width if half else 1)
        )
        if truth.role == "broken":
            truth.seen = truth.in_frame
        else:
            truth.seen = (in_frame & is_bare & (contrast > least)).mean()
            if truth.seen < 0.3 < (in_frame & is_bare & (contrast > 3)).mean():
                truth.role = "unsure"


@cache
def _font(size):
    return ImageFont.load_default(size)


def as_jpeg(picture, rng):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=int(rng.uniform(45, 95)))
    return np.asarray(Image.open(file))
