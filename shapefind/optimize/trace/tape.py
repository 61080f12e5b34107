"""The compiled evaluator of traced functions. It is compiled once, and a function is only data to it.

`assembly.build_tape` makes a `Tape`. All of this module can be called from kernels::

    load_box(tape, node)                      # or load_point(tape, point)
    regularity = run(tape, VALUES)
    low, high = value(tape, function)         # at a point, high is a proven upper bound
    if regularity >= LIPSCHITZ:
        run(tape, GRADIENTS)                  # the stages go in order, and each needs those before it
        low, high = slope(tape, function, axis)

A tape holds its own working memory, so each thread needs its own.
"""

from typing import Any, NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.compiled.linking import call
from shapefind.engine.frontier import BOX
from shapefind.optimize.trace import intervals
from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.intervals import ULP, Interval, down, greater, lesser, up
from shapefind.optimize.trace.opcodes import SUM  # by name, so that the cache follows that module

SETUP, VALUES, GRADIENTS, HESSIANS = range(4)

# What is known of the functions on a box. The enclosure of a value holds wherever that value is defined.
UNDEFINED = 0  # at no point of the box are they all defined
DOUBTFUL = 1  # there may be a pole or an undefined part
CONTINUOUS = 2  # defined on the whole box
LIPSCHITZ = 3  # also around it, and the gradient's enclosure holds every slope, on both sides of a kink
SMOOTH = 4  # the Hessian's enclosure holds too


class Tape(NamedTuple):
    """Instructions, and the memory that they work on. The variables are its first cells."""

    code: np.ndarray  # unsigned rows: opcode, length, and the first cell of the result and of three operands
    stages: np.ndarray  # stage k is code[stages[k] : stages[k + 1]]
    outputs: np.ndarray  # for each function, the cells of its value, gradient and Hessian (by rows)
    low: np.ndarray
    high: np.ndarray
    dimensions: int
    evaluator: int  # the address of `execute`


@kernel
def load_box(tape: Tape, node: np.ndarray) -> None:
    """Let the variables range over the box of a search's node."""
    for axis in range(tape.dimensions):
        tape.low[axis], tape.high[axis] = node[BOX + 2 * axis], node[BOX + 2 * axis + 1]


@kernel
def load_point(tape: Tape, point: np.ndarray) -> None:
    for axis in range(tape.dimensions):
        tape.low[axis] = tape.high[axis] = point[axis]


@kernel
def run(tape: Tape, stage: int) -> int:
    """Evaluate one stage. VALUES returns the regularity, from UNDEFINED to SMOOTH."""
    start, stop = tape.stages[stage], tape.stages[stage + 1]
    return call(tape.evaluator, np.int64, (tape.code, start, stop, tape.low, tape.high))


@kernel
def value(tape: Tape, function: int) -> Interval:
    cell = tape.outputs[function, 0]
    return tape.low[cell], tape.high[cell]


@kernel
def slope(tape: Tape, function: int, axis: int) -> Interval:
    cell = tape.outputs[function, 1 + axis]
    return tape.low[cell], tape.high[cell]


@kernel
def curvature(tape: Tape, function: int, row: int, column: int) -> Interval:
    cell = tape.outputs[function, 1 + (1 + row) * tape.dimensions + column]
    return tape.low[cell], tape.high[cell]


@entry
def execute(code: np.ndarray, start: int, stop: int, low: np.ndarray, high: np.ndarray) -> int:
    """Carry out some instructions, and return the least regularity that their guards saw."""
    regularity = SMOOTH
    for line in range(start, stop):
        opcode: Any = np.int64(code[line, 0])
        cells = code[line, 1], code[line, 2], code[line, 3], code[line, 4], code[line, 5]
        if opcode < op.SQRT:
            _arithmetic(opcode, cells, low, high)
        elif opcode < op.EXP:
            _piecewise(opcode, cells, low, high)
        elif opcode < SUM:
            _transcendental(opcode, cells, low, high)
        elif opcode < op.KINK_AT_ZERO:
            low[cells[1]], high[cells[1]] = _reduction(opcode, cells, low, high)
        elif opcode == op.POWER_DOMAIN:
            regularity = min(regularity, _power_guard(cells, low, high))
        else:
            regularity = min(regularity, _guard(opcode, cells, low, high))
    return regularity


# Each operation has a loop of its own, on unsigned indices, so that it becomes vector instructions.


@kernel
def _arithmetic(opcode: int, cells: tuple, low: np.ndarray, high: np.ndarray) -> None:
    length, out, a, b, _ = cells
    if opcode == op.MULTIPLY:
        for i in range(length):
            result = intervals.multiply((low[a + i], high[a + i]), (low[b + i], high[b + i]))
            low[out + i], high[out + i] = result
    elif opcode == op.ADD:
        for i in range(length):
            low[out + i], high[out + i] = intervals.add((low[a + i], high[a + i]), (low[b + i], high[b + i]))
    elif opcode == op.SUBTRACT:
        for i in range(length):
            result = intervals.subtract((low[a + i], high[a + i]), (low[b + i], high[b + i]))
            low[out + i], high[out + i] = result
    elif opcode == op.SQUARE:
        for i in range(length):
            low[out + i], high[out + i] = intervals.square((low[a + i], high[a + i]))
    elif opcode == op.NEGATE:
        for i in range(length):
            low[out + i], high[out + i] = -high[a + i], -low[a + i]
    elif opcode == op.RECIPROCAL:
        for i in range(length):
            low[out + i], high[out + i] = intervals.reciprocal((low[a + i], high[a + i]))
    else:
        result = low[a], high[a]
        for i in range(length):
            low[out + i], high[out + i] = result


