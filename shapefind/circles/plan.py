"""The defaults of find_circles: which radii are searched on which edges, and how much support they need.

Every band but the tiniest holds the radii from 5.5 to 11 of its own pixels. So each octave of radii is
searched several times: on a coarse level, where rough and oval things are round, and on finer ones, where
crisp and thin ones show.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from shapefind.circles.band_points import PointRule
from shapefind.outlines.levels import LEAST_RADIUS, USUAL_TOLERANCE
from shapefind.outlines.need import Need
from shapefind.outlines.options import Options
from shapefind.scene.pool import WEIGHT
from shapefind.scene.pyramid import PictureScene, Scene

_FLOOR_RADIUS = 1.5  # whatever is asked: below that there is no outline
_RADIUS_OVER_SPACING = 0.8  # among sparse points, two would be enough for a smaller circle
_RADIUS_OVER_PICTURE = 16  # larger circles would hardly show, and are neither searched nor claimed
_TINIEST, _LOW, _HIGH = 1.5, 5.5, 11.0
_ROOM = 1.2  # around the range: for the sides of a stroke, the pull of smoothing, and rivals
_LEAST_TOLERANCE = 0.05  # of a band's pixel
_COARSE_STRIDES = (1, 2, 4, 8)  # level 0 has all the wider ones too
_LOWERED_IF_BROKEN = 0.65
_ANY_BEND = (-1e9, 1e9)


class Band(NamedTuple):
    """A range of radii, and the objective for it. Lengths are in its own pixels."""

    level: int  # of the pyramid, whose edges it reads
    points: PointRule
    tolerance: float
    full_sine: float
    low: float
    high: float
    need: Need  # by the radius
    gap: float  # a circle that passes the need by less may be left; the exact fit supplies the digits

    @property
    def pixel(self) -> int:
        return self.points.stride << self.level


class _Objective(NamedTuple):
    tolerance: float  # in the level's pixels
    degrees: float  # of misalignment, up to which a point counts fully
    bends: tuple[float, float]  # straight edges support no circle, and corners no large one
    need: tuple[float, float]  # a length in the band's pixels, and a share of the outline
    gap: float
    least_chain: int = 1  # runs


class _Asked(NamedTuple):
    is_picture: bool
    is_smooth: bool
    broken: bool
    tolerance: float  # in the pixels of level 0; 0 for the default
    coverage: float


_TINY = _Objective(0.8, 12, (0.1, 9.0), (2.7, 0.14), 4.0)
_BY_STRIDE = {
    1: _Objective(1.0, 10, (0.02, 0.45), (3.3, 0.12), 5.0),
    2: _Objective(1.3, 8, (0.02, 0.45), (2.7, 0.10), 2.8),
    4: _Objective(1.5, 6, (0.035, 0.35), (1.7, 0.10), 2.8, 2),
}
_CRISP = _Objective(1.5, 4, (0.045, 0.3), (0.5, 0.085), 1.5, 2)


def radius_range(scene: Scene, least: float | None, most: float | None) -> tuple[float, float]:
    """Fill in what the user left open. A small max_radius lowers the default min_radius."""
    longer = scene.unit * max(scene.size)
    least = max(least or min(scene.unit * LEAST_RADIUS, most or math.inf), scene.unit * _FLOOR_RADIUS)
    if not isinstance(scene, PictureScene):
        heaviest = float(scene.chains(0).points[WEIGHT].max(initial=0))
        least = max(least, scene.unit * _RADIUS_OVER_SPACING * heaviest)
    return least, max(min(most or longer, _RADIUS_OVER_PICTURE * longer), least)


def coarsest_level(scene: Scene, most: float, options: Options) -> int:
    """That of the largest radii; but none whose pixels are too coarse for the tolerance that was asked."""
    level = _octaves(scene, most, most).stop - 1
    if options.tolerance:
        level = min(level, math.floor(math.log2(options.tolerance / scene.unit / USUAL_TOLERANCE)))
    return max(level, 0)


def bands(scene: Scene, least: float, most: float, options: Options) -> list[Band]:
    found, coarsest = [], coarsest_level(scene, most, options)
    if least / scene.unit / _ROOM < _LOW:
        found.append(_band(scene, 0, 1, _TINY, options)._replace(low=_TINIEST, high=_LOW))
    for octave in _octaves(scene, least, most):
        for level in range(min(octave, coarsest) + 1):
            stride = 2 ** (octave - level)
            if stride in _COARSE_STRIDES or level in (0, coarsest):
                found.append(_band(scene, level, stride, _BY_STRIDE.get(stride, _CRISP), options))
    return found


def margin(scene: Scene, searched: list[Band], least: float) -> float:
    """The widest gap of any band, as a share of the least outline that it must find."""
    edge = min(least / scene.unit / _ROOM, _LOW)
    return max((band.gap / (2 * math.pi * max(band.low, edge)) for band in searched), default=0.0)


def _octaves(scene: Scene, least: float, most: float) -> range:
    low, high = least / scene.unit / _ROOM / _LOW, most / scene.unit * _ROOM / _LOW
    high = min(high, _RADIUS_OVER_PICTURE * max(scene.size))  # beyond, the picture is a speck in one pixel
    return range(max(0, math.floor(math.log2(low))), math.ceil(math.log2(high)))


def _band(scene: Scene, level: int, stride: int, objective: _Objective, options: Options) -> Band:
    is_picture = isinstance(scene, PictureScene)
    is_smooth = is_picture and not (options.tolerance or options.broken)  # other edges may bend any way
    asked = _Asked(
        is_picture,
        is_smooth,
        options.broken,
        (options.tolerance or 0) / scene.unit,
        options.min_coverage or 1,
    )
    return _band_as_asked(level, stride, objective, asked, 0 if is_smooth else _density(scene, level))


@lru_cache(maxsize=256)
def _band_as_asked(level: int, stride: int, objective: _Objective, asked: _Asked, density: float) -> Band:
    is_picture, is_smooth = asked.is_picture, asked.is_smooth
    run = min(stride, 2 + stride // 16) if asked.broken else stride if stride < 8 else stride // 2
    points = PointRule(
        stride,
        run,
        objective.least_chain * run if is_smooth else 1,
        *(objective.bends if is_smooth else _ANY_BEND),
        is_picture,
    )
    tolerance, degrees = objective.tolerance, objective.degrees
    if asked.tolerance:
        tolerance = min(asked.tolerance / 2**level, 1.5 * stride, 2 * USUAL_TOLERANCE)
    if not is_smooth:
        degrees = max(degrees, 10)
    length, share = objective.need
    # A user who asks for less coverage than a candidate of middling size needs lowers the need, and the gap.
    lowered = min(1.0, 0.85 * asked.coverage / (share + (length + objective.gap) / (2 * math.pi * _LOW)))
    lowered = min(lowered, _LOWERED_IF_BROKEN) if asked.broken else lowered
    lowered = lowered if stride > 1 else max(lowered, 0.7)
    tolerance, sine = max(tolerance / stride, _LEAST_TOLERANCE), math.sin(math.radians(degrees))
    # Where no bend rules them out, evenly spread edges support half of this share of any outline.
    chance = min(round(2 * density * (4 / 3 * tolerance * stride) * (3 * sine / math.pi), 2), 0.3)
    share = lowered * share + chance
    need = Need(share, lowered * length, share, max(share, 0.5)).scaled(2 * math.pi)
    return Band(level, points, tolerance, sine, _LOW, _HIGH, need, lowered * objective.gap)


def _density(scene: Scene, level: int) -> float:
    """The length of edge in one of the level's pixels."""
    return float(scene.chains(level).points[WEIGHT].sum()) * 4**level / (scene.size[0] * scene.size[1])
