"""benchmarks.datasets, on made-up repositories with the sources' layouts."""

import io
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from drawing import assert_shapes
from PIL import Image, ImageDraw
from scipy.io import savemat

sys.path.append(str(Path(__file__).parents[2]))
from benchmarks.datasets import __main__ as script
from benchmarks.datasets import labels
from benchmarks.datasets.repositories import Repository, Source
from benchmarks.datasets.sets import RECIPES


def encoded(picture, format="PNG"):
    picture.save(stream := io.BytesIO(), format)
    return stream.getvalue()


def grey(width=100, height=80):
    return encoded(Image.new("L", (width, height), 90))


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def two_particles():
    y, x = np.mgrid[:80, :100]
    mask = (np.hypot(x - 40.3, y - 30.6) < 15) + 300 * (np.hypot(x - 95, y - 60) < 14)
    return encoded(Image.fromarray(mask.astype(np.uint16)))


def one_wire():
    picture = Image.new("L", (100, 80))
    ImageDraw.Draw(picture).line([(1, 20), (98, 40), (98, 44), (1, 24), (1, 20)], 1)
    cells = np.empty((1, 1), object)
    cells[0, 0] = {"Segmentation": np.ones((80, 100)), "Boundaries": np.array(picture)}
    savemat(stream := io.BytesIO(), {"groundTruth": cells})
    return stream.getvalue()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


LABELME = json.dumps(
    {
        "shapes": [
            {"shape_type": "polygon", "points": [[60, 20], [72, 24], [66, 28]]},
            {"shape_type": "circle", "points": [[30, 40], [33, 44]]},
        ]
    }
)
FROM_LABELME = [(29.5, 39.5, 5), (65.5, 23.5, 5)]
BUBBLES = "bubbly_flows/patches/images/ZeroG_FlightDay_Test__a"
TANKS = [("ab-1", 10, 10), ("ab-1", 600, 300), ("ab-1", 700, 700), *[("cd-1", 20, 20)] * 3]


def ellipse_folder(folder):
    return {
        f"03_results/{folder}/01_raw/a.jpg": grey(),
        f"03_results/{folder}/04_ellipse_label/a.txt": "30 40 5 9 100",
    }


