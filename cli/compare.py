"""The command `compare`: shapefind beside OpenCV and scikit-image."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shapefind._checks import choice
from shapefind.cli.console import FAILED, Failure, compile_notice, progress_bar, say
from shapefind.cli.options import Force, flag
from shapefind.io.reading import UnreadableFile, cause_of

if TYPE_CHECKING:
    from shapefind.compare.contest import Contest

SaveSheet = Callable[[str, Any], None]


def compare(
    inputs: Annotated[list[str], typer.Argument(help="Pictures or folders.", metavar="IMAGE|FOLDER...")],
    shape: Annotated[str, flag("What to find.", "circles|lines|ellipses")] = "circles",
    truth: Annotated[str | None, flag("Score against this JSON of file name to shapes.", "FILE")] = None,
    outer_rims: Annotated[
        bool, flag("Only outer rims are labelled: ignore what is found inside them.", None, "--outer-rims")
    ] = False,
    sheet: Annotated[
        str | None, flag("Draw the overlays side by side; for many inputs, into a folder.", "PATH")
    ] = None,
    changes: Annotated[
        list[str] | None,
        flag(
            "Change a setting; without METHOD, of all that have it. Repeatable.", "METHOD.NAME=VALUE", "--set"
        ),
    ] = None,
    skip: Annotated[list[str] | None, flag("Leave this peer out. Repeatable.", "METHOD")] = None,
    time_limit: Annotated[float, flag("Cut a peer off after this long on one picture.", "SEC")] = 10,
    format: Annotated[str, flag("How to print the result.", "table|json")] = "table",
    force: Force = False,
) -> None:
    """Run shapefind, OpenCV and scikit-image on the same pictures, and compare counts, times and accuracy."""
    from shapefind.batch.inputs import is_collection
    from shapefind.compare.scoring import LABEL_WIDTHS

    choice("shape", shape, LABEL_WIDTHS)
    choice("format", format, ("table", "json"))
    if outer_rims and truth is None:
        raise ValueError("outer_rims needs --truth")
    many = len(inputs) > 1 or is_collection(inputs[0])
    sources, save_sheet = _plan(inputs, sheet, truth, many, force)
    labels = dict.fromkeys(sources) if truth is None else _labels_of(sources, truth, shape)
    with compile_notice():
        from shapefind.compare.contest import Contest
        from shapefind.compare.report import as_json, as_table

        contest = Contest(
            shape,
            changes=changes or (),
            skip=skip or (),
            time_limit=time_limit,
            outer_rims=outer_rims,
            all_labels=[rows for rows in labels.values() if rows is not None],
        )
        with closing(contest):
            _run(contest, labels, save_sheet)
    if contest.pictures:
        print(as_json(contest) if format == "json" else as_table(contest, labelled=truth is not None))
    if contest.pictures < len(labels):
        raise typer.Exit(FAILED)


def _plan(
    inputs: list[str], sheet: str | None, truth: str | None, many: bool, force: bool
) -> tuple[list[str], SaveSheet | None]:
    """The pictures, and what saves each one's sheet."""
    from shapefind.batch.inputs import list_inputs
    from shapefind.batch.names import OutputFolder
    from shapefind.io.guard import Guard
    from shapefind.io.pictures import PICTURE_SUFFIXES, encode_picture, format_to_write

    folder = OutputFolder(sheet, "compare", ".png") if sheet is not None and many else None
    sources, barren = list_inputs(
        inputs, recursive=False, is_output=folder.holds if folder else lambda _: False
    )
    if barren:
        raise Failure(f"{barren[0]}: no pictures found")
    if sheet is None:
        return sources, None
    guard = Guard([*sources, truth], force=force)
    if folder is None:
        format_to_write(sheet)
        guard.reserve(sheet)
    elif os.path.splitext(sheet)[1].lower() in PICTURE_SUFFIXES:
        raise ValueError(f"sheet must be a folder, to hold a sheet for each picture, not {sheet!r}")
    else:
        folder.prepare(sources)
        for source in sources:
            guard.check(folder.path(source))

    def save(source: str, pixels: Any) -> None:
        path = folder.path(source) if folder else sheet
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        guard.write(path, encode_picture(path, pixels))

    return sources, save


def _labels_of(sources: list[str], truth: str, shape: str) -> dict[str, Any]:
    """The labels of those pictures that have labels of this shape, by path from the file or by name."""
    from shapefind.compare.scoring import LABEL_WIDTHS, read_labels

    by_name, home = read_labels(truth), os.path.dirname(truth)
    by_path = {os.path.abspath(os.path.join(home, name)): rows for name, rows in by_name.items()}
    labels = {}
    for source in sources:
        rows = by_path.get(os.path.abspath(source), by_name.get(os.path.basename(source)))
        if rows is not None and (not len(rows) or rows.shape[1] in LABEL_WIDTHS[shape]):
            labels[source] = rows
    if not labels:
        raise Failure(f"{truth}: it labels no {shape} in these pictures; see --shape")
    if len(labels) < len(sources):
        say(
            f"left out {len(sources) - len(labels)} of {len(sources)} pictures: they have no labelled {shape}"
        )
    return labels


def _run(contest: "Contest", labels: dict[str, Any], save_sheet: SaveSheet | None) -> None:
    unread: set[str] = set()
    if contest.patient_reads_labels:
        with progress_bar("tuning") as progress:
            contest.tune((picture, labels[source]) for source, picture in _read(labels, unread, progress))
    with progress_bar("comparing") as progress:
        for source, picture in _read(labels, unread, progress):
            runs = contest.add(picture, labels[source])
            if save_sheet:
                save_sheet(source, contest.sheet(picture, runs, labels[source]))


def _read(
    sources: Collection[str], unread: set[str], progress: Callable[[float], Any]
) -> Iterator[tuple[str, Any]]:
    """The pictures that can be read. The others are named once, and join `unread`."""
    from shapefind.io.pictures import read_picture

    for done, source in enumerate(sources):
        progress(done / len(sources))
        if source in unread:
            continue
        try:
            picture = read_picture(source)
        except (UnreadableFile, OSError) as error:
            say(f"{source}: {cause_of(error)}")
            unread.add(source)
        else:
            yield source, picture
