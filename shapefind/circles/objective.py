"""The oriented objective for circles: need(radius) - sum of weight * closeness * alignment.

All lengths are in the pixels of the circle's pyramid level. docs/method.md gives the formula.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.compiled.lanes import WIDTH, Lanes, load, maximum, minimum, spread, sqrt, total, where
from shapefind.engine.quadratic import GRADIENT
from shapefind.outlines.frame import closeness
from shapefind.scene.pool import NX, NY, WEIGHT, X, Y

RADIUS = 2  # among the parameters, after X and Y
TINY = 1e-6  # keeps a point on the centre from dividing by zero


class Trial(NamedTuple):
    """A circle, and how far a point may be off it."""

    x: float
    y: float
    radius: float
    tolerance: float  # the distance at which a point stops counting
    full_sine: float  # a normal counts less from this misalignment on, and not at twice this


@inline
def alignment(sine: Lanes, full_sine: float) -> Lanes:
    """How much a point counts if this is the sine of the angle between its normal and the radius."""
    return minimum(maximum(2 - sine * (1 / full_sine), 0), 1)


@inline
def look(points: np.ndarray, i: int, trial: Trial) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Of sixteen points: their direction from the centre, distance from the circle, and misalignment."""
    dx, dy = load(points, X, i) - trial.x, load(points, Y, i) - trial.y
    distance = sqrt(dx * dx + dy * dy + TINY)
    inverse = 1 / distance
    out_x, out_y = dx * inverse, dy * inverse
    return (
        out_x,
        out_y,
        distance - trial.radius,
        abs(out_x * load(points, NY, i) - out_y * load(points, NX, i)),
    )


@inline
def facing_weight(points: np.ndarray, i: int, out_x: Lanes, out_y: Lanes) -> Lanes:
    """In the search's lists, a point counts only where its normal points outward."""
    outward = out_x * load(points, NX, i) + out_y * load(points, NY, i)
    return where(outward > 0, load(points, WEIGHT, i), 0)


@kernel
def support(points: np.ndarray, start: int, stop: int, trial: Trial) -> float:
    """The objective's sum over a list."""
    sums = spread(0.0)
    for i in range(start, stop, WIDTH):
        out_x, out_y, residual, sine = look(points, i, trial)
        sums += (
            facing_weight(points, i, out_x, out_y)
            * alignment(sine, trial.full_sine)
            * closeness(residual, trial.tolerance)
        )
    return total(sums)


class Moments(NamedTuple):
    """Sums for the weighted least squares of `residual - out_x * dx - out_y * dy - dr`."""

    one: Lanes
    x: Lanes
    y: Lanes
    xx: Lanes
    xy: Lanes
    residual: Lanes
    residual_x: Lanes
    residual_y: Lanes


@inline
def no_moments() -> Moments:
    zero = spread(0.0)
    return Moments(zero, zero, zero, zero, zero, zero, zero, zero)


@inline
def add_moments(sums: Moments, weight: Lanes, out_x: Lanes, out_y: Lanes, residual: Lanes) -> Moments:
    along_x, along_y = weight * out_x, weight * out_y
    return Moments(
        sums.one + weight,
        sums.x + along_x,
        sums.y + along_y,
        sums.xx + along_x * out_x,
        sums.xy + along_x * out_y,
        sums.residual + weight * residual,
        sums.residual_x + along_x * residual,
        sums.residual_y + along_y * residual,
    )


@inline
def write_model(sums: Moments, model: np.ndarray) -> None:
    """The quadratic in (dx, dy, dr) that is half those squares, less their value at 0."""
    model[RADIUS, RADIUS], model[X, X] = total(sums.one), total(sums.xx)
    model[Y, Y] = max(model[RADIUS, RADIUS] - model[X, X], 0.0)
    model[X, Y] = model[Y, X] = total(sums.xy)
    model[X, RADIUS] = model[RADIUS, X] = total(sums.x)
    model[Y, RADIUS] = model[RADIUS, Y] = total(sums.y)
    model[GRADIENT, X], model[GRADIENT, Y] = -total(sums.residual_x), -total(sums.residual_y)
    model[GRADIENT, RADIUS] = -total(sums.residual)
