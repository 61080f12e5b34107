"""The edge points near an outline, described from it: how far off, how far round, and which way they face."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.compiled.lanes import WIDTH, count, load, pack, sqrt
from shapefind.outlines.frame import Frame, angle_of, norm_and_slope
from shapefind.scene.pool import NX, NY, WEIGHT, Pool, Ring, X, Y, gather_ring

# The rows of a described list, which keeps WEIGHT. DISTANCE is negative inside. TURN is the parameter t, from
# 0 to 2 pi. INWARD is the cosine between the point's normal and the outline's inward one.
DISTANCE, TURN, INWARD, CURVATURE = X, Y, NX, NY
ONE_SIGN = 0.7  # from this share of agreement on, edges of the other sign belong to something else
ALIGNED = math.cos(math.radians(20))  # a point whose |INWARD| is less does not run along the outline


class Nearby(NamedTuple):
    """A pool, the tolerance on each of its levels, and one thread's scratch space."""

    pool: Pool
    tolerances: np.ndarray
    blur_variance: float
    is_signed: bool
    spans: np.ndarray
    points: np.ndarray


@inline
def level_of_pixel(pixel: float) -> int:
    return int(math.log2(pixel) + 0.5)


@kernel
def describe(near: Nearby, level: int, frame: Frame, reach: float) -> int:
    """Write the level's points within `reach` of the outline to `near.points`, and return how many."""
    points, kept = near.points, 0
    ring = Ring(level, frame.x, frame.y, frame.b - reach, frame.a + reach)
    for i in range(0, gather_ring(near.pool, ring, near.spans, points), WIDTH):
        norm, along, across = norm_and_slope(frame, load(points, X, i), load(points, Y, i))
        inverse = 1 / sqrt(along * along + across * across + 1e-20)
        out_x, out_y = along * frame.cos - across * frame.sin, along * frame.sin + across * frame.cos
        inward = (out_x * load(points, NX, i) + out_y * load(points, NY, i)) * inverse * -1
        support, weight = (
            norm * inverse,
            load(points, WEIGHT, i),
        )  # the first is the tangent's from the centre
        distance, curvature = (norm - 1) * support, support * support * support * (frame.a * frame.b) ** -2
        keep = (abs(distance) < reach) & (norm > 0.1) & (weight > 0)
        pack(points, DISTANCE, kept, distance, keep)
        pack(points, TURN, kept, angle_of(along * frame.a, across * frame.b), keep)
        pack(points, INWARD, kept, inward, keep)
        pack(points, CURVATURE, kept, curvature, keep)
        pack(points, WEIGHT, kept, weight, keep)
        kept += count(keep)
    return kept
