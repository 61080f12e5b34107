"""The numpy functions that can be traced, and what to say about the others."""

from collections.abc import Callable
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


def unknown(name: str) -> str:
    return (
        f"{name} cannot be traced. Write it with + - * / ** @, abs, and numpy's sqrt, exp, log, sin, cos, "
        "hypot, minimum, maximum, sum, min and max"
    )


def _operation(code: int) -> Callable[..., Node]:
    return lambda graph, *operands: graph.make(code, *operands)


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
        return np.sqrt((a**2).sum(axis, keepdims))
    return abs(a).max(axis, keepdims) if ord == np.inf else (abs(a) ** ord).sum(axis, keepdims) ** (1 / ord)


def _clip(a: Any, min: Any = None, max: Any = None, *, a_min: Any = None, a_max: Any = None) -> Any:
    for limit, clamp in ((min, np.maximum), (a_min, np.maximum), (max, np.minimum), (a_max, np.minimum)):
        if limit is not None and not (isinstance(limit, float) and clamp(limit, 0) == 0 and np.isinf(limit)):
            a = clamp(a, limit)
    return a


def _variance(a: Any, axis: int | None = None) -> Any:
    return ((a - a.mean(axis, keepdims=True)) ** 2).mean(axis)


def _log_of(base: float, like: Any) -> Any:
    """As a node, so that it is rounded outward."""
    return like.map(lambda _: like.graph.make(op.LOG, like.graph.constant(base)))


def _method(name: str) -> Callable[..., Any]:
    return lambda a, *arguments, **options: getattr(a, name)(*arguments, **options)


def _moving(move: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, *arguments, **options: a.rearranged(lambda array: move(array, *arguments, **options))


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
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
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
    **{function: _method(function.__name__) for function in (np.sum, np.prod, np.mean, np.min, np.max)},
    **{move: _moving(move) for move in (np.reshape, np.ravel, np.transpose, np.squeeze, np.expand_dims)},
    **{move: _moving(move) for move in (np.roll, np.flip, np.atleast_1d, np.atleast_2d, np.copy)},
    np.amin: _method("min"),
    np.amax: _method("max"),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
    np.dot: _dot,
    np.clip: _clip,
    np.var: _variance,
    np.std: lambda a, axis=None: np.sqrt(_variance(a, axis)),
    np.linalg.norm: _norm,
}
