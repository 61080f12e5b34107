"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Sequence

import numpy as np

from shapefind.io.reading import UnreadableFile

_MINUS = "-\u2212\u2013"
_GROUPING = " '\u2019\u00a0\u202f\u2009"
_MARKS = {"point": ".,", "comma": ",."}  # the decimal mark, and the one that then groups thousands


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    # A comma at the end is a separator; a point there is a decimal mark.
    fraction = r"\.\d*" if mark == "." else r",\d+"
    return re.compile(rf"[{_MINUS}+]?(?:(?:{whole})(?:{fraction})?|[{mark}]\d+)(?:[eEdD][{_MINUS}+]?\d+)?")


_SPELLINGS = {name: _spelling(*marks) for name, marks in _MARKS.items()}
_TO_PYTHON = {
    name: str.maketrans(f"{marks[0]}dD{_MINUS}", ".ee" + "-" * len(_MINUS), marks[1] + _GROUPING)
    for name, marks in _MARKS.items()
}


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], separator: str, decimal: str | None
) -> np.ndarray:
    """The values of `cells`, which are equally many from each of `lines`, with one decimal mark for all."""

    def place(index: int) -> str:
        return f"line {lines[index * len(lines) // len(cells)]}"

    misfits = {name: _first_misfit(cells, name) for name in ([decimal] if decimal else _MARKS)}
    fitting = [name for name, index in misfits.items() if index is None]
    if not fitting:
        index = max(index or 0 for index in misfits.values())
        cell = cells[index]
        if is_number(cell):
            other = "--decimal names" if decimal else "the numbers before it have"
            raise UnreadableFile(f"{place(index)}: {cell!r} has another decimal mark than {other}")
        fault = f"{cell[:40]!r} is not a number" if cell else "a number is missing"
        raise UnreadableFile(f"{place(index)}: {fault}; correct or delete that line")
    mark = fitting[0] if len(fitting) == 1 else "comma" if separator == ";" else "point"
    if len(fitting) == 2 and (doubtful := _first_doubtful(cells, mark, separator)) is not None:
        raise UnreadableFile(
            f"{place(doubtful)}: {cells[doubtful]!r} is ambiguous, as the mark may set off decimals or "
            "thousands: give --decimal point or --decimal comma"
        )
    values = np.fromiter((float(cell.translate(_TO_PYTHON[mark])) for cell in cells), float, len(cells))
    if not np.isfinite(values).all():
        index = int(np.isfinite(values).argmin())
        raise UnreadableFile(f"{place(index)}: {cells[index][:40]!r} is too large")
    return values


def _first_misfit(cells: Sequence[str], mark: str) -> int | None:
    fits = _SPELLINGS[mark].fullmatch
    return next((index for index, cell in enumerate(cells) if not fits(cell)), None)


def _first_doubtful(cells: Sequence[str], usual: str, separator: str) -> int | None:
    """Where every mark has three digits after it, the first cell that may not be meant as decimals.

    It is safe to take them so if the mark is the one that goes with the separator, and the cells look like
    a fixed three decimals. Small whole numbers among them look like thousands instead.
    """
    mark, other = tuple(_MARKS[usual])
    like_thousands = separator != "," and any(re.fullmatch(r"\W?\d{1,3}", cell) for cell in cells)
    return next(
        (index for index, cell in enumerate(cells) if other in cell or (like_thousands and mark in cell)),
        None,
    )
