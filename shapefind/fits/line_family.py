"""Whole straight lines for the book's objective. The parameters are (angle in radians, 0, offset)."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.fits.bounds import Triple


class Lines(NamedTuple):
    """The lines y cos(angle) - x sin(angle) = offset of one box: a `Family`."""

    cos: float = 1.0
    sin: float = 0.0
    offset: float = 0.0
    reach_angle: float = 0.0
    reach_offset: float = 0.0

    def around(self, middle: Triple, reach: Triple) -> "Lines":
        return Lines(math.cos(middle[0]), math.sin(middle[0]), middle[2], reach[0], reach[2])

    def distance_range(self, x: float, y: float) -> tuple[float, float]:
        """Turned by e, the point lies at across * cos(e) - along * sin(e)."""
        across, along = y * self.cos - x * self.sin, x * self.cos + y * self.sin
        swing = abs(along) * min(self.reach_angle, 1.0) + self.reach_offset
        turned = across * (1 - 0.5 * self.reach_angle * self.reach_angle)
        return min(across, turned) - self.offset - swing, max(across, turned) - self.offset + swing

    def tangent(self, x: float, y: float) -> Triple:
        return y * self.cos - x * self.sin - self.offset, -(x * self.cos + y * self.sin), 0.0

    def remainder(self, x: float, y: float) -> tuple[float, float]:
        """From 1 - e^2 / 2 <= cos(e) <= 1 and |sin(e) - e| <= |e|^3 / 6."""
        across, along = y * self.cos - x * self.sin, x * self.cos + y * self.sin
        square = 0.5 * self.reach_angle * self.reach_angle
        cubic = abs(along) * square * self.reach_angle * (1 / 3)
        return max(across, 0.0) * square + cubic, max(-across, 0.0) * square + cubic

    def lever(self, x: np.ndarray, y: np.ndarray) -> float:
        total = 0.0
        for i in range(len(x)):
            total += x[i] * x[i] + y[i] * y[i]
        return math.sqrt(total / max(len(x), 1))

    def through(self, x: Triple, y: Triple) -> Triple:
        angle = math.atan2(y[1] - y[0], x[1] - x[0]) % math.pi
        return angle, 0.0, y[0] * math.cos(angle) - x[0] * math.sin(angle)

    def own_bound(self, weighting: int, penalty: float, x: np.ndarray, y: np.ndarray) -> float:
        return -math.inf
