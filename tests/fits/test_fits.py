"""fit_circle, fit_circles, fit_line and the book's whole chapter, as a user calls them."""

from functools import partial

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from naive_fits import brute_force, circle_distances, objective

import shapefind as sf
from shapefind.fits.classic import classic_circles

every_weighting = pytest.mark.parametrize("weighting", ["gaussian", "quadratic", "step"])
both_fits = pytest.mark.parametrize("fit", ["fit_circle", "fit_line"])


def ring(x, y, radius, count, noise=0.0, seed=0, turn=2 * np.pi):
    angles = np.linspace(0, turn, count, endpoint=False)
    points = [x, y] + radius * np.c_[np.cos(angles), np.sin(angles)]
    return points + np.random.default_rng(seed).normal(0, noise, points.shape)


def clutter(count, side, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


def geometry(circle):
    return circle.x, circle.y, circle.radius


def assert_optimum(fit, value, least):
    """`value` is the plain objective of the fit's shape, and `least` what brute force found."""
    assert fit.certified
    assert value == pytest.approx(fit.objective, abs=1e-6)
    assert fit.lower_bound <= least
    assert fit.lower_bound <= fit.objective <= fit.lower_bound + 1e-8


@every_weighting
@pytest.mark.parametrize(("seed", "penalty", "delta"), [(0, 1, 1), (1, 0, 0.5), (2, 0.4, 2), (3, 4, 1)])
def test_circle_agrees_with_brute_force(weighting, seed, penalty, delta):
    points = np.r_[ring(8, 7, 5, 14, 0.4, seed), ring(12, 12, 3, 9, 0.3, seed), clutter(20, 18, seed)]
    fit = sf.fit_circle(points, weighting=weighting, penalty=penalty, delta=delta)
    function = partial(objective, "circle", points, weighting=weighting, penalty=penalty)
    box = [*zip(points.min(0), points.max(0), strict=True), (0, np.ptp(points, axis=0).sum())]
    least = brute_force(partial(function, delta=delta), box, (36, 36, 70))
    assert_optimum(fit, function(geometry(fit.shape), delta=delta * (1 + 2e-9))[0], least)


@every_weighting
@pytest.mark.parametrize("seed", range(3))
def test_line_agrees_with_brute_force(weighting, seed):
    rng = np.random.default_rng(seed)
    along = np.outer(rng.uniform(-12, 12, 10), [np.cos(seed), np.sin(seed)])
    points = np.r_[15 + along + rng.normal(0, 0.5, along.shape), clutter(30, 30, seed)]
    fit = sf.fit_line(points, weighting=weighting)
    line, function = fit.shape, partial(objective, "line", points, weighting=weighting)
    angle = np.arctan2(line.y2 - line.y1, line.x2 - line.x1)
    value = function([angle, 0, line.y1 * np.cos(angle) - line.x1 * np.sin(angle)], delta=1 + 2e-9)[0]
    assert_optimum(fit, value, brute_force(function, [(0, np.pi), (0, 0), (-45, 45)], (200, 1, 250)))


def test_circle_among_nine_times_as_many_outliers():
    fit = sf.fit_circle(np.r_[ring(90.3, 70.6, 20, 80, 0.1), clutter(720, 200)])
    assert geometry(fit.shape) == pytest.approx((90.3, 70.6, 20), abs=0.15)
    assert fit.certified
    assert fit.iterations < 2000  # the method as printed splits over ten thousand boxes


def test_half_a_circle_reports_its_coverage_and_rms():
    circle = sf.fit_circle(ring(0, 0, 30, 200, 0.2, turn=np.pi), bounds=[(-9, 9), (-9, 9), (0, 50)]).shape
    assert (circle.coverage, circle.rms) == pytest.approx((0.5, 0.2), abs=0.03)


def test_any_unit_and_offset_give_the_same_circle():
    points, offset = np.r_[ring(10, 12, 8, 60, 0.2), clutter(40, 25)], np.array([5e5, -4e6])
    plain, moved = sf.fit_circle(points), sf.fit_circle(points / 100 + offset, delta=1e-4, penalty=100)
    assert moved.certified
    assert (np.array(geometry(moved.shape)) - [*offset, 0]) * 100 == pytest.approx(
        geometry(plain.shape), abs=1e-3
    )


def test_bounds_hold_and_may_fix_a_parameter():
    points = np.r_[ring(20, 20, 15, 90, 0.2), ring(60, 20, 6, 30)]
    fit = sf.fit_circle(points, bounds=[(0, 70), (0, 40), (6.2, 6.2)])
    assert fit.certified
    assert geometry(fit.shape)[2] == 6.2
    assert geometry(sf.fit_circle(points, bounds=[(50, 70), (0, 40), (0, 9)]).shape)[:2] == pytest.approx(
        (60, 20)
    )
    assert not sf.fit_circle(points, bounds=[(500, 600), (0, 40), (1, 9)]).shape.coverage


@pytest.mark.parametrize("angle", [0, 1e-4, 45, 90, 179.9999])
def test_line_at_any_angle_runs_from_its_first_inlier_to_its_last(angle):
    along = 40 + np.outer(np.arange(-30, 31), [np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    line = sf.fit_line(np.r_[along, [[3, 20], [70, 12], [25, 77]]]).shape
    assert_shapes([(line.x1, line.y1, line.x2, line.y2)], [[*along[0], *along[-1]]], 1e-3)
    assert line.coverage == pytest.approx(1)


def test_line_bounds_are_in_the_callers_coordinates():
    points = np.r_[np.c_[np.arange(50), np.full(50, 70)], np.c_[np.full(20, 60), np.arange(20)]]
    line = sf.fit_line(points, bounds=[(80, 100), (-65, -55)]).shape
    assert (line.x1, line.y1, line.x2, line.y2) == pytest.approx((60, 0, 60, 19), abs=1e-3)
    assert sf.fit_line(points, bounds=[(-5, 5), (0, 99)]).objective == pytest.approx(-50)


@both_fits
@every_weighting
@pytest.mark.parametrize("points", [[[3, 4]], [[3, 4]] * 5, [[0, 0], [5, 1]], np.argwhere(np.ones((6, 6)))])
def test_degenerate_points_get_a_proof(fit, weighting, points):
    found = getattr(sf, fit)(points, weighting=weighting)
    assert found.certified
    assert found.objective <= -1 + 1e-8


def test_step_counts_pixels_at_exactly_delta():
    fit = sf.fit_line(np.argwhere(np.ones((40, 3))), weighting="step")
    assert (fit.objective, fit.certified) == (-120, True)


@both_fits
def test_a_far_outlier_and_an_eps_below_rounding_do_not_stall_the_search(fit):
    points = np.r_[ring(0, 0, 9, 60, 0.3), [[1e9, 1e8]]]
    found = getattr(sf, fit)(points, eps=1e-300)
    assert not found.certified and found.objective - found.lower_bound < 1e-3
    assert getattr(sf, fit)(points).certified  # the default eps follows the rounding
    assert found.iterations < 20_000
    assert -1.001 < found.objective - getattr(sf, fit)(points[:-1]).objective < 0.001


def test_a_time_limit_gives_a_circle_and_a_valid_bound_but_no_proof():
    points = clutter(600, 120)
    stopped, whole = (sf.fit_circle(points, penalty=0, time_limit=limit) for limit in (1e-9, None))
    assert not stopped.certified
    assert stopped.lower_bound <= whole.objective <= stopped.objective + 1e-8 < 0


@pytest.mark.parametrize("bounds", [None, [(0, 130), (0, 130), (3, 20)]])
def test_circles_follow_the_books_removal_rule(bounds):
    truth = [(30, 30, 18), (45, 35, 14), (100, 90, 10)]
    points = np.vstack([*(ring(*circle, 6 * circle[2], 0.3) for circle in truth), clutter(150, 130)])
    found = sf.fit_circles(points, bounds=bounds)
    assert found.certified
    assert_shapes(found, truth, 0.3)
    assert sf.fit_circles(points, bounds=bounds, threads=1) == found
    assert sf.fit_circles(points, bounds=bounds, max_count=1)[:] == found[:1]
    for circle in found:
        assert -circle.score == pytest.approx(sf.fit_circle(points, bounds=bounds).objective, abs=3e-8)
        points = points[abs(circle_distances(points, geometry(circle))[0]) > 1]
    assert sf.fit_circle(points, bounds=bounds).objective > -20


def test_circles_keep_one_exactly_at_the_limit_and_may_be_none():
    options = {"weighting": "step", "penalty": 0}
    assert [len(sf.fit_circles(ring(0, 0, 9, count), **options)) for count in (0, 19, 20)] == [0, 0, 1]


def test_classic_runs_from_a_picture():
    picture = Scene(160, 120).disc(50, 60, 30).disc(120, 40, 15).picture(blur=0.7, noise=2)
    found = classic_circles(picture)
    assert_shapes(found, [(50, 60, 30), (120, 40, 15)], 0.5)
    assert (found.certified, found.width, found.searched["radius"]) == (True, 160, (0, 280))
    assert_shapes(classic_circles(picture, max_radius=20), [(120, 40, 15)], 0.5)
    assert not classic_circles(np.zeros((20, 20)))
    with pytest.raises(ValueError, match="max_radius"):
        classic_circles(picture, min_radius=9, max_radius=5)


@pytest.mark.parametrize(
    ("fit", "option", "value"),
    [
        ("fit_circle", "delta", 0),
        ("fit_circle", "delta", 1e-40),
        ("fit_circle", "penalty", -1),
        ("fit_circle", "weighting", "huber"),
        ("fit_circle", "eps", np.nan),
        ("fit_circle", "time_limit", 0),
        ("fit_circle", "bounds", [(0, 1), (0, 1)]),
        ("fit_circle", "bounds", [(0, 1), (0, 1), (-1, 1)]),
        ("fit_circle", "bounds", [(0, 1e200), (0, 1), (0, 1)]),
        ("fit_circle", "points", []),
        ("fit_circle", "points", [[0, np.inf]]),
        ("fit_circle", "points", [[1, 2, 3]]),
        ("fit_line", "penalty", 1),
        ("fit_line", "bounds", [(9, 1), (0, 1)]),
        ("fit_circles", "remove_within", 0),
        ("fit_circles", "stop_above", 0),
        ("fit_circles", "max_count", 0),
    ],
)
def test_a_bad_option_is_named(fit, option, value):
    with pytest.raises(ValueError, match=option):
        getattr(sf, fit)(**{"points": ring(0, 0, 5, 9), option: value})
