"""The incumbent of a traced objective: each box's own point, and Newton's method from any that wins."""

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import half_width
from shapefind.engine.frontier import LOWER, copy_row
from shapefind.engine.quadratic import GRADIENT, STEP
from shapefind.optimize.box_quadratic import BoxQuadratic, solve
from shapefind.optimize.splitting import SPENT
from shapefind.optimize.trace.intervals import ULP
from shapefind.optimize.trace.tape import (
    CONTINUOUS,
    GRADIENTS,
    HESSIANS,
    VALUES,
    Tape,
    curvature,
    load_point,
    run,
    slope,
    value,
)
from shapefind.optimize.workspace import Workspace

_MOST_STEPS = 40


@entry
def polish_box(work: Workspace, node: np.ndarray, point: np.ndarray, to_beat: float) -> float:
    """Write the box's point, moved downhill if it is below `to_beat`; return a proven upper bound on it.

    The box is marked as spent if only rounding parts its bound from that point, so that splitting is futile.
    """
    probe, trial = work.at_point, work.candidate
    rounding, node[SPENT] = node[SPENT], 0.0
    copy_row(work.spot, point)
    load_point(probe, point)
    if run(probe, VALUES) < CONTINUOUS:
        return np.inf
    floor, height = value(probe, 0)
    rounding += 0.25 * (height - floor) + 4 * ULP * abs(floor)
    node[SPENT] = floor - node[LOWER] <= rounding < np.inf
    if not height < to_beat:
        return height
    trust = 1.0  # in half widths of the box
    for _ in range(_MOST_STEPS):
        run(probe, GRADIENTS)
        run(probe, HESSIANS)
        gain = _newton_step(probe, work.quadratic, work.root, node, trust, trial)
        if not gain > ULP * abs(height):
            break
        load_point(probe, trial)
        if run(probe, VALUES) >= CONTINUOUS and value(probe, 0)[1] < height:
            height, trust = value(probe, 0)[1], 2 * trust * _longest_step(work.quadratic)
            copy_row(trial, point)
        elif gain < rounding:
            break
        else:
            trust *= 0.25 * _longest_step(work.quadratic)
            load_point(probe, point)
            run(probe, VALUES)
    return height


@kernel
def _newton_step(
    probe: Tape, quadratic: BoxQuadratic, root: np.ndarray, node: np.ndarray, trust: float, trial: np.ndarray
) -> float:
    """Write the best point of the local quadratic in the trusted region; return the fall that it promises."""
    model, size = quadratic.model, probe.dimensions
    for i in range(size):
        reach = trust * half_width(node, i)
        model[GRADIENT, i] = reach * _finite_middle(slope(probe, 0, i))
        for j in range(size):
            model[i, j] = reach * trust * half_width(node, j) * _finite_middle(curvature(probe, 0, i, j))
        for side in range(2):
            room = (root[i, side] - probe.low[i]) / reach if reach > 0 else 0.0
            quadratic.limits[i, side] = min(max(room, -1.0), 1.0)
    solve(quadratic)
    gain = 0.0
    for i in range(size):
        step = model[STEP, i]
        trial[i] = min(max(probe.low[i] + step * trust * half_width(node, i), root[i, 0]), root[i, 1])
        gain -= step * model[GRADIENT, i]
    return gain


@kernel
def _longest_step(quadratic: BoxQuadratic) -> float:
    longest = 0.0
    for step in quadratic.model[STEP]:
        longest = max(longest, abs(step))
    return longest


@kernel
def _finite_middle(interval: tuple[float, float]) -> float:
    middle = 0.5 * interval[0] + 0.5 * interval[1]
    return middle if abs(middle) < np.inf else 0.0
