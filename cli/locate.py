"""The command `locate`: facility location problems on a file of points."""

import inspect
import io
import json
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Annotated, Any, NamedTuple

import typer

from shapefind._checks import choice
from shapefind.cli.console import INTERRUPTED, Failure, compile_notice, say, write_text
from shapefind.cli.options import Force, flag
from shapefind.io.reading import DEFAULTS, ReadOptions, UnreadableFile, open_file
from shapefind.io.text import printable


class _Problem(NamedTuple):
    solver: str
    criteria: tuple[str, ...] = ("cost",)
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ("weights",)
    axes: tuple[str, ...] = ("x", "y")


_PROBLEMS = {
    "weber": _Problem("weber"),
    "truncated-weber": _Problem("truncated_weber"),
    "multisource-weber": _Problem("multisource_weber"),
    "scheloc": _Problem("scheloc", ("makespan",), ("processing",), ("arrival", "speed")),
    "median-line": _Problem("median_line", axes=("x", "y", "z")),
    "semiobnoxious": _Problem("semiobnoxious", ("cost", "nuisance"), (), ("weights", "nuisance")),
    "semidesirable": _Problem("semidesirable", ("cost", "-clearance"), (), ("weights", "nuisance")),
    "bicriteria-weber": _Problem(
        "bicriteria_weber", ("cost", "second cost"), ("weights", "second_weights"), ()
    ),
}
_PLOT_FORMATS = "png", "svg", "pdf", "jpg", "jpeg"
_POINTS_HELP = (
    "CSV, TSV or .npy with the columns x, y and optionally weight; - is standard input. median-line adds z, "
    "semiobnoxious and semidesirable nuisance, bicriteria-weber second_weight. scheloc has x, y, processing, "
    "arrival, speed."
)


def locate(
    problem: Annotated[str, typer.Argument(help=f"{', '.join(_PROBLEMS)}.", metavar="PROBLEM")],
    points: Annotated[str, typer.Argument(help=_POINTS_HELP, metavar="POINTS")],
    norm: Annotated[str | None, flag("The distance: l2 for weber, else l1, by default.", "l1|l2")] = None,
    k: Annotated[int | None, flag("truncated-weber: how many points to serve.", "N", "--k", "-k")] = None,
    facilities: Annotated[int | None, flag("multisource-weber: how many to place.", "N")] = None,
    bounds: Annotated[
        str | None,
        flag("Where the facility may stand. Two criteria: by default around the points.", "X0,X1,Y0,Y1"),
    ] = None,
    eps: Annotated[
        str | None, flag("The accuracy of the value, or of each of two criteria.", "E[,E]")
    ] = None,
    max_width: Annotated[float | None, flag("Two criteria: the widest box.", "LENGTH")] = None,
    min_distance: Annotated[
        float | None, flag("semiobnoxious: where nuisance stops growing.", "LENGTH")
    ] = None,
    fritz_john: Annotated[bool, flag("Two criteria: use the discarding test.")] = True,
    time_limit: Annotated[float | None, flag("Stop after this long, with the best so far.", "SEC")] = None,
    columns: Annotated[
        str | None, flag("The file's names for the columns, in the usual order.", "A,B,...")
    ] = None,
    decimal: Annotated[
        str | None, flag("The file's decimal mark, if it is ambiguous.", "point|comma")
    ] = None,
    max_points: Annotated[int, flag("Refuse files with more points.", "N")] = DEFAULTS.max_points,
    format: Annotated[str | None, flag("By default a table, or as -o's suffix says.", "table|json")] = None,
    output: Annotated[str | None, flag("Write the result to this file.", "FILE", "--output", "-o")] = None,
    plot: Annotated[str | None, flag("Draw the points and the solution (.png, .svg, .pdf).", "FILE")] = None,
    force: Force = False,
) -> None:
    """Solve a facility location problem, with a proof."""
    from shapefind.io.guard import Guard

    name = choice("the problem", problem.replace("_", "-"), _PROBLEMS)
    format = choice("format", format or ("json" if _suffix(output) == "json" else "table"), ("table", "json"))
    _check_plot(plot)
    guard = Guard([points], force=force)
    guard.reserve(output, plot)
    given = {
        "norm": norm,
        "k": k,
        "facilities": facilities,
        "bounds": _bounds(bounds),
        "eps": _eps(eps),
        "max_width": max_width,
        "min_distance": min_distance,
        "fritz_john": None if fritz_john else False,
        "time_limit": time_limit,
    }
    data = _read(points, _PROBLEMS[name], columns, ReadOptions(max_points=max_points, decimal=decimal))
    result = _solve(name, points, data, {key: value for key, value in given.items() if value is not None})
    write_text(guard, output, [_describe(name, points, len(data["points"]), result, format)])
    if plot is not None:
        guard.write(plot, _draw(name, data, result, _suffix(plot)))
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)


