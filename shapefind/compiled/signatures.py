"""The list of all entries with their argument types, so that they can be compiled before they are called.

`python tests/rehearsal.py` writes it, the largest entry first. A line that is out of date costs only time.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from functools import reduce
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

LIST_NAME = "entries.jsonl"


class Listed(NamedTuple):
    """An entry, as "module:name", the uses that call it, and its arguments as `describe` gives them."""

    name: str
    uses: list[str]
    arguments: list[Any]

    def resolve(self) -> tuple[Any, tuple[Any, ...]] | None:
        """The dispatcher and the signature; None if the source no longer has such an entry."""
        with suppress(ImportError, AttributeError, ValueError):
            return _named(self.name), tuple(map(_type_of, self.arguments))
        return None


def read_list(uses: Collection[str] | None = None) -> list[Listed]:
    """The entries of these uses, or all. A frozen program may have been built without the list."""
    try:
        lines = files("shapefind.compiled").joinpath(LIST_NAME).read_text(encoding="utf-8").splitlines()
    except OSError:
        return []
    entries = (Listed(*json.loads(line)) for line in lines)
    return [entry for entry in entries if uses is None or not set(entry.uses).isdisjoint(uses)]


def describe(kind: Any) -> Any:
    """A numba type in JSON's terms."""
    if isinstance(kind, types.Array):
        return [describe(kind.dtype), kind.ndim, kind.layout] + ["read-only"] * (not kind.mutable)
    if isinstance(kind, types.BaseNamedTuple):
        name = f"{kind.instance_class.__module__}:{kind.instance_class.__qualname__}"
        return {"class": name, "parts": [*map(describe, kind)]}
    if isinstance(kind, types.BaseTuple):
        return {"parts": [*map(describe, kind)]}
    if isinstance(kind, types.Record):
        return {"fields": [[name, str(part)] for name, part in kind.members], "aligned": kind.aligned}
    return str(kind)


def _type_of(description: Any) -> Any:
    if isinstance(description, str):
        return getattr(types, "boolean" if description == "bool" else description)
    if isinstance(description, list):
        element, dimensions, layout, *read_only = description
        return types.Array(_type_of(element), dimensions, layout, readonly=bool(read_only))
    if "fields" in description:
        return numba.from_dtype(np.dtype([*map(tuple, description["fields"])], align=description["aligned"]))
    parts = [*map(_type_of, description["parts"])]
    named = _named(description["class"]) if "class" in description else None
    if named and len(named._fields) != len(parts):
        raise ValueError(f"{named} has other fields by now")
    return types.BaseTuple.from_types(parts, named)


def _named(name: str) -> Any:
    module, _, path = name.partition(":")
    return reduce(getattr, path.split("."), import_module(module))
