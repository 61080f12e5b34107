"""The location problems with one criterion, each beside a brute force that shares none of its code."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from book_examples import EXAMPLE_9_1
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from shapefind import location
from shapefind.engine.frontier import BOX, new_nodes
from shapefind.location import line, makespan, minisum, multisource, truncated

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
norms = st.sampled_from(["l1", "l2"])
few = settings(max_examples=15)


def instance(random, most=8, dimensions=2):
    """Often on a small grid, so that equal and collinear points, ties and zero weights are common."""
    count = random.integers(1, most + 1)
    if random.random() < 0.4:
        return random.normal(0, 5, (count, dimensions)), random.uniform(0.1, 4, count)
    side = random.choice([2, 4, 30])
    return 1.0 * random.integers(0, side, (count, dimensions)), 1.0 * random.integers(0, 5, count)


def distances(places, points, norm):
    return np.linalg.norm(np.asarray(places)[..., None, :] - points, 1 if norm == "l1" else 2, axis=-1)


def crossings(points):
    return np.array(list(product(set(points[:, 0]), set(points[:, 1]))))


def least_convex(function, starts):
    """The least value by ever finer grids, from the best of `starts`."""
    best, reach = starts[function(starts).argmin()], np.ptp(starts) + 1e-9
    for _ in range(70):
        trials = best + reach * np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1).T
        best, reach = trials[function(trials).argmin()], 0.7 * reach
    return function(best)


def least_weber(points, weights, norm):
    if norm == "l1":
        return (distances(crossings(points), points, norm) @ weights).min()
    return least_convex(lambda x: distances(x, points, norm) @ weights, points)


def assert_solves(result, least, value_at_x, tolerance=1e-6):
    assert result.certified and result.status == "optimal"
    assert result.fun == pytest.approx(value_at_x, rel=1e-9, abs=1e-9)
    assert result.fun == pytest.approx(least, rel=tolerance, abs=tolerance)
    assert result.lower_bound <= least + 1e-12 and result.gap <= 1e-6


@given(seeds, norms)
def test_weber_equals_brute_force(random, norm):
    points, weights = instance(random)
    found = location.weber(points, weights, norm=norm)
    assert_solves(found, least_weber(points, weights, norm), distances(found.x, points, norm) @ weights)


@few
@given(seeds, norms)
def test_weber_with_negative_weights_beats_a_fine_grid(random, norm):
    points, weights = random.uniform(0, 10, (9, 2)), random.normal(0, 1, 9)
    found = location.weber(points, weights, norm=norm, bounds=[(1, 9), (0, 7)])
    grid = np.vstack(
        [np.mgrid[1:9:150j, 0:7:150j].reshape(2, -1).T, np.clip(crossings(points), (1, 0), (9, 7))]
    )
    least = (distances(grid, points, norm) @ weights).min()
    assert found.certified and (1 <= found.x[0] <= 9) and (0 <= found.x[1] <= 7)
    assert found.fun == pytest.approx(distances(found.x, points, norm) @ weights)
    assert least - (1e-9 if norm == "l1" else 0.05) <= found.fun <= least + 1e-7


def test_weber_finds_an_optimum_outside_the_points_without_bounds():
    points, weights = np.array([(0, 1), (0, -1), (1, 0)]), np.array([1, 1, -1.5])
    found = location.weber(points, weights)
    assert found.certified and found.x == pytest.approx([-0.75 / np.sqrt(1 - 0.75**2), 0], abs=1e-4)


def test_an_optimum_on_a_demand_point_is_that_point_exactly():
    points = np.array([(0.1, 0.7), (4.3, 0.2), (0.9, 3.3)]) + (500_000, 5_400_000)
    assert (location.weber(points, [1, 2.01, 1]).x == points[1]).all()


@given(seeds, norms)
def test_truncated_weber_equals_brute_force(random, norm):
    points, weights = instance(random, 12 if norm == "l1" else 5)
    k = int(random.integers(1, len(points) + 1))
    found = location.truncated_weber(points, weights, k=k, norm=norm)
    if norm == "l1":
        least = np.sort(distances(crossings(points), points, norm) * weights)[:, :k].sum(axis=1).min()
    else:
        subsets = map(list, combinations(range(len(points)), k))
        least = min(least_weber(points[subset], weights[subset], norm) for subset in subsets)
    assert len(set(found.served)) == k
    assert_solves(found, least, (distances(found.x, points, norm) * weights)[found.served].sum())


@given(seeds, st.integers(1, 3))
def test_rectilinear_multisource_weber_equals_brute_force(random, facilities):
    points, weights = instance(random, 7)
    found = location.multisource_weber(points, weights, facilities=facilities)
    table = distances(crossings(points), points, "l1")
    picks = np.indices([len(table)] * facilities).reshape(facilities, -1)
    paid = distances(found.x, points, "l1")[found.assignment, range(len(points))] @ weights
    assert_solves(found, (table[picks].min(axis=0) @ weights).min(), paid, 1e-12)


@few
@given(seeds)
def test_euclidean_multisource_weber_equals_brute_force(random):
    points, weights = instance(random, 5)
    found = location.multisource_weber(points, weights, facilities=2, norm="l2")
    sides = [np.array([1, *rest]) for rest in product((0, 1), repeat=len(points) - 1)]
    least = min(sum(least_weber(points, weights * s, "l2") for s in (side, 1 - side)) for side in sides)
    assert_solves(found, least, distances(found.x, points, "l2").min(axis=0) @ weights)


def jobs(random, most):
    points, processing = instance(random, most)
    arrival, speed = random.integers(0, 8, len(points)), random.integers(1, 4, len(points))
    return points, {"arrival": arrival, "speed": speed, "processing": processing}


def finish(x, order, points, norm, arrival, speed, processing):
    releases, clock = arrival + distances(x, points, norm) / speed, -np.inf
    for job in order:
        clock = np.maximum(clock, releases[..., job]) + processing[job]
    return clock


def least_finish_by_linear_program(order, points, arrival, speed, processing):
    rows, limits = [], []
    for place, job in enumerate(order):
        for signs in np.array(list(product((-1, 1), repeat=2))):
            rows.append([*(signs / speed[job]), -1])
            limits.append(
                signs @ points[job] / speed[job] - arrival[job] - processing[list(order[place:])].sum()
            )
    return linprog([0, 0, 1], rows, limits, bounds=(None, None)).fun


@settings(max_examples=40)
@given(seeds, norms)
def test_scheloc_equals_brute_force(random, norm):
    points, times = jobs(random, 4 if norm == "l1" else 3)
    found = location.scheloc(points, **times, norm=norm)
    orders = list(permutations(range(len(points))))
    if norm == "l1":
        least = min(least_finish_by_linear_program(order, points, **times) for order in orders)
    else:
        least = min(least_convex(lambda x, o=o: finish(x, o, points, norm, **times), points) for o in orders)
    assert sorted(found.order) == list(range(len(points)))
    assert_solves(
        found, least, finish(found.x, found.order, points, norm, **times), 1e-9 if norm == "l1" else 1e-3
    )


@pytest.mark.parametrize("processing", [1e-2, 1e-4])
def test_short_jobs_that_arrive_together_do_not_stall_the_proof(processing):
    found = location.scheloc([(0, 0), (800, 610), (300, 400)], processing=processing, norm="l2")
    assert found.fun == pytest.approx(np.hypot(400, 305) + 1.5 * processing, abs=1e-6)
    assert found.certified and found.iterations < 300


def line_cost(point, direction, points, weights):
    return weights @ np.linalg.norm(np.cross(points - point, direction), axis=1) / np.linalg.norm(direction)


def test_example_9_1():
    found = location.median_line(EXAMPLE_9_1, eps=1e-6)
    assert found.certified and found.gap <= 1e-6 and round(found.fun, 6) == 36.893231
    assert found.direction / found.direction[1] == pytest.approx([-0.9804, 1, -0.153648], abs=2e-3)
    assert found.iterations < 20_000


@few
@given(seeds)
def test_no_line_beats_the_median_line(random):
    points, weights = instance(random, 7, 3)
    found = location.median_line(points, weights, eps=1e-5)
    assert found.certified and found.gap <= 1e-5 and np.linalg.norm(found.direction) == pytest.approx(1)
    assert found.fun == pytest.approx(line_cost(found.point, found.direction, points, weights), abs=1e-9)

    def cost(x):
        return line_cost(x[:3], x[3:], points, weights)

    starts = sorted((np.r_[a, b - a] for a, b in combinations(points, 2) if (a != b).any()), key=cost)
    for start in starts[:2]:
        assert (
            found.lower_bound
            <= minimize(cost, start, method="Nelder-Mead", options={"maxfev": 300}).fun + 1e-12
        )


def random_node(random, dimensions):
    box = np.sort(
        random.normal(2, 4, (dimensions, 1)) + random.normal(0, 10 ** random.uniform(-3, 1), (dimensions, 2))
    )
    return new_nodes(box[None])[0]


def places_in(node, random):
    box = node[BOX:].reshape(-1, 2)
    return box[:, 0] + np.clip(random.uniform(-0.3, 1.3, (200, len(box))), 0, 1) * np.ptp(box, axis=1)


@given(seeds, norms)
def test_planar_bounds_are_below_the_objective(random, norm):
    points, times = jobs(random, 9)
    weights, k, node = times["processing"], (len(points) + 1) // 2, random_node(random, 2)
    signed = weights - 1.5
    lower = minisum._Weber(points.T.copy(), signed, node[BOX:].reshape(2, 2)).bound(node, node, np.inf)
    assert lower <= (distances(places_in(node, random), points, "l2") @ signed).min() + 1e-12

    sites = (makespan._TURN if norm == "l1" else np.eye(2)) @ points.T
    lower = makespan._Makespan(sites, times["arrival"], 1 / times["speed"], weights, norm == "l1").relax(node)
    for x in places_in(node, random)[:20]:
        x = makespan._TURN @ x / 2 if norm == "l1" else x
        order = np.argsort(times["arrival"] + distances(x, points, norm) / times["speed"])
        assert lower <= finish(x, order, points, norm, **times) + 1e-12

    lower = truncated._Truncated(points.T.copy(), weights, k, norm == "l1").relax(node)  # may shrink the box
    costs = np.sort(distances(places_in(node, random), points, norm) * weights)[:, :k].sum(axis=1)
    assert lower <= costs.min() + 1e-12 or (norm == "l1" and lower == np.inf)


@given(seeds, st.sampled_from([2, 3, 6]))
def test_the_multisource_bound_is_below_the_objective(random, facilities):
    points, weights = instance(random)
    node = random_node(random, 2 * facilities)
    boxes = node[BOX:].reshape(facilities, 4)
    boxes[:] = boxes[boxes[:, 0].argsort()]
    lower = multisource._new_problem(points.T.copy(), weights, facilities, False).relax(node)
    places = places_in(node, random).reshape(-1, facilities, 2)
    assert lower <= (distances(places, points, "l2").min(axis=1) @ weights).min() + 1e-12


@given(seeds)
def test_the_line_bound_is_below_the_objective(random):
    points, weights = instance(random, 6, 3)
    middle, half = random.uniform(-1, 1, 4), 10 ** random.uniform(-3, 0) * random.random(4)
    node = new_nodes(np.vstack([np.column_stack([middle - half, middle + half]), (2, 2)])[None])[0]
    lower = line._dual_bound(points.T.copy(), weights, node)
    for x, y, dx, dy, _ in places_in(node, random)[:40]:
        assert lower <= line_cost((x, y, 0), (dx, dy, 1), points, weights) + 1e-11


PLANAR = {
    "weber": lambda points, weights, norm: location.weber(points, weights, norm=norm),
    "truncated": lambda points, weights, norm: location.truncated_weber(
        points, weights, k=len(points), norm=norm
    ),
    "multisource": lambda points, weights, norm: location.multisource_weber(
        points, weights, facilities=1, norm=norm
    ),
}


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("solver", PLANAR)
@pytest.mark.parametrize(
    "points, weights, least",
    [
        ([(3, 4)], None, 0),
        ([(3, 4)] * 5, None, 0),
        ([(0, 1), (1, 1), (5, 1), (9, 1)], None, 13),
        ([(0, 1), (1, 7), (5, 2)], [0, 0, 0], 0),
        ([(0, 1), (1, 7), (5, 2)], [0, 2, 0], 0),
        ([(0, 1e-20), (0, 3e-20)], [1e20, 1e20], 2),
    ],
)
def test_degenerate_input(solver, norm, points, weights, least):
    found = PLANAR[solver](points, weights, norm)
    assert found.certified and found.fun == pytest.approx(least, abs=1e-8) and np.isfinite(found.x).all()


@pytest.mark.parametrize(
    "points, weights",
    [
        ([(1, 2, 3)], None),
        ([(1, 2, 3)] * 4, None),
        ([(t, 2 * t, 5 - t) for t in range(6)], None),
        ([(0, 0, 0), (1, 5, 2), (7, 1, 1)], [1, 0, 3]),
        ([(0, 0, 0), (1, 5, 2), (7, 1, 1)], [0, 0, 0]),
    ],
)
def test_a_line_through_all_points_that_count(points, weights):
    found = location.median_line(points, weights)
    assert found.certified and found.fun < 1e-6 and np.linalg.norm(found.direction) == pytest.approx(1)


def test_more_facilities_than_points():
    found = location.multisource_weber([(0, 0), (5, 1)], facilities=4)
    assert found.certified and found.fun == 0 and found.x[found.assignment].tolist() == [[0, 0], [5, 1]]


def test_a_time_limit_gives_the_best_so_far_and_no_proof():
    points = np.random.default_rng(0).random((200, 2))
    found = location.multisource_weber(points, facilities=8, time_limit=1e-9)
    assert not found.certified and found.status == "stopped" and "time" in found.message
    assert found.lower_bound < found.fun == pytest.approx(distances(found.x, points, "l1").min(axis=0).sum())


TWO = [(0, 0), (1, 1)]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: location.weber([]), "points is empty"),
        (lambda: location.weber([(0, np.nan)]), "points must be finite"),
        (lambda: location.weber([(0, 1), (2,)]), "points must be a regular array"),
        (lambda: location.weber(TWO, [1, 2, 3]), "one for each of the 2 points"),
        (lambda: location.weber(TWO, [1, -2]), "give bounds"),
        (lambda: location.weber(TWO, norm="l3"), "norm must be one of"),
        (lambda: location.weber(TWO, bounds=[(1, 0), (0, 1)]), "low <= high"),
        (lambda: location.truncated_weber(TWO, k=3), "k must be a whole number from 1 to 2"),
        (lambda: location.truncated_weber(TWO, [1, -1], k=1), "weights must be at least 0"),
        (lambda: location.multisource_weber(TWO, facilities=0), "facilities must be"),
        (lambda: location.scheloc(TWO, speed=[1, 0], processing=1), "speed must be above 0"),
        (lambda: location.scheloc(TWO, processing=-1), "processing must be at least 0"),
        (lambda: location.median_line(TWO), r"shape \(N, 3\)"),
        (lambda: location.median_line([(0, 0, 0)], eps=0), "eps must be"),
        (lambda: location.semiobnoxious(TWO, 1, [1, -1], bounds=TWO), "nuisance must be at least 0"),
        (
            lambda: location.semidesirable(TWO, bounds=TWO, eps=[1, 2, 3]),
            "eps must be one number above 0, or 2",
        ),
    ],
)
def test_impossible_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("offset", [0, 5e6, 1e14])
@pytest.mark.parametrize("eps", [1e-6, 1e-10, 1e-15])
def test_certified_means_a_gap_within_eps_at_the_place_returned(offset, eps):
    points = np.random.default_rng(3).uniform(0, 50, (8, 3)) + offset
    plane = points[:, :2]
    weber = location.weber(plane, eps=eps)
    assert weber.fun == pytest.approx(np.hypot(*(plane - weber.x).T).sum(), rel=1e-14)
    for found in (
        weber,
        location.weber(plane, norm="l1", eps=eps),
        location.truncated_weber(plane, k=5, norm="l2", eps=eps),
        location.multisource_weber(plane, facilities=2, norm="l2", eps=eps),
        location.scheloc(plane, processing=3, eps=eps),
        location.median_line(points[:4], eps=eps),
    ):
        assert found.gap <= eps if found.certified else "eps" in found.message
        assert found.certified or eps < 1e-6 or offset > 1e7
