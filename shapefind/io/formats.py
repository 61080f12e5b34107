"""The formats in which results can be written."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from shapefind._checks import choice
from shapefind.io.drawings import as_svg
from shapefind.io.geojson import as_geojson, as_map_geojson, remark_on_map, remark_on_pixels
from shapefind.io.html_report.document import as_html
from shapefind.io.imagej import as_imagej, remark_on_rois
from shapefind.io.listings import as_csv, as_json
from shapefind.io.pictures import PICTURE_SUFFIXES
from shapefind.io.printed_table import as_table
from shapefind.io.report import Layout, Report
from shapefind.io.summaries import summary_as_csv, summary_as_json, summary_as_table

Render = Callable[[Iterable[Report], Layout], Iterator[str] | Iterator[bytes]]


class Format(NamedTuple):
    """`one_file` says that a document can hold the results of only one input file.

    `remark` gives what a user must know to lay a page's shapes on its picture, if anything.
    `summary` stands in for `render` with --summary. `has_columns` says that a track number has a place.
    """

    render: Render
    suffixes: tuple[str, ...]
    one_file: bool = False
    remark: Callable[[Report], str | None] = lambda report: None
    summary: Render | None = None
    has_columns: bool = True


FORMATS = {
    "table": Format(as_table, (".txt",), summary=summary_as_table),
    "json": Format(as_json, (".json", ".jsonl", ".ndjson"), summary=summary_as_json),
    "csv": Format(as_csv, (".csv",), summary=summary_as_csv),
    "geojson": Format(as_geojson, (".geojson",), remark=remark_on_pixels),
    "svg": Format(as_svg, (".svg",), one_file=True, has_columns=False),
    "imagej": Format(as_imagej, (".zip",), one_file=True, has_columns=False, remark=remark_on_rois),
    "html": Format(as_html, (".html", ".htm"), summary=as_html),
}
_ON_MAP = Format(as_map_geojson, (".geojson",), remark=remark_on_map)


def choose_format(name: str | None, output: str | None, coordinates: str = "pixels") -> Format:
    """The named format, or else the one that the output's suffix implies, or else the table."""
    chosen = _named_or_implied(name, output)
    if choice("coordinates", coordinates, ("pixels", "map")) == "pixels":
        return chosen
    if chosen is not FORMATS["geojson"]:
        raise ValueError("coordinates must be pixels, except in GeoJSON: add --format geojson")
    return _ON_MAP


def _named_or_implied(name: str | None, output: str | None) -> Format:
    suffix = os.path.splitext(output or "")[1].lower()
    if name is not None:
        return FORMATS[choice("format", name, FORMATS)]
    if suffix in PICTURE_SUFFIXES:
        raise ValueError(f"the output {output!r} would hold text, not a picture: use --overlay for that")
    if suffix in (".roi", ".xlsx", ".xls", ".tsv", ".npy", ".pdf"):
        known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
        raise ValueError(f"results cannot be written as {suffix}: end the output in {known}")
    return next((entry for entry in FORMATS.values() if suffix in entry.suffixes), FORMATS["table"])
