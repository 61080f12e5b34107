"""The commands `circles`, `lines` and `ellipses`: each one's own flags."""

from typing import Annotated, Any

import typer

from shapefind.cli.options import Shared, flag, with_shared_flags

Inputs = Annotated[
    list[str],
    typer.Argument(
        help="Pictures, points files, folders or patterns; - is standard input.",
        metavar="INPUT...",
        show_default=False,
    ),
]
Outermost = Annotated[bool, flag("Drop shapes that lie inside another.", None, "--outermost")]


@with_shared_flags
def circles(
    shared: Shared,
    inputs: Inputs,
    min_radius: Annotated[str | None, flag("Least radius.", "LENGTH")] = None,
    max_radius: Annotated[str | None, flag("Greatest radius.", "LENGTH")] = None,
    outermost: Outermost = False,
    classic: Annotated[
        bool, flag("Use the book's plain Canny and objective. Slow beyond small pictures.", None, "--classic")
    ] = False,
) -> None:
    """Find circles."""
    _run(
        "circles",
        inputs,
        shared,
        min_radius=min_radius,
        max_radius=max_radius,
        outermost=outermost,
        classic=classic,
    )


@with_shared_flags
def lines(
    shared: Shared,
    inputs: Inputs,
    min_length: Annotated[str | None, flag("Least length.", "LENGTH")] = None,
    max_gap: Annotated[str | None, flag("The longest break that a segment bridges.", "LENGTH")] = None,
    angle_range: Annotated[
        str | None, flag("One angle or a range, in degrees from +x towards +y; 170,10 wraps.", "FROM[,TO]")
    ] = None,
) -> None:
    """Find line segments."""
    _run("lines", inputs, shared, min_length=min_length, max_gap=max_gap, angle_range=angle_range)


@with_shared_flags
def ellipses(
    shared: Shared,
    inputs: Inputs,
    min_axis: Annotated[str | None, flag("Least length of the short semi-axis.", "LENGTH")] = None,
    max_axis: Annotated[str | None, flag("Greatest length of the long semi-axis.", "LENGTH")] = None,
    exhaustive: Annotated[bool, flag("Prove the whole range; much slower.", None, "--exhaustive")] = False,
    outermost: Outermost = False,
) -> None:
    """Find ellipses."""
    _run(
        "ellipses",
        inputs,
        shared,
        min_axis=min_axis,
        max_axis=max_axis,
        exhaustive=exhaustive,
        outermost=outermost,
    )


def _run(kind: str, inputs: list[str], shared: Shared, **own: Any) -> None:
    from shapefind.cli.run import run  # loads numpy, which --help does without

    raise typer.Exit(run(kind, inputs, shared, own))
