"""Slow, obvious versions of the ellipses' geometry and objectives. An ellipse is (x, y, r, p, q)."""

import numpy as np


def outline(ellipse, turns):
    """Points of the outline, as x + iy."""
    x, y, mean, p, q = ellipse
    return complex(x, y) + mean * np.exp(1j * turns) + complex(p, q) * np.exp(-1j * turns)


def distances_and_normals(ellipse, points):
    """Signed distances of points x + iy, and outward normals, by ever finer grids along the outline."""
    turns, step = np.zeros(len(points)), np.pi / 400
    grid = np.arange(-400, 401)
    for _ in range(5):
        tried = turns[:, None] + step * grid
        turns = tried[np.arange(len(points)), abs(outline(ellipse, tried) - points[:, None]).argmin(1)]
        grid, step = np.arange(-30, 31), step / 30
    normals = ellipse[2] * np.exp(1j * turns) - complex(*ellipse[3:]) * np.exp(-1j * turns)
    normals /= abs(normals)
    away = points - outline(ellipse, turns)
    return np.copysign(abs(away), (away / normals).real), normals


def fit_objective(ellipse, points, weighting, penalty):
    squares = distances_and_normals(ellipse, points)[0] ** 2
    weights = {"gaussian": np.exp(-squares), "quadratic": np.maximum(1 - squares, 0), "step": squares <= 1}
    return penalty * ellipse[2] - weights[weighting].sum()


def oriented_objective(ellipse, table, tolerance, need, directions_of=None):
    """`table` has the rows x, y, normal x, normal y and length."""
    table = table.astype(float)
    points, normals = table[0] + 1j * table[1], table[2] + 1j * table[3]
    distances, outward = distances_and_normals(ellipse, points)
    if directions_of is not None:
        outward = distances_and_normals(directions_of, points)[1]
    agreement = np.interp(abs((normals / outward).imag), np.sin(np.radians([10, 20])), [1, 0])
    support = table[4] @ (agreement * np.maximum(1 - (distances / tolerance) ** 2, 0))
    length = 2 * np.pi * ellipse[2] + np.pi * np.hypot(*ellipse[3:]) ** 2 / (2 * ellipse[2])
    chance = min(need.most * length, need.chance + need.chance_slope * length)
    return max(need.usual * length, chance) - support


def parameters(x, y, a, b, angle):
    oval = (a - b) / 2 * np.exp(2j * np.radians(angle))
    return np.array([x, y, (a + b) / 2, oval.real, oval.imag])


def cloud(rng, shape, inliers, outliers, *, noise=0.3, side=60):
    """(N, 2) points: noisy ones on the ellipse (x, y, a, b, angle), then outliers all over a square."""
    on = outline(parameters(*shape), rng.uniform(0, 2 * np.pi, inliers))
    on = np.column_stack([on.real, on.imag]) + rng.normal(0, noise, (inliers, 2))
    return np.vstack([on, rng.uniform(0, side, (outliers, 2))])
