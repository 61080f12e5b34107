"""A function as a graph of operations, in which equal subexpressions are one node.

A node is a number or a vector with one element for each data point. Nothing here rounds: arithmetic on
constants stays in the graph, to be done in intervals.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from shapefind.optimize.trace import opcodes as op

_MOST_SQUARES = 16  # in a norm, whose derivative grows with the square of their number
_MOST_WHOLE_POWER = 2**30


@dataclass(eq=False, slots=True, repr=False)
class Node:
    number: int  # operands have lower numbers
    code: int
    operands: tuple["Node", ...]
    length: int  # the elements that it works on; operands of size 1 are repeated
    size: int  # the elements that it yields
    variables: int  # a bit for each variable that it depends on
    value: Any = None  # of a constant: a float or a vector


class Graph:
    """The nodes of one or more functions of the same variables."""

    def __init__(self, dimensions: int) -> None:
        self.variables = [Node(axis, op.VARIABLE, (), 1, 1, 1 << axis) for axis in range(dimensions)]
        self._known: dict[Any, Node] = dict(enumerate(self.variables))
        self.derivatives: list[dict[Node, Node]] = [{} for _ in range(dimensions)]
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self.was_compared = False  # whether a traced function asked for the truth of a node

    def constant(self, value: Any) -> Node:
        if isinstance(value, np.ndarray) and value.size > 1:
            size, key = value.size, (op.CONSTANT, value.tobytes())
        else:
            value = value.item() if isinstance(value, np.ndarray) else float(value)
            size, key = 1, (op.CONSTANT, value)
        if key not in self._known:
            self._known[key] = Node(len(self._known), op.CONSTANT, (), size, size, 0, value)
        return self._known[key]

    def make(self, code: int, *operands: Node, length: int = 1) -> Node:
        """The node for an operation, just as it is given."""
        variables = 0
        for operand in operands:
            variables |= operand.variables
            if operand.size > length:
                length = operand.size
        key = code, operands, length
        node = self._known.get(key)
        if node is None:
            size = length if code < op.SUM else 1
            node = self._known[key] = Node(len(self._known), code, operands, length, size, variables)
        return node

    def add(self, a: Node, b: Node) -> Node:
        if a is self.zero or b is self.zero:
            return b if a is self.zero else a
        return self.make(op.ADD, a, b) if a.number < b.number else self.make(op.ADD, b, a)

    def subtract(self, a: Node, b: Node) -> Node:
        if b is self.zero:
            return a
        return self.negate(b) if a is self.zero else self.make(op.SUBTRACT, a, b)

    def negate(self, a: Node) -> Node:
        if a.code == op.CONSTANT:
            return self.constant(-a.value)
        return a.operands[0] if a.code == op.NEGATE else self.make(op.NEGATE, a)

    def multiply(self, a: Node, b: Node) -> Node:
        """A factor of zero stays, since the other may be undefined."""
        if a is self.one or b is self.one:
            return b if a is self.one else a
        if a is b:
            return self.make(op.SQUARE, a)
        return self.make(op.MULTIPLY, a, b) if a.number < b.number else self.make(op.MULTIPLY, b, a)

    def divide(self, a: Node, b: Node) -> Node:
        return self.multiply(a, self.make(op.RECIPROCAL, b))

    def sqrt(self, a: Node) -> Node:
        return self.make(op.NORM if squares_in(a) else op.SQRT, a)

    def power(self, base: Node, exponent: Node) -> Node:
        if base is self.one:  # numpy gives 1 even where the exponent is NaN
            return base
        value = exponent.value
        if isinstance(value, float) and value < 0:
            return self.make(op.RECIPROCAL, self.power(base, self.constant(-value)))
        if isinstance(value, float) and value.is_integer():
            if value > _MOST_WHOLE_POWER:
                raise ValueError(f"an exponent must be at most {_MOST_WHOLE_POWER}, not {value:g}")
            if value <= 2:
                return self.make(op.SQUARE, base) if value == 2 else base if value else self.one
            return self.make(op.WHOLE_POWER, base, exponent)
        if isinstance(value, float) and value == 0.5:
            return self.sqrt(base)
        return self.make(op.REAL_POWER, base, exponent)

    def take(self, root: Node, indices: np.ndarray) -> Node:
        """Some elements of a vector: the same operations on those elements of the data."""
        if root.size == 1 or np.array_equal(indices, np.arange(root.size)):
            return root
        taken: dict[Node, Node] = {}
        for node in ancestors([root], vectors_only=True):
            if node.code == op.CONSTANT:
                taken[node] = self.constant(node.value[indices])
            else:
                taken[node] = self.make(node.code, *(taken.get(part, part) for part in node.operands))
        return taken[root]

    def guards(self, roots: Iterable[Node]) -> list[Node]:
        """The guards that watch every place where these nodes are undefined or not smooth."""
        found = []
        for node in ancestors(roots):
            code, operands = node.code, node.operands
            if code in (op.ABSOLUTE, op.NORM):
                found.append(self.make(op.KINK_AT_ZERO, operands[0]))
            elif code in (op.MINIMUM, op.MAXIMUM):
                found.append(self.make(op.KINK_AT_ZERO, self.subtract(*operands)))
            elif code == op.LARGEST:
                found.append(self.make(op.KINK_AT_ZERO, self.zero))  # never taken to be smooth
            elif code == op.REAL_POWER:
                found.append(self.make(op.POWER_DOMAIN, *operands))
            if code in (op.SQRT, op.LOG):
                found.append(self.make(op.ENDS_AT_ZERO, operands[0]))
            if code in (op.RECIPROCAL, op.LOG):
                found.append(self.make(op.POLE_AT_ZERO, operands[0]))
        return found


def ancestors(roots: Iterable[Node], known: Any = (), *, vectors_only: bool = False) -> list[Node]:
    """The roots and all that they need, operands first, without passing through the nodes in `known`."""
    found, waiting = set(), list(roots)
    while waiting:
        node = waiting.pop()
        if node not in found and node not in known and not (vectors_only and node.size == 1):
            found.add(node)
            waiting += node.operands
    return sorted(found, key=attrgetter("number"))


def squares_in(total: Node) -> list[Node]:
    """The terms of a short sum of squares and positive constants; none if it is anything else."""
    terms: list[Node] = []
    waiting = [total]
    while waiting:
        node = waiting.pop()
        if node.code == op.ADD and len(terms) + len(waiting) < _MOST_SQUARES:
            waiting += node.operands
        elif node.code == op.SQUARE or (node.code == op.CONSTANT and np.all(node.value > 0)):
            terms.append(node)
        else:
            return []
    return terms
