"""`--summary`: a row of statistics for each page and one for all, as a table, CSV or JSON lines."""

import json
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from shapefind.io.listings import csv_row, csv_source
from shapefind.io.printed_table import decimals_for, format_cell
from shapefind.io.report import Layout, Report
from shapefind.io.text import format_table
from shapefind.measure.geometry import angles_of, sizes_of
from shapefind.measure.summary import summarise
from shapefind.results import SCHEMA, Line

_ALL = "all"
_SIZES = "mean", "std", "d10", "d50", "d90"
_STATUSES = "optimal", "local", "stopped", "failed"  # the row for all has the worst


def summary_as_json(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    for row in _rows(reports, layout):
        further = {"error": row["error"]} if "error" in row else {}
        yield (
            json.dumps({"schema": SCHEMA, **{name: row.get(name) for name in _names(layout)}, **further})
            + "\n"
        )


def summary_as_csv(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    yield csv_row(names := _names(layout))
    for row in _rows(reports, layout):
        yield csv_row([csv_source(row["source"]), *map(row.get, names[1:])])


def summary_as_table(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    rows, names = list(_rows(reports, layout)), _names(layout)
    decimals = dict.fromkeys(_SIZES, decimals_for((rows[-1]["mean"] or 1) / 1000))
    decimals |= {"frame": 0, "count": 0, "angle": 2, "time": 3}
    cells = [[format_cell(row.get(name), decimals.get(name)) for name in names] for row in rows]
    yield format_table(names, cells, left=1)


def is_summary_header(line: str) -> bool:
    """Of the table or of the CSV."""
    layouts = (Layout(kind, has_video=video) for kind in (Line, object) for video in (False, True))
    return line.replace(",", " ").split() in map(_names, layouts)


def _names(layout: Layout) -> list[str]:
    angle, time = ["angle"] * (layout.kind is Line), ["time"] * layout.has_video
    return ["source", "frame", "count", *_SIZES, *angle, "unit", "status", *time]


def _rows(reports: Iterable[Report], layout: Layout) -> Iterator[dict[str, Any]]:
    all_sizes, all_angles = array("d"), array("d")
    units, statuses = set(), {_STATUSES[0]}
    for report in reports:
        row = {"source": report.source, "frame": report.frame, "time": report.time}
        if (found := report.found) is None:
            row |= {"status": "failed", "error": report.error}
        else:
            shapes = found.to_array()
            sizes = sizes_of(shapes) * (report.scale.pixel_size or 1)
            angles = angles_of(shapes) if layout.kind is Line else None
            all_sizes.extend(sizes)
            all_angles.extend(() if angles is None else angles)
            units.add(unit := report.scale.unit or ("px" if found.width else None))
            row |= summarise(sizes, angles) | {"unit": unit, "status": found.status}
        statuses.add(str(row["status"]))
        yield row
    total = summarise(np.array(all_sizes), np.array(all_angles) if layout.kind is Line else None)
    unit = units.pop() if len(units) == 1 else None
    yield {"source": _ALL, **total, "unit": unit, "status": max(statuses, key=_STATUSES.index)}
