"""find_circles: edges, then the search on each pyramid level, then the exact fit."""

import math
from typing import Any

import numpy as np

from shapefind.detect.options import Options, Progress, check_options, check_sizes
from shapefind.detect.scene import Scene, open_scene
from shapefind.detect.tidy import qualities, tidy
from shapefind.optimize.frontier import BOX, new_search
from shapefind.optimize.removal import Outcome, take_all
from shapefind.results import Circle, Detections
from shapefind.shapes import circle
from shapefind.shapes.circle_objective import Need
from shapefind.shapes.circle_refine import refine_circles
from shapefind.shapes.pool import WEIGHT, Pool, new_pool
from shapefind.shapes.records import COLUMNS, PIXEL, SCORE, A, B, X, Y

# Lengths are in the pixels of a level.
_LEAST_RADIUS = 3.0
_SMALL_RADIUS = 12.0
_LEVEL_RADIUS = 48.0  # larger circles are searched on the next level, so the tolerance grows with them
_TOLERANCE = 1.5
_PICTURE_OVER_LEAST_RADIUS = 200
_MIN_COVERAGE = 0.4
_CHANCE_LENGTH, _CHANCE_COVERAGE, _MOST_COVERAGE = 28.0, 0.15, 0.8
_GAP, _RELATIVE_GAP = 1.0, 0.05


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
    min_radius, max_radius : by default from 3 px, or 1/200 of a large picture, to its longer side.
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
    >>> find_circles(np.hypot(x - 40, y - 30) < 20.5).to_array().round().tolist()
    [[40.0, 30.0, 21.0]]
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
    finest = min((least or most or math.inf) / _LEAST_RADIUS, (options.tolerance or math.inf) / _TOLERANCE)
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=finest)
    least, most = _radius_range(scene, least, most)
    levels = _plan_levels(scene, least / scene.unit, most / scene.unit, options.tolerance)
    records, outcome = _search(scene, levels, options)
    records = tidy(records, scene, options, outermost=outermost)
    return Detections(
        Circle,
        tuple(Circle(row[X], row[Y], row[A], **qualities(row, scene)) for row in records.tolist()),
        "optimal" if outcome.proven else "stopped",
        outcome.gap,
        {"radius": (least, most)},
        scene.width,
        scene.height,
        options.clock.interrupted,
        scene.image,
    )


def _radius_range(scene: Scene, least: float | None, most: float | None) -> tuple[float, float]:
    longer = max(scene.size)
    usual_least = scene.unit * max(_LEAST_RADIUS, longer / _PICTURE_OVER_LEAST_RADIUS)
    least = least or min(
        usual_least, max((most or math.inf) / 2, _LEAST_RADIUS * scene.unit), most or math.inf
    )
    return least, most or max(scene.unit * longer, least)


def _plan_levels(scene: Scene, least: float, most: float, tolerance: float | None) -> np.ndarray:
    """For each level the tolerance and the radii to search there; both radii are 0 where there are none."""
    most = min(most, max(least, 16 * max(scene.size)))  # beyond this, no outline could be covered enough
    finest = _finest_level(scene, least)
    coarsest = math.inf
    if tolerance:
        coarsest = max(0, math.floor(math.log2(tolerance / scene.unit / _TOLERANCE)))
    rows: list[tuple[float, float, float]] = []
    while not rows or rows[-1][2] * 2 ** (len(rows) - 1) < most:
        level = len(rows)
        limit = most if level >= coarsest else min(most, _LEVEL_RADIUS * 2**level)
        own = min(tolerance / scene.unit / 2**level, 2 * _TOLERANCE) if tolerance else _TOLERANCE
        if level < min(finest, coarsest) or limit < least:
            rows.append((own, 0, 0))
        else:
            rows.append((own, least / 2**level, limit / 2**level))
            least = limit
    return np.array(rows)


def _finest_level(scene: Scene, least: float) -> int:
    """The coarsest level on which the smallest circles, and those of the default range, still show."""
    smallest = min(least, max(scene.size) / _PICTURE_OVER_LEAST_RADIUS)
    return max(0, math.floor(math.log2(smallest / _LEAST_RADIUS)))


def _search(scene: Scene, levels: np.ndarray, options: Options) -> tuple[np.ndarray, Outcome]:
    searched = np.flatnonzero(levels[:, circle.GREATEST_RADIUS]).tolist()
    finest = min(searched[0], _finest_level(scene, math.inf))
    pool = new_pool({level: scene.chains(level).points for level in range(finest, len(levels))}, scene.size)
    need, weights = _need(options.min_coverage or _MIN_COVERAGE), pool.points[WEIGHT].copy()

    def new_worker() -> tuple[circle.CircleProblem, Any]:
        search = new_search(
            3,
            eps=_GAP,
            relative=_RELATIVE_GAP,
            threshold=0,
            fanout=4,
            extras=circle.EXTRAS,
            point_size=4,
            keep_hull=True,
        )
        return circle.new_problem(pool, levels, need), search

    regions = np.concatenate([tile for level in searched for tile in _tiles(scene, levels, level)])
    outcome = take_all(
        circle.reap_circles,
        new_worker,
        regions,
        clock=options.clock,
        threads=options.threads,
        progress=options.progress,
    )
    pool.points[WEIGHT] = weights
    return _refined(scene, pool, levels, need, outcome, finest), outcome


def _need(coverage: float) -> Need:
    """A user who lowers the coverage accepts more chance circles too."""
    leniency, turn = min(1.0, coverage / _MIN_COVERAGE), 2 * math.pi
    chance = leniency * _CHANCE_LENGTH, leniency * turn * _CHANCE_COVERAGE, leniency * turn * _MOST_COVERAGE
    return Need(turn * coverage, *chance)


def _tiles(scene: Scene, levels: np.ndarray, level: int) -> list[np.ndarray]:
    """Regions that cover every circle of the level that comes near the scene."""
    tolerance, low, most = levels[level].tolist()
    bands = []
    while not bands or low < most:
        high = min(most, _SMALL_RADIUS if low < _SMALL_RADIUS else max(_LEVEL_RADIUS, 2 * low))
        side, margin = 32 * 2 ** math.ceil(math.log2(max(high / 24, 1))), math.ceil(high + tolerance)
        columns, rows = (math.ceil((length / 2**level + 2 * margin) / side) for length in scene.size)
        nodes = np.zeros((rows, columns, BOX + 6 + circle.EXTRAS))
        nodes[..., BOX:] = -margin, side - margin, -margin, side - margin, low, high, level, 0
        nodes[..., BOX : BOX + 2] += side * np.arange(columns)[:, None]
        nodes[..., BOX + 2 : BOX + 4] += side * np.arange(rows)[:, None, None]
        bands.append(nodes.reshape(rows * columns, -1))
        low = high
    return bands


def _refined(
    scene: Scene, pool: Pool, levels: np.ndarray, need: Need, outcome: Outcome, finest: int
) -> np.ndarray:
    records = np.zeros((len(outcome.points), COLUMNS))
    records[:, PIXEL], records[:, SCORE] = 2 ** outcome.points[:, 3], -outcome.values
    records[:, [X, Y, A, B]] = outcome.points[:, [0, 1, 2, 2]] * records[:, PIXEL, None]
    problem = circle.new_problem(pool, levels, need)
    for level in range(len(levels) - 1, finest - 1, -1):
        refine_circles(problem, records, level, scene.blur_variance)
    return records
