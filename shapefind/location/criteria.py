"""The criteria of the location problems with two of them, each enclosed in one pass over the sites."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, kernel, vector_kernel
from shapefind.engine.boxes import high, low, middle
from shapefind.optimize.criteria.problem import HIGH, LOW, Estimate

# With d the distance to a site of weight w: the sum of w d, the sum of w / d ** 2, and the largest -w d.
COST, NUISANCE, NEARNESS = range(3)

Frame = tuple[float, float, float, float]  # a box's middle, and its reach from there along x and y


class Criterion(NamedTuple):
    kind: int
    sites: np.ndarray
    weights: np.ndarray
    rounding: float
    floor: float  # for NUISANCE: a squared distance counts as at least this


class Pair(NamedTuple):
    """Two criteria in the plane, as `Criteria`. One compiled search serves all their kinds."""

    members: tuple[Criterion, Criterion]

    def enclose(self, node: np.ndarray, estimate: Estimate) -> bool:
        for row in range(2):
            measure(self.members[row], node, estimate, row)
        return True

    def complete(self, node: np.ndarray, estimate: Estimate) -> None:
        for row in range(2):
            if self.members[row].kind == NEARNESS:
                _nearness_slopes(self.members[row], _frame(node), estimate, row)


@kernel
def measure(criterion: Criterion, node: np.ndarray, estimate: Estimate, row: int) -> None:
    """Fill one row of the estimate, but for the slopes of NEARNESS."""
    if criterion.kind == COST:
        _cost(criterion, _frame(node), estimate, row)
    elif criterion.kind == NUISANCE:
        _nuisance(criterion, _frame(node), estimate, row)
    else:
        _nearness(criterion, _frame(node), estimate, row)


@kernel
def _frame(node: np.ndarray) -> Frame:
    x, y = middle(node, 0), middle(node, 1)
    return x, y, max(x - low(node, 0), high(node, 0) - x), max(y - low(node, 1), high(node, 1) - y)


@vector_kernel
def _cost(criterion: Criterion, frame: Frame, estimate: Estimate, row: int) -> None:
    """After a step h, a distance d is above its tangent, by at most h h / 2d and at most 2h."""
    x, y, reach_x, reach_y = frame
    sites, weights, radius = criterion.sites, criterion.weights, math.sqrt(reach_x**2 + reach_y**2)
    value = mass = gx = gy = bend = spread_x = spread_y = 0.0
    for k in range(len(weights)):
        dx, dy, weight = x - sites[0, k], y - sites[1, k], weights[k]
        distance = math.sqrt(dx * dx + dy * dy)
        inverse = 1 / max(distance, 1e-150)
        ux, uy, sine = dx * inverse, dy * inverse, min(radius * inverse, 4.0) if distance > 0 else 4.0
        value += weight * distance
        mass += weight
        gx += weight * ux
        gy += weight * uy
        bend += weight * sine
        spread_x += weight * _swing(ux, uy, sine)
        spread_y += weight * _swing(uy, ux, sine)
    change, error = abs(gx) * reach_x + abs(gy) * reach_y, criterion.rounding * value
    margin = error + 4 * criterion.rounding * mass * radius
    _set(estimate.central[row], value, error)
    estimate.ranges[row, LOW] = max(value - change - margin, 0.0)  # a convex sum is above its tangent plane
    estimate.ranges[row, HIGH] = value + change + 0.5 * bend * radius + margin
    _set(estimate.slopes[row, 0], gx, spread_x + 4 * criterion.rounding * mass)
    _set(estimate.slopes[row, 1], gy, spread_y + 4 * criterion.rounding * mass)


@vector_kernel
def _nuisance(criterion: Criterion, frame: Frame, estimate: Estimate, row: int) -> None:
    """Near sites count by their least and greatest distance, and remote ones by their expansion.

    When a squared distance q changes by c, 1 / (q + c) = 1 / q - c / q**2 + c**2 / (q**2 (q + c)).
    """
    x, y, reach_x, reach_y = frame
    sites, weights, floor = criterion.sites, criterion.weights, criterion.floor
    squared_radius = reach_x**2 + reach_y**2
    value = lower = upper = gx = gy = bend = steepness = 0.0
    near_sites = 0
    for k in range(len(weights)):
        dx, dy, weight = x - sites[0, k], y - sites[1, k], weights[k]
        least, squared, most = _squared_distances(dx, dy, reach_x, reach_y)
        is_remote = (least > floor) & (squared > 16 * squared_radius)
        inverse, peak = 1 / max(squared, floor), 1 / max(least, floor)
        rate = weight * inverse * inverse if is_remote else 0.0
        value += weight * inverse
        lower += weight * inverse - rate * squared_radius if is_remote else weight / max(most, floor)
        upper += weight * inverse + rate * (most - squared) ** 2 * peak if is_remote else weight * peak
        gx -= 2 * rate * dx
        gy -= 2 * rate * dy
        steepness += 2 * rate * (abs(dx) + abs(dy))
        bend += 6 * weight * peak * peak  # the norm of the Hessian
        near_sites += not is_remote
    change, rounding = abs(gx) * reach_x + abs(gy) * reach_y, 4 * criterion.rounding
    _set(estimate.central[row], value, rounding * value)
    estimate.ranges[row, LOW] = lower * (1 - rounding) - change
    estimate.ranges[row, HIGH] = upper * (1 + rounding) + change
    spread = bend * math.sqrt(squared_radius) * (1 + rounding) + rounding * steepness
    _set(estimate.slopes[row, 0], gx, np.inf if near_sites else spread)
    _set(estimate.slopes[row, 1], gy, np.inf if near_sites else spread)


@vector_kernel
def _nearness(criterion: Criterion, frame: Frame, estimate: Estimate, row: int) -> None:
    x, y, reach_x, reach_y = frame
    sites, weights = criterion.sites, criterion.weights
    nearest = central = farthest = np.inf
    for k in range(len(weights)):
        least, squared, most = _squared_distances(x - sites[0, k], y - sites[1, k], reach_x, reach_y)
        scale = weights[k] * weights[k]
        nearest = min(nearest, scale * least)
        central = min(central, scale * squared)
        farthest = min(farthest, scale * most)
    _set(estimate.central[row], -math.sqrt(central), criterion.rounding * math.sqrt(central))
    estimate.ranges[row, LOW] = -math.sqrt(farthest) * (1 + criterion.rounding)
    estimate.ranges[row, HIGH] = -math.sqrt(nearest) * (1 - criterion.rounding)


@vector_kernel
def _nearness_slopes(criterion: Criterion, frame: Frame, estimate: Estimate, row: int) -> None:
    """Span the slopes of all sites that can be the nearest somewhere in the box."""
    x, y, reach_x, reach_y = frame
    sites, weights, slopes = criterion.sites, criterion.weights, estimate.slopes[row]
    ceiling, radius = estimate.ranges[row, LOW] ** 2, math.sqrt(reach_x**2 + reach_y**2)
    for axis in range(2):
        slopes[axis, LOW], slopes[axis, HIGH] = np.inf, -np.inf
    for k in range(len(weights)):
        dx, dy, weight = x - sites[0, k], y - sites[1, k], weights[k]
        least, squared, _ = _squared_distances(dx, dy, reach_x, reach_y)
        if weight * weight * least <= ceiling:
            inverse = 1 / max(math.sqrt(squared), 1e-150)
            unit, sine = (dx * inverse, dy * inverse), radius * inverse if squared > 0 else 1.0
            for axis in range(2):
                swing = _swing(unit[axis], unit[1 - axis], sine) + criterion.rounding
                slopes[axis, LOW] = min(slopes[axis, LOW], -weight * (unit[axis] + swing))
                slopes[axis, HIGH] = max(slopes[axis, HIGH], -weight * (unit[axis] - swing))


@inline
def _squared_distances(dx: float, dy: float, reach_x: float, reach_y: float) -> tuple[float, float, float]:
    """From a site to the box's nearest point, middle and farthest point. The first is rounded down."""
    short_x = max(abs(dx) - reach_x * (1 + 1e-15), 0.0)
    short_y = max(abs(dy) - reach_y * (1 + 1e-15), 0.0)
    long_x, long_y = abs(dx) + reach_x, abs(dy) + reach_y
    return short_x * short_x + short_y * short_y, dx * dx + dy * dy, long_x * long_x + long_y * long_y


@inline
def _swing(along: float, across: float, sine: float) -> float:
    """How far one component of a unit vector moves as it turns by an angle with at most this sine.

    From a sine of 1 on, the site may be in the box, and the vector can be any.
    """
    return (abs(across) + abs(along) * sine) * sine if sine < 0.99 else 1 + abs(along)


@kernel
def _set(interval: np.ndarray, centre: float, radius: float) -> None:
    interval[0], interval[1] = centre - radius, centre + radius
