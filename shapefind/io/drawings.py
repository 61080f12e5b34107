"""Results as SVG, and the outlines that it shares with GeoJSON and ImageJ's ROIs.

Here the centre of the first pixel is (0, 0). These formats put its corner there, half a pixel away, except
for ImageJ's lines. Points that come from no picture have no pixels, and stay where they are.
"""

import html
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from shapefind._curves import Outline, outline
from shapefind.io.report import Layout, Report
from shapefind.io.text import printable
from shapefind.measure.units import Length, can_convert
from shapefind.results import Circle, Detections, Ellipse

POLYGON_SIDES = 180  # keeps the area within 0.02%
SVG_STYLE = 'fill="none" stroke="#00a030"'
_DRAWN_TO_SIZE = 1e-3, 1e3  # the least and the greatest unit, in mm, in which a drawing gets its real size


def as_svg(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    """The drawing of one file, with a group for each page. Only the first page is shown."""
    pages = (report for report in reports if report.found is not None)
    first = next(pages, None)
    if first is None or first.found is None:
        return
    left, top, width, height = view_box(first.found)
    per_unit = _millimetres(first.scale.unit or "") * (first.scale.pixel_size or 0)
    zoom, unit = (per_unit, "mm") if per_unit else (1 if first.found.width else 800 / max(width, height), "")
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left} {top} {width} {height}" '
        f'width="{width * zoom:g}{unit}" height="{height * zoom:g}{unit}" '
        f'{SVG_STYLE} stroke-width="{max(width, height) / 400:g}">\n'
        f"<title>{html.escape(printable(first.source))}</title>\n"
    )
    for report in chain([first], pages):
        hidden = "" if report is first else ' display="none"'
        yield f'<g id="frame-{report.frame}"{hidden}>\n'
        for number, shape, curve in numbered_outlines(report):
            yield f'<{_svg_element(shape, curve)} id="frame-{report.frame}-shape-{number}"/>\n'
        yield "</g>\n"
    yield "</svg>\n"


def _millimetres(unit: str) -> float:
    size = Length(1, unit).to("mm") if can_convert(unit, "mm") else 0
    return size if _DRAWN_TO_SIZE[0] <= size <= _DRAWN_TO_SIZE[1] else 0


def view_box(found: Detections[Any]) -> tuple[float, float, float, float]:
    """Left, top, width and height: those of the picture, or of the shapes with a margin."""
    if found.width and found.height:
        return 0, 0, found.width, found.height
    corners = np.concatenate([outline(shape).trace(64) for shape in found] or [np.zeros(1, complex)])
    width, height = float(np.ptp(corners.real)), float(np.ptp(corners.imag))
    margin = max(width, height) / 20 or 1
    left, top = float(corners.real.min()), float(corners.imag.min())
    return left - margin, top - margin, width + 2 * margin, height + 2 * margin


def _svg_element(shape: Any, curve: Outline) -> str:
    x, y = curve.centre.real, curve.centre.imag
    if isinstance(shape, Circle):
        return f'circle cx="{x}" cy="{y}" r="{shape.radius}"'
    if isinstance(shape, Ellipse):
        turn = f"rotate({shape.angle} {x} {y})"
        return f'ellipse cx="{x}" cy="{y}" rx="{shape.a}" ry="{shape.b}" transform="{turn}"'
    start, end = curve.centre - curve.major, curve.centre + curve.major
    return f'line x1="{start.real}" y1="{start.imag}" x2="{end.real}" y2="{end.imag}"'


def numbered_outlines(report: Report) -> Iterator[tuple[int, Any, Outline]]:
    """Each shape's number, the shape, and its outline with the first pixel's corner as the origin."""
    origin = -0.5 - 0.5j if report.found is not None and report.found.width else 0j
    for number, shape in enumerate(report.found or (), 1):
        yield number, shape, outline(shape, origin)
