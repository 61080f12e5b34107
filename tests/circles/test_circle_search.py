"""The search behind find_circles against its objective, written out slowly in double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind.circles import plan as circle_plan
from shapefind.circles.bounds import Box, secant_bound
from shapefind.circles.find import search_circles
from shapefind.circles.problem import EXTRAS, new_problem
from shapefind.compiled.decorators import entry
from shapefind.engine.frontier import BOX, FREE, STOP, new_nodes
from shapefind.engine.search import bound
from shapefind.outlines.options import check_options
from shapefind.scene.pool import ANY_BEND, Ring, gather_ring, new_list, new_pool, new_spans
from shapefind.scene.pyramid import open_scene

NEED = circle_plan.need(None)
SIDE = 60
seeds = st.integers(0, 2**31)


def objective(points, circles, tolerance, bends=0, allowed=ANY_BEND):
    x, y, normal_x, normal_y, weight = points.astype(float)
    dx, dy, radius = x - circles[:, :1], y - circles[:, 1:2], circles[:, 2]
    distance = np.hypot(dx, dy)
    closeness = np.maximum(0, 1 - ((distance - radius[:, None]) / tolerance) ** 2)
    alignment = np.clip(2 - np.abs(dx * normal_y - dy * normal_x) / distance / np.sin(np.radians(7)), 0, 1)
    around_centre = bends * np.sign(dx * normal_x + dy * normal_y)
    weight = weight * (allowed[0] < around_centre) * (around_centre < allowed[1])
    outline = 2 * np.pi * radius
    need = np.maximum(0.4 * outline, np.minimum(0.8 * outline, 32 + 0.15 * outline))
    return need - (weight * closeness * alignment).sum(axis=1)


def cluttered(rng, circles, clutter=150, offset=0):
    """Noisy arcs among random points, as a pool's table."""
    places = [rng.uniform(0, SIDE, clutter) + 1j * rng.uniform(0, SIDE, clutter)]
    angles = [rng.uniform(0, 7, clutter)]
    for x, y, radius in circles:
        turns = rng.uniform(0, 7) + np.arange(int(rng.uniform(4.5, 6.2) * radius)) / radius
        places.append(complex(x, y) + (radius + rng.normal(0, 0.25, len(turns))) * np.exp(1j * turns))
        angles.append(turns + rng.normal(0, 0.07, len(turns)))
    places, angles = np.concatenate(places) + offset * (1 + 1j), np.concatenate(angles)
    weights = rng.uniform(0.8, 1.4, len(places))
    return np.array([places.real, places.imag, np.cos(angles), np.sin(angles), weights], np.float32)


def pool_of(points, bends=None):
    size = points[0].max() + 1, points[1].max() + 1
    return new_pool({0: points}, size, None if bends is None else {0: bends})


@entry
def compiled_bound(problem, node, cutoff):
    return bound(problem, node, node, cutoff)


@given(seeds, st.floats(-6, 4), st.sampled_from([0.7, 1.5, 3]), st.sampled_from([0, 3000]), st.booleans())
def test_no_circle_in_a_box_beats_its_bound(seed, size, tolerance, offset, with_cutoff):
    rng = np.random.default_rng(seed)
    circle = np.array([30, 30, rng.uniform(3, 28)])
    points = cluttered(rng, [circle], offset=offset)
    reach = 2.0**size * rng.uniform(0.5, 1.5, 3)
    centre = circle + (offset, offset, 0) + rng.normal(0, rng.choice([0.1, 1, 8]), 3)
    box = np.column_stack([centre - reach, centre + reach]).clip([[-99], [-99], [2]], None)
    bends = rng.normal(0, 0.05, points.shape[1]).astype(np.float32)
    allowed = [ANY_BEND, (-0.03, 0.1), (0.03, 9)][seed % 3]
    problem = new_problem(pool_of(points, bends), np.array([[0, tolerance, 2, 99, *allowed]], float), NEED)
    node = new_nodes(box[None], EXTRAS)[0]
    problem.gather(node)
    node[FREE] = node[STOP]
    trials = box[:, 0] + np.ptp(box, axis=1) * rng.uniform(-0.2, 1.2, (400, 3)).clip(0, 1)
    values = objective(points, trials, tolerance, bends, allowed)
    cutoff = np.median(values) if with_cutoff else 1e6
    lower = compiled_bound(problem, node, cutoff)
    kept = (trials[:, 2] >= node[BOX + 4]) & (trials[:, 2] <= node[BOX + 5])
    assert (values[kept] >= lower).all()
    assert (values[~kept] >= cutoff).all()


