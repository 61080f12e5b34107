"""The exact fit of the circles that the search took, each on the pyramid level that suits it."""

import numpy as np

from shapefind.circles.blur import measure_blur
from shapefind.circles.least_squares import fit_to_edges
from shapefind.outlines.descent import CRISP, FitOnLevel, descend, descend_below
from shapefind.outlines.levels import tolerance_on
from shapefind.outlines.options import Options
from shapefind.outlines.records import COVERAGE, DOUBTED, PIXEL, RMS, SIGN, A, B
from shapefind.scene.pool import Pool
from shapefind.scene.pyramid import PictureScene, Scene

_PIXEL_OVER_BLUR, _RADIUS_OVER_PIXEL = 1.25, 6.0
_TWIN_STEP, _TWIN_REACH, _WHOLE = 3.0, 3.6, 0.85  # in fine pixels, in searched ones, and a coverage


def refine(records: np.ndarray, scene: Scene, pool: Pool, levels: range, options: Options) -> np.ndarray:
    """Fit each record to the finest edges that support it, and add the close concentric circles."""

    def fit(rows: np.ndarray, pool: Pool, level: int, width: float) -> None:
        tolerance = tolerance_on(scene, level, options.tolerance)
        fit_to_edges(rows, pool, level, width, tolerance, scene.blur_variance)

    searched_pixels = records[:, PIXEL].copy()
    descend(records, fit, pool, levels)
    records = np.vstack([records, *_twins(records, searched_pixels, fit, pool, levels)])
    descend_below(records, fit, scene, levels, options.clock)
    if isinstance(scene, PictureScene):
        variances = np.zeros(len(records))
        measure_blur(records, scene.planes(levels.start), 2.0**levels.start, variances)
        _refit_blurred(records, variances, fit, pool, levels)
        records[:, A] = records[:, B] = records[:, A] + variances / (2 * records[:, A])
    return records


def _twins(
    records: np.ndarray, searched_pixels: np.ndarray, fit: FitOnLevel, pool: Pool, levels: range
) -> list[np.ndarray]:
    """Whole, crisp rings beside crisp circles, too close for the level of the search to tell apart."""
    pixel = 2.0**levels.start
    is_crisp = (records[:, PIXEL] == pixel) & (records[:, RMS] < CRISP * pixel) & (searched_pixels > pixel)
    twins: list[np.ndarray] = []
    for record, searched in zip(records[is_crisp], searched_pixels[is_crisp].tolist(), strict=True):
        offsets = np.arange(_TWIN_STEP * pixel, _TWIN_REACH * searched, _TWIN_STEP * pixel)
        trials = np.tile(record, (2 * len(offsets), 1))
        trials[:, A] += np.concatenate([offsets, -offsets])
        trials[:, COVERAGE] = trials[:, SIGN] = trials[:, DOUBTED] = 0
        descend(trials, fit, pool, levels[:1])
        for trial in trials[(trials[:, COVERAGE] > _WHOLE) & (trials[:, RMS] < CRISP * pixel)]:
            known = np.vstack([records, *twins])
            if np.abs(known[:, :B] - trial[:B]).sum(axis=1).min() > 2 * pixel:
                twins.append(trial)
    return twins


def _refit_blurred(
    records: np.ndarray, variances: np.ndarray, fit: FitOnLevel, pool: Pool, levels: range
) -> None:
    """Noise moves a blurred edge least on the level whose smoothing is about as wide as the blur."""
    widest = np.minimum(np.sqrt(variances) * _PIXEL_OVER_BLUR, records[:, A] / _RADIUS_OVER_PIXEL)
    suited = np.log2(np.maximum(widest, 1)).astype(int)
    for level in set(suited[2**suited > records[:, PIXEL]].tolist()) & set(levels):
        rows = np.flatnonzero((suited == level) & (records[:, PIXEL] < 2**level))
        again = records[rows]
        again[:, PIXEL], again[:, COVERAGE] = 2**level, 0
        descend(again, fit, pool, range(level, level + 1))
        better = (again[:, RMS] < 0.8 * records[rows, RMS]) & (
            again[:, COVERAGE] > 0.9 * records[rows, COVERAGE]
        )
        records[rows[better], :DOUBTED] = again[better, :DOUBTED]
