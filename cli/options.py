"""The flags that `circles`, `lines` and `ellipses` share, declared once in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Annotated, Any, get_type_hints

import typer

from shapefind.io.reading import DEFAULTS

_SEARCH, _INPUT, _MEASURING, _OUTPUT, _MANY = "Search", "Input", "Measuring", "Output", "Many files"


def flag(text: str, metavar: str | None = None, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


_FORCE_HELP = "Replace files that shapefind did not write, and even inputs."
Force = Annotated[bool, flag(_FORCE_HELP, None, "--force")]


@dataclass(frozen=True)
class FinderFlags:
    """None leaves an option to the finder's default."""

    min_confidence: Annotated[
        float | None,
        flag("Show shapes at least this sure (0.5). Lower shows more; 0, all.", "0..1", panel=_SEARCH),
    ] = None
    broken: Annotated[
        bool, flag("Also take dashes, dots or teeth as one shape.", None, "--broken", panel=_SEARCH)
    ] = False
    min_coverage: Annotated[
        float | None, flag("Least share of an outline that edges must support.", "0..1", panel=_SEARCH)
    ] = None
    max_count: Annotated[int | None, flag("Report only the best N.", "N", panel=_SEARCH)] = None
    polarity: Annotated[
        str | None, flag("Only bright or only dark shapes.", "any|bright|dark", panel=_SEARCH)
    ] = None
    tolerance: Annotated[
        str | None, flag("How far an edge may lie from the outline.", "LENGTH", panel=_SEARCH)
    ] = None
    max_stroke: Annotated[
        str | None,
        flag(
            "A drawn outline up to this wide (4) is one shape; 0 reports every edge.", "LENGTH", panel=_SEARCH
        ),
    ] = None
    mask: Annotated[
        str | None, flag("Search only where this picture is not zero.", "FILE", panel=_SEARCH)
    ] = None
    roi: Annotated[str | None, flag("Search only this rectangle.", "X,Y,W,H", panel=_SEARCH)] = None
    time_limit: Annotated[
        float | None, flag("Stop each picture after this long, with the best so far.", "SEC", panel=_SEARCH)
    ] = None
    threads: Annotated[int | None, flag("Threads for each picture.", "N", panel=_SEARCH)] = None


@dataclass(frozen=True)
class Reading:
    edge_map: Annotated[
        bool, flag("The picture is a ready binary edge map.", None, "--edge-map", panel=_INPUT)
    ] = False
    decimal: Annotated[
        str | None,
        flag("The decimal mark of a points file, if it is ambiguous.", "point|comma", panel=_INPUT),
    ] = None
    max_pixels: Annotated[int, flag("Refuse larger pictures.", "N", panel=_INPUT)] = DEFAULTS.max_pixels
    max_pages: Annotated[int, flag("Refuse files with more pages.", "N", panel=_INPUT)] = DEFAULTS.max_pages
    max_points: Annotated[int, flag("Refuse files with more points.", "N", panel=_INPUT)] = (
        DEFAULTS.max_points
    )


@dataclass(frozen=True)
class MeasuringFlags:
    pixel_size: Annotated[
        str | None,
        flag(
            "The side of one pixel, as in 0.05mm; auto reads it from each file. It adds real lengths, "
            "and lets any LENGTH have a unit, as in 2mm, in place of pixels.",
            "SIZE|auto",
            panel=_MEASURING,
        ),
    ] = None
    reference: Annotated[
        str | None,
        flag(
            "The scale from a known shape: the one at X,Y has this diameter or length.",
            "X,Y,SIZE",
            panel=_MEASURING,
        ),
    ] = None
    unit: Annotated[str | None, flag("The unit of real lengths, such as mm.", "NAME", panel=_MEASURING)] = (
        None
    )
    track: Annotated[
        bool,
        flag(
            "Follow the shapes over frames, or over files in their order.", None, "--track", panel=_MEASURING
        ),
    ] = False
    max_step: Annotated[
        str | None, flag("The farthest that a tracked shape moves in a frame.", "LENGTH", panel=_MEASURING)
    ] = None
    memory: Annotated[
        int | None,
        flag("Frames (2) for which a shape may be missing and keep its track.", "N", panel=_MEASURING),
    ] = None


@dataclass(frozen=True)
class Writing:
    overlay: Annotated[
        str | None,
        flag("Draw the shapes into this picture; for many inputs, a folder.", "PATH", panel=_OUTPUT),
    ] = None
    format: Annotated[
        str | None,
        flag(
            "table, json, csv, geojson, svg, imagej or html; by default as -o's suffix says.",
            "NAME",
            panel=_OUTPUT,
        ),
    ] = None
    output: Annotated[
        str | None,
        flag("Write the results here, not to standard output.", "FILE", "--output", "-o", panel=_OUTPUT),
    ] = None
    summary: Annotated[
        bool,
        flag(
            "Give counts and sizes for each picture and for all, not the shapes.",
            None,
            "--summary",
            panel=_OUTPUT,
        ),
    ] = False
    coordinates: Annotated[
        str,
        flag(
            "GeoJSON in pixels, for QuPath, or on the picture's map, for QGIS.", "pixels|map", panel=_OUTPUT
        ),
    ] = "pixels"
    force: Annotated[bool, flag(_FORCE_HELP, None, "--force", panel=_OUTPUT)] = False


@dataclass(frozen=True)
class Batch:
    recursive: Annotated[bool, flag("Also look in subfolders.", None, "--recursive", "-r", panel=_MANY)] = (
        False
    )
    jobs: Annotated[
        int | None,
        flag("Files to work on at once; by default up to one a core.", "N", "--jobs", "-j", panel=_MANY),
    ] = None
    resume: Annotated[
        bool, flag("Continue the interrupted run that wrote to -o.", None, "--resume", panel=_MANY)
    ] = False
    scheduler: Annotated[
        str | None, flag("Run on the Dask cluster with this scheduler.", "ADDRESS", panel=_MANY)
    ] = None


@dataclass(frozen=True)
class Shared:
    finder: FinderFlags
    reading: Reading
    measuring: MeasuringFlags
    writing: Writing
    batch: Batch


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer every flag of `Shared` in place of the command's first parameter, which receives them."""
    groups: list[Any] = [group.type for group in fields(Shared)]

    @wraps(command)
    def run(**given: Any) -> None:
        parts = [group(**{field.name: given.pop(field.name) for field in fields(group)}) for group in groups]
        command(Shared(*parts), **given)

    parameters = list(inspect.signature(command).parameters.values())[1:]
    for group in groups:
        hints = get_type_hints(group, include_extras=True)
        parameters += [
            inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=field.default,
                annotation=hints[field.name],
            )
            for field in fields(group)
        ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
