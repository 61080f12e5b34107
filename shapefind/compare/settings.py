"""Which methods take part, and with what settings."""

import inspect
import json
import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

from shapefind._checks import choice
from shapefind.compare.peers import PEERS

OURS = "shapefind"
Settings = dict[str, dict[str, Any]]


def choose_settings(
    shape: str, finder: Callable[..., Any], changes: Iterable[str], skip: Iterable[str]
) -> Settings:
    """Each method's keyword arguments, ours first and empty unless changed.

    A change is METHOD.NAME=VALUE, or NAME=VALUE for every method that has that setting.
    """
    peers = {name: _defaults(peer.run) for name, peer in PEERS[shape].items()}
    settings: Settings = {OURS: {}, **peers}
    known = {OURS: _defaults(finder).keys() - {"progress"}, **{name: set(peers[name]) for name in peers}}
    for change in changes:
        target, equals, text = change.partition("=")
        if not equals:
            raise ValueError(f"--set must be METHOD.NAME=VALUE or NAME=VALUE, not {change!r}")
        method, _, name = target.strip().rpartition(".")
        name, methods = (
            name.replace("-", "_"),
            [_method("--set", method, settings)] if method else [*settings],
        )
        choice("--set", name, sorted(set().union(*(known[method] for method in methods))))
        for method in methods:
            if name in known[method]:
                settings[method][name] = _value(text, is_ours=method == OURS)
    skipped = {_method("--skip", name, peers) for names in skip for name in names.split(",")}
    return {name: values for name, values in settings.items() if name not in skipped}


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {option.name: option.default for option in parameters if option.kind is option.KEYWORD_ONLY}


def _method(option: str, name: str, methods: Collection[str]) -> str:
    """The method of this name, in any letter case."""
    spelled = {method.lower(): method for method in methods}
    return choice(option, spelled.get(name.strip().lower(), name), methods)


def _value(text: str, *, is_ours: bool) -> Any:
    """The finders check their own options; a peer's settings are all numbers, switches or none."""
    try:
        value = json.loads(text.lower().replace("none", "null"))
    except ValueError:
        try:
            value = float(text)
        except ValueError:
            value = text
    if not (is_ours or value is None or (isinstance(value, int | float) and 0 <= value < math.inf)):
        raise ValueError(f"--set must give a peer a number of at least 0, true, false or none, not {text!r}")
    return value
