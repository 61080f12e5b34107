"""ROIs and GeoJSON lie where ImageJ, QuPath and a GIS show the picture."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import roifile
import tifffile
from drawing import Scene
from PIL import Image
from running import DISC, disc_picture, save, shapefind

CENTRE = complex(*DISC[:2]) + 0.5 + 0.5j  # from the first pixel's corner
ON_MAP = "--format", "geojson", "--coordinates", "map"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rois(*command):
    run = shapefind(*command, "-o", "rois.zip")
    assert run.status == 0
    return roifile.roiread("rois.zip")


def ring(feature):
    return np.array(feature["geometry"]["coordinates"][0]) @ [1, 1j]


def area(corners):
    around = corners - corners[0]
    return (around.conj() * np.roll(around, -1)).imag.sum() / 2


def test_a_circles_roi_has_its_area():
    (roi,) = rois("circles", save("a.png", disc_picture((30.2, 30.6, 6.1))))
    assert roi.subtype == roifile.ROI_SUBTYPE.ELLIPSE
    assert area(roi.coordinates() @ [1, 1j]) == pytest.approx(math.pi * 6.1**2, rel=0.03)


@pytest.mark.parametrize(
    ("axes", "shape", "flavour"),
    [
        ("TZC", (2, 3, 2), {"imagej": True}),
        ("TZ", (2, 2), {"imagej": True}),
        ("C", (2,), {"imagej": True}),
        ("CTZ", (2, 2, 3), {"ome": True}),
        ("ZT", (3, 2), {}),
        ("TC", (2, 2), {"imagej": True, "truncate": True}),
    ],
)
def test_each_page_lies_on_its_plane(axes, shape, flavour):
    stack = np.array([disc_picture((40, 30, 8 + page)) for page in range(math.prod(shape))])
    options = {"metadata": {"axes": f"{axes}YX"}, "photometric": "minisblack", **flavour}
    tifffile.imwrite("a.tif", stack.reshape(*shape, 64, 96), **options)
    planes = [dict.fromkeys("CZT", 0) | dict(zip(axes, index, strict=True)) for index in np.ndindex(shape)]
    positions = [
        (roi.c_position - 1, roi.z_position - 1, roi.t_position - 1) for roi in rois("circles", "a.tif")
    ]
    assert positions == [tuple(plane.values()) for plane in planes]
    features = json.loads(shapefind("circles", "a.tif", "--format", "geojson").out)["features"]
    assert [round(feature["properties"]["radius"]) - 8 for feature in features] == [*range(len(planes))]
    assert [feature["geometry"]["plane"] for feature in features] == [
        {"c": plane["C"] if "C" in axes else -1, "z": plane["Z"], "t": plane["T"]} for plane in planes
    ]


def test_pages_without_axes_are_slices_in_imagej_and_time_points_in_qupath():
    tifffile.imwrite("a.tif", np.array([disc_picture()] * 2), metadata=None)
    assert [(roi.position, roi.z_position) for roi in rois("circles", "a.tif")] == [(1, 0), (2, 0)]
    features = json.loads(shapefind("circles", "a.tif", "--format", "geojson").out)["features"]
    assert features[1]["geometry"]["plane"] == {"c": -1, "z": 0, "t": 1}


@pytest.mark.parametrize("name", ["a.tif", "a.jpg", "a.png", "a.webp"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_rois_lie_on_the_stored_pixels(name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    assert "orientation" in shapefind("circles", save(name, disc_picture(), exif=exif), "-o", "rois.zip").err
    (roi,) = roifile.roiread("rois.zip")
    assert abs((roi.coordinates() @ [1, 1j]).mean() - CENTRE) < 0.2


def test_rois_follow_just_those_tags_that_turned_the_picture():
    exif = Image.Exif()
    exif[274] = 6
    content = Path(save("late.png", disc_picture(), exif=exif)).read_bytes()
    start, end = content.index(b"eXIf") - 4, content.index(b"IDAT") - 4
    Path("late.png").write_bytes(content[:start] + content[end:-12] + content[start:end] + content[-12:])
    for name in "late.png", save("xmp.jpg", disc_picture(), xmp=b'<rdf:Description tiff:Orientation="6"/>'):
        (roi,) = rois("circles", name)
        assert abs((roi.coordinates() @ [1, 1j]).mean() - CENTRE) < 0.2


def test_a_band_beside_the_colours_lies_on_their_plane():
    pixels = np.array([np.dstack([disc_picture()] * 4)] * 2)
    tifffile.imwrite("a.tif", pixels, photometric="rgb", extrasamples=[0], metadata={"axes": "ZYXS"})
    features = json.loads(shapefind("circles", "a.tif", "--format", "geojson").out)["features"]
    assert [feature["geometry"]["plane"]["z"] for feature in features] == [0, 1, 0, 1]


def test_a_lines_roi_lies_on_the_stored_pixels():
    tifffile.imwrite("a.tif", Scene(96, 64).stroke(10, 12, 80, 40).picture(), extratags=[(274, "H", 1, 6)])
    (roi,) = rois("lines", "a.tif")
    np.testing.assert_allclose(sorted([(roi.x1, roi.y1), (roi.x2, roi.y2)]), [(10, 12), (80, 40)], atol=2)
    assert abs(((complex(roi.x1, roi.y1) - (10 + 12j)) / (70 + 28j)).imag) * abs(70 + 28j) < 0.2


def test_qupath_gets_measurements_beside_the_flat_properties():
    run = shapefind("circles", save("a.png", disc_picture()), "--format", "geojson", "--pixel-size", 2)
    (properties,) = (feature["properties"] for feature in json.loads(run.out)["features"])
    assert (properties["objectType"], properties["status"]) == ("annotation", "optimal")
    assert (
        properties["measurements"]["radius_units"] == properties["radius_units"] == 2 * properties["radius"]
    )
    assert all(isinstance(value, int | float) for value in properties["measurements"].values())
    assert properties["metadata"]["status"] == "optimal"


def geotiff(name, tags, keys):
    directory = [1, 1, 0, len(keys), *(n for key, value in keys.items() for n in (key, 0, 1, value))]
    extra = [(code, "d", len(values), values) for code, values in tags.items()]
    tifffile.imwrite(name, disc_picture(), extratags=[*extra, (34735, "H", len(directory), directory)])
    return name


GRID = {33550: (2, 2, 0), 33922: (10, 20, 0, 5e5, 4e6, 0)}
ON_GRID = 5e5 + 4e6j + 2 * (CENTRE - (10 + 20j)).conjugate()
TURNED = {34264: (0, 2, 0, 5e5, 2, 0, 0, 4e6, 0, 0, 0, 0, 0, 0, 0, 1)}
UTM = {1024: 1, 3072: 32633}


@pytest.mark.parametrize(
    ("tags", "keys", "centre"),
    [
        (GRID, UTM, ON_GRID),
        (GRID, {1024: 1, 1025: 2, 3072: 32633}, ON_GRID - 1 + 1j),
        (TURNED, UTM, 5e5 + 4e6j + 2j * CENTRE.conjugate()),
    ],
)
def test_map_coordinates_follow_the_geotiff(tags, keys, centre):
    run = shapefind("circles", geotiff("a.tif", tags, keys), *ON_MAP)
    collection = json.loads(run.out)
    (feature,) = collection["features"]
    assert (run.err, collection["crs"]["properties"]["name"]) == ("", "urn:ogc:def:crs:EPSG::32633")
    assert abs(ring(feature)[:-1].mean() - centre) < 0.2
    assert abs(complex(feature["properties"]["map_x"], feature["properties"]["map_y"]) - centre) < 0.2
    assert area(ring(feature)) == pytest.approx(4 * math.pi * DISC[2] ** 2, rel=0.02)


def test_pixels_stay_the_default_and_the_map_is_offered():
    run = shapefind("circles", geotiff("a.tif", GRID, UTM), "--format", "geojson")
    assert abs(ring(json.loads(run.out)["features"][0])[:-1].mean() - CENTRE) < 0.1
    assert "--coordinates map" in run.err


def test_a_projection_without_a_code_is_not_taken_for_its_datum():
    run = shapefind("circles", geotiff("a.tif", GRID, {1024: 1, 2048: 4258, 3072: 32767}), *ON_MAP)
    assert "crs" not in json.loads(run.out) and "EPSG" in run.err


def test_other_pictures_follow_their_world_file_or_else_hang_below_the_origin():
    def centre():
        run = shapefind("circles", save("a.png", disc_picture()), *ON_MAP)
        return ring(json.loads(run.out)["features"][0])[:-1].mean()

    assert abs(centre() - CENTRE.conjugate()) < 0.1
    Path("a.pgw").write_text("2\n0\n0\n-2\n101\n199\n")
    assert abs(centre() - (100 + 200j + 2 * CENTRE.conjugate())) < 0.2


def test_two_coordinate_systems_are_not_mixed_and_the_results_are_kept():
    command = "circles", geotiff("a.tif", GRID, UTM), geotiff("b.tif", GRID, {3072: 32634}), "-o", "out"
    run = shapefind(*command, *ON_MAP)
    assert (run.status, "EPSG:32634" in run.err, Path("out").exists()) == (1, True, False)
    assert "2 of 2 files are done" in shapefind(*command, "--resume").err
