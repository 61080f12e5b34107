"""Running the search for a problem with one criterion."""

from collections.abc import Callable
from typing import Any

import numpy as np

from shapefind._checks import positive
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BEST_FIRST, Search, new_nodes, new_search
from shapefind.engine.search import advance, begin, is_proven, lower_bound
from shapefind.optimize.result import Kind, judged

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
    eps: float,
    relative: float = 0.0,
    loop: Callable[[Any, Search, int], bool] = advance,
    **options: Any,
) -> Search:
    """Search `box`, best first. The options are those of `new_search`."""

    def searched(eps: float) -> Search:
        search = new_search(len(box), selection=BEST_FIRST, eps=eps, relative=relative, **options)
        begin(search, new_nodes(box[None])[0])
        search.point[: len(box)] = box.mean(axis=1)  # stands if Ctrl-C comes before the first box is done
        clock.run(lambda until: loop(problem, search, until), search)
        return search

    search = searched(eps)
    best = float(search.state["best"][0])
    # The allowance for rounding comes on top of eps. Now that its size is known, it can come out of eps.
    if relative * abs(best) < eps < best - lower_bound(search) and is_proven(search) and not clock.expired:
        return searched(eps - relative * abs(best))
    return search


def report(
    kind: type[Kind], search: Search, clock: Clock, *, fun: float, shift: float = 0.0, **fields: Any
) -> Kind:
    """The result of a search whose values were lower than the problem's by `shift`."""
    if is_proven(search):
        message = ""
    elif clock.expired:
        message = "stopped by Ctrl-C" if clock.interrupted else "time is up: raise time_limit or eps"
    else:
        message = "the boxes became too small to split: raise eps"
    fields |= {"iterations": int(search.state["iterations"][0]), "interrupted": clock.interrupted}
    return judged(kind, float(fun), float(lower_bound(search)) + shift, message=message, **fields)
