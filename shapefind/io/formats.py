"""The formats in which results can be written."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from shapefind._checks import choice
from shapefind.io.drawings import as_geojson, as_imagej, as_svg
from shapefind.io.listings import as_csv, as_json, as_table
from shapefind.io.pictures import PICTURE_SUFFIXES
from shapefind.io.report import Report
from shapefind.results import Scale


class Format(NamedTuple):
    """`one_file` says that a document can hold the results of only one input file."""

    render: Callable[[Iterable[Report], type, Scale], Iterator[str] | Iterator[bytes]]
    suffixes: tuple[str, ...]
    one_file: bool = False


FORMATS = {
    "table": Format(as_table, (".txt",)),
    "json": Format(as_json, (".json", ".jsonl", ".ndjson")),
    "csv": Format(as_csv, (".csv",)),
    "geojson": Format(as_geojson, (".geojson",)),
    "svg": Format(as_svg, (".svg",), one_file=True),
    "imagej": Format(as_imagej, (".zip",), one_file=True),
}


def choose_format(name: str | None, output: str | None) -> Format:
    """The named format, or else the one that the output's suffix implies, or else the table."""
    suffix = os.path.splitext(output or "")[1].lower()
    if name is not None:
        return FORMATS[choice("format", name, FORMATS)]
    if suffix in PICTURE_SUFFIXES:
        raise ValueError(f"the output {output!r} would hold text, not a picture: use --overlay for that")
    if suffix in (".roi", ".xlsx", ".xls", ".tsv", ".npy", ".pdf"):
        known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
        raise ValueError(f"results cannot be written as {suffix}: end the output in {known}")
    return next((entry for entry in FORMATS.values() if suffix in entry.suffixes), FORMATS["table"])
