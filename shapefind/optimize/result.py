"""What a minimisation returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True, kw_only=True, eq=False)
class Minimum:
    """The best point found, and what is proven about it.

    Attributes
    ----------
    x : ndarray
        The best point found.
    fun : float
        The objective at `x`.
    lower_bound : float
        A value that the objective goes below nowhere in the searched range, whatever the status.
    status : {"optimal", "stopped"}
        "optimal" if `fun` is proven to be within the asked accuracy of the least value.
    certified : bool
        Whether the status is "optimal".
    iterations : int
        The number of boxes that were split.
    interrupted : bool
        Whether Ctrl-C ended the search.
    message : str
        Why there is no proof, and what may help. Empty if there is one.
    """

    x: np.ndarray
    fun: float
    lower_bound: float
    status: Literal["optimal", "stopped"]
    certified: bool
    iterations: int
    interrupted: bool = False
    message: str = ""

    @property
    def gap(self) -> float:
        """The most by which any point can beat `x`."""
        return self.fun - self.lower_bound


def beyond_eps(gap: float, eps: float) -> str:
    """The message for a finished search whose gap, as doubles give it, is above `eps`; otherwise empty."""
    return "" if gap <= eps else f"rounding hides differences of {gap:.2g}: raise eps above that, or rescale"
