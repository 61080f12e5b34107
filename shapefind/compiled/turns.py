"""Waiting for another thread without going to sleep.

A thread that finds the GIL taken sleeps, and waking it takes longer than most of our routines run. So each
entry first waits, awake, until the Python between another thread's entries is over. The flag for that is
only advice: a wait ends by itself after about a millisecond, and the GIL alone decides who runs.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_TRIES = 3000
_WORD = ir.IntType(64)
_FLAG, _GIVE_WAY = "shapefind_in_python", "shapefind_give_way"
_in_python = np.zeros(16, np.int64)[8:]  # with a cache line to itself

if sys.platform == "win32":
    _give_way = ctypes.windll.kernel32.SwitchToThread
else:
    _give_way = ctypes.CDLL(None).sched_yield
binding.add_symbol(_GIVE_WAY, ctypes.cast(_give_way, ctypes.c_void_p).value)
binding.add_symbol(_FLAG, _in_python.ctypes.data)


def set_turn(is_taken: bool) -> None:
    """Tell the waiting entries that this thread has woken into Python, or is about to block or leave."""
    _in_python[0] = is_taken


def await_change(counter: np.ndarray, seen: int) -> None:
    """Wait, for about a millisecond at most, while counter[0] is `seen`. Interpreted, it does not wait."""


def take_turns(wrapper: ir.Module) -> None:
    """Make an entry's wrapper clear the flag when it has released the GIL, and take the flag before it."""
    flag = ir.GlobalVariable(wrapper, _WORD, _FLAG)
    take = ir.Function(wrapper, ir.FunctionType(ir.VoidType(), []), "take_turn")
    take.linkage = "internal"
    builder = ir.IRBuilder(take.append_basic_block())
    _retry(
        builder,
        lambda: builder.icmp_signed("==", builder.atomic_rmw("xchg", flag, _WORD(1), "monotonic"), _WORD(0)),
    )
    builder.ret_void()
    steps = [
        step for function in wrapper.functions for block in function.blocks for step in block.instructions
    ]
    for step in steps:
        called = getattr(step.callee, "name", "") if isinstance(step, ir.CallInstr) else ""
        if called == "PyEval_SaveThread":
            builder.position_after(step)
            builder.atomic_rmw("xchg", flag, _WORD(0), "monotonic")
        elif called == "PyEval_RestoreThread":
            builder.position_before(step)
            builder.call(take, [])


def _retry(builder: Any, succeeds: Callable[[], Any]) -> None:
    """Between tries the core is offered to other threads, in case there are more of them than cores."""
    signature = ir.FunctionType(ir.IntType(32), [])
    with cgutils.for_range(builder, _WORD(_TRIES)) as loop:
        with builder.if_then(succeeds()):
            loop.do_break()
        builder.call(cgutils.get_or_insert_function(builder.module, signature, _GIVE_WAY), [])


type_callable(await_change)(lambda context: lambda counter, seen: types.none)


@lower_builtin(await_change, types.Array, types.int64)
def _await_change(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    counter = context.make_array(signature.args[0])(context, builder, values[0]).data
    _retry(
        builder,
        lambda: builder.icmp_signed("!=", builder.load_atomic(counter, "monotonic", 8, typ=_WORD), values[1]),
    )
    return context.get_dummy_value()
