"""Geometric branch and bound: proven global minima of your own functions. Knows no pictures."""

import typing as _typing

from shapefind._lazy import exports as _exports

if _typing.TYPE_CHECKING:
    from shapefind.optimize.convergence import Convergence, convergence_rate
    from shapefind.optimize.criteria.pareto import ParetoSet, pareto
    from shapefind.optimize.dc import DC
    from shapefind.optimize.distances import DCM, Location
    from shapefind.optimize.minimization import minimize
    from shapefind.optimize.result import Minimum

__all__ = [
    "DC",
    "DCM",
    "Convergence",
    "Location",
    "Minimum",
    "ParetoSet",
    "convergence_rate",
    "minimize",
    "pareto",
]

__getattr__, __dir__ = _exports(
    __name__,
    {
        "minimize": "minimization",
        "Minimum": "result",
        "DC": "dc",
        **dict.fromkeys(("DCM", "Location"), "distances"),
        **dict.fromkeys(("Convergence", "convergence_rate"), "convergence"),
        **dict.fromkeys(("ParetoSet", "pareto"), "criteria.pareto"),
    },
)
