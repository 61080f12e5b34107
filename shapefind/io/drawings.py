"""Results as geometry for other programs: SVG, GeoJSON and ImageJ ROI sets.

Here the centre of the first pixel is (0, 0). These formats put its corner there, half a pixel away, except
for ImageJ's lines. Points that come from no picture have no pixels, and stay where they are.
"""

import html
import io
import json
import math
import struct
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from shapefind._curves import Outline, outline
from shapefind.io.report import Report
from shapefind.io.text import printable
from shapefind.results import Circle, Detections, Ellipse, Line, Scale

_MILLIMETRES = {"m": 1e3, "cm": 10, "mm": 1, "um": 1e-3, "\u00b5m": 1e-3, "\u03bcm": 1e-3, "in": 25.4}
_POLYGON_SIDES = 180  # keeps the area within 0.02%
_SHORT = 2**15 - 1  # ImageJ's whole-pixel bounds have 16 bits


def as_geojson(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": [\n'
    comma = ""
    for report in reports:
        for number, shape, curve in _numbered(report):
            place = {"source": report.source, "frame": report.frame, "number": number}
            feature = {"type": "Feature", "geometry": _geometry(shape, curve)}
            yield comma + json.dumps(feature | {"properties": place | scale.record(shape)}) + "\n"
            comma = ","
    yield "]}\n"


def _geometry(shape: Any, curve: Outline) -> dict[str, Any]:
    corners = [[corner.real, corner.imag] for corner in curve.trace(_POLYGON_SIDES).tolist()]
    if isinstance(shape, Line):
        return {"type": "LineString", "coordinates": corners}
    return {"type": "Polygon", "coordinates": [[*corners[:-1], corners[0]]]}


def as_svg(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[str]:
    """The drawing of one file, with a group for each page. Only the first page is shown."""
    pages = (report for report in reports if report.found is not None)
    first = next(pages, None)
    if first is None or first.found is None:
        return
    left, top, width, height = _view(first.found)
    per_unit = _MILLIMETRES.get(scale.unit or "", 0) * (scale.pixel_size or 0)
    zoom, unit = (per_unit, "mm") if per_unit else (1 if first.found.width else 800 / max(width, height), "")
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left} {top} {width} {height}" '
        f'width="{width * zoom:g}{unit}" height="{height * zoom:g}{unit}" '
        f'fill="none" stroke="#00a030" stroke-width="{max(width, height) / 400:g}">\n'
        f"<title>{html.escape(printable(first.source))}</title>\n"
    )
    for report in chain([first], pages):
        hidden = "" if report is first else ' display="none"'
        yield f'<g id="frame-{report.frame}"{hidden}>\n'
        for number, shape, curve in _numbered(report):
            yield f'<{_svg_element(shape, curve)} id="frame-{report.frame}-shape-{number}"/>\n'
        yield "</g>\n"
    yield "</svg>\n"


def _view(found: Detections[Any]) -> tuple[float, float, float, float]:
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


def as_imagej(reports: Iterable[Report], kind: type, scale: Scale) -> Iterator[bytes]:
    """The ROI set of one file: a zip archive for the ROI Manager. A stack's ROIs know their slice."""
    content, any_page = io.BytesIO(), False
    with zipfile.ZipFile(content, "w") as archive:
        for report in reports:
            any_page |= report.found is not None
            for number, shape, curve in _numbered(report):
                roi = _roi(shape, curve)
                roi.position = report.frame + 1 if report.frames > 1 else 0
                roi.name = f"{roi.position:04}-{number:04}" if roi.position else f"{number:04}"
                archive.writestr(zipfile.ZipInfo(f"{roi.name}.roi"), roi.tobytes())
    if any_page:
        yield content.getvalue()


def _roi(shape: Any, curve: Outline) -> Any:
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    corners = curve.trace(_POLYGON_SIDES)[: 2 if isinstance(shape, Line) else -1]
    points = np.column_stack([corners.real, corners.imag])
    if np.abs(points).max() > _SHORT:
        raise OSError(f"a shape reaches past {_SHORT:,}, too far for an ImageJ ROI: use --format geojson")
    roi = ImagejRoi(options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION)
    roi.left, roi.top = map(math.floor, points.min(axis=0))
    roi.right, roi.bottom = map(math.ceil, points.max(axis=0))
    if isinstance(shape, Line):
        roi.roitype = ROI_TYPE.LINE
        roi.x1, roi.y1, roi.x2, roi.y2 = shape.x1, shape.y1, shape.x2, shape.y2
    elif isinstance(shape, Circle):
        roi.roitype = ROI_TYPE.OVAL
        roi.xd, roi.yd = curve.centre.real - shape.radius, curve.centre.imag - shape.radius
        roi.widthd = roi.heightd = shape.diameter
    else:
        roi.roitype, roi.subtype = ROI_TYPE.FREEHAND, ROI_SUBTYPE.ELLIPSE
        start, end = curve.centre - curve.major, curve.centre + curve.major
        roi.x1, roi.y1, roi.x2, roi.y2 = start.real, start.imag, end.real, end.imag
        # ImageJ rebuilds the ellipse from its aspect ratio, a float that roifile knows as three integers.
        ratio = struct.unpack(">BBh", struct.pack(">f", shape.b / shape.a))
        roi.arrow_style_or_aspect_ratio, roi.arrow_head_size, roi.rounded_rect_arc_size = ratio
        roi.n_coordinates, roi.subpixel_coordinates = len(points), points.astype(np.float32)
        roi.integer_coordinates = np.rint(points - [roi.left, roi.top]).astype(np.int32)
    return roi


def _numbered(report: Report) -> Iterator[tuple[int, Any, Outline]]:
    """Each shape's number, the shape, and its outline with the first pixel's corner as the origin."""
    origin = -0.5 - 0.5j if report.found is not None and report.found.width else 0j
    for number, shape in enumerate(report.found or (), 1):
        yield number, shape, outline(shape, origin)
