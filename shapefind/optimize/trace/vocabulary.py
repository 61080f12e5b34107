"""The numpy functions that can be traced, and what to say about the others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.graph import Graph, Node

COMPARISON = (
    "the function compares a value that depends on x (in an `if`, np.where, or Python's min or max), which "
    "cannot be traced. Write np.minimum(a, b), np.maximum(a, b), np.clip or abs instead, or minimise each "
    "piece over its own bounds"
)
CONVERSION = (
    "the function turns a value that depends on x into a plain number, which cannot be traced. Write np.exp "
    "for math.exp and so on, drop float() and dtype=float, and build arrays with np.stack"
)
UNREPEATABLE = (
    "the function gave another formula on its second call, so it has no one minimum. It must depend on x "
    "alone: draw random numbers beforehand, and do not change data that outlives the call"
)


def unknown(name: str) -> str:
    return (
        f"{name} cannot be traced. Write it with + - * / ** @, abs, and numpy's sqrt, exp, log, sin, cos, "
        "hypot, minimum, maximum, sum, min and max"
    )


def _operation(code: int) -> Callable[..., Node]:
    return lambda graph, *operands: graph.make(code, *operands)


def _sum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    if a.size == 0:
        return np.zeros(a.shape).sum(axis, keepdims=keepdims)
    return a.derived(lambda terms: terms.reduced(terms.graph.add, op.SUM, axis, keepdims))


def _max(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    greater = partial(a.contents.graph.make, op.MAXIMUM)
    return a.derived(lambda terms: terms.reduced(greater, op.LARGEST, axis, keepdims))


def _min(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return -_max(-a, axis, keepdims=keepdims)


def _prod(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.derived(lambda e: e.spelled_out().reduced(e.graph.multiply, op.MULTIPLY, axis, keepdims))


def _mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    if a.size == 0:
        raise ValueError("the function takes the mean of an empty array")
    total = _sum(a, axis, keepdims=keepdims)
    return total / (a.size // total.size)


def _matmul(a: Any, b: Any) -> Any:
    if not (a.ndim and b.ndim and a.shape[-1] == b.shape[-min(b.ndim, 2)]):
        raise ValueError(f"arrays of shapes {a.shape} and {b.shape} have no matrix product")
    if b.ndim == 1:
        return (a * b).sum(axis=-1)
    return (a[:, None] * b if a.ndim == 1 else a[..., None] * b[..., None, :, :]).sum(axis=-2)


def _dot(a: Any, b: Any) -> Any:
    if max(np.ndim(a), np.ndim(b)) > 2:
        raise TypeError(unknown("np.dot beyond two dimensions"))
    return np.matmul(a, b) if np.ndim(a) and np.ndim(b) else a * b


def _norm(a: Any, ord: float | None = None, axis: int | None = None, keepdims: bool = False) -> Any:
    if ord is not None and not (ord >= 1 and (a.ndim == 1 or isinstance(axis, int))):
        raise TypeError(unknown(f"np.linalg.norm with ord={ord} and axis={axis}"))
    if ord is None or ord == 2:
        return np.sqrt(_sum(a**2, axis, keepdims=keepdims))
    if ord == np.inf:
        return _max(abs(a), axis, keepdims=keepdims)
    return _sum(abs(a) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _clip(a: Any, min: Any = None, max: Any = None, *, a_min: Any = None, a_max: Any = None) -> Any:
    for limit, clamp in ((min, np.maximum), (a_min, np.maximum), (max, np.minimum), (a_max, np.minimum)):
        if limit is not None and not (isinstance(limit, float) and clamp(limit, 0) == 0 and np.isinf(limit)):
            a = clamp(a, limit)
    return +a  # a new array, even without limits


def _variance(a: Any, axis: int | None = None) -> Any:
    return ((a - a.mean(axis, keepdims=True)) ** 2).mean(axis)


def _log_of(base: float, like: Any) -> Any:
    """As a node, so that it is rounded outward."""
    graph = like.contents.graph
    return like.map(lambda _: graph.make(op.LOG, graph.constant(base)))


def _filled(a: Any, fill_value: Any) -> Any:
    result = np.copy(a.map(lambda _: a.contents.graph.zero))
    if not (isinstance(fill_value, int) and fill_value == 0):
        result[...] = fill_value
    return result


def _copy_to(dst: Any, src: Any) -> None:
    np.positive(src, out=dst)


def _moving(move: Callable[..., Any]) -> Callable[..., Any]:
    def moved(a: Any, *arguments: Any, **options: Any) -> Any:
        reshapes = move in (np.reshape, np.ravel)
        orders = [item.upper() for item in (*arguments, *options.values()) if isinstance(item, str)]
        if reshapes and {"A", "K"} & set(orders):
            raise TypeError(unknown("an order that follows the layout in memory"))
        return a.moved(lambda array: move(array, *arguments, **options), reshapes=reshapes)

    return moved


PRIMITIVES: dict[np.ufunc, Callable[..., Node]] = {
    np.add: Graph.add,
    np.subtract: Graph.subtract,
    np.multiply: Graph.multiply,
    np.divide: Graph.divide,
    np.negative: Graph.negate,
    np.power: Graph.power,
    np.sqrt: Graph.sqrt,
    np.square: _operation(op.SQUARE),
    np.reciprocal: _operation(op.RECIPROCAL),
    np.absolute: _operation(op.ABSOLUTE),
    np.minimum: _operation(op.MINIMUM),
    np.maximum: _operation(op.MAXIMUM),
    np.exp: _operation(op.EXP),
    np.log: _operation(op.LOG),
    np.sin: _operation(op.SIN),
    np.cos: _operation(op.COS),
}

FORMULAS: dict[np.ufunc, Callable[..., Any]] = {
    np.positive: lambda a: a * 1,
    np.conjugate: lambda a: a * 1,
    np.fabs: abs,
    np.float_power: np.power,
    np.hypot: lambda a, b: np.sqrt(a**2 + b**2),
    np.tan: lambda a: np.sin(a) / np.cos(a),
    np.sinh: lambda a: 0.5 * (np.exp(a) - np.exp(-a)),
    np.cosh: lambda a: 0.5 * (np.exp(a) + np.exp(-a)),
    np.tanh: lambda a: 1 - 2 / (np.exp(2 * a) + 1),
    np.expm1: lambda a: np.exp(a) - 1,
    np.exp2: lambda a: 2.0**a,
    np.log1p: lambda a: np.log(1 + a),
    np.log2: lambda a: np.log(a) / _log_of(2, a),
    np.log10: lambda a: np.log(a) / _log_of(10, a),
    np.radians: lambda a: a * (np.pi / 180),
    np.deg2rad: lambda a: a * (np.pi / 180),
    np.matmul: _matmul,
}

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{move: _moving(move) for move in (np.reshape, np.ravel, np.transpose, np.squeeze, np.expand_dims)},
    **{move: _moving(move) for move in (np.roll, np.flip, np.swapaxes, np.copy)},
    **dict.fromkeys((np.min, np.amin), _min),
    **dict.fromkeys((np.max, np.amax), _max),
    **dict.fromkeys((np.zeros_like, np.empty_like), lambda a: _filled(a, 0)),
    np.ones_like: lambda a: _filled(a, 0) + 1 if a.ndim else _filled(a, 1),
    np.full_like: _filled,
    np.copyto: _copy_to,
    np.atleast_1d: lambda a: a.moved(np.atleast_1d),
    np.atleast_2d: lambda a: a.moved(np.atleast_2d),
    np.sum: _sum,
    np.prod: _prod,
    np.mean: _mean,
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
    np.dot: _dot,
    np.clip: _clip,
    np.var: _variance,
    np.std: lambda a, axis=None: np.sqrt(_variance(a, axis)),
    np.linalg.norm: _norm,
}
JOINS = np.stack, np.concatenate, np.hstack, np.vstack, np.column_stack
