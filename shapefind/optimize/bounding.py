"""The bounding operations of chapter 3 and the monotonicity test, on a traced objective.

Each operation returns a lower bound on the box and writes the point at which it expects the minimum.
Arithmetic rounds outward throughout.
"""

import math

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import high, low, middle, set_range
from shapefind.engine.frontier import BOX, copy_row
from shapefind.engine.quadratic import GRADIENT, STEP
from shapefind.optimize.box_quadratic import BoxQuadratic, solve
from shapefind.optimize.splitting import SPENT
from shapefind.optimize.trace import intervals
from shapefind.optimize.trace.intervals import Interval, down, up
from shapefind.optimize.trace.tape import (
    CONTINUOUS,
    GRADIENTS,
    HESSIANS,
    LIPSCHITZ,
    SMOOTH,
    UNDEFINED,
    VALUES,
    Tape,
    curvature,
    load_box,
    load_point,
    run,
    slope,
    value,
)
from shapefind.optimize.workspace import (
    AT_CENTRE,
    AT_VERTEX,
    BAUMANN,
    CENTERED,
    KEEP_TIES,
    LIPSCHITZIAN,
    MONOTONICITY,
    NATURAL,
    NEED_SLOPES,
    RECENTRED,
    TAYLOR,
    Workspace,
)

_KEPT, _SHRUNK, _DISCARDED = range(3)
_MOST_EXPANSIONS = 12


@entry
def bound_box(work: Workspace, node: np.ndarray, cutoff: float) -> float:
    """The best of the chosen bounds, cheapest first, until one reaches `cutoff`. The box may shrink.

    Where the objective is too rough for an operation, the next simpler one stands in.
    """
    tape, probe, chosen, candidate = work.over_box, work.at_point, work.operations, work.candidate
    while True:
        load_box(tape, node)
        regularity = run(tape, VALUES)
        if regularity == UNDEFINED:
            return np.inf
        least = _natural(tape, chosen & NATURAL != 0 or regularity < CONTINUOUS)
        _load_centre(probe, node, work.spot)
        if least >= cutoff or regularity < CONTINUOUS:
            return least
        if not chosen & NEED_SLOPES:
            break
        run(tape, GRADIENTS)
        verdict = _test_monotonicity(work, node, regularity) if chosen & MONOTONICITY else _KEPT
        if verdict == _DISCARDED:
            return np.inf
        if verdict == _KEPT:
            _weigh_axes(tape, node)
            break
    if chosen & BAUMANN or (chosen & TAYLOR and regularity < SMOOTH):
        _load_baumann_point(probe, tape, node)
        run(probe, VALUES)
        least = _keep(least, _mean_value(probe, tape, node, candidate), candidate, work.spot)
    if least < cutoff and chosen & (LIPSCHITZIAN | CENTERED | TAYLOR):
        _load_centre(probe, node, candidate)
        run(probe, VALUES)
        if chosen & LIPSCHITZIAN:
            least = _keep(least, _lipschitz(probe, tape, node), candidate, work.spot)
        if chosen & CENTERED:
            least = _keep(least, _mean_value(probe, tape, node, candidate), candidate, work.spot)
        if chosen & TAYLOR and regularity == SMOOTH:
            run(tape, HESSIANS)
            least = _expand(work, node, least, cutoff)
    if least < cutoff and len(work.minorants.outputs):
        least = _minorise(work, node, least)
    return least if least > -np.inf or chosen & NATURAL else value(tape, 0)[0]


@kernel
def _expand(work: Workspace, node: np.ndarray, least: float, cutoff: float) -> float:
    """Taylor's bound about the probe's point. It is exact about a convex box's minimiser, so go there."""
    probe, gap = work.at_point, np.inf
    for _ in range(_MOST_EXPANSIONS):
        run(probe, GRADIENTS)
        bound = _taylor(probe, work.over_box, node, work.quadratic, work.candidate)
        is_closing = bound > least and value(probe, 0)[0] - bound < 0.5 * gap
        least, gap = _keep(least, bound, work.candidate, work.spot), value(probe, 0)[0] - bound
        if least >= cutoff or not (is_closing and work.operations & RECENTRED):
            break
        load_point(probe, work.candidate)
        run(probe, VALUES)
    return least


