"""Results as a table to read, and the sentences around it that the HTML report shares."""

import math
from collections.abc import Iterable, Iterator
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from shapefind.io.report import Layout, Report
from shapefind.io.text import format_table, printable
from shapefind.results import PLURALS, Circle, Detections, Ellipse, Line, Scale

_WIDTH = 110
_ERROR_SHOWN = {Circle: "radius_error", Ellipse: "axis_error", Line: "offset_error"}
_DECIMALS = {"angle": 2, "coverage": 2, "confidence": 2, "score": 1, "track": 0, "polarity": None}


def as_table(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    space = ""
    for report in reports:
        if (found := report.found) is not None:
            heading = f"{title_of(report)}: {count_of(found)}\n{claim_of(found)}\n"
            notes = "".join(f"{note}\n" for note in (scale_note(report), _held_back_note(found)) if note)
            yield space + heading + (_rows(report, found) if found else "") + notes
            space = "\n"


def title_of(report: Report) -> str:
    return printable(report.title) + ("" if report.time is None else f" at {report.time:.3f} s")


def count_of(found: Detections[Any]) -> str:
    plural = PLURALS[found.kind]
    return f"{len(found) or 'no'} {plural[:-1] if len(found) == 1 else plural}"


def claim_of(found: Detections[Any]) -> str:
    """What was searched, and what is proven about it."""
    length_unit = " px" if found.width else ""
    ranges = ", ".join(
        f"{name} {_short(low)} to {_short(high)}{' degrees' if name == 'angle' else length_unit}"
        for name, (low, high) in found.searched.items()
    )
    margin = "" if found.margin is None else f"; margin {_short(100 * found.margin, 2)}% of an outline"
    slack = f"gap {_short(found.gap, 2)}{margin}"
    proof = {
        "optimal": f"certified: no candidate with enough edge was missed ({slack})",
        "local": "not certified: each is the best near itself, and --exhaustive proves the whole range",
        "stopped": f"not certified: {'Ctrl-C' if found.interrupted else 'a limit'} stopped the search",
    }[found.status]
    return f"searched {ranges}; {proof}" if ranges else proof


def scale_note(report: Report) -> str | None:
    """Only a scale that was measured is news to the user."""
    if report.scale_from is None:
        return None
    return (
        f"a pixel is {report.scale.pixel_size:.6g} {report.scale.unit}, from {printable(report.scale_from)}"
    )


def readable_columns(
    kind: Any, shapes: Iterable[Any], scale: Scale, in_pixels: bool
) -> dict[str, int | None]:
    """The columns worth a reader's look, each with its decimals, or None where no fixed number serves."""
    # Pixels get two decimals. Other units get as many as it takes to show the smallest shape as finely.
    step = 0.01 if in_pixels else 1e-4 * min((getattr(s, kind._lengths[-1]) for s in shapes), default=1)
    real_step, suffix = step * (scale.pixel_size or 1), f"_{scale.unit}" if scale.pixel_size else ""
    steps = dict.fromkeys(scale.first_columns(kind), real_step) | dict.fromkeys(
        Scale().first_columns(kind), step
    )
    if kind is Line:
        steps |= {"length": step, "angle": step}
    steps |= {_ERROR_SHOWN[kind] + suffix: real_step / 10, "confidence": step, "track": step}
    return {name: _DECIMALS.get(name, decimals_for(least)) for name, least in steps.items()}


def decimals_for(step: float) -> int | None:
    """How many decimals resolve `step`."""
    return max(0, math.ceil(-math.log10(step) - 1e-9)) if step > 1e-15 else None


def format_cell(value: Any, decimals: int | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return format(value, ".6g" if decimals is None else f"z.{decimals}f")


def _short(value: float, digits: int = 4) -> str:
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def _held_back_note(found: Detections[Any]) -> str | None:
    if not found.held_back:
        return None
    start = f"{found.held_back:,}{' more' * bool(found)} held back as doubtful: --min-confidence"
    value = _rounded_down(found.next_confidence or 0)
    if found.held_back == 1 or not value:
        return f"{start} {value:f} shows {'it' if found.held_back == 1 else 'them'}"
    return f"{start} {value:f} shows the next, and 0 shows all"


def _rounded_down(confidence: float) -> Decimal:
    """To two decimals, or to as many as leave something."""
    exact = Decimal(repr(float(confidence)))
    rounded = (exact.quantize(Decimal(10) ** -decimals, ROUND_FLOOR) for decimals in range(2, 7))
    return next(filter(None, rounded), Decimal(0))


def _rows(report: Report, found: Detections[Any]) -> str:
    records = report.records()
    columns = {"#": [str(number + 1) for number in range(len(found))]}
    for name, decimals in readable_columns(found.kind, found, report.scale, bool(found.width)).items():
        if any(record.get(name) is not None for record in records):
            columns[name] = [format_cell(record[name], decimals) for record in records]
    real_places = [f"{name}_{report.scale.unit}" for name in found.kind._geometry if name[0] in "xy"]
    for dispensable in real_places, ["rms"], ["score"], ["polarity"]:
        if sum(2 + max(len(name), *map(len, cells)) for name, cells in columns.items()) - 2 > _WIDTH:
            columns = {name: cells for name, cells in columns.items() if name not in dispensable}
    return format_table(list(columns), list(zip(*columns.values(), strict=True)))
