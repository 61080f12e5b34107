"""From a circle that the search took to its best fit on the finest edges that support it."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.circles.objective import RADIUS, Trial, add_moments, closeness, look, no_moments, write_model
from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, load, maximum, minimum, spread, store, total, where
from shapefind.engine.quadratic import STEP, newton_step
from shapefind.outlines.records import COVERAGE, DOUBTED, RMS, SIGN, A, B, X, Y
from shapefind.scene.pool import NX, NY, WEIGHT, Pool, Ring, gather_ring, new_list, new_spans

_ASTRAY, _FAR_ASTRAY = math.sin(math.radians(20)), math.sin(math.radians(35))
_ONE_SIGN = 0.6  # from this share of agreement on, edges of the other sign belong to something else
_MOSTLY_SEEN, _HALF_SEEN = 0.85, 0.62
_OVAL = 0.12  # of the radius: how far a slightly oval outline strays from its circle
_RUNS_ON = 0.12  # of the outline
_TURNS = (np.arange(WIDTH) + 0.123) * 2 * math.pi / WIDTH  # no border along the rows, columns or diagonals
_SECTORS, _SECTOR_EDGE = np.array([np.cos(_TURNS), np.sin(_TURNS)], np.float32), math.cos(math.pi / WIDTH)


class _Fit(NamedTuple):
    circle: Trial
    coverage: float
    rms: float
    sign: float


class _Edges(NamedTuple):
    """One level of a pool, with room to work."""

    pool: Pool
    level: int
    tolerance: float
    blur_variance: float
    spans: np.ndarray
    ring: np.ndarray
    model: np.ndarray


def fit_to_edges(
    records: np.ndarray, pool: Pool, level: int, width: float, tolerance: float, blur_variance: float
) -> None:
    """Improve the records on one level. One that has no coverage yet is doubted if it is an oval's end."""
    scratch = new_spans(pool), new_list(pool.points.shape[1]), np.empty((5, 3))
    _fit_records(records, _Edges(pool, level, tolerance, blur_variance, *scratch), width)


@entry
def _fit_records(records: np.ndarray, edges: _Edges, width: float) -> None:
    pixel = math.ldexp(1.0, edges.level)
    for i in range(len(records)):
        start = Trial(records[i, X] / pixel, records[i, Y] / pixel, records[i, A] / pixel, edges.tolerance)
        fit = _fit(edges, start, records[i, SIGN], width)
        if records[i, COVERAGE] == 0 and fit.coverage < _MOSTLY_SEEN:
            fit, records[i, DOUBTED] = _second_look(edges, fit)
        # Smoothing pulls a curved edge inward by its variance over twice the radius.
        radius = fit.circle.radius + 0.5 * edges.blur_variance / fit.circle.radius
        records[i, X], records[i, Y] = pixel * fit.circle.x, pixel * fit.circle.y
        records[i, A] = records[i, B] = pixel * radius
        records[i, COVERAGE], records[i, RMS], records[i, SIGN] = fit.coverage, pixel * fit.rms, fit.sign


@inline
def _second_look(edges: _Edges, fit: _Fit) -> tuple[_Fit, bool]:
    """A partly supported circle may lie in one end of an oval, whose edge runs on outside it.

    Returns a looser fit if the oval is nearly round; otherwise `fit`, and whether it is such an end.
    """
    x, y, radius, tolerance = fit.circle
    loose = _fit(edges, Trial(x, y, radius, max(tolerance, _OVAL * radius)), fit.sign, 2.5)
    if loose.coverage > max(_MOSTLY_SEEN, fit.coverage + 0.12):
        return loose, False
    if fit.coverage > _HALF_SEEN:
        return fit, False
    outside = Trial(x, y, radius + 2 * tolerance, 3 * tolerance)
    wider = _measure(edges.ring, _gather(edges, outside, outside.tolerance, fit.sign), outside, _FAR_ASTRAY)
    return fit, wider.coverage * outside.radius / radius > fit.coverage + _RUNS_ON


@kernel
def _fit(edges: _Edges, start: Trial, sign: float, first_width: float) -> _Fit:
    """Tukey's biweight, from `first_width` tolerances down to what the edge's own scatter calls for."""
    reach = (first_width + 0.7) * start.tolerance
    length = _gather(edges, start, reach, sign)
    trial, model, width = start, edges.model, start.tolerance * first_width
    for _ in range(6):
        sums, squares = no_moments(), spread(0.0)
        for i in range(0, length, WIDTH):
            out_x, out_y, residual, sine = look(edges.ring, i, trial)
            near, aligned = closeness(residual, width), minimum(maximum(3 - sine * (3 / _ASTRAY), 0), 1)
            weight = load(edges.ring, WEIGHT, i) * aligned * near * near
            sums = add_moments(sums, weight, out_x, out_y, residual)
            squares += weight * residual * residual
        write_model(sums, model)
        scatter = math.sqrt(total(squares) / max(model[RADIUS, RADIUS], 1e-9))
        if not newton_step(model):
            break
        radius = trial.radius + model[STEP, RADIUS]
        if abs(radius - start.radius) > min(reach, 0.5 * start.radius):
            break
        trial = Trial(trial.x + model[STEP, X], trial.y + model[STEP, Y], radius, trial.tolerance)
        width = min(max(5 * scatter, 0.4 * start.tolerance), max(0.9 * width, 1.3 * start.tolerance))
    return _measure(edges.ring, length, trial, _ASTRAY)


@kernel
def _gather(edges: _Edges, trial: Trial, reach: float, sign: float) -> int:
    """List the points within `reach` of the circle; if it has a clear sign, the others get no weight."""
    ring = Ring(edges.level, trial.x, trial.y, trial.radius - reach, trial.radius + reach)
    points, length = edges.ring, gather_ring(edges.pool, ring, edges.spans, edges.ring)
    if abs(sign) > _ONE_SIGN:
        for i in range(0, length, WIDTH):
            outward = (load(points, X, i) - trial.x) * load(points, NX, i)
            outward += (load(points, Y, i) - trial.y) * load(points, NY, i)
            store(points, WEIGHT, i, where(outward * sign < 0, load(points, WEIGHT, i), 0))
    return length


@kernel
def _measure(points: np.ndarray, length: int, trial: Trial, astray: float) -> _Fit:
    """Overwrites the list. Coverage is counted in sixteen sectors, so that a double edge adds nothing."""
    covered, squares, inward = spread(0.0), spread(0.0), spread(0.0)
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(points, i, trial)
        weight = where((abs(residual) < trial.tolerance) & (sine < astray), load(points, WEIGHT, i), 0)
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
