"""The command `edges`: Canny's detector alone."""

import io
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shapefind._checks import whole
from shapefind.cli.console import compile_notice, say, write_text
from shapefind.cli.options import Force, flag
from shapefind.compiled.uses import begin_use
from shapefind.io.reading import DEFAULTS, ReadOptions, UnreadableFile, open_file

if TYPE_CHECKING:
    from shapefind.edge.points import EdgePoints
    from shapefind.io.guard import Guard

_ROWS_AT_ONCE = 10_000


def edges(
    image: Annotated[str, typer.Argument(help="A picture; - is standard input.", metavar="IMAGE")],
    output: Annotated[
        str | None,
        flag(
            "An edge map (.png, .tif, ...) or the points (.csv, .npy). By default CSV is printed.",
            "FILE",
            "--output",
            "-o",
        ),
    ] = None,
    stages: Annotated[str | None, flag("Write a picture of the five stages.", "FILE")] = None,
    sigma: Annotated[str, flag("The Gaussian's width, or the fixed mask 3x3 or 5x5.", "PX")] = "1",
    operator: Annotated[str, flag("The gradient operator.", "sobel|prewitt")] = "sobel",
    threshold: Annotated[
        float | None, flag("The least slope, in grey values a pixel; by default from the picture.", "SLOPE")
    ] = None,
    classic: Annotated[bool, flag("Plain Canny: whole pixels, one threshold.", None, "--classic")] = False,
    frame: Annotated[int, flag("The page of a stack, from 0.", "N")] = 0,
    max_pixels: Annotated[int, flag("Refuse larger pictures.", "N")] = DEFAULTS.max_pixels,
    max_pages: Annotated[int, flag("Refuse files with more pages.", "N")] = DEFAULTS.max_pages,
    force: Force = False,
) -> None:
    """Find edges, and write them as points or as an edge map."""
    from shapefind.io.guard import Guard
    from shapefind.io.pictures import encode_picture, format_to_write

    if stages is not None:
        format_to_write(stages)
    as_map = _is_map(output)
    guard = Guard([image], force=force)
    guard.reserve(output, stages)
    options: dict[str, Any] = {
        "sigma": _sigma(sigma),
        "operator": operator,
        "threshold": threshold,
        "classic": classic,
    }
    picture = _read(image, frame, ReadOptions(max_pixels, max_pages))
    with compile_notice():
        from shapefind.edge.detector import canny

        if classic or stages is not None:
            begin_use("filters")
        points = canny(picture, **options)
        if stages is not None:
            from shapefind.edge.stages import stages as pictures_of_stages
            from shapefind.overlay import sheet

            guard.write(stages, encode_picture(stages, sheet(pictures_of_stages(picture, **options))))
    if as_map and output is not None:
        guard.write(output, encode_picture(output, points.to_mask()))
    elif output is not None or stages is None:
        _write_points(guard, points, output)
    if not len(points):
        say("no edges found; try a lower --threshold")


def _is_map(output: str | None) -> bool:
    from shapefind.io.pictures import format_to_write

    if output is None or os.path.splitext(output)[1].lower() in ("", ".csv", ".txt", ".npy"):
        return False
    try:
        return bool(format_to_write(output))
    except ValueError as error:
        raise ValueError(f"{error}; or, for the points, in .csv or .npy") from None


def _sigma(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _read(path: str, frame: int, limits: ReadOptions) -> Any:
    from shapefind.cli.jobs import read_stdin
    from shapefind.io.sources import pages_of

    with open_file(path, read_stdin() if path == "-" else None) as stream:
        pages = pages_of(stream, limits)
        picture = pages[whole("frame", frame, 0, len(pages) - 1)]()
        if hasattr(picture, "xy"):
            raise UnreadableFile("it holds points, and edges are found in pictures")
    if len(pages) > 1:
        say(f"{path}: this is frame {frame} of {len(pages)}; --frame picks another")
    return picture


def _write_points(guard: "Guard", points: "EdgePoints", output: str | None) -> None:
    import numpy as np

    if output is not None and output.lower().endswith(".npy"):
        content = io.BytesIO()
        np.save(content, points.xy)
        guard.write(output, content.getvalue())
    else:
        write_text(guard, output, _as_csv(points))


def _as_csv(points: "EdgePoints") -> Iterator[str]:
    import numpy as np

    columns = {"x,y": points.xy, "nx,ny": points.normals, "weight": points.weights}
    known = {names: values for names, values in columns.items() if values is not None}
    yield ",".join(known) + "\n"
    rows = np.column_stack([*known.values()])
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        text = io.StringIO()
        np.savetxt(text, rows[start : start + _ROWS_AT_ONCE], "%.4f", ",")
        yield text.getvalue()
