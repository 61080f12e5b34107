"""How this project compiles: its flags, and its kinds of compiled function."""

import time
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload, register_jitable

from shapefind.compiled.cache import enable_cache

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
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **flags)(function)
    enable_cache(dispatcher)
    dispatcher.compile = partial(_compile_off_the_clock, dispatcher.compile)
    return cast(Function, dispatcher)


def _compile_off_the_clock(compile_signature: Callable[[Any], Any], signature: Any) -> Any:
    global _seconds_compiling
    with global_compiler_lock:
        before, started = _seconds_compiling, time.monotonic()  # entries may nest, and must count once
        try:
            return compile_signature(signature)
        finally:
            _seconds_compiling = before + time.monotonic() - started


def _part(flags: dict[str, Any], *, merged: bool = False) -> dict[str, Any]:
    return {**flags, "forceinline": merged, "pipeline_class": _PartCompiler}


class _PartCompiler(Compiler):
    """Compiles a part once, and only as far as LLVM's input; the entry that uses it makes the machine code.

    numba would optimise and assemble it for each caller's flags and again at each level of nesting, which
    doubles the time of a first run.
    """

    _results: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Any) -> Any:
        state, key = self.state, (function, tuple(self.state.args))
        if key not in self._results:
            state.library = _PartLibrary(state.targetctx.codegen(), function.__qualname__)
            # Python never calls a part, so any new built-in method can stand for its entry point.
            state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: object().__dir__)
            self._results[key] = super().compile_extra(function)
        return self._results[key]._replace(metadata={})  # each dispatcher writes its own timings there


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
