"""From the ellipses that the search took to records: each is followed down the pyramid."""

import numpy as np

from shapefind.ellipses import plan
from shapefind.ellipses.least_squares import COLUMNS, COVERAGE, RMS, SIGN, refine
from shapefind.ellipses.objective import TOLERANCE, Edges, new_edges
from shapefind.engine.removal import Taken
from shapefind.outlines import records as record
from shapefind.outlines.options import Options
from shapefind.scene.pool import new_pool
from shapefind.scene.pyramid import Scene, places_around

_KEPT_COVERAGE = 0.75  # a finer level must keep this share of the support
_CRISP = 0.2  # pixels of scatter: from a rougher outline, edges outside the pool have nothing to add
_FIRST_WIDTH, _FINER_WIDTH = 1.3, 2.0  # tolerances


def fitted_records(outcome: Taken, scene: Scene, edges: Edges, pooled: range, options: Options) -> np.ndarray:
    """The convincing ellipses, each fitted to the finest edges that support it. The pool must be whole."""
    fits = np.zeros((len(outcome.points), COLUMNS))
    fits[:, :5], levels = outcome.points[:, :5], outcome.points[:, 5].astype(int)
    is_kept = np.zeros(len(fits), bool)
    for level in reversed(range(pooled.stop)):
        above = np.flatnonzero(is_kept & (levels == level + 1))
        if level not in pooled:
            above = above[(fits[above, RMS] < _CRISP) & (not options.clock.expired)]
        new = np.flatnonzero(levels == level)
        if len(new):
            chosen = fits[new]
            refine(chosen, edges, level, scene.blur_variance, _FIRST_WIDTH)
            fits[new], is_kept[new] = (
                chosen,
                plan.is_convincing(chosen, edges.levels[level, TOLERANCE], options.min_coverage),
            )
        if len(above):
            finer = fits[above]
            finer[:, :5] *= 2
            source = edges if level in pooled else _edges_around(finer, scene, edges, level)
            refine(finer, source, level, scene.blur_variance, _FINER_WIDTH)
            is_better = finer[:, COVERAGE] >= _KEPT_COVERAGE * fits[above, COVERAGE]
            fits[above[is_better]], levels[above[is_better]] = finer[is_better], level
    return _as_records(fits[is_kept], 2.0 ** levels[is_kept], -outcome.values[is_kept])


def _edges_around(fits: np.ndarray, scene: Scene, edges: Edges, level: int) -> Edges:
    """The edges of a level that is not in the pool, found only on both sides of these outlines."""
    places = np.concatenate([places_around(*row) for row in fits[:, :5].tolist()])
    points = scene.points_near(level, places)
    return new_edges(new_pool({level: points}, scene.size), edges.levels, edges.need)


def _as_records(fits: np.ndarray, pixels: np.ndarray, scores: np.ndarray) -> np.ndarray:
    records, (x, y, mean, p, q) = np.zeros((len(fits), record.COLUMNS)), fits[:, :5].T * pixels
    oval = np.hypot(p, q)
    records[:, [record.X, record.Y, record.A, record.B]] = np.column_stack([x, y, mean + oval, mean - oval])
    records[:, record.ANGLE] = np.arctan2(q, p) / 2 % np.pi
    records[:, [record.COVERAGE, record.SIGN]] = fits[:, [COVERAGE, SIGN]]
    records[:, record.RMS], records[:, record.SCORE] = fits[:, RMS] * pixels, scores
    records[:, record.PIXEL] = pixels
    return records
