"""Small convex quadratics, q(d) = gradient . d + d . hessian . d / 2, as second-order bounds produce them.

A model is an (n + 2, n) array: the Hessian's rows, then the gradient, then the step d.
"""

import numpy as np

from shapefind.compiled.decorators import kernel

GRADIENT, STEP = -2, -1  # the last two rows of a model

_SWEEPS = 4


@kernel
def least_on_box(model: np.ndarray, reach: np.ndarray | tuple[float, ...]) -> float:
    """A lower bound on q where |d[i]| <= reach[i]. The model's step is left near the minimiser.

    Coordinate descent need not converge: q is convex, so it lies above its tangent plane at any step.
    """
    size = model.shape[1]
    step = model[size + 1]
    for i in range(size):
        step[i] = 0.0
    for _ in range(_SWEEPS):
        for i in range(size):
            move = -slope_at_step(model, i) / max(model[i, i], 1e-300)
            step[i] = min(max(step[i] + move, -reach[i]), reach[i])
    least = 0.0
    for i in range(size):
        slope = slope_at_step(model, i)
        least += 0.5 * step[i] * (model[size, i] - slope) - abs(slope) * reach[i]
    return least


@kernel
def newton_step(model: np.ndarray) -> bool:
    """Set the model's step to the minimiser of q, overwriting the rest. False if there is no single one."""
    size = model.shape[1]
    gradient, step = model[size], model[size + 1]
    for i in range(size):
        step[i] = 1e-10 * model[i, i]  # a pivot this far below its diagonal is rounding error
    for i in range(size):
        if not model[i, i] > step[i]:
            return False
        for j in range(i + 1, size):
            factor = model[j, i] / model[i, i]
            for k in range(i, size):
                model[j, k] -= factor * model[i, k]
            gradient[j] -= factor * gradient[i]
    for i in range(size - 1, -1, -1):
        total = gradient[i]
        for k in range(i + 1, size):
            total += model[i, k] * step[k]
        step[i] = -total / model[i, i]
    return True


@kernel
def slope_at_step(model: np.ndarray, axis: int) -> float:
    """The derivative of q along one axis, at the model's step."""
    size = model.shape[1]
    slope = model[size, axis]
    for j in range(size):
        slope += model[axis, j] * model[size + 1, j]
    return slope
