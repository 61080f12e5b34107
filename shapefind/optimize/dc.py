"""Differences of convex functions, and the algebra of section 1.4 that builds one from others."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from shapefind._checks import whole
from shapefind.optimize.minorants import Expansion, Minorised, isolated
from shapefind.optimize.trace.tracing import Traced

_Pair = tuple[Traced, Traced]  # g and h, both convex
_MOST_POWER = 16
_ALGEBRA = (
    "d.c. functions combine by + - *, / by a number, whole powers, abs, np.maximum, np.minimum, "
    ".sum(), .max(), .min() and .compose()"
)


class DC(NDArrayOperatorsMixin, Minorised):
    """The function `g(x) - h(x)`, where g and h are convex within the bounds, for `bound="dc"`.

    Arithmetic, `abs`, `np.maximum`, `np.minimum` and the methods below give new d.c. functions.

    Parameters
    ----------
    g, h : callable
        Each maps x to a number, or to an array that is convex in each element. `h` is 0 by default.

    Raises
    ------
    ValueError
        If a part is not callable.

    Examples
    --------
    >>> distance = DC(lambda x: np.linalg.norm(x - points, axis=1))
    >>> ring = abs(distance - 2).sum()
    """

    _operation = "dc"

    def __init__(self, g: Callable[[Any], Any], h: Callable[[Any], Any] | None = None) -> None:
        plus, minus = isolated("g", g), (lambda x: 0.0) if h is None else isolated("h", h)
        self._function: Callable[[Any], Any] = lambda x: plus(x) - minus(x)
        self._parts: Callable[[Expansion], _Pair] = lambda e: (e.lift(plus(e.x)), e.lift(minus(e.x)))

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    def sum(self) -> "DC":
        """Add the elements.

        Returns
        -------
        DC
            Their sum, one number for each x.
        """
        return _derived(np.sum, _sum, self)

    def max(self) -> "DC":
        """Take the largest element.

        Returns
        -------
        DC
            Their maximum, one number for each x.
        """
        return _derived(np.max, _largest, self)

    def min(self) -> "DC":
        """Take the least element.

        Returns
        -------
        DC
            Their minimum, one number for each x.
        """
        return -(-self).max()

    def compose(self, outer: Callable[[Any], Any]) -> "DC":
        """Apply a convex function to each element. This one must be convex and never negative.

        Parameters
        ----------
        outer : callable
            Must be convex, with a finite slope, from 0 on.

        Returns
        -------
        DC
            `outer(self(x))`.

        Raises
        ------
        ValueError
            If `outer` is not callable; and once it is minimised, if this function has a concave part.
        """
        outer = isolated("outer", outer)

        def parts(expansion: Expansion, pair: _Pair) -> _Pair:
            if any(node.variables for node in pair[1].contents.nodes.flat):
                raise ValueError("compose needs a convex function, but this one has a concave part")
            inner = pair[0] - pair[1]
            # Adding this to `outer` makes it rise, and a rising convex function of a convex one is convex.
            ramp = np.maximum(-expansion.slope(outer, np.zeros(inner.shape)), 0.0) * inner
            return outer(inner) + ramp, ramp

        return _derived(outer, parts, self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "DC":
        if any(not isinstance(target, DC) for target in options.pop("out", ())) or options:
            raise TypeError(_ALGEBRA)
        first, last = inputs[0], inputs[-1]
        if method == "__call__" and ufunc is np.power and not isinstance(last, DC):
            return reduce(np.multiply, [first] * whole("a d.c. function's exponent", last, 1, _MOST_POWER))
        if method == "__call__" and ufunc is np.divide and not isinstance(last, DC):
            return _derived(ufunc, lambda e, pair, _: _scaled(pair, last, np.divide), *inputs)
        if method != "__call__" or ufunc not in _RULES:
            raise TypeError(f"np.{ufunc.__name__} is not in the algebra: {_ALGEBRA}")
        if ufunc is np.multiply and not (isinstance(first, DC) and isinstance(last, DC)):
            function, factor = (first, last) if isinstance(first, DC) else (last, first)
            return _derived(ufunc, lambda e, pair, _: _scaled(pair, factor, np.multiply), function, factor)
        return _derived(ufunc, _RULES[ufunc], *inputs)

    def _minorant(self, expansion: Expansion) -> Any:
        g, h = self._parts(expansion)
        return expansion.tangent(g) - expansion.watch(h)


def _derived(operation: Callable[..., Any], rule: Callable[..., _Pair], *inputs: Any) -> DC:
    """`operation` of some d.c. functions and numbers. `rule` makes its parts from theirs."""
    if any(callable(item) and not isinstance(item, DC) for item in inputs):
        raise TypeError("a plain function cannot join a d.c. function: declare its parts with DC(g, h)")
    operands = [item if isinstance(item, DC) else DC(lambda x, item=item: item) for item in inputs]  # type: ignore[misc]
    result = DC(lambda x: operation(*(operand(x) for operand in operands)))
    result._parts = lambda expansion: rule(expansion, *(operand._parts(expansion) for operand in operands))
    return result


def _scaled(pair: _Pair, factor: Any, operation: np.ufunc) -> _Pair:
    """A negative factor swaps the parts."""
    g, h = (operation(part, np.abs(factor)) for part in pair)
    swaps = np.less(factor, 0)
    if swaps.all() or not swaps.any():
        return (h, g) if swaps.any() else (g, h)
    return ~swaps * g + swaps * h, ~swaps * h + swaps * g


def _product(expansion: Expansion, first: _Pair, second: _Pair) -> _Pair:
    """The square of a convex function that is never negative is convex, so the parts are lifted first."""
    lifted = []
    for g, h in (first, second):
        depth = max(0.0, -expansion.floor(g), -expansion.floor(h))
        if depth == np.inf:
            raise ValueError("a product of d.c. functions needs parts that are bounded below in the bounds")
        lifted += [g + depth, h + depth]
    g1, h1, g2, h2 = lifted
    return 0.5 * ((g1 + g2) ** 2 + (h1 + h2) ** 2), 0.5 * ((g1 + h2) ** 2 + (h1 + g2) ** 2)


def _sum(expansion: Expansion, pair: _Pair) -> _Pair:
    count = (pair[0] - pair[1]).size
    g, h = (part.sum() * (count // part.size) for part in pair)  # a smaller part is broadcast
    return g, h


def _largest(expansion: Expansion, pair: _Pair) -> _Pair:
    total = _sum(expansion, pair)[1]
    return (pair[0] - pair[1]).max() + total, total


_RULES: dict[np.ufunc, Callable[..., _Pair]] = {
    np.add: lambda _, a, b: (a[0] + b[0], a[1] + b[1]),
    np.subtract: lambda _, a, b: (a[0] + b[1], a[1] + b[0]),
    np.negative: lambda _, a: (a[1], a[0]),
    np.positive: lambda _, a: a,
    np.multiply: _product,
    np.square: lambda expansion, a: _product(expansion, a, a),
    np.absolute: lambda _, a: (2 * np.maximum(*a), a[0] + a[1]),
    np.maximum: lambda _, a, b: (np.maximum(a[0] + b[1], b[0] + a[1]), a[1] + b[1]),
    np.minimum: lambda _, a, b: (a[0] + b[0], np.maximum(a[0] + b[1], b[0] + a[1])),
}
