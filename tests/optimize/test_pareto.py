"""Several criteria: the boxes hold the Pareto set, and nothing that can be beaten by eps."""

from itertools import product

import numpy as np
import pytest
from book_examples import EXAMPLE_4_1, EXAMPLE_5_2, EXAMPLE_5_3
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from shapefind import location, optimize
from shapefind.engine.frontier import new_nodes
from shapefind.location import criteria, tradeoff
from shapefind.optimize.criteria import pareto as pareto_module
from shapefind.optimize.criteria.fritz_john import can_descend, new_game
from shapefind.optimize.criteria.front import admit, dominates, new_front
from shapefind.optimize.criteria.problem import new_estimate

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
KINDS = {
    criteria.COST: lambda d, w, floor=0: d @ w,
    criteria.NUISANCE: lambda d, w, floor=1e-20: (1 / np.maximum(d * d, floor)) @ w,
    criteria.NEARNESS: lambda d, w, floor=0: -(d * w).min(axis=-1),
}
SECOND = {
    "semiobnoxious": criteria.NUISANCE,
    "semidesirable": criteria.NEARNESS,
    "bicriteria_weber": criteria.COST,
}
EXAMPLES = {
    "4.1 and 5.1": ("semiobnoxious", EXAMPLE_4_1, 10),
    "5.2": ("semiobnoxious", EXAMPLE_5_2, 25),
    "5.3": ("bicriteria_weber", EXAMPLE_5_3, 10),
    "4.1 as semidesirable": ("semidesirable", EXAMPLE_4_1, 10),
}


def distances(places, points):
    return np.linalg.norm(places[..., None, :] - points, axis=-1)


def evaluate(problem, data, places):
    lengths = distances(places, data[:, :2])
    return np.column_stack([lengths @ data[:, 2], KINDS[SECOND[problem]](lengths, data[:, 3])])


def solve(problem, data, side, **options):
    return getattr(location, problem)(data[:, :2], data[:, 2], data[:, 3], bounds=[(0, side)] * 2, **options)


def grid(bounds, steps):
    axes = [np.linspace(low, high, steps) for low, high in bounds]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(bounds))


def undominated(values):
    """The indices of the Pareto optimal rows, for two criteria."""
    order = np.lexsort(values.T[::-1])
    second = values[order, 1]
    return order[second < np.minimum.accumulate(np.r_[np.inf, second[:-1]])]


