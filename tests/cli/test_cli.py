"""The command line on one file: what it prints, what it writes, and how it refuses."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from drawing import Scene, assert_shapes
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from running import DISC, PROGRAM, circles_of, disc_picture, save, shapefind

import shapefind as sf
from shapefind.cli.console import compile_notice
from shapefind.cli.main import execute, program

OTHER = (130.4, 30.2, 11.5)
JSON = ("--format", "json")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("disc.png", disc_picture())
    save("two.png", Scene(160, 64).disc(*DISC).disc(*OTHER).picture())
    return tmp_path


def test_the_table_states_the_range_and_the_proof_and_no_file_is_written(folder):
    run = shapefind("circles", "disc.png", "--min-radius", 5, "--max-radius", 30)
    title, claim, header, row = run.out.splitlines()[:4]
    assert (run.status, run.err, title) == (0, "", "disc.png: 1 circle")
    assert claim.startswith("searched radius 5 to 30 px; certified")
    assert header.split()[:4] == ["#", "x", "y", "radius"]
    assert_shapes([row.split()[1:4]], [DISC], 0.1)
    assert len(list(folder.iterdir())) == 2


def test_json_is_what_python_returns_and_the_overlay_is_what_it_draws():
    run = shapefind("circles", "two.png", *JSON, "--overlay", "out.png", "--pixel-size", 0.5, "--unit", "mm")
    found = sf.find_circles("two.png")
    assert sf.Detections.from_json(run.out) == found
    assert run.results[0]["circles"][0]["diameter_mm"] == found[0].radius
    np.testing.assert_array_equal(Image.open("out.png"), sf.draw("two.png", found))


def test_lines_and_ellipses_take_their_own_options():
    flat, steep, oval = (10, 10, 150, 12), (20, 30, 30, 90), (100, 60, 35, 18, 20)
    save("lines.png", Scene(160, 100).stroke(*flat).stroke(*steep).picture())
    save("oval.png", Scene(160, 100).ellipse(*oval).ellipse(25, 25, 9, 6, 0).picture())
    for arguments, truth in [
        (("lines", "lines.png", "--angle-range", "170,10"), flat),
        (("lines", "lines.png", "--min-length", 100), flat),
        (("ellipses", "oval.png", "--min-axis", 12), oval),
    ]:
        assert_shapes(sf.Detections.from_json(shapefind(*arguments, *JSON).out), [truth], 2)


def test_classic_runs_the_books_method():
    save("small.png", Scene(32, 32).disc(16, 15, 9).picture())
    assert_shapes(
        shapefind("circles", "small.png", "--classic", "--max-count", 1, *JSON).circles, [(16, 15, 9)], 0.7
    )


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.csv", b"source,"),
        ("a.jsonl", b'{"schema"'),
        ("a.svg", b"<svg"),
        ("a.zip", b"PK"),
        ("a.geojson", b'{"type"'),
    ],
)
def test_the_outputs_suffix_picks_the_format(folder, name, start):
    assert shapefind("circles", "disc.png", "-o", name) == (0, "", "")
    assert (folder / name).read_bytes().startswith(start)
    assert len(list(folder.iterdir())) == 3


def test_a_shape_that_exists_only_in_alpha():
    alpha = Scene(96, 64, 0).disc(*DISC, 255).picture()
    save("logo.png", np.dstack([0 * alpha] * 3 + [alpha]))
    assert_shapes(shapefind("circles", "logo.png", *JSON).circles, [DISC], 0.2)


def test_coordinates_are_those_of_a_photo_as_it_is_shown():
    exif = Image.Exif()
    exif[274] = 8
    save("IMG_1.JPG", np.rot90(disc_picture(), -1), exif=exif, quality=95)
    assert_shapes(shapefind("circles", "IMG_1.JPG", *JSON).circles, [DISC], 0.2)


def test_nan_pixels_make_no_edge():
    pixels = disc_picture().astype(np.float32)
    y, x = np.indices(pixels.shape)
    tifffile.imwrite("holed.tif", np.where(np.hypot(x - 78, y - 30) < 12, np.nan, pixels))
    assert_shapes(shapefind("circles", "holed.tif", *JSON).circles, [DISC], 0.2)


def test_each_page_has_a_result_and_an_overlay(folder):
    discs = [(30 + 10 * page, 30, 15) for page in range(3)]
    tifffile.imwrite("stack.tif", np.array([disc_picture(disc) for disc in discs]), photometric="minisblack")
    results = shapefind("circles", "stack.tif", *JSON, "--overlay", "out.png").results
    assert [result["frame"] for result in results] == [0, 1, 2]
    np.testing.assert_allclose([circles_of(result)[0] for result in results], discs, atol=0.2)
    assert {path.name for path in folder.glob("out*")} == {"out.png", "out-1.png", "out-2.png"}


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (5e6, 1), (0, 1e-5), (-3e4, 500)])
def test_points_from_a_spreadsheet_in_any_unit_and_at_any_offset(folder, offset, unit):
    ring = offset + unit * (7 + 9j + 4 * np.exp(2j * np.pi * np.arange(120) / 120))
    rows = "".join(f"{point.real:.9f};{point.imag:.9f}\n".replace(".", ",") for point in ring)
    (folder / "probe.txt").write_text(f"Messung 3\n;\nx;y\n{rows};\n", "utf-16")
    circles = shapefind("circles", "probe.txt", *JSON, "--overlay", "out.png").circles
    assert_shapes(circles, [(offset + 7 * unit, 9 * unit, 4 * unit)], 0.02 * unit)


def test_mask_and_roi_keep_the_whole_pictures_coordinates():
    save("right.png", np.tile(np.arange(160) > 100, (64, 1)))
    for limit in ("--mask", "right.png"), ("--roi", "100,5,55,55"):
        assert_shapes(shapefind("circles", "two.png", *limit, *JSON).circles, [OTHER], 0.2)


@pytest.mark.parametrize(
    ("name", "flags"), [("map.png", ["--edge-map"]), ("edges.csv", []), ("edges.npy", [])]
)
def test_what_edges_writes_gives_the_circle_again(name, flags):
    assert shapefind("edges", "disc.png", "-o", name) == (0, "", "")
    assert_shapes(shapefind("circles", name, *flags, *JSON).circles, [DISC], 0.3)


def test_edges_prints_points_or_shows_its_stages():
    header, *rows = shapefind("edges", "disc.png", "--classic", "--sigma", "5x5").out.splitlines()
    assert header == "x,y,nx,ny"
    assert len(rows) == len(sf.edge.canny(disc_picture(), classic=True, sigma="5x5"))
    assert shapefind("edges", "disc.png", "--stages", "sheet.png") == (0, "", "")
    assert np.asarray(Image.open("sheet.png")).size > 5 * 3 * 96 * 64


def test_finding_nothing_is_success_and_names_options_to_loosen():
    run = shapefind("circles", "disc.png", "--polarity", "dark")
    assert (run.status, run.out.splitlines()[0]) == (0, "disc.png: no circles")
    assert "--min-confidence" in run.err and "without --polarity" in run.err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("circles gone.png", 1, "gone.png: no such file"),
        ("circles *.gif", 1, "*.gif: no such file"),
        ("circles disc.png --mask gone.png", 1, "gone.png: no such file"),
        ("circles disc.png --mask two.png", 1, "disc.png: mask must"),
        ("circles disc.png --max-pixels 100", 1, "raise --max-pixels"),
        ("edges gone.png", 1, "gone.png: no such file"),
        ("circles", 2, "INPUT"),
        ("circles disc.png --radius 3", 2, "--radius"),
        ("circles disc.png two.png --min-coverage 25", 2, "--min-coverage must"),
        ("circles disc.png --min-radius 9 --max-radius 3", 2, "--min-radius must be at most --max-radius"),
        ("circles disc.png --classic --outermost", 2, "--outermost must"),
        ("circles disc.png --roi 1,2,3", 2, "--roi must"),
        ("circles disc.png --format xml", 2, "--format must"),
        ("circles disc.png --coordinates map", 2, "--format geojson"),
        ("circles disc.png --unit mm", 2, "--pixel-size"),
        ("circles disc.png --pixel-size fine", 2, "--pixel-size must be auto"),
        ("circles disc.png --pixel-size auto", 1, "disc.png: it holds no pixel size"),
        ("circles disc.png --pixel-size 2mm --unit arcsec", 2, "mm cannot be converted to arcsec"),
        ("circles disc.png --pixel-size 2 --reference 40,30,5", 2, "--reference must be left out"),
        ("circles disc.png --reference 40,30", 2, "X,Y,SIZE"),
        ("circles disc.png --reference 40,30,0", 2, "--reference"),
        ("circles disc.png --reference 4mm,3mm,5mm", 2, "in pixels"),
        ("circles disc.png --reference 90,5,5", 1, "the nearest is at 40.3"),
        ("circles disc.png --min-radius 2mm", 2, "--min-radius 2mm needs a scale"),
        ("circles disc.png --min-radius 2mm --pixel-size 1", 2, "add --unit"),
        ("circles disc.png --min-radius 2mn --reference 40,30,5mm", 2, "mn cannot be converted to mm"),
        ("circles disc.png --min-radius -2mm --pixel-size auto", 2, "--min-radius must"),
        ("circles disc.png --min-radius 2cm --max-radius 3mm --pixel-size auto", 2, "which is 3mm"),
        ("circles disc.png --summary --format svg", 2, "--summary must"),
        ("circles disc.png --track --summary", 2, "--track must"),
        ("circles disc.png --max-step 3", 2, "--track"),
        ("circles disc.png --track --max-step 0", 2, "--max-step must"),
        ("circles disc.png --track --memory -1", 2, "--memory must"),
        ("circles disc.png --resume", 2, "-o"),
        ("circles disc.png --jobs 0", 2, "--jobs must"),
        ("circles disc.png -o out.png", 2, "--overlay"),
        ("circles disc.png -o no/out.csv", 2, "no folder"),
        ("circles disc.png --overlay out.xyz", 2, "end it in"),
        ("circles disc.png two.png --overlay out.png", 2, "--overlay must name a folder"),
        ("circles disc.png two.png --format svg", 2, "--output must name a folder"),
        ("circles disc.png --overlay ./disc.png", 2, "replace an input"),
        ("circles disc.png --mask two.png --overlay two.png", 2, "replace an input"),
        ("circles disc.png two.png --format csv -o two.png", 2, "replace an input"),
        ("edges disc.png -o disc.png", 2, "replace an input"),
        ("edges disc.png --sigma wide", 2, "--sigma must"),
        ("lines disc.png --angle-range steep", 2, "--angle-range must"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(folder, arguments, status, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    run = shapefind(*arguments.split())
    assert (run.status, run.out, len(run.err.splitlines())) == (status, "", 1)
    assert words in run.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_link_does_not_hide_that_an_output_is_an_input(folder):
    (folder / "link.png").symlink_to("disc.png")
    assert shapefind("circles", "disc.png", "--overlay", "link.png").status == 2


def test_a_failed_input_leaves_an_earlier_output(folder):
    shapefind("circles", "disc.png", "-o", "out.csv")
    earlier = (folder / "out.csv").read_text()
    assert shapefind("circles", "gone.png", "-o", "out.csv").status == 1
    assert (folder / "out.csv").read_text() == earlier


OWN_FLAGS = {
    "circles": ["min-radius", "max-radius"],
    "lines": ["min-length", "max-gap", "angle-range"],
    "ellipses": ["min-axis", "max-axis"],
}
FLAGS = (
    "min-coverage max-count polarity tolerance max-stroke roi time-limit pixel-size unit max-pixels".split()
)
VALUES = (
    "0 1 -1 0.5 3 40 2mm 1e9 1e300 1e-300 nan inf dark 5,5 0,0,50,50 -9,-9,1e99,1e99 99999999999999999999"
).split()


@pytest.mark.parametrize("command", OWN_FLAGS)
@given(data=st.data())
def test_any_options_give_a_result_or_a_message_that_names_one(command, data):
    flags = st.sampled_from(FLAGS + OWN_FLAGS[command])
    options = data.draw(st.dictionaries(flags, st.sampled_from(VALUES), min_size=1, max_size=2))
    run = shapefind(command, "disc.png", *(f"--{name}={value}" for name, value in options.items()))
    assert run.status == 0 or any(name in run.err for name in options), run.err


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr("shapefind.cli.console._QUIET_SECONDS", -1)
    monkeypatch.setenv("TERM", "xterm")
    for terminal in False, True:
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=terminal: answer)
        assert execute(["circles", "disc.png", "two.png", *JSON]) == 0
        out, err = capsys.readouterr()
        assert (len(out.splitlines()), "100%" in err) == (2, terminal)


def test_standard_input():
    with open("disc.png", "rb") as picture:
        run = subprocess.run([*PROGRAM, "circles", "-", *JSON], input=picture.read(), capture_output=True)
    assert_shapes(circles_of(json.loads(run.stdout)), [DISC], 0.1)


def test_help_and_version_load_no_numba():
    script = (
        "import sys; from shapefind.cli.main import execute\n"
        "assert not any(map(execute, [['--version'], ['--help'], ['circles', '--help']]))\n"
        "assert 'numba' not in sys.modules"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert sf.__version__ in run.stdout and "--min-radius" in run.stdout


@pytest.mark.parametrize("command", ["", *program().commands])
def test_help_shows_no_python_types(command):
    run = shapefind(*command.split(), "--help")
    assert "Usage" in run.out and not re.findall(r"<(?:bool|str|int|float|list)|\{[A-Z]", run.out)


def test_compiling_is_announced_once_and_running_is_not(capsys):
    numba = pytest.importorskip("numba")
    if numba.config.DISABLE_JIT:
        pytest.skip("nothing is compiled")
    double = numba.njit(lambda value: 2 * value)
    for lines in 1, 0:
        with compile_notice():
            double(1), double(1.0)
        assert capsys.readouterr().err.count("compiling") == lines
