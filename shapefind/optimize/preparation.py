"""From the arguments of `minimize` to an objective that the search can run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shapefind._checks import choice
from shapefind.optimize.box_quadratic import new_quadratic
from shapefind.optimize.minorants import Declaration, Expansion, Minorised, function_of
from shapefind.optimize.objective import GuidedObjective, Objective, OnBox, traced_objective
from shapefind.optimize.splitting import RULES, new_splitter, root_node
from shapefind.optimize.trace.agreement import between, check_agreement, trial_points
from shapefind.optimize.trace.assembly import tape_of
from shapefind.optimize.trace.graph import Graph
from shapefind.optimize.trace.tracing import trace
from shapefind.optimize.workspace import BY_NAME, KEEP_TIES, MONOTONICITY, NEED_SLOPES, TAYLOR, Workspace

_DECLARED_BY = {"dc": "DC", "dcm": "DCM", "location": "Location"}
_MOST_FOR_VERTICES = 12  # for whatever visits all 2^n vertices or children
_TRIAL_BOXES, _TRIAL_POINTS = 24, 6


@dataclass
class _Choice:
    """The `bound` option, sorted by kind."""

    operations: int = 0
    is_concave: bool = False
    declared: list[Declaration] = field(default_factory=list)
    own: list[OnBox] = field(default_factory=list)

    @property
    def needs_tape(self) -> bool:
        return bool(self.operations or self.is_concave or self.declared)


def prepare(
    function: Callable[[Any], Any],
    root: np.ndarray,
    bound: Any,
    *,
    split: str = "auto",
    monotonicity: bool = False,
    polish: bool = False,
    discard: Any = None,
) -> Objective:
    """The objective with these options. What the user claims about it is tried on a few boxes first."""
    chosen = _sort_bounds(function_of("the objective", function), bound)
    tests = [function_of("discard", test) for test in ([] if discard is None else _listed(discard))]
    splitter = new_splitter(choice("split", split, RULES), root)
    has_minorants = chosen.is_concave or any(isinstance(item, Minorised) for item in chosen.declared)
    if len(root) > _MOST_FOR_VERTICES and (split == "all" or has_minorants):
        option = "split='all'" if split == "all" else "a concave, d.c. or d.c.m. bound"
        raise ValueError(f"{option} takes at most {_MOST_FOR_VERTICES} variables, not {len(root)}")
    if monotonicity:
        chosen.operations |= MONOTONICITY | (KEEP_TIES if tests else 0)
    traced = None
    if chosen.needs_tape or polish:
        traced = traced_objective(_workspace(function, root, chosen, polish), splitter, polish)
    if chosen.is_concave or chosen.declared or chosen.own:
        claims = traced and traced._replace(work=traced.work._replace(operations=0))
        _try_claims(GuidedObjective(function, claims, splitter, chosen.own, []), chosen.declared)
    if traced and not chosen.own and not tests:
        return traced
    return GuidedObjective(function, traced, splitter, chosen.own, tests)


def random_boxes(root: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Boxes anywhere in the root, whose sides are the given shares of its own."""
    for share in shares:
        start = rng.uniform(0, 1 - share, len(root))
        yield np.stack([between(root, start), between(root, start + share)], axis=1)


def _listed(option: Any) -> list[Any]:
    return list(option) if isinstance(option, list | tuple) else [option]


def _sort_bounds(function: Callable[[Any], Any], bound: Any) -> _Choice:
    chosen = _Choice()
    for item in _listed(bound) or [bound]:
        if callable(item):
            (chosen.declared if isinstance(item, Declaration) else chosen.own).append(item)  # type: ignore[arg-type]
            continue
        name = choice("bound", item, [*BY_NAME, "concave", *_DECLARED_BY])
        chosen.operations |= BY_NAME.get(name, 0)
        chosen.is_concave |= name == "concave"
        if isinstance(function, Declaration) and name in ("auto", function._operation):
            chosen.declared.append(function)
        elif name in _DECLARED_BY:
            raise ValueError(f"bound={name!r} needs an objective that is an optimize.{_DECLARED_BY[name]}")
    return chosen


def _workspace(function: Callable[[Any], Any], root: np.ndarray, chosen: _Choice, polish: bool) -> Workspace:
    size = len(root)
    graph, expansion = Graph(size), Expansion(root)
    forms: list[Any] = [function, *(item for item in chosen.declared if not isinstance(item, Minorised))]
    order = 2 if polish or chosen.operations & TAYLOR else 1 if chosen.operations & NEED_SLOPES else 0
    tape = tape_of(graph, [trace(form, graph) for form in forms], order)
    for point in trial_points(root):
        check_agreement(tape, forms, point)
    minorants = [item._minorant(expansion) for item in chosen.declared if isinstance(item, Minorised)]
    if chosen.is_concave:
        minorants.append(expansion.watch(function(expansion.x)))
    return Workspace(
        over_box=tape,
        at_point=tape._replace(low=tape.low.copy(), high=tape.high.copy()),
        minorants=expansion.tape(minorants),
        operations=chosen.operations,
        root=root,
        spot=np.zeros(size),
        candidate=np.zeros(size),
        quadratic=new_quadratic(size),
    )


def _try_claims(objective: GuidedObjective, declared: list[Declaration]) -> None:
    """Refuse a declaration or a bound that a sample refutes. Passing does not prove it."""
    rng, root = np.random.default_rng(0), objective.splitter.root
    for box in random_boxes(root, np.geomspace(1, 1e-2, _TRIAL_BOXES), rng):
        node = root_node(objective.splitter, box)
        least = objective.bound(node, node, np.inf)
        for point in between(box, rng.uniform(-0.2, 1.2, (_TRIAL_POINTS, len(root)))):
            height = objective.enclose(point)[1]
            if least > height + 1e-12 * (1 + abs(height)):
                raise ValueError(
                    f"the declared structure or your own bound is wrong: it gives {least:.9g} on the box "
                    f"{box.tolist()}, but the function is {height:.9g} at {point.tolist()}"
                )
        for item in declared:
            if item is not objective.function and height < np.inf:
                if not np.isclose(item(point), height, rtol=1e-6, atol=1e-9):
                    raise ValueError(
                        f"the {type(item).__name__} in bound is not the objective: at {point.tolist()} "
                        f"it is {item(point)}, not {height:.9g}"
                    )
