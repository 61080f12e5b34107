"""fit_ellipse: its proof, its options and degenerate points."""

from dataclasses import astuple

import naive_ellipses as naive
import numpy as np
import pytest
from drawing import shape_error
from scipy.optimize import minimize

import shapefind as sf

TRUE = (30, 30, 20, 10, 28)
POINTS = naive.cloud(np.random.default_rng(0), TRUE, 80, 25)


def geometry(fit):
    return astuple(fit.shape)[:5]


@pytest.mark.parametrize(
    ("weighting", "eps"), [("gaussian", 0.5), ("gaussian", 1e-8), ("quadratic", 1e-8), ("step", 0.5)]
)
def test_proves_an_ellipse_among_outliers(weighting, eps):
    fit = sf.fit_ellipse(POINTS, weighting=weighting, eps=eps, time_limit=60)
    assert fit.certified and 0 <= fit.objective - fit.lower_bound <= eps
    assert shape_error(geometry(fit), TRUE) < (0.8 if weighting == "step" else 0.2)
    value = naive.fit_objective(naive.parameters(*geometry(fit)), POINTS @ [1, 1j], weighting, 1)
    assert fit.objective == pytest.approx(value, abs=1e-6)
    assert fit.iterations < 1_000_000 and fit.shape.coverage > 0.85


@pytest.mark.parametrize("seed", range(2))
def test_no_local_search_beats_the_proof(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack(
        [naive.cloud(rng, (7, 8, 6, 3, 70), 14, 6, side=15), naive.cloud(rng, (9, 7, 5, 4, 0), 12, 0)]
    )
    fit = sf.fit_ellipse(points, eps=1e-6)

    def objective(shape):
        in_range = 1.5 * np.hypot(*shape[3:]) <= shape[2]
        return naive.fit_objective(shape, points @ [1, 1j], "gaussian", 1) if in_range else 1e3

    starts = [naive.parameters(*shape) for shape in ((7, 8, 6, 3, 70), (9, 7, 5, 4, 0), geometry(fit))]
    least = min(minimize(objective, start, options={"maxiter": 12}).fun for start in starts)
    assert fit.certified and least >= fit.lower_bound - 1e-7
    assert least == pytest.approx(fit.objective, abs=1e-5)


def test_unit_and_offset_do_not_matter():
    fit = sf.fit_ellipse(POINTS * 1e-3 + 5e3, delta=1e-6, penalty=1e3, eps=1e-4)
    x, y, a, b, angle = geometry(fit)
    usual = geometry(sf.fit_ellipse(POINTS, eps=1e-4))
    assert shape_error((1e3 * (x - 5e3), 1e3 * (y - 5e3), 1e3 * a, 1e3 * b, angle), usual) < 0.01


def test_a_circle_has_angle_zero():
    turns = np.exp(1j * np.arange(30))
    fit = sf.fit_ellipse(np.column_stack([8 * turns.real, 8 * turns.imag]), penalty=0)
    assert geometry(fit) == pytest.approx((0, 0, 8, 8, 0), abs=1e-5)


def test_bounds_and_ratio_hold_also_where_the_optimum_is_beyond_them():
    fit = sf.fit_ellipse(POINTS, bounds=[(30.3, 35), (25, 35), (10.3, 19.7)], time_limit=60)
    assert fit.certified
    assert (fit.shape.x, fit.shape.a, fit.shape.b) == pytest.approx((30.3, 19.7, 10.3), abs=1e-6)
    rounder = sf.fit_ellipse(POINTS, min_ratio=0.53, time_limit=60)
    assert rounder.certified and rounder.shape.b / rounder.shape.a == pytest.approx(0.53, abs=1e-6)


@pytest.mark.parametrize("points", [[[3, 4]], [[3, 4]] * 5])
def test_equal_points_give_an_ellipse_of_no_size(points):
    fit = sf.fit_ellipse(points)
    assert fit.certified and fit.objective == pytest.approx(-len(points))
    assert geometry(fit) == pytest.approx((3, 4, 0, 0, 0))


def test_collinear_points_give_the_flattest_ellipse():
    fit = sf.fit_ellipse([[x, 0] for x in range(8)], eps=1e-3, time_limit=60)
    assert fit.certified and fit.shape.b / fit.shape.a == pytest.approx(0.2, abs=0.01)


def test_a_time_limit_gives_the_best_so_far_without_a_proof():
    fit = sf.fit_ellipse(np.random.default_rng(0).uniform(0, 200, (400, 2)), time_limit=0.02)
    assert not fit.certified and fit.lower_bound < fit.objective < np.inf


@pytest.mark.parametrize(
    "option", [{"min_ratio": 2}, {"bounds": [(0, 1)] * 5}, {"bounds": [(0, 1), (0, 1), (-1, 4)]}, {"eps": 0}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sf.fit_ellipse(POINTS, **option)
