"""Circles for the book's equation 7.1, with its d.c. bound."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel
from shapefind.fits.bounds import Triple, support
from shapefind.fits.weighting import GAUSSIAN

_TINY = 1e-100  # keeps a point at the very centre from dividing by zero
_DC_RADIUS, _DC_REACH = 2.0, 0.25


class Circles(NamedTuple):
    """The circles of one box: a `Family`."""

    x: float = 0.0
    y: float = 0.0
    radius: float = 0.0
    reach_x: float = 0.0
    reach_y: float = 0.0
    reach_radius: float = 0.0

    def around(self, middle: Triple, reach: Triple) -> "Circles":
        return Circles(middle[0], middle[1], middle[2], reach[0], reach[1], reach[2])

    def distance_range(self, x: float, y: float) -> tuple[float, float]:
        dx, dy = abs(x - self.x), abs(y - self.y)
        near_x, near_y = max(dx - self.reach_x, 0.0), max(dy - self.reach_y, 0.0)
        far_x, far_y = dx + self.reach_x, dy + self.reach_y
        return (
            math.sqrt(near_x * near_x + near_y * near_y) - (self.radius + self.reach_radius),
            math.sqrt(far_x * far_x + far_y * far_y) - (self.radius - self.reach_radius),
        )

    def tangent(self, x: float, y: float) -> Triple:
        dx, dy = self.x - x, self.y - y
        length = math.sqrt(dx * dx + dy * dy)
        inverse = 1 / (length + _TINY)
        return length - self.radius, dx * inverse, dy * inverse

    def remainder(self, x: float, y: float) -> tuple[float, float]:
        """A length is convex, and |p + e| <= |p| + e.p / |p| + |e|^2 / 2|p| since a root is concave."""
        dx, dy = self.x - x, self.y - y
        inverse = 1 / (math.sqrt(dx * dx + dy * dy) + _TINY)
        shift = self.reach_x * self.reach_x + self.reach_y * self.reach_y
        return 0.0, min(0.5 * shift * inverse, 2 * (self.reach_x + self.reach_y))

    def lever(self, x: np.ndarray, y: np.ndarray) -> float:
        return 1.0

    def through(self, x: Triple, y: Triple) -> Triple:
        ax, ay, bx, by = x[1] - x[0], y[1] - y[0], x[2] - x[0], y[2] - y[0]
        first, second, scale = ax * ax + ay * ay, bx * bx + by * by, 0.5 / (ax * by - ay * bx)
        dx, dy = (first * by - second * ay) * scale, (second * ax - first * bx) * scale
        return x[0] + dx, y[0] + dy, math.sqrt(dx * dx + dy * dy)

    def own_bound(self, weighting: int, penalty: float, x: np.ndarray, y: np.ndarray) -> float:
        """The secant bound is the tighter one, unless points near the centre count: they have no tangent."""
        small = max(max(self.reach_x, self.reach_y), self.reach_radius) < _DC_REACH
        if weighting == GAUSSIAN and small and self.radius < _DC_RADIUS:
            return dc_bound(self, penalty, x, y)
        return -math.inf


@kernel
def dc_bound(circles: Circles, penalty: float, x: np.ndarray, y: np.ndarray) -> float:
    """The book's theorem 7.1, for the Gaussian: the least value of a concave minorant at the eight vertices.

    At a vertex, the minorant of each squared distance is short by twice the squared half diagonal.
    """
    factor = math.exp(min(2 * (circles.reach_x**2 + circles.reach_y**2 + circles.reach_radius**2), 600.0))
    least = math.inf
    for corner in range(8):
        centre_x = circles.x + (circles.reach_x if corner & 1 else -circles.reach_x)
        centre_y = circles.y + (circles.reach_y if corner & 2 else -circles.reach_y)
        radius = circles.radius + (circles.reach_radius if corner & 4 else -circles.reach_radius)
        vertex = Circles(centre_x, centre_y, radius, 0.0, 0.0, 0.0)
        least = min(least, penalty * radius - factor * support(vertex, GAUSSIAN, x, y, 0.0))
    return least
