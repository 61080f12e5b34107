"""find_circles: search, refine, judge, select."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from shapefind._checks import switch
from shapefind.circles import plan
from shapefind.circles.concentric import about_one_centre
from shapefind.circles.refine import refine_circles
from shapefind.circles.search import search_circles, shares_of
from shapefind.compiled.crew import standing_by
from shapefind.compiled.uses import begin_use
from shapefind.outlines.detections import Proof
from shapefind.outlines.examples import check_like, sizes_like
from shapefind.outlines.judge import judge
from shapefind.outlines.levels import open_for_outlines
from shapefind.outlines.network import load_weights
from shapefind.outlines.options import Options, Progress, check_options, check_sizes
from shapefind.outlines.refinement import Fitted, whole_pool
from shapefind.outlines.selection import select
from shapefind.results import Circle, Detections
from shapefind.scene.pyramid import Scene

# It returns unfitted records, and whether its time sufficed.
SeedSearch = Callable[[Progress | None], tuple[np.ndarray, bool]]


def find_circles(
    source: Any,
    *,
    min_radius: float | None = None,
    max_radius: float | None = None,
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
    concentric: bool = False,
) -> Detections[Circle]:
    """Find the circles in a picture, best first.

    The search proves that it has every outline with enough edge along it. A judge then gives each a
    confidence, and those that reach `min_confidence` are returned.

    Parameters
    ----------
    source : path, ndarray, Pillow image or EdgePoints
        An array is grey, RGB or RGBA, of any real type.
    min_radius, max_radius : float, optional
        By default from 3 px to the picture's longer side.
    outermost : bool
        Drop circles that lie inside another.
    min_coverage : float, optional
        The least share of an outline that edges must support, 0.1 to 1. If it is given, an arc that reaches
        it is not held back for being short.
    max_count : int, optional
        Return only this many, the best.
    polarity : {"any", "bright", "dark"}
        Keep only circles that are brighter, or darker, than their background.
    tolerance : float, optional
        How far an edge may stray from its circle. By default it follows each outline's roughness.
    max_stroke : float
        The two sides of an outline up to this wide are one circle. 0 reports both.
    mask : path or ndarray, optional
        Use only the edges where this picture is not zero.
    roi : (x, y, width, height), optional
        Read only this rectangle.
    time_limit : float, optional
        Seconds after which to return the circles so far, with the status "stopped".
    threads : int, optional
        By default all cores. The answer does not depend on it.
    progress : callable, optional
        Is told the share done, from 0 to 1.
    min_confidence : float
        Lower shows more circles, higher fewer. 0 shows every candidate.
    like : sequence of (x, y, radius) or of shapes, optional
        Rough examples in this picture. They set the range of radii, and what the things look like.
    broken : bool
        Also take an outline of dashes, dots or teeth as one circle.
    concentric : bool
        Return only circles about one centre, which is fitted from all of them.

    Returns
    -------
    Detections of Circle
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
    >>> find_circles(np.hypot(x - 40, y - 30) < 20).to_array().round().tolist()
    [[40.0, 30.0, 20.0]]
    """
    begin_use("circles")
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
    like, concentric = check_like(like), switch("concentric", concentric)
    least, most = sizes_like(like, *check_sizes("radius", min_radius, max_radius))
    scene = open_for_outlines(source, least or most, mask, roi, options)

    with standing_by(options.threads):
        fitted, proof, sizes = fitted_candidates(scene, least, most, options)
        examples = judge(fitted, load_weights("shapefind.circles"), like, options)
    records = about_one_centre(fitted.records) if concentric else fitted.records
    return select(
        Circle, records, proof, {"radius": sizes}, scene, options, outermost=outermost, examples=examples
    )


def fitted_candidates(
    scene: Scene, least: float | None, most: float | None, options: Options
) -> tuple[Fitted, Proof, tuple[float, float]]:
    """The search and the refinement; and the range of radii, filled in."""
    sizes = plan.radius_range(scene, least, most)
    pool = whole_pool(scene, plan.coarsest_level(scene, sizes[1], options))
    bands = plan.bands(scene, *sizes, options)
    records, proof = search_circles(scene, bands, options)
    if proof.status == "optimal":
        proof = proof._replace(margin=plan.margin(scene, bands, sizes[0]))
    return refine_circles(records, scene, pool, options), proof, sizes


def seed_searches(
    scene: Scene, sizes: tuple[float, float], levels: range, options: Options
) -> list[SeedSearch]:
    """Jobs that search these levels for rough circles: places to look for ellipses."""

    def search(bands: list[plan.Band], progress: Progress | None) -> tuple[np.ndarray, bool]:
        records, proof = search_circles(scene, bands, replace(options, threads=1, progress=progress))
        return records, not (proof.status == "stopped" and options.clock.expired)

    rough = [
        band
        for band in plan.bands(scene, *sizes, options)
        if band.points.stride == 1 and band.level in levels
    ]
    return [partial(search, share) for share in shares_of(scene, rough, options.threads)]
