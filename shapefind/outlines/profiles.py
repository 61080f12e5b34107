"""What the picture looks like across an outline: rings of samples from its middle to well outside it."""

import math

import numpy as np

from shapefind.compiled.bilinear import read_between, readable
from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, load, maximum, minimum, spread, store, total, where
from shapefind.outlines.frame import (
    SECTOR_ANGLE,
    SECTOR_MIDDLES,
    SECTORS,
    Frame,
    frame_on,
    from_unit,
    sector_places,
)
from shapefind.outlines.records import SIGN, A, B, Y
from shapefind.scene.pyramid import PictureScene

_RINGS = np.array([0.15, 0.35, 0.55, 0.7, 0.83, 0.94, 1.06, 1.17, 1.3, 1.5, 1.8])  # in the outline's own size
RINGS = len(_RINGS)
_INNER, _OUTER, _AROUND = (2, 5), (7, 10), (2, 9)  # ranges of rings
# The rows of a profile: brightness by ring, then colour by ring, then whether the sector is in the picture.
BRIGHTNESS, COLOUR, IN_FRAME = 0, RINGS, 2 * RINGS
PROFILE_ROWS = IN_FRAME + 1
# A look holds what alike things share: three colours inside, the ground, the contrast, the grain inside, the
# side from which light comes, and the brightness of eight rings.
_GROUND, CONTRAST, _GRAIN, _LIGHT, _SHAPE = 3, 4, 5, 6, 8
LOOK_PARTS = (0, CONTRAST, _SHAPE, WIDTH)
_LEAST_SIZE, _LEAST_MINOR = 7.0, 3.5  # pixels, on the level that is read
_HALVES = np.exp(1j * SECTOR_ANGLE * (np.arange(SECTORS) + np.array([[0.25], [0.75]]))).ravel()
_RAYS = np.array([_HALVES.real, _HALVES.imag], np.float32)  # two in each sector


def read_profiles(records: np.ndarray, scene: PictureScene, profiles: np.ndarray, looks: np.ndarray) -> None:
    """Write the first PROFILE_ROWS of each (rows, SECTORS) profile, and each look."""
    scale = np.minimum(np.sqrt(records[:, A] * records[:, B]) / _LEAST_SIZE, records[:, B] / _LEAST_MINOR)
    levels = np.log2(np.maximum(scale, 1)).astype(int)
    span = scene.picture.span
    for level, rows, planes, top in scene.planes_around(levels, records[:, Y], _RINGS[-1] * records[:, A]):
        samples = np.empty((len(planes) * RINGS, SECTORS), np.float32)
        view = 2.0**level, float(top), float(planes.shape[2]), scene.size[1] / 2**level, span
        _read(records, rows, readable(planes), view, samples, profiles, looks)


@entry
def _read(
    records: np.ndarray,
    rows: np.ndarray,
    planes: np.ndarray,
    view: tuple[float, float, float, float, float],
    samples: np.ndarray,
    profiles: np.ndarray,
    looks: np.ndarray,
) -> None:
    pixel, top, width, height, span = view
    for i in rows:
        frame, profile = frame_on(records[i], pixel), profiles[i]
        x, y = sector_places(frame)
        is_in = (x > 0) & (y > 0) & (x < width) & (y < height)
        store(profile, IN_FRAME, 0, where(is_in, 1, 0))
        _sample(planes, top, frame, samples)
        _condense(samples, len(planes), span, profile, looks[i])
        for ring in range(RINGS):  # so that the inside is the brighter side, whatever the polarity
            store(profile, ring, 0, load(profile, ring, 0) * math.copysign(1, records[i, SIGN]))


@kernel
def _sample(planes: np.ndarray, top: float, frame: Frame, samples: np.ndarray) -> None:
    """Write a row for each plane and ring. Beyond the frame, the nearest pixel repeats."""
    for plane in range(len(planes)):
        for ring in range(RINGS):
            sums = spread(0)
            for start in range(0, 2 * SECTORS, SECTORS):
                x, y = from_unit(
                    frame, load(_RAYS, 0, start) * _RINGS[ring], load(_RAYS, 1, start) * _RINGS[ring]
                )
                sums += read_between(planes[plane], x - 0.5, y - (0.5 + top))
            store(samples, plane * RINGS + ring, 0, sums * 0.5)


@kernel
def _condense(samples: np.ndarray, count: int, span: float, profile: np.ndarray, look: np.ndarray) -> None:
    """Centre the samples, turn the colours towards their step at the rim, and scale all to unit size."""
    weights = load(profile, IN_FRAME, 0) + 0.01
    weights = weights * (1 / total(weights))
    for ring in range(RINGS):
        store(profile, COLOUR + ring, 0, spread(0))
    colour_step = 0.0
    for plane in range(count):
        first = plane * RINGS
        inner, outer = _mean(samples, first, _INNER, weights), _mean(samples, first, _OUTER, weights)
        for ring in range(RINGS):
            centred = load(samples, first + ring, 0) - 0.5 * (inner + outer)
            if plane == 0:
                store(profile, BRIGHTNESS + ring, 0, centred)
            else:
                store(profile, COLOUR + ring, 0, load(profile, COLOUR + ring, 0) + centred * (inner - outer))
        colour_step += (inner - outer) ** 2 * (plane > 0)
        if plane < _GROUND:
            look[plane] = (3 if plane == 0 else 5) * inner / span
        if plane == 0:
            look[_GROUND] = 1.5 * outer / span
    squares, to_colour = 0.0, 1 / (math.sqrt(colour_step) + 0.01 * span)
    for ring in range(_AROUND[0], _AROUND[1]):
        bright, colour = load(profile, BRIGHTNESS + ring, 0), load(profile, COLOUR + ring, 0) * to_colour
        squares += total((bright * bright + colour * colour) * weights)
    contrast = math.sqrt(squares / (_AROUND[1] - _AROUND[0])) + 1e-4 * span
    for row in range(2 * RINGS):
        scaled = load(profile, row, 0) * ((1 if row < COLOUR else to_colour) / contrast)
        store(profile, row, 0, minimum(maximum(scaled, -3), 3))
    look[CONTRAST] = 0.7 * math.log(min(contrast / span, 0.5))  # a few small things escape the span's sample
    _write_shape(profile, weights, look)


@inline
def _write_shape(profile: np.ndarray, weights: np.ndarray, look: np.ndarray) -> None:
    inner, inside = _mean(profile, 0, _INNER, weights), (load(profile, 2, 0) + load(profile, 3, 0)) * 0.5
    look[_GRAIN] = math.sqrt(total((inside - inner) * (inside - inner) * weights))
    for axis in range(2):
        look[_LIGHT + axis] = 1.5 * total((inside - inner) * load(SECTOR_MIDDLES, axis, 0) * weights)
    for ring in range(WIDTH - _SHAPE):
        look[_SHAPE + ring] = 0.45 * total(load(profile, ring + (ring > 0), 0) * weights)


@inline
def _mean(table: np.ndarray, first: int, rings: tuple[int, int], weights: np.ndarray) -> float:
    sums = spread(0)
    for ring in range(rings[0], rings[1]):
        sums += load(table, first + ring, 0)
    return total(sums * weights) / (rings[1] - rings[0])
