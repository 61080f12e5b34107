"""The convex Weber problem, which the mixed problems solve for each fixed choice of sites."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, kernel, vector_kernel

_STEPS = 100
_SETTLED = 1e-13  # as a share of the sum


def sort_order(sites: np.ndarray, rectilinear: bool) -> np.ndarray:
    """What `to_median` wants to know of the norm: each axis's ascending order under l1, nothing under l2."""
    return np.argsort(sites if rectilinear else sites[:, :0], axis=1).astype(np.int64)


@kernel
def to_median(sites: np.ndarray, order: np.ndarray, weights: np.ndarray, point: np.ndarray) -> float:
    """Move `point` to where the weighted sum of distances is least, and return a lower bound on that sum.

    With negative weights, which only l2 takes, this is a local descent and its bound means nothing.
    """
    if order.shape[1] == 0:
        return _descend(sites, weights, point)
    total = 0.0
    for axis in range(2):
        excess = 0.0
        for k in range(len(weights)):
            excess -= weights[k]
        for k in order[axis]:
            excess += 2 * weights[k]
            if weights[k] > 0:
                point[axis] = sites[axis, k]
                if excess >= 0:
                    break
        for k in range(len(weights)):
            total += weights[k] * abs(sites[axis, k] - point[axis])
    return total


@entry
def move_to_median(sites: np.ndarray, order: np.ndarray, weights: np.ndarray, point: np.ndarray) -> float:
    return to_median(sites, order, weights, point)


@kernel
def _descend(sites: np.ndarray, weights: np.ndarray, point: np.ndarray) -> float:
    """Damped Newton steps, and a jump onto the nearest site if that is no worse: minima often lie on one."""
    x, y = point[0], point[1]
    lower, damping = 0.0, 0.01
    for _ in range(_STEPS):
        value, size, gx, gy, hxx, hxy, hyy, resting = _expand(sites, weights, x, y)
        nearest, reach = _neighbourhood(sites, weights, x, y)
        pull = math.sqrt(gx * gx + gy * gy)
        slope = max(pull - resting, 0.0)
        # The sum is convex, and is least in the hull of the sites, which lies within reach.
        lower = max(lower, value - slope * reach)
        if slope * reach <= _SETTLED * size or pull == 0:
            break
        if resting == 0 and _total(sites, weights, sites[0, nearest], sites[1, nearest]) < value:
            x, y = sites[0, nearest], sites[1, nearest]
            continue
        ridge = damping * (abs(hxx) + abs(hyy))
        scale = slope / pull / ((hxx + ridge) * (hyy + ridge) - hxy * hxy)
        new_x = x - scale * ((hyy + ridge) * gx - hxy * gy)
        new_y = y - scale * ((hxx + ridge) * gy - hxy * gx)
        if new_x == x and new_y == y:
            break
        if abs(scale) < 1e300 and _total(sites, weights, new_x, new_y) <= value + 1e-15 * size:
            x, y, damping = new_x, new_y, max(damping / 8, 1e-12)
        else:
            damping *= 16
    point[0], point[1] = x, y
    return lower


@vector_kernel
def _expand(
    sites: np.ndarray, weights: np.ndarray, x: float, y: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """The sum, its terms' total size, its gradient and Hessian, and the weight that rests on (x, y)."""
    value = size = gx = gy = hxx = hxy = hyy = resting = 0.0
    for k in range(len(weights)):
        dx, dy, weight = x - sites[0, k], y - sites[1, k], weights[k]
        distance = math.sqrt(dx * dx + dy * dy)
        inverse = 1 / max(distance, 1e-150)
        ux, uy = dx * inverse, dy * inverse
        bend = weight * inverse if distance > 0 else 0.0
        value += weight * distance
        size += abs(weight) * distance
        gx += weight * ux
        gy += weight * uy
        hxx += bend * uy * uy
        hxy -= bend * ux * uy
        hyy += bend * ux * ux
        resting += 0.0 if distance > 0 else weight
    return value, size, gx, gy, hxx, hxy, hyy, resting


@vector_kernel
def _total(sites: np.ndarray, weights: np.ndarray, x: float, y: float) -> float:
    total = 0.0
    for k in range(len(weights)):
        dx, dy = x - sites[0, k], y - sites[1, k]
        total += weights[k] * math.sqrt(dx * dx + dy * dy)
    return total


@kernel
def _neighbourhood(sites: np.ndarray, weights: np.ndarray, x: float, y: float) -> tuple[int, float]:
    """Among the sites that attract: the nearest, and the distance to the farthest."""
    nearest, least, most = 0, np.inf, 0.0
    for k in range(len(weights)):
        dx, dy = x - sites[0, k], y - sites[1, k]
        squared = dx * dx + dy * dy
        if weights[k] > 0:
            most = max(most, squared)
            if squared < least:
                nearest, least = k, squared
    return nearest, math.sqrt(most)
