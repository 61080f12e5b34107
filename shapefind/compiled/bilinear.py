"""Reading a plane between its pixels, at sixteen places at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from shapefind.compiled.decorators import inline
from shapefind.compiled.lanes import LANES, WIDTH, Lanes, floor, maximum, minimum

_INT, _PAIR = ir.IntType(32), ir.IntType(64)
_INTS = ir.VectorType(_INT, WIDTH)


def readable(planes: np.ndarray) -> np.ndarray:
    """The planes, with a single row or column doubled."""
    for axis in 1, 2:
        if planes.shape[axis] == 1:
            planes = planes.repeat(2, axis)
    return planes


@inline
def read_between(plane: np.ndarray, x: Lanes, y: Lanes) -> Lanes:
    """The first pixel is at (0, 0), and beyond the frame the nearest one repeats.

    The plane must be C-contiguous float32, and `readable`.
    """
    right, bottom = plane.shape[1] - 1.0, plane.shape[0] - 1.0
    x, y = minimum(maximum(x, 0), right), minimum(maximum(y, 0), bottom)
    column, row = minimum(floor(x), right - 1), minimum(floor(y), bottom - 1)
    above, above_right, below, below_right = _corners(plane, column, row)
    upper, lower = above + (x - column) * (above_right - above), below + (x - column) * (below_right - below)
    return upper + (y - row) * (lower - upper)


def _corners(plane: np.ndarray, column: Lanes, row: Lanes) -> tuple[Lanes, ...]:
    return tuple(plane[row.astype(int) + k // 2, column.astype(int) + k % 2] for k in range(4))


type_callable(_corners)(lambda context: lambda plane, column, row: types.UniTuple(LANES, 4))


@lower_builtin(_corners, types.Array, LANES, LANES)
def _load_corners(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """One load for two neighbours. A processor's own gathering is slower, on some by far."""
    plane = context.make_array(signature.args[0])(context, builder, values[0])
    width = cgutils.unpack_tuple(builder, plane.shape)[1]
    widths = builder.insert_element(_INTS(None), builder.trunc(width, _INT), _INT(0))
    columns, rows = (builder.fptosi(lanes, _INTS) for lanes in values[1:])
    places = builder.add(builder.mul(rows, builder.shuffle_vector(widths, widths, _INTS(None))), columns)
    offsets = [builder.zext(builder.extract_element(places, _INT(lane)), _PAIR) for lane in range(WIDTH)]
    corners = []
    for start in plane.data, builder.gep(plane.data, [width]):
        pairs = ir.VectorType(_PAIR, WIDTH)(None)
        for lane, offset in enumerate(offsets):
            address = builder.bitcast(builder.gep(start, [offset]), _PAIR.as_pointer())
            pairs = builder.insert_element(pairs, builder.load(address, align=4), _INT(lane))
        both = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * WIDTH))
        corners += [builder.shuffle_vector(both, both, _INTS(list(range(k, 2 * WIDTH, 2)))) for k in (0, 1)]
    return context.make_tuple(builder, signature.return_type, corners)
