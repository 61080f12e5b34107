"""Objectives that are declared as functions of distances: d.c.m. sums and location problems."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shapefind.optimize.minorants import Declaration, Expansion, Minorised, function_of, isolated
from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.expressions import elementwise
from shapefind.optimize.trace.tracing import Traced


class DCM(Minorised):
    """The function `(plus(d) - minus(d)).sum()` of `d = distances(x)`, for `bound="dcm"`.

    Parameters
    ----------
    distances : callable
        Maps x to an array. Each element must be convex in x and never negative.
    plus, minus : callable, optional
        Work on that array element by element. Each must be convex and monotone from 0 on.

    Raises
    ------
    ValueError
        If a part is not callable, or neither `plus` nor `minus` is given.

    Examples
    --------
    >>> wells = DCM(lambda x: ((x - points) ** 2).sum(axis=1), minus=lambda d: np.exp(-d))
    """

    _operation = "dcm"

    def __init__(
        self,
        distances: Callable[[Any], Any],
        *,
        plus: Callable[[Any], Any] | None = None,
        minus: Callable[[Any], Any] | None = None,
    ) -> None:
        if plus is None and minus is None:
            raise ValueError("DCM needs plus, minus or both")
        self._distances = isolated("distances", distances)
        self._plus = None if plus is None else isolated("plus", plus)
        self._minus = None if minus is None else isolated("minus", minus)

    def __call__(self, x: Any) -> Any:
        d = self._distances(x)
        return np.sum((self._plus(d) if self._plus else 0.0) - (self._minus(d) if self._minus else 0.0))

    def _minorant(self, expansion: Expansion) -> Any:
        exact = expansion.watch(self._distances(expansion.x))
        central, linear = expansion.at_centre(exact), expansion.tangent(exact)
        total = expansion.lift(0.0)
        if self._plus:  # above its tangent, which is concave in x with the right one of the two distances
            slope = expansion.slope(self._plus, central)
            change = _by_sign(slope, exact, linear) - central
            total = total + expansion.watch(self._plus(central)) + slope * change
        if self._minus:
            d = _by_sign(expansion.slope(self._minus, central), linear, exact)
            # A linear distance can be negative, where nothing is declared: go on along the tangent at 0.
            beyond = expansion.slope(self._minus, np.zeros(exact.shape)) * np.minimum(d, 0.0)
            total = total - expansion.watch(self._minus(np.maximum(d, 0.0))) - beyond
        return total.sum()


class Location(Declaration):
    """The function `cost(d)` of the distances d from x to some points, for `bound="location"`.

    Parameters
    ----------
    points : (m, n) array_like
        The points, each with a coordinate for each variable.
    cost : callable
        Maps the m distances to one number. The bound is exact in d if each is used only once.
    norm : float
        The p of the p-norm, from 1 to `np.inf`.

    Raises
    ------
    ValueError
        If `points` is not an (m, n) array, `cost` is not callable or `norm` is below 1.

    Examples
    --------
    >>> farthest = Location([[0, 0], [4, 1], [2, 5]], np.max, norm=1)
    """

    _operation = "location"

    def __init__(self, points: ArrayLike, cost: Callable[[Any], Any], *, norm: float = 2) -> None:
        self._points, self._cost = np.array(points, float), function_of("cost", cost)
        if self._points.ndim != 2 or self._points.size == 0:
            raise ValueError(f"points must be an (m, n) array, not one of shape {self._points.shape}")
        if not (isinstance(norm, Real) and norm >= 1):
            raise ValueError(f"norm must be a number from 1 to np.inf, not {norm!r}")
        self._norm: float = float(norm)

    def __call__(self, x: Any) -> Any:
        if len(x) != self._points.shape[1]:
            raise ValueError(f"the points have {self._points.shape[1]} coordinates, but x has {len(x)}")
        return self._cost(np.linalg.norm(x - self._points, self._norm, axis=1))


def _by_sign(test: Traced, if_negative: Traced, if_positive: Traced) -> Traced:
    """One of two arrays of the test's shape, element by element."""
    graph, parts = test.contents.graph, [part.contents for part in (test, if_negative, if_positive)]
    return Traced(elementwise(graph, partial(graph.make, op.CHOOSE), parts))
