"""No command replaces an input or a file that shapefind did not write, and every command can be repeated."""

import io
import os
import re
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image
from running import disc_picture, save, shapefind

import shapefind as sf
from shapefind.batch.job import Job
from shapefind.io.authorship import is_ours
from shapefind.io.formats import FORMATS
from shapefind.io.guard import Guard, RefusedOutput
from shapefind.io.pictures import encode_picture

ROOT = Path(__file__).parents[2]
PICTURE_SUFFIXES = "png jpg tif bmp gif webp ppm".split()
PEERS = "HoughCircles", "HoughCirclesAlt", "EdgeDrawing", "scikit-image"
COMPARE = "compare a.png " + " ".join(f"--skip {peer}" for peer in PEERS)
# Each command, with one of the files that it writes.
WRITES = [
    *((f"circles a.png -o out{f.suffixes[0]}", f"out{f.suffixes[0]}") for f in FORMATS.values()),
    *((f"circles a.png --overlay out.{suffix}", f"out.{suffix}") for suffix in PICTURE_SUFFIXES),
    *(
        (f"circles a.png --polarity dark -o out{f.suffixes[0]}", f"out{f.suffixes[0]}")
        for f in FORMATS.values()
    ),
    ("circles a.png --pixel-size 2 --unit µm -o out.csv", "out.csv"),
    *((f"circles a.png --summary -o out.{end}", f"out.{end}") for end in ("txt", "csv", "json")),
    ("lines a.png --summary -o out.csv", "out.csv"),
    ("circles stack.tif --track --reference 40,30,5mm -o out.csv", "out.csv"),
    ("circles a.png stack.tif -o out.html", "out.html"),
    ("circles a.png --coordinates map -o out.geojson", "out.geojson"),
    ("circles stack.tif -o out.zip", "out.zip"),
    ("circles stack.tif --overlay out.png", "out-2.png"),
    ("circles a.png stack.tif --overlay out", "out/a.png.circles.png"),
    ("circles a.png stack.tif --overlay out", "out/stack.tif.circles-1.png"),
    ("circles a.png stack.tif --format svg -o out", "out/stack.tif.circles.svg"),
    ("circles a.png stack.tif --format imagej -o out", "out/a.png.circles.zip"),
    ("circles a.png stack.tif -o out.json --resume", "out.json"),
    ("lines a.png --pixel-size 2 -o out.csv", "out.csv"),
    ("ellipses a.png -o out.txt", "out.txt"),
    *((f"edges a.png -o out.{suffix}", f"out.{suffix}") for suffix in ("csv", "npy", "png", "pgm")),
    ("edges a.png --classic -o out.csv", "out.csv"),
    ("edges a.png --stages out.png", "out.png"),
    *((f"locate weber points.csv -o out.{suffix}", f"out.{suffix}") for suffix in ("txt", "json")),
    *((f"locate weber points.csv --plot out.{end}", f"out.{end}") for end in ("png", "jpg", "svg", "pdf")),
    (f"{COMPARE} --sheet out.png", "out.png"),
    (f"{COMPARE} stack.tif --sheet out", "out/a.png.compare.png"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a.png", disc_picture())
    tifffile.imwrite("stack.tif", np.array([disc_picture()] * 3), photometric="minisblack")
    Path("points.csv").write_text("x,y\n0,0\n4,0\n1,3\n")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(command, name):
    before = contents()
    run = shapefind(*command.split())
    assert (run.status, run.out) == (2, "")
    assert os.path.basename(name) in run.err and "--force" in run.err
    assert contents() == before


def plant(name):
    """A user's own file, of the kind that the name promises."""
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    if path.suffix[1:] in [*PICTURE_SUFFIXES, "pgm"]:
        save(name, np.dstack([disc_picture()] * 3))
    elif path.suffix == ".npy":
        np.save(name, np.ones((5, 2)))
    elif path.suffix == ".zip":
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr("0001-0001.roi", b"Iout")
    else:
        texts = {
            ".csv": "x,y,nx,ny\n1.5,2,0,1\n",
            ".json": '{"schema": 1, "source": "my notes"}\n',
            ".geojson": '{"type": "FeatureCollection", "features": [\n{"type": "Feature"}\n]}\n',
            ".svg": '<?xml version="1.0"?>\n<svg/>',
            ".html": "<!doctype html><p>My notes",
            ".pdf": "%PDF-1.4\n%%EOF\n",
        }
        path.write_text(texts.get(path.suffix, "a.png: 3 circles\nas I counted them\n"))


@pytest.mark.parametrize(("command", "name"), WRITES)
def test_only_force_replaces_a_users_file_and_a_command_can_be_repeated(command, name, monkeypatch):
    plant(name)
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", lambda *_, **__: pytest.fail("it searched before it refused"))
        assert_refused(command, name)
    planted = Path(name).read_bytes()
    assert shapefind(*command.split(), "--force").status == 0
    assert Path(name).read_bytes() != planted
    assert shapefind(*command.split()).status == 0


@pytest.mark.parametrize("spelling", ["ours.png", "./sub/../ours.png", "soft.png", "hard.png", "up/ours.png"])
@pytest.mark.parametrize("command", ["circles ours.png --overlay", "circles a.png --mask ours.png --overlay"])
def test_an_input_is_kept_under_any_name_even_if_shapefind_wrote_it(command, spelling):
    shapefind("edges", "a.png", "-o", "ours.png")
    os.mkdir("sub")
    os.symlink("ours.png", "soft.png")
    os.link("ours.png", "hard.png")
    os.symlink("..", "sub/up")
    assert_refused(f"{command} {spelling.replace('up/', 'sub/up/')}", spelling)


def test_a_link_among_the_overlays_does_not_lead_to_a_users_file():
    os.mkdir("out")
    os.symlink("../points.csv", "out/a.png.circles.png")
    assert_refused("circles a.png --overlay out", "a.png.circles.png")


def test_force_replaces_even_an_input():
    assert shapefind("circles", "a.png", "--overlay", "a.png", "--force").status == 0
    assert is_ours("a.png")


def test_a_numbered_name_that_no_page_needs_is_no_obstacle():
    for name in "out-3.png", "one-1.png", "in/stack.tif.circles.png":
        plant(name)
    for source, overlay in ("stack.tif", "out.png"), ("a.png", "one.png"), ("stack.tif", "in"):
        assert shapefind("circles", source, "--overlay", overlay).status == 0


def test_a_page_does_not_take_the_name_of_the_results():
    run = shapefind("circles", "stack.tif", "--overlay", "out.png", "--format", "csv", "-o", "out-1.png")
    assert (run.status, "same name" in run.err) == (2, True)


@pytest.mark.parametrize("flags", ["", "--resume"])
def test_a_users_file_with_the_journals_name_is_kept(flags):
    plant("out.csv.partial")
    assert_refused(f"circles stack.tif -o out.csv {flags}", "out.csv.partial")


def test_a_pattern_passes_over_the_output_of_the_same_command():
    os.remove("points.csv")
    assert [shapefind("circles", "*", "-o", "out.csv").status for _ in range(2)] == [0, 0]


def test_an_empty_file_as_mktemp_leaves_may_be_written():
    Path("out.csv").touch()
    assert shapefind("circles", "a.png", "-o", "out.csv").status == 0


def test_a_file_that_appears_during_the_work_is_kept():
    def chunks():
        yield "results"
        plant("out.txt")

    guard = Guard([])
    guard.reserve("out.txt")
    with pytest.raises(RefusedOutput):
        guard.write("out.txt", chunks())
    assert "counted" in Path("out.txt").read_text() and not list(Path().glob(".*"))


def test_results_that_a_user_has_worked_on_are_theirs():
    shapefind("circles", "a.png", "-o", "out.csv", "--overlay", "out.jpg")
    header, row = Path("out.csv").read_text().splitlines()
    Path("out.csv").write_text(f"{header},remark\n{row},cracked\n")
    assert_refused("circles a.png -o out.csv", "out.csv")
    shapefind("circles", "a.png", "--overlay", "out.bmp")
    painted = bytearray(Path("out.bmp").read_bytes())
    painted[500] ^= 255
    Path("out.bmp").write_bytes(painted)
    assert_refused("circles a.png --overlay out.bmp", "out.bmp")


@pytest.mark.parametrize("suffix", PICTURE_SUFFIXES)
def test_a_seal_changes_no_pixel(suffix):
    name = f"out.{suffix}"
    plain = encode_picture(name, np.dstack([disc_picture()] * 3))
    Guard([]).write(name, plain)
    with Image.open(name) as picture:
        picture.verify()
    np.testing.assert_array_equal(Image.open(name), Image.open(io.BytesIO(plain)))
    assert len(sf.find_circles(name)) == 1


def test_a_sealed_array_and_a_sealed_plot_still_load():
    shapefind("edges", "a.png", "-o", "out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), sf.edge.canny(disc_picture()).xy)
    shapefind("locate", "weber", "points.csv", "--plot", "out.svg")
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/data/version-0.1").glob("out.*")), ids=lambda p: p.name
)
def test_what_the_first_version_wrote_is_known(stored):
    assert is_ours(shutil.copy(stored, "."))


def test_an_unsealed_overlay_without_shapes_is_known_only_under_an_overlays_name():
    for name in "a.png.circles.png", "b.png":
        Path(name).write_bytes(encode_picture(name, np.dstack([disc_picture()] * 3)))
    assert (is_ours("a.png.circles.png"), is_ours("b.png")) == (True, False)


@pytest.mark.parametrize("name", ["PK1.png", "GIF89a.png"])
def test_a_table_that_begins_like_another_format_stays_a_table(name):
    for _ in range(2):
        assert shapefind("circles", shutil.copy("a.png", name), "-o", "out.txt").status == 0
    assert Path("out.txt").read_text() == shapefind("circles", name).out


def test_nothing_writes_past_the_guard():
    writes = re.compile(r"\b(?:write_whole|write_bytes|imwrite)\(|\.write_text\(|\bopen\(.*\"[wax]b?\+?\"")
    sources = [path for folder in ("cli", "shapefind") for path in (ROOT / folder).rglob("*.py")]
    writers = {path.name for path in sources if writes.search(path.read_text(encoding="utf-8"))}
    assert writers == {"atomic.py", "guard.py", "journal.py", "cache.py"}
