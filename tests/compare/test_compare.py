"""The matching rules, the peers' conventions, and the command `compare`."""

import json
import os
import time

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from shapefind.cli.main import execute
from shapefind.compare.peers import PATIENT, PEERS, Need, Peer
from shapefind.compare.scoring import score, shared_area

DISCS = [(50.3, 60.6, 30), (125.2, 50.4, 22)]
NO_PEERS = ["--skip", ",".join(PEERS["circles"])]


def discs():
    return Scene(170, 120).disc(*DISCS[0]).disc(*DISCS[1]).picture(blur=0.8, noise=1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two labelled pictures, in the second of which one disc has no label."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name in "a.png", "b.png":
        Image.fromarray(discs()).save(tmp_path / "in" / name)
    (tmp_path / "truth.json").write_text(json.dumps({"a.png": DISCS, "b.png": DISCS[:1]}))
    return tmp_path


def compared(capsys, *arguments):
    assert execute(["compare", *arguments, "--format", "json"]) == 0
    result = json.loads(capsys.readouterr().out)
    return result, {row["method"]: row for row in result["methods"]}


def counts(shape, found, labels, **options):
    result = score(shape, np.array(found, float), np.array(labels, float), **options)
    return pytest.approx((result.matched, result.found, result.labelled), abs=0.01)


@given(st.integers(0, 10**6))
def test_shared_area_agrees_with_counting_cells(seed):
    pair = np.random.default_rng(seed).uniform([-3, -3, 2, 2, 0], [3, 3, 7, 7, 180], (2, 5))
    cells = np.arange(-10, 10, 0.05) + 1j * np.arange(-10, 10, 0.05)[:, None]
    inside = True
    for x, y, a, b, angle in pair:
        local = (cells - complex(x, y)) * np.exp(-1j * np.radians(angle))
        inside = inside & (np.hypot(local.real / a, local.imag / b) <= 1)
    assert shared_area(pair[0], pair[1:])[0] == pytest.approx(inside.sum() * 0.05**2, abs=0.15)


def test_a_circle_needs_four_fifths_of_overlap_and_a_label_of_its_own():
    label = [(0, 0, 100)]
    assert counts("circles", [(0, 0, 89.6)], label) == (1, 1, 1)
    assert counts("circles", [(0, 0, 89.3)], label) == (0, 1, 1)
    assert counts("circles", [], label) == (0, 0, 1)
    assert counts("circles", label, []) == (0, 1, 0)
    double = score("circles", np.array([(0, 0, 92), (3, 4, 102)]), np.array(label))
    assert (double.precision, double.recall, double.errors) == (0.5, 1, [(5, 2)])


def test_outer_rims_ignore_only_what_lies_inside_a_label():
    found = [(0, 0, 100), (10, 0, 40), (100, 0, 40)]
    assert counts("circles", found, found[:1], outer_rims=True) == (1, 2, 1)


def test_examples_and_their_finds_count_for_nothing():
    labels = np.array([(0, 0, 10), (50, 0, 10), (100, 0, 10)])
    found = np.array([(0, 0, 10), (50, 0, 8), (200, 0, 10)])
    result = score("circles", found, labels, shown=[0], least_overlap=0.6)
    assert (result.matched, result.found, result.labelled) == (1, 2, 2)
    np.testing.assert_equal(result.credits, [np.nan, 1, 0])


def test_an_ellipse_matches_however_its_axes_are_named():
    assert counts("ellipses", [(0, 0, 30, 10, 20)], [(0, 0, 10, 30, 110)]) == (1, 1, 1)
    assert counts("ellipses", [(0, 0, 30, 10, 20)], [(0, 0, 30, 10, 160)]) == (0, 1, 1)


@pytest.mark.parametrize(
    ("found", "matched"),
    [
        ([(120, 1.9, 50, 1.9)], 50),
        ([(0, 2.1, 100, 2.1)], 0),
        ([(0, 0, 30, 0), (30, 0, 100, 0)], 70),
        ([(40, -0.8, 60, 0.8)], 20),
        ([(40, -1, 60, 1)], 0),
        ([(50, -9, 50, 9), (5, 0, 5, 0)], 0),
    ],
)
def test_a_segment_earns_the_length_that_it_shares_with_one_label(found, matched):
    assert score("lines", np.array(found, float), np.array([(0.0, 0, 100, 0)])).matched == matched


@pytest.mark.parametrize(("shape", "name"), [(shape, name) for shape in PEERS for name in PEERS[shape]])
def test_each_peer_answers_in_our_coordinates(shape, name):
    peer = PEERS[shape][name]
    if not peer.need.is_met():
        pytest.skip(peer.need.remedy)
    if shape == "lines":
        picture = Scene(170, 120).polygon([(-9, 30), (180, 30), (180, 130), (-9, 130)]).picture(blur=0.8)
        assert_shapes(peer.run(picture), [(0, 30, 169, 30)], 4)
    elif shape == "ellipses":
        truth = (85, 60, 50, 26, 120)
        assert_shapes(peer.run(Scene(170, 120).ellipse(*truth).picture(blur=0.8))[:1], [truth], 2.5)
    else:
        picture = Scene(1000, 700).disc(400, 300, 150).picture(blur=1, noise=1)  # large enough to be shrunk
        assert_shapes(peer.run(picture, min_radius=130, max_radius=170), [(400, 300, 150)], 3)
        assert not len(peer.run(picture, min_radius=20, max_radius=40))


def test_a_labelled_folder_is_scored_and_drawn(folder, capsys):
    result, methods = compared(capsys, "in", "--truth", "truth.json", "--sheet", "sheets")
    assert (result["pictures"], result["certified"]) == (2, 2)
    assert {*methods, *result["missing"]} == {"shapefind", *PEERS["circles"]}
    ours = methods["shapefind"]
    assert (ours["count"], ours["precision"], ours["recall"], ours["f"]) == (4, 0.75, 1, 6 / 7)
    assert max(ours["errors"]) < 0.1
    assert not any(row["troubles"] for row in methods.values())
    assert sorted(os.listdir("sheets")) == ["a.png.compare.png", "b.png.compare.png"]


def test_the_patient_peer_takes_part_when_it_can_know_the_radii(folder, capsys):
    pytest.importorskip("cv2")
    others = ["--skip", ",".join(PEERS["circles"].keys() - {PATIENT})]
    assert PATIENT not in compared(capsys, "in/a.png", *others, "--set", "max_radius=25")[1]
    told = compared(capsys, "in/a.png", *others, "--set", "min_radius=18", "--set", "max_radius=25")[1]
    assert told[PATIENT]["count"] == 1
    # The second picture's one label gives a range that leaves its other disc out.
    tuned = compared(capsys, "in", *others, "--truth", "truth.json", "--set", "param1=80")[1][PATIENT]
    assert (tuned["count"], tuned["f"], tuned["settings"]["param1"]) == (3, 1, 80)
    assert tuned["settings"]["param2"] > 0


def test_settings_reach_every_method_that_has_them_and_are_stated(folder, capsys):
    pytest.importorskip("cv2")
    arguments = ["in/a.png", "--skip", "scikit-image", "--set", "max_radius=25"]
    arguments += ["--set", "houghcircles.param2=900"]
    _, methods = compared(capsys, *arguments)
    assert [methods[name]["count"] for name in ("shapefind", "HoughCirclesAlt", "HoughCircles")] == [1, 1, 0]
    assert execute(["compare", *arguments, "--sheet", "sheet.png"]) == 0
    table = capsys.readouterr().out
    assert "shapefind: max_radius=25" in table
    assert "param2=900" in table
    assert "scikit-image" not in table
    assert (folder / "sheet.png").exists()


@pytest.mark.parametrize(
    ("source", "missing"),
    [
        ("raise ImportError", ["HoughCircles", "HoughCirclesAlt", "EdgeDrawing"]),
        ("HOUGH_GRADIENT_ALT = 4", ["EdgeDrawing"]),
    ],
)
def test_a_peer_that_is_not_installed_is_named_with_its_remedy(folder, capsys, monkeypatch, source, missing):
    (folder / "cv2.py").write_text(source)
    monkeypatch.syspath_prepend(folder)
    assert execute(["compare", "in/a.png", "--skip", "scikit-image"]) == 0
    notes = [line for line in capsys.readouterr().out.splitlines() if "pip install opencv-contrib" in line]
    assert [note.split()[0] for note in notes] == missing


def misbehave(image, *, how=0):
    if how == 1:
        time.sleep(600)
    if how == 2:
        os._exit(1)
    raise RuntimeError("out of\ncheese")


@pytest.mark.parametrize(
    ("how", "troubles"),
    [
        (0, {"failed (out of cheese)": 2}),
        (1, {"cut off by the time limit": 1, "left out after repeated cut-offs": 1}),
        (2, {"crashed": 2}),
    ],
)
def test_a_peer_that_fails_hangs_or_crashes_finds_nothing(folder, capsys, monkeypatch, how, troubles):
    monkeypatch.setitem(PEERS, "circles", {"bad": Peer(misbehave, Need("os", "path", ""))})
    monkeypatch.setattr("shapefind.compare.contest._MOST_CUT_OFFS", 1)
    limit = "0.05" if how == 1 else "99"
    _, methods = compared(capsys, "in", "--truth", "truth.json", "--set", f"how={how}", "--time-limit", limit)
    assert (methods["bad"]["troubles"], methods["bad"]["recall"]) == (troubles, 0)
    assert methods["shapefind"]["recall"] == 1


@pytest.mark.parametrize("arguments", [NO_PEERS, ["--truth", "truth.json", "--skip", "scikit-image"]])
def test_a_bad_picture_is_named_once_and_the_rest_go_on(folder, capsys, arguments):
    (folder / "in" / "a.png").write_bytes(b"")
    assert execute(["compare", "in", *arguments]) == 1
    printed = capsys.readouterr()
    assert printed.err.count("a.png: the file is empty") == 1
    assert "certified 1 of 1" in printed.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--shape", "stars"], "--shape must"),
        (["--skip", "nobody"], "--skip must"),
        (["--set", "LSD.scale=1"], "--set must be one of"),
        (["--set", "HoughCircles.colour=1"], "'param2'"),
        (["--set", "dp=fast"], "a number"),
        (["--set", "dp"], "NAME=VALUE"),
        (["--time-limit", "0"], "--time-limit"),
        (["--outer-rims"], "--truth"),
        (["--sheet", "in/a.png"], "would replace an input"),
        (["in/b.png", "--sheet", "both.png"], "must be a folder"),
    ],
)
def test_wrong_usage_is_named(folder, capsys, arguments, cause):
    assert execute(["compare", "in/a.png", *arguments]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not JSON"),
        ("[]", "must hold an object"),
        ('{"a.png": [[1, 2]]}', "rows of 3, 4 or 5"),
        ('{"a.png": [{"x": 1}]}', "rows of 3, 4 or 5"),
        ('{"a.png": [[1, 2, 0]]}', "no size"),
        ('{"a.png": [[1, 2, 3, 4]]}', "labels no circles"),
    ],
)
def test_bad_labels_are_explained(folder, capsys, content, cause):
    (folder / "truth.json").write_text(content)
    assert execute(["compare", "in", "--truth", "truth.json"]) == 1
    assert cause in capsys.readouterr().err
