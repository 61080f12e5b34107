"""find_circles in the situations that trouble circle detectors, and each of its options."""

import multiprocessing
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from PIL import Image, ImageDraw, ImageFilter
from scipy.ndimage import gaussian_filter

import shapefind as sf

SAMPLES = Path(__file__).parent.parent.parent / "sample_images"
DISC = (70.6, 52.2, 23.7)


def discs(width, height, circles, **look):
    scene = Scene(width, height)
    for circle in circles:
        scene.disc(*circle)
    return scene.picture(**look)


def on_circle(x, y, radius, count):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns)])


def test_the_sample_has_24_coins_in_four_rows_of_six():
    found = sf.find_circles(SAMPLES / "coins.png", outermost=True)
    x, y, radius = found.to_array().T
    assert found.certified
    assert (
        len(found) == len({(int(a // 62), int(b // 78)) for a, b in zip(x - 15, y - 10, strict=True)}) == 24
    )
    assert 17 < radius.min() and radius.max() < 33


@pytest.mark.parametrize("radius", [3, 3.6, 5, 9.3, 16.8, 17.3, 30, 47.7, 48.4, 97, 150])
def test_a_disc_of_any_size_is_exact(radius):
    truth = (160.37, 155.81, radius)
    found = sf.find_circles(discs(330, 320, [truth]))
    assert_shapes(found, [truth], 0.05 if radius > 4 else 0.1)
    assert (found.status, found[0].polarity) == ("optimal", "bright")
    assert found[0].coverage > 0.95 and found[0].rms < 0.05


@pytest.mark.parametrize(("radius", "blur"), [(8, 1), (20, 2), (25, 4), (60, 6)])
def test_blur_does_not_shrink_a_disc(radius, blur):
    truth = (90.4, 89.7, radius)
    assert_shapes(sf.find_circles(discs(180, 180, [truth], blur=blur, noise=0.5)), [truth], 0.06)


def test_a_blurred_noisy_disc_is_fitted_on_a_coarser_level():
    for seed in range(5):
        found = sf.find_circles(discs(130, 130, [(64.4, 65.7, 32)], blur=4, noise=5, seed=seed))
        assert_shapes(found, [(64.4, 65.7, 32)], 0.15)


def test_a_noisy_fit_on_a_fine_level_does_not_replace_a_calm_coarser_one():
    for seed in range(30):
        picture = Scene(112, 112, 80).disc(55.3, 57.1, 32, 180).picture(blur=4, noise=5, seed=seed)
        assert_shapes(sf.find_circles(picture), [(55.3, 57.1, 32)], 0.3)


def test_sizes_far_apart_in_one_picture_come_best_first():
    truth = [(30, 30, 4), (90, 50, 21), (250, 160, 130)]
    found = sf.find_circles(discs(400, 300, truth, noise=3))
    assert_shapes(found, truth, 0.15)
    assert [circle.score for circle in found] == sorted((circle.score for circle in found), reverse=True)
    assert found.searched == {"radius": (3, 400)}


def test_a_large_picture_is_measured_at_full_size():
    truth = [(700.3, 500.6, 333.3), (2200.8, 300.1, 41.7), (2400.2, 700.4, 200.5)]
    scene = Scene(2500, 1000).disc(*truth[0]).ring(*truth[1], width=2).disc(*truth[2])
    assert_shapes(sf.find_circles(scene.picture()), truth, 0.03)


def test_nested_circles_and_outermost():
    scene = Scene(240, 240).disc(120, 120, 100).disc(120, 120, 62, 20).disc(130, 115, 30, 250)
    assert_shapes(sf.find_circles(scene.picture()), [(120, 120, 100), (120, 120, 62), (130, 115, 30)], 0.05)
    assert_shapes(sf.find_circles(scene.picture(), outermost=True), [(120, 120, 100)], 0.05)


@pytest.mark.parametrize("truth", [(-8, 90, 70), (110, 186, 60), (25, 20, 28)])
def test_a_circle_cut_by_the_frame(truth):
    assert_shapes(sf.find_circles(discs(220, 180, [truth])), [truth], 0.3)


def test_discs_that_overlap_in_one_colour():
    truth = [(60, 70, 40), (115, 85, 32), (152, 60, 22)]
    assert_shapes(sf.find_circles(discs(200, 140, truth)), truth, 0.2)


def test_drawn_circles_that_cross_are_all_kept():
    truth = [(80, 80, 50), (105, 80, 50), (92, 104, 50)]
    scene = Scene(190, 180)
    for circle in truth:
        scene.ring(*circle)
    assert_shapes(sf.find_circles(scene.picture()), truth, 0.2)


@pytest.mark.parametrize("radius", [22, 35, 70])
def test_a_half_hidden_disc_says_so(radius):
    picture = discs(170, 170, [(85, 85, radius)])
    picture[:, 86:] = 60
    found = sf.find_circles(picture)
    assert_shapes(found, [(85, 85, radius)], 0.3)
    assert found[0].coverage == pytest.approx(0.5, abs=0.05)


def test_a_short_arc_needs_a_lower_min_coverage():
    picture = discs(170, 170, [(85, 85, 60)])
    picture[:, 40:] = 60
    assert len(sf.find_circles(picture)) == 0
    assert_shapes(sf.find_circles(picture, min_coverage=0.15), [(85, 85, 60)], 0.5)


@pytest.mark.parametrize("width", [1, 2, 4])
@pytest.mark.parametrize("radius", [14, 17, 30, 47, 48, 49.5, 96, 130])
def test_a_drawn_outline_is_one_circle_on_its_centre_line(radius, width):
    found = sf.find_circles(Scene(280, 280, 230).ring(140.2, 139.5, radius, 20, width=width).picture())
    assert_shapes(found, [(140.2, 139.5, radius)], 0.1)
    assert found[0].polarity == "dark"


@pytest.mark.parametrize(
    ("radius", "width", "options"), [(40, 4, {"max_stroke": 0}), (40, 9, {}), (120, 8, {})]
)
def test_both_sides_of_a_wide_outline(radius, width, options):
    found = sf.find_circles(Scene(280, 280).ring(140, 140, radius, width=width).picture(), **options)
    assert_shapes(found, [(140, 140, radius - width / 2), (140, 140, radius + width / 2)], 0.1)


@pytest.mark.parametrize(("radius", "width"), [(5.6, 1), (7, 2), (8.5, 2.4)])
def test_a_tiny_drawn_outline_is_one_circle_too(radius, width):
    found = sf.find_circles(Scene(40, 40).ring(20.2, 19.5, radius, width=width).picture())
    assert_shapes(found, [(20.2, 19.5, radius)], 0.25)


@pytest.mark.parametrize("step", [6, 8, 11])
@pytest.mark.parametrize("inner_colour", [60, 240])
def test_large_concentric_circles_close_together(step, inner_colour):
    picture = Scene(290, 290).disc(145, 145, 128, 150).disc(145, 145, 128 - step, inner_colour).picture()
    assert_shapes(sf.find_circles(picture), [(145, 145, 128), (145, 145, 128 - step)], 0.1)


def test_a_sharpened_edge_is_one_circle_in_its_place():
    sharpened = Image.fromarray(discs(140, 110, [DISC], blur=1)).filter(ImageFilter.UnsharpMask(2, 150, 0))
    assert_shapes(sf.find_circles(sharpened), [DISC], 0.1)


def test_a_shadow_is_no_second_circle():
    scene = Scene(160, 140, 220).disc(92, 78, 40, 150).disc(78, 68, 40, 60)
    assert_shapes(sf.find_circles(scene.picture(blur=0.7, noise=2)), [(78, 68, 40)], 0.2)


def test_a_slightly_oval_coin_is_one_circle_in_its_middle():
    assert_shapes(sf.find_circles(Scene(140, 140).ellipse(70, 70, 42, 37, 25).picture()), [(70, 70, 39.5)], 1)


def test_light_that_fades_across_the_picture():
    truth = [(x, 50, 24) for x in (45, 150, 255)]
    lit = discs(300, 100, truth, dtype=float) * np.linspace(1, 0.04, 300)
    assert_shapes(sf.find_circles(lit.round().astype(np.uint8)), truth, 0.3)


def test_one_hot_pixel_hides_nothing():
    picture = discs(140, 110, [DISC], dtype=np.float32)
    picture[5, 5] = 1e6
    assert_shapes(sf.find_circles(picture), [DISC], 0.05)


def test_colours_of_equal_brightness():
    picture = Scene(140, 110, (150, 60, 90)).disc(*DISC, (60, 150, 90)).picture(noise=2)
    assert_shapes(sf.find_circles(picture), [DISC], 0.1)


@pytest.mark.parametrize(
    "convert",
    [
        lambda p: p.astype(np.uint16) * 3 + 40_000,
        lambda p: p.astype(np.int32) - 1000,
        lambda p: p * 1e-20,
        lambda p: p * 1e30 + 1e35,
        lambda p: p.astype(">f4"),
        lambda p: np.asfortranarray(p),
        lambda p: np.repeat(p[..., None], 3, 2)[::-1][::-1],
        Image.fromarray,
    ],
)
def test_number_type_and_layout_do_not_matter(convert):
    picture = discs(140, 110, [DISC])
    assert_shapes(sf.find_circles(convert(picture)), sf.find_circles(picture).to_array(), 0.002)


def test_nan_pixels_make_no_edge():
    picture = discs(200, 110, [DISC], dtype=float)
    picture[np.hypot(*(np.mgrid[:110, :200] - [[[55]], [[150]]])) < 30] = np.nan
    assert_shapes(sf.find_circles(picture), [DISC], 0.05)


def printed_text():
    page = Image.new("L", (560, 150), 255)
    for row, size in enumerate((14, 22, 36)):
        ImageDraw.Draw(page).text((5, 10 + 35 * row), "Twelve Kilts, 1472 Hz & Extra", font_size=size)
    return page


def squares_and_ovals():
    scene = Scene(420, 260).ellipse(80, 190, 60, 42, 10).ellipse(220, 190, 50, 20, 70)
    for index, half in enumerate((6, 10, 18, 30, 45)):
        corners = 30 + 80 * index + 65j + half * 1.41 * np.exp(1j * (index + np.arange(4) * np.pi / 2))
        scene.polygon(np.column_stack([corners.real, corners.imag]))
    return scene.picture(blur=0.8, noise=2)


NO_CIRCLES = {
    "noise": lambda: Scene(300, 300, 128).picture(noise=25),
    "grain": lambda: gaussian_filter(np.random.default_rng(1).normal(size=(300, 300)), (9, 1.2)),
    "bricks": lambda: SAMPLES / "brick.png",
    "text": printed_text,
    "squares and ovals": squares_and_ovals,
    "blank": lambda: np.full((60, 80), 7),
    "slope": lambda: np.add.outer(np.arange(90.0), np.arange(70)),
    "one row": lambda: np.arange(40)[None],
    "one pixel": lambda: np.ones((1, 1, 3)),
    "no points": lambda: sf.EdgePoints([]),
    "equal points": lambda: sf.EdgePoints([[3, 4]] * 9),
}


@pytest.mark.parametrize("name", NO_CIRCLES)
def test_what_is_not_a_circle(name):
    found = sf.find_circles(NO_CIRCLES[name]())
    assert found.certified
    assert found.to_array().shape == (0, 3)


def test_thousands_of_circles_each_once():
    found = sf.find_circles(np.tile(discs(18, 18, [(8.3, 8.9, 6)]), (50, 60)), max_radius=9).to_array()
    assert len(found) == len(np.unique(found[:, :2] // 18, axis=0)) == 3000
    assert np.abs(found % 18 - (8.3, 8.9, 6)).max() < 0.05


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (300, 5e8)])
def test_bare_points_in_any_unit(scale, offset):
    truth = np.array([(50, 40, 30), (50, 40, 18), (110, 60, 12)], float)
    clutter = np.random.default_rng(0).uniform(0, 130, (40, 2))
    points = np.concatenate([on_circle(*circle, int(5 * circle[2])) for circle in truth] + [clutter])
    found = sf.find_circles(sf.EdgePoints(points * scale + offset))
    assert_shapes(found, truth * scale + (offset, offset, 0), 0.05 * scale)
    assert (found.width, found[0].polarity) == (None, "unknown")


@pytest.mark.parametrize(("count", "noise"), [(8, 0), (12, 0), (40, 0.1), (5000, 0.3)])
def test_few_or_many_probe_points_on_a_bore(count, noise):
    points = on_circle(10, -4, 25, count) + np.random.default_rng(0).normal(0, noise, (count, 2))
    assert_shapes(sf.find_circles(sf.EdgePoints(points)), [(10, -4, 25)], 0.1)


def test_ready_edges_give_the_same_circles():
    truth = [DISC, (200, 90, 75)]
    edges = sf.edge.canny(discs(300, 180, truth))
    assert_shapes(sf.find_circles(edges), truth, 0.1)
    assert_shapes(sf.find_circles(sf.EdgePoints.from_mask(edges.to_mask())), truth, 0.2)


MIXED = Scene(330, 130, 120).disc(40, 60, 10).disc(110, 60, 25, 30).disc(240, 65, 55).picture()
SMALL, MEDIUM, LARGE = (40, 60, 10), (110, 60, 25), (240, 65, 55)


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"min_radius": 11}, [MEDIUM, LARGE]),
        ({"max_radius": 53}, [SMALL, MEDIUM]),
        ({"min_radius": 25, "max_radius": 25}, [MEDIUM]),
        ({"min_radius": 1e6}, []),
        ({"max_radius": 1e12}, [SMALL, MEDIUM, LARGE]),
        ({"max_radius": 1e-3}, []),
        ({"polarity": "dark"}, [MEDIUM]),
        ({"polarity": "bright"}, [SMALL, LARGE]),
        ({"max_count": 1}, [LARGE]),
        ({"tolerance": 0.5}, [SMALL, MEDIUM, LARGE]),
        ({"tolerance": 4}, [SMALL, MEDIUM, LARGE]),
        ({"roi": (70, 20, 100, 500)}, [MEDIUM]),
        ({"mask": np.broadcast_to(np.arange(330) > 160, (130, 330))}, [LARGE]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_options_choose_among_circles(options, truth):
    found = sf.find_circles(MIXED, **options)
    assert found.certified
    assert_shapes(found, truth, 0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"min_coverage": 40},
        {"min_radius": -1},
        {"min_radius": 9, "max_radius": 8},
        {"max_radius": np.nan},
        {"max_count": 0},
        {"polarity": "light"},
        {"tolerance": 0},
        {"tolerance": 1e-6},
        {"max_stroke": -1},
        {"time_limit": "soon"},
        {"threads": 0},
        {"progress": True},
        {"roi": (1, 2, 3)},
        {"roi": (900, 0, 5, 5)},
        {"mask": np.ones((3, 3))},
    ],
    ids=" ".join,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sf.find_circles(MIXED, **options)


def crowd():
    return np.tile(np.asarray(Image.open(SAMPLES / "coins.png")), (3, 3))


def test_a_time_limit_forfeits_the_proof():
    found = sf.find_circles(crowd(), time_limit=1e-9)
    assert (found.status, found.certified, found.interrupted) == ("stopped", False, False)


def test_ctrl_c_keeps_the_circles_so_far():
    def interrupt(share):
        assert 0 <= share <= 1
        raise KeyboardInterrupt

    found = sf.find_circles(crowd(), progress=interrupt)
    assert (found.status, found.interrupted) == ("stopped", True)
    assert 0 < len(found) < len(sf.find_circles(crowd()))


def test_progress_rises_to_one():
    shares = []
    sf.find_circles(crowd(), progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1


def test_the_answer_is_the_same_on_any_threads():
    picture = crowd()[:500, :700]
    with ThreadPoolExecutor(4) as callers:
        answers = list(callers.map(lambda threads: sf.find_circles(picture, threads=threads), [1, 2, 3, 7]))
    assert len(answers[0]) > 50
    assert all(answer == answers[0] for answer in answers)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_worker_can_search():
    here = sf.find_circles(MIXED, threads=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Python warns of any fork beside threads
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(sf.find_circles, (MIXED,), {"threads": 2}).get(120) == here
