"""Which columns of a points file hold what."""

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from shapefind.io.reading import ReadOptions, UnreadableFile
from shapefind.io.tables import column_words, parse_table

_SYNONYMS = {
    **dict.fromkeys(("east", "easting"), "x"),
    **dict.fromkeys(("north", "northing"), "y"),
    **dict.fromkeys(("w", "weight", "demand"), "weights"),
    **dict.fromkeys(("second_weight", "weight2", "weight_2"), "second_weights"),
}


class Layout(NamedTuple):
    """The columns that a problem reads, in their order in a file without a header."""

    axes: tuple[str, ...]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        return self.axes + self.required + self.optional

    @property
    def least(self) -> int:
        return len(self.axes + self.required)

    def __str__(self) -> str:
        return ", ".join(self.axes + self.required) + "".join(f" [{role}]" for role in self.optional)


def read_columns(
    stream: BinaryIO, options: ReadOptions, layout: Layout, chosen: Sequence[str] | None
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The solver's arguments, and the names of unread columns that may have been meant as one of them.

    `chosen` names the file's columns in the layout's order, in place of their usual names.
    """
    if chosen and not layout.least <= len(chosen) <= len(layout.roles):
        raise ValueError(f"columns must name the file's columns for {layout}, not {','.join(chosen)!r}")
    wanted = [_plain(name) for name in chosen] if chosen else list(layout.roles)
    header: list[str] = []

    def pick(names: Sequence[str]) -> list[int] | None:
        plain = [_plain(name) for name in names]
        if not set(wanted[:2]) <= set(plain):
            return None
        if repeated := [name for name in wanted if plain.count(name) > 1]:
            raise UnreadableFile(f"several of its columns stand for {repeated[0]}: rename all but one")
        header[:] = names
        return [plain.index(name) for name in dict.fromkeys(wanted) if name in plain]

    names, values = parse_table(stream, options, pick)
    if chosen or any(_plain(name) in layout.roles for name in names):
        found = dict(zip(map(_plain, names), values.T, strict=True))
        if missing := [name for name in wanted[: None if chosen else layout.least] if name not in found]:
            raise UnreadableFile(
                f"it has no column {missing[0]!r}; name the ones for {layout} with --columns"
            )
        columns = {
            role: found[name] for role, name in zip(layout.roles, wanted, strict=False) if name in found
        }
    elif layout.least <= len(names) <= len(layout.axes if any(names) else layout.roles):
        columns = dict(zip(layout.roles, values.T, strict=False))
    else:
        remedy = "name them with --columns" if any(names) else "give it a header line"
        raise UnreadableFile(f"it has {len(names)} columns of numbers, and {layout} are wanted: {remedy}")
    is_whole = bool(chosen) or len(columns) == len(layout.roles)
    unread = [] if is_whole else [name for name in header if name and _plain(name) not in wanted]
    return {"points": np.column_stack([columns.pop(axis) for axis in layout.axes]), **columns}, unread


def _plain(name: str) -> str:
    words = column_words(name).replace(" ", "_")
    return _SYNONYMS.get(words, words)
