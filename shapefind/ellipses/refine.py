"""From an ellipse that the search took to its best fit, by true distance, on the edges of one level."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel, vector_kernel
from shapefind.ellipses.bounds import AxisRange, move_into_range
from shapefind.ellipses.geometry import (
    ACROSS,
    ALONG,
    DISTANCE,
    MEAN,
    RATES,
    RESIDUAL,
    SUPPORT,
    WEIGHT,
    P,
    Q,
    curvature,
    frame_of,
    perimeter,
)
from shapefind.ellipses.objective import (
    NO_SINE,
    Edges,
    closeness,
    collect,
    improve,
    misalignment,
    new_edges,
    weigh,
)
from shapefind.outlines.blur import SHARPEST
from shapefind.outlines.descent import Descent, descend
from shapefind.outlines.frame import SECTOR_ANGLE, SECTOR_MIDDLES, SECTORS, Frame, tolerance_for
from shapefind.outlines.nearby import ONE_SIGN, Nearby, level_of_pixel
from shapefind.outlines.options import Options
from shapefind.outlines.records import ANGLE, COVERAGE, PIXEL, RMS, SIGN, A, B, X, Y
from shapefind.outlines.refinement import Fitted, refine
from shapefind.scene.pool import NX, NY
from shapefind.scene.pool import WEIGHT as LENGTH
from shapefind.scene.pyramid import Scene

_STEPS, _SETTLED = 8, 0.03  # the second in pixels


class _Fitter(NamedTuple):
    near: Nearby
    edges: Edges
    point: np.ndarray  # (x, y, r, p, q) in the level's pixels
    sectors: np.ndarray

    def fit(self, record: np.ndarray, width: float) -> None:
        _fit(self, record, width)


def refine_ellipses(records: np.ndarray, scene: Scene, edges: Edges, options: Options) -> Fitted:
    """The pool must be whole."""

    def descend_ellipses(near: Nearby, descent: Descent, rows: np.ndarray, other_sides: np.ndarray) -> int:
        fitter = _Fitter(
            near, new_edges(edges.pool, edges.levels, edges.need), np.empty(5), np.empty(SECTORS)
        )
        return _descend(fitter, descent, rows, other_sides)

    return refine(Fitted(records, 5, scene, edges.pool), descend_ellipses, options)


@entry
def _descend(fitter: _Fitter, descent: Descent, records: np.ndarray, other_sides: np.ndarray) -> int:
    return descend(fitter, descent, records, other_sides)


@kernel
def _fit(fitter: _Fitter, record: np.ndarray, first_width: float) -> None:
    """Tukey's biweight, from `first_width` tolerances down to what the edge's own scatter calls for."""
    edges, point, pixel, level = fitter.edges, fitter.point, record[PIXEL], level_of_pixel(record[PIXEL])
    minor = max(record[B], 0.5 * pixel)
    oval = 0.5 * max(record[A] - minor, 0.0) / pixel
    point[X], point[Y], point[MEAN] = record[X] / pixel, record[Y] / pixel, minor / pixel + oval
    point[P], point[Q] = oval * math.cos(2 * record[ANGLE]), oval * math.sin(2 * record[ANGLE])
    start = frame = frame_of(point)
    tolerance = tolerance_for(start, fitter.near.tolerances[level])
    listed = collect(edges, level, start, (first_width + 0.9) * tolerance, edges.nearby)
    width, moved = first_width * tolerance, math.inf
    sign = record[SIGN] if fitter.near.is_signed and abs(record[SIGN]) > ONE_SIGN else 0.0
    for step in range(_STEPS + 1):
        frame = frame_of(point)
        weigh(edges, edges.nearby, listed, frame, tolerance, 2e-3)
        support, scatter = _reweigh(edges, frame, listed, sign, fitter.near.blur_variance, width)
        if step == _STEPS or moved < _SETTLED:
            break
        moved = improve(edges, point, listed, support)
        move_into_range(AxisRange(0.7 * start.b, 1.3 * start.a, 0.0), point)
        narrower = min(max(5 * scatter, 0.4 * tolerance), max(0.8 * width, 1.3 * tolerance))
        moved, width = moved + 0.1 * abs(width - narrower), narrower
    record[X], record[Y], record[A], record[B] = (
        pixel * frame.x,
        pixel * frame.y,
        pixel * frame.a,
        pixel * frame.b,
    )
    record[ANGLE] = 0.5 * math.atan2(point[Q], point[P]) % math.pi
    _write_quality(fitter, frame, listed, tolerance, sign, record)


@vector_kernel
def _reweigh(
    edges: Edges, frame: Frame, listed: int, sign: float, blur_variance: float, width: float
) -> tuple[float, float]:
    """Write the biweights and the residuals of the points just weighed. Returns their sum and their rms."""
    points, table = edges.nearby, edges.table
    support = squares = 0.0
    for i in range(listed):
        # Smoothing pulled the point inward, by half the variance times the curvature.
        residual = table[DISTANCE, i] + 0.5 * blur_variance * min(
            curvature(frame, table[SUPPORT, i]), SHARPEST
        )
        aligned = min(max(3 - misalignment(points, table, i) * (3 / NO_SINE), 0.0), 1.0)
        weight = points[LENGTH, i] * aligned * closeness(residual, width) ** 2
        weight *= _outward(points, table, i) * sign <= 0
        table[WEIGHT, i], table[RESIDUAL, i] = weight, residual
        support += weight
        squares += weight * residual * residual
    return support, math.sqrt(squares / max(support, 1e-9))


@kernel
def _write_quality(
    fitter: _Fitter, frame: Frame, listed: int, tolerance: float, sign: float, record: np.ndarray
) -> None:
    """No sector covers more than its own length, so a double edge adds nothing to the coverage."""
    points, table, sectors = fitter.edges.nearby, fitter.edges.table, fitter.sectors
    inward, squares, seen, covered = 0.0, 0.0, 1e-9, 0.0
    for sector in range(SECTORS):
        sectors[sector] = 0
    for i in range(listed):
        residual, length, outward = table[RESIDUAL, i], points[LENGTH, i], _outward(points, table, i)
        if abs(residual) < tolerance and misalignment(points, table, i) < NO_SINE and outward * sign <= 0:
            angle = math.atan2(table[ACROSS, i] * frame.a, table[ALONG, i] * frame.b)
            sectors[int(angle / SECTOR_ANGLE + SECTORS) % SECTORS] += length
            inward, squares, seen = (
                inward - length * outward,
                squares + length * residual * residual,
                seen + length,
            )
    for sector in range(SECTORS):
        speed = math.hypot(frame.a * SECTOR_MIDDLES[1, sector], frame.b * SECTOR_MIDDLES[0, sector])
        covered += min(sectors[sector], speed * SECTOR_ANGLE + 1)  # one point more may fall in a sector
    record[COVERAGE] = min(covered / perimeter(fitter.point[MEAN], fitter.point[P], fitter.point[Q]), 1.0)
    record[RMS], record[SIGN] = record[PIXEL] * math.sqrt(squares / seen), inward / seen


@inline
def _outward(points: np.ndarray, table: np.ndarray, i: int) -> float:
    return points[NX, i] * table[RATES, i] + points[NY, i] * table[RATES + 1, i]
