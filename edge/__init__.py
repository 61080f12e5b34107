"""Canny edge detection: `canny` does it all, and each of its stages can be called alone."""

import typing as _typing

from shapefind._lazy import exports as _exports

if _typing.TYPE_CHECKING:
    from shapefind.edge.detector import canny
    from shapefind.edge.filters import gaussian, gradient, round_angles, suppress
    from shapefind.edge.points import EdgePoints

__all__ = ["EdgePoints", "canny", "gaussian", "gradient", "round_angles", "suppress"]

__getattr__, __dir__ = _exports(
    __name__,
    {
        "EdgePoints": "points",
        "canny": "detector",
        **dict.fromkeys(("gaussian", "gradient", "round_angles", "suppress"), "filters"),
    },
)
