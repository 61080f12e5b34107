"""Tables of numbers, as spreadsheets and programs save them. What is ambiguous is refused, by line."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

import numpy as np

from shapefind.io.npy import is_npy, read_npy
from shapefind.io.numbers import is_number, parse_numbers
from shapefind.io.reading import ReadOptions, UnreadableFile, peek
from shapefind.io.rows import SAMPLE_ROWS, Row, decode, find_separator, is_text, split

# Given a row's cells, the columns to read if it is the header that the caller knows; else None.
Picker = Callable[[Sequence[str]], list[int] | None]

_NUMBER_LIKE = re.compile(r"\W{0,3}\d")
_SUMMARY = re.compile(
    r"(grand |sub)?total|sum(me)?|gesamt|mean|average|mittelwert|median|min|max|sd|std", re.I
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|NV|#+$|\d+$)|//|```")  # but not a spreadsheet's #DIV/0! or ####


class Table(NamedTuple):
    """`values` is (rows, columns), all finite. `names` has one for each column, "" without a header."""

    names: tuple[str, ...]
    values: np.ndarray


def parse_table(stream: BinaryIO, options: ReadOptions, pick: Picker | None = None) -> Table:
    """The numeric columns (two or more) of a CSV, TSV or .npy file. Columns of labels are left out.

    With `pick`, faults in the other columns do not matter.
    """
    if is_npy(stream):
        return _array_table(read_npy(stream, options))
    if not is_text(stream):
        workbook = peek(stream, 4) in (b"PK\3\4", b"\xd0\xcf\x11\xe0")
        raise UnreadableFile(
            "it is a workbook or an archive: save it as CSV" if workbook else "it is not text"
        )
    text = decode(stream)
    if text.count("\n") >= options.max_points:
        options.allow("points", sum(1 for _ in re.finditer(r"(?m)^[^\w\n]*\d", text)))
    separator = find_separator(text)
    rows = split(text, separator)
    sample = list(islice(rows, SAMPLE_ROWS))
    _require_rows(sample)
    header, start, columns = _layout(sample, pick, separator)
    width = max(len(header), Counter(len(row.cells) for row in sample[start:]).most_common(1)[0][0])
    cells: list[str] = []
    lines: list[int] = []
    for row in chain(sample[start:], rows):
        if row.cells != header and not _COMMENT.match(row.cells[0]):
            cells += _chosen_cells(row, columns, len(header) or width, separator)
            lines.append(row.line)
    options.allow("points", len(lines))
    values = parse_numbers(cells, lines, separator, options.decimal).reshape(-1, len(columns))
    return Table(tuple(_cell(header, column) for column in columns), values)


def _array_table(array: np.ndarray) -> Table:
    if array.ndim != 2 or array.shape[1] < 2:
        raise UnreadableFile(f"its array must have a row for each point, not the shape {array.shape}")
    if not np.isfinite(array).all():
        raise UnreadableFile(f"row {np.argwhere(~np.isfinite(array))[0, 0]} of its array is not finite")
    return Table(("",) * array.shape[1], array.astype(float))


def _require_rows(sample: list[Row]) -> None:
    """Refuse a table that ends before its first point."""
    if not sample:
        raise UnreadableFile("the file is empty but for blank lines")
    has_points = any(sum(map(is_number, row.cells)) >= 2 for row in sample)
    last = sample[-1]
    if not has_points and len(sample) < SAMPLE_ROWS and not any(map(_NUMBER_LIKE.match, last.cells)):
        shown = " ".join(last.cells)[:40]
        raise UnreadableFile(f"there are no points under its header: it ends at line {last.line}, {shown!r}")


def _layout(sample: list[Row], pick: Picker | None, separator: str) -> tuple[list[str], int, list[int]]:
    """The header's cells (or none), the index of the first row of data, and the columns to read."""
    for index, row in enumerate(sample[:-1]):
        names = _as_names(row)
        if pick and (columns := pick(names)) and not any(map(is_number, names)):
            if _is_data(sample[index + 1 :], columns, sample[:index]):
                has_units = not any(_NUMBER_LIKE.match(cell) for cell in sample[index + 1].cells)
                return names, index + 1 + (has_units and _is_units(sample[index + 1], columns)), columns
    columns = _numeric_columns(sample)
    start = next(index for index, row in enumerate(sample) if _numbers_in(row, columns) >= 2)
    if _is_numbered_header(sample[start:]):
        first = sample[start].cells
        return [""] * len(first), start + 1, [column for column in columns if _cell(first, column)]
    # A row with some of its numbers is damaged data, not a title: keep it, so that it is reported.
    while start and _numbers_in(sample[start - 1], columns) and not _is_prose(sample[start - 1], separator):
        start -= 1
    header = _header_above(sample[:start], columns)
    if separator == " " and (len(header) != len(sample[start].cells) or any(map(is_number, header))):
        header = []  # the words of a title
    if header and not header[0] and columns[0] == 0 and len(columns) > 2:
        columns = columns[1:]  # the unnamed row numbers that pandas and R write
    return header, start, columns