# The listed name, the sources' files, and the labels that must come of them.
CASES = {
    "coins": ("a.jpg", {"dataset/images/a.jpg": grey(), "dataset/labels/a.json": LABELME}, FROM_LABELME),
    "grounds": ("a.JPG", {"dataset/images/a.JPG": grey(), "dataset/labels/a.json": LABELME}, FROM_LABELME),
    "bubbles": ("a.png", {f"{BUBBLES}.png": grey(), f"{BUBBLES}.json": LABELME}, FROM_LABELME),
    "mini": ("a.png", {"dataset Mini.zip": zipped({"x/a.png": grey(), "GT/a.txt": "1\n3 4 5"})}, [(3, 4, 5)]),
    "occluded": (
        "a_1.jpg",
        {"Occluded.zip": zipped({"a_1.jpg": grey(), "gt_a_10.txt": "", "gt_a_1.jpg.txt": "3 4 9 5 -0.5236"})},
        [(3, 4, 9, 5, 150)],
    ),
    "particles": (
        "a.png",
        {"images/a.png": grey(), "segmaps/a.png": two_particles()},
        [(40.3, 30.6, 15), (95, 60, 14)],
    ),
    "logs": (
        "a.jpg",
        {
            "backend/dataset/train/labels/a_JPG.rf.0.txt": "",
            "backend/dataset/valid/images/a_JPG.rf.1.jpg": grey(),
            "backend/dataset/valid/labels/a_JPG.rf.1.txt": "0 0.2 0.25 0.4 0.25 0.3 0.5",
        },
        [(29.5, 29.5, 10)],
    ),
    "blood": (
        "a.jpg",
        {"TXL_PBC/images/test/a.jpg": grey(), "TXL_PBC/labels/test/a.txt": "1 0.5 0.5 0.2 0.2\n"},
        [(49.5, 39.5, 9)],
    ),
    "billiards": (
        "g_c_frame_last.png",
        {
            "dataset/g_c/frames/frame_last.png": grey(),
            "dataset/g_c/bounding_boxes/frame_last_bbox.txt": "10 20 8 12 3\n",
        },
        [(13.5, 25.5, 5)],
    ),
    "tanks": (
        "ab.png",
        {
            "images/ab-1.jpg": grey(1024, 1024),
            "annotations.csv": "image_id,class,bounds\n"
            + "".join(f'{name},tank,"({x}, {y}, {x + 10}, {y + 10})"\n' for name, x, y in TANKS),
        },
        [(348.5, 48.5, 5), (448.5, 448.5, 5)],
    ),
    "craters": (
        "tile1_2_1.png",
        {
            "urbach2009_tile_images/tile1_2.pgm": grey(1500, 750),
            "bandeira2010_gt/1_2_gt.csv": "9,9,4\n760,9,8",
        },
        [(9.5, 8.5, 4)],
    ),
    "prasad": ("a.jpg", ellipse_folder("02_prasad"), [(29, 39, 9, 5, 10)]),
    "everyday": ("a.jpg", ellipse_folder("05_general"), [(29.5, 39.5, 9, 5, 10)]),
    "industry": ("a.jpg", ellipse_folder("01_industry"), [(29.5, 39.5, 9, 5, 10)]),
    "calibration": (
        "a.png",
        {
            "Dataset2_CalibrationPatterns/images/a.pgm": encoded(Image.new("L", (9, 9)), "PPM"),
            "Dataset2_CalibrationPatterns/ground_truth/a.txt": "3,4,9,5,0.5236\n",
        },
        [(2.5, 3.5, 9, 5, 30)],
    ),
    "york": (
        "a.jpg",
        {"YorkUrbanDB/a/a.jpg": grey(), "benchmark/a_gt.txt": "1 2 3 4"},
        [(0.5, 1.5, 2.5, 3.5)],
    ),
    "wireframe": (
        "a.png",
        {
            "dataset/pinhole/a.png": grey(),
            "data/wireframe_raw/valid.json": '[{"filename": "a.png", "lines": [[1, 2, 3, 4]]}]',
        },
        [(0.5, 1.5, 2.5, 3.5)],
    ),
    "wires": (
        "PLDU_1.jpg",
        {"PLDU/test/1.jpg": grey(), "PLDU/test_gt/1.mat": one_wire()},
        [(1, 20, 98, 40), (1, 24, 98, 44)],
    ),
}


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_reads_its_sources_layout(tmp_path, name):
    file, files, truth = CASES[name]
    write(tmp_path, files)
    recipe = RECIPES[name]
    picture, shapes = recipe.make(file, *(Repository(source, tmp_path) for source in recipe.sources))
    assert_shapes(shapes, truth, {"wires": 0.5, "particles": 0.25}.get(name, 0.001))
    with Image.open(io.BytesIO(picture)) as opened:
        sizes = {"tanks": (512, 512), "craters": (750, 750), "calibration": (9, 9)}
        assert (opened.format, opened.size) == ("PNG", sizes.get(name, (100, 80)))


def test_a_box_that_the_border_cuts_is_completed():
    boxes = [(1, 30, 16, 50), (40, 68, 60, 80), (0, 30, 9, 50), (30, 1, 46, 21)]
    circles = labels.circles_in_boxes(boxes, (100, 80))
    assert circles.tolist() == [[5.5, 39.5, 10], [49.5, 77.5, 10], [37.5, 11.5, 9]]