@kernel
def _piecewise(opcode: int, cells: tuple, low: np.ndarray, high: np.ndarray) -> None:
    length, out, a, b, c = cells
    if opcode == op.SQRT or opcode == op.NORM:
        for i in range(length):
            low[out + i], high[out + i] = intervals.sqrt((low[a + i], high[a + i]))
    elif opcode == op.DIRECTION:
        for i in range(length):
            result = intervals.direction((low[a + i], high[a + i]), (low[b + i], high[b + i]))
            low[out + i], high[out + i] = result
    elif opcode == op.ABSOLUTE:
        for i in range(length):
            low[out + i], high[out + i] = intervals.absolute((low[a + i], high[a + i]))
    elif opcode == op.MINIMUM:
        for i in range(length):
            low[out + i], high[out + i] = lesser(low[a + i], low[b + i]), lesser(high[a + i], high[b + i])
    elif opcode == op.MAXIMUM:
        for i in range(length):
            low[out + i], high[out + i] = greater(low[a + i], low[b + i]), greater(high[a + i], high[b + i])
    else:
        for i in range(length):
            first, second = (low[b + i], high[b + i]), (low[c + i], high[c + i])
            low[out + i], high[out + i] = intervals.choose((low[a + i], high[a + i]), first, second)


@kernel
def _transcendental(opcode: int, cells: tuple, low: np.ndarray, high: np.ndarray) -> None:
    """These call the system's library for each element, so they can share a loop."""
    length, out, a, b, _ = cells
    for i in range(length):
        argument = low[a + i], high[a + i]
        if opcode == op.EXP:
            result = intervals.exp(argument)
        elif opcode == op.LOG:
            result = intervals.log(argument)
        elif opcode == op.WHOLE_POWER:
            result = intervals.whole_power(argument, low[b + i])
        elif opcode == op.REAL_POWER:
            result = intervals.real_power(argument, (low[b + i], high[b + i]))
        else:
            result = intervals.wave(argument, opcode == op.SIN)
        low[out + i], high[out + i] = result


@kernel
def _reduction(opcode: int, cells: tuple, low: np.ndarray, high: np.ndarray) -> Interval:
    length, _, a, b, _ = cells
    if opcode == SUM:
        start, start_error = _sum(low, a, length)
        stop, stop_error = _sum(high, a, length)
        start, stop = start - start_error, stop + stop_error
        return down(start, 2.0) if start == start else -np.inf, up(stop, 2.0) if stop == stop else np.inf
    start, stop = -np.inf if opcode == op.LARGEST else np.inf, -np.inf
    for i in range(length):
        if opcode == op.LARGEST:
            start, stop = greater(start, low[a + i]), greater(stop, high[a + i])
        elif high[b + i] >= 0:
            start, stop = lesser(start, low[a + i]), greater(stop, high[a + i])
    return start, stop


@kernel
def _sum(terms: np.ndarray, first: int, length: int) -> tuple[float, float]:
    """A compensated sum, and a bound on its error before the last rounding. NaN after an infinity."""
    total, lost, lost_size = 0.0, 0.0, 0.0
    for i in range(length):
        term = terms[first + i]
        rounded = total + term
        share = rounded - total
        error = (total - (rounded - share)) + (term - share)  # exact: Knuth's two-sum
        total, lost, lost_size = rounded, lost + error, lost_size + abs(error)
    return total + lost, lost_size * length * ULP


@kernel
def _power_guard(cells: tuple, low: np.ndarray, high: np.ndarray) -> int:
    length, _, base, exponent, _ = cells
    regularity = SMOOTH
    for i in range(length):
        start, stop, least, most = low[base + i], high[base + i], low[exponent + i], high[exponent + i]
        if start > 0:
            continue
        has_whole = np.floor(most) >= least
        if stop < 0 and not has_whole:
            return UNDEFINED
        if has_whole and least == most:  # one whole exponent: only 0 ** -n is undefined
            is_defined = least >= 0 or stop < 0
        else:
            is_defined = start == 0 and least > 0
        regularity = min(regularity, CONTINUOUS if is_defined else DOUBTFUL)
    return regularity


@kernel
def _guard(opcode: int, cells: tuple, low: np.ndarray, high: np.ndarray) -> int:
    length, _, a, _, _ = cells
    meets_zero, can_be_negative, is_negative = False, False, False
    for i in range(length):
        meets_zero |= (low[a + i] <= 0) & (high[a + i] >= 0)
        can_be_negative |= low[a + i] < 0
        is_negative |= high[a + i] < 0
    if opcode == op.ENDS_AT_ZERO and can_be_negative:
        return UNDEFINED if is_negative else DOUBTFUL
    if not meets_zero:
        return SMOOTH
    return LIPSCHITZ if opcode == op.KINK_AT_ZERO else DOUBTFUL if opcode == op.POLE_AT_ZERO else CONTINUOUS
