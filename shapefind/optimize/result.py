"""What a minimisation returns."""

from dataclasses import dataclass
from typing import Any, Literal, TypeVar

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


Kind = TypeVar("Kind", bound=Minimum)


def judged(
    kind: type[Kind], fun: float, least: float, *, eps: float | None, message: str = "", **fields: Any
) -> Kind:
    """A result that is certified unless `message` objects, or its gap in doubles is above `eps`."""
    least = float(min(least, fun))
    if not (message or eps is None or fun - least <= eps):
        message = f"rounding hides differences of {fun - least:.2g}: raise eps above that, or rescale"
    status: Any = "stopped" if message else "optimal"
    return kind(fun=fun, lower_bound=least, status=status, certified=not message, message=message, **fields)
