"""Tracing: a function is called once with a stand-in for x, which records what numpy is asked to do.

One axis of a traced array, along which only the data changes, is kept as vectors. Its other axes are
spelled out as separate nodes. So `((x - points) ** 2).sum(axis=1)` gives the same graph as the formula
written coordinate by coordinate.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.lib.mixins import NDArrayOperatorsMixin

from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.graph import Graph, Node
from shapefind.optimize.trace.vocabulary import (
    COMPARISON,
    CONVERSION,
    FORMULAS,
    FUNCTIONS,
    PRIMITIVES,
    unknown,
)


def trace(function: Callable[[Any], Any], graph: Graph) -> Node:
    """The node of `function(x)`, where x holds the graph's variables. It must be one number."""
    if not callable(function):
        raise ValueError(f"the objective must be a function of x, not {function!r}")
    try:
        return single(function(vector_of(graph, graph.variables)), graph)
    except ValueError as error:
        if "array element with a sequence" in str(error):  # numpy's words for `numbers[i] = x[0]`
            raise TypeError(CONVERSION) from error
        raise


def single(result: Any, graph: Graph) -> Node:
    """The node of a result that must be one number."""
    if result is None:
        raise ValueError("the function must return one number, not None")
    traced = lift(result, graph)
    if traced.size != 1:
        raise ValueError(
            f"the function must return one number, not an array of shape {traced.shape}: add .sum() or .max()"
        )
    return traced.nodes.item()


def vector_of(graph: Graph, nodes: Sequence[Node]) -> "Traced":
    return Traced(graph, np.array(nodes, object))


