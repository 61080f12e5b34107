"""delta="auto" follows the points' noise, and `Fit.inliers` names the points that count."""

import dataclasses
import pickle

import numpy as np
import pytest

import shapefind as sf
from shapefind.fits.noise import automatic
from shapefind.fits.weighting import GAUSSIAN

CURVES = {
    "line": lambda turn: np.outer(turn / np.pi - 1, [0.8, 0.6]),
    "circle": lambda turn: np.c_[np.cos(turn), np.sin(turn)],
    "ellipse": lambda turn: np.c_[np.cos(turn), 0.6 * np.sin(turn)],
}


def cloud(curve, count, noise, strays, seed=0):
    """The curve's points come first."""
    rng = np.random.default_rng(seed)
    outline = CURVES[curve](rng.uniform(0, 2 * np.pi, count)) + rng.normal(0, noise, (count, 2))
    return np.r_[outline, rng.uniform(-1.5, 1.5, (strays, 2))]


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("noise", "strays"), [(0.001, 0), (0.003, 200), (0.03, 60)])
def test_the_width_is_about_twice_the_noise(curve, noise, strays):
    width = automatic(cloud(curve, 100, noise, strays), curve, GAUSSIAN).delta ** 0.5
    assert width == pytest.approx(2 * noise, rel=0.3)


@pytest.mark.parametrize("noise", [0, 0.004])
@pytest.mark.parametrize(
    ("curve", "weighting"),
    [*((curve, "gaussian") for curve in CURVES), ("circle", "quadratic"), ("circle", "step")],
)
def test_the_answer_does_not_depend_on_unit_or_origin(curve, weighting, noise):
    points, fit = cloud(curve, 40, noise, 8), getattr(sf, f"fit_{curve}")
    usual, other = (fit(xy, delta="auto", weighting=weighting) for xy in (points, 2e4 * points + 3e6))
    assert usual.certified and other.certified
    assert usual.inliers.dtype == bool and usual.inliers[:40].sum() >= 39 and usual.inliers[40:].sum() <= 1
    assert (usual.inliers == other.inliers).all()
    assert other.objective == pytest.approx(usual.objective, abs=1e-5)


@pytest.mark.parametrize(("noise", "strays"), [(0, 0), (0.01, 250)])
def test_circles_of_several_sizes_are_told_from_clutter(noise, strays):
    truth = [(8, 8, 0.4), (2, 2, 1), (5, 5, 3)]
    rings = [(x, y) + r * cloud("circle", 50, noise / r, 0, seed=x) for x, y, r in truth]
    points = np.vstack([*rings, np.random.default_rng(0).uniform(0, 10, (strays, 2))])
    found = sf.fit_circles(points / 1000, delta="auto", threads=1)
    circles = 1000 * found.to_array()
    assert found.certified and circles[circles[:, 2].argsort()] == pytest.approx(np.array(truth), abs=0.01)


def test_options_that_are_given_stand_even_if_they_equal_the_defaults():
    points = cloud("circle", 15, 0.001, 0)
    assert len(sf.fit_circles(points, delta="auto", threads=1)) == 1
    assert len(sf.fit_circles(points, delta="auto", stop_above=-20, threads=1)) == 0
    assert sf.fit_circle(100 * points, delta="auto").shape.radius == pytest.approx(100, abs=0.3)
    assert sf.fit_circle(100 * points, delta="auto", penalty=1).shape.radius < 10


@pytest.mark.parametrize("points", [[[1, 2]], [[1, 2]] * 3, [[1, 2], [3, 5]], [[0, 0], [2, 0], [1, 1]]])
def test_too_few_points_to_show_noise_are_met_exactly(points):
    assert sf.fit_circle(points, delta="auto").inliers.all()
    assert not sf.fit_circles([], delta="auto")


def test_another_word_is_refused():
    with pytest.raises(ValueError, match="delta must be a number above 0 or 'auto'"):
        sf.fit_line([[0, 0]], delta="wide")


def test_fits_still_compare_hash_and_load_without_inliers():
    fit = sf.fit_line([[0, 0], [4, 4], [9, 9], [0, 30]])
    assert fit.inliers.tolist() == [True, True, True, False]
    stored = dataclasses.replace(fit)
    del vars(stored)["inliers"]
    loaded = pickle.loads(pickle.dumps(stored))
    assert loaded.inliers is None and loaded == fit and hash(loaded) == hash(fit)
