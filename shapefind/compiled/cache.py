"""The disk cache of compiled routines, which follows every source that they use."""

import hashlib
import marshal
import os
import pickle
import re
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"^from (shapefind[\w.]*) import", re.MULTILINE)


def enable_cache(dispatcher: Any) -> None:
    fingerprint = _fingerprint(dispatcher.py_func.__module__)
    if fingerprint is None:  # nothing would tell an older build's machine code from this one's
        return
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder is writable: compile in each process
        return
    cached = dispatcher._cache
    base = Path(cached.cache_path, cached._impl.filename_base)
    cached._cache_file = _CacheFiles(base, fingerprint)


def cache_folder(dispatcher: Any) -> str | None:
    return dispatcher._cache.cache_path


def is_cached(dispatcher: Any, signature: Any) -> bool:
    """Whether the cache holds whole code for this signature, made from today's sources."""
    if cache_folder(dispatcher) is None:
        return False
    key = dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen())
    return dispatcher._cache._cache_file.read(key) is not None


class _CacheFiles:
    """Stands in for numba's index, with one file for each signature, stamped with all that it was made from.

    numba's own stamp would miss an edit to a callee in another file. Its index fails to load after a class
    has moved, and two processes that add to it at once can leave a signature with the other's code.
    A checksum follows the stamp, since damaged machine code still unpickles, and then crashes the process.
    """

    def __init__(self, base: Path, fingerprint: str) -> None:
        self._base = base
        self._stamp = f"{fingerprint} {numba.__version__}\n".encode()

    def load(self, key: Any) -> Any:
        content = self.read(key)
        return None if content is None else pickle.loads(content)

    def read(self, key: Any) -> bytes | None:
        try:
            with self._path(key).open("rb") as stream:
                header, content = stream.readline() + stream.readline(), stream.read()
        except OSError:
            return None
        return content if header == self._header(content) else None

    def save(self, key: Any, data: Any) -> None:
        draft = self._path(key).with_suffix(f".{os.urandom(8).hex()}")
        content = dumps(data)
        try:
            draft.write_bytes(self._header(content) + content)
            draft.replace(self._path(key))
        except OSError:  # a full disk costs only the next run's time
            draft.unlink(missing_ok=True)

    def _header(self, content: bytes) -> bytes:
        return self._stamp + f"{hashlib.sha256(content).hexdigest()}\n".encode()

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        name = hashlib.sha256(repr((signature, processor, numba.config.BOUNDSCHECK)).encode()).hexdigest()
        return self._base.with_name(f"{self._base.name}.{name[:16]}.nbc")


class _Module(NamedTuple):
    """A module's source or bytecode, and the modules of this project that it imports."""

    content: bytes
    imports: set[str]


@cache
def _fingerprint(name: str) -> str | None:
    """A hash of the module and of all that it imports from this project. None if one cannot be read."""
    contents: dict[str, bytes] = {}
    waiting = {name}
    while waiting:
        name = waiting.pop()
        if (module := _read_module(name)) is None:
            return None
        contents[name] = module.content
        waiting |= module.imports - contents.keys()
    return hashlib.sha256(b"".join(contents[name] for name in sorted(contents))).hexdigest()


@cache
def _read_module(name: str) -> _Module | None:
    loaded = sys.modules.get(name)
    spec = getattr(loaded, "__spec__", None) if loaded else find_spec(name)
    path = Path(getattr(loaded, "__file__", None) or getattr(spec, "origin", None) or "")
    if path.suffix == ".py" and path.is_file():
        source = path.read_bytes()
        return _Module(source, {imported.decode() for imported in _IMPORT.findall(source)})
    # A frozen or zipped program has only bytecode. Version 2 of marshal gives the same bytes in every run.
    get_code = getattr(getattr(spec, "loader", None), "get_code", None)
    if not (code := get_code and get_code(name)):
        return None
    return _Module(marshal.dumps(code, 2), {word for word in code.co_names if word.startswith("shapefind.")})
