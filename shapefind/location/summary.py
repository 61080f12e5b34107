"""A result as text for the terminal, and as a record for JSON."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from shapefind.io.text import format_table
from shapefind.optimize.pareto_set import ParetoSet
from shapefind.optimize.result import Minimum

_MOST_ROWS, _MOST_INDICES = 12, 20


def as_record(result: Minimum | ParetoSet) -> dict[str, Any]:
    """Every field, as JSON's own types. A bound that is not finite is None."""
    record = {field.name: getattr(result, field.name) for field in fields(result)}
    if isinstance(result, Minimum):
        record["gap"] = result.gap
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else np.asarray(value).tolist()
        for name, value in record.items()
    }


def as_text(result: Minimum | ParetoSet, criteria: tuple[str, ...]) -> str:
    """A table of the places, and what is proven. `criteria` names the objectives."""
    if isinstance(result, ParetoSet):
        table, claim = _pareto_table(result, criteria)
    else:
        table = _places_table(result) + f"{criteria[0]}: {result.fun:.10g}\n"
        claim = f"nothing is better by more than {result.gap:.2g}"
    verdict = f"proven: {claim}" if result.certified else f"not proven: {result.message}"
    if isinstance(result, Minimum) and not result.certified and math.isfinite(result.gap):
        verdict += f"; {claim}"
    return f"{table}{verdict} ({result.iterations:,} iterations)\n"


def _places_table(result: Any) -> str:
    if hasattr(result, "direction"):
        rows = [["point", *_cells(result.point)], ["direction", *_cells(result.direction)]]
        return format_table(["", "x", "y", "z"], rows, left=1)
    if hasattr(result, "assignment"):
        rows = [[str(i), *_cells(x), str((result.assignment == i).sum())] for i, x in enumerate(result.x)]
        return format_table(["facility", "x", "y", "serves"], rows)
    table = format_table(["x", "y"], [_cells(result.x)])
    for name in "served", "order":
        if hasattr(result, name):
            indices = getattr(result, name)
            rest = f" ... (all {len(indices):,} with --format json)" if len(indices) > _MOST_INDICES else ""
            table += f"{name} (points count from 0): {' '.join(map(str, indices[:_MOST_INDICES]))}{rest}\n"
    return table


def _pareto_table(result: ParetoSet, criteria: tuple[str, ...]) -> tuple[str, str]:
    count = len(result.points)
    shown = np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int)
    rows = [_cells(result.points[i]) + _cells(result.values[i], 7) for i in shown]
    table = format_table(["x", "y", *criteria], rows)
    if count > len(shown):
        table += f"these are {len(shown)} of {count:,} trade-offs; --format json gives all, and the boxes\n"
    table += (
        f"{len(result.boxes):,} boxes with an area of {result.volume:.4g} hold every Pareto optimal point\n"
    )
    margins = " and ".join(f"{eps:.3g} in {name}" for eps, name in zip(result.eps, criteria, strict=True))
    return table, f"no point in them can be beaten by both {margins}"


def _cells(numbers: np.ndarray, digits: int = 10) -> list[str]:
    return [f"{number + 0.0:.{digits}g}" for number in numbers]
