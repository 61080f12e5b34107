"""optimize.minimize as a user meets it."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from objectives import BOOK_BOUNDS, STANDARD, camel, rosenbrock, wells
from test_intervals import random_formula

from shapefind.optimize import bounding, descent, minimize, objective
from shapefind.optimize.trace import tape

LINE, SQUARE = [(-1, 1)], [(-2, 2), (-2, 2)]
CAMEL = -1.0316284534898774
UNTRACED = {"monotonicity": False, "polish": False}


@pytest.mark.parametrize("name", STANDARD)
def test_known_minima(name):
    function, bounds, least = STANDARD[name]
    found = minimize(function, bounds)
    assert (found.certified, found.status, found.message) == (True, "optimal", "")
    assert found.fun == pytest.approx(least, abs=2e-6)
    assert found.fun == pytest.approx(function(found.x), abs=1e-9)
    assert 0 <= found.gap <= 1e-6


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_no_point_of_a_grid_is_below_the_bound_whatever_the_formula(seed):
    """Most of these have poles, kinks or undefined regions."""
    rng = np.random.default_rng(seed)
    formula, bounds = random_formula(rng, 3), np.sort(rng.uniform(-2, 2, (2, 2)))
    with np.errstate(all="ignore"):
        grid = formula(np, *np.meshgrid(*np.linspace(*bounds.T, 60).T))
    try:
        found = minimize(lambda x: formula(np, *x), bounds, eps=1e-3, time_limit=0.02)
    except ValueError:
        assert np.isnan(grid).all()
        return
    assert not (grid < found.lower_bound - 1e-9 * (1 + abs(found.lower_bound))).any()
    if found.certified:
        assert found.gap <= 1e-3
        assert found.fun == pytest.approx(formula(np, *found.x), rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("selection", ["best", "largest", "depth"])
@pytest.mark.parametrize("split", ["auto", "all", "widest"])
def test_every_set_of_rules_gives_the_same_minimum(selection, split):
    for monotonicity, polish in itertools.product([True, False], repeat=2):
        found = minimize(
            camel, SQUARE, selection=selection, split=split, monotonicity=monotonicity, polish=polish
        )
        assert found.certified
        assert found.lower_bound <= CAMEL <= found.fun + 1e-15 <= CAMEL + 1e-6


def test_the_monotonicity_test_saves_boxes_and_keeps_a_minimum_on_the_boundary():
    plain, tested = (
        minimize(camel, SQUARE, bound="natural", eps=1e-2, monotonicity=on) for on in (False, True)
    )
    assert tested.iterations < plain.iterations / 5
    corner = minimize(lambda x: x[0] * x[1] - x[0] + np.exp(x[1]), [(1, 2), (-0.5, 3)], polish=False)
    assert corner.x.tolist() == [2, -0.5]


def test_polish_gives_far_more_digits_than_eps_asks_for():
    assert minimize(rosenbrock, [(-5, 10)] * 3, eps=1).x == pytest.approx(1, abs=1e-7)
    assert minimize(rosenbrock, [(-5, 10)] * 3, eps=1, polish=False).fun > 1e-6


def test_the_split_follows_the_function_and_not_the_units():
    stretched = minimize(lambda x: camel([x[0] * 2.0**-20, x[1]]), [(-(2.0**21), 2.0**21), (-2, 2)])
    assert stretched.iterations == minimize(camel, SQUARE).iterations


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (lambda x: 1 / x[0], LINE),
        (lambda x: 1 / (x[0] - 0.3), LINE),
        (lambda x: np.log(x[0]), LINE),
        (lambda x: np.tan(x[0]), [(0, 3)]),
        (lambda x: 1 / (x[0] - x[1]), SQUARE),
        (lambda x: x @ x - 1e-30 / (x[0] - 0.123) ** 2, SQUARE),
        (lambda x: -np.exp(x[0]), [(0, 1000)]),
    ],
)
@pytest.mark.parametrize("bound", ["auto", "centered", "taylor", "lipschitz"])
def test_a_pole_ends_the_search_without_a_proof(function, bounds, bound):
    found = minimize(function, bounds, bound=bound)
    assert (found.certified, found.status, found.lower_bound) == (False, "stopped", -np.inf)
    assert found.message


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x: 1 / x[0] ** 2, 1),
        (lambda x: np.sqrt(x[0] - 0.3) + x[0], 0.3),
        (lambda x: x[0] + 0 * np.sqrt(x[0] - 0.3), 0.3),
        (lambda x: x[0] - np.log(x[0] + 0.5), 0.5),
    ],
)
def test_the_minimum_is_over_the_points_where_the_function_is_defined(function, least):
    found = minimize(function, LINE)
    assert found.certified
    assert found.lower_bound <= least == pytest.approx(function(found.x), abs=1e-6)


def test_a_function_that_is_defined_nowhere_is_an_error():
    with pytest.raises(ValueError, match="undefined"):
        minimize(lambda x: np.log(x[0] - 2), LINE)


def test_an_eps_below_rounding_ends_with_advice_and_a_valid_bound():
    found = minimize(lambda x: 1e12 + camel(x), SQUARE)
    assert not found.certified
    assert "raise eps" in found.message
    assert 1e12 + CAMEL - 0.01 < found.lower_bound <= 1e12 + CAMEL
    assert "raise eps" in minimize(wells(0)[1]["dc"], BOOK_BOUNDS, bound="dc", eps=1e-12).message


def test_a_time_limit_and_ctrl_c_return_the_best_so_far():
    def interrupt(box):
        if np.ptp(box[0]) < 1:
            raise KeyboardInterrupt

    limited, stopped = minimize(camel, SQUARE, time_limit=1e-9), minimize(camel, SQUARE, discard=interrupt)
    assert "time limit" in limited.message
    assert (limited.interrupted, stopped.interrupted) == (False, True)
    for found in (limited, stopped):
        assert not found.certified
        assert found.lower_bound <= CAMEL <= found.fun + 1e-15 < np.inf


def test_a_users_discarding_test_and_bound_save_boxes():
    plain = minimize(camel, SQUARE)
    mirrored = minimize(camel, SQUARE, discard=lambda box: box[0, 1] <= 0)  # f(x) = f(-x)
    informed = minimize(camel, SQUARE, bound=["auto", lambda box: CAMEL])
    for found in (mirrored, informed):
        assert found.certified
        assert found.fun == pytest.approx(CAMEL)
        assert found.iterations < 0.7 * plain.iterations


def test_the_monotonicity_test_keeps_the_minimiser_that_a_users_test_counts_on():
    def far_from_the_top(box):  # x[1] does not matter, so any value of it will do
        return box[1, 1] < 2

    found = minimize(lambda x: camel([x[0], 0.7]), SQUARE, discard=far_from_the_top, polish=False)
    assert found.fun == pytest.approx(minimize(camel, [(-2, 2), (0.7, 0.7)]).fun, abs=1e-6)


def test_with_its_own_bound_a_function_need_not_be_traceable():
    def function(x):
        return math.sin(5 * x[0]) if x[0] > 0 else 5 * x[0] ** 2

    def bound(box):
        return function(box.mean(axis=1)) - 5 * np.ptp(box[0])

    found = minimize(function, LINE, bound=bound, eps=1e-2, **UNTRACED)
    assert found.certified
    assert found.lower_bound <= -1 <= found.fun <= -0.99


def test_a_bound_of_nan_proves_nothing():
    assert not minimize(lambda x: x[0], [(1, 1 + 1e-14)], bound=lambda box: math.nan, **UNTRACED).certified


@pytest.mark.parametrize(
    ("function", "bounds", "least"),
    [
        (lambda x: 3, SQUARE, 3),
        (lambda x: (x[1] - 0.3) ** 2 - x[1], [(-1, 1)] * 5, -0.55),
        (camel, [(1, 1), (1, 1)], 97 / 30),
        (lambda x: x[0] * x[1] ** 2 - x[1], [(2, 2), (-1, 1)], -0.125),
        (lambda x: (x @ x) ** 2 - x @ x, SQUARE, -0.25),
        (lambda x: np.cos(x), (0, 6), -1),
        (camel, scipy.optimize.Bounds([-2, -2], [2, 2]), CAMEL),
        (lambda x: ((x - 0.3) ** 2).sum() - x[0], [(-1, 1)] * 20, -0.55),
    ],
    ids=["constant", "unused", "point", "fixed", "ring of minima", "one pair", "scipy", "20 variables"],
)
def test_degenerate_problems_and_other_spellings(function, bounds, least):
    found = minimize(function, bounds)
    assert found.certified
    assert found.fun == pytest.approx(least, abs=1e-6)


def test_the_search_does_not_call_the_function_and_nothing_is_compiled_for_it():
    calls = []
    minimize(lambda x: calls.append(x) or np.sin(x).sum(), SQUARE)
    minimize(wells(0)[1]["dcm"], BOOK_BOUNDS, selection="depth")
    assert len(calls) == 2 + 9 + 1  # traced twice, and checked before the search and at the answer
    for routine in (tape.execute, bounding.bound_box, descent.polish_box, objective._advance_traced):
        assert len(getattr(routine, "signatures", [])) <= 1  # none with the JIT off


def test_the_answer_is_the_same_on_any_thread():
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: minimize(wells(3)[0], BOOK_BOUNDS, eps=1e-9), range(4)))
    assert len({(*found.x, found.fun, found.iterations) for found in results}) == 1


@pytest.mark.parametrize(
    "option",
    [
        {"bounds": []},
        {"bounds": [(0, 1, 2)]},
        {"bounds": [(0, 1), (2,)]},
        {"bounds": [(1, 0)]},
        {"bounds": [(0, np.inf)]},
        {"bounds": [(0, None)]},
        {"bounds": LINE * 33},
        {"eps": 0},
        {"eps": math.nan},
        {"bound": "best"},
        {"bound": []},
        {"bound": lambda box: None},
        {"time_limit": -1},
        {"selection": "widest"},
        {"split": 4},
        {"split": "all", "bounds": LINE * 13},
        {"polish": "no"},
        {"discard": 3},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        minimize(lambda x: x[0], **{"bounds": LINE, **option})
