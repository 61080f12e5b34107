"""A file's pixel size is a measured one, or is refused by name."""

import numpy as np
import pytest
import tifffile
from picture_files import GREY
from PIL import Image

from shapefind.io.pixel_size import read_pixel_size
from shapefind.io.reading import UnreadableFile


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"


def geo(*keys, north=0.0):
    directory = [1, 1, 0, len(keys), *(part for key, value in keys for part in (key, 0, 1, value))]
    grid = [(33550, "d", 3, (2, 3, 0)), (33922, "d", 6, (0, 16, 0, 5e5, north, 0))]
    return {"extratags": [*grid, (34735, "H", len(directory), directory)], "resolution": (72, 72)}


def imagej(unit, dots):
    return {"imagej": True, "resolution": dots, "metadata": {"unit": unit}}


def ome(**sizes):
    return {"ome": True, "metadata": {f"PhysicalSize{name}": value for name, value in sizes.items()}}


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"resolution": (2000, 1000), "resolutionunit": "centimeter"}, (0.005, 0.01, "mm")),
        (ome(X=0.5, Y=0.25), (0.5, 0.25, "µm")),
        (ome(X=4, XUnit="nm", Y=4, YUnit="nm"), (4, 4, "nm")),
        (imagej("micron", (4, 2)), (0.25, 0.5, "µm")),
        (imagej("\\u00B5m", (72, 72)), (1 / 72, 1 / 72, "µm")),
        (imagej("mm", (1, 1)), (1, 1, "mm")),
        (
            {"description": "Aperio Image\n48x32|AppMag = 20|MPP = 0.499", "metadata": None},
            (0.499, 0.499, "µm"),
        ),
        (geo((1024, 1), (3072, 32633)), (2, 3, "m")),
        (geo((1024, 1), (3072, 2222), (3076, 9002)), (2, 3, "ft")),
        (geo((1024, 1), (3072, 3857), north=8_399_737.89), (1, 1.5, "m")),  # at 60 degrees north
        (geo(), (2, 3, "map_units")),
        ({"extratags": [(34264, "d", 16, (3, -8, 0, 0, 4, 6, *[0] * 9, 1))]}, (5, 10, "map_units")),
    ],
)
def test_a_tiff_gives_its_scale(path, options, size):
    tifffile.imwrite(path, GREY, **options)
    assert read_pixel_size(path) == pytest.approx(size)


def test_each_ome_image_has_its_own_scale(path):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for side in 1, 2:
            tiff.write(GREY, metadata={"PhysicalSizeX": side, "PhysicalSizeY": side})
    assert [read_pixel_size(path, frame=frame).width for frame in (0, 1)] == [1, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "no pixel size"),
        (imagej("pixel", (1, 1)), "no pixel size"),
        (imagej("inch", (72, 72)), "72 DPI"),
        (geo((1024, 2), (2048, 4326)), "degrees"),
    ],
)
def test_a_tiff_without_a_true_scale_is_refused(path, options, cause):
    tifffile.imwrite(path, GREY, **options)
    with pytest.raises(UnreadableFile, match=cause):
        read_pixel_size(path)


def save(path, name, dpi, tags):
    exif = Image.Exif()
    exif.update(tags)
    Image.fromarray(GREY).save(path, name, exif=exif.tobytes(), **{"dpi": dpi} if dpi else {})


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF"])
def test_a_scan_gives_its_dpi_turned_with_the_picture(path, name):
    save(path, name, (300, 600), {271: "Canon", 272: "CanoScan LiDE 400", 274: 6})
    assert read_pixel_size(path)[:2] == pytest.approx((25.4 / 600, 25.4 / 300), rel=1e-3)


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF"])
@pytest.mark.parametrize(
    ("dpi", "tags"),
    [
        (72, {}),
        (96, {}),
        (144, {}),
        (180, {}),
        (300, {271: "NIKON CORPORATION"}),
        (300, {34665: {33434: 0.01}}),
    ],
)
def test_a_nominal_dpi_is_refused(path, name, dpi, tags):
    save(path, name, (dpi, dpi), tags)
    with pytest.raises(UnreadableFile, match=f"picture.dat: its {dpi} DPI is a.* nominal"):
        read_pixel_size(path)


def test_a_jpeg_may_have_its_dpi_in_exif_alone(path):
    save(path, "JPEG", None, {282: 100.0, 283: 100.0, 296: 3})
    assert read_pixel_size(path) == pytest.approx((0.1, 0.1, "mm"))


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF", "GIF", "npy"])
def test_a_file_without_a_scale_is_refused(path, name):
    with path.open("wb") as stream:
        np.save(stream, GREY) if name == "npy" else save(stream, name, None, {305: "editor"})
    with pytest.raises(UnreadableFile, match="no pixel size"):
        read_pixel_size(path)
