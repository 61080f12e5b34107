"""From an ellipse that the search took to its best fit, by true distance, on the edges of one level."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, Lanes, load, minimum, spread, store, total, where
from shapefind.ellipses.bounds import AxisRange, move_into_range
from shapefind.ellipses.fitting import (
    COS,
    CURVATURE,
    DISTANCE,
    OUTWARD,
    SHARE,
    SIN,
    SINE,
    step_towards,
    write_feet,
)
from shapefind.ellipses.geometry import MEAN, P, Q, frame_of, perimeter
from shapefind.ellipses.objective import Edges, collect, new_edges
from shapefind.outlines.biweight import ASTRAY, biweight, next_width
from shapefind.outlines.blur import SHARPEST
from shapefind.outlines.descent import Descent, descend
from shapefind.outlines.frame import (
    SECTOR_ANGLE,
    SECTORS,
    Frame,
    angle_of,
    sector_lengths,
    tolerance_for,
)
from shapefind.outlines.nearby import ONE_SIGN, Nearby, level_of_pixel
from shapefind.outlines.options import Options
from shapefind.outlines.records import ANGLE, COVERAGE, PIXEL, RMS, SIGN, A, B, X, Y
from shapefind.outlines.refinement import Fitted, refine
from shapefind.scene.pool import WEIGHT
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
            near,
            new_edges(edges.pool, edges.levels, edges.need),
            np.empty(5),
            np.empty((1, SECTORS), np.float32),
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
        write_feet(frame, edges.nearby, listed, edges.feet)
        support, scatter = _reweigh(edges, listed, sign, fitter.near.blur_variance, width)
        if step == _STEPS or moved < _SETTLED:
            break
        moved = step_towards(edges.feet, listed, support, edges.model, point)
        move_into_range(AxisRange(0.7 * start.b, 1.3 * start.a, 0.0), point)
        narrower = next_width(width, scatter, tolerance)
        moved, width = moved + 0.1 * abs(width - narrower), narrower
    record[X], record[Y], record[A], record[B] = (
        pixel * frame.x,
        pixel * frame.y,
        pixel * frame.a,
        pixel * frame.b,
    )
    record[ANGLE] = 0.5 * math.atan2(point[Q], point[P]) % math.pi
    _write_quality(fitter, frame, listed, tolerance, sign, record)


@inline
def _reweigh(
    edges: Edges, listed: int, sign: float, blur_variance: float, width: float
) -> tuple[float, float]:
    """Write the biweights, and make the distances residuals. Returns the weights' sum and the rms."""
    feet, weights, squares = edges.feet, spread(0), spread(0)
    for i in range(0, listed, WIDTH):
        # Smoothing pulled the point inward, by half the variance times the curvature.
        residual = load(feet, DISTANCE, i) + minimum(load(feet, CURVATURE, i), SHARPEST) * (
            0.5 * blur_variance
        )
        weight = biweight(_length_of_sign(edges, i, sign), residual, load(feet, SINE, i), width)
        store(feet, SHARE, i, weight)
        store(feet, DISTANCE, i, residual)
        weights += weight
        squares += weight * residual * residual
    support = total(weights)
    return support, math.sqrt(total(squares) / max(support, 1e-9))


@inline
def _write_quality(
    fitter: _Fitter, frame: Frame, listed: int, tolerance: float, sign: float, record: np.ndarray
) -> None:
    """No sector covers more than its own length, so a double edge adds nothing to the coverage."""
    feet, sectors = fitter.edges.feet, fitter.sectors
    inward = squares = lengths = spread(0)
    for i in range(0, listed, WIDTH):
        residual = load(feet, DISTANCE, i)
        is_on = (abs(residual) < tolerance) & (load(feet, SINE, i) < ASTRAY)
        length = where(is_on, _length_of_sign(fitter.edges, i, sign), 0)
        inward, squares = inward - length * load(feet, OUTWARD, i), squares + length * residual * residual
        lengths += length
        store(feet, SHARE, i, length)
        store(feet, COS, i, angle_of(load(feet, COS, i), load(feet, SIN, i)) * (1 / SECTOR_ANGLE))
    store(sectors, 0, 0, spread(0))
    for i in range(listed):
        sectors[0, int(feet[COS, i]) & (SECTORS - 1)] += feet[SHARE, i]
    covered = total(minimum(load(sectors, 0, 0), sector_lengths(frame) + 1))  # one point more may fall in one
    seen = total(lengths) + 1e-9
    record[COVERAGE] = min(covered / perimeter(fitter.point[MEAN], fitter.point[P], fitter.point[Q]), 1.0)
    record[RMS], record[SIGN] = record[PIXEL] * math.sqrt(total(squares) / seen), total(inward) / seen


@inline
def _length_of_sign(edges: Edges, i: int, sign: float) -> Lanes:
    return where(load(edges.feet, OUTWARD, i) * sign > 0, 0, load(edges.nearby, WEIGHT, i))
