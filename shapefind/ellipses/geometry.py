"""The geometry of an ellipse: its parameters, and the true distance from points to its outline.

An ellipse is the image `centre + S u` of the unit circle, with S = [[r + p, q], [q, r - p]]. Its parameters
(x, y, r, p, q) are all lengths and, unlike axes and an angle, are regular at circles: r is the mean
semi-axis, |(p, q)| is half the difference of the two, and (p, q) points at twice the major axis's angle.

Work on a list of points goes through a table, one row for each quantity, so that every loop is vectorised.
"""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel, vector_kernel
from shapefind.engine.quadratic import GRADIENT
from shapefind.outlines.frame import Frame
from shapefind.results import Ellipse

# The rows of a table. A point's distance is negative inside. Five rows from RATES on hold how fast it falls
# with each parameter, and the first two of them are the outline's outward normal.
ALONG, ACROSS, MULTIPLIER, DISTANCE, SUPPORT, NEAR, FAR, WEIGHT, RESIDUAL, RATES = range(10)
TABLE_ROWS = RATES + 5

MEAN, P, Q = 2, 3, 4  # among the parameters, after x and y
MIN_RATIO = 0.2  # the least b / a that is searched
EXACT = 1e-14  # of the major axis: the accuracy that rounding allows
_THINNEST = 1e-14  # of the major axis: keeps a segment, and a point on an axis, from dividing by zero
_MAX_NEWTON_STEPS = 60


def new_table(count: int) -> np.ndarray:
    """Scratch space for lists of up to `count` points."""
    return np.empty((TABLE_ROWS, max(count, 1)))


def ellipse_of(parameters: np.ndarray, round_within: float = 0.0) -> Ellipse:
    """The ellipse at (x, y, r, p, q). Its angle is 0 if its semi-axes differ by at most `round_within`."""
    x, y, mean, p, q = map(float, parameters)
    oval = math.hypot(p, q)
    angle = math.degrees(math.atan2(q, p)) / 2 % 180 if 2 * oval > round_within else 0.0
    return Ellipse(x, y, mean + oval, abs(mean - oval), angle if angle < 180 else 0.0)


