"""Kinds of pictures that users bring: rough, crowded, large, nested, dashed and cut."""

import numpy as np
import pytest
from drawing import Scene, assert_shapes

import shapefind as sf


def turned(x, y, radius, turns):
    return np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns)])


@pytest.mark.parametrize("seed", range(3))
def test_ragged_spots(seed):
    rng, scene, turns = np.random.default_rng(seed), Scene(220, 130, 200), np.linspace(0, 2 * np.pi, 40)[1:]
    truth = [(x, y, rng.uniform(7, 10)) for x in range(30, 200, 40) for y in (25, 65, 105)]
    for x, y, radius in truth:
        waver = sum(0.035 * np.cos(k * turns + rng.uniform(0, 7)) for k in (2, 3, 4, 5))
        scene.polygon(turned(x, y, radius * (1 + waver), turns), 70)
    assert_shapes(sf.find_circles(scene.picture(blur=0.8, noise=3, seed=seed)), truth, 1)


@pytest.mark.parametrize("radius", [11.5, 15])
def test_discs_of_one_colour_that_touch_on_four_sides(radius):
    truth = [(30 + 2 * radius * i, 30 + 2 * radius * j, radius) for i in range(5) for j in range(4)]
    scene = Scene(185, 155, 240)
    for disc in truth:
        scene.disc(*disc, 25)
    assert_shapes(sf.find_circles(scene.picture(blur=0.5, noise=2)), truth, 1)


def test_pipes_seen_a_little_from_the_side_count_once_each():
    scene, places = (
        Scene(200, 120, 40),
        [(25 + 30 * i + 15 * (j % 2), 25 + 31 * j) for i in range(5) for j in range(3)],
    )
    for x, y in places:
        scene.ellipse(x, y, 15.5, 13.2, 90, 150, width=2.5)
    assert_shapes(
        sf.find_circles(scene.picture(blur=0.8, noise=3)), [(*place, 14.3) for place in places], 2.5
    )


def test_small_discs_in_a_picture_so_large_that_it_is_read_in_strips():
    # The rows straddle the border between two strips.
    truth = [(900 + 25 * i, 250.3 + 2 * i + 256 * j, 4 + i % 4) for i in range(8) for j in range(2)]
    scene = Scene(2600, 1700, 110)
    for disc in truth:
        scene.disc(*disc)
    found = sf.find_circles(scene.picture(blur=0.8, noise=2))
    assert_shapes(found, truth, 0.2)
    assert found.searched["radius"] == (3, 2600)


def test_many_large_thin_rings_close_together():
    truth, scene = [(260, 260, radius) for radius in range(30, 251, 17)], Scene(520, 520, 235)
    for ring in truth:
        scene.ring(*ring, 20)
    assert_shapes(sf.find_circles(scene.picture()), truth, 0.1)


def test_a_hairline_on_squared_paper():
    ground = np.full((170, 170), 250.0)
    ground[::12] = ground[:, ::12] = 160
    assert_shapes(
        sf.find_circles(Scene(170, 170, ground[..., None]).ring(85.4, 84.2, 66, 0, width=1).picture()),
        [(85.4, 84.2, 66)],
        0.3,
    )


def test_a_field_of_view_that_shows_only_in_the_corners():
    truth = (201.2, 148.5, 218)
    assert_shapes(sf.find_circles(Scene(400, 300, 15).disc(*truth).picture(blur=1.5, noise=3)), [truth], 0.3)


def test_a_square_among_discs_is_no_circle():
    truth, scene = [(40 + 65 * i, 40, 28) for i in range(3)], Scene(220, 150, 190)
    for disc in truth:
        scene.disc(*disc, 90)
    scene.polygon([(78, 82), (132, 82), (132, 136), (78, 136)], 90)
    assert_shapes(sf.find_circles(scene.picture(blur=0.8, noise=2)), truth, 0.2)


@pytest.mark.parametrize("side", [16, 24, 48])
def test_a_disc_that_fills_its_picture(side):
    truth = ((side - 1) / 2, (side - 1) / 2, side / 2)
    assert_shapes(sf.find_circles(Scene(side, side).disc(*truth).picture()), [truth], 0.5)


def test_rounded_corners_are_circles_for_who_asks_for_arcs():
    truth = [(70, 70, 30), (250, 85, 45), (240, 160, 55), (64, 191, 24)]
    quarters = [
        turned(*corner, np.pi * (1 + k / 2 + np.linspace(0, 0.5, 24))) for k, corner in enumerate(truth)
    ]
    picture = Scene(330, 250, 215).polygon(np.vstack(quarters), 80).picture(blur=0.8, noise=2)
    assert len(sf.find_circles(picture)) == 0
    assert_shapes(sf.find_circles(picture, min_coverage=0.2, min_radius=15), truth, 2)


@pytest.mark.parametrize(("count", "dot"), [(40, 1.5), (28, 3)])
def test_a_ring_of_dots_is_one_circle_if_broken(count, dot):
    scene = Scene(200, 200, 230)
    for x, y in turned(100.4, 99.2, 70, np.arange(count) * 2 * np.pi / count):
        scene.disc(x, y, dot, 40)
    found = sf.find_circles(scene.picture(blur=0.6, noise=2), broken=True, min_radius=10)
    assert_shapes(found, [(100.4, 99.2, 70)], 1)


def test_a_dashed_circle_is_one_circle_if_broken():
    scene, turns = Scene(180, 180, 230), np.arange(56) * np.pi / 28
    for start, end in turned(90, 90, 60, turns).reshape(-1, 2, 2):
        scene.stroke(*start, *end, 40, width=1.5)
    assert_shapes(sf.find_circles(scene.picture(blur=0.6, noise=2), broken=True), [(90, 90, 60)], 0.5)


def test_concentric_fits_one_centre_to_all_arcs_and_leaves_the_rest():
    truth, scene = [(8.3, 290.6, radius) for radius in (90, 140, 200, 260)], Scene(300, 300)
    for ring in truth:
        scene.ring(*ring, width=2.5)
    picture = scene.disc(265, 35, 20).picture(blur=1, noise=12)
    free, tied = sf.find_circles(picture), sf.find_circles(picture, concentric=True)
    assert len(free) == 5
    assert_shapes(tied, truth, 0.25)
    assert len({(circle.x, circle.y) for circle in tied}) == 1
    assert tied[0].centre_error < min(circle.centre_error for circle in free if circle.radius > 50)


def test_concentric_on_a_blank_finds_nothing():
    assert len(sf.find_circles(np.zeros((30, 30)), concentric=True)) == 0
