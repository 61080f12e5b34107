"""What circles and ellipses share after the search: confidence, `like`, arcs, error bars and `explain`."""

from pathlib import Path

import numpy as np
import pytest
from drawing import Scene, assert_shapes

import shapefind as sf

COFFEE = Path(__file__).parents[2] / "sample_images" / "coffee.png"
FINDERS = pytest.mark.parametrize("find", [sf.find_circles, sf.find_ellipses], ids=["circles", "ellipses"])
BRIGHT, DARK = ([(25 + 40 * i, y, 11) for i in range(5)] for y in (25, 70))


def two_kinds(seed=0):
    scene = Scene(210, 150, 125).disc(105, 118, 27, 225)
    for bright, dark in zip(BRIGHT, DARK, strict=True):
        scene.disc(*bright, 225).disc(*dark, 25)
    return scene.picture(blur=0.8, noise=3, seed=seed)


@FINDERS
def test_a_higher_min_confidence_gives_a_subset_and_counts_the_rest(find):
    everything = find(COFFEE, min_confidence=0)
    assert everything.held_back == 0 and everything.next_confidence is None
    assert [shape.score for shape in everything] == sorted(
        (shape.score for shape in everything), reverse=True
    )
    for least in 0.05, 0.5, 0.9:
        found = find(COFFEE, min_confidence=least)
        assert list(found) == [shape for shape in everything if shape.confidence >= least]
        assert found.held_back == len(everything) - len(found) > 0
        assert found.next_confidence == max(
            shape.confidence for shape in everything if shape.confidence < least
        )


@FINDERS
@pytest.mark.parametrize("example", [0, 1])
def test_like_gives_more_of_these_and_no_others(find, example):
    wanted = (BRIGHT, DARK)[example]
    x, y, radius = wanted[2]
    assert len(find(two_kinds())) == 11
    assert_shapes(find(two_kinds(), like=[(x + 1.5, y - 1, radius + 1)]).to_array()[:, :3], wanted, 0.3)


def test_like_takes_shapes_and_measured_examples_serve_another_picture():
    first = sf.find_circles(two_kinds(), like=sf.Circle(*DARK[0]))
    assert_shapes(first, DARK, 0.3)
    flipped = [(x, 149 - y, radius) for x, y, radius in DARK]
    assert_shapes(sf.find_circles(two_kinds(1)[::-1], like=first._examples), flipped, 0.3)


