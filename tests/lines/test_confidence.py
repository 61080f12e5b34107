"""Confidence, what is held back, error bars, and explanations."""

from pathlib import Path

import numpy as np
import pytest
from drawing import Scene
from PIL import Image

import shapefind as sf
from shapefind.lines.explain import explain_line

STRONG, DOTTED, NOWHERE = (20, 20, 280, 30), (20, 70, 279, 70), (20, 130, 280, 110)


@pytest.fixture(scope="module")
def photo():
    return np.array(Image.open(Path(__file__).parents[2] / "sample_images" / "rocket.jpg"))


@pytest.fixture(scope="module")
def drawing():
    scene = Scene(300, 150, 220).stroke(*STRONG, 30).stroke(100, 95, 160, 95, 30)
    for x in range(20, 280, 7):
        scene.disc(x, 70, 1.3, 30)
    return scene.picture(noise=2)


def test_a_higher_min_confidence_shows_some_of_the_same_lines(photo):
    everything = sf.find_lines(photo, min_confidence=0)
    assert (everything.held_back, everything.next_confidence) == (0, None)
    for least in 0.2, 0.5, 0.9:
        found = sf.find_lines(photo, min_confidence=least)
        assert list(found) == [line for line in everything if line.confidence >= least]
        assert 0 < found.held_back == len(everything) - len(found) < len(everything)
        assert found.next_confidence == max(line.confidence for line in everything if line.confidence < least)
        assert found.certified
        assert 0 < found.margin < 0.13


def test_each_network_was_fitted_to_as_many_features_as_it_is_given(photo, monkeypatch):
    spare = {}

    def noted(weights, name, inputs):
        spare[name] = len(weights[f"{name}0"]) - 1 - inputs.shape[1]
        return np.zeros(len(inputs))

    monkeypatch.setattr("shapefind.lines.odds.log_odds", noted)
    sf.find_lines(photo)
    assert spare == {"link": 0, "line": 0}


def test_selecting_does_not_change_a_line(photo):
    upright = sf.find_lines(photo, angle_range=(80, 100), max_count=20)
    assert len(upright) == 20
    assert set(upright) <= set(sf.find_lines(photo))


def test_a_stopped_search_states_no_margin(photo, monkeypatch):
    monkeypatch.setattr("shapefind.engine.removal._FIRST_SLICE", 1000)
    found = sf.find_lines(photo, time_limit=1e-9, faint=True)
    assert (found.certified, found.margin, found.gap) == (False, None, np.inf)


def test_the_score_is_in_full_size_pixels():
    picture = Scene(900, 200).polygon([(-9, 90), (909, 110), (909, 209), (-9, 209)]).picture()
    (fine,), (coarse,) = (sf.find_lines(picture, tolerance=tolerance) for tolerance in (1, 4))
    assert [fine.score, coarse.score] == pytest.approx([450, 450], rel=0.03)


@pytest.mark.parametrize("gap", [4, 8])
def test_a_line_that_reaches_min_coverage_is_not_held_back_for_it(gap):
    scene = Scene(300, 60)
    for x in range(20, 270, 6 + gap):
        scene.stroke(x, 30, x + 6, 30)
    (line,) = sf.find_lines(scene.picture(), max_gap=gap + 1, min_coverage=0.25)
    assert line.length > 240
    assert 0.25 < line.coverage < 0.8


@pytest.mark.parametrize("width", [2, 60])
def test_the_stated_errors_match_the_scatter(width):
    """A stroke, and the edge of a wide one. benchmarks/line_errors.py tries many more."""
    rng, rows = np.random.default_rng(0), []
    for seed in range(60):
        left, right = 30 + rng.uniform(-6, 6, 2)
        shift = 30 * np.hypot(1, (right - left) / 100) * (width == 60)
        scene = Scene(80, 50).stroke(-10, left + shift, 90, right + shift, width=width)
        (line,) = sf.find_lines(scene.picture(blur=0.7, noise=6, seed=seed), threads=1)
        offset = (line.y1 + line.y2) / 2 - np.interp((line.x1 + line.x2) / 2, [-10, 90], [left, right])
        angle = (line.angle - np.degrees(np.arctan((right - left) / 100)) + 90) % 180 - 90
        rows.append([offset / line.offset_error, angle / line.angle_error])
    assert np.sqrt(np.mean(np.square(rows), axis=0)) == pytest.approx([1, 1], abs=0.35)


def test_a_reported_line_is_explained(drawing):
    explanation = explain_line(drawing, (281, 31, 19, 21))
    assert (explanation.stage, explanation.remedy) == ("reported", {})
    assert explanation.candidate == sf.find_lines(drawing)[0]
    assert explanation.need < explanation.support == pytest.approx(260, abs=8)
    assert len(explanation.points) > 400
    assert "contrast" in str(explanation)


@pytest.mark.parametrize(
    ("row", "options", "stages", "remedy"),
    [
        (STRONG, {"min_length": 280}, "range", ["min_length"]),
        (STRONG, {"angle_range": 90, "polarity": "bright"}, "range", ["angle_range", "polarity"]),
        (STRONG, {"polarity": "bright"}, "selection", ["polarity"]),
        (STRONG, {"min_confidence": 1}, "judge", ["min_confidence"]),
        ((100, 95, 160, 95), {"max_count": 1}, "selection", ["max_count"]),
        (DOTTED, {}, "edges search judge", ["broken"]),
        (NOWHERE, {}, "edges", []),
    ],
)
def test_a_lost_line_has_its_stage_and_a_remedy_that_works(drawing, row, options, stages, remedy):
    explanation = explain_line(drawing, row, **options)
    assert explanation.stage in stages.split()
    assert list(explanation.remedy) == remedy
    ends = np.sort(sf.find_lines(drawing, **{**options, **explanation.remedy}).to_array().view(complex))
    assert (abs(ends - np.array(row, float).view(complex)).max(axis=1) < 4).any() == bool(remedy)


def test_bare_points_are_explained():
    points = sf.EdgePoints.from_mask(np.eye(80))
    assert explain_line(points, (0, 0, 79, 79)).stage == "reported"
    assert explain_line(points, (0, 40, 79, 40)).stage == "edges"


@pytest.mark.parametrize("row", [(1, 2, 3), (1, 2, 1, 2), (0, 0, np.nan, 1), "line"])
def test_a_bad_row_is_refused(drawing, row):
    with pytest.raises(ValueError, match="x1, y1, x2, y2"):
        explain_line(drawing, row)
