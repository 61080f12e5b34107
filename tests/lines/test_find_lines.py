"""find_lines on drawn scenes, ready edge maps and bare points."""

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

import shapefind as sf

CORNERS = [(100, 100), (500, 130), (450, 400), (120, 350)]


def spoke(angle, length=160, x=100.2, y=99.7):
    dx, dy = length / 2 * np.cos(np.radians(angle)), length / 2 * np.sin(np.radians(angle))
    return x - dx, y - dy, x + dx, y + dy


def drawn(segments, width=2, size=(200, 200)):
    scene = Scene(*size)
    for segment in segments:
        scene.stroke(*segment, width=width)
    return scene.picture()


def edge_map(segments):
    mask = np.zeros((200, 200), bool)
    for segment in segments:
        x, y = np.rint(
            np.linspace(segment[:2], segment[2:], 1 + int(np.ptp([segment[:2], segment[2:]], axis=0).max()))
        ).T
        mask[y.astype(int), x.astype(int)] = True
    return sf.EdgePoints.from_mask(mask)


def sides(corners):
    return np.hstack([corners, np.roll(corners, -1, axis=0)])


def worst_distance(found, segments):
    """How far an end lies from the nearest true line."""
    ends, true = found.to_array().view(complex), np.array(segments, float).view(complex)
    heading = np.sign(true[:, 1] - true[:, 0])
    return abs(((ends[..., None] - true[:, 0]) / heading).imag).max(axis=1).min(axis=1).max()


@pytest.fixture(scope="module")
def fan():
    """Strokes of falling length at 0, 30, 90 and 175 degrees."""
    truth = [spoke(angle, 90 - 10 * i, 50 + 100 * i, 50) for i, angle in enumerate([0, 30, 90, 175])]
    return drawn(truth, size=(400, 100)), np.array(truth)


@pytest.mark.parametrize("angle", [0, 0.4, 11.25, 33.75, 45, 78.75, 89.6, 90, 90.4, 135, 168.75, 179.6])
def test_a_stroke_is_found_once_at_any_angle(angle):
    found = sf.find_lines(drawn([spoke(angle)]))
    assert_shapes(found, [spoke(angle)], 1.5)
    assert worst_distance(found, [spoke(angle)]) < 0.1
    assert found.certified
    assert (found[0].polarity, found[0].coverage) == ("bright", pytest.approx(1, abs=0.03))


@pytest.mark.parametrize("width", [0.5, 1, 3, 4])
def test_a_stroke_up_to_max_stroke_is_one_line(width):
    assert_shapes(sf.find_lines(drawn([spoke(20)], width)), [spoke(20)], 1.5)


def test_max_stroke_decides_what_has_two_sides():
    assert len(sf.find_lines(drawn([spoke(20)]), max_stroke=0)) == 2
    assert len(sf.find_lines(drawn([spoke(20)], 7))) == 2
    assert_shapes(sf.find_lines(drawn([spoke(20)], 7), max_stroke=8), [spoke(20)], 2)


def test_close_parallel_strokes_keep_their_own_sides():
    truth = [spoke(5, y=y) for y in range(80, 120, 6)]
    assert_shapes(sf.find_lines(drawn(truth)), truth, 2)


@pytest.mark.parametrize("angle", [90, 60, 30, 15])
@pytest.mark.parametrize("source", [drawn, edge_map, lambda lines: drawn(lines, 4)])
def test_lines_that_cross_stay_whole(source, angle):
    truth = [spoke(7), spoke(7 + angle)]
    assert_shapes(sf.find_lines(source(truth)), truth, 2)


@pytest.mark.parametrize("pitch", [12, 16, 25])
def test_a_grid_has_whole_lines_also_when_filtered(pitch):
    rows = [(10, y, 190, y) for y in range(30, 171, pitch)]
    picture = drawn(rows + [(y, x1, y, x2) for x1, y, x2, _ in rows], 1)
    assert len(sf.find_lines(picture)) == 2 * len(rows)
    assert_shapes(sf.find_lines(picture, angle_range=0, min_length=150), rows, 2)


def test_strokes_in_line_stay_apart_where_nothing_crosses():
    truth = [(10, 100, 90, 100), (102, 100, 190, 100)]
    assert_shapes(sf.find_lines(drawn(truth)), truth, 1.5)


def test_edges_are_exact_and_have_the_bright_side_on_their_right():
    found = sf.find_lines(Scene(640, 480).polygon(CORNERS).picture())
    assert_shapes(found, sides(CORNERS), 2)
    assert worst_distance(found, sides(CORNERS)) < 0.03
    for line in found:
        assert line.polarity == "mixed"
        assert (
            complex(300 - line.x1, 250 - line.y1) / complex(line.x2 - line.x1, line.y2 - line.y1)
        ).imag > 0


