"""The disk cache of compiled routines, which follows every source that they use."""

import hashlib
import os
import pickle
import re
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"^from (shapefind[\w.]*) import", re.MULTILINE)


def enable_cache(dispatcher: Any) -> None:
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder is writable: compile in each process
        return
    cached = dispatcher._cache
    base = Path(cached.cache_path, cached._impl.filename_base)
    cached._cache_file = _CacheFiles(base, dispatcher.py_func.__module__)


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
