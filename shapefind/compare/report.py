"""A contest's result, as a table or as JSON."""

import json
from typing import Any

from shapefind.compare.contest import Contest
from shapefind.compare.peers import PATIENT
from shapefind.io.text import format_table

_ERRORS = {
    "circles": ("centre px", "radius px"),
    "lines": ("offset px", "angle deg"),
    "ellipses": ("centre px", "axes px"),
}


def as_json(contest: Contest) -> str:
    return json.dumps(
        {
            "schema": 1,
            "shape": contest.shape,
            "pictures": contest.pictures,
            "certified": contest.certified,
            "methods": [contest.summary(name) for name in contest.totals],
            "missing": contest.missing,
        }
    )


def as_table(contest: Contest, *, labelled: bool) -> str:
    summaries, pictures = [contest.summary(name) for name in contest.totals], contest.pictures
    header = ["method", contest.shape, "time ms", "shapefind/this"]
    rows = [
        [row["method"], _cell(row["count"], "d"), _cell(row["ms"], ".1f"), _cell(row["ratio"], ".2f")]
        for row in summaries
    ]
    if labelled:
        header += ["precision", "recall", "F", *_ERRORS[contest.shape]]
        for cells, row in zip(rows, summaries, strict=True):
            cells += [
                _cell(value, ".3f") for value in (row["precision"], row["recall"], row["f"], *row["errors"])
            ]
    lines = [format_table(header, rows, left=1).rstrip("\n"), ""]
    lines.append(f"shapefind certified {contest.certified} of {pictures} picture{'s' * (pictures != 1)}.")
    lines += [
        f"{row['method']}: {trouble} on {count} of {pictures}, where it counts as finding nothing."
        for row in summaries
        for trouble, count in row["troubles"].items()
    ]
    if contest.patient_reads_labels:
        lines.append(f"{PATIENT} saw the labels: they gave the radii and thresholds that you did not set.")
    lines += [f"{name} is not installed: {remedy}" for name, remedy in contest.missing.items()]
    lines += ["", "Settings, which --set METHOD.NAME=VALUE changes:"]
    for row in summaries:
        stated = (
            f"{name}={json.dumps(value).replace('null', 'none')}" for name, value in row["settings"].items()
        )
        lines.append(f"  {row['method']}: {' '.join(stated) or 'its defaults'}")
    return "\n".join(lines)


def _cell(value: Any, style: str) -> str:
    return "-" if value is None else format(value, style)
