"""No peer has a constant offset, and the patient one gets its best thresholds."""

from functools import cache

import numpy as np
import pytest
from drawing import Scene

from shapefind.compare.patient import Tuning, with_range
from shapefind.compare.peers import PATIENT, PEERS
from shapefind.compare.scoring import Score

RANGE = {"min_radius": 16, "max_radius": 34}


def installed(shape, name):
    peer = PEERS[shape][name]
    if not peer.need.is_met():
        pytest.skip(peer.need.remedy)
    return peer.run


@cache
def round_scene(shape, seed):
    """A picture that no shrinking divides evenly, and its shape's centre."""
    rng = np.random.default_rng(seed)
    centre, size = rng.uniform((40, 38), (56, 46)), rng.uniform(24, 30)
    minor = size if shape == "circles" else 0.65 * size
    scene = Scene(96, 83).ellipse(*centre, size, minor, rng.uniform(0, 180))
    return scene.picture(blur=0.8, noise=1, seed=seed), centre


# Hough's answers lie on a grid, so their means are rougher. A wrong convention costs 0.25 px or more.
@pytest.mark.parametrize(
    ("shape", "name", "settings", "scenes", "within"),
    [
        ("circles", "HoughCircles", {**RANGE, "param2": 15}, 80, 0.12),
        ("circles", "HoughCircles", {**RANGE, "param2": 12, "size": 60}, 80, 0.18),
        ("circles", "HoughCirclesAlt", RANGE, 80, 0.15),
        ("circles", PATIENT, RANGE, 80, 0.12),
        ("circles", "EdgeDrawing", {}, 20, 0.02),
        ("circles", "scikit-image", RANGE, 40, 0.15),
        ("circles", "scikit-image", {**RANGE, "size": 55, "threshold": 0.3}, 80, 0.15),
        ("ellipses", "EdgeDrawing", {}, 20, 0.03),
        ("ellipses", "scikit-image", {}, 12, 0.2),
    ],
)
def test_centres_have_no_constant_offset(shape, name, settings, scenes, within):
    run, errors = installed(shape, name), []
    for picture, centre in (round_scene(shape, seed) for seed in range(scenes)):
        errors += [error for error in run(picture, **settings)[:1, :2] - centre if abs(error).max() < 3]
    assert len(errors) >= 0.8 * scenes
    assert abs(np.mean(errors, axis=0)).max() < within


@pytest.mark.parametrize(
    ("name", "settings", "within"),
    [
        ("LSD", {}, 0.01),
        ("LSD", {"scale": 0.5}, 0.01),
        ("LSD", {"scale": 1}, 0.01),
        ("EdgeDrawing", {}, 0.04),
        ("HoughLinesP", {}, 0.15),
    ],
)
def test_segments_have_no_constant_offset(name, settings, within):
    run, rng, normals, offsets = installed("lines", name), np.random.default_rng(0), [], []
    for turn in np.exp(2j * np.pi * (np.arange(40) + 0.3) / 40):
        point = complex(*rng.uniform(36, 44, 2))
        corners = point + 200 * turn * np.array([-1j, 1j, 1 + 1j, 1 - 1j])
        picture = Scene(80, 80).polygon(zip(corners.real, corners.imag, strict=True)).picture(blur=0.8)
        ends = run(picture, **settings).reshape(-1, 2, 2) @ [1, 1j]
        normals.append([turn.real, turn.imag])
        offsets.append(((ends[abs(ends[:, 0] - ends[:, 1]).argmax()].mean() - point) / turn).real)
    assert abs(np.linalg.lstsq(normals, offsets)[0]).max() < within


def test_labels_fill_only_the_open_ends_of_a_range():
    circles = np.array([(0, 0, 10), (0, 0, 20)])
    assert with_range({}, circles) == {"min_radius": 9, "max_radius": 22}
    assert with_range({"min_radius": 30}, circles) == {"min_radius": 30, "max_radius": 30}
    assert with_range({"max_radius": 15}, circles) == {"min_radius": 9, "max_radius": 15}
    assert with_range({"max_radius": 15}, np.empty(0)) is None


def test_tuning_takes_the_best_pair_over_all_pictures_and_stops_at_a_flood():
    tuning, tried = Tuning({}), []
    for needed in 48, 28:

        def attempt(thresholds, needed=needed):
            tried.append(thresholds["param2"])
            matched = 4 * (thresholds["param1"] <= 50 and thresholds["param2"] <= needed)
            return Score(matched, matched + 100 * (thresholds["param2"] < 22), 4)

        tuning.add(attempt, 4)
    assert tuning.best() == {"param1": 50, "param2": 28}
    assert min(tried) == 17
