"""From the candidates that a search took to exact outlines. None is dropped."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shapefind.compiled.threads import share_out
from shapefind.outlines.blur import measure_blur, undo_pull
from shapefind.outlines.descent import Descent, new_descent
from shapefind.outlines.levels import finest_level, tolerance_on
from shapefind.outlines.nearby import Nearby
from shapefind.outlines.options import Options
from shapefind.outlines.overlaps import without_repeats
from shapefind.outlines.records import BLUR, COVERAGE, PIXEL, RMS, B, Y
from shapefind.scene.pool import Pool, new_list, new_pool, new_spans
from shapefind.scene.pyramid import PictureScene, Scene

_PIXEL_OVER_BLUR, _SIZE_OVER_PIXEL = 1.25, 6.0
_WORTH_A_THREAD = 30  # records
_WIDEST_DOT = 12.0  # pixels: with `broken`, the outer and inner sides of dots and plants are a stroke's
# A shape's compiled `descend`, which makes its own fitter from the edges.
Descend = Callable[[Nearby, Descent, np.ndarray, np.ndarray], int]


class Fitted(NamedTuple):
    """Refined records from top to bottom, and the edges that they were fitted to."""

    records: np.ndarray
    parameters: int  # 3 for circles, 5 for ellipses
    scene: Scene
    pool: Pool

    @property
    def levels(self) -> range:
        return range(len(self.pool.grids))


def whole_pool(scene: Scene, coarsest: int) -> Pool:
    """Find the edges of all levels up to this one."""
    return new_pool(
        {level: chains.points for level, chains in scene.pyramid(range(coarsest + 1)).items()}, scene.size
    )


def nearby_of(scene: Scene, pool: Pool, options: Options) -> Nearby:
    """A view of the pool for one thread."""
    tolerances = np.array([tolerance_on(scene, level, options.tolerance) for level in range(len(pool.grids))])
    return Nearby(
        pool, tolerances, scene.blur_variance, scene.signed, new_spans(pool), new_list(pool.points.shape[1])
    )


def refine(found: Fitted, descend: Descend, options: Options) -> Fitted:
    """Move the records onto the finest edges that support them. Those that land on one outline become one."""
    scene, pool = found.scene, found.pool
    # Bare points have no strokes; the pixels of an edge map do, though not their signs.
    widest = options.max_stroke / scene.unit if scene.signed or scene.width else 0.0
    widest = max(widest, _WIDEST_DOT) if widest and options.broken else widest

    def descended(records: np.ndarray, is_whole: bool = True) -> np.ndarray:
        records, other_sides = records.copy(), np.empty_like(records, order="C")
        count = descend(
            nearby_of(scene, pool, options),
            new_descent(is_whole, widest, options.min_coverage is not None),
            records,
            other_sides,
        )
        return np.concatenate([records, other_sides[:count]])

    def coarser_if_better(records: np.ndarray, pixels: np.ndarray, scene: PictureScene) -> np.ndarray:
        again = records.copy()
        again[:, PIXEL], again[:, COVERAGE] = pixels, 0
        again = descended(again, False)
        is_better = (again[:, RMS] < 0.8 * records[:, RMS]) & (
            again[:, COVERAGE] > 0.9 * records[:, COVERAGE]
        )
        again = again[is_better]
        measure_blur(again, scene, finest_level(scene), 1)  # the first reading may have been beside the edge
        records[is_better] = again
        return records

    count = max(1, min(options.threads, len(found.records) // _WORTH_A_THREAD))
    parts = share_out(descended, [found.records[start::count] for start in range(count)], count)
    records = without_repeats(np.concatenate(parts))
    if isinstance(scene, PictureScene):
        measure_blur(records, scene, finest_level(scene), options.threads)
        # Noise moves a blurred edge least on the level whose smoothing is about as wide as the blur.
        suited = np.minimum(records[:, BLUR] * _PIXEL_OVER_BLUR, records[:, B] / _SIZE_OVER_PIXEL)
        suited = 2.0 ** np.minimum(np.log2(np.maximum(suited, 1)).astype(int), found.levels[-1])
        rows = np.flatnonzero(suited > records[:, PIXEL])
        if len(rows):
            records[rows] = coarser_if_better(records[rows], suited[rows], scene)
        undo_pull(records)
        records = without_repeats(records)
    return found._replace(records=records[np.argsort(records[:, Y], kind="stable")])
