"""Chapter 7 of the book from end to end: its plain Canny, its objective and its removal rule."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from shapefind._checks import number
from shapefind.compiled.uses import begin_use
from shapefind.edge.detector import canny
from shapefind.edge.points import EdgePoints
from shapefind.fits.circles_and_lines import fit_circles
from shapefind.io.sources import load
from shapefind.results import Circle, Detections


def classic_circles(
    source: Any,
    *,
    min_radius: float | None = None,
    max_radius: float | None = None,
    max_count: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[float], Any] | None = None,
) -> Detections[Circle]:
    """Find circles with the book's settings: centres in the picture, radii up to width plus height."""
    begin_use("classic")
    smallest = 0.0 if min_radius is None else number("min_radius", min_radius, 0)
    largest = None if max_radius is None else number("max_radius", max_radius, smallest)
    loaded = load(source)
    points = loaded if isinstance(loaded, EdgePoints) else canny(loaded, classic=True)
    if points.shape:
        (left, top), (right, bottom) = (-0.5, -0.5), (side - 0.5 for side in points.shape[::-1])
    else:
        (left, top), (right, bottom) = (points.xy.min(0), points.xy.max(0)) if len(points) else [(0, 0)] * 2
    if largest is None:
        largest = max(smallest, right - left + bottom - top)
    bounds = [(left, right), (top, bottom), (smallest, largest)]
    found = fit_circles(points, bounds=bounds, max_count=max_count, time_limit=time_limit, progress=progress)
    return replace(found, _image=loaded)
