"""Every bound of the circle and line fits, by its promise. The kernels run interpreted."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive_fits import KINDS, objective, weights

from shapefind.engine.frontier import BOX, FREE, START, STOP, new_nodes
from shapefind.engine.quadratic import least_on_box
from shapefind.fits.bounds import most_support, secant_model
from shapefind.fits.circle_family import Circles, dc_bound
from shapefind.fits.large_box_bound import bound_bins, new_bins
from shapefind.fits.line_family import Lines
from shapefind.fits.problem import new_problem
from shapefind.fits.weighting import WEIGHT_ERROR, WEIGHTINGS, chord, horizon, weight

FAMILIES = {"circle": Circles(), "line": Lines()}
every_kind = pytest.mark.parametrize("kind", KINDS)
every_weighting = pytest.mark.parametrize("weighting", WEIGHTINGS)
seeds = st.integers(0, 10**9)


def case(kind, seed):
    """Points on and off a shape, a box of any size near it, and shapes in the box, its corners among them."""
    rng = np.random.default_rng(seed)
    size, turn = 10 ** rng.uniform(-3, 1.3), rng.uniform(0, 7, 12)
    reach = size * rng.uniform(0.1, 1, 3)
    if kind == "circle":
        middle = np.array([*rng.normal(0, 3, 2), reach[2] + 10 ** rng.uniform(-2, 1.3)])
        points = middle[:2] + middle[2] * np.c_[np.cos(turn), np.sin(turn)]
        points = np.r_[points + rng.normal(0, rng.choice([0, 0.3, 2]), points.shape), [middle[:2]]]
    else:
        middle, reach = np.array([turn[0], 0, rng.normal(0, 15)]), reach * [0.1, 0, 1]
        places = (rng.normal(0, 8, 12) + 1j * rng.normal(middle[2], 0.7, 12)) * np.exp(1j * middle[0])
        points = np.c_[places.real, places.imag]
    points = np.r_[points, rng.normal(0, 10, (4, 2))]
    return points, middle, reach, middle + reach * rng.uniform(-1.5, 1.5, (400, 3)).clip(-1, 1)


def secant_bound(family, reach, weighting, points):
    model = np.zeros((5, 3))
    return secant_model(family, reach, WEIGHTINGS[weighting], *points.T, model) + least_on_box(model, reach)


@every_weighting
def test_weights_are_the_books_and_fade_by_the_horizon(weighting):
    code, distances = WEIGHTINGS[weighting], np.linspace(0, 12, 2401)
    found = [weight(code, t * t) for t in distances]
    assert found == pytest.approx(weights(distances, weighting), rel=WEIGHT_ERROR, abs=1e-15)
    assert weights(horizon(code, 1e-12) + 1e-9, weighting) <= 1e-12


@every_weighting
@given(st.floats(0, 9), st.floats(0, 9), st.floats(0, 1))
def test_a_weight_lies_below_its_chord(weighting, low, width, share):
    top, slope = chord(WEIGHTINGS[weighting], low, low + width)
    assert weight(WEIGHTINGS[weighting], low + share * width) <= top - slope * share * width + 1e-13


@every_kind
@given(seeds)
def test_distances_stay_in_their_range_and_near_their_tangent_plane(kind, seed):
    points, middle, reach, shapes = case(kind, seed)
    family = FAMILIES[kind].around(middle, reach)
    for point, distances in zip(points, KINDS[kind](points, shapes).T, strict=True):
        low, high = family.distance_range(*point)
        assert low - 1e-12 <= distances.min() <= distances.max() <= high + 1e-12
        at_middle, by_u, by_v = family.tangent(*point)
        rest = distances - at_middle - (shapes - middle) @ [by_u, by_v, -1]
        below, above = family.remainder(*point)
        assert -below - 1e-12 <= rest.min() <= rest.max() <= above + 1e-12


@every_kind
@every_weighting
@given(seeds)
def test_interval_and_secant_bounds_are_at_most_the_objective(kind, weighting, seed):
    points, middle, reach, shapes = case(kind, seed)
    family, least = FAMILIES[kind].around(middle, reach), objective(kind, points, shapes, weighting).min()
    assert -most_support(family, WEIGHTINGS[weighting], *points.T, np.empty(len(points))) <= least + 1e-11
    assert secant_bound(family, reach, weighting, points) <= least + 1e-11


@given(seeds, st.floats(0, 3))
def test_dc_bound_is_at_most_the_objective(seed, penalty):
    points, middle, reach, shapes = case("circle", seed)
    least = objective("circle", points, shapes, "gaussian", penalty).min()
    assert dc_bound(Circles().around(middle, reach), penalty, *points.T) <= least + 1e-11


@every_kind
@every_weighting
@given(seeds, st.integers(1, 40))
def test_every_bin_is_bounded(kind, weighting, seed, count):
    points, middle, reach, shapes = case(kind, seed)
    start, width, scratch = middle[2] - reach[2], 2 * reach[2] / count, new_bins(len(points))
    family = FAMILIES[kind].around((*middle[:2], start), (*reach[:2], 0))
    bound_bins(family, WEIGHTINGS[weighting], *points.T, width, count, scratch)
    bins = ((shapes[:, 2] - start) // width).astype(int).clip(0, count - 1)
    assert (-objective(kind, points, shapes, weighting) <= scratch.support[bins] + 1e-11).all()


@every_kind
@every_weighting
@given(seeds, st.floats(0, 1))
def test_the_whole_bound_cuts_off_only_what_cannot_beat_the_cutoff(kind, weighting, seed, quantile):
    points, middle, reach, shapes = case(kind, seed)
    penalty = 0.3 if kind == "circle" else 0.0
    values = objective(kind, points, shapes, weighting, penalty)
    problem = new_problem(
        FAMILIES[kind], points.T.copy(), weighting=WEIGHTINGS[weighting], penalty=penalty, eps=1e-8, extent=99
    )
    node = new_nodes(np.c_[middle - reach, middle + reach][None])[0]
    problem.gather(node)
    node[FREE], cutoff = node[STOP], np.quantile(values, quantile)
    lower = problem.bound(node, node, cutoff)
    better = shapes[values < cutoff]
    assert min(lower, cutoff) <= values.min()
    assert ((node[BOX + 4] <= better[:, 2]) & (better[:, 2] <= node[BOX + 5])).all()
    listed = problem.lists[:, int(node[START]) : int(node[STOP])].T
    assert objective(kind, listed, better, weighting, penalty) == pytest.approx(
        values[values < cutoff], abs=1e-8
    )


@pytest.mark.parametrize(("bound", "rate"), [("interval", 1), ("d.c.", 2), ("secant", 2)])
def test_rate_of_convergence(bound, rate):
    rng = np.random.default_rng(0)
    turn, middle = rng.uniform(0, 7, 40), np.array([0.2, -0.1, 10.3])
    points = 10 * np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.6, (40, 2))
    corners, sizes, gaps = 2 * np.argwhere(np.ones((2, 2, 2))) - 1, [1e-2, 1e-3, 1e-4], []
    for size in sizes:
        reach = np.full(3, size)
        circles = Circles().around(middle, reach)
        lower = {
            "interval": -most_support(circles, WEIGHTINGS["gaussian"], *points.T, np.empty(40)),
            "d.c.": dc_bound(circles, 0, *points.T),
            "secant": secant_bound(circles, reach, "gaussian", points),
        }[bound]
        gaps.append(objective("circle", points, middle + corners * size, "gaussian").min() - lower)
    assert np.diff(np.log(gaps)) / math.log(0.1) == pytest.approx([rate, rate], abs=0.05)
