"""How fast a bounding operation closes in on a function as boxes shrink (section 3.10)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shapefind._bounds import checked_bounds
from shapefind._checks import positive, whole
from shapefind.optimize.minimization import Bound
from shapefind.optimize.preparation import prepare, random_boxes
from shapefind.optimize.splitting import root_node
from shapefind.optimize.trace.intervals import ULP

_ABOVE_ROUNDING = 8  # a smaller gap, in widths of the value's enclosure, measures only rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Convergence:
    """The law `gap = constant * diameter ** rate`, fitted to some boxes.

    Attributes
    ----------
    rate, constant : float
        Infinity and 0 if the bound was exact, to within rounding, on nearly all boxes.
    diameters, gaps : ndarray
        The boxes that the fit used. A gap is the function at the operation's own point, less its bound.
    """

    rate: float
    constant: float
    diameters: np.ndarray
    gaps: np.ndarray


def convergence_rate(
    f: Callable[[Any], Any],
    bounds: Any,
    *,
    bound: Bound = "auto",
    boxes: int = 200,
    smallest: float = 1e-4,
    largest: float = 1e-1,
    seed: int = 0,
) -> Convergence:
    """Measure a bound's rate of convergence, by regression of log gap on log diameter over random boxes.

    Parameters
    ----------
    f, bounds, bound
        As for `minimize`.
    boxes : int
        How many boxes to draw.
    smallest, largest : float
        The boxes' sides run between these shares of those of `bounds`.
    seed : int
        For the boxes' places.

    Returns
    -------
    Convergence
        The fitted law, and the boxes that it rests on.

    Raises
    ------
    TypeError
        If a function does something that cannot be traced. The message says what to write instead.
    ValueError
        If an option is invalid, or the function or its bound is finite on fewer than three boxes.
    """
    root = checked_bounds(bounds)
    if positive("smallest", smallest, 1) >= positive("largest", largest, 1):
        raise ValueError(f"smallest must be below largest, not {smallest!r} against {largest!r}")
    shares = np.geomspace(smallest, largest, whole("boxes", boxes, 3))
    rng = np.random.default_rng(whole("seed", seed, 0))
    objective, point = prepare(f, root, bound), np.zeros(len(root))
    samples = []
    for box in random_boxes(root, shares, rng):
        node = root_node(objective.splitter, box)
        least = objective.bound(node, node, np.inf)
        if abs(least) < np.inf and objective.polish(node, point, -np.inf) < np.inf:
            floor, height = objective.enclose(point)
            rounding = _ABOVE_ROUNDING * (height - floor + ULP * abs(height))
            samples.append((np.linalg.norm(box[:, 1] - box[:, 0]), height - least, rounding))
    if len(samples) < 3:
        raise ValueError("the function or its bound is not finite on enough boxes to measure a rate")
    diameters, gaps, _ = np.reshape([row for row in samples if row[1] > row[2]], (-1, 3)).T
    if len(gaps) < 3:
        return Convergence(rate=np.inf, constant=0.0, diameters=diameters, gaps=gaps)
    rate, level = np.polyfit(np.log(diameters), np.log(gaps), 1)
    return Convergence(rate=float(rate), constant=float(np.exp(level)), diameters=diameters, gaps=gaps)