def locate(parameters: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's signed distance, and how far round the outline its nearest point is, from 0 to 1."""
    table = new_table(len(xy))
    frame = _measure_points(parameters, np.array(xy, float, order="C"), table)
    along, across, multiplier, distance = table[[ALONG, ACROSS, MULTIPLIER, DISTANCE], : len(xy)]
    spread = frame.a**2 - frame.b**2
    turns = np.arctan2(frame.b * across / multiplier, frame.a * along / (multiplier + spread))
    grid = np.linspace(-np.pi, np.pi, 257)
    speed = np.hypot(frame.a * np.sin(grid), frame.b * np.cos(grid))
    lengths = np.append(0, np.cumsum(speed[1:] + speed[:-1]))
    return distance, np.interp(turns, grid, lengths / lengths[-1])


@entry
def _measure_points(parameters: np.ndarray, xy: np.ndarray, table: np.ndarray) -> Frame:
    frame = frame_of(parameters)
    for i in range(len(xy)):
        enter(frame, table, i, xy[i, 0], xy[i, 1])
    measure(frame, table, len(xy), 0.0)
    return frame


@kernel
def new_frame(x: float, y: float, mean: float, p: float, q: float) -> Frame:
    oval = math.sqrt(p * p + q * q)
    # Both vectors bisect the angle of (p, q); the one chosen suffers no cancellation.
    cos, sin = (oval + p, q) if p >= 0 else (q, oval - p)
    length = math.sqrt(cos * cos + sin * sin)
    cos, sin = (cos / length, sin / length) if length > 0 else (1.0, 0.0)
    major = max(mean + oval, 1e-60)
    return Frame(x, y, major, max(abs(mean - oval), _THINNEST * major), cos, sin)


@kernel
def frame_of(parameters: np.ndarray) -> Frame:
    return new_frame(parameters[0], parameters[1], parameters[2], parameters[3], parameters[4])


@kernel
def perimeter(mean: float, p: float, q: float) -> float:
    """The first two terms of the outline's length: convex, and short by 0.3% at an axis ratio of 0.2."""
    return 2 * math.pi * (mean + (p * p + q * q) / (4 * mean))


@inline
def enter(frame: Frame, table: np.ndarray, column: int, x: float, y: float) -> None:
    """Put a point into the table, in the ellipse's own axes."""
    dx, dy = x - frame.x, y - frame.y
    across = dy * frame.cos - dx * frame.sin
    table[ALONG, column] = dx * frame.cos + dy * frame.sin
    table[ACROSS, column] = across if abs(across) > _THINNEST * frame.a else _THINNEST * frame.a


@vector_kernel
def measure(frame: Frame, table: np.ndarray, count: int, accuracy: float) -> float:
    """Fill in the DISTANCE and SUPPORT of the points entered, and return how far off a distance can be.

    The nearest point of the outline is S u, with u = (a along / (m + a^2 - b^2), b across / m) for the
    MULTIPLIER m > 0 that makes |u| = 1. Any other m is exact for the ellipse scaled by |u|. Newton's method
    on the concave 1 / |u| rises to the root without overshooting. It stops at `accuracy`, a length.
    """
    a, b = frame.a, frame.b
    spread = (a - b) * (a + b)
    along, across, multiplier = table[ALONG], table[ACROSS], table[MULTIPLIER]
    for i in range(count):
        u, v = a * along[i], b * across[i]
        multiplier[i] = max(abs(v), math.sqrt(u * u + v * v) - spread)
    excess = max(accuracy / a, EXACT)
    for _ in range(_MAX_NEWTON_STEPS):
        unsettled = 0
        for i in range(count):
            both = 1 / ((multiplier[i] + spread) * multiplier[i])  # divisions are what this loop waits for
            first, second = both * multiplier[i], both * (multiplier[i] + spread)
            u, v = a * along[i] * first, b * across[i] * second
            square = u * u + v * v
            miss = math.sqrt(square) - 1
            multiplier[i] += miss * square / (u * u * first + v * v * second)
            unsettled += miss > excess
        if unsettled == 0:
            break
    _write_distances(frame, table, count)
    return (excess + 4 * EXACT) * a if unsettled == 0 else 1e30 * a


@vector_kernel
def _write_distances(frame: Frame, table: np.ndarray, count: int) -> None:
    """SUPPORT is the distance from the centre to the tangent at the nearest point."""
    spread, floor = (frame.a - frame.b) * (frame.a + frame.b), frame.b * frame.b
    along, across, multiplier = table[ALONG], table[ACROSS], table[MULTIPLIER]
    distance, support = table[DISTANCE], table[SUPPORT]
    for i in range(count):
        u, v = along[i] / (multiplier[i] + spread), across[i] / multiplier[i]
        length = math.sqrt(u * u + v * v)
        distance[i], support[i] = (multiplier[i] - floor) * length, 1 / length


@vector_kernel
def write_rates(frame: Frame, table: np.ndarray, count: int) -> None:
    """Fill in the RATES of measured points: the derivatives of normal . (centre + S u)."""
    a, b, cos, sin = frame.a, frame.b, frame.cos, frame.sin
    along, across, multiplier, support = table[ALONG], table[ACROSS], table[MULTIPLIER], table[SUPPORT]
    normal_x, normal_y = table[RATES], table[RATES + 1]
    for i in range(count):
        u = along[i] * support[i] / (multiplier[i] + (a - b) * (a + b))
        v = across[i] * support[i] / multiplier[i]
        normal_x[i], normal_y[i] = u * cos - v * sin, u * sin + v * cos
    mean, oval = (a + b) / 2, (a - b) / 2
    p, q = oval * (cos * cos - sin * sin), 2 * oval * cos * sin
    by_mean, by_p, by_q = table[RATES + 2], table[RATES + 3], table[RATES + 4]
    for i in range(count):
        x, y = normal_x[i], normal_y[i]
        u, v = ((mean + p) * x + q * y) / support[i], (q * x + (mean - p) * y) / support[i]
        by_mean[i], by_p[i], by_q[i] = x * u + y * v, x * u - y * v, x * v + y * u


@vector_kernel
def write_model(table: np.ndarray, count: int, model: np.ndarray) -> float:
    """Write the sum of WEIGHT * (RESIDUAL - RATES . step)^2 as a quadratic model, and return its constant."""
    weight, residual = table[WEIGHT], table[RESIDUAL]
    for row in range(5):
        rate = table[RATES + row]
        model[GRADIENT, row] = -2 * _weighted_dot(weight, rate, residual, count)
        for column in range(row + 1):
            model[row, column] = 2 * _weighted_dot(weight, rate, table[RATES + column], count)
            model[column, row] = model[row, column]
    return _weighted_dot(weight, residual, residual, count)


@inline
def _weighted_dot(weight: np.ndarray, first: np.ndarray, second: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += weight[i] * first[i] * second[i]
    return total
