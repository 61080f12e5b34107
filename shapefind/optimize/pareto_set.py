"""What a search with several criteria returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True, eq=False)
class ParetoSet:
    """Boxes around the Pareto optimal points, and what is proven about them.

    Attributes
    ----------
    boxes : (N, dimensions, 2) ndarray
        Low and high ends. They hold every Pareto optimal point, whatever the status.
    points, values : (M, dimensions) and (M, criteria) ndarray
        The best trade-offs that were met, by ascending first criterion. If the status is "optimal", then for
        any point at all, one of these is at most `eps / 2` worse in each criterion.
    eps : (criteria,) ndarray
        The accuracy of each criterion.
    status : {"optimal", "stopped"}
        "optimal" if it is proven that no point of the boxes can be beaten by `eps` in all criteria at once.
    certified : bool
        Whether the status is "optimal".
    iterations : int
        The number of boxes that were split.
    interrupted : bool
        Whether Ctrl-C ended the search.
    message : str
        Why there is no proof, and what may help. Empty if there is one.
    """

    boxes: np.ndarray
    points: np.ndarray
    values: np.ndarray
    eps: np.ndarray
    status: Literal["optimal", "stopped"]
    certified: bool
    iterations: int
    interrupted: bool = False
    message: str = ""

    @property
    def volume(self) -> float:
        """The boxes' total volume; in the plane, their area."""
        return float(np.ptp(self.boxes, axis=2).prod(axis=1).sum())

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Test points against the boxes.

        Parameters
        ----------
        points : (..., dimensions) array_like
            One point or many.

        Returns
        -------
        (...) ndarray of bool
            Whether each lies in a box.

        Raises
        ------
        ValueError
            If the points have another number of coordinates.
        """
        array, dimensions = np.asarray(points, float), self.boxes.shape[1]
        if array.shape[-1:] != (dimensions,):
            raise ValueError(f"points must have the shape (..., {dimensions}), not {array.shape}")
        lows, highs = np.ascontiguousarray(self.boxes.T)
        inside = [((lows <= p) & (p <= highs)).all(axis=0).any() for p in array.reshape(-1, dimensions, 1)]
        return np.array(inside, bool).reshape(array.shape[:-1])
