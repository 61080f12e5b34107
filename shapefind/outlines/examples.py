"""The option `like`: examples of the things that are wanted, and how near each candidate is to them."""

import math
from typing import Any, NamedTuple

import numpy as np

from shapefind.outlines.context import Candidates
from shapefind.outlines.profiles import LOOK_PARTS
from shapefind.outlines.records import ANGLE, COLUMNS, PIXEL, A, B, X, Y
from shapefind.scene.pyramid import Scene

_SMALLER, _LARGER = 0.4, 2.2  # the range of sizes, beside the examples'
NEAREST_LOOK = 7  # the column of `likeness` that holds the distance to the nearest example's look


class Examples(NamedTuple):
    """Measured examples. They no longer need their picture, so they serve for a whole batch."""

    axes: np.ndarray  # (N, 2): the semi-axes that the user gave
    fitted_axes: np.ndarray  # those of the candidates that they point at, in the same unit
    odds: np.ndarray
    looks: np.ndarray


def check_like(like: Any) -> Examples | np.ndarray | None:
    """Rough examples as rows of (x, y, a, b, angle), from shapes or rows of circles or of ellipses."""
    if like is None or isinstance(like, Examples):
        return like
    try:
        is_one = hasattr(like, "_geometry") or (len(like) and np.isscalar(like[0]))
        rows = [_as_row(example) for example in ([like] if is_one else like)]
    except (TypeError, ValueError, KeyError):
        rows = []
    if not rows or not np.isfinite(rows).all() or np.array(rows)[:, A : B + 1].min() <= 0:
        raise ValueError(
            "like must hold at least one example, each (x, y, radius), (x, y, a, b, angle) or a shape, "
            f"with sizes above 0; not {like!r}"
        )
    return np.array(rows)


def _as_row(example: Any) -> list[float]:
    values = (
        [getattr(example, name) for name in example._geometry] if hasattr(example, "_geometry") else example
    )
    if len(values) == 3:
        values = [*values, values[2], 0]
    x, y, a, b, angle = map(float, values)
    return [x, y, a, b, angle] if a >= b else [x, y, b, a, angle + 90]


def sizes_like(
    like: Examples | np.ndarray | None, least: float | None, most: float | None
) -> tuple[Any, Any]:
    """The range of the semi-axes: what the user gave, and otherwise what the examples suggest."""
    if like is None:
        return least, most
    axes = like.axes if isinstance(like, Examples) else like[:, A : B + 1]
    low, high = _SMALLER * float(axes.min()), _LARGER * float(axes.max())
    return least or min(low, most or math.inf), most or max(high, least or 0)


def as_records(rows: np.ndarray, scene: Scene, levels: range, name: str = "like") -> np.ndarray:
    """Rough rows of (x, y, a, b, angle) in the user's coordinates, as records that are yet to be fitted."""
    records = np.zeros((len(rows), COLUMNS))
    records[:, : B + 1] = (rows[:, : B + 1] - (*scene.origin, 0, 0)) / scene.unit
    records[:, ANGLE] = np.radians(rows[:, ANGLE]) % np.pi
    records[:, PIXEL] = 2.0 ** np.log2(np.maximum(records[:, B] / 6, 1)).astype(int).clip(
        levels.start, levels[-1]
    )
    beyond = np.abs(records[:, X : Y + 1] - np.divide(scene.size, 2)) - np.divide(scene.size, 2)
    if (is_outside := beyond.max(axis=1) > records[:, A]).any():
        x, y = rows[is_outside.argmax(), : Y + 1]
        raise ValueError(f"{name} must point into the picture, but ({x:g}, {y:g}) lies outside it")
    return records


def pointed_at(rough: np.ndarray, records: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """For each rough record, the row of the candidate that it most likely means, or -1."""
    size = np.sqrt(rough[:, A] * rough[:, B])[:, None]
    apart = np.hypot(records[:, X] - rough[:, X, None], records[:, Y] - rough[:, Y, None]) / size
    ratios = np.log(records[:, A : B + 1] / rough[:, None, A : B + 1])
    misfit = (apart / 0.5) ** 2 + (ratios**2).mean(axis=2) / 0.5**2
    worth = np.where(misfit < 1.3, 0.3 * np.clip(odds, -6, 3) - 3 * misfit, -np.inf)
    return np.array([row.argmax() if np.isfinite(row).any() else -1 for row in worth], int)


def likeness(candidates: Candidates, examples: Examples, unit: float) -> np.ndarray:
    """A row for each candidate: how far its size and its look are from the examples'."""
    axes, known = np.log(candidates.records[:, A : B + 1] * unit), np.log(examples.fitted_axes)
    sizes, known_sizes = axes.mean(axis=1), known.mean(axis=1)
    by_size = np.abs(sizes[:, None] - known_sizes)
    by_part = np.add.reduceat((candidates.looks[:, None] - examples.looks) ** 2, LOOK_PARTS[:-1], axis=2)
    by_look = by_part.sum(axis=2)
    columns = [
        4 * by_size.min(axis=1),
        3 * np.maximum(known_sizes.min() - sizes, 0),
        3 * np.maximum(sizes - known_sizes.max(), 0),
        3 * np.abs((axes[:, 0] - axes[:, 1])[:, None] - (known[:, 0] - known[:, 1])).min(axis=1),
        *np.sqrt(by_part.min(axis=1)).T,
        np.sqrt(by_look.min(axis=1)),
        np.sqrt(by_look.mean(axis=1)),
        2 * np.ptp(known_sizes),
        math.sqrt(examples.looks.var(axis=0).sum()),
        1 / len(known),
        0.25 * np.clip(examples.odds, -8, 6).mean(),
    ]
    return np.minimum(np.column_stack(np.broadcast_arrays(*columns)), 4)
