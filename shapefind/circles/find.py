"""find_circles: edges, then the search on each pyramid level, then the exact fit."""

from typing import Any

import numpy as np

from shapefind.circles import plan
from shapefind.circles.problem import EXTRAS, LEVEL, CircleProblem, new_problem, take_circles
from shapefind.circles.refine import refine
from shapefind.engine.frontier import Search, new_search
from shapefind.engine.removal import Taken, take_all
from shapefind.outlines.judge import judge
from shapefind.outlines.levels import coarsest_pixel, finest_level
from shapefind.outlines.options import Options, Progress, check_options, check_sizes
from shapefind.outlines.records import DOUBTED, A, X, Y, new_records
from shapefind.outlines.selection import qualities, select
from shapefind.results import Circle, Detections
from shapefind.scene.pool import WEIGHT, Pool, new_pool
from shapefind.scene.pyramid import Scene, open_scene

_GAP, _RELATIVE_GAP = 1.0, 0.05  # the exact fit supplies the digits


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
) -> Detections[Circle]:
    """Find the circles in a picture, best first, and prove that none is left.

    Parameters
    ----------
    source : a path, an array (grey, RGB or RGBA), a Pillow image or EdgePoints.
    min_radius, max_radius : by default from 3 px, or up to 1/200 of a large picture, to its longer side.
    outermost : drop circles that lie inside another.
    min_coverage : the share of a circle that edges must support, 0.4 by default. Small circles need more.
    max_count : report no more than this many.
    polarity : "bright" or "dark" keeps only circles that are so beside their ground.
    tolerance : how far an edge may stray from its circle. By default 1.5 px, or 3 to 6% of a large radius.
    max_stroke : the two sides of an outline up to this wide are one circle. 0 reports both.
    mask, roi : use only the edges where the picture `mask` is not zero, and in (x, y, width, height).
    time_limit : seconds after which to return the circles so far, with the status "stopped".
    threads : by default all cores. The answer does not depend on it.
    progress : a function that is told the share done, from 0 to 1.

    Examples
    --------
    >>> y, x = np.mgrid[:80, :80]
    >>> find_circles(np.hypot(x - 40, y - 30) < 20).to_array().round().tolist()
    [[40.0, 30.0, 20.0]]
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
    least, most = check_sizes("radius", min_radius, max_radius)
    pixel = coarsest_pixel(least or most, options.tolerance)
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=pixel)
    scene.check_tolerance(options.tolerance)
    least, most = plan.radius_range(scene, least, most)
    bands = plan.bands(scene, least, most, options)
    levels = range(min(int(bands[0, LEVEL]), finest_level(scene)), int(bands[-1, LEVEL]) + 1)
    points = {level: chains.points for level, chains in scene.pyramid(levels).items()}
    pool = new_pool(points, scene.size, {level: scene.chains(level).bends() for level in levels})

    taken = search_circles(scene, pool, bands, options)
    parameters = np.pad(taken.points[:, :3], ((0, 0), (0, 2)))
    records = new_records(parameters, bands[taken.points[:, 3].astype(int), LEVEL], -taken.values)
    records = refine(records, scene, pool, levels, options)
    records[:, DOUBTED] *= options.min_coverage is None  # who sets the coverage is after arcs
    records = judge(records, scene, options, (least, most))
    records = select(records, scene, options, outermost=outermost)
    options.report_done()
    return Detections(
        Circle,
        tuple(Circle(row[X], row[Y], row[A], **qualities(row, scene)) for row in records.tolist()),
        "optimal" if taken.proven else "stopped",
        taken.gap,
        {"radius": (least, most)},
        scene.width,
        scene.height,
        options.clock.interrupted,
        scene.image,
    )


def search_circles(scene: Scene, pool: Pool, bands: np.ndarray, options: Options) -> Taken:
    """Run the removal loop, and then give the pool its points back."""
    need, weights = plan.need(options.min_coverage), pool.points[WEIGHT].copy()

    def new_worker() -> tuple[CircleProblem, Search]:
        search = new_search(
            3,
            eps=_GAP,
            relative=_RELATIVE_GAP,
            threshold=0,
            fanout=4,
            extras=EXTRAS,
            point_size=4,
            keep_hull=True,
        )
        return new_problem(pool, bands, need), search

    taken = take_all(
        take_circles,
        new_worker,
        plan.regions(scene, bands),
        clock=options.clock,
        threads=options.threads,
        progress=options.progress,
    )
    pool.points[WEIGHT] = weights
    return taken
