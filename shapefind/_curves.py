"""Shapes as curves in a picture, and their anti-aliased painting. A position is the complex number x + iy."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

_SAG = 0.02  # how far, in pixels, a chord may stray from its arc
_MOST_CHORDS = 20_000
_PIXELS_AT_ONCE = 1 << 19
_RIM_OPACITY = 0.85


class Outline(NamedTuple):
    """The curve centre + major cos t + minor sin t. A segment is an ellipse whose `minor` is 0."""

    centre: complex
    major: complex
    minor: complex

    @property
    def size(self) -> float:
        return abs(self.minor or self.major)

    def trace(self, chords: int) -> np.ndarray:
        """The corners of a polyline along the curve."""
        if not self.minor:
            return np.array([self.centre - self.major, self.centre + self.major])
        turn = np.linspace(0, 2 * math.pi, chords + 1)
        return self.centre + self.major * np.cos(turn) + self.minor * np.sin(turn)

    def places(self, clearance: float) -> list[complex]:
        """Where a label of this radius may stand, best first: inside a shape with room, else beside it."""
        along = self.major / abs(self.major) if self.major else 1
        if not self.minor:
            beside = 0.7j * clearance * along
            return [
                self.centre + t * self.major + side * beside
                for t in (0, 0.5, -0.5, 0.9, -0.9)
                for side in (-1, 1)
            ]
        turns = [cmath.exp(2j * math.pi * (0.382 * step - 0.125)) for step in range(13)]
        shifts = (-clearance, clearance) if self.size > 2 * clearance else (clearance,)
        return ([self.centre] if clearance < self.size < 5 * clearance else []) + [
            self.centre + along * complex((abs(self.major) + shift) * t.real, (self.size + shift) * t.imag)
            for shift in shifts
            for t in turns
        ]


def outline(shape: Any, origin: complex = 0j, scale: float = 1.0) -> Outline:
    """The shape's curve in a picture whose first pixel lies at `origin`, with `scale` pixels per unit."""
    if hasattr(shape, "x1"):
        start, end = complex(shape.x1, shape.y1), complex(shape.x2, shape.y2)
        return Outline(((start + end) / 2 - origin) * scale, (end - start) / 2 * scale, 0j)
    a, b, angle = (
        (shape.radius, shape.radius, 0) if hasattr(shape, "radius") else (shape.a, shape.b, shape.angle)
    )
    along = cmath.rect(scale, math.radians(angle))
    return Outline((complex(shape.x, shape.y) - origin) * scale, a * along, 1j * b * along)


def paint_outlines(
    canvas: np.ndarray, outlines: list[Outline], width: float, colour: tuple[int, ...]
) -> np.ndarray:
    """Draw the curves on an RGB canvas, and return a mask of the pixels on them.

    They get a dark rim, so that they show on bright and dark ground alike.
    """
    if not outlines:
        return np.zeros(canvas.shape[:2], bool)
    reach = width / 2 + max(0.7, 0.4 * width) + 0.5
    nearness = np.zeros(canvas.shape[:2], np.uint8)
    starts, ends = _chords(outlines, nearness.shape, reach)
    window = math.ceil(4 * reach) + 1
    step = max(1, _PIXELS_AT_ONCE // window**2)
    for first in range(0, len(starts), step):
        _mark(nearness, starts[first : first + step], ends[first : first + step], reach, window)
    inset = np.arange(256) / 255 * reach
    ink = (inset - reach + width / 2 + 0.5).clip(0, 1)[:, None]
    kept = (1 - _RIM_OPACITY * inset.clip(0, 1)[:, None]) * (1 - ink)
    rows = max(1, _PIXELS_AT_ONCE // canvas.shape[1])
    for top in range(0, len(canvas), rows):
        band, levels = canvas[top : top + rows], nearness[top : top + rows]
        near = np.nonzero(levels)
        band[near] = band[near] * kept[levels[near]] + ink[levels[near]] * colour + 0.5
    return nearness > 127


def _chords(outlines: list[Outline], frame: tuple[int, ...], reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends of chords, at most twice `reach` long, along the curves wherever they can show."""
    counts = [math.pi * math.sqrt(abs(curve.major) / (2 * _SAG)) for curve in outlines]
    traces = [
        curve.trace(int(min(count + 4, _MOST_CHORDS))) for curve, count in zip(outlines, counts, strict=True)
    ]
    starts, ends = np.concatenate([t[:-1] for t in traces]), np.concatenate([t[1:] for t in traces])
    corner = complex(frame[1], frame[0]) / 2
    done = []
    while len(starts):
        middles, lengths = (starts + ends) / 2, abs(ends - starts)
        outside = np.maximum(
            abs(middles.real - corner.real) - corner.real, abs(middles.imag - corner.imag) - corner.imag
        )
        visible = outside <= lengths / 2 + reach
        short, long = visible & (lengths <= 2 * reach), visible & (lengths > 2 * reach) & (lengths < np.inf)
        done.append((starts[short], ends[short]))
        starts, ends = np.r_[starts[long], middles[long]], np.r_[middles[long], ends[long]]
    return np.concatenate([pair[0] for pair in done]), np.concatenate([pair[1] for pair in done])


def _mark(nearness: np.ndarray, starts: np.ndarray, ends: np.ndarray, reach: float, window: int) -> None:
    """Raise `nearness` around each chord: 255 on it, falling evenly to 0 at the distance `reach`."""
    start, chord = starts[:, None, None], (ends - starts)[:, None, None]
    corner = start + chord / 2 - (2 + 2j) * reach
    columns = np.ceil(corner.real).astype(int) + np.arange(window)
    rows = np.ceil(corner.imag).astype(int) + np.arange(window)[:, None]
    columns, rows = columns.clip(0, nearness.shape[1] - 1), rows.clip(0, nearness.shape[0] - 1)
    dx, dy, run, rise = (
        part.astype(np.float32) for part in (columns - start.real, rows - start.imag, chord.real, chord.imag)
    )
    along = ((dx * run + dy * rise) / (run * run + rise * rise + 1e-12)).clip(0, 1)
    distance = np.sqrt((dx - along * run) ** 2 + (dy - along * rise) ** 2)
    levels = (255.5 - 255 / reach * distance).clip(0, 255).astype(np.uint8)
    np.maximum.at(nearness.reshape(-1), (rows * nearness.shape[1] + columns).ravel(), levels.ravel())
