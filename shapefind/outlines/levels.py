"""Which levels of the pyramid show an outline of a given size, and with what tolerance."""

import math

from shapefind.scene.pyramid import Scene

# Lengths are in the pixels of a level.
LEAST_RADIUS = 3.0
USUAL_TOLERANCE = 1.5
_PICTURE_OVER_LEAST_RADIUS = 200


def coarsest_pixel(radius: float | None, tolerance: float | None) -> float:
    """The largest level-0 pixel that can show this radius and this tolerance."""
    return min((radius or math.inf) / LEAST_RADIUS, (tolerance or math.inf) / USUAL_TOLERANCE)


def finest_level(scene: Scene, radius: float = math.inf) -> int:
    """The coarsest level on which this radius, and a 200th of the picture, still show."""
    smallest = min(radius / scene.unit, max(scene.size) / _PICTURE_OVER_LEAST_RADIUS)
    return max(0, math.floor(math.log2(smallest / LEAST_RADIUS)))


def tolerance_on(scene: Scene, level: int, tolerance: float | None) -> float:
    return min(tolerance / scene.unit / 2**level, 2 * USUAL_TOLERANCE) if tolerance else USUAL_TOLERANCE
