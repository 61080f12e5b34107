"""Tracing: a function is called with a stand-in for x, which records what numpy is asked to do."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from shapefind.optimize.trace.expressions import Expressions, Move, constants, elementwise, joined
from shapefind.optimize.trace.graph import Graph, Node
from shapefind.optimize.trace.views import View
from shapefind.optimize.trace.vocabulary import (
    COMPARISON,
    CONVERSION,
    FORMULAS,
    FUNCTIONS,
    JOINS,
    PRIMITIVES,
    UNREPEATABLE,
    unknown,
)


def trace(function: Callable[[Any], Any], graph: Graph) -> Node:
    """The node of `function(x)`, where x holds the graph's variables. It must be one number."""
    if not callable(function):
        raise ValueError(f"the objective must be a function of x, not {function!r}")
    try:
        first, second = (single(function(vector_of(graph, graph.variables)), graph) for _ in range(2))
    except ValueError as error:
        if "array element with a sequence" in str(error):  # numpy's words for `numbers[i] = x[0]`
            raise TypeError(CONVERSION) from error
        raise
    if graph.was_compared:  # the function caught the refusal, and went on down one branch
        raise TypeError(COMPARISON)
    if first is not second:  # equal formulas are one node
        raise ValueError(UNREPEATABLE)
    return first


def single(result: Any, graph: Graph) -> Node:
    """The node of a result that must be one number."""
    if result is None:
        raise ValueError("the function must return one number, not None")
    contents = lift(result, graph).contents
    if contents.size != 1:
        raise ValueError(
            f"the function must return one number, not an array of shape {contents.shape}: "
            "add .sum() or .max()"
        )
    return contents.nodes.item()


def vector_of(graph: Graph, nodes: Sequence[Node]) -> "Traced":
    return Traced(Expressions(graph, np.array(nodes, object)))


class UnknownAttribute(AttributeError, TypeError):
    """A TypeError as every refusal is, and an AttributeError for `hasattr`."""


