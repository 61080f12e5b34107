"""A picture of the demand points with the solution. It needs matplotlib."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from shapefind.optimize.pareto_set import ParetoSet
from shapefind.optimize.result import Minimum

_DEMAND, _SOLUTION, _UNSERVED = "#303030", "#d62728", "#b8b8b8"
_GROUPS = "tab:blue tab:orange tab:green tab:purple tab:brown tab:pink tab:olive tab:cyan".split()


def plot(
    title: str,
    points: np.ndarray,
    weights: np.ndarray | None,
    result: Minimum | ParetoSet,
    criteria: tuple[str, ...] = (),
) -> Figure:
    """The points, larger by weight, with what was found. A Pareto set also gets its criteria side by side."""
    figure = Figure((12, 6) if isinstance(result, ParetoSet) else (7, 7), dpi=150, layout="constrained")
    figure.suptitle(title)
    sizes = np.full(len(points), np.clip(8000 / len(points), 1, 60))
    if weights is not None and weights.any():
        sizes *= 0.2 + 0.8 * np.abs(weights) / np.abs(weights).max()
    if isinstance(result, ParetoSet):
        places, outcomes = figure.subplots(1, 2)
        _draw_pareto_set(places, outcomes, result, criteria)
        places.scatter(*points.T, s=sizes, c=_DEMAND, linewidths=0, label="demand points", zorder=0)
    elif points.shape[1] == 3:
        places = figure.add_subplot(projection="3d")
        _draw_line(places, points, sizes, result)
    else:
        places = figure.add_subplot()
        _draw_facilities(places, points, weights, sizes, result)
    places.set(xlabel="x", ylabel="y")
    places.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_pareto_set(places: Any, outcomes: Any, result: ParetoSet, criteria: tuple[str, ...]) -> None:
    corners = np.stack([result.boxes[:, 0, [0, 1, 1, 0]], result.boxes[:, 1, [0, 0, 1, 1]]], axis=-1)
    # The outline keeps boxes visible that are smaller than a pixel.
    places.add_collection(PolyCollection(list(corners), color=_SOLUTION, linewidths=0.6, label="Pareto set"))
    outcomes.plot(*result.values.T, ".", color=_SOLUTION, markersize=3)
    outcomes.set(xlabel=criteria[0], ylabel=criteria[1])
    if len(result.values) and 0 < 100 * result.values[-1, 1] < result.values[0, 1]:
        outcomes.set_yscale("log")


def _draw_line(axes: Any, points: np.ndarray, sizes: np.ndarray, result: Minimum) -> None:
    point, direction = result.x
    along = (points - point) @ direction
    ends = point + np.outer([along.min(), along.max()], direction)
    axes.scatter(*points.T, s=sizes, c=_DEMAND, linewidths=0, label="demand points")
    axes.plot(*ends.T, color=_SOLUTION, linewidth=2, label="median line")
    axes.set_zlabel("z")


def _draw_facilities(
    axes: Any, points: np.ndarray, weights: np.ndarray | None, sizes: np.ndarray, result: Any
) -> None:
    everyone = np.arange(len(points))
    if hasattr(result, "assignment"):
        groups = [
            (result.assignment == i, _GROUPS[i % len(_GROUPS)], f"served by {i}")
            for i in range(len(result.x))
        ]
    else:
        if hasattr(result, "served"):
            apart, names = ~np.isin(everyone, result.served), ("served", "not served")
        else:
            apart = np.zeros(len(points), bool) if weights is None else weights < 0
            names = "demand points", "repelling points"
        groups = [(~apart, _DEMAND, names[0]), (apart, _UNSERVED, names[1])]
    for members, colour, label in groups:
        if members.any():
            axes.scatter(*points[members].T, s=sizes[members], c=colour, linewidths=0, label=label)
    axes.scatter(
        *result.x.reshape(-1, 2).T, s=260, c=_SOLUTION, marker="*", edgecolors="white", label="facility"
    )
