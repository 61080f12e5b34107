"""The check of the option `bounds`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_MOST_VARIABLES = 32


def checked_bounds(bounds: Any, names: Sequence[str] = (), lengths: Sequence[str] = ()) -> np.ndarray:
    """A (low, high) row for each name or x[i], from pairs or SciPy's Bounds. No length is negative."""
    try:
        pairs = np.transpose([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
        box = np.array(pairs, float, order="C", ndmin=2)
    except (TypeError, ValueError):
        box = np.empty(0)
    rows = names or [f"x[{axis}]" for axis in range(min(len(box), _MOST_VARIABLES))]
    if not rows or box.shape != (len(rows), 2):
        which = ", ".join(names) or f"1 to {_MOST_VARIABLES} variables"
        raise ValueError(f"bounds must be a (low, high) pair for each of {which}, not {bounds!r}")
    for name, (low, high) in zip(rows, box, strict=True):
        if not -np.inf < low <= high < np.inf or (name in lengths and low < 0):
            order = "0 <= low <= high" if name in lengths else "low <= high"
            raise ValueError(f"bounds must be finite, with {order}, but {name} has ({low}, {high})")
    return box
