"""From a circle that the search took to its best fit on the edges of one level."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.circles.objective import RADIUS, Trial, add_moments, look, no_moments, write_model
from shapefind.compiled.decorators import entry, kernel
from shapefind.compiled.lanes import WIDTH, load, minimum, spread, store, total, where
from shapefind.engine.quadratic import STEP, newton_step
from shapefind.outlines.biweight import ASTRAY, biweight, next_width
from shapefind.outlines.blur import SHARPEST
from shapefind.outlines.descent import ARC, Descent, descend
from shapefind.outlines.frame import frame_on, tolerance_for
from shapefind.outlines.nearby import ONE_SIGN, Nearby, level_of_pixel
from shapefind.outlines.options import Options
from shapefind.outlines.records import COVERAGE, PIXEL, RMS, SIGN, A, B, X, Y
from shapefind.outlines.refinement import Fitted, refine
from shapefind.scene.pool import NX, NY, WEIGHT, Pool, Ring, gather_ring
from shapefind.scene.pyramid import Scene

_STEPS, _SETTLED = 6, 0.02  # the second in pixels
_TRIMMED, _BETTER = 0.12, 0.88  # shares of an arc's angle and of its scatter
_TURNS = (np.arange(WIDTH) + 0.123) * 2 * math.pi / WIDTH  # no border along the rows, columns or diagonals
_SECTORS, _SECTOR_EDGE = np.array([np.cos(_TURNS), np.sin(_TURNS)], np.float32), math.cos(math.pi / WIDTH)


class _Fit(NamedTuple):
    circle: Trial
    coverage: float
    rms: float
    sign: float


class _Fitter(NamedTuple):
    near: Nearby
    wants_arcs: bool
    model: np.ndarray

    def fit(self, record: np.ndarray, width: float) -> None:
        _fit_record(self, record, width)


class _Edges(NamedTuple):
    """One level of a pool, with room to work."""

    pool: Pool
    level: int
    spans: np.ndarray
    ring: np.ndarray
    model: np.ndarray


def refine_circles(records: np.ndarray, scene: Scene, pool: Pool, options: Options) -> Fitted:
    def descend_circles(near: Nearby, descent: Descent, rows: np.ndarray, other_sides: np.ndarray) -> int:
        return _descend(
            _Fitter(near, options.min_coverage is not None, np.empty((5, 3))), descent, rows, other_sides
        )

    return refine(Fitted(records, 3, scene, pool), descend_circles, options)


@entry
def _descend(fitter: _Fitter, descent: Descent, records: np.ndarray, other_sides: np.ndarray) -> int:
    return descend(fitter, descent, records, other_sides)


@kernel
def _fit_record(fitter: _Fitter, record: np.ndarray, width: float) -> None:
    near, pixel = fitter.near, record[PIXEL]
    frame, edges = (
        frame_on(record, pixel),
        _Edges(near.pool, level_of_pixel(pixel), near.spans, near.points, fitter.model),
    )
    # Smoothing pulls a curved edge inward by its variance over twice the radius.
    pull = 0.5 * near.blur_variance * min(1 / frame.a, SHARPEST) if record[COVERAGE] > 0 else 0.0
    start = Trial(
        frame.x, frame.y, max(frame.a - pull, 1.0), tolerance_for(frame, near.tolerances[edges.level]), 0.0
    )
    fit = _fit(edges, start, record[SIGN] * near.is_signed, width)
    if fitter.wants_arcs and fit.coverage < ARC:
        fit = _fit_middle_of_arc(edges, fit)
    record[X], record[Y] = pixel * fit.circle.x, pixel * fit.circle.y
    record[A] = record[B] = pixel * (fit.circle.radius + 0.5 * near.blur_variance / fit.circle.radius)
    record[COVERAGE], record[RMS], record[SIGN] = fit.coverage, pixel * fit.rms, fit.sign


@kernel
def _fit(edges: _Edges, start: Trial, sign: float, first_width: float) -> _Fit:
    """Tukey's biweight, from `first_width` tolerances down to what the edge's own scatter calls for."""
    reach = (first_width + 0.7) * start.tolerance
    length = _gather(edges, start, reach, sign)
    trial, width = start, start.tolerance * first_width
    for _ in range(_STEPS):
        moved, scatter = _step(edges, length, trial, width)
        if abs(moved.radius - start.radius) > min(max(reach, 0.15 * start.radius), 0.5 * start.radius):
            break
        narrower = next_width(width, scatter, start.tolerance)
        change = abs(moved.x - trial.x) + abs(moved.y - trial.y) + abs(moved.radius - trial.radius)
        trial, width, change = moved, narrower, change + 0.1 * abs(width - narrower)
        if change < _SETTLED:
            break
    return _measure(edges.ring, length, trial)


@kernel
def _step(edges: _Edges, length: int, trial: Trial, width: float) -> tuple[Trial, float]:
    """One step of reweighted least squares on the list, and the scatter before it."""
    sums, squares, model = no_moments(), spread(0.0), edges.model
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(edges.ring, i, trial)
        weight = biweight(load(edges.ring, WEIGHT, i), residual, sine, width)
        sums = add_moments(sums, weight, out_x, out_y, residual)
        squares += weight * residual * residual
    write_model(sums, model)
    scatter = math.sqrt(total(squares) / max(model[RADIUS, RADIUS], 1e-9))
    if not newton_step(model):
        return trial, scatter
    x, y, radius = trial.x + model[STEP, X], trial.y + model[STEP, Y], trial.radius + model[STEP, RADIUS]
    return Trial(x, y, radius, trial.tolerance, 0.0), scatter


@kernel
def _fit_middle_of_arc(edges: _Edges, fit: _Fit) -> _Fit:
    """The straight edges into which a fillet runs draw its circle too wide: cut the ends while that helps."""
    trial, points, reach = fit.circle, edges.ring, fit.circle.tolerance
    length = _gather(edges, trial, reach, fit.sign)
    least = _step(edges, length, trial, reach)[1]
    sum_x = sum_y = spread(0.0)
    for i in range(0, length, WIDTH):
        out_x, out_y, _, sine = look(points, i, trial)
        weight = where(sine < ASTRAY, load(points, WEIGHT, i), 0)
        sum_x, sum_y = sum_x + weight * out_x, sum_y + weight * out_y
    middle, half = math.atan2(total(sum_y), total(sum_x)), math.pi * fit.coverage
    # A tangent stays within the tolerance for about this angle, so the first cut is that deep.
    cut, better = 0.8 * math.sqrt(2 * reach / trial.radius), 1.0
    while half - cut > 0.3:
        half -= cut
        for i in range(0, length, WIDTH):
            out_x, out_y, _, _ = look(points, i, fit.circle)
            is_kept = out_x * math.cos(middle) + out_y * math.sin(middle) > math.cos(half)
            store(points, WEIGHT, i, where(is_kept, load(points, WEIGHT, i), 0))
        shorter, scatter = trial, 0.0
        for _ in range(4):
            shorter, scatter = _step(edges, length, shorter, reach)
        if not (
            scatter < better * least and abs(shorter.radius - fit.circle.radius) < 0.3 * fit.circle.radius
        ):
            break
        trial, least, cut, better = shorter, scatter, _TRIMMED * half, _BETTER
    return _measure(points, _gather(edges, trial, reach, fit.sign), trial)


@kernel
def _gather(edges: _Edges, trial: Trial, reach: float, sign: float) -> int:
    """List the points within `reach` of the circle; if it has a clear sign, the others get no weight."""
    ring = Ring(edges.level, trial.x, trial.y, trial.radius - reach, trial.radius + reach)
    points, length = edges.ring, gather_ring(edges.pool, ring, edges.spans, edges.ring)
    if abs(sign) > ONE_SIGN:
        for i in range(0, length, WIDTH):
            outward = (load(points, X, i) - trial.x) * load(points, NX, i)
            outward += (load(points, Y, i) - trial.y) * load(points, NY, i)
            store(points, WEIGHT, i, where(outward * sign < 0, load(points, WEIGHT, i), 0))
    return length


@kernel
def _measure(points: np.ndarray, length: int, trial: Trial) -> _Fit:
    """Overwrites the list. Coverage is counted in sixteen sectors, so that a double edge adds nothing."""
    covered, squares, inward = spread(0.0), spread(0.0), spread(0.0)
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(points, i, trial)
        weight = where((abs(residual) < trial.tolerance) & (sine < ASTRAY), load(points, WEIGHT, i), 0)
        covered += weight
        squares += weight * residual * residual
        inward -= weight * (out_x * load(points, NX, i) + out_y * load(points, NY, i))
        store(points, NX, i, out_x)
        store(points, NY, i, out_y)
        store(points, WEIGHT, i, weight)
    sectors, cos, sin = spread(0.0), load(_SECTORS, 0, 0), load(_SECTORS, 1, 0)
    for i in range(length):
        sectors += where(cos * points[NX, i] + sin * points[NY, i] > _SECTOR_EDGE, points[WEIGHT, i], 0)
    outline, support = 2 * math.pi * trial.radius, max(total(covered), 1e-9)
    seen = total(minimum(sectors, outline / WIDTH + 1))  # one point more or less may fall in a sector
    coverage = min(max(seen / outline, 1e-9), 1.0)
    return _Fit(trial, coverage, math.sqrt(total(squares) / support), total(inward) / support)