@FINDERS
@pytest.mark.parametrize(
    "options",
    [
        {"like": []},
        {"like": [(1, 2)]},
        {"like": [(9, 9, -1)]},
        {"like": "abc"},
        {"like": [(900, 9, 5)]},
        {"min_confidence": 50},
        {"broken": "yes"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(find, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        find(two_kinds(), **options)


def test_the_final_margin_says_something_of_the_smallest_circles():
    found = sf.find_circles(two_kinds())
    assert found.certified and 0 < found.margin < 0.3 and found.gap < 0.5 * found[0].score
    assert sf.find_circles(COFFEE, time_limit=1e-9).margin is None


def test_the_margin_covers_the_least_circle_that_is_asked_for():
    usual, tiny = (sf.find_circles(np.eye(40), min_radius=least).margin for least in (3, 1.8))
    assert tiny == pytest.approx(usual * 3 / 1.8)


@FINDERS
@pytest.mark.parametrize(("hidden", "start"), [(np.s_[:, 81:], 90), (np.s_[:80], 0), (np.s_[:, :80], 270)])
def test_the_arc_of_a_half_hidden_disc(find, hidden, start):
    picture = Scene(160, 160).disc(80, 80, 55).picture(noise=1)
    assert (find(picture)[0].arc_start, find(picture)[0].arc_sweep) == (0, 360)
    picture[hidden] = 60
    (shape,) = find(picture, min_coverage=0.4)
    assert abs((shape.arc_start - start + 180) % 360 - 180) < 5 and shape.arc_sweep == pytest.approx(
        180, abs=8
    )


@pytest.mark.parametrize("is_half", [False, True])
def test_error_bars_match_the_scatter(is_half):
    scene = Scene(80, 80, 80).disc(40.3, 39.6, 24, 180)
    scene.pixels[:, 41:] = 80 if is_half else scene.pixels[:, 41:]
    found = [sf.find_circles(scene.picture(blur=1, noise=6, seed=seed))[0] for seed in range(40)]
    for name, error in ("x", "centre_error"), ("radius", "radius_error"):
        scatter, stated = (
            np.std([getattr(c, name) for c in found]),
            np.mean([getattr(c, error) for c in found]),
        )
        assert 0.6 < scatter / stated < 1.5


def test_errors_are_in_the_unit_of_bare_points():
    turns = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    points = 50 * np.column_stack([np.cos(turns), np.sin(turns)]) + np.random.default_rng(0).normal(
        0, 0.1, (300, 2)
    )
    one, other = (sf.find_circles(sf.EdgePoints(points * scale))[0] for scale in (1, 1e-3))
    assert other.radius_error == pytest.approx(1e-3 * one.radius_error, rel=0.05)


@pytest.mark.parametrize("is_ellipse", [False, True])
@pytest.mark.parametrize(
    ("options", "stage"),
    [
        ({}, "reported"),
        ({"least": 20}, "range"),
        ({"polarity": "bright"}, "selection"),
        ({"max_count": 1}, "selection"),
        ({"min_confidence": 1}, "judge"),
    ],
)
def test_explain_names_the_stage_and_its_remedy_works(is_ellipse, options, stage):
    find, size = (sf.find_ellipses, "min_axis") if is_ellipse else (sf.find_circles, "min_radius")
    options = {size if name == "least" else name: value for name, value in options.items()}
    x, y, radius = DARK[1]
    why = sf.explain(
        two_kinds(), (x + 1, y, radius, radius, 0) if is_ellipse else (x + 1, y, radius), **options
    )
    assert why.stage == stage and stage in str(why) and why.support > why.need > 0 and len(why.points) > 40
    assert all(name in str(why) for name in why.remedy)
    assert why.candidate.x in [
        pytest.approx(shape.x, abs=0.1) for shape in find(two_kinds(), **options | why.remedy)
    ]


def test_explain_blames_the_range_though_a_stray_candidate_lies_near():
    why = sf.explain(COFFEE.with_name("coins.png"), (154, 128, 19), min_radius=20)
    assert why.stage == "range" and list(why.remedy) == ["min_radius"]


def test_explain_offers_roi_for_a_faint_speck_in_a_large_picture():
    picture = Scene(1900, 1200, 100).disc(300, 600, 280, 255).disc(1500, 400, 4.5, 108).picture(blur=0.6)
    why = sf.explain(picture, (1500, 400, 4.5))
    assert why.stage == "edges" and why.support < why.need
    assert_shapes(sf.find_circles(picture, **why.remedy), [(1500, 400, 4.5)], 0.3)


def test_explain_tells_where_there_is_no_edge_or_too_little():
    picture = Scene(200, 120).polygon([(0, 100), (200, 100), (200, 120), (0, 120)]).picture()
    assert sf.explain(picture, (50, 40, 20)).stage == "edges"
    why = sf.explain(picture, (100, 70, 30))
    assert why.stage == "search" and why.support < why.need and not why.remedy


@pytest.mark.parametrize("shape", [(1, 2), (5, 5, 0), (1, 1, 1, 1), "circle", (900, 5, 5), (1, 2, np.nan)])
def test_explain_refuses_what_is_no_shape_in_the_picture(shape):
    with pytest.raises(ValueError, match="shape must"):
        sf.explain(two_kinds(), shape)


@FINDERS
def test_threads_change_no_digit_on_a_picture_that_is_read_in_strips(find, monkeypatch):
    monkeypatch.setattr("shapefind.scene.pyramid._MOST_WHOLE", 70_000)
    monkeypatch.setattr("shapefind.compiled.threads._WORTH_A_THREAD", 1000)
    one, three = (find(COFFEE, min_confidence=0, threads=threads).to_array() for threads in (1, 3))
    assert len(one) > 20 and np.array_equal(one, three)