def test_the_secant_bound_converges_at_rate_two():
    """With aligned normals, since the bound of the alignment is of the first order."""
    turns = np.arange(960) / 153
    places = (20 + np.random.default_rng(0).uniform(-2, 2, 960)) * np.exp(1j * turns)
    points = np.array([places.real, places.imag, np.cos(turns), np.sin(turns), np.ones(960)], np.float32)
    steps = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9)] * 3), -1).reshape(-1, 3)
    sizes, gaps = [0.4, 0.2, 0.1], []
    for size in sizes:
        box = Box(0.3, 0.2, size, size, 20.4 - size, 20.4 + size, 1.5)
        least = objective(points, (0.3, 0.2, 20.4) + size * steps, 1.5).min()
        gaps.append(least - secant_bound(points, 0, 960, box, NEED, np.zeros((5, 3))))
    assert min(gaps) > 0
    assert np.polyfit(np.log(sizes), np.log(gaps), 1)[0] > 1.7


@given(seeds, st.floats(0, 50), st.floats(0, 30))
def test_a_ring_of_the_pool_holds_just_its_points(seed, inner, width):
    rng = np.random.default_rng(seed)
    points, (x, y) = cluttered(rng, [], 400), rng.uniform(-30, 90, 2)
    pool, out = pool_of(points), new_list(400)
    length = gather_ring(pool, Ring(0, x, y, inner, inner + width), new_spans(pool), out)
    outside = np.abs(np.hypot(points[0] - x, points[1] - y) - inner - width / 2) - width / 2
    assert set(points[0, outside <= 0]) <= set(out[0, :length]) <= set(points[0, outside < 0.02])


def brute_force(points, tolerance, low, high):
    """The best of a grid, and then of finer and finer grids around its best circles."""
    axes = np.arange(-5, SIDE + 5, 1.0), np.arange(-5, SIDE + 5, 1.0), np.arange(low, high, 0.5)
    circles = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    steps = np.stack(np.meshgrid(*[[-1, 0, 1]] * 3), -1).reshape(-1, 3)
    for size in 0.4, 0.2, 0.1, 0.05, 0:
        values = np.concatenate([objective(points, part, tolerance) for part in np.array_split(circles, 100)])
        circles = (circles[np.argsort(values)[:40], None] + size * steps).reshape(-1, 3)
        circles[:, 2] = circles[:, 2].clip(low, high)
    return values.min()


@pytest.mark.parametrize(
    ("seed", "circles"), [(0, [(30, 28, 15), (38, 35, 17)]), (1, [(20, 40, 13)]), (2, [])]
)
def test_the_search_agrees_with_brute_force(seed, circles):
    points = cluttered(np.random.default_rng(seed), circles, 60).clip([[0], [0], [-1], [-1], [0]], None)
    points = points.astype(np.float32)
    scene = open_scene(np.zeros((SIDE, SIDE)), mask=None, roi=None, threads=1)
    unset = dict.fromkeys(["min_coverage", "max_count", "tolerance", "time_limit", "threads", "progress"])
    options = check_options(polarity="any", max_stroke=0, **unset)
    outcome = search_circles(scene, pool_of(points), np.array([[0, 1.5, 12, 18, *ANY_BEND]]), options)
    best = brute_force(points, 1.5, 12, 18)
    assert outcome.proven and len(outcome.values) == len(circles)
    if circles:
        assert outcome.values[0] == pytest.approx(objective(points, outcome.points[:1], 1.5)[0], abs=0.01)
        assert best - 0.5 <= outcome.values[0] <= best + outcome.gap
    else:
        assert best > 0
