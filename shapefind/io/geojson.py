"""Results as GeoJSON: in pixels, as QuPath takes them, or in map coordinates, as a GIS does."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from shapefind.io.drawings import POLYGON_SIDES, numbered_outlines
from shapefind.io.georeference import UNREFERENCED, Affine, on_map, world_file_transform
from shapefind.io.report import Layout, Report
from shapefind.results import Line


def as_geojson(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    return _collection((feature for report in reports for feature in _features(report, None)), None)


def as_map_geojson(reports: Iterable[Report], layout: Layout) -> Iterator[str]:
    pages = (report for report in reports if report.found is not None)
    first = next(pages, None)

    def features() -> Iterator[dict[str, Any]]:
        for report in chain([first], pages) if first else ():
            if first and report.placement.crs != first.placement.crs:
                systems = (f"{r.source!r} has {r.placement.crs or 'none'}" for r in (first, report))
                raise OSError(f"a GeoJSON file has one coordinate system, but {' and '.join(systems)}")
            yield from _features(report, _map_transform(report) or UNREFERENCED)

    yield from _collection(features(), first.placement.crs if first else None)


def remark_on_pixels(report: Report) -> str | None:
    if report.placement.transform:
        return "the shapes are in pixels; --coordinates map puts them on this GeoTIFF's map, as QGIS needs"
    if report.placement.orientation != 1:
        return "the shapes lie on the picture as its orientation tag turns it, which QuPath and QGIS may not"
    return None


def remark_on_map(report: Report) -> str | None:
    if report.placement.crs and report.placement.transform:
        return None
    if report.found and report.found.width and not _map_transform(report):
        return "it has no map transform, so the shapes are in pixels with y upwards, where QGIS shows it"
    return "it names no EPSG code, so give the layer of shapes its coordinate system yourself"


def _map_transform(report: Report) -> Affine | None:
    return report.placement.transform or world_file_transform(report.source)


def _collection(features: Iterable[dict[str, Any]], crs: str | None) -> Iterator[str]:
    member = ""
    if crs not in (None, "EPSG:4326"):  # longitude and latitude on WGS 84 are GeoJSON's default
        name = f"urn:ogc:def:crs:{str(crs).replace(':', '::')}"
        member = f'"crs": {json.dumps({"type": "name", "properties": {"name": name}})}, '
    yield f'{{"type": "FeatureCollection", {member}"features": [\n'
    for index, feature in enumerate(features):
        yield "," * bool(index) + json.dumps(feature) + "\n"
    yield "]}\n"


def _features(report: Report, transform: Affine | None) -> Iterator[dict[str, Any]]:
    if (found := report.found) is None:
        return
    for (number, shape, curve), record in zip(numbered_outlines(report), report.records(), strict=True):
        places = np.append(curve.trace(POLYGON_SIDES), curve.centre)
        if transform and found.width and found.height:  # bare points are on their map already
            places = on_map(transform, report.placement.as_stored(places, found.width, found.height))
        geometry = _geometry(places[:-1], is_line=isinstance(shape, Line))
        if report.frames > 1:
            geometry["plane"] = _qupath_plane(report)
        properties = {"source": report.source, "frame": report.frame, "number": number, **record}
        properties["status"] = found.status
        if report.time is not None:
            properties["time"] = report.time
        if transform:
            properties |= {"map_x": places[-1].real, "map_y": places[-1].imag}
        else:
            properties |= _qupath_properties(properties)
        yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _geometry(corners: np.ndarray, *, is_line: bool) -> dict[str, Any]:
    around = corners - corners[0]
    if not is_line and (around[:-1].conj() * around[1:]).imag.sum() < 0:  # rings must run anticlockwise
        corners = corners[::-1]
    pairs = [[corner.real, corner.imag] for corner in corners.tolist()]
    if is_line:
        return {"type": "LineString", "coordinates": pairs}
    return {"type": "Polygon", "coordinates": [[*pairs[:-1], pairs[0]]]}


def _qupath_plane(report: Report) -> dict[str, int]:
    """The channel -1 stands for all. Pages without named axes are time points, as Bio-Formats reads them."""
    channel, depth, time = report.placement.plane or (0, 0, report.frame)
    has_channels = report.placement.planes and report.placement.planes[0] > 1
    return {"c": channel if has_channels else -1, "z": depth, "t": time}


def _qupath_properties(flat: dict[str, Any]) -> dict[str, Any]:
    """QuPath keeps numbers only under `measurements`, and text only under `metadata`."""
    return {
        "objectType": "annotation",
        "measurements": {name: value for name, value in flat.items() if isinstance(value, int | float)},
        "metadata": {name: value for name, value in flat.items() if isinstance(value, str)},
    }
