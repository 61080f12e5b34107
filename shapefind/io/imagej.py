"""Results as a set of ROIs for ImageJ's ROI Manager."""

import io
import math
import struct
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from shapefind._curves import Outline
from shapefind.io.drawings import POLYGON_SIDES, numbered_outlines
from shapefind.io.report import Layout, Report
from shapefind.results import Line

_SHORT = 2**15 - 1  # ImageJ's whole-pixel bounds have 16 bits


def as_imagej(reports: Iterable[Report], layout: Layout) -> Iterator[bytes]:
    """The zip archive for one file. A stack's ROIs know their plane."""
    content, any_page = io.BytesIO(), False
    with zipfile.ZipFile(content, "w") as archive:
        for report in reports:
            any_page |= report.found is not None
            for number, shape, curve in numbered_outlines(report):
                roi = _roi(_as_imagej_counts(curve, report, shape), is_line=isinstance(shape, Line))
                _set_position(roi, report)
                roi.name = f"{roi.position:04}-{number:04}" if roi.position else f"{number:04}"
                archive.writestr(zipfile.ZipInfo(f"{roi.name}.roi"), roi.tobytes())
    if any_page:
        yield content.getvalue()


def remark_on_rois(report: Report) -> str | None:
    if report.placement.orientation == 1:
        return None
    return "ImageJ ignores its orientation tag, so the ROIs lie on the stored pixels, not turned as shown"


def _as_imagej_counts(curve: Outline, report: Report, shape: Any) -> Outline:
    """On the stored pixels, since ImageJ turns no picture. Its lines count from the first pixel's centre."""
    found = report.found
    if found is None or not (found.width and found.height):
        return curve
    places = curve.centre + np.array([0, curve.major, curve.minor])
    centre, major_end, minor_end = report.placement.as_stored(places, found.width, found.height).tolist()
    return Outline(centre - (0.5 + 0.5j) * isinstance(shape, Line), major_end - centre, minor_end - centre)


def _set_position(roi: Any, report: Report) -> None:
    roi.position = report.frame + 1 if report.frames > 1 else 0
    plane, counts = report.placement.plane, report.placement.planes
    # Among channels or several axes, ImageJ would take the bare position for a slice.
    if plane and counts and (counts[0] > 1 or min(counts[1:]) > 1):
        roi.c_position, roi.z_position, roi.t_position = (index + 1 for index in plane)


def _roi(curve: Outline, *, is_line: bool) -> Any:
    """A circle is an ellipse too: ImageJ would round an oval's bounds out to whole pixels to measure it."""
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    corners = curve.trace(POLYGON_SIDES)[: 2 if is_line else -1]
    points = np.column_stack([corners.real, corners.imag])
    if np.abs(points).max() > _SHORT:
        raise OSError(f"a shape reaches past {_SHORT:,}, too far for an ImageJ ROI: use --format geojson")
    roi = ImagejRoi(roitype=ROI_TYPE.LINE, options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION)
    roi.left, roi.top = map(math.floor, points.min(axis=0))
    roi.right, roi.bottom = map(math.ceil, points.max(axis=0))
    start, end = curve.centre - curve.major, curve.centre + curve.major
    roi.x1, roi.y1, roi.x2, roi.y2 = start.real, start.imag, end.real, end.imag
    if not is_line:
        roi.roitype, roi.subtype = ROI_TYPE.FREEHAND, ROI_SUBTYPE.ELLIPSE
        # ImageJ rebuilds the ellipse from its aspect ratio, a float that roifile knows as three integers.
        ratio = struct.unpack(">BBh", struct.pack(">f", abs(curve.minor) / abs(curve.major)))
        roi.arrow_style_or_aspect_ratio, roi.arrow_head_size, roi.rounded_rect_arc_size = ratio
        roi.n_coordinates, roi.subpixel_coordinates = len(points), points.astype(np.float32)
        roi.integer_coordinates = np.rint(points - [roi.left, roi.top]).astype(np.int32)
    return roi
