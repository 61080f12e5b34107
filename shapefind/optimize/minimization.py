"""The proven global minimum of a user's own function."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from shapefind._bounds import checked_bounds
from shapefind._checks import choice, positive
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BEST_FIRST, BOX, DEPTH_FIRST, LARGEST_FIRST, LOWER, Search, new_search
from shapefind.engine.search import begin
from shapefind.optimize.objective import GuidedObjective, Objective, OnBox, settled_bound
from shapefind.optimize.preparation import prepare
from shapefind.optimize.result import Minimum, judged
from shapefind.optimize.splitting import SPENT, root_node
from shapefind.optimize.trace.agreement import check_agreement

Bound = str | Callable[[Any], Any] | Sequence[str | Callable[[Any], Any]]

_SELECTIONS = {"best": BEST_FIRST, "largest": LARGEST_FIRST, "depth": DEPTH_FIRST}


def minimize(
    f: Callable[[Any], Any],
    bounds: Any,
    *,
    eps: float = 1e-6,
    bound: Bound = "auto",
    time_limit: float | None = None,
    selection: Literal["best", "largest", "depth"] = "best",
    split: Literal["auto", "all", "widest"] = "auto",
    monotonicity: bool = True,
    polish: bool = True,
    discard: OnBox | Sequence[OnBox] | None = None,
) -> Minimum:
    """Find the least value of `f` in a box, and prove that no point beats it by more than `eps`.

    Parameters
    ----------
    f : callable
        Maps a vector x to one number, with numpy's operations and without comparing anything that depends
        on x. It is traced, and evaluated in compiled code. Points where it is undefined are left out.
    bounds : (n, 2) array_like
        A finite (low, high) for each variable.
    eps : float
        The absolute accuracy.
    bound : str, declaration, callable, or a list of them
        "auto", "natural", "centered", "baumann", "taylor" or "lipschitz" need only `f`. "concave" declares
        that it is concave. "dc", "dcm" and "location" need it to be a `DC`, `DCM` or `Location`; one of
        those may also stand here, beside a plain `f`. Any other callable maps an (n, 2) box to a value that
        `f` does not go below in it. Of a list, the best bound counts.
    time_limit : float, optional
        Seconds of search. At the limit, as after Ctrl-C, the best point so far is returned uncertified.
    selection : {"best", "largest", "depth"}
        The box to split next: the one with the least bound, the largest, or the newest.
    split : {"auto", "all", "widest"}
        The sides to halve: those along which `f` can change most, all, or the widest.
    monotonicity : bool
        Discard or shrink boxes in which a partial derivative keeps its sign.
    polish : bool
        Run Newton's method from each point that is the best so far.
    discard : callable or list of them, optional
        Maps an (n, 2) box to True if it may be left out. At least one global minimiser must be kept.

    Returns
    -------
    Minimum
        The best point, the function's own value there, a lower bound, and whether they are within `eps`.

    Raises
    ------
    TypeError
        If a function does something that cannot be traced. The message says what to write instead.
    ValueError
        If an option is invalid, a declaration is refuted, or `f` is random, changes between calls, disagrees
        with its trace or is undefined everywhere.

    Examples
    --------
    >>> found = minimize(lambda x: np.sin(x[0]) + np.sin(10 * x[0] / 3), [(2.7, 7.5)])
    >>> round(found.fun, 6), found.certified
    (-1.899599, True)
    """
    root, eps = checked_bounds(bounds), positive("eps", eps)
    rule = _SELECTIONS[choice("selection", selection, _SELECTIONS)]
    time_limit = None if time_limit is None else positive("time_limit", time_limit)
    for name, switch in (("monotonicity", monotonicity), ("polish", polish)):
        if not isinstance(switch, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {switch!r}")
    objective = prepare(
        f, root, bound, split=split, monotonicity=bool(monotonicity), polish=bool(polish), discard=discard
    )
    fanout = objective.splitter.fanout
    search = new_search(len(root), eps=eps, fanout=fanout, extras=len(root) + 1, selection=rule)
    begin(search, root_node(objective.splitter, root))
    clock = Clock(time_limit)
    finished = clock.run(partial(objective.search, search), search)
    return _minimum(f, objective, search, finished, clock.interrupted)


def _minimum(
    f: Callable[[Any], Any], objective: Objective, search: Search, finished: bool, interrupted: bool
) -> Minimum:
    least, is_proven = settled_bound(search)
    x, best, eps = search.point.copy(), float(search.state["best"][0]), float(search.state["eps"][0])
    traced = objective.traced if isinstance(objective, GuidedObjective) else objective
    if best < np.inf:
        fun = check_agreement(traced.work.at_point, [f], x)[0] if traced else objective.enclose(x)[1]
    elif is_proven:
        raise ValueError("the function is undefined or discarded everywhere within the bounds")
    else:
        x, fun = np.full(len(x), np.nan), np.inf
    message = "" if is_proven else _obstacle(objective, search, finished, interrupted)
    if is_proven and not abs(fun - best) <= eps:
        message = (
            f"the function returns {fun!r} at x, where the search had {best!r}: it may overflow, round by "
            "more than eps, or change between calls"
        )
    fields = {"x": x, "iterations": int(search.state["iterations"][0]), "interrupted": interrupted}
    return judged(Minimum, fun, least, eps=eps, message=message, **fields)


def _obstacle(objective: Objective, search: Search, finished: bool, interrupted: bool) -> str:
    if interrupted:
        return "the search was interrupted"
    if not finished:
        return "the time limit was reached: raise time_limit or eps, or narrow the bounds"
    worst, best = objective.splitter.worst, search.state["best"][0]
    if worst[LOWER] == np.inf:
        return "the search went too deep for its memory: try selection='best', or raise eps"
    place = ", ".join(f"{low:.6g}" for low in worst[BOX : BOX + 2 * len(search.point) : 2])
    gap = float(best) - float(worst[LOWER])
    if worst[SPENT]:
        return f"near x = [{place}] rounding hides differences of {gap:.2g}: raise eps above that, or rescale"
    return (
        f"near x = [{place}] the smallest box leaves a gap of {gap:.2g}: the function may have a pole, "
        "overflow or be undefined there, or the bounds are far too wide. Narrow the bounds"
    )
