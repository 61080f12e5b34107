"""The defaults of find_ellipses: which sizes are searched on which level, and what an ellipse must show."""

import math

import numpy as np

from shapefind.ellipses.geometry import MIN_RATIO
from shapefind.ellipses.objective import searched_levels
from shapefind.ellipses.problem import EXTRAS, LEVEL
from shapefind.engine.frontier import new_nodes
from shapefind.outlines.levels import finest_level, tolerance_on
from shapefind.outlines.need import Need
from shapefind.outlines.options import Options
from shapefind.scene.pyramid import Scene

# Lengths are in the pixels of a level.
NEIGHBOURHOOD = 0.25  # on either side of a seed, in each of x, y, r, p and q
_LEAST_AXIS = 1.5
_PICTURE_OVER_LEAST_AXIS = 200
_AXIS_OVER_PICTURE = 16  # larger ellipses would hardly show, and are neither searched nor claimed
# The mean semi-axes of a level. Seeds are cheap, so each size gets its chance on two or three levels.
_SEEDED_MEANS, _PROVEN_MEANS = (6.0, 260.0), (24.0, 48.0)
_RATIO = 0.8 * MIN_RATIO  # the inner side of a stroke is thinner than its centre line
# Around seeds the need is low, and the judge decides. Over the whole range so low a need would take too long.
_NEED, _EXHAUSTIVE_NEED = Need(0.26, 10.0, 0.17, 0.48), Need(0.4, 35.0, 0.15, 0.72)
_COVERAGE_IF_BROKEN = 0.15


def axis_range(scene: Scene, least: float | None, most: float | None) -> tuple[float, float]:
    """Fill in what the user left open. A small max_axis lowers the default min_axis."""
    longer, smallest = scene.unit * max(scene.size), scene.unit * _LEAST_AXIS
    if least is None:
        usual = longer / _PICTURE_OVER_LEAST_AXIS if finest_level(scene) else smallest
        least = min(usual, max(MIN_RATIO * most, smallest), most) if most else usual
    return least, min(most or max(longer, least), max(least, _AXIS_OVER_PICTURE * longer))


def levels(scene: Scene, least: float, most: float, options: Options, *, exhaustive: bool) -> np.ndarray:
    """A row for each level from 0 on, as `level_of` reads it. Where nothing is searched, both means are 0.

    The axes leave room for both sides of a stroke, and for the inward pull of the smoothing.
    """
    usual = tolerance_on(scene, 0, None)
    coarsest = (
        math.log2(max(options.tolerance / scene.unit / usual, 1)) // 1 if options.tolerance else math.inf
    )
    finest, stroke = min(finest_level(scene, least), coarsest), max(options.max_stroke / scene.unit / 2, 0.5)
    least, most = least / scene.unit, most / scene.unit
    least, most = max(least - stroke, 0.85 * least), min(most + stroke, 1.15 * most)
    low, high = _PROVEN_MEANS if exhaustive else _SEEDED_MEANS
    rows = []
    for level in range(64):
        minor, major = least / 2**level, most / 2**level
        is_last = level >= coarsest or (level >= finest and major <= _PROVEN_MEANS[1])
        means = minor if level == finest else max(low, minor), major if is_last else min(high, major)
        is_searched = level >= finest and means[0] <= means[1]
        tolerance = tolerance_on(scene, level, options.tolerance)
        rows.append((tolerance, *(means if is_searched else (0, 0)), minor, major, _RATIO))
        if is_last:
            break
    return np.array(rows, float)


def need(options: Options, *, exhaustive: bool) -> Need:
    if exhaustive:
        return _EXHAUSTIVE_NEED.with_coverage(options.min_coverage)
    asked = _COVERAGE_IF_BROKEN if options.broken else _NEED.usual
    return _NEED.with_coverage(min(asked, 0.85 * (options.min_coverage or 1)))


def neighbourhoods(seeds: np.ndarray) -> np.ndarray:
    """A region around each seed (x, y, r, p, q, level)."""
    return _regions(seeds[:, :5, None] + [-NEIGHBOURHOOD, NEIGHBOURHOOD], seeds[:, 5])


def whole_range(scene: Scene, table: np.ndarray) -> np.ndarray:
    """A region for each level, which holds every ellipse of its sizes that comes near the scene."""
    searched, boxes = searched_levels(table), []
    for level in searched:
        tolerance, low, high, _, major, ratio = table[level]
        oval = high * (1 - ratio) / (1 + ratio)
        margin = min(high + oval, major) + tolerance
        centres = [(-margin, side / 2**level + margin) for side in scene.size]
        boxes.append([*centres, (low, high), (-oval, oval), (-oval, oval)])
    return _regions(np.array(boxes), np.array(searched))


def _regions(boxes: np.ndarray, level_numbers: np.ndarray) -> np.ndarray:
    regions = new_nodes(boxes, EXTRAS)
    regions[:, LEVEL] = level_numbers
    return regions
