"""The book's objective, written plainly, and its minimum by brute force."""

import itertools

import numpy as np
from scipy.optimize import minimize


def circle_distances(points, shapes):
    x, y, radius = np.atleast_2d(shapes).T[..., None]
    return np.hypot(points[:, 0] - x, points[:, 1] - y) - radius


def line_distances(points, shapes):
    angle, _, offset = np.atleast_2d(shapes).T[..., None]
    return points[:, 1] * np.cos(angle) - points[:, 0] * np.sin(angle) - offset


KINDS = {"circle": circle_distances, "line": line_distances}


def weights(t, weighting, delta=1):
    if weighting == "gaussian":
        return np.exp(-(t**2) / delta)
    return np.maximum(0, 1 - t**2 / delta**2) if weighting == "quadratic" else 1.0 * (abs(t) <= delta)


def objective(kind, points, shapes, weighting="gaussian", penalty=0, delta=1):
    """One value for each row of `shapes`: (x, y, radius), or (angle in radians, 0, offset)."""
    return penalty * np.atleast_2d(shapes)[:, 2] - weights(KINDS[kind](points, shapes), weighting, delta).sum(
        1
    )


def brute_force(function, box, counts):
    """The least value on a grid over the box, after a local search from its best few nodes."""
    axes = [np.linspace(*side, count) for side, count in zip(box, counts, strict=True)]
    grid = np.array(list(itertools.product(*axes)))
    starts, options = grid[function(grid).argsort()[:4]], {"xatol": 1e-6, "fatol": 1e-10}
    return min(
        minimize(
            lambda shape: function(shape)[0], start, method="Nelder-Mead", bounds=box, options=options
        ).fun
        for start in starts
    )
