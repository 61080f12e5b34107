"""find_ellipses: edges, then seeds from their arcs, then the search around each, then the exact fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from shapefind.ellipses import plan
from shapefind.ellipses.objective import Edges, new_edges, searched_levels
from shapefind.ellipses.problem import EXTRAS, POINT_SIZE, EllipseSearch, new_problem, take_ellipses
from shapefind.ellipses.refine import refine
from shapefind.ellipses.seeds import find_seeds
from shapefind.engine.frontier import Search, new_search
from shapefind.engine.removal import Taken, take_all
from shapefind.outlines.judge import judge
from shapefind.outlines.levels import coarsest_pixel, finest_level
from shapefind.outlines.options import Options, Progress, check_options, check_sizes
from shapefind.outlines.records import ANGLE, PIXEL, RMS, A, B, X, Y, new_records
from shapefind.outlines.selection import qualities, select
from shapefind.results import Detections, Ellipse, Status
from shapefind.scene.pool import WEIGHT, new_pool
from shapefind.scene.pyramid import Scene, open_scene

_GAP, _RELATIVE_GAP = 3.0, 0.05  # the exact fit supplies the digits
_EXHAUSTIVE_GAP, _EXHAUSTIVE_RELATIVE_GAP = 5.0, 0.1  # directions vary too, and their bound is of first order
_ROUND = 0.04  # pixels: with half the scatter, the difference of the semi-axes that has no direction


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
) -> Detections[Ellipse]:
    """Find the ellipses in a picture, best first, down to an axis ratio of 0.2.

    Each is proven best in a neighbourhood of a guess, so the status is "local" unless `exhaustive` is set.

    Parameters
    ----------
    source : a path, an array (grey, RGB or RGBA), a Pillow image or EdgePoints.
    min_axis, max_axis : the least `b` and the greatest `a`. By default 1.5 px, or 1/200 of a large
        picture, and its longer side.
    exhaustive : search the whole range and prove that no ellipse is left. For some hundreds of edge points.
    outermost : drop ellipses that lie inside another.
    min_coverage : the share of an ellipse that edges must support, 0.4 by default. Small ones need more.
    max_count : report no more than this many.
    polarity : "bright" or "dark" keeps only ellipses that are so beside their ground.
    tolerance : how far an edge may stray from its ellipse. By default 1.5 px, and more for a large one.
    max_stroke : the two sides of an outline up to this wide are one ellipse. 0 reports both.
    mask, roi : use only the edges where the picture `mask` is not zero, and in (x, y, width, height).
    time_limit : seconds after which to return the ellipses so far, with the status "stopped".
    threads : by default all cores. The answer does not depend on it.
    progress : a function that is told the share done, from 0 to 1.

    Examples
    --------
    >>> y, x = np.mgrid[:80, :80]
    >>> find_ellipses(np.hypot((x - 40) / 15, (y - 35) / 25) < 1).to_array().round().tolist()
    [[40.0, 35.0, 25.0, 15.0, 90.0]]
    """
    options = check_options(
        min_coverage=min_coverage,
        max_count=max_count,
        polarity=polarity,
        tolerance=tolerance,
        max_stroke=max_stroke,
        time_limit=time_limit,
        threads=threads,
        progress=progress,
    )
    least, most = check_sizes("axis", min_axis, max_axis)
    pixel = coarsest_pixel(least or most, options.tolerance)
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=pixel)
    scene.check_tolerance(options.tolerance)
    sizes = plan.axis_range(scene, least, most)
    levels = plan.levels(scene, *sizes, options, exhaustive=False)
    pooled = range(min(searched_levels(levels)[0], finest_level(scene)), len(levels))
    pool = new_pool({level: chains.points for level, chains in scene.pyramid(pooled).items()}, scene.size)
    edges = new_edges(pool, levels, plan.NEED.with_coverage(options.min_coverage))

    records, status, gap = _find_candidates(scene, edges, sizes, options, exhaustive)
    refine(records, scene, edges, pooled, options)
    records = judge(records, scene, options, sizes)
    records = select(records, scene, options, outermost=outermost)
    options.report_done()
    return Detections(
        Ellipse,
        tuple(_as_ellipse(row, scene) for row in records.tolist()),
        status,
        gap,
        {"axis": sizes},
        scene.width,
        scene.height,
        options.clock.interrupted,
        scene.image,
    )


def _find_candidates(
    scene: Scene, edges: Edges, sizes: tuple[float, float], options: Options, exhaustive: bool
) -> tuple[np.ndarray, Status, float]:
    """Seeds cost next to nothing beside the whole range, so they stand in if its search is stopped."""
    local_share = 0.1 if exhaustive else 1
    seeds, is_seeded = find_seeds(scene, edges, _between(options, 0, 0.6 * local_share))
    taken = _search(
        edges, plan.neighbourhoods(seeds), _between(options, 0.6 * local_share, local_share), True
    )
    status: Status = "local" if is_seeded and taken.proven and not exhaustive else "stopped"
    if exhaustive and not options.clock.expired:
        whole = edges._replace(levels=plan.levels(scene, *sizes, options, exhaustive=True))
        proof = _search(
            whole, plan.whole_range(scene, whole.levels), _between(options, local_share, 1), False
        )
        if proof.proven:
            taken, status = proof, "optimal"
    records = new_records(taken.points[:, :5], taken.points[:, 5], -taken.values)
    return records, status, math.inf if status == "stopped" else taken.gap


def _between(options: Options, start: float, stop: float) -> Options:
    """The options for a stage whose progress is this part of the whole."""
    progress = options.progress
    if progress is None:
        return options
    return replace(options, progress=lambda share: progress(start + share * (stop - start)))


def _search(edges: Edges, regions: np.ndarray, options: Options, around_seeds: bool) -> Taken:
    """Run the removal loop, and then give the pool its points back."""
    weights = edges.pool.points[WEIGHT].copy()
    eps, relative = (_GAP, _RELATIVE_GAP) if around_seeds else (_EXHAUSTIVE_GAP, _EXHAUSTIVE_RELATIVE_GAP)

    def new_worker() -> tuple[EllipseSearch, Search]:
        problem = new_problem(new_edges(edges.pool, edges.levels, edges.need), around_seeds=around_seeds)
        return problem, new_search(
            5, eps=eps, relative=relative, threshold=0, extras=EXTRAS, point_size=POINT_SIZE
        )

    taken = take_all(
        take_ellipses,
        new_worker,
        regions,
        clock=options.clock,
        threads=options.threads,
        progress=options.progress,
    )
    edges.pool.points[WEIGHT] = weights
    return taken


def _as_ellipse(record: list[float], scene: Scene) -> Ellipse:
    a, b, angle = record[A], record[B], math.degrees(record[ANGLE]) % 180
    if a - b < _ROUND * record[PIXEL] * scene.unit + record[RMS] / 2:
        angle = 0.0
    return Ellipse(
        record[X], record[Y], a, b, angle if angle < 180 - 1e-6 else 0.0, **qualities(record, scene)
    )