@kernel
def _minorise(work: Workspace, node: np.ndarray, least: float) -> float:
    """The concave, d.c. and d.c.m. bounds. Their parts may be large, and round more than the objective."""
    minorants, size = work.minorants, len(work.root)
    for axis in range(2 * size):
        minorants.low[axis] = minorants.high[axis] = _clip(middle(node, axis % size), node, axis % size)
    if run(minorants, AT_CENTRE) < LIPSCHITZ:
        return least
    if not work.operations & (CENTERED | BAUMANN | TAYLOR) and run(minorants, AT_VERTEX) >= CONTINUOUS:
        rounding = np.inf
        for function in range(len(minorants.outputs)):
            rounding = min(rounding, value(minorants, function)[1] - value(minorants, function)[0])
        node[SPENT] = rounding
    for function in range(len(minorants.outputs)):
        least = _keep(
            least, _at_vertices(minorants, function, node, work.candidate), work.candidate, work.spot
        )
    return least


@kernel
def _keep(least: float, bound: float, candidate: np.ndarray, spot: np.ndarray) -> float:
    if not bound > least:
        return least
    copy_row(candidate, spot)
    return bound


@kernel
def _natural(tape: Tape, of_objective: bool) -> float:
    """The low end of the objective's interval, and of each location form's, whose distances are exact."""
    least = -np.inf
    for function in range(0 if of_objective else 1, len(tape.outputs)):
        least = max(least, value(tape, function)[0])
    return least


@kernel
def _test_monotonicity(work: Workspace, node: np.ndarray, regularity: int) -> int:
    """Shrink the box to the face that the objective falls towards; discard it if the fall goes on beyond."""
    tape, root, verdict = work.over_box, work.root, _KEPT
    for axis in range(tape.dimensions):
        least, most = slope(tape, 0, axis)
        start, stop = low(node, axis), high(node, axis)
        falls_beyond = (least > 0 and start > root[axis, 0]) or (most < 0 and stop < root[axis, 1])
        if falls_beyond and regularity >= LIPSCHITZ:
            return _DISCARDED
        is_monotone = (least > 0 or most < 0) if work.operations & KEEP_TIES else (least >= 0 or most <= 0)
        if start < stop and is_monotone:
            face = start if least >= 0 else stop
            set_range(node, axis, face, face)
            verdict = _SHRUNK
    return verdict


@kernel
def _weigh_axes(tape: Tape, node: np.ndarray) -> None:
    """Record how fast the objective can change along each axis, if that is finite."""
    for axis in range(tape.dimensions):
        if intervals.absolute(slope(tape, 0, axis))[1] == np.inf:
            return
    for axis in range(tape.dimensions):
        node[BOX + 2 * tape.dimensions + axis] = intervals.absolute(slope(tape, 0, axis))[1]


@kernel
def _load_centre(probe: Tape, node: np.ndarray, point: np.ndarray) -> None:
    for axis in range(probe.dimensions):
        probe.low[axis] = probe.high[axis] = point[axis] = _clip(middle(node, axis), node, axis)


@kernel
def _load_baumann_point(probe: Tape, tape: Tape, node: np.ndarray) -> None:
    """The point about which the mean value form loses least."""
    for axis in range(tape.dimensions):
        least, most = slope(tape, 0, axis)
        share = 0.0 if least >= 0 else 1.0 if most <= 0 else least / (least - most)
        share = share if share == share else 0.5
        point = (1 - share) * low(node, axis) + share * high(node, axis)
        probe.low[axis] = probe.high[axis] = _clip(point, node, axis)


