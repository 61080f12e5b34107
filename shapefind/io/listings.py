"""Results as text to read or to load: the table, JSON lines and CSV. Each yields a page's text at a time."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from shapefind.io.report import Report
from shapefind.io.text import format_table, printable
from shapefind.results import KINDS, PLURALS, Detections, Scale

# Spreadsheets in East Asia also start a formula with the full-width signs.
_FORMULA_START = r"[=+@\uff1d\uff0b\uff0d\uff20]|-."
_FORMULA_OR_NUMBER = re.compile(rf"{_FORMULA_START}|\s|(?!/)[\d.,:/eE-]*\d$")
# Quotes keep a name in one cell whichever separator a spreadsheet is set to.
_NEEDS_QUOTES = re.compile(rf'[,;|"]|[\s:](?:{_FORMULA_START})')
_PLACE_COLUMNS, _LAST_COLUMNS = ["source", "frame", "number"], ["status"]


def as_json(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[str]:
    return (report.to_json(scale) for report in reports)


def as_csv(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[str]:
    names = [*scale.first_columns(kind), *_LAST_COLUMNS, *scale.later_columns(kind)]
    yield _csv_row([*_PLACE_COLUMNS, *names])
    for report in reports:
        if report.found:
            # A spreadsheet would run or convert such a name. This prefix stops it, and names the same file.
            source = "./" * bool(_FORMULA_OR_NUMBER.match(report.source)) + printable(report.source)
            records = (scale.record(shape) | {"status": report.found.status} for shape in report.found)
            yield "".join(
                _csv_row([source, report.frame, number, *(record[name] for name in names)])
                for number, record in enumerate(records, 1)
            )


def is_csv_header(line: str) -> bool:
    """Whether this or an earlier version writes such a header. A column that a user added makes it theirs."""
    names = line.split(",")
    place, rest = names[: len(_PLACE_COLUMNS)], set(names[len(_PLACE_COLUMNS) :])
    unit = next((match[1] for name in names if (match := re.fullmatch(r"x1?_([^\W\d_]\w*)", name))), None)
    scale = Scale(1, unit) if unit else Scale()
    return place == _PLACE_COLUMNS and any(
        {*kind._geometry, "status"} <= rest <= {*scale.columns(kind), *_LAST_COLUMNS}
        for kind in KINDS.values()
    )


def _csv_row(cells: Iterable[Any]) -> str:
    return ",".join(map(_csv_cell, cells)) + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, str) and _NEEDS_QUOTES.search(value):
        return '"' + value.replace('"', '""') + '"'
    return "" if value is None else str(value)


def as_table(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[str]:
    space = ""
    for report in reports:
        if report.found is not None:
            heading = f"{printable(report.title)}: {_count(report.found)}\n{_claim(report.found)}\n"
            yield space + heading + (_rows(report.found, scale) if report.found else "")
            space = "\n"


def _count(found: Detections[Any]) -> str:
    plural = PLURALS[found.kind]
    return f"{len(found) or 'no'} {plural[:-1] if len(found) == 1 else plural}"


def _claim(found: Detections[Any]) -> str:
    """What was searched, and what is proven about it."""
    length_unit = " px" if found.width else ""
    ranges = ", ".join(
        f"{name} {_short(low)} to {_short(high)}{' degrees' if name == 'angle' else length_unit}"
        for name, (low, high) in found.searched.items()
    )
    proof = {
        "optimal": f"certified optimal (gap {found.gap:.2g})",
        "local": "not certified: each is the best near itself, and --exhaustive proves the whole range",
        "stopped": f"not certified: {'Ctrl-C' if found.interrupted else 'a limit'} stopped the search",
    }[found.status]
    return f"searched {ranges}; {proof}" if ranges else proof


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _rows(found: Detections[Any], scale: Scale) -> str:
    # Pixels get two decimals. Other units get as many as it takes to show the smallest shape as finely.
    smallest = min(getattr(shape, shape._lengths[-1]) for shape in found)
    step = 0.01 if found.width else 1e-4 * smallest
    names = scale.first_columns(found.kind)
    styles = {"angle": ".2f", "coverage": ".2f", "score": ".1f", "polarity": ""}
    styles |= dict.fromkeys(names[names.index("score") + 1 :], _style(step * (scale.pixel_size or 1)))
    names, styles["confidence"] = [*names, "confidence"], ".2f"
    rows = [
        [str(number), *(format(record[name], styles.get(name, _style(step))) for name in names)]
        for number, record in enumerate(map(scale.record, found), 1)
    ]
    return format_table(["#", *names], rows)


def _style(step: float) -> str:
    """The format that resolves `step`."""
    return f"z.{max(0, math.ceil(-math.log10(step) - 1e-9))}f" if step > 1e-15 else ".6g"
