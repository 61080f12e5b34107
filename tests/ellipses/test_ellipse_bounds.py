"""The ellipses' geometry against a slow one, and each bound by its promise. The kernels run interpreted."""

import naive_ellipses as naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shapefind.ellipses import geometry as ellipse
from shapefind.ellipses import problem as ellipse_search
from shapefind.ellipses.bounds import AxisRange, linearise, measure_motion, middle_frame, most_turn
from shapefind.ellipses.objective import new_edges
from shapefind.engine.frontier import BOX, FREE, LOWER, STOP, new_nodes
from shapefind.fits import ellipse_problem as ellipse_fit
from shapefind.fits.weighting import WEIGHTINGS
from shapefind.outlines.need import Need
from shapefind.scene.pool import new_pool

SEEDS = st.integers(0, 2**32 - 1)
AXES = AxisRange(1.0, 40.0, 0.1)
NEED = Need(0.4, 35.0, 0.15, 0.72)


def some_ellipse(rng):
    a = rng.uniform(5, 30)
    ratio = rng.choice([1, 0.21, rng.uniform(0.21, 1)])
    return naive.parameters(*rng.uniform(45, 55, 2), a, ratio * a, rng.choice([0, 90, rng.uniform(0, 180)]))


def points_around(rng, shape, count=30):
    scatter = rng.choice([0.05, 0.5, 4], count) * (rng.normal(size=count) + 1j * rng.normal(size=count))
    return naive.outline(shape, rng.uniform(0, 2 * np.pi, count)) + scatter


def box_around(rng, shape):
    reach = 10 ** rng.uniform(-2.5, 0.7) * rng.uniform(0, 1, (5, 2))
    return shape[:, None] + reach * [-1, 1]


