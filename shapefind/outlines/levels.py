"""Which levels of the pyramid show an outline of a given size, and with what tolerance."""

import math
from typing import Any

from shapefind.outlines.options import Options
from shapefind.scene.pyramid import Scene, open_scene

# Lengths are in the pixels of a level.
LEAST_RADIUS = 3.0
USUAL_TOLERANCE = 1.5
_PICTURE_OVER_LEAST_RADIUS = 200
_LEAST_DETAIL = 0.04  # of the picture's range


def open_for_outlines(source: Any, size: float | None, mask: Any, roi: Any, options: Options) -> Scene:
    """The scene of a source. Bare points get a grid on which outlines of this size and tolerance show."""
    finest = min((size or math.inf) / LEAST_RADIUS, (options.tolerance or math.inf) / USUAL_TOLERANCE)
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=finest)
    scene.check_tolerance(options.tolerance)
    scene.least_detail = _LEAST_DETAIL
    return scene


def finest_level(scene: Scene, radius: float = math.inf) -> int:
    """The coarsest level on which this radius, and a 200th of the picture, still show."""
    smallest = min(radius / scene.unit, max(scene.size) / _PICTURE_OVER_LEAST_RADIUS)
    return max(0, math.floor(math.log2(smallest / LEAST_RADIUS)))


def tolerance_on(scene: Scene, level: int, tolerance: float | None) -> float:
    return min(tolerance / scene.unit / 2**level, 2 * USUAL_TOLERANCE) if tolerance else USUAL_TOLERANCE
