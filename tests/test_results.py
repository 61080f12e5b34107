"""Results as records, JSON and exports. Each export is read back by code that did not write it."""

import csv
import io
import json
import math
import pickle
import struct
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from shapefind import Circle, Detections, Ellipse, Line
from shapefind.io.formats import FORMATS
from shapefind.io.report import Layout, Report
from shapefind.io.text import printable
from shapefind.results import Scale

CIRCLE, ELLIPSE, LINE = Circle(20.25, 30.5, 10.125), Ellipse(30, 20, 12, 6, 30), Line(1, 2, 31, 42)
ODD_NAME = '=<b>&"a,b"\x1b[2J\udcff.png'


def found(*shapes, size=(64, 48)):
    return Detections(type(shapes[0]), shapes, "optimal", 0.25, {"radius": (3.0, 64.0)}, *size)


def export(name, *results, source="a.png", **scale):
    reports = [
        Report(source, frame, len(results), result, scale=Scale(**scale))
        for frame, result in enumerate(results)
    ]
    chunks = FORMATS[name].render(reports, Layout(results[0].kind))
    return b"".join(chunk.encode() if isinstance(chunk, str) else chunk for chunk in chunks)


def test_a_stored_result_of_schema_1_loads():
    *lines, failure = (Path(__file__).parent / "data" / "schema1.jsonl").read_text().splitlines()
    circles, ellipses, segments = map(Detections.from_json, lines)
    assert circles.shapes == (Circle(46.1, 53.9, 21.3, 0.97, 0.31, "bright", 78.2),)
    assert (circles.certified, circles.gap, circles.width, circles.height) == (True, 0.4, 384, 303)
    assert (ellipses.to_array().tolist(), ellipses.searched) == ([[30, 20, 12, 6, 15]], {"axis": (3, 64)})
    assert (segments[0].length, segments.gap, segments.interrupted) == (50, math.inf, True)
    with pytest.raises(ValueError, match="d.png.*cut short"):
        Detections.from_json(failure)


def test_a_pickle_of_the_first_version_loads_and_measures():
    stored = pickle.loads((Path(__file__).parent / "data" / "version-0.1" / "results.pickle").read_bytes())
    assert stored == [found(CIRCLE), found(ELLIPSE), found(LINE)]
    for result in stored:
        assert result.select([0]).summary()["count"] == result.to_labels().max() == 1
        assert result.to_records(pixel_size=2)[0]["confidence"] == 1


@pytest.mark.parametrize("shape", [Circle(5e6 + 1 / 3, 1e-9, np.float32(0.1)), ELLIPSE, LINE])
def test_json_loads_back_exactly(shape):
    for result in found(shape), replace(found(shape), shapes=(), status="stopped", gap=math.inf):
        assert Detections.from_json(result.to_json()) == result
        assert Detections.from_json(export("json", result, pixel_size=2, unit="mm")) == result
        assert "Infinity" not in result.to_json()


@pytest.mark.parametrize(
    "text", ["", "[]", '{"schema": 2}', '{"schema": 1}', '{"schema": 1, "lines": [1]}', None]
)
def test_json_that_is_no_result_is_refused(text):
    with pytest.raises(ValueError, match="text must"):
        Detections.from_json(text)


def test_records_make_a_data_frame_with_real_lengths():
    table = pd.DataFrame(found(CIRCLE, CIRCLE).to_records(pixel_size=0.5, unit="mm"))
    assert table[["radius", "x_mm", "diameter_mm"]].values.tolist() == [[10.125, 10.125, 10.125]] * 2
    assert found(LINE).to_records(pixel_size=2, unit="µm")[0]["length_µm"] == 100


def test_a_notebook_shows_the_outline_on_the_picture():
    result = replace(found(Circle(30, 24, 20)), _image=np.full((48, 64), 99, np.uint8))
    shown = np.asarray(Image.open(io.BytesIO(result._repr_png_())))
    assert shown[0, 0].tolist() == [99] * 3
    assert shown[24, 50, 1] > 200


def test_csv_is_read_by_pandas():
    table = pd.read_csv(
        io.BytesIO(export("csv", found(CIRCLE, CIRCLE), found(CIRCLE), pixel_size=2, unit="mm"))
    )
    assert table[["frame", "number"]].values.tolist() == [[0, 1], [0, 2], [1, 1]]
    assert table.loc[2, ["source", "x", "radius_mm", "status"]].tolist() == ["a.png", 20.25, 20.25, "optimal"]


@pytest.mark.parametrize("name", ["=1+1.png", "@a.png", "-a.png", "+a", "1e5", "2024-01-02"])
def test_a_spreadsheet_gets_no_formula_or_number_as_a_name(name):
    assert pd.read_csv(io.BytesIO(export("csv", found(CIRCLE), source=name))).source[0] == f"./{name}"


@given(st.text('=+-@;,|" \t\r\n\uff1da1', min_size=1, max_size=8))
def test_no_cell_starts_a_formula_with_any_separator(name):
    lines = export("csv", found(CIRCLE), source=f"{name}.png").decode().splitlines()
    assert next(csv.reader(lines[1:]))[0].removeprefix("./") == printable(f"{name}.png")
    for separator in ",;|\t ":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@\uff1d"))]


def test_an_odd_file_name_stays_text():
    def written(name):
        return export(name, found(CIRCLE), source=ODD_NAME)

    spelled = '=<b>&"a,b"\\x1b[2J\\udcff.png'
    assert written("table").decode().startswith(spelled)
    assert pd.read_csv(io.BytesIO(written("csv"))).source[0] == f"./{spelled}"
    assert ElementTree.fromstring(written("svg"))[0].text == spelled
    assert json.loads(written("json"))["source"] == ODD_NAME


