"""All that the judge knows of a circle or an ellipse by itself. It is measured once."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.lanes import WIDTH
from shapefind.outlines.frame import SECTORS
from shapefind.outlines.nearby import Nearby
from shapefind.outlines.options import Options
from shapefind.outlines.profiles import CONTRAST, IN_FRAME, PROFILE_ROWS, read_profiles
from shapefind.outlines.records import BLUR, COVERAGE, FINER_COVERAGE, PIXEL, RMS, SIGN, STROKE, A, B, X, Y
from shapefind.outlines.sectors import SECTOR_ROWS, SEEN, SIGNED, survey
from shapefind.scene.pyramid import PictureScene, Scene

RIM_ROWS = PROFILE_ROWS + SECTOR_ROWS
_WELL_SEEN = 0.6  # of a sector
_LEAST_ARC, _BULGE_OVER_SCATTER = 22.0, 14.0  # the first in pixels
_LARGE = 48.0  # pixels: from this size on, only the level on which an outline fits matters


class Evidence(NamedTuple):
    """A row for each record. Nothing here tells the picture's size, or where in it an outline lies."""

    rims: np.ndarray  # (N, RIM_ROWS, SECTORS): the picture's profile, and then the edges, by sector
    traits: np.ndarray  # (N, traits)
    looks: np.ndarray  # (N, WIDTH)
    seen: np.ndarray  # (N, SECTORS): the share of each sector that edges support


def measure(records: np.ndarray, scene: Scene, near: Nearby, parameters: int, options: Options) -> Evidence:
    """Bare points have no picture, so their profiles are zero. It writes the records' arcs and errors too."""
    rims = np.zeros((len(records), RIM_ROWS, SECTORS), np.float32)
    looks = np.zeros((len(records), WIDTH), np.float32)
    rims[:, PROFILE_ROWS:] = sectors = survey(records, near, parameters)
    is_picture = isinstance(scene, PictureScene)
    if isinstance(scene, PictureScene):
        read_profiles(records, scene, rims, looks)
    else:
        rims[:, PROFILE_ROWS + SIGNED] *= scene.signed
    size, pixel, coverage = (
        np.sqrt(records[:, A] * records[:, B]),
        records[:, PIXEL],
        records[:, COVERAGE].copy(),
    )
    seen = np.minimum(sectors[:, SEEN], 1)
    if options.min_coverage:
        is_filled = (coverage >= options.min_coverage) & _is_true_arc(
            seen, size / pixel, records[:, RMS] / pixel
        )
        rims[is_filled], seen[is_filled] = (
            _filled(rims[is_filled]),
            seen[is_filled] / coverage[is_filled, None],
        )
        coverage[is_filled] = 1
    outside = np.maximum(np.abs(records[:, [X, Y]] - np.divide(scene.size, 2)) - np.divide(scene.size, 2), 0)
    traits = np.empty((18, len(records)), np.float32)
    for row, values in enumerate(
        [
            np.log(np.minimum(size, _LARGE) / 10),
            np.log(np.minimum(size / pixel, 4 * _LARGE) / 10),
            np.log(np.minimum(size / pixel, 4 * _LARGE) * coverage / 5 + 0.1),
            2 * records[:, B] / records[:, A] - 1.5,
            3 * coverage - 1.5,
            np.log(records[:, RMS] / pixel + 0.05) + 1,
            np.minimum(pixel, 4) / 2 - 1,
            records[:, SIGN] * scene.signed,
            np.abs(records[:, SIGN]) * scene.signed,
            records[:, STROKE] > 0,
            np.minimum(5 * records[:, BLUR] / size, 2),
            np.maximum(looks[:, CONTRAST], -4) + 1.5 * is_picture,
            rims[:, IN_FRAME].mean(axis=1) - is_picture,
            np.minimum(outside.max(axis=1, initial=0) / size, 1),
            not is_picture,
            options.broken,
            not options.max_stroke,
            3 * records[:, FINER_COVERAGE],
        ]
    ):
        traits[row] = values
    return Evidence(rims, np.ascontiguousarray(traits.T), looks, seen)


def _is_true_arc(seen: np.ndarray, size: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Whether the longest unbroken piece is too long for chance, and bulges too much for a straight edge."""
    run = longest = np.zeros(len(seen))
    for sector in np.tile(seen, 2).T:
        run = (run + sector) * (sector > _WELL_SEEN)
        longest = np.maximum(longest, run)
    half = np.pi * np.minimum(longest / SECTORS, 1)
    return (2 * half * size > _LEAST_ARC) & (size * (1 - np.cos(half)) > _BULGE_OVER_SCATTER * scatter)


def _filled(rims: np.ndarray) -> np.ndarray:
    """Repeat the supported sectors all round, so that the judge cannot count an arc as short."""
    seen = rims[:, PROFILE_ROWS + SEEN]
    is_seen = seen >= np.minimum(_WELL_SEEN, seen.max(axis=1, initial=0))[:, None]
    supported = np.argsort(~is_seen, axis=1, kind="stable")
    repeated = np.take_along_axis(supported, np.arange(SECTORS) % is_seen.sum(axis=1)[:, None], axis=1)
    return np.take_along_axis(rims, np.where(is_seen, np.arange(SECTORS), repeated)[:, None], axis=2)
