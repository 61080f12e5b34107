"""Choosing the lines that the options ask for."""

import numpy as np

from shapefind.lines.judge import Judged
from shapefind.lines.plan import Plan, Request
from shapefind.results import POLARITIES
from shapefind.scene.pyramid import Scene

# The columns of a table for `results.shapes_of`.
X1, Y1, X2, Y2, COVERAGE, RMS, POLARITY, SCORE, CONFIDENCE = range(9)

_ANGLE_SLACK = 1.0  # degrees
_BY_SIDE = np.array([POLARITIES.index(name) for name in ("mixed", "bright", "dark")])


def table_of(judged: Judged, scene: Scene, plan: Plan) -> np.ndarray:
    """A row for each candidate with the fields of a Line, in the user's units."""
    lines, origin, pixel = judged.lines, complex(*scene.origin), plan.pixel
    start, end, side = origin + pixel * lines.start, origin + pixel * lines.end, lines.side.astype(np.int64)
    return np.array(
        [
            *(start.real, start.imag, end.real, end.imag),
            np.minimum(lines.support / lines.length, 1),
            pixel * lines.rms,
            _BY_SIDE[side] if scene.signed else np.full(len(side), POLARITIES.index("unknown")),
            lines.score * 2 ** plan.views[0].level,
            judged.confidence,
            pixel * lines.offset_error,
            np.degrees(lines.angle_error),
        ]
    ).T


def passes(table: np.ndarray, plan: Plan, request: Request) -> dict[str, np.ndarray]:
    """For each option that selects, other than `min_confidence` and `max_count`, the rows that pass it."""
    options, (low, high), tolerance = request.options, request.angles, plan.tolerance
    dx, dy = table[:, X2] - table[:, X1], table[:, Y2] - table[:, Y1]
    length = np.hypot(dx, dy)
    tests = {"min_length": length >= plan.min_length}
    if (low, high) != (0, 180):
        # A short line's angle is uncertain: it passes if a small move of its ends brings it into the range.
        slack = np.degrees(np.arctan2(tolerance / 2, length)).clip(min=_ANGLE_SLACK * (low == high))
        span = high - low + 180 * (high < low)
        tests["angle_range"] = (np.degrees(np.arctan2(dy, dx)) - low + slack) % 180 <= span + 2 * slack
    if options.min_coverage:
        tests["min_coverage"] = table[:, COVERAGE] + tolerance / length >= options.min_coverage
    if options.polarity != "any":
        tests["polarity"] = table[:, POLARITY] == POLARITIES.index(options.polarity)
    return tests


def select(table: np.ndarray, judged: Judged, plan: Plan, request: Request) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the rows to show, and of those that are held back; each best first."""
    wanted = np.flatnonzero(np.all([~judged.is_repeat, *passes(table, plan, request).values()], axis=0))
    order = wanted[np.argsort(-table[wanted, SCORE], kind="stable")]
    is_sure = table[order, CONFIDENCE] >= request.options.min_confidence
    return order[is_sure][: request.options.max_count], order[~is_sure]
