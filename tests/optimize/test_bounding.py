"""The nine bounding operations: each keeps its promise, at the rate that the book proves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from objectives import BOOK_BOUNDS, BOOK_RULES, STANDARD, wells

from shapefind._bounds import checked_bounds
from shapefind.optimize import DC, DCM, Location, convergence_rate, minimize
from shapefind.optimize.box_quadratic import new_quadratic, solve
from shapefind.optimize.preparation import prepare, random_boxes
from shapefind.optimize.splitting import root_node

FROM_FUNCTION = ["natural", "centered", "baumann", "taylor", "lipschitz", "auto"]
SQUARE = [(-2, 2), (-2, 2)]
POINTS = np.array([[0.0, 0.0], [1.0, -1.0], [-0.7, 1.2], [1.5, 0.4]])
SIGNED = np.array([1.0, -2.0, 0.5, -0.3])


def distances(x):
    return np.linalg.norm(x - POINTS, axis=1)


FAR, PLANE, SADDLE = (
    DC(distances),
    DC(lambda x: x[0] - 2 * x[1]),
    DC(lambda x: x[0] ** 2, lambda x: x[1] ** 4),
)
DECLARED = {
    "signed sum": ("dc", (SIGNED * FAR).sum(), lambda x: SIGNED @ distances(x)),
    "quotient": ("dc", (1 - FAR / SIGNED).sum(), lambda x: (1 - distances(x) / SIGNED).sum()),
    "abs": ("dc", abs(FAR - 1.5).sum(), lambda x: abs(distances(x) - 1.5).sum()),
    "product": ("dc", PLANE * SADDLE, lambda x: (x[0] - 2 * x[1]) * (x[0] ** 2 - x[1] ** 4)),
    "power": ("dc", ((FAR - 1) ** 3).sum(), lambda x: ((distances(x) - 1) ** 3).sum()),
    "max": ("dc", (SIGNED * FAR).max(), lambda x: (SIGNED * distances(x)).max()),
    "min": ("dc", (FAR + PLANE).min(), lambda x: distances(x).min() + x[0] - 2 * x[1]),
    "minimum": ("dc", np.minimum(FAR, 1).sum(), lambda x: np.minimum(distances(x), 1).sum()),
    "maximum": ("dc", np.maximum(SADDLE, -PLANE), lambda x: max(x[0] ** 2 - x[1] ** 4, 2 * x[1] - x[0])),
    "compose": ("dc", FAR.compose(lambda d: 1 / (1 + d)).sum(), lambda x: (1 / (1 + distances(x))).sum()),
    "rising less rising": (
        "dcm",
        DCM(distances, plus=lambda d: d**2, minus=lambda d: 3 * d),
        lambda x: (distances(x) ** 2 - 3 * distances(x)).sum(),
    ),
    "falling less falling, with a pole just below 0": (
        "dcm",
        DCM(distances, plus=lambda d: np.exp(-d), minus=lambda d: 1 / (d + 0.1)),
        lambda x: (np.exp(-distances(x)) - 1 / (distances(x) + 0.1)).sum(),
    ),
    "location": (
        "location",
        Location(POINTS, lambda d: SIGNED @ np.sqrt(d), norm=1),
        lambda x: SIGNED @ np.sqrt(abs(x - POINTS).sum(axis=1)),
    ),
    "concave": ("concave", lambda x: -distances(x).max(), lambda x: -distances(x).max()),
}
ROUGH = [
    lambda x: SIGNED @ distances(x),
    lambda x: abs(x - POINTS).sum(axis=1).min() - np.maximum(x[0] * x[1], np.sin(3 * x[0])),
    lambda x: abs(x[0]) ** 1.5 - np.sqrt(abs(x[1] - x[0])),
]


def assert_promise(declared, plain, bounds, bound, seed):
    """On boxes of all sizes the bound is at most the function, at vertices, inside and at its own point."""
    rng, root = np.random.default_rng(seed), checked_bounds(bounds)
    objective, own = prepare(declared, root, bound), np.zeros(len(root))
    for box in random_boxes(root, np.geomspace(1, 1e-5, 12), rng):
        node = root_node(objective.splitter, box)
        least = objective.bound(node, node, np.inf)
        assert objective.polish(node, own, -np.inf) == pytest.approx(plain(own), rel=1e-9, abs=1e-9)
        assert ((box[:, 0] <= own) & (own <= box[:, 1])).all()
        shares = rng.uniform(-0.5, 1.5, (12, len(root)))
        for point in [own, *np.clip(box[:, 0] + shares * np.ptp(box, axis=1), *box.T)]:
            assert -np.inf < least <= plain(point) + 1e-13 * (1 + abs(least))


@pytest.mark.parametrize("bound", FROM_FUNCTION)
@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_a_bound_from_the_function_is_below_it(bound, seed):
    cases = [*(known[:2] for known in STANDARD.values()), *((function, SQUARE) for function in ROUGH)]
    function, bounds = cases[seed % len(cases)]
    assert_promise(function, function, bounds, bound, seed)


@pytest.mark.parametrize("name", DECLARED)
def test_a_declared_bound_is_below_the_function_and_finds_its_minimum(name):
    bound, declared, plain = DECLARED[name]
    for seed in range(3):
        assert_promise(declared, plain, SQUARE, bound, seed)
    found = minimize(declared, SQUARE, bound=bound, eps=1e-3, **BOOK_RULES)
    assert found.certified
    assert found.fun == pytest.approx(minimize(declared, SQUARE, bound="baumann").fun, abs=1.01e-3)
    assert declared(found.x) == pytest.approx(plain(found.x))


@pytest.mark.parametrize(
    ("name", "rate"),
    {"lipschitz": 1, "dc": 2, "dcm": 2, "taylor": 3, "natural": 1, "centered": 2, "location": 1}.items(),
)
def test_rates_of_table_3_4(name, rate):
    f, declared = wells(0)
    measured = convergence_rate(declared.get(name, f), BOOK_BOUNDS, bound=name, smallest=1e-5, largest=3e-3)
    assert measured.rate == pytest.approx(rate, abs=0.15)


def test_baumann_has_rate_2_where_it_is_not_exact():
    # It is exact where the function is monotone, as it is on most small boxes: here no box is.
    flat = convergence_rate(lambda x: np.sin(x[0]) ** 2 + np.cos(x[0]) ** 2, [(0, 3)], bound="baumann")
    assert flat.rate == pytest.approx(2, abs=0.15)
    assert len(flat.gaps) == 200
    assert convergence_rate(wells(0)[0], BOOK_BOUNDS, bound="baumann").rate == pytest.approx(2, abs=0.3)


def test_the_concave_bound_is_exact():
    assert convergence_rate(DECLARED["concave"][1], SQUARE, bound="concave").rate == np.inf


def test_the_rate_of_a_users_own_bound():
    def own(box):
        return box[0].mean() - 5 * np.ptp(box[0]) ** 1.5

    measured = convergence_rate(lambda x: x[0], [(0, 1)], bound=own, smallest=0.02, largest=0.5)
    assert (measured.rate, measured.constant) == pytest.approx((1.5, 5))


@pytest.mark.parametrize(
    ("names", "in_book"),
    [
        (["dc"], 2251.5),
        (["dcm"], 252),
        (["taylor"], 1058),
        (["centered"], 714.9),
        (["baumann"], 400.4),
        (["dcm", "taylor"], 145.3),
    ],
)
def test_iterations_of_table_3_3(names, in_book):
    eps = 1e-9 if names == ["dc"] else 1e-12  # its parts reach 1e4, and round by 1e-10
    results = [
        minimize(f, BOOK_BOUNDS, eps=eps, bound=[declared.get(name, name) for name in names], **BOOK_RULES)
        for f, declared in map(wells, range(10))
    ]
    assert all(result.certified for result in results)
    assert np.mean([result.iterations for result in results]) < 1.5 * in_book


@pytest.mark.parametrize("rules", [BOOK_RULES, {}])
def test_auto_takes_fewer_iterations_than_the_books_best(rules):
    results = [minimize(wells(seed)[0], BOOK_BOUNDS, eps=1e-12, **rules) for seed in range(10)]
    assert all(result.certified for result in results)
    assert np.mean([result.iterations for result in results]) < 145


def test_all_bounds_combine():
    f, declared = wells(1)
    alone = minimize(f, BOOK_BOUNDS, bound="centered", **BOOK_RULES)
    together = minimize(f, BOOK_BOUNDS, bound=[*FROM_FUNCTION, *declared.values()], **BOOK_RULES)
    assert together.fun == pytest.approx(alone.fun, abs=1e-6)
    assert together.iterations < alone.iterations / 4


def test_auto_uses_what_is_declared():
    f, declared = wells(0)
    assert minimize(declared["dcm"], BOOK_BOUNDS).iterations < minimize(f, BOOK_BOUNDS).iterations


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_the_quadratic_bound_holds_and_is_exact_if_convex(seed, size, is_convex):
    rng, quadratic = np.random.default_rng(seed), new_quadratic(size)
    factor, gradient = rng.normal(size=(size, size)), rng.normal(size=size)
    hessian = factor @ factor.T if is_convex else factor + factor.T
    quadratic.model[: size + 1] = [*hessian, gradient]
    quadratic.limits[:] = rng.random((size, 2)) * [-1, 1]
    least = solve(quadratic)
    trials = np.clip(rng.uniform(-1.5, 1.5, (300, size)), *quadratic.limits.T)
    steps = np.vstack([quadratic.model[-1], trials])
    values = steps @ gradient + 0.5 * ((steps @ hessian) * steps).sum(axis=1)
    assert least <= values.min()
    assert not is_convex or least >= values[0] - 1e-8


@pytest.mark.parametrize(
    ("function", "bound", "complaint"),
    [
        (lambda x: x @ x, "concave", "is wrong"),
        (DC(lambda x: np.sin(3 * x[0])), "dc", "is wrong"),
        (DCM(distances, plus=np.sqrt), "dcm", "is wrong"),
        (lambda x: x @ x, lambda box: 1.0, "is wrong"),
        (lambda x: x @ x, DC(lambda x: x @ x - 1), "is not the objective"),
        (lambda x: x @ x, "dcm", "needs an objective that is an optimize.DCM"),
        (DCM(distances, plus=np.sum), "dcm", "element by element"),
        (SADDLE.compose(np.exp), "dc", "needs a convex function"),
        (Location(np.ones((4, 3)), np.sum), "location", "3 coordinates"),
    ],
)
def test_a_wrong_declaration_is_refused(function, bound, complaint):
    with pytest.raises(ValueError, match=complaint):
        minimize(function, SQUARE, bound=bound)


@pytest.mark.parametrize("misuse", [np.exp, lambda f: 1 / f, lambda f: f + distances])
def test_what_is_not_in_the_dc_algebra_is_refused(misuse):
    with pytest.raises(TypeError, match="d.c. function"):
        misuse(FAR)
