"""The defaults: on which levels of the pyramid lines are searched, and what they need there."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

from shapefind._checks import number, positive, switch
from shapefind.lines.edges import COARSE_SIGMA, SHARP_SIGMA, SOFT_LEVELS, Edges
from shapefind.lines.levels import clearest_level
from shapefind.lines.pieces import Objective
from shapefind.outlines.options import Options, check_options
from shapefind.scene.pyramid import PictureScene, Scene, open_scene

# Lengths are in the pixels of the level that is searched.
MIN_LENGTH = 12.0
_MIN_LENGTH_SHARE = 0.01  # of the picture's longer side
_LEAST_PIECE = 0.58  # of the shortest line, since pieces join up
_LEAST_LENGTH = 4.0
_TOLERANCE = 1.0
_GROWTH = 0.006  # of a line's length, by which it may stray further
_MAX_GAP = 1.0
_MAX_GAP_IN_STROKES = 3.0  # what a thin line that crosses takes out of their sides
_SPACING = 1.5  # points are up to 1.42 pixels apart where nothing is missing
_BLURRED_BREAK = 1.7  # what smoothing, and searching the points in couples, add to a break
_DASH = 3.0  # by default, a dash this long pays for the longest break
_MIN_COVERAGE = 0.5
_MOST_COST = 0.8  # any more, and the misfit of a real edge would use up its whole score
_END = 1.0  # smoothing rounds corners, so the straight part of an edge stops this short
_THINNEST_STROKE = 2.2  # smoothing holds the sides of any stroke this far apart
_WIDTH_SLACK = 0.6
_WIDEST_AMONG_POINTS = 6.0  # the default max_stroke knows nothing of their unit

_BROKEN_LEVELS = 3
_FAINT_LEVELS, _FAINT_SIZE = 3, 1024  # the first has at most this many pixels a side
_SOFT = Objective(1.0, 0.5, 6.0, 18.0, True)
_BROKEN = Objective(1.0, 0.35, 7.5, 10.0, True)
_FAINT = Objective(1.5, 0.35, 16.0, 36.0, False)
_BROKEN_WIDTH, _BROKEN_LENGTH = 5.0, 16.0


@dataclass(frozen=True)
class Request:
    """The options of `find_lines`, checked. Lengths are in the user's units."""

    options: Options
    min_length: float | None
    max_gap: float | None
    angles: tuple[float, float]
    faint: bool


@dataclass(frozen=True)
class View:
    """One search, and how its pieces are joined. Lengths are in the pixels of its level.

    The "sharp" view finds most lines. On coarser levels, the "soft" one finds edges that are too blurred for
    it, the "broken" ones rows of marks, which run together there, and the "faint" ones streaks.
    """

    kind: Literal["sharp", "soft", "broken", "faint"]
    level: int
    objective: Objective
    min_length: float
    sigma: float  # by which its edges are smoothed; 0 for ready points
    widest: float = 0.0  # sides up to this far apart are one stroke
    growth: float = _GROWTH
    bridged: float = 0.0  # pieces in line are joined across any break up to this long
    longest_link: float = math.inf  # edges are not joined across a longer one
    broken: bool = False
    allows_gaps: bool = False

    @property
    def end(self) -> float:
        """By how much each end moves out."""
        return _END if self.sigma else 0.0


@dataclass(frozen=True)
class Plan:
    """The views, the sharp one first. `pixel` is the size of its pixels, in the user's units as the rest."""

    views: list[View]
    edges: Edges | None  # of a picture
    pixel: float
    min_length: float
    diagonal: float

    @property
    def lengths(self) -> tuple[float, float]:
        return self.min_length, max(self.min_length, self.diagonal)

    @property
    def tolerance(self) -> float:
        return self.views[0].objective.tolerance * self.pixel


def open_request(
    source: Any,
    *,
    min_length: Any,
    max_gap: Any,
    angle_range: Any,
    faint: Any,
    mask: Any,
    roi: Any,
    **shared: Any,
) -> tuple[Scene, Request]:
    """Check the arguments of `find_lines`, and load its source."""
    options = check_options(**shared)
    request = Request(
        options,
        None if min_length is None else positive("min_length", min_length),
        None if max_gap is None else number("max_gap", max_gap, 0),
        _check_angles(angle_range),
        switch("faint", faint),
    )
    finest = min(
        (options.tolerance or math.inf) / _TOLERANCE, (request.min_length or math.inf) / _LEAST_LENGTH
    )
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=finest)
    scene.check_tolerance(options.tolerance)
    if options.polarity != "any" and not (scene.signed and options.max_stroke):
        raise ValueError(
            f"polarity {options.polarity!r} selects strokes: it needs max_stroke above 0, and normals"
        )
    if request.faint and not isinstance(scene, PictureScene):
        raise ValueError("faint needs a picture: a streak that leaves no edges is not among edge points")
    return scene, request


