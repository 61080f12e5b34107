"""Arrays of nodes, which never change, and numpy's broadcasting, moves and reductions on them.

One axis of an array, along which only the data changes, is kept as vectors. Its other axes are
spelled out as separate nodes. So `((x - points) ** 2).sum(axis=1)` gives the same graph as the formula
written coordinate by coordinate.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from shapefind.optimize.trace.graph import Graph, Node

Move = Callable[[np.ndarray], Any]  # anything that only moves elements: an index, a reshape, a transpose


class Expressions:
    """An array of expressions in x. `nodes` has length 1 along `axis`, where each node is a vector."""

    def __init__(self, graph: Graph, nodes: Any, axis: int | None = None, length: int = 1) -> None:
        self.graph, self.nodes, self.length = graph, np.asarray(nodes, object), length
        self.axis = axis if length > 1 else None
        self.shape = tuple(length if i == self.axis else n for i, n in enumerate(self.nodes.shape))
        self.ndim, self.size = len(self.shape), self.nodes.size * length

    def map(self, operation: Callable[[Node], Node]) -> "Expressions":
        return Expressions(self.graph, np.frompyfunc(operation, 1, 1)(self.nodes), self.axis, self.length)

    def spelled_out(self) -> "Expressions":
        """The same array with a node for each element."""
        if self.axis is None:
            return self
        columns = [self.map(partial(self.graph.take, indices=np.array([i]))) for i in range(self.length)]
        return Expressions(self.graph, np.concatenate([column.nodes for column in columns], self.axis))

    def rearranged(self, move: Move) -> "Expressions":
        if self.axis is None:
            return Expressions(self.graph, move(self.nodes))
        slots = np.arange(self.nodes.size).reshape(self.nodes.shape)
        positions = np.arange(self.length).reshape((-1,) + (1,) * (self.ndim - self.axis - 1))
        slots, positions = (np.asarray(move(np.broadcast_to(a, self.shape))) for a in (slots, positions))
        steady = [i for i in range(slots.ndim) if slots.size and not np.diff(slots, axis=i).any()]
        axis = max(steady, key=slots.shape.__getitem__, default=None)
        shape: tuple[int, ...] = slots.shape
        nodes: Any = np.empty([1 if i == axis else n for i, n in enumerate(shape)], object)
        for index in np.ndindex(nodes.shape):
            taken = np.atleast_1d(positions[_along(index, axis)])
            nodes[index] = self.graph.take(self.nodes.item(slots[index]), taken)
        return Expressions(self.graph, nodes, axis, 1 if axis is None else slots.shape[axis])

    def at(self, places: np.ndarray) -> "Expressions":
        """The elements with these flat indices."""
        return self.rearranged(lambda array: array.reshape(-1)[places])

    def overwritten(self, values: "Expressions", sources: np.ndarray) -> "Expressions":
        """This array with the elements of `values` that `sources` names by flat index; -1 keeps the old."""
        is_new = sources >= 0
        if not is_new.any():
            return self
        old, new = self, values.at(np.maximum(sources, 0))
        if is_new.all():
            return new
        if old.axis is not None and old.axis == new.axis and not np.diff(is_new, axis=old.axis).any():
            is_new = is_new.take([0], old.axis)
        else:
            old, new = old.spelled_out(), new.spelled_out()
        return Expressions(self.graph, np.where(is_new, new.nodes, old.nodes), old.axis, old.length)

    def reduced(self, pair: Callable[..., Node], code: int, axis: Any, keepdims: bool) -> "Expressions":
        """Separate nodes are joined by `pair`, and the elements of a vector by the operation `code`."""
        if self.size == 0:
            raise ValueError("the function takes the minimum, maximum or product of an empty array")
        axes = tuple(range(self.ndim)) if axis is None else normalize_axis_tuple(axis, self.ndim)
        nodes, kept, length = self.nodes, self.axis, self.length
        for i in axes:
            nodes = np.frompyfunc(pair, 2, 1).reduce(nodes, i, keepdims=True)
        if kept in axes:
            nodes = np.frompyfunc(partial(self.graph.make, code, length=length), 1, 1)(nodes)
            kept, length = None, 1
        if not keepdims:
            nodes, kept = nodes.squeeze(axes), kept and kept - sum(i < kept for i in axes)
        return Expressions(self.graph, nodes, kept, length)


def constants(graph: Graph, array: np.ndarray, axis: int | None = None) -> Expressions:
    """Numbers as nodes, with vectors along `axis`."""
    nodes = np.empty([1 if i == axis else n for i, n in enumerate(array.shape)], object)
    for index in np.ndindex(nodes.shape):
        nodes[index] = graph.constant(array[_along(index, axis)])
    return Expressions(graph, nodes, axis, 1 if axis is None else array.shape[axis])


def elementwise(graph: Graph, operation: Callable[..., Node], items: Sequence[Any]) -> Expressions:
    """An operation on `Expressions` and arrays of floats, which are broadcast together."""
    if all(isinstance(item, Expressions) and item.ndim == 0 for item in items):
        return Expressions(graph, operation(*(item.nodes.item() for item in items)))
    shape = np.broadcast_shapes(*(item.shape for item in items))
    axis = _vector_axis(items, shape)
    nodes = np.frompyfunc(operation, len(items), 1)(*(_aligned(graph, item, axis) for item in items))
    return Expressions(graph, nodes, axis and axis + len(shape), 1 if axis is None else shape[axis])


def joined(graph: Graph, join: Callable[[Any], np.ndarray], items: Sequence[Expressions]) -> Expressions:
    """Arrays put together. Their vectors survive if they end up side by side."""
    shape = join([np.empty(item.shape, bool) for item in items]).shape
    if len({(item.axis, item.shape) for item in items}) == 1 and items[0].axis is not None:
        nodes = join([item.nodes for item in items])
        differing = [i for i in range(len(shape)) if nodes.shape[i] != shape[i]]
        if len(differing) == 1 and nodes.shape[differing[0]] == 1:
            return Expressions(graph, nodes, differing[0], items[0].length)
    return Expressions(graph, join([item.spelled_out().nodes for item in items]))


def _vector_axis(items: Sequence[Any], shape: tuple[int, ...]) -> int | None:
    """The longest axis, counted from the end, along which no operand has separate nodes."""
    traced = [item for item in items if isinstance(item, Expressions)]
    free = [
        axis
        for axis in range(-len(shape), 0)
        if shape[axis] > 1 and all(item.ndim < -axis or item.nodes.shape[axis] == 1 for item in traced)
    ]
    return max(free, key=shape.__getitem__, default=None)


def _aligned(graph: Graph, item: Any, axis: int | None) -> np.ndarray:
    """An operand's nodes, with vectors along `axis` (from the end) and along no other."""
    own = normalize_axis_index(axis, item.ndim) if axis is not None and item.ndim >= -axis else None
    if isinstance(item, np.ndarray):
        return constants(graph, item, own).nodes
    return item.nodes if item.axis == own else item.spelled_out().nodes


def _along(index: tuple[int, ...], axis: int | None) -> tuple[Any, ...]:
    return tuple(slice(None) if i == axis else n for i, n in enumerate(index))
