"""From a run's reports to the HTML. Names enter it only through the template's escaping, or as JSON."""

import base64
import hashlib
import os
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Any

import shapefind
from shapefind.io.drawings import view_box
from shapefind.io.listings import csv_columns, csv_records, csv_row, csv_source
from shapefind.io.printed_table import claim_of, count_of, readable_columns, scale_note, title_of
from shapefind.io.report import Layout, Report
from shapefind.io.text import printable
from shapefind.results import PLURALS, Detections, Scale

_SCRIPTS = "statistics.js", "shapes.js", "viewer.js", "report.js"
_DEFAULT_CONFIDENCE = 0.5
_CANDIDATE_DIGITS = 8


def as_html(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    from jinja2 import Environment, StrictUndefined

    pages = list(reports)
    results = [report for report in pages if report.found is not None]
    names = csv_columns(layout, results[0] if results else None)
    plural, folder = PLURALS[layout.kind], _common_folder(pages)
    script = "\n".join(map(_resource, _SCRIPTS))
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    yield from environment.from_string(_resource("report.html")).generate(
        title=_title(pages, folder),
        plural=plural,
        version=shapefind.__version__,
        cards=(_card(report, folder) for report in pages),
        total=_total(pages, plural),
        pages=(_page(report, names, folder) for report in pages),
        run={
            "plural": plural,
            "columns": names,
            "minConfidence": layout.options.get("min_confidence", _DEFAULT_CONFIDENCE),
            "laterFlags": [
                flag for flag in ("--outermost", "--max-count") if _option(flag) in layout.options
            ],
        },
        style=_resource("report.css"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _resource(name: str) -> str:
    return files("shapefind.io.html_report").joinpath(name).read_text(encoding="utf-8")


def _option(flag: str) -> str:
    return flag.lstrip("-").replace("-", "_")


def _common_folder(pages: list[Report]) -> str:
    """With its last separator. The headings leave it out, as it means nothing to another reader."""
    start = os.path.commonprefix([report.source for report in pages])
    return printable(start.removesuffix(os.path.basename(start)))


def _title(pages: list[Report], folder: str) -> str:
    sources = {report.source for report in pages}
    if len(sources) == 1:
        return printable(sources.pop()).removeprefix(folder)
    return os.path.basename(os.path.dirname(folder)).strip(".") or f"{len(sources):,} files"


def _total(pages: list[Report], plural: str) -> str:
    failed = sum(report.found is None for report in pages)
    searched = len(pages) - failed
    return (
        f"{searched:,} picture{'s' * (searched != 1)} searched for {plural}"
        + f"; {failed:,} failed" * bool(failed)
    )


def _card(report: Report, folder: str) -> dict[str, Any]:
    return {
        "title": title_of(report).removeprefix(folder),
        "thumbnail": report.preview and report.preview.thumbnail,
        "count": None if report.found is None else count_of(report.found),
        "error": printable(report.error or ""),
    }


def _page(report: Report, names: list[str], folder: str) -> dict[str, Any] | None:
    """What the script reads. The first `shown` rows are the result, and the rest are held-back candidates."""
    found, preview, scale = report.found, report.preview, report.scale
    if found is None:
        return None
    candidates = preview.candidates if preview else ()
    records = csv_records(report, report.records() + _candidate_records(found, candidates, scale))
    readable = readable_columns(found.kind, found.shapes or candidates, scale, bool(found.width))
    given_scale = scale.pixel_size and f"a pixel is {scale.pixel_size:.6g} {scale.unit}"
    return {
        "title": title_of(report).removeprefix(folder),
        "name": printable(os.path.splitext(os.path.basename(report.source))[0]),
        "sourceCell": csv_row([csv_source(report.source)]).removesuffix("\n"),
        "notes": [note for note in (scale_note(report) or given_scale, claim_of(found)) if note],
        "picture": preview and preview.picture,
        "box": preview.box if preview else view_box(found),
        "colour": preview and preview.colour,
        "pixelSize": scale.pixel_size or 1,
        "unit": scale.unit or ("px" if found.width else ""),
        "readable": [[name, decimals] for name, decimals in readable.items() if name in names],
        "shown": len(found),
        "heldBack": found.held_back,
        "rows": [[None, *map(record.get, names[1:])] for record in records],
    }


def _candidate_records(
    found: Detections[Any], candidates: tuple[Any, ...], scale: Scale
) -> list[dict[str, Any]]:
    """In a picture they are rounded, which halves the file. Bare points may need every digit."""
    records = scale.records(found.kind, candidates)
    for record in records if found.width else ():
        for name, value in record.items():
            if isinstance(value, float) and name != "confidence":
                record[name] = float(f"{value:.{_CANDIDATE_DIGITS}g}")
    return records