def test_the_table_resolves_small_shapes_far_from_the_origin():
    table = export("table", found(Circle(5_000_000.001234, 7, 0.002), size=(None, None))).decode()
    assert table.splitlines()[3].split()[1:4] == ["5000000.0012340", "7.0000000", "0.0020000"]


def test_the_first_versions_csv_columns_keep_their_places_and_errors_get_real_units():
    circle = replace(CIRCLE, radius_error=0.25)
    table = pd.read_csv(io.BytesIO(export("csv", found(circle), pixel_size=2, unit="mm")))
    first = (
        "source frame number x y radius coverage rms polarity score x_mm y_mm radius_mm diameter_mm status"
    )
    assert list(table)[:15] == first.split()
    assert list(table)[-2:] == ["centre_error_mm", "radius_error_mm"]
    assert table.radius_error_mm[0] == 0.5 and table.centre_error_mm.isna().all()


@pytest.mark.parametrize("scale", [{}, {"pixel_size": 0.0123, "unit": "mm"}])
@pytest.mark.parametrize(
    ("shape", "names"),
    [
        (Circle(3000, 2000, 150, radius_error=0.02), ["radius_error"]),
        (Ellipse(3000, 2000, 150, 120, 170, axis_error=0.02), ["axis_error"]),
        (Line(1000, 1000, 3000, 2000, offset_error=0.02), ["length", "angle"]),
    ],
)
def test_the_table_has_the_sizes_error_and_fits_a_terminal(shape, names, scale):
    lines = export("table", found(*[shape] * 120), **scale).decode().splitlines()
    assert {*names, "confidence"} <= set(lines[2].replace("_mm", "").split())
    assert max(map(len, lines)) <= 110


@pytest.mark.parametrize(
    ("best", "value"), [(0.4399, "0.43"), (0.29, "0.29"), (0.0047, "0.004"), (1e-30, "0")]
)
def test_the_table_tells_the_margin_and_what_shows_the_held_back(best, value):
    result = replace(found(CIRCLE), held_back=1200, next_confidence=best, margin=0.02)
    _, claim, *_, last = export("table", result).decode().splitlines()
    assert "gap 0.25; margin 2% of an outline" in claim
    assert last.startswith("1,200 more") and f"--min-confidence {value} shows" in last


def test_svg_starts_at_the_corner_of_the_first_pixel():
    def element(shape, **size):
        attributes = ElementTree.fromstring(export("svg", found(shape, **size)))[1][0].attrib
        return [value for name, value in attributes.items() if name != "id"]

    assert element(CIRCLE) == ["20.75", "31.0", "10.125"]
    assert element(CIRCLE, size=(None, None)) == ["20.25", "30.5", "10.125"]
    assert element(ELLIPSE) == ["30.5", "20.5", "12", "6", "rotate(30 30.5 20.5)"]
    assert element(LINE) == ["1.5", "2.5", "31.5", "42.5"]
    root = ElementTree.fromstring(export("svg", found(CIRCLE), pixel_size=0.1, unit="cm"))
    assert (root.get("viewBox"), root.get("width")) == ("0 0 64 48", "64mm")


def test_geojson_rings_are_closed_anticlockwise_and_on_the_outline():
    features = json.loads(export("geojson", found(ELLIPSE, ELLIPSE), found(ELLIPSE)))["features"]
    assert [feature["properties"]["frame"] for feature in features] == [0, 0, 1]
    ring = np.array(features[0]["geometry"]["coordinates"][0]) @ [1, 1j]
    assert ring[0] == ring[-1]
    assert (ring[:-1].conj() * ring[1:]).imag.sum() / 2 == pytest.approx(math.pi * 12 * 6, rel=1e-3)
    upright = (ring - (30.5 + 20.5j)) * np.exp(-1j * np.radians(30))
    np.testing.assert_allclose((upright.real / 12) ** 2 + (upright.imag / 6) ** 2, 1)
    (line,) = json.loads(export("geojson", found(LINE)))["features"]
    assert line["geometry"] == {"type": "LineString", "coordinates": [[1.5, 2.5], [31.5, 42.5]]}


def imagej_rois(content):
    """Type, four floats, subtype, aspect ratio and slice, from the offsets at which ImageJ reads them."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        rois = [archive.read(name) for name in archive.namelist()]
    assert all(roi.startswith(b"Iout") and roi[51] & 128 for roi in rois)  # 128: sub-pixel
    return [struct.unpack_from(">6xB11x4f14xh2xfi", roi) for roi in rois]


def test_imagej_areas_start_at_a_pixels_corner_and_lines_at_its_centre():
    circle = (7, 10.625, 31, 30.875, 31, 3, 1)  # an ellipse: ImageJ would measure an oval in whole pixels
    assert imagej_rois(export("imagej", found(CIRCLE), found(CIRCLE))) == [(*circle, 1), (*circle, 2)]
    assert imagej_rois(export("imagej", found(LINE))) == [(3, 1, 2, 31, 42, 0, 0, 0)]
    reach = 12 * math.cos(math.radians(30))
    (ellipse,) = imagej_rois(export("imagej", found(ELLIPSE)))
    assert ellipse == pytest.approx((7, 30.5 - reach, 14.5, 30.5 + reach, 26.5, 3, 0.5, 0))
