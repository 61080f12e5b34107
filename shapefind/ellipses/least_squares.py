"""From an ellipse that the search took to its best fit, by true distance, on the edges of one level."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel, vector_kernel
from shapefind.ellipses.bounds import AxisRange, move_into_range
from shapefind.ellipses.geometry import (
    ACROSS,
    ALONG,
    DISTANCE,
    RATES,
    RESIDUAL,
    SUPPORT,
    WEIGHT,
    Frame,
    curvature,
    frame_of,
    perimeter,
)
from shapefind.ellipses.objective import (
    NO_SINE,
    TOLERANCE,
    USUAL_TURN,
    Edges,
    closeness,
    collect,
    descend,
    is_bent,
    misalignment,
    weigh,
)
from shapefind.scene.pool import NX, NY
from shapefind.scene.pool import WEIGHT as LENGTH

# The columns of a fit after (x, y, r, p, q). SIGN is that of the records, BENT is `is_bent`, and
# MISFIT is the part of RMS that is the outline's shape and not its noise.
COVERAGE, RMS, MISFIT, SIGN, BENT = range(5, 10)
COLUMNS = 10

_STEPS = 8
_SETTLED = 0.003  # pixels
_ONE_SIGN = 0.6  # from this share of agreement on, edges of the other sign belong to something else
_SHARPEST = 0.4  # the curvature up to which smoothing pulls an edge inward in proportion
_SECTORS = 16
_COUNT, _SEEN, _SUM, _SQUARES = range(4)


def fit_to_edges(
    fits: np.ndarray, edges: Edges, level: int, blur_variance: float, first_width: float
) -> None:
    """Improve the fits, which are in the pixels of `level`, and fill in their other columns.

    The weights are Tukey's, from `first_width` tolerances down to what the edge's own scatter calls for.
    """
    _refine(fits, edges, level, blur_variance, first_width, np.empty((4, _SECTORS)))


@entry
def _refine(
    fits: np.ndarray, edges: Edges, level: int, blur_variance: float, first_width: float, sectors: np.ndarray
) -> None:
    tolerance = edges.levels[level, TOLERANCE]
    for fit in fits:
        start = frame = frame_of(fit)
        listed = collect(edges, level, start, 2.5 * tolerance, edges.nearby)
        width, moved = first_width * tolerance, math.inf
        sign = fit[SIGN] if abs(fit[SIGN]) > _ONE_SIGN else 0.0
        for step in range(_STEPS + 1):
            frame = frame_of(fit)
            weigh(edges, edges.nearby, listed, frame, tolerance, 1e-6)
            if step == _STEPS or moved < _SETTLED:
                break
            support, scatter = _reweigh(edges, frame, listed, sign, blur_variance, width)
            moved = descend(edges, fit, listed, support)
            move_into_range(AxisRange(0.7 * start.b, 1.3 * start.a, 0.0), fit)
            narrower = min(max(5 * scatter, 0.4 * tolerance), max(0.85 * width, 1.3 * tolerance))
            moved, width = moved + 0.1 * abs(width - narrower), narrower
        fit[BENT] = is_bent(edges.table, frame, listed, min(edges.need.usual, USUAL_TURN), tolerance)
        fit[SIGN] = _sum_sectors(edges, frame, listed, tolerance, blur_variance, sectors)
        _write_quality(sectors, frame, fit)


@vector_kernel
def _reweigh(
    edges: Edges, frame: Frame, listed: int, sign: float, blur_variance: float, width: float
) -> tuple[float, float]:
    """Write the biweights and the residuals of the points just weighed. Returns their sum and their rms."""
    points, table = edges.nearby, edges.table
    support = squares = 0.0
    for i in range(listed):
        residual = _unblurred(table, i, frame, blur_variance)
        aligned = min(max(3 - misalignment(points, table, i) * (3 / NO_SINE), 0.0), 1.0)
        weight = points[LENGTH, i] * aligned * closeness(residual, width) ** 2
        weight *= _outward(points, table, i) * sign <= 0
        table[WEIGHT, i], table[RESIDUAL, i] = weight, residual
        support += weight
        squares += weight * residual * residual
    return support, math.sqrt(squares / max(support, 1e-9))


@kernel
def _sum_sectors(
    edges: Edges, frame: Frame, listed: int, tolerance: float, blur_variance: float, sectors: np.ndarray
) -> float:
    """Add up the points on the outline in sectors of the unit circle, and return their mean sign."""
    points, table, inward, seen = edges.nearby, edges.table, 0.0, 1e-9
    for row in range(4):
        for sector in range(_SECTORS):
            sectors[row, sector] = 0
    for i in range(listed):
        residual, length = _unblurred(table, i, frame, blur_variance), points[LENGTH, i]
        if abs(residual) < tolerance and misalignment(points, table, i) < NO_SINE:
            angle = math.atan2(table[ACROSS, i] * frame.a, table[ALONG, i] * frame.b)
            sector = int(_SECTORS * (angle / (2 * math.pi) + 1)) % _SECTORS
            sectors[_COUNT, sector] += 1
            sectors[_SEEN, sector] += length
            sectors[_SUM, sector] += length * residual
            sectors[_SQUARES, sector] += length * residual * residual
            inward -= length * _outward(points, table, i)
            seen += length
    return inward / seen


@kernel
def _write_quality(sectors: np.ndarray, frame: Frame, fit: np.ndarray) -> None:
    """No sector covers more than its own length, so a double edge adds nothing to the coverage."""
    covered, seen, squares, noise = 0.0, 1e-9, 0.0, 0.0
    for sector in range(_SECTORS):
        angle, length = (sector + 0.5) * 2 * math.pi / _SECTORS, sectors[_SEEN, sector]
        speed = math.sqrt((frame.a * math.sin(angle)) ** 2 + (frame.b * math.cos(angle)) ** 2)
        covered += min(length, speed * 2 * math.pi / _SECTORS + 1)  # one point more may fall in a sector
        within = sectors[_SQUARES, sector] - sectors[_SUM, sector] ** 2 / max(length, 1e-9)
        noise += within * sectors[_COUNT, sector] / max(sectors[_COUNT, sector] - 1, 1)
        seen, squares = seen + length, squares + sectors[_SQUARES, sector]
    fit[COVERAGE] = min(covered / perimeter(fit[2], fit[3], fit[4]), 1.0)
    fit[RMS], fit[MISFIT] = math.sqrt(squares / seen), math.sqrt(max(squares - noise, 0.0) / seen)


@inline
def _unblurred(table: np.ndarray, i: int, frame: Frame, blur_variance: float) -> float:
    """A point's distance before smoothing pulled it inward, by half the variance times the curvature."""
    return table[DISTANCE, i] + 0.5 * blur_variance * min(curvature(frame, table[SUPPORT, i]), _SHARPEST)


@inline
def _outward(points: np.ndarray, table: np.ndarray, i: int) -> float:
    return points[NX, i] * table[RATES, i] + points[NY, i] * table[RATES + 1, i]