@kernel
def _mean_value(probe: Tape, tape: Tape, node: np.ndarray, vertex: np.ndarray) -> float:
    """f(x) >= f(b) + slopes . (x - b), for the point b in `probe`."""
    change = 0.0
    for axis in range(tape.dimensions):
        start, stop = _offsets(probe, node, axis)
        before = intervals.multiply(slope(tape, 0, axis), (start, 0.0))[0]
        after = intervals.multiply(slope(tape, 0, axis), (0.0, stop))[0]
        vertex[axis] = low(node, axis) if before < after else high(node, axis)
        if before == after == 0:
            vertex[axis] = probe.low[axis]
        change = down(change + min(before, after), 1.0)
    return down(value(probe, 0)[0] + change, 1.0)


@kernel
def _lipschitz(probe: Tape, tape: Tape, node: np.ndarray) -> float:
    """f(x) >= f(centre) - L * radius, where L bounds the gradient's length in the box."""
    steepness, radius = (0.0, 0.0), (0.0, 0.0)
    for axis in range(tape.dimensions):
        steepness = intervals.add(steepness, intervals.square(slope(tape, 0, axis)))
        radius = intervals.add(radius, intervals.square(_offsets(probe, node, axis)))
    return down(value(probe, 0)[0] - up(math.sqrt(intervals.multiply(steepness, radius)[1]), 1.0), 1.0)


@kernel
def _taylor(probe: Tape, tape: Tape, node: np.ndarray, quadratic: BoxQuadratic, point: np.ndarray) -> float:
    """Taylor's theorem: f(p + u) >= f(p) + gradient . u + least u . Hessian . u / 2, for u in [-1, 1]."""
    model, size, doubt = quadratic.model, tape.dimensions, 0.0
    for i in range(size):
        start, stop = _offsets(probe, node, i)
        point[i] = max(-start, stop)
        quadratic.limits[i, 0] = -1.0 if -start == point[i] else max(down(start / point[i], 1.0), -1.0)
        quadratic.limits[i, 1] = 1.0 if stop == point[i] else min(up(stop / point[i], 1.0), 1.0)
    for i in range(size):
        reach = point[i], point[i]
        model[GRADIENT, i], spread = _split(intervals.multiply(slope(probe, 0, i), reach))
        doubt, slack = up(doubt + spread, 1.0), 0.0  # the gradient's error costs at most this, as |u| <= 1
        for j in range(size):
            area = intervals.multiply(reach, (point[j], point[j]))
            model[i, j], spread = _split(intervals.multiply(curvature(tape, 0, i, j), area))
            slack = up(slack + spread, 1.0)
        model[i, i] = down(model[i, i] - slack, 1.0)  # as |u v| <= (u^2 + v^2) / 2
    change = down(solve(quadratic) - doubt, 1.0)
    for i in range(size):
        point[i] = _clip(probe.low[i] + model[STEP, i] * point[i], node, i)
    return down(value(probe, 0)[0] + change, 1.0) if doubt < np.inf else -np.inf


@kernel
def _at_vertices(minorants: Tape, function: int, node: np.ndarray, vertex: np.ndarray) -> float:
    """A concave function is least at a vertex."""
    size, least = len(vertex), np.inf
    for corner in range(1 << size):
        for axis in range(size):
            minorants.low[axis] = minorants.high[axis] = node[BOX + 2 * axis + ((corner >> axis) & 1)]
        if run(minorants, AT_VERTEX) < CONTINUOUS:
            return -np.inf
        if value(minorants, function)[0] < least:
            least = value(minorants, function)[0]
            for axis in range(size):
                vertex[axis] = minorants.low[axis]
    return least


@kernel
def _offsets(probe: Tape, node: np.ndarray, axis: int) -> Interval:
    return intervals.subtract((low(node, axis), high(node, axis)), (probe.low[axis], probe.low[axis]))


@kernel
def _split(interval: Interval) -> tuple[float, float]:
    """The middle of an interval, and the most that it is from either end; NaN counts as infinitely far."""
    centre = 0.5 * interval[0] + 0.5 * interval[1]
    spread = max(interval[1] - centre, centre - interval[0])
    return centre, up(spread, 1.0) if abs(centre) < np.inf else np.inf


@kernel
def _clip(coordinate: float, node: np.ndarray, axis: int) -> float:
    return min(max(coordinate, low(node, axis)), high(node, axis))