def _header_above(rows: list[Row], columns: list[int]) -> list[str]:
    titles = [names for names in map(_as_names, rows) if len(names) >= 2]
    if len(titles) >= 2 and len(titles[-2]) == len(titles[-1]) and _is_units(rows[-1], columns):
        titles.pop()
    return titles[-1] if titles and len(titles[-1]) > columns[-1] else []


def _is_prose(row: Row, separator: str) -> bool:
    """Whether the row is a title such as "Bore 7", which blanks have split like a row of numbers."""
    word = row.cells[0].rstrip(":").lower()
    is_word = word.isalpha() and word not in ("nan", "na", "inf", "null", "none")
    return separator == " " and is_word and sum(map(is_number, row.cells)) < 2


def _is_data(rows: list[Row], columns: list[int], before: list[Row]) -> bool:
    """Whether the numbers come after a supposed header, not before it."""
    above = [row for row in before if _numbers_in(row, columns) == len(columns)]
    if len(above) > 1:
        raise UnreadableFile(f"line {above[0].line}: there are points above the header")
    return any(_NUMBER_LIKE.match(_cell(row.cells, column)) for row in rows for column in columns)


def _is_units(row: Row, columns: list[int]) -> bool:
    units = r"[(\[]?(|[µμumcnk]?m|px|pix(els?)?|in(ch(es)?)?|ft|deg|°|-)[)\]]?"
    return all(re.fullmatch(units, _cell(row.cells, column), re.I) for column in columns[:2])


def _numeric_columns(sample: list[Row]) -> list[int]:
    """The columns that mostly hold numbers, or things such as "12 mm" that were meant as numbers."""
    rows = [row for row in sample if sum(map(is_number, row.cells)) >= 2 and not _COMMENT.match(row.cells[0])]
    counts = Counter(c for row in rows for c, cell in enumerate(row.cells) if _NUMBER_LIKE.match(cell))
    columns = sorted(column for column, count in counts.items() if 2 * count > len(rows))
    if not any(_numbers_in(row, columns) >= 2 for row in rows):
        example = next((row for row in sample[1:] if _NUMBER_LIKE.match(row.cells[0])), None)
        shown = f", as line {example.line} shows: {' '.join(example.cells)[:40]!r}" if example else ""
        raise UnreadableFile(f"it is text without two columns of plain numbers{shown}")
    return columns


def _is_numbered_header(rows: list[Row]) -> bool:
    """Whether the first row is the "0,1" that pandas writes above columns without names."""
    first = rows[0].cells
    names = first if first[0] else first[1:]
    if names != [str(column) for column in range(len(names))] or len(rows) < 3:
        return False
    return all(row.cells[0] if not first[0] else all("." in cell for cell in row.cells) for row in rows[1:])


def _chosen_cells(row: Row, columns: list[int], width: int, separator: str) -> list[str]:
    if len(row.cells) > width and any(map(is_number, row.cells[width:])):
        hint = ": with decimal commas, separate the columns by semicolons" if separator == "," else ""
        raise UnreadableFile(f"line {row.line} has {len(row.cells)} columns in place of {width}{hint}")
    if separator == " " and len(row.cells) < width:
        raise UnreadableFile(f"line {row.line} has {len(row.cells)} of the {width} columns")
    if row.cells[0][:1].isalpha() and _SUMMARY.fullmatch(row.cells[0].rstrip(":")):
        raise UnreadableFile(f"line {row.line}: {row.cells[0]!r} is a summary, not a point; delete that line")
    return [_cell(row.cells, column) for column in columns]


def _as_names(row: Row) -> list[str]:
    """The row's cells without the comment sign that numpy puts before a header."""
    first = re.sub(r"^(#|//|%)\s*(?=\w)", "", row.cells[0])
    return [first, *row.cells[1:]]


def _numbers_in(row: Row, columns: list[int]) -> int:
    return 0 if _COMMENT.match(row.cells[0]) else sum(is_number(_cell(row.cells, c)) for c in columns)


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def column_words(name: str) -> str:
    """The name in lower case, without punctuation or a unit in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", "", name.lower())))
