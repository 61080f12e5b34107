"""The last guard: a tape is held to the functions that it was traced from, called on plain arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from shapefind.optimize.trace.tape import CONTINUOUS, UNDEFINED, VALUES, Tape, load_point, run, value

_RANDOM_POINTS = 6
# numpy rounds otherwise than the tape, above all in long sums: allow so many widths, and such a share.
_WIDTHS, _SHARE = 256, 1e-12


def trial_points(root: np.ndarray) -> np.ndarray:
    """The middle of an (n, 2) box, two of its corners and a few more of its points."""
    random = np.random.default_rng(0).uniform(size=(_RANDOM_POINTS, len(root)))
    return between(root, np.vstack([np.outer([0.5, 0, 1], np.ones(len(root))), random]))


def between(box: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The points that lie these shares of the way from the box's low ends to its high ones."""
    return np.clip((1 - shares) * box[:, 0] + shares * box[:, 1], *box.T)


def check_agreement(tape: Tape, functions: Sequence[Callable[[Any], Any]], point: np.ndarray) -> list[float]:
    """The functions' own values at the point. A ValueError if the tape means something else there."""
    load_point(tape, point)
    regularity, overflows = run(tape, VALUES), []
    with np.errstate(all="ignore", over="call", call=lambda *_: overflows.append(True)):
        values = [_plain_value(function, point) for function in functions]
    if overflows:  # the tape speaks of exact arithmetic, and numpy has left that far behind
        return values
    if regularity == UNDEFINED and np.isfinite(values).all():
        raise ValueError(_disagreement(point, values[0], "is undefined"))
    for number, plain in enumerate(values if regularity >= CONTINUOUS else []):
        low, high = map(float, value(tape, number))
        slack = _WIDTHS * (high - low) + _SHARE * abs(high)
        if not low - slack <= plain <= high + slack:
            raise ValueError(_disagreement(point, plain, f"gives {high!r}"))
    return values


def _plain_value(function: Callable[[Any], Any], point: np.ndarray) -> float:
    try:
        return float(np.asarray(function(point.copy())).item())
    except Exception as error:
        raise ValueError(f"the function fails on the plain array x = {point.tolist()}: {error}") from error


def _disagreement(point: np.ndarray, plain: float, traced: str) -> str:
    return (
        f"the function cannot be traced: at x = {point.tolist()} it returns {plain!r}, but the formula that "
        f"was recorded {traced}. It must depend on x alone, without random numbers, state that changes "
        "between calls, or tests of x's type"
    )
