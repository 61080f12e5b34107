"""How this project compiles: one set of flags, and a disk cache that follows every source it uses."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache, wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.serialize import dumps
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counting, passing arrays between kernels is free; so kernels cannot allocate.
_STRICT: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": False}
# Lets sums and min/max use vector instructions. Only for code whose values are all finite.
_VECTOR: dict[str, Any] = {**_STRICT, "fastmath": {"reassoc", "contract", "nsz", "nnan", "arcp"}}
_IMPORT = re.compile(rb"^from (shapefind[\w.]*) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """A part of a compiled routine, in strict IEEE arithmetic. Called from Python, it is interpreted."""
    return cast(Function, register_jitable(**_STRICT)(function))


def vector_kernel(function: Function) -> Function:
    """A `kernel` whose arithmetic may be reordered, and which must meet no NaN."""
    return cast(Function, register_jitable(**_VECTOR)(function))


def inline(function: Function) -> Function:
    """A small `vector_kernel` that is always merged into its caller's loop."""
    return cast(Function, register_jitable(forceinline=True, **_VECTOR)(function))


def entry(function: Function) -> Function:
    """A compiled routine that Python calls. It releases the GIL and is cached on disk."""
    return _compile(function, _STRICT)


def vector_entry(function: Function) -> Function:
    """An `entry` with the arithmetic of `vector_kernel`."""
    return _compile(function, _VECTOR)


def step(function: Function) -> Function:
    """Let compiled code call `function(problem, ...)`, which stands for the method of the same name.

    In compiled code the problem is a named tuple, and the method is compiled like a `kernel`.
    """

    @wraps(function)  # numba reads the signature
    def resolve(problem: Any, *arguments: Any) -> Callable[..., Any]:
        return cast(Callable[..., Any], getattr(problem.instance_class, function.__name__))

    overload(function, jit_options=_STRICT, strict=False)(resolve)
    return function


def _compile(function: Function, flags: dict[str, Any]) -> Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **flags)(function)
    if numba.config.DISABLE_JIT:
        return function
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder is writable: compile in each process
        return cast(Function, dispatcher)
    cached = dispatcher._cache
    base = Path(cached.cache_path, cached._impl.filename_base)
    cached._cache_file = _CacheFiles(base, function.__module__)
    return cast(Function, dispatcher)


class _CacheFiles:
    """Stands in for numba's index, with one file for each signature, stamped with all that it was made from.

    numba's own stamp would miss an edit to a callee in another file. Its index fails to load after a class
    has moved, and two processes that add to it at once can leave a signature with the other's code.
    """

    def __init__(self, base: Path, module: str) -> None:
        self._base = base
        self._stamp = f"{_fingerprint(module)} {numba.__version__}\n".encode()

    def load(self, key: Any) -> Any:
        try:
            with self._path(key).open("rb") as stream:
                return pickle.load(stream) if stream.readline() == self._stamp else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: Any, data: Any) -> None:
        draft = self._path(key).with_suffix(f".{os.urandom(8).hex()}")
        try:
            draft.write_bytes(self._stamp + dumps(data))
            draft.replace(self._path(key))
        except OSError:  # a full disk costs only the next run's time
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        name = hashlib.sha256(repr((signature, processor, numba.config.BOUNDSCHECK)).encode()).hexdigest()
        return self._base.with_name(f"{self._base.name}.{name[:16]}.nbc")


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source and of all that it imports from this project, however indirectly."""
    seen, waiting = {module}, [module]
    while waiting:
        imported = {name.decode() for name in _IMPORT.findall(_source(waiting.pop()))} - seen
        seen |= imported
        waiting += imported
    return hashlib.sha256(b"".join(_source(name) for name in sorted(seen))).hexdigest()


@cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None) or getattr(find_spec(module), "origin", None)
    return Path(path).read_bytes() if path and Path(path).is_file() else b""
