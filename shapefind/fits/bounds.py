"""Bounds on a sum of weights, for any shape of the form: distance = g(point, u, v) - w.

A circle has (u, v, w) = (x, y, radius), and a line (angle, 0, offset). A `Family` holds all the shapes
of one box, and says how far a point can be from them. docs/solvers.md derives the bounds.
"""

from typing import Any, Protocol

import numpy as np

from shapefind.compiled.decorators import inline, step, vector_kernel
from shapefind.engine.quadratic import GRADIENT
from shapefind.fits.weighting import STEPPED, chord, most_weight, pull, weight

Triple = tuple[float, float, float]
U, V, W = range(3)


class Family(Protocol):
    """The shapes of one box: a named tuple of numbers, whose methods numba can compile."""

    def around(self, middle: Triple, reach: Triple) -> Any:
        """The family of the same kind whose (u, v, w) lie within `reach` of `middle`."""

    def distance_range(self, x: float, y: float) -> tuple[float, float]:
        """The least and the greatest signed distance of the point from the shapes."""

    def tangent(self, x: float, y: float) -> Triple:
        """The signed distance from the middle shape, and its derivatives by u and v."""

    def remainder(self, x: float, y: float) -> tuple[float, float]:
        """How far the distance can lie below and above its tangent plane."""

    def lever(self, x: np.ndarray, y: np.ndarray) -> float:
        """About how far a unit of u moves the shape at these points."""

    def through(self, x: Triple, y: Triple) -> Triple:
        """The (u, v, w) of a shape through some of these three points. They may be NaN."""

    def own_bound(self, weighting: int, penalty: float, x: np.ndarray, y: np.ndarray) -> float:
        """A further lower bound on the objective that this kind of shape knows, or minus infinity."""


@step
def around(family: Family, middle: Triple, reach: Triple) -> Any:
    return family.around(middle, reach)


@step
def distance_range(family: Family, x: float, y: float) -> tuple[float, float]:
    return family.distance_range(x, y)


@step
def tangent(family: Family, x: float, y: float) -> Triple:
    return family.tangent(x, y)


@step
def remainder(family: Family, x: float, y: float) -> tuple[float, float]:
    return family.remainder(x, y)


@step
def lever(family: Family, x: np.ndarray, y: np.ndarray) -> float:
    return family.lever(x, y)


@step
def through(family: Family, x: Triple, y: Triple) -> Triple:
    return family.through(x, y)


@step
def own_bound(family: Family, weighting: int, penalty: float, x: np.ndarray, y: np.ndarray) -> float:
    return family.own_bound(weighting, penalty, x, y)


@vector_kernel
def support(family: Family, weighting: int, x: np.ndarray, y: np.ndarray, leeway: float) -> float:
    """The sum of the points' weights at the middle shape, with each distance shortened by `leeway`."""
    total = 0.0
    for i in range(len(x)):
        distance = tangent(family, x[i], y[i])[0]
        total += most_weight(weighting, distance - leeway, distance + leeway)
    return total


@vector_kernel
def least_distances(family: Family, x: np.ndarray, y: np.ndarray, nearest: np.ndarray) -> None:
    """Write each point's least distance from the shapes; it is negative for a point on one."""
    for i in range(len(x)):
        low, high = distance_range(family, x[i], y[i])
        nearest[i] = max(low, -high)


@vector_kernel
def most_support(family: Family, weighting: int, x: np.ndarray, y: np.ndarray, nearest: np.ndarray) -> float:
    """The interval bound: no shape of the family has more support. Writes each point's least distance."""
    total = 0.0
    for i in range(len(x)):
        low, high = distance_range(family, x[i], y[i])
        gap = max(max(low, -high), 0.0)
        nearest[i] = gap
        total += weight(weighting, gap * gap)
    return total


@vector_kernel
def secant_model(
    family: Family, reach: Triple, weighting: int, x: np.ndarray, y: np.ndarray, model: np.ndarray
) -> float:
    """Write a convex quadratic in the step from the middle that is nowhere above minus the support.

    Returns its constant term. Each weight is replaced by its chord over the point's range of squared
    distances, and each distance by its tangent plane, less what the remainder can take from its square.
    """
    constant, sums = 0.0, _NO_SUMS
    for i in range(len(x)):
        low, high = distance_range(family, x[i], y[i])
        near, far = max(max(low, -high), 0.0), max(-low, high)
        top, slope = chord(weighting, near * near, far * far)  # weight <= top - slope (q - near^2)
        distance, by_u, by_v = tangent(family, x[i], y[i])
        below, above = remainder(family, x[i], y[i])
        swing = abs(by_u) * reach[U] + abs(by_v) * reach[V] + reach[W]  # >= |plane - distance|
        # q = (plane + rest)^2 >= plane^2 + 2 plane rest, where -below <= rest <= above.
        lost = 2 * max(above * (swing - distance), below * (swing + distance))
        constant += slope * (distance * distance - lost - near * near) - top
        sums = _add_square(sums, slope, distance, by_u, by_v)
    _write_model(sums, model)
    return constant


@vector_kernel
def descent_model(
    family: Family, weighting: int, x: np.ndarray, y: np.ndarray, leeway: float, model: np.ndarray
) -> None:
    """Write the quadratic that one step of reweighted least squares minimises.

    For the step weighting it is Newton's model of the barrier -log(1 - distance^2) over the inliers.
    """
    sums, limit = _NO_SUMS, (1 + leeway) * (1 + leeway)
    for i in range(len(x)):
        distance, by_u, by_v = tangent(family, x[i], y[i])
        q = distance * distance
        factor = pull(weighting, q)
        if weighting == STEPPED:
            room = max(limit - q, 1e-15)
            factor = (limit + q) / (room * room) if q <= limit else 0.0
            distance *= room / (limit + q)
        sums = _add_square(sums, factor, distance, by_u, by_v)
    _write_model(sums, model)


_NO_SUMS: Any = (0.0,) * 9


@inline
def _add_square(sums: Any, factor: float, distance: float, by_u: float, by_v: float) -> Any:
    """Add the terms of factor * (distance + by_u * du + by_v * dv - dw)^2 that hold a step."""
    uu, uv, uw, vv, vw, ww, ud, vd, wd = sums
    u, v = factor * by_u, factor * by_v
    hessian = uu + u * by_u, uv + u * by_v, uw - u, vv + v * by_v, vw - v, ww + factor
    return hessian + (ud + u * distance, vd + v * distance, wd - factor * distance)


@inline
def _write_model(sums: Any, model: np.ndarray) -> None:
    uu, uv, uw, vv, vw, ww, ud, vd, wd = sums
    model[U, U], model[U, V], model[U, W] = 2 * uu, 2 * uv, 2 * uw
    model[V, U], model[V, V], model[V, W] = 2 * uv, 2 * vv, 2 * vw
    model[W, U], model[W, V], model[W, W] = 2 * uw, 2 * vw, 2 * ww
    model[GRADIENT, U], model[GRADIENT, V], model[GRADIENT, W] = 2 * ud, 2 * vd, 2 * wd