def assert_keeps_its_promises(found, function, places):
    """No place beats a corner of a box by eps, and the front comes within eps / 2 of each place."""
    assert found.certified and found.status == "optimal" and not found.message
    rivals = function(places)
    rivals = rivals[undominated(rivals)] if rivals.shape[1] == 2 else rivals
    rivals = rivals[:: 1 + len(rivals) // 1000]
    dimensions = found.boxes.shape[1]
    for ends in product((0, 1), repeat=dimensions):
        values = function(found.boxes[:, range(dimensions), ends])[:: 1 + len(found.boxes) // 1000]
        assert not (rivals[:, None] + found.eps <= values).all(axis=-1).any()
    assert (found.values[:, None] <= rivals + found.eps / 2).all(axis=-1).any(axis=0).all()
    assert found.values == pytest.approx(function(found.points), rel=1e-9, abs=1e-9)


def gap_to_boxes(places, boxes):
    lows, highs = np.ascontiguousarray(boxes.T)
    return max(np.maximum(lows - place, place - highs).max(axis=0).min() for place in places[..., None])


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_books_examples_enclose_a_fine_grids_pareto_points(example):
    problem, data, side = EXAMPLES[example]
    places = grid([(0, side)] * 2, 401)
    values = evaluate(problem, data, places)
    best = places[undominated(values)]
    loose, tight = solve(problem, data, side, fritz_john=False), solve(problem, data, side)
    for found in loose, tight:
        assert_keeps_its_promises(found, lambda x: evaluate(problem, data, x), places)
    assert tight.volume < (0.9 if problem == "semidesirable" else 0.4) * loose.volume
    assert loose.contains(best).all()
    # A grid's best points scatter around the true set. Each that the test leaves out is beaten off the grid.
    left_out = best[~tight.contains(best)]
    witnesses = np.vstack([tight.points, np.clip(downhill(problem, data, left_out), 0, side)])
    first, second = evaluate(problem, data, witnesses).T
    for value in evaluate(problem, data, left_out):
        assert ((first < value[0]) & (second < value[1])).any()


def downhill(problem, data, places):
    """A small step from each place, between the two directions of steepest descent."""
    steps = 1e-6 * np.eye(2)
    slopes = np.array(
        [evaluate(problem, data, places + h) - evaluate(problem, data, places - h) for h in steps]
    )
    return places - 1e-4 * (slopes / np.linalg.norm(slopes, axis=0)).sum(axis=2).T


def test_the_default_eps_is_four_percent_of_each_range():
    places = grid([(0, 10)] * 2, 501)
    values = evaluate("semiobnoxious", EXAMPLE_4_1, places)
    ranges = np.ptp(values[values.argmin(axis=0)], axis=0)
    assert solve("semiobnoxious", EXAMPLE_4_1, 10).eps == pytest.approx(0.04 * ranges, rel=0.02)


def test_every_blend_of_two_weber_problems_is_solved_in_the_boxes():
    points, first, second = EXAMPLE_5_3[:, :2], EXAMPLE_5_3[:, 2], EXAMPLE_5_3[:, 3]
    optima = [location.weber(points, t * first + (1 - t) * second).x for t in np.linspace(0, 1, 41)]
    assert location.bicriteria_weber(points, first, second, max_width=0.002).contains(optima).all()


@settings(max_examples=20)
@given(seeds, st.sampled_from(list(SECOND)))
def test_random_instances_keep_the_promises(random, problem):
    count = random.integers(1, 7)
    data = np.column_stack([random.uniform(0, 4, (count, 2)).round(1), random.integers(1, 5, (count, 2))])
    options = {"min_distance": 1e-10} if problem == "semiobnoxious" else {}
    found = solve(problem, data, 4, max_width=9, **options)
    assert_keeps_its_promises(found, lambda x: evaluate(problem, data, x), grid([(0, 4)] * 2, 101))


@pytest.mark.parametrize(
    "problem, rows, inside, outside",
    [
        ("bicriteria_weber", [(1, 3, 1, 2)], [(1, 3)], [(1.1, 3)]),
        ("bicriteria_weber", [(1, 3, 1, 2)] * 3, [(1, 3)], [(1.1, 3)]),
        ("bicriteria_weber", [(1, 1, 1, 1), (3, 3, 1, 1)], [(1, 1), (2.2, 2.2)], [(2, 2.2), (3.2, 3.2)]),
        ("bicriteria_weber", [(1, 1, 0, 0), (3, 2, 0, 0)], [(0, 4), (2, 2)], []),
        ("bicriteria_weber", [(1, 1, 0, 0), (3, 2, 0, 1)], [(3, 2)], [(1, 1)]),
        ("semiobnoxious", [(1, 1, 1, 1)], [(1, 1), (0, 2), (4, 4)], []),
        ("semiobnoxious", [(1, 1, 3, 0), (3, 2, 1, 0)], [(1, 1)], [(2, 2)]),
        ("semiobnoxious", [(1, 1, 0, 1)], [(4, 4)], [(0, 0)]),
        ("semidesirable", [(1, 1, 1, 1)], [(1, 1), (0, 2), (4, 4)], []),
        ("semidesirable", [(1, 1, 3, 1), (3, 2, 1, 0)], [(1, 1)], [(2, 2)]),
    ],
)
def test_degenerate_input(problem, rows, inside, outside):
    found = solve(problem, np.array(rows, float), 4, max_width=0.05)
    assert found.certified and found.contains(inside).all()
    assert not found.contains(np.reshape(outside, (-1, 2))).any()


def test_one_point_is_its_own_bounding_box():
    assert location.bicriteria_weber([(2, 5)], 1, 3).boxes.tolist() == [[[2, 2], [5, 5]]]


@settings(max_examples=150)
@given(seeds, st.sampled_from(list(KINDS)))
def test_a_criterion_is_enclosed_with_its_slopes(random, kind):
    points, weights = random.normal(0, 1, (5, 2)), random.uniform(0.1, 3, 5)
    middle = points[0] + random.choice([0, 0.01, 1]) * random.normal(0, 1, 2)
    half, floor = 10 ** random.uniform(-4, 0) * random.uniform(0.2, 1, 2), random.choice([1e-12, 0.01])
    member, estimate = tradeoff.criterion(kind, points.T.copy(), weights, floor), new_estimate(2, 2)
    node, pair = (
        new_nodes(np.column_stack([middle - half, middle + half])[None])[0],
        criteria.Pair((member,) * 2),
    )
    pair.enclose(node, estimate)
    pair.complete(node, estimate)

    def function(places):
        return KINDS[kind](distances(places, points), weights, floor)

    places = middle + half * np.clip(random.uniform(-1.3, 1.3, (300, 2)), -1, 1)
    values, noise = function(places), 1e-11 * np.abs(function(places)).max()
    assert estimate.ranges[0, 0] - noise <= values.min() and values.max() <= estimate.ranges[0, 1] + noise
    assert estimate.central[0] == pytest.approx(function(middle), rel=1e-9, abs=1e-12)
    for axis in range(2):
        moved = places.copy()
        moved[:, axis] += 0.01 * (middle[axis] - places[:, axis])
        ends = np.outer(moved[:, axis] - places[:, axis], estimate.slopes[0, axis])
        rises = function(moved) - values
        assert (ends.min(axis=1) - noise <= rises).all() and (rises <= ends.max(axis=1) + noise).all()


@settings(max_examples=120)
@given(seeds, st.integers(2, 4), st.integers(1, 4))
def test_the_discarding_test_is_exactly_the_fritz_john_condition(random, count, dimensions):
    slopes = random.normal(0, 1, (count, dimensions, 1)) + random.random((count, dimensions, 1)) * (-0.3, 0.3)
    region = np.array([(0.0, 3.0)] * dimensions)
    box = random.choice([0, 1, 1, 1, 2], (dimensions, 1)) + np.array([0.0, 1.0])
    # On a face of the region, the mean slope may point inward.
    rows = np.vstack([slopes[:, box[:, 0] > 0, 0].T, -slopes[:, box[:, 1] < 3, 1].T])
    holds = linprog(np.zeros(count), rows, np.zeros(len(rows)), np.ones((1, count)), [1]).success
    scaled = slopes * 10 ** random.uniform(-9, 9, (count, 1, 1))
    assert can_descend(new_game(count, dimensions), scaled, new_nodes(box[None])[0], region) == (not holds)


@given(seeds, st.integers(2, 3))
def test_the_front_is_the_undominated_rows(random, count):
    rows, front = 1.0 * random.integers(0, 6, (25, count)), new_front(np.ones(count), 0, 25)
    for row in rows:
        admit(front, row)
    beaten = ((rows[:, None] <= rows).all(axis=2) & (rows[:, None] < rows).any(axis=2)).any(axis=0)
    assert sorted(front.rows[: front.size[0]].tolist()) == np.unique(rows[~beaten], axis=0).tolist()
    assert [dominates(front, row, 0) for row in rows] == beaten.tolist()


def bowls(*centres):
    return [lambda x, centre=centre: ((x - np.array(centre)) ** 2).sum(axis=-1) for centre in centres]


def columns_of(functions):
    return lambda places: np.column_stack([function(places) for function in functions])


def test_two_bowls_give_the_segment_between_them():
    functions, bounds = bowls((0, 0), (2, 1)), [(-3, 3), (-3, 3)]
    found = optimize.pareto(functions, bounds, eps=0.05, max_width=0.01)
    assert_keeps_its_promises(found, columns_of(functions), grid(bounds, 121))
    assert found.contains(np.linspace(0, 1, 500)[:, None] * (2, 1)).all()
    assert found.volume < 0.06 and np.ptp(found.boxes, axis=2).max() <= 0.01


def test_three_bowls_in_space_give_their_triangle():
    corners, bounds = np.array([(0, 0, 0), (1, 0, 0.5), (0, 1, 1)]), [(-1, 2)] * 3
    found = optimize.pareto(bowls(*corners), bounds, eps=0.3)
    assert_keeps_its_promises(found, columns_of(bowls(*corners)), grid([(0, 1)] * 3, 9))
    assert found.contains(np.random.default_rng(0).dirichlet([1, 1, 1], 300) @ corners).all()
    assert found.volume < 0.6 * optimize.pareto(bowls(*corners), bounds, eps=0.3, fritz_john=False).volume


def test_a_pareto_set_on_the_border_survives_the_discarding_test():
    found = optimize.pareto(bowls((0, -1), (2, -1)), [(-3, 3), (0, 3)], eps=0.05)
    assert found.certified and found.contains([(x, 0) for x in np.linspace(0, 2, 99)]).all()


def test_a_pareto_set_on_kinks_survives_the_discarding_test():
    functions = [lambda x: abs(x[0]) + 2 * abs(x[1]), lambda x: abs(x[0] - 1) + 2 * abs(x[1])]
    found = optimize.pareto(functions, [(-2, 2), (-2, 2)], eps=0.05)
    assert found.certified and found.contains([(x, 0) for x in np.linspace(0, 1, 99)]).all()


def test_a_front_in_pieces():
    functions = [lambda x: x[..., 0], lambda x: np.sin(9 * x[..., 0]) - x[..., 0]]
    places, found = grid([(0, 3)], 30001), optimize.pareto(functions, [(0, 3)], eps=0.01)
    assert_keeps_its_promises(found, columns_of(functions), places)
    assert gap_to_boxes(places[undominated(columns_of(functions)(places))], found.boxes) < 2e-4


def test_traced_criteria_agree_with_the_built_in_ones():
    points, weights, nuisance = EXAMPLE_4_1[:, :2], EXAMPLE_4_1[:, 2], EXAMPLE_4_1[:, 3]
    built_in = solve("semiobnoxious", EXAMPLE_4_1, 10)
    functions = [lambda x: distances(x, points) @ weights, lambda x: distances(x, points) ** -2 @ nuisance]
    traced = optimize.pareto(functions, [(0, 10)] * 2, eps=built_in.eps, max_width=0.04)
    assert traced.certified and gap_to_boxes(traced.boxes.mean(axis=2), built_in.boxes) < 0.5
    assert gap_to_boxes(built_in.boxes.mean(axis=2), traced.boxes) < 0.5


def test_undefined_parts_are_left_out_and_their_edge_is_kept():
    found = optimize.pareto([lambda x: np.sqrt(x[0] - 0.3), lambda x: (x[0] - 1) ** 2], [(-2, 2)], eps=0.05)
    assert found.certified and found.contains([[0.3], [0.7], [1], [0.2]]).tolist() == [True] * 3 + [False]


def test_a_criterion_without_a_least_value_gives_no_proof():
    found = optimize.pareto([lambda x: np.log(x[0]), lambda x: -x[0]], [(0, 1)], eps=0.5)
    assert not found.certified and "poles" in found.message


@pytest.mark.parametrize(
    "limit, cause", [({"max_iterations": 20}, "max_iterations"), ({"time_limit": 1e-9}, "time")]
)
def test_a_stopped_search_still_encloses(limit, cause):
    found = optimize.pareto(bowls((0, 0), (2, 1)), [(-3, 3)] * 2, eps=1e-4, **limit)
    assert found.status == "stopped" and not found.certified and cause in found.message
    assert found.contains(np.linspace(0, 1, 50)[:, None] * (2, 1)).all()


def test_ctrl_c_still_encloses(monkeypatch):
    advance, calls = pareto_module._advance, []

    def interrupted(*arguments):
        calls.append(advance(*arguments))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return calls[-1]

    monkeypatch.setattr(pareto_module, "_advance", interrupted)
    found = optimize.pareto(bowls((0, 0), (2, 1)), [(-3, 3)] * 2, eps=1e-4)
    assert found.interrupted and not found.certified
    assert found.contains(np.linspace(0, 1, 50)[:, None] * (2, 1)).all()


@pytest.mark.parametrize(
    "functions, options, message",
    [
        (bowls(0), {}, "two or more"),
        (bowls(0, 1), {"eps": [1, 0]}, "eps must be a finite number above 0"),
        (bowls(0, 1), {"max_width": [1, 1]}, "max_width must be"),
        (bowls(0, 1), {"bounds": [(1, 0)]}, "bounds must be"),
        ([lambda x: np.sqrt(x[0] - 5), *bowls(0)], {}, "no point within the bounds"),
    ],
)
def test_bad_arguments_name_their_cause(functions, options, message):
    with pytest.raises(ValueError, match=message):
        optimize.pareto(functions, **{"bounds": [(0, 1)], "eps": 0.1, **options})
