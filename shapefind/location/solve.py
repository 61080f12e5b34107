"""Running the search for a problem with one criterion."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from shapefind._checks import positive
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BEST_FIRST, Search, new_nodes, new_search
from shapefind.engine.search import advance, begin, is_proven, lower_bound
from shapefind.optimize.result import Minimum

Kind = TypeVar("Kind", bound=Minimum)

EUCLIDEAN_ACCURACY = 1e-9  # as a share of the value, unless eps is given
MARGINS = 16  # the least gap, in rounding errors: bounds give away a few, and values are off by one


def gaps(eps: float | None, rectilinear: bool, rounding: float) -> dict[str, Any]:
    """The search's absolute and relative gap. Without `eps`, l1 leaves room for rounding alone."""
    if eps is not None:
        return {"eps": positive("eps", eps), "relative": MARGINS * rounding}
    return {"eps": 0.0, "relative": max(MARGINS * rounding, 0.0 if rectilinear else EUCLIDEAN_ACCURACY)}


def run(
    problem: Any,
    box: np.ndarray,
    clock: Clock,
    *,
    loop: Callable[[Any, Search, int], bool] = advance,
    **options: Any,
) -> Search:
    """Search `box`, best first. The options are those of `new_search`."""
    search = new_search(len(box), selection=BEST_FIRST, **options)
    begin(search, new_nodes(box[None])[0])
    search.point[: len(box)] = box.mean(axis=1)  # stands if Ctrl-C comes before the first box is done
    clock.run(lambda until: loop(problem, search, until), search)
    return search


def report(
    kind: type[Kind], search: Search, clock: Clock, *, fun: float, shift: float = 0.0, **fields: Any
) -> Kind:
    """The result of a search whose values were lower than the problem's by `shift`."""
    proven = bool(is_proven(search))
    if proven:
        message = ""
    elif clock.expired:
        message = "stopped by Ctrl-C" if clock.interrupted else "time is up: raise time_limit or eps"
    else:
        message = "the boxes became too small to split: raise eps"
    return kind(
        fun=float(fun),
        lower_bound=min(float(lower_bound(search)) + shift, float(fun)),
        status="optimal" if proven else "stopped",
        certified=proven,
        iterations=int(search.state["iterations"][0]),
        interrupted=clock.interrupted,
        message=message,
        **fields,
    )
