"""find_lines: edges, then proven straight pieces, then strokes, then the user's filters."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from shapefind._checks import number, positive
from shapefind.lines.pieces import Objective, Pieces, find_pieces
from shapefind.lines.plan import clearest_level
from shapefind.lines.refine import Limits, join_strokes
from shapefind.outlines.options import Options, Progress, check_options
from shapefind.results import Detections, Line, Polarity
from shapefind.scene.pyramid import PictureScene, Scene, open_scene

# Lengths are in the pixels of the level that is searched.
_TOLERANCE = 1.0
_MAX_GAP = 1.0
_MAX_GAP_IN_STROKES = 3.0  # what a thin line that crosses takes out of their sides
_DASH = 3.0  # by default, a dash this long pays for the longest break
_MIN_LENGTH = 12.0
_MIN_LENGTH_SHARE = 0.01  # of the picture's longer side
_LEAST_LENGTH = 4.0
_MIN_COVERAGE = 0.5
_MOST_COST = 0.8  # any more, and the misfit of a real edge would use up its whole score
_END = 1.0  # smoothing rounds corners, so the straight part of an edge stops this short
_THINNEST_STROKE = 2.8  # smoothing holds the sides of any stroke this far apart
_WIDEST_AMONG_POINTS = 6.0  # the default max_stroke knows nothing of their unit
_ANGLE_SLACK = 1.0  # degrees


def find_lines(
    source: Any,
    *,
    min_length: float | None = None,
    max_gap: float | None = None,
    angle_range: float | tuple[float, float] | None = None,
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
) -> Detections[Line]:
    """Find the straight edges and drawn lines of a picture, as segments, best first.

    Parameters
    ----------
    source : a path, an array, a Pillow image or EdgePoints.
    min_length : the shortest line. By default 12 pixels, and more in a large or blurred picture.
    max_gap : the longest break that a line bridges. By default 3 pixels, or 1 if `max_stroke` is 0,
        and more in such a picture.
    angle_range : (from, to) in degrees from +x towards +y, which may wrap as (170, 10) does; or one angle.
    min_coverage : the least share of a line that edges support, 0.1 to 1. By default 0.5, and less
        with a wider `max_gap`.
    max_count : return only this many, the best.
    polarity : "any", or only strokes that are "bright" or "dark" against their ground.
    tolerance : how far off a line a point may lie. By default 1 pixel, and more in such a picture.
    max_stroke : the two sides of a stroke up to this wide are one line, on its middle. 0 reports every edge.
    mask, roi : search only where `mask` is true, and within (x, y, width, height).
    time_limit : seconds, after which the lines found so far come back unproven.
    threads : by default all cores. The answer does not depend on it.
    progress : is called now and then with the share done, 0 to 1.

    Returns
    -------
    Detections of Line. An edge has the polarity "mixed", and its brighter side on the right of the way
    from (x1, y1) to (x2, y2) as the picture is shown.

    Examples
    --------
    >>> picture = np.zeros((40, 100))
    >>> picture[19:22, 10:90] = 1
    >>> [(round(line.y1), line.polarity) for line in find_lines(picture)]
    [(20, 'bright')]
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
    min_length = None if min_length is None else positive("min_length", min_length)
    max_gap = None if max_gap is None else number("max_gap", max_gap, 0)
    angles = _check_angles(angle_range)
    finest = min((options.tolerance or math.inf) / _TOLERANCE, (min_length or math.inf) / _LEAST_LENGTH)
    scene = open_scene(source, mask=mask, roi=roi, threads=options.threads, finest=finest)
    scene.check_tolerance(options.tolerance)
    if polarity != "any" and not (scene.signed and options.max_stroke):
        raise ValueError(f"polarity {polarity!r} selects strokes: it needs max_stroke above 0, and normals")
    level = _level(scene, options.tolerance, min_length)
    pixel = scene.unit * 2**level
    min_length = min_length or max(_MIN_LENGTH * pixel, _MIN_LENGTH_SHARE * max(scene.size) * scene.unit)
    objective = _objective(scene, options, pixel, min_length, max_gap)

    pieces, proven, slack = find_pieces(scene.chains(level).points, objective, options)
    pieces = _refine(pieces, scene, objective, options.max_stroke / pixel)
    pieces = _in_user_units(pieces, scene, 2**level)
    pieces = _judge(pieces, options, objective.tolerance * pixel)
    pieces = _select(pieces, options, min_length, angles, objective.tolerance * pixel)
    options.report_done()
    return Detections(
        Line,
        _lines(pieces, scene.signed),
        "optimal" if proven else "stopped",
        slack * 2**level,
        {"length": (min_length, max(min_length, math.hypot(*scene.size) * scene.unit)), "angle": angles},
        scene.width,
        scene.height,
        options.clock.interrupted,
        scene.image,
    )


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


