"""The search behind find_circles against its objective, written out slowly in double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind.circles.band_points import PointRule, band_points
from shapefind.circles.bounds import Box, secant_bound
from shapefind.circles.plan import Band
from shapefind.circles.problem import EXTRAS, new_problem
from shapefind.circles.search import BandPoints, band_table, open_regions, take_from
from shapefind.compiled.decorators import entry
from shapefind.edge.chains import Chains
from shapefind.engine.frontier import BOX, FREE, STOP, new_nodes
from shapefind.engine.search import bound
from shapefind.outlines.need import Need
from shapefind.outlines.options import options_among
from shapefind.scene.pool import Ring, gather_ring, new_list, new_pool, new_spans

NEED = Need(0.2, 6, 0.12, 0.5).scaled(2 * np.pi)
SINE = np.sin(np.radians(7))
SIDE = 60
ANY_POINT = PointRule(1, 1, 1, -1e9, 1e9, False)
seeds = st.integers(0, 2**31)


def objective(points, circles, tolerance, sine=SINE):
    x, y, normal_x, normal_y, weight = points.astype(float)
    dx, dy, radius = x - circles[:, :1], y - circles[:, 1:2], circles[:, 2]
    distance = np.hypot(dx, dy)
    closeness = np.maximum(0, 1 - ((distance - radius[:, None]) / tolerance) ** 2)
    alignment = np.clip(2 - np.abs(dx * normal_y - dy * normal_x) / distance / sine, 0, 1)
    outline = 2 * np.pi * radius
    need = np.maximum(0.2 * outline, np.minimum(0.5 * outline, 6 + 0.12 * outline))
    return need - (weight * closeness * alignment * (dx * normal_x + dy * normal_y > 0)).sum(axis=1)


def band_of(tolerance, low, high, sine=SINE, gap=1.0):
    return Band(0, ANY_POINT, tolerance, sine, low, high, NEED, gap)


def with_weights(points):
    heaviest = (points[4] * np.abs(points[2:4]).max(axis=0)).max()
    return BandPoints(pool_of(points), [float(heaviest)])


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


def pool_of(points):
    return new_pool({0: points}, (points[0].max() + 1, points[1].max() + 1))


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
    problem = new_problem(pool_of(points), band_table([band_of(tolerance, 2, 99)]))
    node = new_nodes(box[None], EXTRAS)[0]
    problem.gather(node)
    node[FREE] = node[STOP]
    trials = box[:, 0] + np.ptp(box, axis=1) * rng.uniform(-0.2, 1.2, (400, 3)).clip(0, 1)
    values = objective(points, trials, tolerance)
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
        box = Box(0.3, 0.2, size, size, 20.4 - size, 20.4 + size, 1.5, SINE)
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


@pytest.mark.parametrize(("seed", "circles"), [(0, [(30, 28, 8), (38, 35, 10)]), (1, [(20, 40, 6)]), (2, [])])
def test_the_search_agrees_with_brute_force(seed, circles):
    points = cluttered(np.random.default_rng(seed), circles, 60)
    taken = take_from(with_weights(points), [band_of(1.0, 5.5, 11)], (SIDE, SIDE), options_among({}))
    best = brute_force(points, 1.0, 5.5, 11)
    assert taken.proven and len(taken.values) == len(circles)
    if circles:
        assert taken.values[0] == pytest.approx(objective(points, taken.points[:1], 1.0)[0], abs=0.01)
        assert best - 0.5 <= taken.values[0] <= best + taken.gap
    else:
        assert best > -1


@given(
    seeds,
    st.sampled_from([(0.05, 4), (0.4, 6), (1.0, 10), (1.5, 12)]),
    st.sampled_from([0.2, 1, 5]),
    st.booleans(),
)
def test_the_regions_hold_every_circle_that_passes_its_need(seed, objective_of_band, scale, is_tiny):
    rng, (tolerance, degrees), (low, high) = (
        np.random.default_rng(seed),
        objective_of_band,
        (1.5, 5.5) if is_tiny else (5.5, 11),
    )
    # Near the frame, and near the border between two tiles.
    circle = np.array([*rng.choice([1, 40, 84], 2) + rng.uniform(0, 6, 2), rng.uniform(low, high)])
    turns = rng.uniform(0, 7, 60)
    places = complex(*circle[:2]) + (circle[2] + rng.normal(0, tolerance / 2, 60)) * np.exp(1j * turns)
    normals = np.exp(1j * (turns + rng.normal(0, np.radians(degrees), 60)))
    points = np.array(
        [
            places.real,
            places.imag,
            normals.real,
            normals.imag,
            scale / np.maximum(abs(normals.real), abs(normals.imag)),
        ],
        np.float32,
    )
    points, sine = np.ascontiguousarray(points[:, (points[:2] > 0).all(axis=0)]), np.sin(np.radians(degrees))
    if not points.size:
        return
    trials = (circle + rng.normal(0, 1, (600, 3)) * rng.choice([0.05, 0.5, 2], (600, 1))).clip(
        [-99, -99, low], [999, 999, high]
    )
    values = objective(points, trials, tolerance, sine)
    gap = max(-0.99 * values.min() * rng.choice([0.5, 1]), 0.1)  # so that the best circles only just pass
    regions = open_regions(with_weights(points), [band_of(tolerance, low, high, sine, gap)], (110, 110))
    boxes = regions[:, BOX : BOX + 6].reshape(-1, 3, 2)
    is_held = (
        ((boxes[..., 0] <= trials[:, None]) & (trials[:, None] <= boxes[..., 1] + 1e-9))
        .all(axis=2)
        .any(axis=1)
    )
    assert is_held[values < -gap].all()


def test_the_first_bound_rules_out_most_of_a_cluttered_picture():
    points = cluttered(np.random.default_rng(0), [(30, 30, 8)], 200)
    boxes = open_regions(with_weights(points), [band_of(1.0, 5.5, 11, gap=4)], (SIDE, SIDE))[:, BOX : BOX + 4]
    assert 0 < ((boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2])).sum() < 0.05 * SIDE**2


@pytest.mark.parametrize("stride", [1, 2, 8])
@pytest.mark.parametrize("way", [1, -1])
def test_a_bands_points_face_away_from_their_centre_and_keep_their_length(stride, way):
    turns = np.exp(1j * np.arange(int(2 * np.pi * 8 * stride)) / (8 * stride))
    places, normals = 100 + 100j + 8 * stride * turns, way * turns
    table = np.array([places.real, places.imag, normals.real, normals.imag, np.ones(len(turns))], np.float32)
    rule = PointRule(stride, stride, 1, 0.02, 0.45, True)
    (x, y, normal_x, normal_y, weights), _ = band_points(Chains(table, np.array([0, len(turns)])), rule, 1.0)
    outward = (x + 1j * y - (100 + 100j) / stride) / 8
    assert np.abs(normal_x + 1j * normal_y - outward).max() < 0.07
    assert weights.sum() == pytest.approx(2 * np.pi * 8, rel=0.03)


def test_a_long_straight_edge_supports_no_circle():
    table = np.array([np.arange(80), np.full(80, 5), np.zeros(80), np.ones(80), np.ones(80)], np.float32)
    assert not band_points(Chains(table, np.array([0, 80])), PointRule(2, 2, 1, 0.02, 0.45, True), 1.0)[
        0
    ].size
