"""How far a point's distance and the outline's normal can change within a box of (x, y, r, p, q).

docs/ellipses.md derives each inequality.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, kernel, vector_kernel
from shapefind.ellipses.geometry import (
    DISTANCE,
    FAR,
    MEAN,
    NEAR,
    RATES,
    RESIDUAL,
    SUPPORT,
    WEIGHT,
    Frame,
    P,
    Q,
    measure,
    new_frame,
    perimeter,
    write_model,
)
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.quadratic import GRADIENT, least_on_box

LIMITS = 3  # on b, on a and on their ratio
_MULTIPLE_ROUNDS = 8
_ROUNDING = 1e-14
_SLOPPINESS = 0.03  # the error allowed in a distance, as a share of what the bound loses anyway


class AxisRange(NamedTuple):
    """The ellipses that count: b >= min_axis, a <= max_axis and b / a >= min_ratio."""

    min_axis: float
    max_axis: float
    min_ratio: float


class Motion(NamedTuple):
    """The ellipse in the middle of a box, and how far the box's other ellipses are from it."""

    frame: Frame
    stretch: float  # the most that S u changes for a unit vector u
    travel: float  # the most that a point of the outline moves
    error: float  # of the distances measured; the two above include it


@kernel
def most_oval(axes: AxisRange, mean: float) -> float:
    """The largest |(p, q)| that is in range with this mean semi-axis."""
    by_ratio = mean * (1 - axes.min_ratio) / (1 + axes.min_ratio)
    return min(mean - axes.min_axis, axes.max_axis - mean, by_ratio)


@kernel
def move_into_range(axes: AxisRange, parameters: np.ndarray) -> None:
    oval = math.sqrt(parameters[3] ** 2 + parameters[4] ** 2)
    mean = parameters[2]
    if oval <= most_oval(axes, mean):
        return
    major = min(max(mean + oval, axes.min_axis), axes.max_axis)
    minor = min(max(mean - oval, axes.min_axis, axes.min_ratio * major), major)
    parameters[2] = (major + minor) / 2
    for axis in range(3, 5):
        parameters[axis] *= (major - minor) / max(2 * oval, 1e-300)


@kernel
def trim_to_range(axes: AxisRange, node: np.ndarray) -> bool:
    """Cut from the box's r what is out of range. False if nothing is left."""
    oval = _least_oval(node) * (1 - _ROUNDING)
    by_ratio = oval * (1 + axes.min_ratio) / max(1 - axes.min_ratio, 1e-300)
    start = max(low(node, 2), axes.min_axis + oval, by_ratio)
    stop = min(high(node, 2), axes.max_axis - oval)
    set_range(node, 2, start, stop)
    return start <= stop


@kernel
def _least_oval(node: np.ndarray) -> float:
    p, q = max(low(node, 3), -high(node, 3), 0.0), max(low(node, 4), -high(node, 4), 0.0)
    return math.sqrt(p * p + q * q)


@kernel
def least_perimeter(node: np.ndarray) -> float:
    """In range the perimeter rises with r and with |(p, q)|."""
    return perimeter(low(node, 2), min(_least_oval(node), low(node, 2)), 0.0)


@kernel
def travel_in(node: np.ndarray) -> float:
    """The most that a point of the outline moves between the middle of the box and anywhere in it."""
    return _stretch_in(node) + math.sqrt(half_width(node, 0) ** 2 + half_width(node, 1) ** 2)


@kernel
def _stretch_in(node: np.ndarray) -> float:
    return half_width(node, 2) + math.sqrt(half_width(node, 3) ** 2 + half_width(node, 4) ** 2)


@kernel
def split_widest(parent: np.ndarray, children: np.ndarray) -> int:
    """Halve the side that adds most to the outline's travel. The other sides count in pairs, r alone."""
    widest, width = 2, 1.3 * half_width(parent, 2)
    for axis in (0, 1, 3, 4):
        if half_width(parent, axis) > width:
            widest, width = axis, half_width(parent, axis)
    return halve(parent, children, 1 << widest)


@kernel
def middle_frame(node: np.ndarray) -> Frame:
    return new_frame(middle(node, 0), middle(node, 1), middle(node, 2), middle(node, 3), middle(node, 4))


@kernel
def measure_motion(node: np.ndarray, frame: Frame, table: np.ndarray, count: int) -> Motion:
    """Measure the points entered in the box's middle frame, and fill in their NEAR and FAR distances."""
    stretch, travel = _stretch_in(node), travel_in(node)
    error = measure(frame, table, count, _SLOPPINESS * travel * min(1.0, travel / frame.a))
    error += _ROUNDING * (abs(frame.x) + abs(frame.y) + travel)
    travel += error
    distance, near, far = table[DISTANCE], table[NEAR], table[FAR]
    for i in range(count):
        near[i], far[i] = max(abs(distance[i]) - travel, 0.0), abs(distance[i]) + travel
    return Motion(frame, stretch + error, travel, error)