def _level(scene: Scene, tolerance: float | None, min_length: float | None) -> int:
    size = max(scene.size)
    coarsest = max(0, int(math.log2(min((min_length or math.inf) / scene.unit, size) / _MIN_LENGTH)))
    if tolerance is not None:
        return min(coarsest, max(0, math.floor(math.log2(tolerance / scene.unit / _TOLERANCE))))
    if not isinstance(scene, PictureScene):
        return 0
    return clearest_level(scene, min(min_length or math.inf, _MIN_LENGTH_SHARE * size), coarsest)


def _end_allowance(scene: Scene) -> float:
    return _END if scene.blur_variance else 0.0


def _objective(
    scene: Scene, options: Options, pixel: float, min_length: float, max_gap: float | None
) -> Objective:
    gap = _MAX_GAP_IN_STROKES if options.max_stroke else _MAX_GAP
    gap = gap if max_gap is None else min(max_gap / pixel, math.hypot(*scene.size))
    tolerance = _TOLERANCE if options.tolerance is None else options.tolerance / pixel
    cost = options.min_coverage or min(_MIN_COVERAGE, max(0.1, _DASH / (_DASH + gap)))
    cost = min(cost, _MOST_COST)
    shortest = max(min(min_length / pixel, _MIN_LENGTH) - 2 * _END, _LEAST_LENGTH)
    # Points are up to 1.42 pixels apart where nothing is missing.
    longest_break = gap + 1.5 + 2 * _end_allowance(scene)
    return Objective(
        min(tolerance, max(scene.size)), cost, longest_break, (1 - cost) * shortest, scene.signed
    )


def _refine(pieces: Pieces, scene: Scene, objective: Objective, max_stroke: float) -> Pieces:
    if max_stroke > 0 or not scene.signed:
        widest = max_stroke if scene.width else min(max_stroke, _WIDEST_AMONG_POINTS)
        if scene.blur_variance:
            widest = max(widest, _THINNEST_STROKE)
        limits = Limits(
            widest and min(widest + 0.6, max(scene.size)), objective.longest_break, objective.tolerance
        )
        pieces = join_strokes(pieces, limits, signed=scene.signed)
    by = _end_allowance(scene)
    return replace(pieces.lengthened(by), support=pieces.support + 2 * by)


def _in_user_units(pieces: Pieces, scene: Scene, scale: int) -> Pieces:
    origin, pixel = complex(*scene.origin), scene.unit * scale
    return replace(
        pieces,
        start=origin + pixel * pieces.start,
        end=origin + pixel * pieces.end,
        support=pixel * pieces.support,
        rms=pixel * pieces.rms,
        score=scale * pieces.score,
    )


def _judge(pieces: Pieces, options: Options, tolerance: float) -> Pieces:
    return pieces.select(pieces.support + tolerance >= (options.min_coverage or 0) * pieces.length)


def _select(
    pieces: Pieces, options: Options, min_length: float, angles: tuple[float, float], tolerance: float
) -> Pieces:
    """The lines that the options ask for, best first."""
    length = pieces.length
    # A short line's angle is uncertain: it passes if a small move of its ends brings it into the range.
    slack = np.degrees(np.arctan2(tolerance / 2, length)).clip(min=_ANGLE_SLACK * (angles[0] == angles[1]))
    span = angles[1] - angles[0] + 180 * (angles[1] < angles[0])
    keep = (np.angle(pieces.direction, deg=True) - angles[0] + slack) % 180 <= span + 2 * slack
    keep &= length >= min_length
    if options.polarity != "any":
        keep &= pieces.side == (1 if options.polarity == "bright" else -1)
    order = np.argsort(-pieces.score, kind="stable")
    return pieces.select(order[keep[order]][: options.max_count])


def _lines(pieces: Pieces, signed: bool) -> tuple[Line, ...]:
    names: tuple[Polarity, ...] = ("mixed", "bright", "dark") if signed else ("unknown",) * 3
    start, end, coverage = pieces.start, pieces.end, np.minimum(pieces.support / pieces.length, 1)
    columns = (
        column.tolist() for column in (start.real, start.imag, end.real, end.imag, coverage, pieces.rms)
    )
    polarities = [names[side] for side in pieces.side.astype(int).tolist()]
    return tuple(map(Line, *columns, polarities, pieces.score.tolist()))
