"""Following outlines down the pyramid, to the finest edges that support them."""

from collections.abc import Callable

import numpy as np

from shapefind.engine.clock import Clock
from shapefind.outlines.records import COVERAGE, PIXEL, RMS, parameters_of
from shapefind.scene.pool import Pool, new_pool
from shapefind.scene.pyramid import Scene, places_around

CRISP = 0.2  # pixels of scatter: from a rougher outline, finer edges have nothing to learn
_KEPT_COVERAGE = 0.75  # a finer level must keep this share of the support
_FIRST_WIDTH, _FINER_WIDTH = 1.3, 2.0  # tolerances
# fit(records, pool, level, width) improves records on one level, from the edges within `width` tolerances.
FitOnLevel = Callable[[np.ndarray, Pool, int, float], None]


def descend(records: np.ndarray, fit: FitOnLevel, pool: Pool, levels: range) -> None:
    """Fit each record on each of the pool's `levels` in turn. One with no coverage yet starts on its own."""
    for level in reversed(levels):
        is_new = records[:, COVERAGE] == 0
        above = np.flatnonzero(~is_new & (records[:, PIXEL] == 2 ** (level + 1)))
        new = np.flatnonzero(is_new & (records[:, PIXEL] == 2**level))
        if len(new):
            chosen = records[new]
            fit(chosen, pool, level, _FIRST_WIDTH)
            records[new] = chosen
        if len(above):
            _try_finer(records, above, fit, pool, level)


def descend_below(records: np.ndarray, fit: FitOnLevel, scene: Scene, pooled: range, clock: Clock) -> None:
    """Go on below the `pooled` levels with the crisp outlines, finding edges only around them."""
    for level in reversed(range(pooled.start)):
        is_crisp = (records[:, PIXEL] == 2 ** (level + 1)) & (records[:, RMS] < CRISP * records[:, PIXEL])
        if clock.expired or not is_crisp.any():
            return
        places = [places_around(*row) for row in parameters_of(records[is_crisp], level).tolist()]
        near = new_pool({level: scene.points_near(level, np.concatenate(places))}, scene.size)
        _try_finer(records, np.flatnonzero(is_crisp), fit, near, level)


def _try_finer(records: np.ndarray, rows: np.ndarray, fit: FitOnLevel, pool: Pool, level: int) -> None:
    finer = records[rows]
    finer[:, PIXEL] = 2**level
    fit(finer, pool, level, _FINER_WIDTH)
    is_better = finer[:, COVERAGE] >= _KEPT_COVERAGE * records[rows, COVERAGE]
    records[rows[is_better]] = finer[is_better]
