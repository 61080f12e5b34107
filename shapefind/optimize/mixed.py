"""Minimising f(x, choice) over a box and a finite set of choices, by branching on x alone.

For a fixed x the best choice must be easy to find, and for a fixed choice the best x. A box in which only
a few choices can be best (its dominating set) is finished exactly, by solving for each of them.
"""

from typing import NamedTuple, Protocol

import numpy as np

from shapefind.compiled.decorators import step
from shapefind.engine.boxes import middle
from shapefind.engine.frontier import copy_row
from shapefind.engine.search import split

FEW_CHOICES = 6
_ALTERNATIONS = 100


class MixedProblem(Protocol):
    """What a mixed problem supplies. It holds one current choice, and what it knows of the latest box."""

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        """As for any `Problem`."""

    def relax(self, node: np.ndarray) -> float:
        """A value that f does not go below in the box, whatever the choice."""

    def count_choices(self) -> int:
        """The size of a dominating set for the latest box. Any number above FEW_CHOICES stands for many."""

    def choose(self, number: int) -> None:
        """Make the dominating set's `number`-th member the current choice."""

    def choose_best(self, point: np.ndarray) -> float:
        """Make the best choice at `point` the current one, and return f there."""

    def solve_choice(self, point: np.ndarray) -> float:
        """Move `point` to the best x for the current choice. Return a lower bound on f in the latest box."""


@step
def relax(problem: MixedProblem, node: np.ndarray) -> float:
    return problem.relax(node)


@step
def count_choices(problem: MixedProblem) -> int:
    return problem.count_choices()


@step
def choose(problem: MixedProblem, number: int) -> None:
    problem.choose(number)


@step
def choose_best(problem: MixedProblem, point: np.ndarray) -> float:
    return problem.choose_best(point)


@step
def solve_choice(problem: MixedProblem, point: np.ndarray) -> float:
    return problem.solve_choice(point)


class Mixed(NamedTuple):
    """A `MixedProblem` as a `Problem` for the search loop, compiled or interpreted."""

    problem: MixedProblem
    candidate: np.ndarray  # the most promising point of the latest box
    trial: np.ndarray

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        return split(self.problem, parent, children)  # type: ignore[arg-type]

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        lower = relax(self.problem, child)
        if lower >= cutoff:
            return lower
        for axis in range(len(self.candidate)):
            self.candidate[axis] = middle(child, axis)
        count = count_choices(self.problem)
        if count > FEW_CHOICES:
            return lower
        least = np.inf
        for number in range(count):
            choose(self.problem, number)
            copy_row(self.candidate, self.trial)
            value = solve_choice(self.problem, self.trial)
            if value < least:
                least = value
                copy_row(self.trial, self.candidate)
        # The polish now reaches this value, and so settles the box.
        return max(lower, least)

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        """Take the candidate, and while that sets records, take the best x and the best choice in turn."""
        copy_row(self.candidate, point)
        value = choose_best(self.problem, point)
        for _ in range(_ALTERNATIONS):
            if value >= best:
                break
            best = value
            copy_row(point, self.trial)
            solve_choice(self.problem, self.trial)
            moved = choose_best(self.problem, self.trial)
            if moved <= value:
                value = moved
                copy_row(self.trial, point)
        return value


def mixed(problem: MixedProblem, dimensions: int) -> Mixed:
    return Mixed(problem, np.zeros(dimensions), np.zeros(dimensions))
