"""From the bytes of a text table to its rows of cells: the encoding and the separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from shapefind.io.numbers import is_number
from shapefind.io.reading import UnreadableFile, peek

SAMPLE_ROWS = 400
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a]")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^\d()\[\]]*[)\]])?)')  # a unit stays with its name


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_text(stream: BinaryIO) -> bool:
    """Whether the stream begins as text. Zero bytes may follow its first line: `decode` judges them."""
    head = peek(stream, 4096)
    text, _, rest = head.decode(_encoding(head), "ignore").partition("\0")
    is_binary = rest and not re.search(r"\d.*[\r\n]", text)
    return not (is_binary or _CONTROL.search(text + rest.replace("\0", "")))


def decode(stream: BinaryIO) -> str:
    """The stream's text, with plain line ends."""
    content = peek(stream, -1)
    encoding = _encoding(content[:4096])
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise UnreadableFile(f"it is {encoding.upper()} text that is cut short or damaged") from None
        # Digits are the same in all code pages, so a wrong guess can only misspell a column's name.
        text = content.decode("cp1252", "replace")
    return _without_padding(_INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n"))


def _without_padding(text: str) -> str:
    """Drop the zero bytes that a logger leaves after its last whole line. Elsewhere they hide lost data."""
    written, zero, rest = text.partition("\0")
    if zero and (rest.strip("\0\n") or not written.endswith("\n")):
        line = written.count("\n") + 1
        raise UnreadableFile(
            f"line {line} has zero bytes (NUL), as an interrupted write leaves; correct or delete that line"
        )
    return written


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if head.startswith(mark):
            return encoding
    head = head.partition(bytes(4))[0]  # a run of zeros says nothing of the encoding
    for encoding, high_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return "utf-8"


def find_separator(text: str) -> str:
    """The separator that splits the most rows into numbers; " " stands for any run of blanks."""

    def merit(separator: str) -> tuple[bool, float]:
        rows = [[cell for cell in row.cells if cell] for row in islice(split(text, separator), SAMPLE_ROWS)]
        numbers = [sum(map(is_number, cells)) for cells in rows]
        shares = [count / len(cells) for count, cells in zip(numbers, rows, strict=True) if count >= 2]
        # Commas and blanks also occur inside cells, so they must earn their place; the others need not.
        return separator in "\t;|" and 2 * len(shares) > sum(map(bool, numbers)), sum(shares)

    text = text[: 200 * SAMPLE_ROWS]
    return max([separator for separator in "\t;|, " if separator in text] or ",", key=merit)


def split(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells trimmed and without empty cells at the end."""
    for line, cells in _raw_rows(text, separator):
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def _raw_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for line, words in enumerate(io.StringIO(text), 1):
            words = re.sub(r"^(#|//|%)\s+", r"\1", words)  # a comment sign is no column
            yield line, [quoted or bare for quoted, bare in _WORD.findall(words.strip())]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallowed_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise UnreadableFile(f"line {line}: a quotation mark is not closed, or a cell is too long") from None


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a row of numbers."""
    lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(sum(is_number(part.strip()) for part in line.split(separator)) >= 2 for line in lines)
