"""Results as text to load: JSON lines and CSV. Each yields a page's text at a time."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from shapefind.io.report import Layout, Report
from shapefind.io.text import printable
from shapefind.measure.units import UNIT_PATTERN
from shapefind.results import KINDS, Scale

# Spreadsheets in East Asia also start a formula with the full-width signs.
_FORMULA_START = r"[=+@\uff1d\uff0b\uff0d\uff20]|-."
_FORMULA_OR_NUMBER = re.compile(rf"{_FORMULA_START}|\s|(?!/)[\d.,:/eE-]*\d$")
# Quotes keep a name in one cell whichever separator a spreadsheet is set to.
_NEEDS_QUOTES = re.compile(rf'[,;|"]|[\s:](?:{_FORMULA_START})')
_PLACE_COLUMNS = ["source", "frame", "number"]


def as_json(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    return (report._replace(preview=None).to_json() for report in reports)


def as_csv(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    results = (report for report in reports if report.found is not None)
    first = next(results, None)
    yield csv_row(names := csv_columns(layout, first))
    for report in chain([first], results) if first else ():
        yield "".join(csv_row(map(record.get, names)) for record in csv_records(report, report.records()))


def csv_columns(layout: Layout, first: Report | None = None) -> list[str]:
    """The first result may tell what was not known before it: a file's unit, or that a pipe holds a video."""
    unit = first.scale.unit if first else layout.unit
    scale, is_timed = (
        Scale(1, unit) if unit else Scale(),
        layout.has_video or bool(first and first.time is not None),
    )
    return [
        *_PLACE_COLUMNS,
        *scale.first_columns(layout.kind),
        "status",
        *scale.later_columns(layout.kind),
        *["time"] * is_timed,
        *["track"] * layout.is_tracked,
    ]


def csv_records(report: Report, records: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The shapes' records, numbered and with the page's own columns."""
    status = None if report.found is None else report.found.status
    page = {"source": csv_source(report.source), "frame": report.frame, "status": status, "time": report.time}
    return ({**page, "number": number, **record} for number, record in enumerate(records, 1))


def csv_source(source: str) -> str:
    """A spreadsheet would run or convert some names. A prefix stops that, and names the same file."""
    return "./" * bool(_FORMULA_OR_NUMBER.match(source)) + printable(source)


def is_csv_header(line: str) -> bool:
    """Whether this or an earlier version writes such a header. A column that a user added makes it theirs."""
    names = line.split(",")
    unit = next((match[1] for name in names if (match := re.fullmatch(rf"x1?_({UNIT_PATTERN})", name))), None)
    return names[: len(_PLACE_COLUMNS)] == _PLACE_COLUMNS and any(
        {*kind._geometry, "status"} <= set(names) <= set(csv_columns(Layout(kind, unit, True, True)))
        for kind in KINDS.values()
    )


def csv_row(cells: Iterable[Any]) -> str:
    return ",".join(map(_csv_cell, cells)) + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, str) and _NEEDS_QUOTES.search(value):
        return '"' + value.replace('"', '""') + '"'
    return "" if value is None else str(value)
