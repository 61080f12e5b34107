"""Calling one compiled routine from another by its address.

numba copies a callee into every caller and optimises it again, at each level of nesting. For the tape's
evaluator and the bounds built on it, that would double the time of the first run.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic, overload

_ROUTINES: dict[int, Callable[..., Any]] = {}
_ADDRESSES: dict[Callable[..., Any], int] = {}


def address_of(routine: Any, *arguments: Any) -> int:
    """Compile an `entry` for arguments like these, and return where it is. Each has one signature."""
    if routine not in _ADDRESSES:
        address = id(routine)
        if not numba.config.DISABLE_JIT:
            signature = tuple(map(numba.typeof, arguments))
            routine.compile(signature)
            compiled = routine.overloads[signature]
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        _ROUTINES[address] = routine
        _ADDRESSES[routine] = address
    return _ADDRESSES[routine]


def call(address: int, result_type: Any, arguments: tuple[Any, ...]) -> Any:
    """Call a routine. In compiled code nothing checks the types: they must be those given to `address_of`."""
    return _ROUTINES[address](*arguments)


@overload(call, jit_options={"_nrt": False}, strict=False)
def _compiled_call(address: Any, result_type: Any, arguments: Any) -> Callable[..., Any]:
    return lambda address, result_type, arguments: _jump(address, result_type, arguments)


@intrinsic
def _jump(typing: Any, address: Any, result_type: Any, arguments: Any) -> Any:
    result, kinds = result_type.instance_type, tuple(arguments)

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        convention = context.call_conv
        target = builder.inttoptr(operands[0], convention.get_function_type(result, kinds).as_pointer())
        values = [builder.extract_value(operands[2], i) for i in range(len(kinds))]
        status, returned = convention.call_function(builder, target, result, kinds, values)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return returned

    return result(address, result_type, arguments), generate