class Traced(NDArrayOperatorsMixin):
    """An array of expressions in x. `nodes` has length 1 along `axis`, where each node is a vector."""

    dtype = np.dtype(float)

    def __init__(self, graph: Graph, nodes: Any, axis: int | None = None, length: int = 1) -> None:
        self.graph, self.nodes, self.length = graph, np.asarray(nodes, object), length
        self.axis = axis if length > 1 else None
        self.shape = tuple(length if i == self.axis else n for i, n in enumerate(self.nodes.shape))
        self.ndim, self.size = len(self.shape), self.nodes.size * length

    def map(self, operation: Callable[[Node], Node]) -> "Traced":
        return Traced(self.graph, np.frompyfunc(operation, 1, 1)(self.nodes), self.axis, self.length)

    def spelled_out(self) -> "Traced":
        """The same array with a node for each element."""
        if self.axis is None:
            return self
        columns = [self.map(partial(self.graph.take, indices=np.array([i]))) for i in range(self.length)]
        return Traced(self.graph, np.concatenate([column.nodes for column in columns], self.axis))

    def rearranged(self, move: Callable[[np.ndarray], Any]) -> "Traced":
        """The result of anything that only moves elements: an index, a reshape, a transpose."""
        if self.axis is None:
            return Traced(self.graph, move(self.nodes))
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
        return Traced(self.graph, nodes, axis, 1 if axis is None else slots.shape[axis])

    def sum(self, axis: Any = None, keepdims: bool = False) -> "Traced":
        if self.size == 0:
            return lift(np.zeros(self.shape).sum(axis, keepdims=keepdims), self.graph)
        return self._reduced(self.graph.add, op.SUM, axis, keepdims)

    def max(self, axis: Any = None, keepdims: bool = False) -> "Traced":
        return self._reduced(partial(self.graph.make, op.MAXIMUM), op.LARGEST, axis, keepdims)

    def min(self, axis: Any = None, keepdims: bool = False) -> "Traced":
        return -(-self).max(axis, keepdims)

    def prod(self, axis: Any = None, keepdims: bool = False) -> "Traced":
        return self.spelled_out()._reduced(self.graph.multiply, op.MULTIPLY, axis, keepdims)

    def mean(self, axis: Any = None, keepdims: bool = False) -> "Traced":
        total = self.sum(axis, keepdims)
        return total / (self.size // total.size)

    def _reduced(self, pair: Callable[[Node, Node], Node], code: int, axis: Any, keepdims: bool) -> "Traced":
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
        return Traced(self.graph, nodes, kept, length)

    def __getitem__(self, index: Any) -> "Traced":
        return self.rearranged(lambda array: array[index])

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        raise TypeError("an array that depends on x cannot be changed in place: build it with np.stack")

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of a single number")
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(CONVERSION)
        wrap = np.frompyfunc(partial(Traced, self.graph), 1, 1)
        return wrap(self.spelled_out().nodes, out=np.empty(self.shape, object))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        target = options.pop("out", (None,))[0]
        if method != "__call__" or options:
            raise TypeError(unknown(f"np.{ufunc.__name__}.{method}" if not options else f"{[*options][0]}="))
        if isinstance(target, np.ndarray):
            raise TypeError("an array of numbers cannot take a term in x in place: write a = a + term")
        if ufunc in PRIMITIVES:
            result = _elementwise(self.graph, ufunc, inputs)
        elif ufunc in FORMULAS:
            result = FORMULAS[ufunc](*(lift(item, self.graph, keep_data=True) for item in inputs))
        else:
            is_test = all(types.endswith("?") for types in ufunc.types[:3])
            raise TypeError(COMPARISON if is_test else unknown(f"np.{ufunc.__name__}"))
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.stack, np.concatenate, np.hstack, np.vstack, np.column_stack):
            return _joined(self.graph, partial(_call, function, arguments[1:], options), arguments[0])
        if function not in FUNCTIONS:
            raise TypeError(COMPARISON if function is np.where else unknown(f"np.{function.__name__}"))
        return FUNCTIONS[function](*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        """Methods are the numpy functions of the same name. numpy calls them on arrays of objects too."""
        function = getattr(np, name, None) if not name.startswith("_") else None
        if not callable(function):
            raise AttributeError(unknown(f".{name}"))
        return partial(function, self)

    @property
    def T(self) -> "Traced":
        return self.rearranged(np.transpose)

    def reshape(self, *shape: Any) -> "Traced":
        return self.rearranged(lambda array: array.reshape(*shape))

    def __bool__(self) -> NoReturn:
        raise TypeError(COMPARISON)

    def __float__(self) -> NoReturn:
        raise TypeError(CONVERSION)

    __int__ = __index__ = __round__ = __float__


def lift(item: Any, graph: Graph, *, keep_data: bool = False) -> Any:
    """Anything as a `Traced`; with `keep_data`, what holds only numbers as an array of floats."""
    if isinstance(item, Traced):
        if item.graph is not graph:
            raise ValueError("the function uses a value that it kept from an earlier call")
        return item
    if isinstance(item, list | tuple) and any(isinstance(part, Traced) for part in item):
        return _joined(graph, np.stack, item)
    array = np.asarray(item)
    if array.dtype == object and any(isinstance(part, Traced) for part in array.flat):
        return Traced(graph, np.reshape([single(part, graph) for part in array.flat], array.shape))
    if array.dtype.kind not in "biufO" or np.ma.is_masked(item):
        raise ValueError(f"the function must work on real numbers, not on {item!r}")
    array = array.astype(float)
    if not np.isfinite(array).all():
        raise ValueError("the function's data holds NaN or infinity: leave those entries out")
    return array if keep_data else _data(graph, array, None)


def _data(graph: Graph, array: np.ndarray, axis: int | None) -> Traced:
    """Numbers as nodes, with vectors along `axis`."""
    nodes = np.empty([1 if i == axis else n for i, n in enumerate(array.shape)], object)
    for index in np.ndindex(nodes.shape):
        nodes[index] = graph.constant(array[_along(index, axis)])
    return Traced(graph, nodes, axis, 1 if axis is None else array.shape[axis])


def _elementwise(graph: Graph, ufunc: np.ufunc, inputs: Sequence[Any]) -> Traced:
    operation = partial(PRIMITIVES[ufunc], graph)
    items = [
        Traced(graph, graph.constant(item))
        if isinstance(item, int | float) and math.isfinite(item)
        else lift(item, graph, keep_data=True)
        for item in inputs
    ]
    if all(isinstance(item, Traced) and item.ndim == 0 for item in items):
        return Traced(graph, operation(*(item.nodes.item() for item in items)))
    shape = np.broadcast_shapes(*(item.shape for item in items))
    axis = _vector_axis(items, shape)
    if ufunc is np.power and isinstance(exponents := items[1], np.ndarray) and (exponents % 1 == 0).any():
        # Whole powers are defined for negative numbers too, so each is an operation of its own.
        items[1] = _data(graph, exponents, None)
        axis = _vector_axis(items, shape)
    nodes = np.frompyfunc(operation, len(items), 1)(*(_aligned(graph, item, axis) for item in items))
    return Traced(graph, nodes, axis and axis + len(shape), 1 if axis is None else shape[axis])


def _vector_axis(items: Sequence[Any], shape: tuple[int, ...]) -> int | None:
    """The longest axis, counted from the end, along which no operand has separate nodes."""
    traced = [item for item in items if isinstance(item, Traced)]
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
        return _data(graph, item, own).nodes
    return item.nodes if item.axis == own else item.spelled_out().nodes


def _joined(graph: Graph, join: Callable[[Any], np.ndarray], parts: Sequence[Any]) -> Traced:
    """Arrays put together. Their vectors survive if they end up side by side."""
    items = [lift(part, graph) for part in parts]
    shape = join([np.empty(item.shape, bool) for item in items]).shape
    if len({(item.axis, item.shape) for item in items}) == 1 and items[0].axis is not None:
        nodes = join([item.nodes for item in items])
        differing = [i for i in range(len(shape)) if nodes.shape[i] != shape[i]]
        if len(differing) == 1 and nodes.shape[differing[0]] == 1:
            return Traced(graph, nodes, differing[0], items[0].length)
    return Traced(graph, join([item.spelled_out().nodes for item in items]))


def _call(function: Callable[..., Any], arguments: Any, options: Any, first: Any) -> Any:
    return function(first, *arguments, **options)


def _along(index: tuple[int, ...], axis: int | None) -> tuple[Any, ...]:
    return tuple(slice(None) if i == axis else n for i, n in enumerate(index))
