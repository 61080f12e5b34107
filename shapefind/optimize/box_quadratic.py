"""Quadratics of any curvature on a box within [-1, 1]^n, for Taylor's bound and for Newton's steps.

Models are laid out as in `quadratic`: the Hessian's rows, the gradient, the step.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel
from shapefind.engine.quadratic import GRADIENT, STEP, newton_step, slope_at_step
from shapefind.optimize.trace.intervals import ULP

_LEAST_SHIFT = 1e-12  # of the model's size: far more than rounding can hide from a test of convexity
_SHIFT_DOUBLINGS = 7


class BoxQuadratic(NamedTuple):
    """q(u) = gradient . u + u . hessian . u / 2, where limits[i, 0] <= u[i] <= limits[i, 1]."""

    model: np.ndarray
    system: np.ndarray  # a copy for `newton_step` to overwrite
    limits: np.ndarray


def new_quadratic(size: int) -> BoxQuadratic:
    return BoxQuadratic(np.zeros((size + 2, size)), np.zeros((size + 2, size)), np.zeros((size, 2)))


@kernel
def solve(quadratic: BoxQuadratic) -> float:
    """A lower bound on q within limits that hold 0, rounding allowed for. The step is left near a minimiser.

    It is exact if q is convex, and also if q is steep enough to be least at a vertex of [-1, 1]^n.
    """
    model, system, limits = quadratic
    size, magnitude = model.shape[1], 1e-280
    for i in range(size):
        model[STEP, i] = 0.0
        for j in range(size + 1):
            magnitude += abs(model[j, i])
    if not magnitude < 1e300:
        return -np.inf
    shift = _convexify(model, system, magnitude)
    _walk_faces(model, system, limits)
    least = -0.5 * shift - 8 * (size + 4) * ULP * (magnitude + shift)  # as u * u <= 1; then the rounding
    for i in range(size):  # a convex function lies above its tangent plane, wherever the walk ended
        slope, step = slope_at_step(model, i), model[STEP, i]
        least += 0.5 * step * (model[GRADIENT, i] - slope) + min(slope * limits[i, 0], slope * limits[i, 1])
    return least


@kernel
def _convexify(model: np.ndarray, system: np.ndarray, magnitude: float) -> float:
    """Raise the diagonal until q is convex, and return the sum added: q rises by at most half of that."""
    size, total, dominant = model.shape[1], 0.0, 0.0
    for i in range(size):
        raised = max(-model[i, i], 0.0) + _LEAST_SHIFT * magnitude
        model[i, i] += raised
        total += raised
        excess = -2 * model[i, i]
        for j in range(size):
            excess += abs(model[i, j])
        dominant = max(dominant, excess)  # this much more makes the matrix diagonally dominant
    added = 0.0
    for doubling in range(_SHIFT_DOUBLINGS + 1):
        if _face_step(model, system, 0):
            break
        more = dominant * 0.5 ** (_SHIFT_DOUBLINGS - doubling) - added
        added += more
        for i in range(size):
            model[i, i] += more
    for i in range(size):
        model[i, i] += _LEAST_SHIFT * magnitude
    return total + size * (added + _LEAST_SHIFT * magnitude)


@kernel
def _walk_faces(model: np.ndarray, system: np.ndarray, limits: np.ndarray) -> None:
    """The active-set method: hold each axis that meets a limit, and free one that pulls inward."""
    size, held = model.shape[1], 0
    for _ in range(3 * size + 1):
        if not _face_step(model, system, held):
            return
        share, blocked = 1.0, -1
        for i in range(size):
            move = system[STEP, i]
            room = limits[i, 1 if move > 0 else 0] - model[STEP, i]
            if abs(move) * share > abs(room):
                share, blocked = abs(room / move), i
        for i in range(size):
            step = model[STEP, i] + share * system[STEP, i]
            model[STEP, i] = min(max(step, limits[i, 0]), limits[i, 1])
        if blocked >= 0:
            model[STEP, blocked] = limits[blocked, 1 if system[STEP, blocked] > 0 else 0]
            held |= 1 << blocked
            continue
        freed, gain = -1, 0.0
        for i in range(size):
            slope = slope_at_step(model, i)
            pull = slope * (model[STEP, i] - limits[i, 0 if slope > 0 else 1])
            if (held >> i) & 1 and pull > gain:
                freed, gain = i, pull
        if freed < 0:
            return
        held ^= 1 << freed


@kernel
def _face_step(model: np.ndarray, system: np.ndarray, held: int) -> bool:
    """Newton's step from the model's own, along the axes not held. False unless q is convex there."""
    size = model.shape[1]
    for i in range(size):
        system[GRADIENT, i] = 0.0 if (held >> i) & 1 else slope_at_step(model, i)
        for j in range(size):
            is_free = not ((held >> i) | (held >> j)) & 1
            system[i, j] = model[i, j] if is_free else 1.0 if i == j else 0.0
    return newton_step(system)
