"""Sixteen float32 numbers as one value, so that hot loops use vector instructions by construction.

The compiler's own vectoriser cannot filter a list, and leaves short lists to a scalar tail. Here each
operation is one LLVM vector instruction, which LLVM maps to AVX-512, AVX2, SSE or NEON. Arithmetic,
`abs`, `<`, `>` and `&` work on lanes, and a plain number stands for sixteen copies of itself.
Interpreted, lanes are numpy arrays: the Python bodies below say what the instructions do.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
ROUGHNESS = 7e-5
Lanes = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_INT, _BYTE = ir.IntType(32), ir.IntType(8)
_USUAL_ROUNDING, _EVERY_LANE = _INT(4), ir.IntType(WIDTH)(-1)
# For each pattern of eight flags, the lanes that are kept and then the others.
_KEPT_FIRST = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, axis=1, kind="stable").astype(np.int32)


def load(table: np.ndarray, row: int, start: int) -> Lanes:
    """Sixteen neighbours from a C-contiguous float32 table. All of them must exist."""
    return table[row, start : start + WIDTH].copy()


def store(table: np.ndarray, row: int, start: int, values: Lanes) -> None:
    table[row, start : start + WIDTH] = values


def pack(table: np.ndarray, row: int, start: int, values: Lanes, keep: Lanes) -> None:
    """Store the lanes where `keep` holds, side by side. The rest of the sixteen places get finite junk."""
    table[row, start : start + count(keep)] = values[keep]


def spread(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


def ramp() -> Lanes:
    """0, 1, ..., 15."""
    return np.arange(WIDTH, dtype=np.float32)


def where(condition: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    return np.asarray(np.where(condition, chosen, other), np.float32)


def minimum(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


def maximum(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


def sqrt(values: Lanes) -> Lanes:
    return np.sqrt(values)


def rough_inverse_root(values: Lanes) -> Lanes:
    """1 / sqrt of positive numbers, to within the share ROUGHNESS."""
    return 1 / np.sqrt(values)


def floor(values: Lanes) -> Lanes:
    return np.floor(values)


def total(values: Lanes) -> float:
    return float(values.sum())


def least(values: Lanes) -> float:
    return float(values.min())


def greatest(values: Lanes) -> float:
    return float(values.max())


def count(condition: Lanes) -> int:
    return int(condition.sum())


class _Vector(types.Type):
    def __init__(self, name: str, llvm: Any) -> None:
        super().__init__(name)
        self.llvm = str(llvm)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _FLOATS if vector.llvm == str(_FLOATS) else _FLAGS)


LANES, _MASK = _Vector("shapefind.Lanes", _FLOATS), _Vector("shapefind.Mask", _FLAGS)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    single = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), _INT(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INT, WIDTH)(None))


def _define(function: Any, result: Any, emit: Callable[..., Any], arity: int = 2, takes: Any = LANES) -> None:
    """Compile `function` on lanes, or on lanes and numbers, to `emit(builder, *vectors)`.

    numba asks two things of a built-in: the type of its result, and then its instructions.
    """
    is_operator = function.__module__ != __name__  # then we claim only the calls that involve lanes

    def result_type(*kinds: Any) -> Any:
        fits = all(isinstance(kind, _Vector | types.Float | types.Integer) for kind in kinds)
        return result if fits and (takes in kinds or not is_operator) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, value, kind) for value, kind in pairs))

    # numba reads the number of arguments from the signature, and would pack *kinds into one tuple.
    result_type.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in "abc"[:arity]]
    )
    type_callable(function)(lambda context: result_type)
    if not is_operator:
        lower_builtin(function, *[types.Any] * arity)(lower)
    elif arity == 1:
        lower_builtin(function, _Vector)(lower)
    else:
        for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, first, second: getattr(builder, name)(first, second, flags=["contract"])


def _extreme(comparison: str) -> Callable[..., Any]:
    """LLVM would turn the plain form into two instructions wherever one side is 0."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        name = {"<": "min", ">": "max"}[comparison]
        if _has("avx512f"):
            return _call(builder, f"llvm.x86.avx512.{name}.ps.512", _FLOATS, first, second, _USUAL_ROUNDING)
        if _has("avx"):
            return _by_halves(builder, f"llvm.x86.avx.{name}.ps.256", first, second)
        return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

    return emit


def _by_halves(builder: Any, name: str, *vectors: Any) -> Any:
    half, order = ir.VectorType(ir.FloatType(), 8), ir.VectorType(_INT, 8)
    parts = [
        _call(builder, name, half, *(builder.shuffle_vector(v, v, order(places)) for v in vectors))
        for places in (list(range(8)), list(range(8, WIDTH)))
    ]
    return builder.shuffle_vector(*parts, ir.VectorType(_INT, WIDTH)(list(range(WIDTH))))


def _reduce(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, values: Any) -> Any:
        for distance in 8, 4, 2, 1:
            partners = ir.VectorType(_INT, WIDTH)([lane ^ distance for lane in range(WIDTH)])
            values = combine(builder, values, builder.shuffle_vector(values, values, partners))
        return builder.fpext(builder.extract_element(values, _INT(0)), ir.DoubleType())

    return emit


