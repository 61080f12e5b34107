"""The exact fit of the ellipses that the search took."""

import numpy as np

from shapefind.ellipses.geometry import MEAN, P, Q
from shapefind.ellipses.least_squares import BENT, COLUMNS, COVERAGE, MISFIT, RMS, SIGN, fit_to_edges
from shapefind.ellipses.objective import TOLERANCE, Edges, new_edges
from shapefind.outlines import records as record
from shapefind.outlines.descent import descend, descend_below
from shapefind.outlines.options import Options
from shapefind.scene.pool import Pool
from shapefind.scene.pyramid import Scene

# The misfit allowed: a share of the minor semi-axis, more for a whole outline; a floor in tolerances.
_MISFIT, _MISFIT_IF_WHOLE, _MISFIT_OF_PIXELS = 0.008, 0.018, 0.1
_USUAL_COVERAGE = 0.4


def refine(records: np.ndarray, scene: Scene, edges: Edges, pooled: range, options: Options) -> None:
    """Fit each record to the finest edges that support it. The pool must be whole."""

    def fit(rows: np.ndarray, pool: Pool, level: int, width: float) -> None:
        fits = np.zeros((len(rows), COLUMNS))
        fits[:, :COVERAGE], fits[:, SIGN] = record.parameters_of(rows, level), rows[:, record.SIGN]
        fit_to_edges(fits, new_edges(pool, edges.levels, edges.need), level, scene.blur_variance, width)
        if not rows[:, record.COVERAGE].any():
            rows[:, record.DOUBTED] = ~_is_convincing(fits, edges.levels[level, TOLERANCE], options)
        record.set_parameters(rows, fits[:, :COVERAGE] * 2**level)
        rows[:, [record.COVERAGE, record.RMS, record.SIGN]] = fits[:, [COVERAGE, RMS, SIGN]] * (
            1,
            2**level,
            1,
        )

    descend(records, fit, edges.pool, pooled)
    descend_below(records, fit, scene, pooled, options.clock)


def _is_convincing(fits: np.ndarray, tolerance: float, options: Options) -> np.ndarray:
    """Which fits are more than two flat sides in a grain, or a curve that is only roughly an ellipse."""
    is_bent = fits[:, BENT] > 0
    if (options.min_coverage or 1) < _USUAL_COVERAGE:
        return is_bent
    minor = fits[:, MEAN] - np.hypot(fits[:, P], fits[:, Q])
    allowed = minor * (_MISFIT + _MISFIT_IF_WHOLE * fits[:, COVERAGE] ** 4)
    return is_bent & (fits[:, MISFIT] < np.maximum(allowed, _MISFIT_OF_PIXELS * tolerance))
