"""The three weighting functions of the fits: how much a point counts, from 1 on the outline to 0 far from it.

Each is a falling function of q, the squared distance in the weighting's own unit (see `unit_of`):
exp(-q); max(0, 1 - q); and 1 while q <= 1. The objective is a penalty minus the sum of the weights.
"""

import math

from shapefind.compiled.decorators import inline

GAUSSIAN, QUADRATIC, STEPPED = range(3)
WEIGHTINGS = {"gaussian": GAUSSIAN, "quadratic": QUADRATIC, "step": STEPPED}
STEP_TOLERANCE = 1e-9  # pixel centres often lie at exactly delta, where no search could hit them all at once
DISTANCE_ERROR = 2.0**-51  # as a share of the lengths that went into a distance
WEIGHT_ERROR = 3e-14  # `weight` is within this share of the exact value, or within 1e-15 of it


def unit_of(weighting: int, delta: float) -> float:
    """The length that counts as 1: the book writes exp(-t^2 / delta), but t^2 / delta^2 and t <= delta."""
    return math.sqrt(delta) if weighting == GAUSSIAN else delta


def horizon(weighting: int, negligible: float) -> float:
    """The distance beyond which a point weighs at most `negligible`."""
    return math.sqrt(-math.log(min(max(negligible, 1e-27), 0.1))) if weighting == GAUSSIAN else 1.0


@inline
def weight(weighting: int, q: float) -> float:
    """The weight of a point at the squared distance q."""
    if weighting == GAUSSIAN:
        return _decay(q)
    if weighting == QUADRATIC:
        return max(1.0 - q, 0.0)
    return 1.0 if q <= 1.0 else 0.0


@inline
def most_weight(weighting: int, low: float, high: float) -> float:
    """The interval bound: the greatest weight of a point whose signed distance lies in [low, high]."""
    nearest = max(max(low, -high), 0.0)
    return weight(weighting, nearest * nearest)


@inline
def chord(weighting: int, low: float, high: float) -> tuple[float, float]:
    """(top, slope) with weight(q) <= top - slope * (q - low) for q in [low, high], and slope in [0, 1].

    A convex weight lies below its chord. The step is not convex, and gets a level line.
    """
    top = weight(weighting, low)
    slope = (top - weight(weighting, high)) / max(high - low, 1e-100)
    return top, 0.0 if weighting == STEPPED else min(max(slope, 0.0), 1.0)


@inline
def pull(weighting: int, q: float) -> float:
    """Minus the weight's derivative: the point's share in a step of reweighted least squares."""
    if weighting == GAUSSIAN:
        return _decay(q)
    return 1.0 if q <= 1.0 else 0.0


@inline
def _decay(q: float) -> float:
    """exp(-q) for q >= -1, as the 64th power of a Taylor polynomial, which unlike exp is vectorised."""
    x = min(q, 64.0) * (-1 / 64)
    tail = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * tail)))
    value *= value
    value *= value
    value *= value
    value *= value
    value *= value
    return value * value