def make_plan(scene: Scene, request: Request) -> Plan:
    options, size = request.options, max(scene.size)
    edges = Edges(scene, options.threads) if isinstance(scene, PictureScene) else None
    level = _level(scene, edges, options.tolerance, request.min_length)
    pixel = scene.unit * 2**level
    min_length = request.min_length or max(MIN_LENGTH * pixel, _MIN_LENGTH_SHARE * size * scene.unit)
    sharp = _sharp_view(scene, request, level, min_length / pixel)
    further = []
    if edges and options.tolerance is None and not options.broken:
        further.append(View("soft", level + SOFT_LEVELS, _SOFT, _SOFT.shortest + 2 * _END, COARSE_SIGMA))
    if options.broken:
        objective = replace(_BROKEN, signed=scene.signed, coupled=sharp.objective.coupled)
        further += [
            View(
                "broken",
                coarser,
                objective,
                _BROKEN_LENGTH,
                sharp.sigma and COARSE_SIGMA,
                _BROKEN_WIDTH,
                longest_link=_BROKEN.longest_break,
                broken=True,
                allows_gaps=True,
            )
            for coarser in range(level + 1, level + _BROKEN_LEVELS + 1)
        ]
    if request.faint:
        first = first_faint_level(scene)
        further += [
            View("faint", first + k, _FAINT, _FAINT.shortest, COARSE_SIGMA) for k in range(_FAINT_LEVELS)
        ]
    views = [sharp, *(view for view in further if size > view.min_length * 2**view.level)]
    if edges:
        edges.keep_only({view.level for view in views})
    return Plan(views, edges, pixel, min_length, math.hypot(*scene.size) * scene.unit)


def first_faint_level(scene: Scene) -> int:
    return max(0, math.ceil(math.log2(max(scene.size) / _FAINT_SIZE)))


def _check_angles(angle_range: Any) -> tuple[float, float]:
    """(from, to), each from 0 to 180; the range wraps if `to` is the smaller."""
    if angle_range is None:
        return 0.0, 180.0
    try:
        start, stop = (angle_range, angle_range) if isinstance(angle_range, Real) else angle_range
        start, stop = number("angle_range", start), number("angle_range", stop)
    except (TypeError, ValueError):
        raise ValueError(
            f"angle_range must be an angle or (from, to), in degrees, not {angle_range!r}"
        ) from None
    return (0.0, 180.0) if stop - start >= 180 else (start % 180, stop % 180)


def _level(scene: Scene, edges: Edges | None, tolerance: float | None, min_length: float | None) -> int:
    size = max(scene.size)
    coarsest = max(0, int(math.log2(min((min_length or math.inf) / scene.unit, size) / MIN_LENGTH)))
    if tolerance is not None:
        return min(coarsest, max(0, math.floor(math.log2(tolerance / scene.unit / _TOLERANCE))))
    return (
        clearest_level(edges, min(min_length or math.inf, _MIN_LENGTH_SHARE * size), coarsest) if edges else 0
    )


def _sharp_view(scene: Scene, request: Request, level: int, min_length: float) -> View:
    options, pixel, end = request.options, scene.unit * 2**level, _END if scene.blur_variance else 0.0
    usual_gap = _MAX_GAP_IN_STROKES if options.max_stroke else _MAX_GAP
    gap = usual_gap if request.max_gap is None else min(request.max_gap / pixel, math.hypot(*scene.size))
    longest_break = gap + _SPACING + (_BLURRED_BREAK if end else 0)
    cost = min(options.min_coverage or min(_MIN_COVERAGE, max(0.1, _DASH / (_DASH + gap))), _MOST_COST)
    tolerance = _TOLERANCE if options.tolerance is None else min(options.tolerance / pixel, max(scene.size))
    shortest = max(min(min_length, MIN_LENGTH) * _LEAST_PIECE, _LEAST_LENGTH)
    widest = _widest(scene, options.max_stroke / pixel)
    return View(
        "sharp",
        level,
        Objective(tolerance, cost, longest_break, shortest, scene.signed, bool(end)),
        min(min_length, MIN_LENGTH),
        SHARP_SIGMA if end else 0.0,
        widest,
        growth=_GROWTH if options.tolerance is None else 0.0,
        bridged=0.0 if request.max_gap is None or options.min_coverage else longest_break,
        longest_link=math.inf if request.max_gap is None else longest_break + 2 * widest,
        broken=options.broken,
        allows_gaps=options.broken
        or gap > _MAX_GAP_IN_STROKES
        or (options.min_coverage or 1) < _MIN_COVERAGE,
    )


def _widest(scene: Scene, max_stroke: float) -> float:
    if not max_stroke:
        return 0.0
    widest = max_stroke if scene.width else min(max_stroke, _WIDEST_AMONG_POINTS)
    return min(max(widest, _THINNEST_STROKE if scene.blur_variance else 0) + _WIDTH_SLACK, max(scene.size))
