"""find_ellipses on drawn scenes: accuracy, hard situations, options and what the statuses promise."""

import naive_ellipses as naive
import numpy as np
import pytest
from drawing import Scene, assert_shapes, shape_error

import shapefind as sf
from shapefind.ellipses import plan as ellipse_plan
from shapefind.ellipses import search as ellipse_search
from shapefind.outlines.options import options_among

THREE = [(60, 60, 45, 25, 30), (160, 50, 20, 12, 100), (150, 125, 36, 14, 170)]


def painted(shapes, size=(220, 170), **style):
    scene = Scene(*size)
    for shape in shapes:
        scene.ellipse(*shape, **style)
    return scene


@pytest.mark.parametrize("angle", [0, 15, 45, 90, 120, 179])
def test_axes_and_angle_are_sub_pixel(angle):
    truth = [(80.4, 70.2, 55, 28, angle)]
    found = sf.find_ellipses(painted(truth, (160, 140)).picture(noise=2))
    assert_shapes(found, truth, 0.06)
    assert (found.status, found.certified, found[0].polarity) == ("local", False, "bright")
    assert 0 <= found[0].angle < 180 and found[0].coverage > 0.97 and found[0].rms < 0.1


def test_almost_round_keeps_its_angle_and_round_has_none():
    found = sf.find_ellipses(painted([(55, 60, 41, 40, 30), (160, 100, 33, 33, 0)]).picture(noise=2))
    assert [shape.angle for shape in found] == [pytest.approx(30, abs=2), 0]


@pytest.mark.parametrize("a", [20, 50, 200])
def test_an_axis_ratio_of_a_fifth(a):
    truth = [(a + 10.2, a + 9.7, a, a / 5, 25)]
    assert_shapes(sf.find_ellipses(painted(truth, (2 * a + 20,) * 2).picture(noise=1)), truth, 0.15)


def test_tiny_ones_are_not_shrunk_by_smoothing():
    truth = [(15.2, 15.6, 4, 2.5, 25), (40.3, 15, 5, 3, 80), (65, 15.4, 7, 4, 140)]
    assert_shapes(sf.find_ellipses(painted(truth, (80, 32)).picture()), truth, 0.15)


def test_a_large_picture_is_fitted_at_full_size():
    truth = [(700.3, 300.6, 420, 200, 10)]
    assert_shapes(sf.find_ellipses(painted(truth, (2500, 600)).picture()), truth, 0.03)


@pytest.mark.parametrize("spacing", [26, 40])
def test_cut_into_pieces_by_bars(spacing):
    truth = [(150, 100, 110, 60, 20)]
    scene = painted(truth, (300, 200))
    for x in range(25, 300, spacing):
        scene.stroke(x, -5, x, 205, 130, width=7)
    assert_shapes(sf.find_ellipses(scene.picture()), truth, 0.3)


def test_half_hidden_reports_its_coverage():
    truth = [(80, 70, 50, 30, 20)]
    found = sf.find_ellipses(painted(truth).polygon([(0, 74), (220, 74), (220, 170), (0, 170)], 60).picture())
    assert_shapes(found, truth, 0.5)
    assert found[0].coverage == pytest.approx(0.52, abs=0.08)


def test_cut_by_the_frame():
    truth = [(14, 80, 60, 35, 20)]
    assert_shapes(sf.find_ellipses(painted(truth).picture()), truth, 0.4)


def test_overlapping():
    truth = [(70, 80, 50, 28, 60), (115, 85, 45, 22, 170), (165, 70, 30, 18, 80)]
    assert_shapes(sf.find_ellipses(painted(truth).picture(noise=2)), truth, 0.4)


def test_a_drawn_outline_is_one_ellipse_unless_strokes_are_off():
    picture = painted(THREE, width=2).picture()
    assert_shapes(sf.find_ellipses(picture), THREE, 0.2)
    assert len(sf.find_ellipses(picture, max_stroke=0)) == 6


