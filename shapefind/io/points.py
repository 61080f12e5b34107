"""Points files: which columns of a table are x and y."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from shapefind.edge.points import EdgePoints
from shapefind.io.reading import ReadOptions, UnreadableFile
from shapefind.io.tables import column_words, parse_table

_PLACE = r"(?:pos(?:ition)?|coord(?:inate)?s?|koord(?:inate)?|cent(?:er|re|roid)|point|value|wert|axis)"
_UNIT = r"(?:in )?(?:[µμumcnk]?m|px|pixels?|in|inch|ft)"
_ROLES = {
    role: re.compile(rf"(?:{_PLACE} ?)?(?:{names})(?: ?{_PLACE})?(?: {_UNIT})?")
    for role, names in {
        "x": "x|col|column|east|easting",
        "y": "y|row|north|northing",
        "nx": "nx|normal x",
        "ny": "ny|normal y",
        "weight": "weight",
    }.items()
}


def parse_points(stream: BinaryIO, options: ReadOptions) -> EdgePoints:
    """The points of a text table: its columns x and y (and nx, ny and weight), or its only two."""
    names, values = parse_table(stream, options, _pick)
    if not _pick(names):
        return _unnamed_points(names, values)
    columns = dict(zip(map(_role, names), values.T, strict=True))
    normals = np.column_stack([columns["nx"], columns["ny"]]) if "nx" in columns else None
    try:
        # "weight" could mean anything, unless it comes with normals as in `shapefind edges`.
        return EdgePoints(values[:, :2], normals, weights=columns.get("weight"))
    except ValueError as error:
        raise UnreadableFile(str(error)) from None


def _unnamed_points(names: tuple[str, ...], values: np.ndarray) -> EdgePoints:
    if len(names) != 2:
        listed = f" ({', '.join(map(repr, names[:8]))})" if any(names) else ""
        raise UnreadableFile(
            f"it has {len(names)} columns of numbers{listed}: name two of them x and y in a header line"
        )
    first, second = (set(column_words(name).split()) for name in names)
    swapped = ("y" in first or "x" in second) and not ("x" in first or "y" in second)
    return EdgePoints(values[:, ::-1] if swapped else values)


def _pick(names: Sequence[str]) -> list[int] | None:
    roles = [_role(name) for name in names]
    exact = [name.lower() for name in names]
    if exact.count("x") == exact.count("y") == 1:  # then a column "row" only counts the rows
        roles = [
            role if role not in ("x", "y") or role == name else None
            for role, name in zip(roles, exact, strict=True)
        ]
    if "x" not in roles or "y" not in roles:
        return None
    if roles.count("x") > 1 or roles.count("y") > 1:
        raise UnreadableFile("several of its columns are named x or y: rename all but one of each")
    wanted = ["x", "y", "nx", "ny", "weight"] if "nx" in roles and "ny" in roles else ["x", "y"]
    return [roles.index(role) for role in wanted if role in roles]


def _role(name: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(column_words(name))), None)
