"""Why a circle was or was not reported."""

from typing import Any

import numpy as np

from shapefind.circles import plan
from shapefind.circles.band_points import band_points
from shapefind.circles.find import find_circles
from shapefind.circles.objective import Trial, support
from shapefind.compiled.lanes import WIDTH
from shapefind.outlines.explain import Finder, explain_outline
from shapefind.outlines.explanation import Explanation
from shapefind.outlines.need import needed
from shapefind.outlines.options import Options
from shapefind.outlines.records import A, X, Y
from shapefind.results import Circle
from shapefind.scene.pyramid import Scene

_NUDGES = np.linspace(-1.5, 1.5, 7)  # tolerances: a side of a stroke lies beside its centre line


def explain_circle(source: Any, circle: Circle, **options: Any) -> Explanation:
    return explain_outline(Finder(find_circles, "radius", _support_and_need), source, circle, options)


def _support_and_need(scene: Scene, record: np.ndarray, options: Options) -> tuple[float, float]:
    """In the band in which the circle comes nearest to its need."""
    pairs, size = [], record[A] * scene.unit
    for band in plan.bands(scene, size, size, options):
        x, y, radius = record[[X, Y, A]] / band.pixel
        table = band_points(scene.chains(band.level), band.points, 1.0)[0]
        near = table[:, abs(np.hypot(table[X] - x, table[Y] - y) - radius) < 3 * band.tolerance]
        trials = (
            Trial(x, y, radius + nudge * band.tolerance, band.tolerance, band.full_sine) for nudge in _NUDGES
        )
        most = max(support(np.pad(near, ((0, 0), (0, WIDTH))), 0, near.shape[1], trial) for trial in trials)
        pairs.append((band.pixel * most, band.pixel * needed(band.need, radius)))
    return max(pairs, key=lambda pair: pair[0] / pair[1])