@pytest.mark.parametrize(("blur", "noise"), [(0, 20), (2, 3), (4, 8), (8, 10)])
def test_blurred_and_noisy_edges_stay_whole(blur, noise):
    found = sf.find_lines(Scene(640, 480).polygon(CORNERS).picture(blur=blur, noise=noise))
    assert_shapes(found, sides(CORNERS), 3 + 2 * blur)
    assert worst_distance(found, sides(CORNERS)) < 0.1 + 0.1 * blur


def test_hairlines_of_a_large_scan_are_told_apart():
    truth = [(100, y, 2900, y + 9) for y in (100, 108, 300)]
    assert_shapes(sf.find_lines(drawn(truth, 1, (3000, 400))), truth, 2)


@pytest.mark.parametrize("size", [2, 4])
def test_rows_of_text_are_not_lines(size):
    page, rule = Image.new("L", (800 * size, 200 * size), 240), np.array([20, 180, 780, 180]) * size
    pen = ImageDraw.Draw(page)
    for y in range(10, 160, 15):
        pen.text((20 * size, y * size), "a summer season means warm seas " * 4, 20, font_size=11 * size)
    pen.line(rule.tolist(), 20, size)
    assert_shapes(sf.find_lines(page, min_length=25 * size), [rule], 2)


@pytest.mark.parametrize(("dash", "gap"), [(20, 5), (20, 9), (14, 6), (16, 20)])
def test_max_gap_joins_dashes(dash, gap):
    dashes = [(x, 20 + x / 10, x + dash, 20 + (x + dash) / 10) for x in range(20, 260, dash + gap)]
    picture = drawn(dashes, size=(300, 80))
    joined = sf.find_lines(picture, max_gap=gap + 0.2)
    assert_shapes(joined, [dashes[0][:2] + dashes[-1][2:]], 2)
    assert joined[0].coverage == pytest.approx(dash / (dash + gap), abs=0.13)
    assert_shapes(sf.find_lines(picture, max_gap=gap - 4, min_length=10), dashes, 2)
    assert len(sf.find_lines(picture, max_gap=gap + 0.2, min_coverage=0.9, min_length=30)) == 0


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"angle_range": 30}, [1]),
        ({"angle_range": 180}, [0]),
        ({"angle_range": 33}, []),
        ({"angle_range": (20, 100)}, [1, 2]),
        ({"angle_range": (170, 10)}, [0, 3]),
        ({"angle_range": (-10, 10)}, [0, 3]),
        ({"angle_range": (0, 180)}, [0, 1, 2, 3]),
        ({"min_length": 75}, [0, 1]),
        ({"min_length": 5000}, []),
        ({"max_count": 3}, [0, 1, 2]),
        ({"roi": (200, 0, 200, 100)}, [2, 3]),
        ({"mask": np.tile(np.arange(400) < 100, (100, 1))}, [0]),
    ],
)
def test_options_select_lines(fan, options, wanted):
    picture, truth = fan
    assert_shapes(sf.find_lines(picture, **options), truth[wanted], 3)


def test_a_short_min_length_finds_short_lines():
    picture = drawn([spoke(30, 9)])
    assert len(sf.find_lines(picture)) == 0
    assert_shapes(sf.find_lines(picture, min_length=6), [spoke(30, 9)], 1.5)


def test_a_wider_tolerance_takes_a_bent_line_whole():
    picture = Scene(300, 100).disc(150, 1550, 1500).picture()
    assert max(line.length for line in sf.find_lines(picture, min_confidence=0)) < 280
    assert [line.length > 290 for line in sf.find_lines(picture, tolerance=8)] == [True]


def test_polarity_selects_strokes():
    bright, dark = spoke(0, y=50), spoke(0, y=150)
    picture = (
        Scene(200, 200, 120).stroke(*bright, 220).stroke(*dark, 20).stroke(*spoke(0), width=20).picture()
    )
    assert_shapes(sf.find_lines(picture, polarity="bright"), [bright], 1.5)
    assert_shapes(sf.find_lines(picture, polarity="dark"), [dark], 1.5)


def test_the_result_states_its_range_and_is_best_first(fan):
    shares = []
    found = sf.find_lines(fan[0], angle_range=(-10, 100), progress=shares.append)
    assert found.searched == {"length": (12, np.hypot(400, 100)), "angle": (170, 100)}
    assert (found.width, found.height, shares[-1]) == (400, 100, 1)
    assert [line.score for line in found] == sorted((line.score for line in found), reverse=True)
    assert 0 < found.gap < 0.12 * found[0].score


