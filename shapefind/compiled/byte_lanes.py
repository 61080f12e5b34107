"""Adding runs of bytes that stop at 255, as one vector instruction."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

BYTES = 32
_RUN = ir.VectorType(ir.IntType(8), BYTES)


def add_bytes(target: np.ndarray, at: int | np.uint64, source: np.ndarray, start: int | np.uint64) -> None:
    """Add BYTES numbers from one flat uint8 array to another. All of them must exist."""
    sums = target[at : at + BYTES].astype(int) + source[start : start + BYTES]
    target[at : at + BYTES] = np.minimum(sums, 255)


type_callable(add_bytes)(lambda context: lambda target, at, source, start: types.none)


@lower_builtin(add_bytes, types.Array, types.Integer, types.Array, types.Integer)
def _add_bytes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def address(argument: int) -> Any:
        kind, checked = signature.args[argument], context.enable_boundscheck
        array = context.make_array(kind)(context, builder, values[argument])
        start = context.cast(builder, values[argument + 1], signature.args[argument + 1], types.intp)
        if checked:
            last = builder.add(start, start.type(BYTES - 1))
            cgutils.get_item_pointer(context, builder, kind, array, [last], boundscheck=True)
        first = cgutils.get_item_pointer(context, builder, kind, array, [start], boundscheck=checked)
        return builder.bitcast(first, _RUN.as_pointer())

    target, source = address(0), address(2)
    add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_RUN, [_RUN, _RUN]), f"llvm.uadd.sat.v{BYTES}i8"
    )
    builder.store(
        builder.call(add, [builder.load(target, align=1), builder.load(source, align=1)]), target, align=1
    )
    return context.get_dummy_value()
