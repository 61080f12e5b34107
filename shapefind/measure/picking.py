"""Which shapes a user means: by a selection, or by pointing at one."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

import numpy as np

from shapefind.measure.geometry import are_lines, axes_of

_ON_OUTLINE = 0.04  # of the radius
_IN_THE_MIDDLE = 0.3  # of the radius; there, an outline that passes by is not what is meant
_BESIDE_LINE = 0.1  # of the length
_SAME_CENTRE = 0.25  # of the smaller radius


def selected_indices(shapes: Sequence[Any], which: Any) -> list[int]:
    """The indices that a mask, indices, a slice or a function of a shape picks."""
    if isinstance(which, slice):
        return list(range(len(shapes))[which])
    if callable(which):
        return [index for index, shape in enumerate(shapes) if which(shape)]
    picks = np.asarray(list(which) if isinstance(which, Iterator | Set) else which)
    if picks.dtype == bool:
        if picks.shape != (len(shapes),):
            raise ValueError(
                f"which must have an entry for each of the {len(shapes)} shapes, not the shape {picks.shape}"
            )
        return np.flatnonzero(picks).tolist()
    if picks.ndim > 1 or (picks.size and picks.dtype.kind not in "iu"):
        raise ValueError("which must be a boolean mask, whole indices, a slice or a function of a shape")
    indices = picks.reshape(-1).tolist()
    for index in indices:
        if not -len(shapes) <= index < len(shapes):
            raise ValueError(f"which must pick among {len(shapes)} shapes, but has the index {index}")
    return indices


def shape_at(rows: np.ndarray, point: complex) -> int | None:
    """The index of the shape that somebody means who points here, if there is one.

    A point on an outline means that outline. Else it means the enclosing shape with the nearest centre, and
    of several about that centre the outermost: a coin, but neither its inner ring nor the plate under it.
    """
    if not len(rows):
        return None
    centre, a, b, direction = axes_of(rows)
    local = (point - centre) / direction
    if are_lines(rows):
        distance = np.hypot((abs(local.real) - a).clip(0), local.imag)
        nearest = int(distance.argmin())
        return nearest if distance[nearest] <= _BESIDE_LINE * 2 * a[nearest] else None
    radial = np.hypot(local.real / a, local.imag / b)
    touched = int(abs(radial - 1).argmin())
    if abs(radial[touched] - 1) <= _ON_OUTLINE and radial.min() > _IN_THE_MIDDLE:
        return touched
    enclosing = np.flatnonzero(radial < 1)
    if not len(enclosing):
        return None
    nearest = int(enclosing[abs(local[enclosing]).argmin()])
    concentric = enclosing[abs(centre[enclosing] - centre[nearest]) <= _SAME_CENTRE * a[nearest]]
    return int(concentric[a[concentric].argmax()])