def test_a_ready_edge_map():
    found = sf.find_lines(sf.EdgePoints.from_mask(np.eye(200, dtype=bool)))
    assert_shapes(found, [(0, 0, 199, 199)], 0.01)
    assert found[0].polarity == "unknown"


@pytest.mark.parametrize(("unit", "offset"), [(1e-4, 0), (1, -5), (1e4, 1e9)])
def test_bare_points_in_any_unit(unit, offset):
    truth = np.array([(0, 0, 1, 0.3), (0, 0.2, 1, 0.5), (0.5, -0.2, 0.5, 0.8)])
    points = np.concatenate([np.linspace(line[:2], line[2:], 100) for line in truth])
    found = sf.find_lines(sf.EdgePoints(points * unit + offset))
    assert_shapes((found.to_array() - offset) / unit, truth, 0.01)


@pytest.mark.parametrize(
    "source",
    [
        Scene(300, 300, 128).picture(noise=20),
        np.zeros((50, 50)),
        np.zeros((1, 50)),
        sf.EdgePoints(np.zeros((0, 2))),
        sf.EdgePoints([[1, 1]]),
        sf.EdgePoints(np.random.default_rng(0).random((2000, 2))),
    ],
)
def test_nothing_is_found_in_noise_or_in_a_blank(source):
    found = sf.find_lines(source)
    assert found.to_array().shape == (0, 4)
    assert found.certified


@pytest.fixture(scope="module")
def grain():
    return gaussian_filter(np.random.default_rng(0).normal(size=(200, 300)), (0.7, 8))


@pytest.mark.parametrize("crowd", [0, 10**9])
def test_the_answer_does_not_depend_on_the_threads(grain, crowd, monkeypatch):
    monkeypatch.setattr("shapefind.lines.pieces._HUGE", crowd)
    monkeypatch.setattr("shapefind.lines.groups._WORTH_A_THREAD", 100)
    monkeypatch.setattr("shapefind.lines.problem._WORTH_A_THREAD", 10)
    monkeypatch.setattr("shapefind.compiled.threads._WORTH_A_THREAD", 1000)
    alone = sf.find_lines(grain, threads=1, min_confidence=0)
    assert len(alone) > 100
    assert alone == sf.find_lines(grain, threads=3, min_confidence=0)


def test_stages_find_what_one_search_finds(grain, monkeypatch):
    totals = []
    for crowd in 0, 10**9:
        monkeypatch.setattr("shapefind.lines.pieces._HUGE", crowd)
        found = sf.find_lines(grain, max_stroke=0, min_confidence=0)
        assert found.certified
        totals.append([found[0].score, found[20].score, sum(line.score for line in found)])
    assert totals[0] == pytest.approx(totals[1], rel=0.04)


@pytest.mark.parametrize("crowd", [0, 10**9])
def test_a_time_limit_forfeits_the_proof(grain, crowd, monkeypatch):
    monkeypatch.setattr("shapefind.lines.pieces._HUGE", crowd)
    monkeypatch.setattr("shapefind.engine.removal._FIRST_SLICE", 1000)
    assert sf.find_lines(grain, time_limit=1e-9).status == "stopped"


@pytest.mark.parametrize(
    "options",
    [
        {"min_length": 0},
        {"max_gap": -1},
        {"angle_range": "up"},
        {"angle_range": (0, 10, 20)},
        {"angle_range": (0, np.nan)},
        {"min_coverage": 25},
        {"min_confidence": 1.5},
        {"broken": "yes"},
        {"faint": 2},
        {"tolerance": 1e-9},
        {"polarity": "dark", "max_stroke": 0},
    ],
)
def test_a_bad_option_is_named(fan, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sf.find_lines(fan[0], **options)


@given(
    st.fixed_dictionaries(
        {},
        optional={
            **dict.fromkeys(
                ["min_length", "max_gap", "max_stroke"], st.sampled_from([1e-9, 0.5, 3, 40, 1e12])
            ),
            "tolerance": st.sampled_from([0.05, 0.5, 3, 40, 1e12]),
            "min_coverage": st.floats(0.1, 1),
            "broken": st.booleans(),
        },
    )
)
def test_any_valid_options_give_a_proven_finite_answer(fan, options):
    found = sf.find_lines(fan[0], **options)
    assert found.certified
    assert np.isfinite(found.to_array()).all()
