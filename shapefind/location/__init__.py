"""Facility location problems, solved with a proof by the engine that finds the shapes."""

import typing as _typing

from shapefind._lazy import exports as _exports

if _typing.TYPE_CHECKING:
    from shapefind.location.bicriteria import bicriteria_weber
    from shapefind.location.desirable import semidesirable
    from shapefind.location.line import MedianLine, median_line
    from shapefind.location.makespan import Schedule, scheloc
    from shapefind.location.minisum import weber
    from shapefind.location.multisource import Allocation, multisource_weber
    from shapefind.location.obnoxious import semiobnoxious
    from shapefind.location.truncated import Selection, truncated_weber

__all__ = [
    "Allocation",
    "MedianLine",
    "Schedule",
    "Selection",
    "bicriteria_weber",
    "median_line",
    "multisource_weber",
    "scheloc",
    "semidesirable",
    "semiobnoxious",
    "truncated_weber",
    "weber",
]

__getattr__, __dir__ = _exports(
    __name__,
    {
        **dict.fromkeys(("Allocation", "multisource_weber"), "multisource"),
        **dict.fromkeys(("MedianLine", "median_line"), "line"),
        **dict.fromkeys(("Schedule", "scheloc"), "makespan"),
        **dict.fromkeys(("Selection", "truncated_weber"), "truncated"),
        "bicriteria_weber": "bicriteria",
        "semidesirable": "desirable",
        "semiobnoxious": "obnoxious",
        "weber": "minisum",
    },
)
