"""The defaults of find_circles: which radii are searched on which level, and how much support they need."""

import math

import numpy as np

from shapefind.circles.problem import EXTRAS
from shapefind.engine.frontier import BOX
from shapefind.outlines.levels import LEAST_RADIUS, USUAL_TOLERANCE, finest_level, tolerance_on
from shapefind.outlines.need import Need
from shapefind.outlines.options import Options
from shapefind.scene.pool import ANY_BEND, WEIGHT
from shapefind.scene.pyramid import PictureScene, Scene

# Lengths are in the pixels of a level.
_FLOOR_RADIUS = 1.5  # whatever is asked: below that there is no outline
_RADIUS_OVER_SPACING = 0.8  # among sparse points, two would be enough for a smaller circle
_SMALL_RADIUS, _SMALL_TOLERANCE = 17.0, 0.7  # at the usual tolerance, any small blob would be round
_LEVEL_RADIUS = 48.0  # larger circles are searched on the next level, so the tolerance grows with them
# How an edge must bend around the centre: straight ones make no small circle, and corners no large one.
_SMALL_BENDS, _USUAL_BENDS = (0.03, 1e9), (-0.035, 0.12)
_SMALL_TILE, _TILE = 32.0, 40.0  # the sides of regions
_NEED = Need(usual=0.4, chance=32.0, chance_slope=0.15, most=0.8)  # what texture and letters give by chance


def radius_range(scene: Scene, least: float | None, most: float | None) -> tuple[float, float]:
    """Fill in what the user left open. A small max_radius lowers the default min_radius."""
    longer, smallest = scene.unit * max(scene.size), scene.unit * LEAST_RADIUS
    if least is None:
        usual = smallest * 2 ** finest_level(scene)
        least = min(usual, max(most / 4, smallest), most) if most else usual
    least = max(least, scene.unit * _FLOOR_RADIUS)
    if not isinstance(scene, PictureScene):
        heaviest = float(scene.chains(0).points[WEIGHT].max(initial=0))
        least = max(least, scene.unit * _RADIUS_OVER_SPACING * heaviest)
    return least, max(most or longer, least)


def bands(scene: Scene, least: float, most: float, options: Options) -> np.ndarray:
    """Rows of level, tolerance, least and greatest radius, least and greatest bend, in each level's pixels.

    They cover the range with room for both sides of a stroke, and for the inward pull of the smoothing.
    """
    tolerance = options.tolerance
    goes_by_bend = isinstance(scene, PictureScene) and not tolerance  # other edges may be rough
    coarsest = (
        max(0, math.floor(math.log2(tolerance / scene.unit / USUAL_TOLERANCE))) if tolerance else 1 << 30
    )
    level = min(finest_level(scene, least), coarsest)
    low, most = least / scene.unit / 2**level, most / scene.unit / 2**level
    room = min(options.max_stroke / scene.unit / 2, 0.15 * most)
    low, most = max(low - room, min(low, LEAST_RADIUS)), most + room
    low = max(low - scene.blur_variance / (2 * low), low / 2)
    rows: list[tuple[float, ...]] = []
    while not rows or low < most:
        while low >= _LEVEL_RADIUS and level < coarsest:
            level, low, most = level + 1, low / 2, most / 2
        is_small = low < _SMALL_RADIUS
        high = min(most, _SMALL_RADIUS if is_small else _LEVEL_RADIUS if low < _LEVEL_RADIUS else 2 * low)
        own = _SMALL_TOLERANCE if is_small and not tolerance else tolerance_on(scene, level, tolerance)
        bends = (_SMALL_BENDS if is_small else _USUAL_BENDS) if goes_by_bend else ANY_BEND
        # A tolerance beyond the radius would let a point count at the centre, where it has no direction.
        rows.append((level, min(own, low), low, high, *bends))
        low = high
    return np.array(rows, float)


def need(min_coverage: float | None) -> Need:
    return _NEED.with_coverage(min_coverage).scaled(2 * math.pi)


def regions(scene: Scene, bands: np.ndarray) -> np.ndarray:
    """For each band, square tiles of centres that cover every circle that comes near the scene."""
    tiles = []
    for band, (level, tolerance, low, high, _, _) in enumerate(bands.tolist()):
        side = _SMALL_TILE if high <= _SMALL_RADIUS else _TILE * math.ceil(high / _LEVEL_RADIUS)
        margin = float(math.ceil(high + tolerance))
        columns, rows = (math.ceil((length / 2**level + 2 * margin) / side) for length in scene.size)
        nodes = np.zeros((rows, columns, BOX + 6 + EXTRAS))
        nodes[..., BOX:] = -margin, side - margin, -margin, side - margin, low, high, band, 0
        nodes[..., BOX : BOX + 2] += side * np.arange(columns)[:, None]
        nodes[..., BOX + 2 : BOX + 4] += side * np.arange(rows)[:, None, None]
        tiles.append(nodes.reshape(rows * columns, -1))
    return np.concatenate(tiles)
