"""Checking demand points and their weights. In this package, `sites` is (dimensions, N)."""

import numpy as np
from numpy.typing import ArrayLike

from shapefind._bounds import checked_bounds
from shapefind._checks import choice

# Between these, the fourth power of a distance times a weight is an ordinary double.
_LARGEST, _SMALLEST = 1e30, 1e-30


def as_sites(points: ArrayLike, dimensions: int = 2) -> np.ndarray:
    array = _numbers("points", points)
    if array.size == 0:
        raise ValueError("points is empty: at least one demand point is needed")
    if array.ndim != 2 or array.shape[1] != dimensions:
        raise ValueError(f"points must have the shape (N, {dimensions}), not {array.shape}")
    if 0 < np.ptp(array, axis=0).max() < _SMALLEST:
        raise ValueError(f"points lie within {_SMALLEST:g} of each other: give them in a smaller unit")
    return np.array(array.T, order="C")


def per_site(name: str, values: ArrayLike | None, sites: np.ndarray, *, signed: bool = False) -> np.ndarray:
    """One number for each site, from as many or from one for all. None stands for 1."""
    array, count = _numbers(name, 1.0 if values is None else values), sites.shape[1]
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} points, not {array.shape}"
        )
    if not signed and (array < 0).any():
        raise ValueError(f"{name} must be at least 0, not {array.min():g}")
    return np.array(np.broadcast_to(array, count))


def as_region(bounds: ArrayLike) -> np.ndarray:
    return checked_bounds(_numbers("bounds", bounds).tolist(), ("x", "y"))


def is_rectilinear(norm: str) -> bool:
    return choice("norm", norm, ("l1", "l2")) == "l1"


def bounding_box(sites: np.ndarray) -> np.ndarray:
    return np.column_stack([sites.min(axis=1), sites.max(axis=1)])


def near_origin(sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sites without a large common offset, such as map coordinates have, and that offset.

    Numbers within a factor of two subtract exactly, so a solution on a site moves back onto that site.
    """
    first = sites[:, 0]
    origin = np.where(np.ptp(sites, axis=1) <= np.abs(first) / 2, first, 0.0)
    return sites - origin[:, None], origin


def as_returned(point: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """The point with the rounding that adding the origin will cost it, so that its value is that of `x`."""
    return (point + origin) - origin


def merge_equal(rows: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct column of `rows` once, with the sum of its amounts."""
    distinct, index = np.unique(rows, axis=1, return_inverse=True)
    return np.ascontiguousarray(distinct), np.bincount(index.ravel(), amounts)


def carrying_weight(sites: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct sites whose weights do not add up to 0; if there is none, the first site."""
    distinct, totals = merge_equal(sites, weights)
    if not totals.any():
        return sites[:, :1].copy(), np.zeros(1)
    return np.ascontiguousarray(distinct[:, totals != 0]), totals[totals != 0]


def rounding(count: int) -> float:
    """The most that a sum of `count` distances can be off, as a share of the sum of their sizes."""
    return (count + 32) * 2.0**-52


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values).astype(float, casting="unsafe" if np.isrealobj(values) else "safe")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of real numbers") from None
    unusable = ~(np.abs(array) <= _LARGEST)
    if unusable.any():
        raise ValueError(
            f"{name} must be finite and at most {_LARGEST:g} in size, not {array[unusable][0]:g}"
        )
    return array
