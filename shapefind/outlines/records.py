"""The table in which circles and ellipses travel from the search to the result: one row for each."""

import numpy as np

# Lengths are in the pixels of level 0. A circle has A == B. ANGLE is in radians. SIGN runs from -1, all
# darker inside, to 1, all brighter. Up to ARC_SWEEP, the columns are the fields of an Ellipse.
X, Y, A, B, ANGLE, COVERAGE, RMS, SIGN, SCORE = range(9)
CONFIDENCE, CENTRE_ERROR, SIZE_ERROR, ARC_START, ARC_SWEEP = range(9, 14)
# The size of the pixels on whose edges it was last fitted; the width of its stroke, or 0 for an edge; the
# picture's own blur across it; and the coverage on the next finer level, which was too little.
PIXEL, STROKE, BLUR, FINER_COVERAGE = range(14, 18)
COLUMNS = 18


def new_records(parameters: np.ndarray, levels: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Unfitted records from rows of (x, y, r, p, q), each in the pixels of its level."""
    records = np.zeros((len(parameters), COLUMNS))
    records[:, PIXEL], records[:, SCORE] = 2.0**levels, scores
    set_parameters(records, parameters * records[:, PIXEL, None])
    return records


def parameters_of(records: np.ndarray, level: int) -> np.ndarray:
    """Rows of (x, y, r, p, q) in the pixels of a level: see `ellipses.geometry`. A circle has p = q = 0."""
    x, y, a, b, angle = records[:, : ANGLE + 1].T
    oval = (a - b) / 2
    return np.column_stack([x, y, (a + b) / 2, oval * np.cos(2 * angle), oval * np.sin(2 * angle)]) / 2**level


def set_parameters(records: np.ndarray, parameters: np.ndarray) -> None:
    x, y, mean, p, q = parameters.T
    oval = np.hypot(p, q)
    records[:, : ANGLE + 1] = np.column_stack([x, y, mean + oval, mean - oval, np.arctan2(q, p) / 2 % np.pi])