def ellipses_in(rng, box, axes=AXES, count=10):
    """Corners, where bounds are likeliest to fail, and inner points; those that are in range."""
    shares = np.vstack([rng.integers(0, 2, (count, 5)), rng.uniform(0, 1, (count // 2, 5))])
    shapes = box[:, 0] + shares * (box[:, 1] - box[:, 0])
    a, b = shapes[:, 2] + np.hypot(*shapes[:, 3:].T), shapes[:, 2] - np.hypot(*shapes[:, 3:].T)
    return shapes[(b >= axes.min_axis) & (a <= axes.max_axis) & (b >= axes.min_ratio * a)]


def bound_of(problem, node):
    parent = node.copy()
    parent[LOWER], node[FREE] = -1e9, node[STOP]
    return problem.bound(parent, node, np.inf)


@given(SEEDS)
@settings(max_examples=25)
def test_distances_are_true_ones_also_on_the_axes_and_at_the_centre(seed):
    rng = np.random.default_rng(seed)
    shape = some_ellipse(rng)
    centre, major = complex(*shape[:2]), np.exp(0.5j * np.angle(complex(*shape[3:])))
    special = centre + major * np.array([0, 1, 4, 50, 1j, 50j])
    points = np.concatenate([points_around(rng, shape), special])
    distances, _ = ellipse.locate(shape, np.column_stack([points.real, points.imag]))
    np.testing.assert_allclose(distances, naive.distances_and_normals(shape, points)[0], atol=1e-6)


@given(SEEDS)
def test_distances_and_normals_stay_within_what_a_sweep_allows(seed):
    rng = np.random.default_rng(seed)
    shape = some_ellipse(rng)
    points, box = points_around(rng, shape), box_around(rng, shape)
    node, table, count = new_nodes(box[None])[0], ellipse.new_table(len(points)), len(points)
    if box[2].mean() <= np.hypot(*box[3:].mean(1)):
        box[3:] = 0
        node[BOX + 6 :] = 0
    frame = middle_frame(node)
    for i, point in enumerate(points):
        ellipse.enter(frame, table, i, point.real, point.imag)
    motion = measure_motion(node, frame, table, count)
    ellipse.write_rates(frame, table, count)
    turns = np.array([most_turn(motion, *pair) for pair in table[[ellipse.DISTANCE, ellipse.SUPPORT]].T])
    linearise(node, motion, table, count)
    rates = table[ellipse.RATES :]
    for other in ellipses_in(rng, box):
        distances, normals = naive.distances_and_normals(other, points)
        linear = table[ellipse.RESIDUAL] - (other - box.mean(1)) @ rates
        assert (abs(distances - linear) <= table[ellipse.SUPPORT] + 1e-7).all()
        assert (table[ellipse.NEAR] - 1e-7 <= abs(distances)).all()
        assert (abs(distances) <= table[ellipse.FAR] + 1e-7).all()
        assert (abs(normals - rates[0] - 1j * rates[1]) <= turns + 1e-6).all()


def fit_bound(points, weighting, penalty, box, axes=AXES):
    xy = np.column_stack([points.real, points.imag])
    problem = ellipse_fit.new_ellipse_fit(xy, WEIGHTINGS[weighting], penalty, axes, box[:2])
    node = new_nodes(box[None], ellipse_fit.EXTRAS)[0]
    node[STOP] = len(points)
    return bound_of(problem, node)


@given(SEEDS, st.sampled_from(sorted(WEIGHTINGS)), st.sampled_from([0.0, 1.0]), st.booleans())
def test_the_fits_bound_is_below_its_objective(seed, weighting, penalty, at_end_of_range):
    rng = np.random.default_rng(seed)
    shape = some_ellipse(rng)
    points, box, oval = points_around(rng, shape), box_around(rng, shape), np.hypot(*shape[3:])
    ratio = 0.999 * (shape[2] - oval) / (shape[2] + oval)
    axes = AxisRange(shape[2] - oval - 0.01, shape[2] + oval + 0.01, ratio) if at_end_of_range else AXES
    lower = fit_bound(points, weighting, penalty, box, axes)
    for other in [shape, *ellipses_in(rng, box, axes)]:
        assert lower <= naive.fit_objective(other, points, weighting, penalty) + 1e-7


def test_the_fits_bound_converges_at_rate_two():
    rng = np.random.default_rng(0)
    shape = naive.parameters(50, 50, 20, 10, 30)
    points = points_around(rng, shape)
    errors = []
    for reach in 1e-3, 1e-4:
        box = shape[:, None] + [-reach, reach]
        corners = shape + reach * (np.indices([2] * 5).reshape(5, -1).T * 2 - 1)
        least = min(naive.fit_objective(corner, points, "gaussian", 1.0) for corner in corners)
        errors.append(least - fit_bound(points, "gaussian", 1.0, box))
    assert np.log10(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


@given(SEEDS, st.booleans())
def test_the_oriented_bound_is_below_its_objective(seed, around_seeds):
    rng = np.random.default_rng(seed)
    shape = some_ellipse(rng)
    points, box = points_around(rng, shape), box_around(rng, shape)
    normals = naive.distances_and_normals(shape, points)[1] * np.exp(1j * rng.normal(0, 0.25, len(points)))
    lengths = rng.uniform(0.5, 3, len(points))
    table = np.array([points.real, points.imag, normals.real, normals.imag, lengths], np.float32)
    edges = new_edges(new_pool({0: table}, (100, 100)), np.array([[1.5, 1, 40, *AXES]]), NEED)
    problem = ellipse_search.new_problem(edges, around_seeds=around_seeds)
    if box[2].mean() <= np.hypot(*box[3:].mean(1)):
        box[3:] = 0
    node = new_nodes(box[None], ellipse_search.EXTRAS)[0]
    problem.gather(node)
    lower = bound_of(problem, node)
    for number, other in enumerate(ellipses_in(rng, box)):
        value = naive.oriented_objective(other, table, 1.5, NEED, box.mean(1) if around_seeds else None)
        assert lower <= value + 1e-5
        if number == 0:
            assert problem.evaluate(np.r_[other, 0, box.mean(1)]) == pytest.approx(value, abs=1e-3)
