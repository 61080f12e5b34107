"""Least squares by true distance, sixteen edge points at a time. Its float32 enters no bound's arithmetic."""

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.compiled.lanes import (
    WIDTH,
    Lanes,
    count,
    load,
    maximum,
    minimum,
    rough_inverse_root,
    spread,
    sqrt,
    store,
    total,
    where,
)
from shapefind.engine.quadratic import GRADIENT, STEP, newton_step
from shapefind.outlines.frame import Frame
from shapefind.scene.pool import NX, NY, WEIGHT, X, Y

# The rows of a table of feet, the points of the outline that are nearest to those of a list. The first five
# hold how fast a DISTANCE falls with each parameter. SINE and OUTWARD compare a point's normal with the
# outline's. A foot is (a * COS, b * SIN) in the ellipse's axes. The caller writes SHARE, the fit's weight.
DISTANCE, CURVATURE, SINE, OUTWARD, COS, SIN, SHARE = range(5, 12)
_NEWTON_STEPS = 10
_SETTLED = 0.02  # pixels; the step that is taken from there leaves far less
_OFF_AXIS = 1e-3  # pixels: keeps a point on the major axis from dividing by zero
_DAMPING = 1e-5  # of the points' weight: keeps a short arc from flinging the ellipse away


@kernel
def write_feet(frame: Frame, points: np.ndarray, listed: int, feet: np.ndarray) -> None:
    """The list must end in weightless points."""
    a, b, cos, sin = frame.a, frame.b, frame.cos, frame.sin
    for i in range(0, listed, WIDTH):
        dx, dy = load(points, X, i) - frame.x, load(points, Y, i) - frame.y
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        across = where(abs(across) > _OFF_AXIS, across, _OFF_AXIS)
        multiplier = _multiplier(a, b, along, across, load(points, WEIGHT, i))
        u, v = along / (multiplier + (a * a - b * b)), across / multiplier
        length = sqrt(u * u + v * v)
        support = 1 / length
        out_x, out_y = (u * cos - v * sin) * support, (u * sin + v * cos) * support
        unit_x, unit_y = u * (a * cos) - v * (b * sin), u * (a * sin) + v * (b * cos)
        normal_x, normal_y = load(points, NX, i), load(points, NY, i)
        store(feet, 0, i, out_x)
        store(feet, 1, i, out_y)
        store(feet, 2, i, out_x * unit_x + out_y * unit_y)
        store(feet, 3, i, out_x * unit_x - out_y * unit_y)
        store(feet, 4, i, out_x * unit_y + out_y * unit_x)
        store(feet, DISTANCE, i, (multiplier - b * b) * length)
        store(feet, CURVATURE, i, support * support * (support * (1 / (a * a * b * b))))
        store(feet, SINE, i, abs(normal_x * out_y - normal_y * out_x))
        store(feet, OUTWARD, i, normal_x * out_x + normal_y * out_y)
        store(feet, COS, i, u * a)
        store(feet, SIN, i, v * b)


@inline
def _multiplier(a: float, b: float, along: Lanes, across: Lanes, weight: Lanes) -> Lanes:
    """As in `geometry.measure`, but from the distance to first order, so that one step is mostly enough."""
    gap, first, second = a * a - b * b, along * a, across * b
    least = maximum(abs(second), sqrt(first * first + second * second) - gap)
    u, v = along * (1 / (a * a)), across * (1 / (b * b))
    square = u * along + v * across
    norm = square * rough_inverse_root(square)
    multiplier = maximum((norm - 1) * square / (u * u + v * v) + b * b, least)
    for _ in range(_NEWTON_STEPS):
        both = 1 / ((multiplier + gap) * multiplier)
        over_first, over_second = both * multiplier, both * (multiplier + gap)
        u, v = first * over_first, second * over_second
        square = u * u + v * v
        miss = sqrt(square) - 1
        step = miss * square / (u * u * over_first + v * v * over_second)
        multiplier = maximum(multiplier + step, least)
        if count(minimum(abs(miss) * a - _SETTLED, weight) > 0) == 0:
            break
    return multiplier


@kernel
def step_towards(
    feet: np.ndarray, listed: int, support: float, model: np.ndarray, point: np.ndarray
) -> float:
    """Lower the sum of SHARE * DISTANCE ** 2, where `support` is that of SHARE. Returns about how far."""
    for row in range(5):
        x = y = mean = p = q = slope = spread(0)
        for i in range(0, listed, WIDTH):
            rate = load(feet, SHARE, i) * load(feet, row, i)
            x, y, mean = (
                x + rate * load(feet, 0, i),
                y + rate * load(feet, 1, i),
                mean + rate * load(feet, 2, i),
            )
            p, q = p + rate * load(feet, 3, i), q + rate * load(feet, 4, i)
            slope += rate * load(feet, DISTANCE, i)
        model[row, 0], model[row, 1], model[row, 2] = total(x), total(y), total(mean)
        model[row, 3], model[row, 4], model[GRADIENT, row] = total(p), total(q), -total(slope)
    return damped_step(model, 0.5 * support, point)


@kernel
def damped_step(model: np.ndarray, support: float, point: np.ndarray) -> float:
    """Move the point to the least of a quadratic model, and return about how far."""
    for axis in range(5):
        model[axis, axis] += _DAMPING * support
    if not newton_step(model):
        return 0.0
    length = 0.0
    for axis in range(5):
        point[axis] += model[STEP, axis]
        length += abs(model[STEP, axis])
    return length