def _suffix(path: str | None) -> str:
    return os.path.splitext(path or "")[1][1:].lower()


def _check_plot(path: str | None) -> None:
    if path is not None and _suffix(path) not in _PLOT_FORMATS:
        raise ValueError(f"plot must end in .png, .svg, .pdf or .jpg, not {path!r}")
    if path is not None and find_spec("matplotlib") is None:
        raise Failure("--plot needs matplotlib: pip install matplotlib")


def _numbers(name: str, text: str, counts: tuple[int, ...], shape: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        raise ValueError(f"{name} must be {shape}, not {text!r}")
    return numbers


def _bounds(text: str | None) -> list[list[float]] | None:
    if text is None:
        return None
    ends = _numbers("bounds", text, (4,), "four numbers X0,X1,Y0,Y1")
    return [ends[:2], ends[2:]]


def _eps(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    numbers = _numbers("eps", text, (1, 2), "one number, or two for two criteria")
    return numbers if len(numbers) > 1 else numbers[0]


def _read(path: str, problem: _Problem, columns: str | None, options: ReadOptions) -> dict[str, Any]:
    from shapefind.cli.jobs import read_stdin
    from shapefind.location.columns import Layout, read_columns

    layout = Layout(problem.axes, problem.required, problem.optional)
    with open_file(path, read_stdin() if path == "-" else None) as stream:
        data, unread = read_columns(stream, options, layout, columns.split(",") if columns else None)
    if unread:
        absent = " or ".join(role for role in layout.optional if role not in data)
        say(f"{path}: not using {', '.join(map(repr, unread[:5]))}; --columns can name one as {absent}")
    return data


def _solve(name: str, path: str, data: dict[str, Any], options: dict[str, Any]) -> Any:
    from shapefind import location

    solver: Callable[..., Any] = getattr(location, _PROBLEMS[name].solver)
    parameters = inspect.signature(solver).parameters
    if unused := sorted(options.keys() - parameters.keys()):
        raise ValueError(f"--{unused[0].replace('_', '-')} does not apply to {name}")
    missing = [key for key, p in parameters.items() if p.default is p.empty and key not in data | options]
    if missing == ["bounds"]:
        options["bounds"] = [(axis.min(), axis.max()) for axis in data["points"].T]
        ends = ",".join(f"{end:.10g}" for side in options["bounds"] for end in side)
        say(f"searching around the points, as with --bounds {ends}")
    elif missing:
        raise ValueError(f"{name} needs --{missing[0]}")
    try:
        with compile_notice():
            return solver(**data, **options)
    except ValueError as error:
        if str(error).split()[0] in data:  # the fault is in the file, not in the command line
            raise UnreadableFile(str(error), path) from None
        raise


def _describe(name: str, path: str, count: int, result: Any, format: str) -> str:
    from shapefind.location.summary import as_record, as_text

    if format == "json":
        return json.dumps({"schema": 1, "source": path, "problem": name, **as_record(result)}) + "\n"
    heading = f"{printable(path)}: {name}, {count:,} point{'s' * (count != 1)}\n"
    return heading + as_text(result, _PROBLEMS[name].criteria)


def _draw(name: str, data: dict[str, Any], result: Any, format: str) -> bytes:
    from shapefind.location.plot import plot

    title = name if result.certified else f"{name} (not proven)"
    figure = plot(title, data["points"], data.get("weights"), result, _PROBLEMS[name].criteria)
    content = io.BytesIO()
    figure.savefig(content, format=format)
    return content.getvalue()
