"""find_lines: search, refine, judge, select."""

from typing import Any

from shapefind.compiled.crew import standing_by
from shapefind.compiled.uses import begin_use
from shapefind.lines.judge import judge
from shapefind.lines.plan import make_plan, open_request
from shapefind.lines.refine import refine
from shapefind.lines.search import search
from shapefind.lines.selection import select, table_of
from shapefind.outlines.detections import as_detections
from shapefind.outlines.network import load_weights
from shapefind.outlines.options import Progress
from shapefind.results import Detections, Line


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
    min_confidence: float = 0.5,
    broken: bool = False,
    faint: bool = False,
) -> Detections[Line]:
    """Find the straight edges and drawn lines of a picture, as segments, best first.

    Parameters
    ----------
    source : path, array, Pillow image or EdgePoints
        The picture, or points on its edges.
    min_length : float, optional
        The shortest line. By default 12 pixels, and more in a large or blurred picture.
    max_gap : float, optional
        The longest empty break that a line bridges. By default 3 pixels, or 1 if `max_stroke` is 0, and more
        in such a picture. A line also goes on through what is drawn over it.
    angle_range : float or (float, float), optional
        (from, to) in degrees from +x towards +y, which may wrap as (170, 10) does; or one angle.
    min_coverage : float, optional
        The least share of a line that edges support, 0.1 to 1. A line that reaches it is not held back for
        its coverage.
    max_count : int, optional
        Return only this many, the best.
    polarity : {"any", "bright", "dark"}
        Keep only the strokes that are brighter, or darker, than their background.
    tolerance : float, optional
        How far off a line its edge may lie. By default 1 pixel, more in a large or blurred picture, and
        0.6% of the line's length on top.
    max_stroke : float
        The two sides of a stroke up to this wide are one line, on its middle. For a stroke that tapers, the
        narrow end counts. 0 reports every edge.
    mask : array or path, optional
        Search only where it is true.
    roi : (x, y, width, height), optional
        Search only there.
    time_limit : float, optional
        Seconds, after which the lines found so far come back unproven.
    threads : int, optional
        By default all cores. The answer does not depend on it.
    progress : callable, optional
        Is called now and then with the share done, 0 to 1.
    min_confidence : float
        From 0 to 1. Lower shows more lines, and 0 every candidate; higher shows some of the same lines.
    broken : bool
        Also take a row of dashes, dots, teeth or plants as one line.
    faint : bool
        Also find long streaks that are too weak to leave edges. It needs a picture.

    Returns
    -------
    Detections of Line
        In the order of `score`. An edge has the polarity "mixed", and its brighter side on the right of the
        way from (x1, y1) to (x2, y2) as the picture is shown.

    Raises
    ------
    ValueError
        If an option is out of its range, or the source is neither a picture nor points.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> import numpy as np
    >>> picture = np.zeros((40, 100))
    >>> picture[19:22, 10:90] = 1
    >>> [(round(line.y1), line.polarity) for line in find_lines(picture)]
    [(20, 'bright')]
    """
    begin_use("lines")
    scene, request = open_request(
        source,
        min_length=min_length,
        max_gap=max_gap,
        angle_range=angle_range,
        min_coverage=min_coverage,
        max_count=max_count,
        polarity=polarity,
        tolerance=tolerance,
        max_stroke=max_stroke,
        mask=mask,
        roi=roi,
        time_limit=time_limit,
        threads=threads,
        progress=progress,
        min_confidence=min_confidence,
        broken=broken,
        faint=faint,
    )
    options, weights = request.options, load_weights("shapefind.lines")

    with standing_by(options.threads):
        plan = make_plan(scene, request)
        searched, proof = search(scene, plan, options)
        refined = [refine(scene, view, pieces, weights, options.threads) for view, pieces in searched]
        judged = judge(scene, refined, weights, options.min_coverage)
    table = table_of(judged, scene, plan)
    shown, held_back = select(table, judged, plan, request)

    ranges = {"length": plan.lengths, "angle": request.angles}
    return as_detections(Line, table[shown], table[held_back], proof, ranges, scene, options)
