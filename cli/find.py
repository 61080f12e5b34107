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
_LIKE = "Find more of this rough example; repeat it for others. Examples lie in the first picture."
_EXPLAIN = "Say why the shape about here is or is not reported; --overlay draws its edges."


@with_shared_flags
def circles(
    shared: Shared,
    inputs: Inputs,
    min_radius: Annotated[str | None, flag("Least radius.", "LENGTH")] = None,
    max_radius: Annotated[str | None, flag("Greatest radius.", "LENGTH")] = None,
    outermost: Outermost = False,
    classic: Annotated[
        bool,
        flag("Plain Canny, and a fit that ignores edges' direction. It can take minutes.", None, "--classic"),
    ] = False,
    concentric: Annotated[
        bool, flag("Only circles about one centre, which is fitted from all.", None, "--concentric")
    ] = False,
    like: Annotated[list[str] | None, flag(_LIKE, "X,Y,R")] = None,
    explain: Annotated[str | None, flag(_EXPLAIN, "X,Y,R")] = None,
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
        concentric=concentric,
        like=like,
        explain=explain,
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
    faint: Annotated[bool, flag("Also find long streaks too weak to leave edges.", None, "--faint")] = False,
    explain: Annotated[str | None, flag(_EXPLAIN, "X1,Y1,X2,Y2")] = None,
) -> None:
    """Find line segments."""
    _run(
        "lines",
        inputs,
        shared,
        min_length=min_length,
        max_gap=max_gap,
        angle_range=angle_range,
        faint=faint,
        explain=explain,
    )


@with_shared_flags
def ellipses(
    shared: Shared,
    inputs: Inputs,
    min_axis: Annotated[str | None, flag("Least length of the short semi-axis.", "LENGTH")] = None,
    max_axis: Annotated[str | None, flag("Greatest length of the long semi-axis.", "LENGTH")] = None,
    exhaustive: Annotated[bool, flag("Prove the whole range; much slower.", None, "--exhaustive")] = False,
    outermost: Outermost = False,
    like: Annotated[list[str] | None, flag(f"{_LIKE} X,Y,R serves for a round one.", "X,Y,A,B,ANGLE")] = None,
    explain: Annotated[str | None, flag(_EXPLAIN, "X,Y,A,B,ANGLE")] = None,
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
        like=like,
        explain=explain,
    )


def _run(kind: str, inputs: list[str], shared: Shared, explain: str | None, **own: Any) -> None:
    from shapefind.cli.explain import run_explanation  # these load numpy, which --help does without
    from shapefind.cli.run import run

    if explain is not None:
        return run_explanation(kind, inputs, shared, own, explain)
    raise typer.Exit(run(kind, inputs, shared, own))
