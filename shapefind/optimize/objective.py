"""A user's function as a problem for the search loop: compiled, unless the user's own code must be called."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry
from shapefind.compiled.linking import address_of, call
from shapefind.engine.frontier import BOX, Search
from shapefind.engine.search import advance, is_proven, lower_bound
from shapefind.optimize.bounding import bound_box
from shapefind.optimize.descent import polish_box
from shapefind.optimize.splitting import Splitter, split_box
from shapefind.optimize.trace.tape import CONTINUOUS, VALUES, load_point, run, value
from shapefind.optimize.workspace import Workspace

OnBox = Callable[[np.ndarray], Any]


class TracedObjective(NamedTuple):
    work: Workspace
    splitter: Splitter
    descends: bool
    bound_box: int  # addresses
    polish_box: int

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split_box(self.splitter, parent, children)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        return call(self.bound_box, np.float64, (self.work, child, cutoff))

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        return call(self.polish_box, np.float64, (self.work, node, point, best if self.descends else -np.inf))

    def enclose(self, point: np.ndarray) -> tuple[float, float]:
        """Two numbers around the exact value at a point; infinite if it may be undefined."""
        load_point(self.work.at_point, point)
        is_defined = run(self.work.at_point, VALUES) >= CONTINUOUS
        return value(self.work.at_point, 0) if is_defined else (np.inf, np.inf)

    def search(self, search: Search, until: int) -> bool:
        return _advance_traced(self, search, until)


def traced_objective(work: Workspace, splitter: Splitter, descends: bool) -> TracedObjective:
    row = work.spot
    addresses = address_of(bound_box, work, row, 0.0), address_of(polish_box, work, row, row, 0.0)
    return TracedObjective(work, splitter, descends, *addresses)


@entry
def _advance_traced(problem: TracedObjective, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@entry
def settled_bound(search: Search) -> tuple[float, bool]:
    """The search's lower bound, and whether it proves the incumbent. A full queue is too long for Python."""
    return lower_bound(search), is_proven(search)


@dataclass(frozen=True)
class GuidedObjective:
    """An objective with the user's own bounds and discarding tests. Without `traced`, they are all it has."""

    function: Callable[[np.ndarray], Any]
    traced: TracedObjective | None
    splitter: Splitter
    bounds: Sequence[OnBox]
    tests: Sequence[OnBox]

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split_box(self.splitter, parent, children)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        if any(test(self._box(child)) for test in self.tests):
            return math.inf
        least = self.traced.bound(parent, child, cutoff) if self.traced else -math.inf
        for bound in self.bounds:
            if least < cutoff:
                least = max(least, _number("a bound", bound(self._box(child))))  # NaN proves nothing
        return least

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if self.traced:
            return self.traced.polish(node, point, best)
        point[:] = (0.5 * self._box(node)).sum(axis=1)
        return self.enclose(point)[1]

    def enclose(self, point: np.ndarray) -> tuple[float, float]:
        if self.traced:
            return self.traced.enclose(point)
        height = _number("the function", self.function(point.copy()))
        return (height, height) if math.isfinite(height) else (math.inf, math.inf)

    def search(self, search: Search, until: int) -> bool:
        return advance(self, search, until)

    def _box(self, node: np.ndarray) -> np.ndarray:
        return node[BOX : BOX + self.splitter.root.size].reshape(-1, 2).copy()


Objective = TracedObjective | GuidedObjective


def _number(source: str, result: Any) -> float:
    number = result.item() if isinstance(result, np.ndarray) and result.size == 1 else result
    if not isinstance(number, Real):
        raise ValueError(f"{source} must return one number, not {result!r}")
    return float(number)
