"""The front: those of the points met so far that no other one dominates."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel


class Front(NamedTuple):
    rows: np.ndarray  # upper bounds on the criteria, then the point; ascending in the first criterion
    size: np.ndarray  # (1,): the rows in use
    eps: np.ndarray


def new_front(eps: np.ndarray, dimensions: int, capacity: int) -> Front:
    return Front(np.empty((capacity, len(eps) + dimensions)), np.zeros(1, np.int64), eps)


@kernel
def find_below(front: Front, values: np.ndarray, start: int, slack: float) -> int:
    """A row that is at most `values[start:] + slack * eps` in every criterion, or -1."""
    rows, eps = front.rows, front.eps
    for row in range(_count_below(front, values[start], slack * eps[0]) - 1, -1, -1):
        criterion = 1
        while criterion < len(eps) and (
            rows[row, criterion] - values[start + criterion] <= slack * eps[criterion]
        ):
            criterion += 1
        if criterion == len(eps):
            return row
        if len(eps) == 2:  # the second criterion only rises from here
            break
    return -1


@kernel
def dominates(front: Front, values: np.ndarray, start: int) -> bool:
    """Whether some row is nowhere above `values[start:]`, and somewhere below."""
    row = find_below(front, values, start, 0.0)
    for criterion in range(len(front.eps) if row >= 0 else 0):
        if front.rows[row, criterion] < values[start + criterion]:
            return True
    return False


@kernel
def admit(front: Front, entrant: np.ndarray) -> None:
    """Add a row, unless another is as good, and drop those that it dominates."""
    if find_below(front, entrant, 0, 0.0) >= 0:
        return
    rows, width = front.rows, len(entrant)
    place = size = _count_below(front, np.nextafter(entrant[0], -np.inf), 0.0)
    for row in range(place, front.size[0]):
        survives = False
        for criterion in range(1, len(front.eps)):
            survives |= rows[row, criterion] < entrant[criterion]
        for column in range(width if survives and size < row else 0):
            rows[size, column] = rows[row, column]
        size += survives
    for row in range(size, place, -1):
        for column in range(width):
            rows[row, column] = rows[row - 1, column]
    for column in range(width):
        rows[place, column] = entrant[column]
    front.size[0] = size + 1


@kernel
def _count_below(front: Front, value: float, slack: float) -> int:
    """How many rows are at most `value + slack` in the first criterion."""
    start, stop = 0, front.size[0]
    while start < stop:
        probe = (start + stop) // 2
        if front.rows[probe, 0] - value <= slack:
            start = probe + 1
        else:
            stop = probe
    return start