def _inverse_root(builder: Any, values: Any) -> Any:
    if _has("avx512f"):
        return _call(builder, "llvm.x86.avx512.rsqrt14.ps.512", _FLOATS, values, _FLOATS(None), _EVERY_LANE)
    if not _has("avx"):
        return builder.fdiv(_FLOATS([1.0] * WIDTH), _call(builder, "llvm.sqrt.v16f32", _FLOATS, values))
    guess, times = _by_halves(builder, "llvm.x86.avx.rsqrt.ps.256", values), _arithmetic("fmul")
    square = times(builder, times(builder, values, guess), guess)  # for one step of Newton's
    rest = _arithmetic("fsub")(builder, _FLOATS([3.0] * WIDTH), square)
    return times(builder, times(builder, guess, _FLOATS([0.5] * WIDTH)), rest)


def _has(feature: str) -> bool:
    return f"+{feature}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def _count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64)))


for _plain, _in_place, _instruction in [
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
]:
    _define(_plain, LANES, _arithmetic(_instruction))
    _define(_in_place, LANES, _arithmetic(_instruction))
_define(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.and_, _MASK, lambda builder, a, b: builder.and_(a, b), takes=_MASK)
_define(abs, LANES, lambda builder, a: _call(builder, "llvm.fabs.v16f32", _FLOATS, a), 1)
_define(sqrt, LANES, lambda builder, a: _call(builder, "llvm.sqrt.v16f32", _FLOATS, a), 1)
_define(rough_inverse_root, LANES, _inverse_root, 1)
_define(floor, LANES, lambda builder, a: _call(builder, "llvm.floor.v16f32", _FLOATS, a), 1)
_define(spread, LANES, lambda builder, a: a, 1)
_define(ramp, LANES, lambda builder: _FLOATS([float(lane) for lane in range(WIDTH)]), 0)
_define(where, LANES, lambda builder, condition, a, b: builder.select(condition, a, b), 3)
_define(minimum, LANES, _extreme("<"))
_define(maximum, LANES, _extreme(">"))
_define(total, types.float64, _reduce(_arithmetic("fadd")), 1)
_define(least, types.float64, _reduce(_extreme("<")), 1)
_define(greatest, types.float64, _reduce(_extreme(">")), 1)
_define(count, types.int64, _count, 1)


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


type_callable(load)(lambda context: lambda table, row, start: LANES if _is_table(table) else None)
type_callable(store)(
    lambda context: lambda table, row, start, values: types.none if _is_table(table) else None
)
type_callable(pack)(
    lambda context: lambda table, row, start, values, keep: types.none if _is_table(table) else None
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    row, start = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
    checked = context.enable_boundscheck
    if checked:
        last = builder.add(start, start.type(WIDTH - 1))
        cgutils.get_item_pointer(context, builder, kind, table, [row, last], boundscheck=True)
    return cgutils.get_item_pointer(context, builder, kind, table, [row, start], boundscheck=checked)


@lower_builtin(load, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)


@lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature, values), _FLOATS.as_pointer())
    builder.store(_as_lanes(context, builder, values[3], signature.args[3]), address, align=4)
    return context.get_dummy_value()


@lower_builtin(pack, types.Array, types.Integer, types.Integer, _Vector, _Vector)
def _pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, lanes, keep = _address(context, builder, signature, values), values[3], values[4]
    if _has("avx512f"):
        packed = _call(builder, "llvm.x86.avx512.mask.compress.v16f32", _FLOATS, lanes, _FLOATS(None), keep)
        builder.store(packed, builder.bitcast(address, _FLOATS.as_pointer()), align=4)
    elif _has("avx2"):
        _pack_by_table(context, builder, address, lanes, keep)
    else:  # LLVM's own fallback branches on each lane; this one overwrites instead
        for lane in map(_INT, range(WIDTH)):
            builder.store(builder.extract_element(lanes, lane), address)
            address = builder.gep(address, [builder.zext(builder.extract_element(keep, lane), _INT)])
    return context.get_dummy_value()


def _pack_by_table(context: Any, builder: Any, address: Any, lanes: Any, keep: Any) -> None:
    floats, order = ir.VectorType(ir.FloatType(), 8), ir.VectorType(_INT, 8)
    content = ir.ArrayType(_BYTE, _KEPT_FIRST.nbytes)(bytearray(_KEPT_FIRST.tobytes()))
    table = builder.bitcast(
        context.insert_unique_const(builder.module, "kept_first", content), order.as_pointer()
    )
    flags = builder.zext(builder.bitcast(keep, ir.IntType(WIDTH)), _INT)
    for first in 0, 8:
        pattern = builder.and_(builder.lshr(flags, _INT(first)), _INT(255))
        half = builder.shuffle_vector(lanes, lanes, order(list(range(first, first + 8))))
        places = builder.load(builder.gep(table, [pattern]), align=1)
        packed = _call(builder, "llvm.x86.avx2.permps", floats, half, places)
        builder.store(packed, builder.bitcast(address, floats.as_pointer()), align=4)
        address = builder.gep(address, [builder.ctpop(pattern)])
