"""The geometry that circles and ellipses share: an outline in its own axes, and points beside it."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline
from shapefind.compiled.lanes import WIDTH, Lanes, load, maximum, minimum, sqrt, where
from shapefind.outlines.records import ANGLE, A, B, X, Y

SECTORS = WIDTH  # equal steps of t along the outline (a cos t, b sin t)
SECTOR_ANGLE = 2 * math.pi / SECTORS
_MIDDLES = np.exp(1j * SECTOR_ANGLE * (np.arange(SECTORS) + 0.5))
SECTOR_MIDDLES = np.array([_MIDDLES.real, _MIDDLES.imag], np.float32)


class Frame(NamedTuple):
    """An ellipse by its centre, its semi-axes `a >= b` and the direction of `a`."""

    x: float
    y: float
    a: float
    b: float
    cos: float
    sin: float


@inline
def frame_on(record: np.ndarray, pixel: float) -> Frame:
    """A record's outline, on a level whose pixels have this size."""
    cos, sin = (1.0, 0.0) if record[ANGLE] == 0 else (math.cos(record[ANGLE]), math.sin(record[ANGLE]))
    return Frame(record[X] / pixel, record[Y] / pixel, record[A] / pixel, record[B] / pixel, cos, sin)


@inline
def from_unit(frame: Frame, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    """The place that (u, v) takes when the unit circle becomes the outline. For numbers or lanes."""
    along, across = u * frame.a, v * frame.b
    return along * frame.cos - across * frame.sin + frame.x, along * frame.sin + across * frame.cos + frame.y


@inline
def sector_places(frame: Frame) -> tuple[Lanes, Lanes]:
    return from_unit(frame, load(SECTOR_MIDDLES, 0, 0), load(SECTOR_MIDDLES, 1, 0))


@inline
def sector_lengths(frame: Frame) -> Lanes:
    along, across = load(SECTOR_MIDDLES, 1, 0) * frame.a, load(SECTOR_MIDDLES, 0, 0) * frame.b
    return sqrt(along * along + across * across) * SECTOR_ANGLE


@inline
def angle_of(x: Lanes, y: Lanes) -> Lanes:
    """The angle of (x, y) from 0 to 2 pi, to within 0.002."""
    slope = minimum(abs(x), abs(y)) / (maximum(abs(x), abs(y)) + 1e-20)
    angle = slope * (math.pi / 4 + (1 - slope) * (0.2447 + 0.0663 * slope))
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, 2 * math.pi - angle, angle)


@inline
def norm_and_slope(frame: Frame, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The norm whose unit ball is the ellipse, and its gradient times itself, in the ellipse's axes."""
    dx, dy = x - frame.x, y - frame.y
    u = (dx * frame.cos + dy * frame.sin) * (1 / frame.a)
    v = (dy * frame.cos - dx * frame.sin) * (1 / frame.b)
    return sqrt(u * u + v * v), u * (1 / frame.a), v * (1 / frame.b)


@inline
def offsets(frame: Frame, x: Lanes, y: Lanes, normal_x: Lanes, normal_y: Lanes) -> tuple[Lanes, Lanes]:
    """To first order, each point's distance from the outline, and the sine between their normals."""
    norm, along, across = norm_and_slope(frame, x, y)
    inverse = 1 / sqrt(along * along + across * across + 1e-20)
    sine = (normal_x * frame.cos + normal_y * frame.sin) * across
    sine = sine - (normal_y * frame.cos - normal_x * frame.sin) * along
    return where(norm > 0.1, (norm - 1) * norm * inverse, -frame.b), abs(sine * inverse)


@inline
def closeness(residual: Lanes, tolerance: float) -> Lanes:
    return maximum(1 - residual * residual * (1 / (tolerance * tolerance)), 0)


@inline
def tolerance_for(frame: Frame, tolerance: float) -> float:
    """At the usual tolerance, any tiny blob would be round."""
    return min(tolerance, max(0.35 * math.sqrt(frame.a * frame.b), 0.3))
