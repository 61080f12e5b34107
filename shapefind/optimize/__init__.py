"""Geometric branch and bound: proven global minima of your own functions. Knows no pictures."""

import typing as _typing

from shapefind._lazy import exports as _exports

if _typing.TYPE_CHECKING:
    from shapefind.optimize.pareto_search import ParetoSet, pareto
    from shapefind.optimize.result import Minimum

__all__ = ["Minimum", "ParetoSet", "pareto"]

__getattr__, __dir__ = _exports(
    __name__, {"Minimum": "result", **dict.fromkeys(("ParetoSet", "pareto"), "pareto_search")}
)