@vector_kernel
def linearise(node: np.ndarray, motion: Motion, table: np.ndarray, count: int) -> None:
    """Make each distance linear over the box, given its RATES, and tighten NEAR and FAR by that.

    Afterwards a distance is within SUPPORT, which now holds the remainder, of RESIDUAL - RATES . step.
    """
    distance, support, residual = table[DISTANCE], table[SUPPORT], table[RESIDUAL]
    for i in range(count):
        below, above = _remainders(motion, distance[i], support[i])
        residual[i], support[i] = distance[i] + (above - below) / 2, (above + below) / 2 + motion.error
    spread = table[WEIGHT]
    for i in range(count):
        spread[i] = support[i]
    for axis in range(5):
        reach, rate = half_width(node, axis), table[RATES + axis]
        for i in range(count):
            spread[i] += reach * abs(rate[i])
    near, far = table[NEAR], table[FAR]
    for i in range(count):
        near[i] = max(near[i], abs(residual[i]) - spread[i])
        far[i] = max(min(far[i], abs(residual[i]) + spread[i]), near[i])


@inline
def most_turn(motion: Motion, distance: float, support: float) -> float:
    """The most that the outline's normal nearest to a point changes, as a chord of the unit circle."""
    gain, stiffness = _gain_and_stiffness(motion, distance, support)
    by_slope = (gain + math.sqrt(gain * gain + stiffness * motion.stretch**2 / support)) / stiffness
    return min(by_slope, 2 * math.sqrt(motion.travel / stiffness))


@inline
def _remainders(motion: Motion, distance: float, support: float) -> tuple[float, float]:
    """The most that a signed distance can be below, and above, its tangent plane."""
    gain, stiffness = _gain_and_stiffness(motion, distance, support)
    below, above = motion.stretch**2 / (2 * support), gain * gain / (2 * stiffness)
    return min(below, 2 * motion.travel), min(above, 2 * motion.travel)


@inline
def _gain_and_stiffness(motion: Motion, distance: float, support: float) -> tuple[float, float]:
    """Turning the normal by s gains at most gain * s in distance, and loses stiffness * s^2 / 2 or more."""
    minor = motion.frame.b
    ball = minor * minor / support  # the radius of the largest disc inside that touches the nearest point
    gain = motion.travel + motion.stretch * math.sqrt(minor / support)
    return gain, max(ball + min(distance, 0.0), 1e-100)


@vector_kernel
def write_secant_model(table: np.ndarray, count: int, model: np.ndarray) -> float:
    """Write a convex model that with the constant returned is below the sum of WEIGHT (distance^2 - NEAR^2).

    For a line l with remainder R, distance^2 >= k l^2 - R^2 k / (1 - k) whatever k in [0, 1) is.
    """
    near, far, weight = table[NEAR], table[FAR], table[WEIGHT]
    residual, remainder = table[RESIDUAL], table[SUPPORT]
    constant = 0.0
    for i in range(count):
        typical = max(abs(residual[i]) - remainder[i], 0.0) + 0.1 * (far[i] - near[i])
        share = typical / (typical + remainder[i])
        slope = weight[i] if abs(residual[i]) - remainder[i] >= near[i] or near[i] == 0 else 0.0
        constant -= slope * (remainder[i] * typical + near[i] * near[i])
        weight[i] = slope * share
    return constant + write_model(table, count, model)


@inline
def limit(axes: AxisRange, which: int, mean: float, oval: float) -> tuple[float, float, float]:
    """One of the range's LIMITS: its slack, and the slack's slopes in r and in |(p, q)|."""
    if which == 0:
        return mean - oval - axes.min_axis, 1.0, -1.0
    if which == 1:
        return axes.max_axis - mean - oval, -1.0, -1.0
    share = (1 - axes.min_ratio) / (1 + axes.min_ratio)
    return share * mean - oval, share, -1.0


@kernel
def least_of_model(axes: AxisRange, node: np.ndarray, model: np.ndarray, scratch: np.ndarray) -> float:
    """A lower bound on the model over the part of the box that is in range.

    There each slack is concave and not negative, so any multiple of its tangent may be subtracted. Multiples
    that cancel the model's slope keep the second order where the best ellipse is at the end of the range.
    """
    mean, p, q = middle(node, 2), middle(node, 3), middle(node, 4)
    oval = math.sqrt(p * p + q * q)
    p, q = p / max(oval, 1e-300), q / max(oval, 1e-300)
    reach = half_width(node, 2) + half_width(node, 3) * abs(p) + half_width(node, 4) * abs(q)
    constant, multiples = 0.0, scratch
    for turn in range(_MULTIPLE_ROUNDS * LIMITS):
        which = turn % LIMITS
        if turn < LIMITS:
            multiples[which] = 0.0
        slack, by_mean, by_oval = limit(axes, which, mean, oval)
        if slack < reach:
            slope = by_mean * model[GRADIENT, MEAN] + by_oval * (
                p * model[GRADIENT, P] + q * model[GRADIENT, Q]
            )
            push = max(slope / (by_mean * by_mean + by_oval * by_oval), -multiples[which])
            multiples[which] += push
            constant -= push * slack
            model[GRADIENT, MEAN] -= push * by_mean
            model[GRADIENT, P] -= push * by_oval * p
            model[GRADIENT, Q] -= push * by_oval * q
    for axis in range(5):
        scratch[axis] = half_width(node, axis)
    return constant + least_on_box(model, scratch)
