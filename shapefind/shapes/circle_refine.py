"""From a circle that the search took to its best fit on the finest edges that support it."""

import math
from typing import NamedTuple

import numpy as np

from shapefind._jit import entry, inline, kernel
from shapefind._lanes import WIDTH, Lanes, load, maximum, minimum, spread, store, total, where
from shapefind.optimize.quadratic import newton_step
from shapefind.shapes.circle_objective import Trial, add_moments, closeness, look, no_moments, write_model
from shapefind.shapes.pool import NX, NY, WEIGHT, Pool, Ring, gather_ring, new_list, new_spans
from shapefind.shapes.records import COVERAGE, PIXEL, RMS, SIGN, A, B, X, Y

_ASTRAY = math.sin(math.radians(20))
_ONE_SIGN = 0.6  # from this share of agreement on, edges of the other sign belong to something else
_HALF_SEEN = 0.75
_OVAL_RADIUS = 12  # tolerances: below this, a looser fit would take any blob
_KEPT_COVERAGE = 0.75  # a finer level must keep this share of the support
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


def refine(records: np.ndarray, pool: Pool, level: int, tolerance: float, blur_variance: float) -> None:
    """Fit to this level's edges each record that was found on it, or last fitted on the level above.

    A record that is yet to be fitted has no coverage.
    """
    scratch = new_spans(pool), new_list(pool.points.shape[1]), np.empty((5, 3))
    _refine(records, _Edges(pool, level, tolerance, blur_variance, *scratch))


@entry
def _refine(records: np.ndarray, edges: _Edges) -> None:
    pixel = math.ldexp(1.0, edges.level)
    for i in range(len(records)):
        is_new = records[i, COVERAGE] == 0
        if records[i, PIXEL] != (pixel if is_new else 2 * pixel):
            continue
        start = Trial(records[i, X] / pixel, records[i, Y] / pixel, records[i, A] / pixel, edges.tolerance)
        sign = records[i, SIGN] if abs(records[i, SIGN]) > _ONE_SIGN else 0.0
        fit = _fit(edges, start, sign, 1.3 if is_new else 2.0)
        if is_new and fit.coverage < _HALF_SEEN and start.radius > _OVAL_RADIUS * start.tolerance:
            # A slightly oval outline supports a circle along one of its ends; a looser fit finds its middle.
            loose = _fit(edges, Trial(start.x, start.y, start.radius, 2 * start.tolerance), sign, 2.0)
            if loose.coverage > max(_HALF_SEEN, 1.3 * fit.coverage):
                fit = loose
        if is_new or fit.coverage >= _KEPT_COVERAGE * records[i, COVERAGE]:
            # Smoothing pulls a curved edge inward by its variance over twice the radius.
            radius = fit.circle.radius + 0.5 * edges.blur_variance / fit.circle.radius
            records[i, X], records[i, Y] = pixel * fit.circle.x, pixel * fit.circle.y
            records[i, A] = records[i, B] = pixel * radius
            records[i, COVERAGE], records[i, RMS], records[i, PIXEL] = fit.coverage, pixel * fit.rms, pixel
            records[i, SIGN] = fit.sign


@kernel
def _fit(edges: _Edges, start: Trial, sign: float, first_width: float) -> _Fit:
    """Tukey's biweight, from `first_width` tolerances down to what the edge's own scatter calls for."""
    reach = 2.5 * start.tolerance
    ring = Ring(edges.level, start.x, start.y, start.radius - reach, start.radius + reach)
    length = gather_ring(edges.pool, ring, edges.spans, edges.ring)
    if sign != 0:
        _drop_other_sign(edges.ring, length, start, sign)
    trial, model = start, edges.model
    width = start.tolerance * first_width
    for _ in range(6):
        sums, squares = no_moments(), spread(0.0)
        for i in range(0, length, WIDTH):
            out_x, out_y, residual, sine = look(edges.ring, i, trial)
            near = closeness(residual, width)
            weight = _aligned_weight(edges.ring, i, sine) * near * near
            sums = add_moments(sums, weight, out_x, out_y, residual)
            squares += weight * residual * residual
        write_model(sums, model)
        scatter = math.sqrt(total(squares) / max(model[2, 2], 1e-9))
        if not newton_step(model) or abs(trial.radius + model[4, 2] - start.radius) > reach:
            break
        trial = Trial(
            trial.x + model[4, 0], trial.y + model[4, 1], trial.radius + model[4, 2], trial.tolerance
        )
        width = min(max(5 * scatter, 0.4 * start.tolerance), max(0.85 * width, 1.3 * start.tolerance))
    return _measure(edges.ring, length, trial)


@inline
def _aligned_weight(points: np.ndarray, i: int, sine: Lanes) -> Lanes:
    return load(points, WEIGHT, i) * minimum(maximum(3 - sine * (3 / _ASTRAY), 0), 1)


@inline
def _drop_other_sign(points: np.ndarray, length: int, trial: Trial, sign: float) -> None:
    for i in range(0, length, WIDTH):
        out_x, out_y, _, _ = look(points, i, trial)
        outward = out_x * load(points, NX, i) + out_y * load(points, NY, i)
        store(points, WEIGHT, i, where(outward * sign < 0, load(points, WEIGHT, i), 0))


@inline
def _measure(points: np.ndarray, length: int, trial: Trial) -> _Fit:
    """Overwrites the list. Coverage is counted in sixteen sectors, so that a double edge adds nothing."""
    covered, squares, inward = spread(0.0), spread(0.0), spread(0.0)
    for i in range(0, length, WIDTH):
        out_x, out_y, residual, sine = look(points, i, trial)
        weight = where((abs(residual) < trial.tolerance) & (sine < _ASTRAY), load(points, WEIGHT, i), 0)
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