def test_every_set_has_a_list_as_long_as_the_measured_set():
    measured = json.loads(script.MEASURED.read_text())
    listed = {path.stem: len(set(path.read_text().split())) for path in script.LISTS.iterdir()}
    assert listed == {name: measured[name]["pictures"] for name in RECIPES}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the script where `coins` is one picture of host/some/coins, whose labels changed after the pin."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    origin = tmp_path / "host" / "some" / "coins"

    def git(*arguments):
        identity = "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"
        return subprocess.check_output(["git", *identity, *arguments], cwd=origin, text=True).strip()

    write(origin, CASES["coins"][1])
    for command in "init -q", "config uploadpack.allowFilter true", "add .", "commit -qm first":
        git(*command.split())
    sources = (Source("some/coins", ("0" * 39 + "1", git("rev-parse", "HEAD"))),)
    write(origin, {"dataset/labels/a.json": LABELME.replace("30, 40", "30, 44")})
    git("commit", "-qam", "second")
    measured = {"coins": {"shapes": 2, "y": 31.5, "grey": 90}, "mini": {"x": 2, "y": 3}}
    write(tmp_path, {"lists/coins.txt": "a.jpg", "lists/mini.txt": "a.png", "m.json": json.dumps(measured)})
    monkeypatch.setitem(RECIPES, "coins", RECIPES["coins"]._replace(sources=sources))
    monkeypatch.setattr(script, "LISTS", tmp_path / "lists")
    monkeypatch.setattr(script, "MEASURED", tmp_path / "m.json")
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = script.main(["data", "--host", (tmp_path / "host").as_uri(), *arguments])
        return status, "".join(capsys.readouterr())

    return run


def truth_of(name):
    return json.loads(Path("data", name, "truth.json").read_text())


@pytest.mark.parametrize("arguments", [[], ["--clones", "host"], ["--clones", "host/some"]])
def test_a_set_is_built_from_the_pinned_commit(run, arguments):
    assert run("coins", *arguments) == (0, "coins: built 1 pictures and 2 shapes, as measured\n")
    assert truth_of("coins") == {"a.jpg": [list(circle) for circle in FROM_LABELME]}
    assert Path("data/coins/a.jpg").read_bytes() == grey()
    assert "some/coins" in Path("data/coins/CREDIT.txt").read_text(encoding="utf-8")
    assert Path("data/.repositories").exists() == (not arguments)


def test_a_shallow_clone_is_used_and_its_difference_told_and_a_set_is_kept(run, tmp_path):
    origin = (tmp_path / "host/some/coins").as_uri()
    subprocess.run(["git", "clone", "-q", "--depth=1", origin, "clones/coins"], check=True)
    status, printed = run("coins", "--clones", "clones")
    assert status == 1
    assert "2 files of some/coins are not from a pinned commit" in printed
    assert "DIFFERS from the measured set: y 33.5, not 31.5" in printed
    assert "kept" in run("coins")[1]
    assert run("coins", "--force")[0] == 0


def test_an_unknown_origin_is_read_from_the_summary(run, tmp_path):
    write(tmp_path / "clones/CircleDetection", CASES["mini"][1])
    assert run("mini", "--clones", "clones")[0] == 0
    assert truth_of("mini") == {"a.png": [[2, 3, 5]]}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (None, "git failed"),
        ({}, "has no clone of zikai1/CircleDetection"),
        ({"README.md": ""}, "has no file dataset Mini.zip"),
        ({"dataset Mini.zip": "version https://git-lfs.github.com/spec/v1"}, "Git LFS pointer"),
        ({"dataset Mini.zip": zipped({"a.png": grey()})}, "the archive has no file a.txt"),
        ({"dataset Mini.zip": zipped({"a.png": grey(), "a.txt": "1 2"})}, "fewer than 3 numbers"),
    ],
)
def test_a_set_that_fails_is_named_and_the_rest_go_on(run, tmp_path, files, cause):
    write(tmp_path / "host/CircleDetection", files or {})
    status, printed = run("mini", "coins", *([] if files is None else ["--clones", "host"]))
    assert status == 1
    assert cause in printed
    assert "coins: built" in printed
    assert not Path("data/mini/truth.json").exists()
