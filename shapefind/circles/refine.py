"""The exact fit of the circles that the search took, each on the pyramid level that suits it."""

import numpy as np

from shapefind.circles import plan
from shapefind.circles.blur import measure_blur
from shapefind.circles.least_squares import refine
from shapefind.circles.problem import LEVEL
from shapefind.engine.removal import Taken
from shapefind.outlines.options import Options
from shapefind.outlines.records import COLUMNS, COVERAGE, PIXEL, RMS, SCORE, SIGN, A, B, X, Y
from shapefind.scene.pool import Pool, new_pool
from shapefind.scene.pyramid import PictureScene, Scene, places_around

_PIXEL_OVER_BLUR, _RADIUS_OVER_PIXEL = 1.25, 6.0
_TWIN_STEP, _TWIN_REACH, _WHOLE = 3.0, 3.6, 0.85  # in fine pixels, in searched ones, and a coverage
_CRISP = 0.2  # pixels of scatter: from a rougher outline, finer edges have nothing to learn


def as_records(outcome: Taken, bands: np.ndarray) -> np.ndarray:
    records = np.zeros((len(outcome.points), COLUMNS))
    records[:, PIXEL], records[:, SCORE] = (
        2 ** bands[outcome.points[:, 3].astype(int), LEVEL],
        -outcome.values,
    )
    records[:, X : B + 1] = outcome.points[:, [0, 1, 2, 2]] * records[:, PIXEL, None]
    return records


def fitted_records(
    records: np.ndarray, scene: Scene, pool: Pool, levels: range, options: Options
) -> np.ndarray:
    """Follow each circle down the pyramid. Below the pool's levels, edges are found only where needed."""
    tolerances = [plan.tolerance_on(scene, level, options.tolerance) for level in range(levels.stop)]
    searched_pixels = records[:, PIXEL].copy()
    are_ends = refine(records, pool, levels, tolerances, scene.blur_variance)
    twins = _twins(records, searched_pixels, pool, levels, tolerances, scene)
    if options.min_coverage is None:  # who sets the coverage is after arcs
        records = records[~are_ends]
    records = np.vstack([records, *twins])
    for level in reversed(range(levels.start)):
        crisp = (records[:, PIXEL] == 2 ** (level + 1)) & (records[:, RMS] < _CRISP * records[:, PIXEL])
        if options.clock.expired or not crisp.any():
            break
        chosen = records[crisp]
        places = np.concatenate([places_around(*row) for row in (chosen[:, [X, Y, A]] / 2**level).tolist()])
        near = new_pool({level: scene.points_near(level, places)}, scene.size)
        refine(chosen, near, range(level, level + 1), tolerances, scene.blur_variance)
        records[crisp] = chosen
    if isinstance(scene, PictureScene):
        variances = np.zeros(len(records))
        measure_blur(records, scene.planes(levels.start), 2.0**levels.start, variances)
        _refit_blurred(records, variances, pool, levels, tolerances, scene)
        records[:, A] = records[:, B] = records[:, A] + variances / (2 * records[:, A])
    return records


def _twins(
    records: np.ndarray,
    searched_pixels: np.ndarray,
    pool: Pool,
    levels: range,
    tolerances: list[float],
    scene: Scene,
) -> list[np.ndarray]:
    """Whole, crisp rings beside crisp circles, too close for the level of the search to tell apart."""
    pixel = 2.0**levels.start
    is_crisp = (records[:, PIXEL] == pixel) & (records[:, RMS] < _CRISP * pixel) & (searched_pixels > pixel)
    twins: list[np.ndarray] = []
    for record, searched in zip(records[is_crisp], searched_pixels[is_crisp].tolist(), strict=True):
        offsets = np.arange(_TWIN_STEP * pixel, _TWIN_REACH * searched, _TWIN_STEP * pixel)
        trials = np.tile(record, (2 * len(offsets), 1))
        trials[:, A] += np.concatenate([offsets, -offsets])
        trials[:, COVERAGE] = trials[:, SIGN] = 0
        refine(trials, pool, levels[:1], tolerances, scene.blur_variance)
        for trial in trials[(trials[:, COVERAGE] > _WHOLE) & (trials[:, RMS] < _CRISP * pixel)]:
            known = np.vstack([records, *twins])
            if np.abs(known[:, :B] - trial[:B]).sum(axis=1).min() > 2 * pixel:
                twins.append(trial)
    return twins


def _refit_blurred(
    records: np.ndarray,
    variances: np.ndarray,
    pool: Pool,
    levels: range,
    tolerances: list[float],
    scene: Scene,
) -> None:
    """Noise moves a blurred edge least on the level whose smoothing is about as wide as the blur."""
    widest = np.minimum(np.sqrt(variances) * _PIXEL_OVER_BLUR, records[:, A] / _RADIUS_OVER_PIXEL)
    suited = np.log2(np.maximum(widest, 1)).astype(int)
    for level in set(suited[2**suited > records[:, PIXEL]].tolist()) & set(levels):
        rows = np.flatnonzero((suited == level) & (records[:, PIXEL] < 2**level))
        again = records[rows]
        again[:, PIXEL], again[:, COVERAGE] = 2**level, 0
        refine(again, pool, range(level, level + 1), tolerances, scene.blur_variance)
        better = (again[:, RMS] < 0.8 * records[rows, RMS]) & (
            again[:, COVERAGE] > 0.9 * records[rows, COVERAGE]
        )
        records[rows[better]] = again[better]