def test_noise_grain_polygons_and_blanks_hold_none():
    rng = np.random.default_rng(0)
    grain = np.cumsum(rng.normal(size=(300, 300)), axis=0)
    grain = Scene(300, 270, 128 + 5 * (grain[30:] - grain[:-30])).picture(blur=1)
    boxes = Scene(200, 120).polygon([(10, 10), (90, 10), (90, 60), (10, 60)])
    boxes.polygon([(110, 100), (190, 90), (150, 20)]).stroke(10, 95, 90, 90, width=14)
    for picture in (
        rng.normal(128, 20, (256, 256)),
        grain,
        boxes.picture(),
        np.zeros((50, 50)),
        np.zeros((1, 9)),
    ):
        found = sf.find_ellipses(picture)
        assert (found.to_array().shape, found.status) == ((0, 5), "local")


def test_a_thousand_on_any_number_of_threads():
    picture = np.tile(painted([(15.5, 11.5, 10, 6, 20)], (32, 24)).picture(), (40, 25))
    one, three = (sf.find_ellipses(picture, threads=threads) for threads in (1, 3))
    assert len(np.unique(one.to_array()[:, :2] // [32, 24], axis=0)) == len(one) == 1000
    assert one.shapes == three.shapes


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"min_axis": 14}, [0, 2]),
        ({"max_axis": 36}, [1, 2]),
        ({"min_axis": 12, "max_axis": 20}, [1]),
        ({"min_axis": 500}, []),
        ({"max_axis": 1}, []),
        ({"max_count": 1}, [0]),
        ({"polarity": "dark"}, []),
        ({"roi": (105, 0, 115, 90)}, [1]),
        ({"mask": np.indices((170, 220))[1] < 108}, [0]),
        ({"tolerance": 0.5}, [0, 1, 2]),
        ({"tolerance": 4}, [0, 1, 2]),
    ],
)
def test_options_choose_among_them(options, kept):
    assert_shapes(sf.find_ellipses(painted(THREE).picture(), **options), [THREE[i] for i in kept], 0.1)


def test_outermost():
    outer, inner = (100, 80, 70, 50, 10), (105, 80, 30, 15, 60)
    picture = Scene(220, 170).ellipse(*outer).ellipse(*inner, 20).picture()
    assert [shape.polarity for shape in sf.find_ellipses(picture)] == ["bright", "dark"]
    assert_shapes(sf.find_ellipses(picture, outermost=True), [outer], 0.1)


def test_min_coverage_decides_on_an_arc():
    picture = (
        painted([(100, 80, 50, 40, 0)]).polygon([(0, 66), (220, 66), (220, 170), (0, 170)], 60).picture()
    )
    assert len(sf.find_ellipses(picture, min_coverage=0.6)) == 0
    assert_shapes(sf.find_ellipses(picture, min_coverage=0.25), [(100, 80, 50, 40, 0)], 1.5)
    assert len(sf.find_ellipses(painted([(14, 80, 60, 35, 20)]).picture(), min_coverage=0.8)) == 0


def test_an_edge_map_and_bare_points_in_any_unit():
    edges = sf.edge.canny(painted(THREE).picture())
    assert_shapes(sf.find_ellipses(sf.EdgePoints.from_mask(edges.to_mask())), THREE, 0.3)
    found = sf.find_ellipses(sf.EdgePoints(edges.xy * 1e-3 + 50)).to_array()
    assert_shapes((found - [50, 50, 0, 0, 0]) * [1e3, 1e3, 1e3, 1e3, 1], THREE, 0.3)


def test_no_ellipse_in_the_neighbourhood_beats_a_local_one():
    rng = np.random.default_rng(1)
    shape = naive.parameters(40, 30, 18, 10, 30)
    points = naive.outline(shape, np.linspace(0, 2 * np.pi, 90, endpoint=False))
    normals = naive.distances_and_normals(shape, points)[1]
    points += normals * rng.normal(0, 0.15, 90)
    table = np.array([points.real, points.imag, normals.real, normals.imag, np.ones(90)])
    found = sf.find_ellipses(sf.EdgePoints(table[:2].T, table[2:4].T, weights=table[4], shape=(60, 80)))
    others = shape + rng.uniform(-0.1, 0.1, (40, 5))
    least = min(
        naive.oriented_objective(other, table, 1.5, ellipse_plan.need(options_among({}), exhaustive=False))
        for other in others
    )
    assert found[0].score == pytest.approx(-least, rel=0.1) and -least <= found[0].score + found.gap


