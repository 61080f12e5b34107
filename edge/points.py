"""Edge points: what Canny makes and what the search reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, init=False)
class EdgePoints:
    """Points on edges, in any unit.

    Parameters
    ----------
    xy : (N, 2) array_like
        Positions; x is the column and y the row.
    normals : (N, 2) array_like, optional
        Directions across the edge, from dark to bright. If absent, the finders estimate them from each
        point's neighbours.
    weights : (N,) array_like, optional
        The length of edge that each point stands for. If absent, the finders estimate it from the spacing.
    shape : (height, width), optional
        Of the picture that the points came from. It says that the unit is the pixel.

    Raises
    ------
    ValueError
        If an array has the wrong shape or is not finite, a normal is zero or a weight is negative.
    """

    xy: np.ndarray
    normals: np.ndarray | None
    weights: np.ndarray | None
    shape: tuple[int, int] | None

    def __init__(
        self,
        xy: ArrayLike,
        normals: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        shape: tuple[int, int] | None = None,
    ) -> None:
        positions = _finite("xy", xy, (None, 2))
        if normals is not None:
            normals = _finite("normals", normals, positions.shape)
            lengths = np.hypot(*normals.T)
            if not lengths.all():
                raise ValueError(f"normals must not be zero, as that of point {lengths.argmin()} is")
            normals = normals / lengths[:, None]
        if weights is not None:
            weights = _finite("weights", weights, positions.shape[:1])
            if (weights < 0).any():
                raise ValueError(f"weights must be at least 0, not {weights.min():g}")
        for name, array in ("xy", positions), ("normals", normals), ("weights", weights):
            if array is not None:
                array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "shape", None if shape is None else (int(shape[0]), int(shape[1])))

    @classmethod
    def from_mask(cls, edge_map: ArrayLike) -> "EdgePoints":
        """Take the points of a ready edge map.

        Parameters
        ----------
        edge_map : (height, width) array_like
            Its edges are the pixels that are neither zero nor NaN.

        Returns
        -------
        EdgePoints
            With the map's `shape`, and without normals.

        Raises
        ------
        ValueError
            If `edge_map` is not two-dimensional.
        """
        mask = np.asarray(edge_map)
        if mask.ndim != 2:
            raise ValueError(f"edge_map must have the shape (height, width), not {mask.shape}")
        rows, columns = np.nonzero((mask != 0) & (mask == mask))  # NaN is no edge
        return cls(np.column_stack([columns, rows]), shape=(mask.shape[0], mask.shape[1]))

    def to_mask(self, shape: tuple[int, int] | None = None) -> np.ndarray:
        """Draw the points as an edge map.

        Parameters
        ----------
        shape : (height, width), optional
            By default the picture's, or just large enough for the points.

        Returns
        -------
        (height, width) ndarray of bool
            True at the pixel nearest to each point. Points outside are left out.
        """
        columns, rows = np.rint(self.xy).astype(np.int64).T
        height, width = shape or self.shape or (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1)
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        mask = np.zeros((height, width), bool)
        mask[rows[inside], columns[inside]] = True
        return mask

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        return f"EdgePoints({len(self)} points, shape={self.shape})"


def _finite(name: str, values: Any, shape: tuple[int | None, ...]) -> np.ndarray:
    """A float64 copy of `values`, which must have `shape`; None stands for any length."""
    wanted = str(shape).replace("None", "N")
    try:
        array = np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers of shape {wanted}: {error}") from None
    if array.size == 0:
        array = array.reshape(0, *(size or 0 for size in shape[1:]))
    if array.shape[1:] != shape[1:] or array.ndim != len(shape) or shape[0] not in (None, len(array)):
        raise ValueError(f"{name} must have the shape {wanted}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but row {np.argwhere(~np.isfinite(array))[0, 0]} is not")
    return array