class Traced(NDArrayOperatorsMixin):
    """Stands for a numpy array or scalar that depends on x. As in numpy, only an array can change."""

    __slots__ = ("_view", "_is_scalar")
    dtype = np.dtype(float)

    def __init__(self, source: Expressions | View, is_scalar: bool = True) -> None:
        object.__setattr__(self, "_view", source if isinstance(source, View) else View(source))
        object.__setattr__(self, "_is_scalar", is_scalar and not source.shape)

    @property
    def contents(self) -> Expressions:
        return self._view.read()

    shape = property(lambda self: self._view.shape)
    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    T = property(lambda self: self.transpose())
    real = property(lambda self: self)

    def derived(self, change: Callable[[Expressions], Expressions]) -> "Traced":
        return Traced(change(self.contents))

    def map(self, operation: Callable[[Node], Node]) -> "Traced":
        return Traced(self.contents.map(operation))

    def moved(self, move: Move, *, reshapes: bool = False) -> "Traced":
        return Traced(*self._view.moved(move, reshapes=reshapes, is_scalar=self._is_scalar))

    def reshape(self, *shape: Any, order: str = "C") -> "Traced":
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, order)  # type: ignore[call-overload]

    def transpose(self, *axes: Any) -> "Traced":
        return self.moved(lambda array: array.transpose(*axes))

    def flatten(self, order: str = "C") -> "Traced":
        return self.ravel(order).copy()

    def copy(self, order: str = "C") -> "Traced":
        return Traced(self.contents, self._is_scalar)

    def conjugate(self) -> "Traced":
        return self  # numpy's method makes no copy of real numbers

    def astype(self, dtype: Any, *, copy: bool = True) -> "Traced":
        _check_dtype(dtype)
        return self.copy() if copy else self

    def fill(self, value: Any) -> None:
        self[...] = value

    conj, __copy__ = conjugate, copy

    def __deepcopy__(self, memo: Any) -> "Traced":
        return self.copy()

    def __getitem__(self, index: Any) -> "Traced":
        return self.moved(lambda array: array[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        if self._is_scalar:
            raise TypeError("a single number has no items to assign")
        values, sources = lift(value, self.contents.graph).contents, np.full(self.shape, -1)
        sources[index] = np.arange(values.size).reshape(values.shape)
        self._view.write(values, sources)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of a single number")
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(CONVERSION)
        return self._as_objects() if copy or self._is_scalar else self._view.lend(self._as_objects, Traced)

    def _as_objects(self) -> np.ndarray:
        contents = self.contents.spelled_out()
        wrap = np.frompyfunc(lambda node: Traced(Expressions(contents.graph, node)), 1, 1)
        return wrap(contents.nodes, out=np.empty_like(self._view.indices(), object))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        graph, target = self.contents.graph, options.pop("out", (None,))[0]
        where = options.pop("where", True) if target is not None else True
        _check_dtype(options.pop("dtype", None))
        if method != "__call__" or options:
            raise TypeError(unknown(f"np.{ufunc.__name__}.{method}" if not options else f"{[*options][0]}="))
        if ufunc not in PRIMITIVES and ufunc not in FORMULAS:
            if all(types.endswith("?") for types in ufunc.types[:3]):
                self.__bool__()
            raise TypeError(unknown(f"np.{ufunc.__name__}"))
        items = [lift(item, graph, keep_data=True) for item in inputs]
        if not any(isinstance(item, Traced) for item in items):
            result = ufunc(*inputs)  # in the data's own dtype
        elif ufunc in PRIMITIVES:
            result = _primitive(graph, ufunc, items)
        else:
            result = FORMULAS[ufunc](*items)
        return result if target is None else _stored(lift(result, graph), target, where)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        graph, options = self.contents.graph, dict(options)
        target = options.pop("out", None)
        _check_dtype(options.pop("dtype", None))
        if function in JOINS:
            parts = [lift(part, graph).contents for part in arguments[0]]
            result = Traced(joined(graph, lambda arrays: function(arrays, *arguments[1:], **options), parts))
        elif function in FUNCTIONS:
            try:
                inspect.signature(FUNCTIONS[function]).bind(*arguments, **options)
            except TypeError as error:
                raise TypeError(unknown(f"this call of np.{function.__name__} ({error})")) from None
            if target is not None and not any(isinstance(item, Traced) for item in arguments):
                arguments = lift(arguments[0], graph), *arguments[1:]  # only `out` brought the call here
            result = FUNCTIONS[function](*arguments, **options)
        else:
            raise TypeError(COMPARISON if function is np.where else unknown(f"np.{function.__name__}"))
        return result if target is None else _stored(lift(result, graph), target, True)

    def __getattr__(self, name: str) -> Any:
        """Methods are the numpy functions of the same name. numpy calls them on arrays of objects too."""
        function = vars(np).get(name)
        if not callable(function) or not any(
            function in table for table in (PRIMITIVES, FORMULAS, FUNCTIONS)
        ):
            raise UnknownAttribute(unknown(f".{name}"))
        return partial(function, self)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise TypeError(unknown(f"setting .{name}"))

    def __bool__(self) -> NoReturn:
        self.contents.graph.was_compared = True
        raise TypeError(COMPARISON)

    def __float__(self) -> NoReturn:
        raise TypeError(CONVERSION)

    __int__ = __index__ = __round__ = __trunc__ = __float__


def lift(item: Any, graph: Graph, *, keep_data: bool = False) -> Any:
    """Anything as a `Traced`; with `keep_data`, what holds only numbers as an array of floats."""
    if isinstance(item, Traced):
        if item.contents.graph is not graph:
            raise ValueError("the function uses a value that it kept from an earlier call")
        return item
    if isinstance(item, list | tuple) and any(isinstance(part, Traced) for part in item):
        return Traced(joined(graph, np.stack, [lift(part, graph).contents for part in item]))
    array = np.asarray(item)
    if array.dtype == object and any(isinstance(part, Traced) for part in array.flat):
        nodes = np.reshape([single(part, graph) for part in array.flat], array.shape)
        return Traced(Expressions(graph, nodes))
    if array.dtype.kind not in "biufO" or np.ma.is_masked(item):
        raise ValueError(f"the function must work on real numbers, not on {item!r}")
    array = array.astype(float)  # a copy, which later changes to the data cannot reach
    if not np.isfinite(array).all():
        raise ValueError("the function's data holds NaN or infinity: leave those entries out")
    return array if keep_data else Traced(constants(graph, array))


def _primitive(graph: Graph, ufunc: np.ufunc, inputs: Sequence[Any]) -> Traced:
    items = [
        item.contents if isinstance(item, Traced) else item if item.ndim else constants(graph, item)
        for item in inputs
    ]
    if ufunc is np.power and isinstance(exponents := items[1], np.ndarray) and (exponents % 1 == 0).any():
        items[1] = constants(graph, exponents)  # each whole power is an operation of its own
    return Traced(elementwise(graph, partial(PRIMITIVES[ufunc], graph), items))


def _stored(result: Traced, target: Any, where: Any) -> Any:
    """What `out=target` does, and so every in-place operator."""
    if isinstance(target, Traced) and target._is_scalar:
        return result  # `total += term` binds the name anew
    if not isinstance(target, Traced) and getattr(target, "dtype", None) != np.dtype(object):
        raise TypeError(
            "an array of numbers cannot take a term in x in place: write a = a + term, or start from "
            "np.zeros_like(term)"
        )
    if np.broadcast_shapes(result.shape, target.shape) != target.shape:
        raise ValueError(f"a result of shape {result.shape} does not fit an array of shape {target.shape}")
    if np.asarray(where).dtype != bool:
        raise TypeError(unknown("a where= that is not a fixed array of booleans"))
    if isinstance(target, Traced):
        sources = np.where(where, np.arange(result.size).reshape(result.shape), -1)
        target._view.write(result.contents, np.broadcast_to(sources, target.shape))
    else:
        np.copyto(target, result._as_objects(), where=where)
    return target


def _check_dtype(dtype: Any) -> None:
    if dtype is not None and np.dtype(dtype) != float:
        raise TypeError(f"a cast to {np.dtype(dtype)} rounds, which cannot be traced: keep to float64")
