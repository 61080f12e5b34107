"""find_ellipses: search, refine, judge, select."""

from typing import Any

from shapefind.compiled.crew import standing_by
from shapefind.compiled.uses import begin_use
from shapefind.ellipses import plan
from shapefind.ellipses.objective import new_edges
from shapefind.ellipses.refine import refine_ellipses
from shapefind.ellipses.search import search_ellipses
from shapefind.outlines.detections import Proof
from shapefind.outlines.examples import check_like, sizes_like
from shapefind.outlines.judge import judge
from shapefind.outlines.levels import open_for_outlines
from shapefind.outlines.network import load_weights
from shapefind.outlines.options import Options, Progress, check_options, check_sizes
from shapefind.outlines.refinement import Fitted, whole_pool
from shapefind.outlines.selection import select
from shapefind.results import Detections, Ellipse
from shapefind.scene.pyramid import Scene


def find_ellipses(
    source: Any,
    *,
    min_axis: float | None = None,
    max_axis: float | None = None,
    exhaustive: bool = False,
    outermost: bool = False,
    min_coverage: float | None = None,
    max_count: int | None = None,
    polarity: str = "any",
    tolerance: float | None = None,
    max_stroke: float = 4,
    mask: Any = None,
    roi: tuple[float, float, float, float] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    min_confidence: float = 0.5,
    like: Any = None,
    broken: bool = False,
) -> Detections[Ellipse]:
    """Find the ellipses in a picture, best first, down to an axis ratio of 0.2.

    Candidates grow from guesses, and each is proven best only within a quarter of a pixel of its guess. So
    the status is "local" unless `exhaustive` is set. A judge gives each a confidence.

    Parameters
    ----------
    source : path, ndarray, Pillow image or EdgePoints
        An array is grey, RGB or RGBA, of any real type.
    min_axis, max_axis : float, optional
        The least `b` and the greatest `a`. By default 1.5 px, or 1/200 of a large picture, and its longer
        side.
    exhaustive : bool
        Also search the whole range, and prove that no well supported ellipse is left. It suits some hundreds
        of edge points.
    outermost : bool
        Drop ellipses that lie inside another.
    min_coverage : float, optional
        The least share of an outline that edges must support, 0.1 to 1. If it is given, an arc that reaches
        it is not held back for being short.
    max_count : int, optional
        Return only this many, the best.
    polarity : {"any", "bright", "dark"}
        Keep only ellipses that are brighter, or darker, than their background.
    tolerance : float, optional
        How far an edge may stray from its ellipse. By default it follows each outline's roughness.
    max_stroke : float
        The two sides of an outline up to this wide are one ellipse. 0 reports both.
    mask : path or ndarray, optional
        Use only the edges where this picture is not zero.
    roi : (x, y, width, height), optional
        Read only this rectangle.
    time_limit : float, optional
        Seconds after which to return the ellipses so far, with the status "stopped".
    threads : int, optional
        By default all cores. The answer does not depend on it.
    progress : callable, optional
        Is told the share done, from 0 to 1.
    min_confidence : float
        Lower shows more ellipses, higher fewer. 0 shows every candidate.
    like : sequence of (x, y, a, b, angle) or of shapes, optional
        Rough examples in this picture. They set the range of sizes, and what the things look like.
    broken : bool
        Also take an outline of dashes, dots or teeth as one ellipse.

    Returns
    -------
    Detections of Ellipse
        In the order of `score`, with the range that was searched and what was proven.

    Raises
    ------
    ValueError
        If an option is out of its range, or the source is no picture. The message names the cause.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> y, x = np.mgrid[:80, :80]
    >>> find_ellipses(np.hypot((x - 40) / 15, (y - 35) / 25) < 1).to_array().round().tolist()
    [[40.0, 35.0, 25.0, 15.0, 90.0]]
    """
    begin_use("ellipses")
    options = check_options(
        min_coverage=min_coverage,
        max_count=max_count,
        polarity=polarity,
        tolerance=tolerance,
        max_stroke=max_stroke,
        time_limit=time_limit,
        threads=threads,
        progress=progress,
        min_confidence=min_confidence,
        broken=broken,
    )
    like = check_like(like)
    least, most = sizes_like(like, *check_sizes("axis", min_axis, max_axis))
    scene = open_for_outlines(source, least or most, mask, roi, options)

    with standing_by(options.threads):
        fitted, proof, sizes = fitted_candidates(scene, least, most, options, exhaustive=exhaustive)
        examples = judge(fitted, load_weights("shapefind.ellipses"), like, options)
    return select(
        Ellipse,
        fitted.records,
        proof,
        {"axis": sizes},
        scene,
        options,
        outermost=outermost,
        examples=examples,
    )


def fitted_candidates(
    scene: Scene, least: float | None, most: float | None, options: Options, *, exhaustive: bool = False
) -> tuple[Fitted, Proof, tuple[float, float]]:
    """The search and the refinement; and the range of the semi-axes, filled in."""
    sizes = plan.axis_range(scene, least, most)
    levels = plan.levels(scene, *sizes, options, exhaustive=False)
    edges = new_edges(whole_pool(scene, len(levels) - 1), levels, plan.need(options, exhaustive=False))
    records, proof = search_ellipses(scene, edges, sizes, options, exhaustive)
    return refine_ellipses(records, scene, edges, options), proof, sizes