def test_exhaustive_is_certified_and_agrees():
    truth = [(24, 22, 17, 9, 60), (48, 22, 16, 10, 10)]
    found = sf.find_ellipses(painted(truth, (72, 44)).picture(noise=2), exhaustive=True)
    assert_shapes(found, truth, 0.3)
    assert found.certified and found.gap < 0.4 * found[0].score


def test_exhaustive_finds_what_has_no_seed(monkeypatch):
    monkeypatch.setattr(ellipse_search, "find_seeds", lambda *_: (np.empty((0, 7)), True))
    truth = (30, 25, 20, 12, 30)
    turns = np.linspace(0, 2 * np.pi, 96, endpoint=False).reshape(12, 8)[:, :4]
    points = naive.outline(naive.parameters(*truth), turns.ravel())
    normals = naive.distances_and_normals(naive.parameters(*truth), points)[1]
    xy, normals = (np.column_stack([part.real, part.imag]) for part in (points, normals))
    dashes = sf.EdgePoints(xy, normals, weights=np.full(48, 1.5), shape=(50, 60))
    assert len(sf.find_ellipses(dashes)) == 0
    assert_shapes(sf.find_ellipses(dashes, exhaustive=True), [truth], 0.05)


def test_a_stopped_proof_still_returns_the_local_ellipses():
    shares = []

    def interrupt_the_proof(share):
        shares.append(share)
        if 0.1 < share < 1:
            raise KeyboardInterrupt

    found = sf.find_ellipses(
        painted(THREE).picture(), exhaustive=True, threads=1, progress=interrupt_the_proof
    )
    assert_shapes(found, THREE, 0.1)
    assert (found.status, found.gap, found.interrupted) == ("stopped", np.inf, True)
    assert shares == sorted(shares)


def test_a_time_limit_stops_the_seeding():
    noise = np.random.default_rng(0).normal(128, 20, (200, 200)).repeat(3, 0).repeat(3, 1)
    assert sf.find_ellipses(noise, time_limit=1e-9).status == "stopped"


@pytest.mark.parametrize("option", [{"min_axis": 0}, {"min_axis": 9, "max_axis": 3}, {"min_coverage": 25}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sf.find_ellipses(np.zeros((9, 9)), **option)


def test_only_the_range_that_was_searched_is_claimed():
    found = sf.find_ellipses(np.zeros((20, 30)), max_axis=1e9, exhaustive=True)
    assert found.certified
    assert found.searched["axis"] == (1.5, 16 * 30)


@pytest.mark.parametrize(("count", "dot"), [(44, 1.5), (30, 3)])
def test_an_outline_of_dots_is_one_ellipse_if_broken(count, dot):
    truth, scene = (130, 100, 100, 60, 17), Scene(260, 200, 230)
    for place in naive.outline(naive.parameters(*truth), np.arange(count) * 2 * np.pi / count):
        scene.disc(place.real, place.imag, dot, 40)
    assert_shapes(sf.find_ellipses(scene.picture(blur=0.6, noise=2), broken=True, min_axis=10), [truth], 1.5)


def test_a_thing_and_its_shadow_are_not_one_ellipse():
    scene = Scene(180, 150, 210).disc(97, 79, 42, 140).disc(85, 72, 42, 60)
    found = sf.find_ellipses(scene.picture(blur=0.9, noise=2))
    assert_shapes(found.to_array()[:, :4], [(85, 72, 42, 42)], 0.3)


def test_the_rims_of_a_slanted_target_whose_rings_change_colour():
    scene, truth = Scene(420, 330, 170), []
    for scale in 1, 0.8, 0.72, 0.45:
        truth.append((210, 160 + 14 * (1 - scale**2), 190 * scale, 140 * scale, 0))
        ring = Scene(420, 330, 0).ellipse(*truth[-1], 1).pixels
        turns = np.angle(np.arange(420) - 210 + 1j * (np.arange(330)[:, None] - 174))
        is_odd = (turns * 10 // np.pi + len(truth)) % 2 if scale < 1 else 0
        scene.pixels += ring * (np.where(is_odd, 230, 30 + 20 * len(truth) % 40) - scene.pixels)
    found = sf.find_ellipses(scene.picture(blur=0.8, noise=2), min_axis=40).to_array()
    assert all(min(shape_error(row, rim) for row in found) < 1 for rim in truth[:1] + truth[2:])
