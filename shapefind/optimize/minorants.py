"""Declared structure as a tape of concave functions below the objective, built about a box's centre."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any, ClassVar

import numpy as np

from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.assembly import assemble, tape_of
from shapefind.optimize.trace.derivatives import derivative
from shapefind.optimize.trace.expressions import Expressions
from shapefind.optimize.trace.graph import Graph, Node, ancestors
from shapefind.optimize.trace.tape import VALUES, Tape, run, value
from shapefind.optimize.trace.tracing import Traced, lift, single, vector_of


class Expansion:
    """Expressions in a point `x`, in the centre of its box, and in one more variable that stays at 0."""

    def __init__(self, root: np.ndarray) -> None:
        self.root, self.size = root, len(root)
        self.graph = Graph(2 * self.size + 1)
        self._centre = vector_of(self.graph, self.graph.variables[self.size : -1])
        self._moved = dict(zip(self.x.contents.nodes, self._centre.contents.nodes, strict=True))
        self._watched: list[Node] = []

    @property
    def x(self) -> Traced:
        """A new array each time, as a function may write to it."""
        return vector_of(self.graph, self.graph.variables[: self.size])

    def lift(self, item: Any) -> Traced:
        return lift(item, self.graph)

    def watch(self, item: Any) -> Traced:
        """The same expression. Where it is undefined, the tape will give no bound."""
        traced = self.lift(item)
        self._watched += traced.contents.nodes.flat
        return traced

    def at_centre(self, traced: Traced) -> Traced:
        return traced.map(self._move)

    def tangent(self, convex: Traced) -> Traced:
        """The plane that supports a convex expression at the centre."""
        plane = self.watch(self.at_centre(convex))
        for axis in range(self.size):
            slope = self.at_centre(convex.map(partial(derivative, self.graph, axis=axis)))
            plane = plane + slope * (self.x[axis] - self._centre[axis])
        return plane

    def slope(self, function: Callable[[Any], Any], argument: Any) -> Traced:
        """The derivative of a function that works element by element."""
        nudged = argument + Traced(Expressions(self.graph, self.graph.variables[-1]))
        result = self.lift(function(nudged))
        if result.shape != nudged.shape:
            raise ValueError(
                f"a function of distances must work element by element, but it turned the shape "
                f"{nudged.shape} into {result.shape}"
            )
        return result.map(partial(derivative, self.graph, axis=2 * self.size))

    def floor(self, traced: Traced) -> float:
        """A value that no element goes below within the bounds."""
        tape = tape_of(self.graph, [single(traced.min(), self.graph)], 0)
        tape.low[: self.size], tape.high[: self.size] = self.root.T
        run(tape, VALUES)
        return float(value(tape, 0)[0])

    def tape(self, minorants: Sequence[Any]) -> Tape:
        """All that depends on the centre alone is one stage, and the rest, for each vertex, is the next."""
        roots = [single(minorant, self.graph) for minorant in minorants]
        last = [*roots, *self.graph.guards(self._watched)]
        first = [node for node in ancestors(last) if not node.variables & ((1 << self.size) - 1)]
        tape = assemble(self.graph, [first, last], [[root] for root in roots])
        return tape._replace(outputs=tape.outputs.reshape(len(roots), 1))

    def _move(self, root: Node) -> Node:
        for node in ancestors([root], self._moved):
            if node.code in (op.CONSTANT, op.VARIABLE):
                self._moved[node] = node
            else:
                operands = (self._moved[operand] for operand in node.operands)
                self._moved[node] = self.graph.make(node.code, *operands, length=node.length)
        return self._moved[root]


class Declaration(ABC):
    """A function of x, with structure that the user vouches for."""

    _operation: ClassVar[str]  # the name of the bound that it allows

    @abstractmethod
    def __call__(self, x: Any) -> Any: ...


class Minorised(Declaration):
    @abstractmethod
    def _minorant(self, expansion: Expansion) -> Any:
        """An expression that is concave in x, nowhere above this function, and equal to it at the centre."""


def isolated(name: str, function: Any) -> Callable[[Any], Any]:
    """One part of a declaration. It gets a copy, so that what it writes there reaches no other part."""
    function_of(name, function)
    return lambda argument: function(copy(argument))


def function_of(name: str, function: Any) -> Callable[[Any], Any]:
    if not callable(function):
        raise ValueError(f"{name} must be a function, not {function!r}")
    return function
