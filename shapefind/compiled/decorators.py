"""How this project compiles: its flags, and its kinds of compiled function."""

import gc
import time
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload, register_jitable

from shapefind.compiled.cache import cache_folder, enable_cache, is_cached
from shapefind.compiled.pipeline import EntryCompiler, PartCompiler
from shapefind.compiled.uses import PROCESS

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counting, passing arrays between kernels is free; so kernels cannot allocate.
_STRICT: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": False}
# Lets sums and min/max use vector instructions. Only for code whose values are all finite.
_VECTOR: dict[str, Any] = {**_STRICT, "fastmath": {"reassoc", "contract", "nsz", "nnan", "arcp"}}
_seconds_compiling = 0.0


def running_time() -> float:
    """Seconds on a clock that stands still for compiling, so that a time limit holds on a first run too."""
    return time.monotonic() - _seconds_compiling


def kernel(function: Function) -> Function:
    """A part of a compiled routine, in strict IEEE arithmetic. Called from Python, it is interpreted."""
    return cast(Function, register_jitable(**_part(_STRICT))(function))


def vector_kernel(function: Function) -> Function:
    """A `kernel` whose arithmetic may be reordered, and which must meet no NaN."""
    return cast(Function, register_jitable(**_part(_VECTOR))(function))


def inline(function: Function) -> Function:
    """A small `vector_kernel` that is always merged into its caller's loop."""
    return cast(Function, register_jitable(**_part(_VECTOR, merged=True))(function))


def strict_inline(function: Function) -> Function:
    """A `kernel` that is always merged into its caller: a call would copy each of its arrays' headers."""
    return cast(Function, register_jitable(**_part(_STRICT, merged=True))(function))


def entry(function: Function) -> Function:
    """A compiled routine that Python calls. It releases the GIL and is cached on disk."""
    return _compile(function, _STRICT)


def vector_entry(function: Function) -> Function:
    """An `entry` with the arithmetic of `vector_kernel`."""
    return _compile(function, _VECTOR)


def step(function: Function) -> Function:
    """Let compiled code call `function(problem, ...)`, which stands for the method of the same name.

    In compiled code the problem is a named tuple, and the method is compiled like a `strict_inline`.
    """

    @wraps(function)  # numba reads the signature
    def resolve(problem: Any, *arguments: Any) -> Callable[..., Any]:
        return cast(Callable[..., Any], getattr(problem.instance_class, function.__name__))

    overload(function, jit_options=_part(_STRICT, merged=True), strict=False)(resolve)
    return function


def _compile(function: Function, flags: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=EntryCompiler, **flags)(
        function
    )
    enable_cache(dispatcher)
    dispatcher.compile = partial(
        _compile_off_the_clock, partial(_with_its_uses, dispatcher, dispatcher.compile)
    )
    return cast(Function, dispatcher)


def _with_its_uses(dispatcher: Any, compile_signature: Callable[[Any], Any], signature: Any) -> Any:
    """Load or compile one signature. If it is not in the cache, all of the begun uses are compiled first."""
    if PROCESS.begun - PROCESS.compiled and cache_folder(dispatcher) and not is_cached(dispatcher, signature):
        from shapefind.compiled.ahead import compile_begun_uses

        compile_begun_uses()
    return compile_signature(signature)


def _compile_off_the_clock(compile_signature: Callable[[Any], Any], signature: Any) -> Any:
    global _seconds_compiling
    with global_compiler_lock:
        before, started = _seconds_compiling, time.monotonic()  # entries may nest, and must count once
        collects = gc.isenabled()
        gc.disable()  # the compiler keeps nearly all that it makes, so collections would only search it
        try:
            return compile_signature(signature)
        finally:
            if collects:
                gc.enable()
            _seconds_compiling = before + time.monotonic() - started


def _part(flags: dict[str, Any], *, merged: bool = False) -> dict[str, Any]:
    return {**flags, "forceinline": merged, "no_cfunc_wrapper": True, "pipeline_class": PartCompiler}
