"""Traced functions in interval arithmetic, against mpmath at high precision and the book's examples."""

import math
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shapefind.optimize.trace import tape as tapes
from shapefind.optimize.trace.assembly import build_tape

EXACT = SimpleNamespace(
    **{name: getattr(mpmath, name) for name in ("sqrt", "exp", "log", "sin", "cos", "hypot")},
    minimum=min,
    maximum=max,
)
UNARY = {
    "negate": lambda m, a: -a,
    "abs": lambda m, a: abs(a),
    "reciprocal": lambda m, a: 1 / a,
    **{name: lambda m, a, name=name: getattr(m, name)(a) for name in ("sqrt", "exp", "log", "sin", "cos")},
    **{f"power {p}": lambda m, a, p=p: a**p for p in (2, 3, 6, -2, 1.5, -0.3)},
}
BINARY = {
    "add": lambda m, a, b: a + b,
    "subtract": lambda m, a, b: a - b,
    "multiply": lambda m, a, b: a * b,
    "divide": lambda m, a, b: a / b,
    **{name: lambda m, a, b, name=name: getattr(m, name)(a, b) for name in ("minimum", "maximum", "hypot")},
}


def evaluated(function, box, order=0):
    tape = build_tape([function], len(box), order)
    tape.low[: len(box)], tape.high[: len(box)] = np.transpose(box)
    regularity = tapes.run(tape, tapes.VALUES)
    for stage in range(order):
        tapes.run(tape, tapes.GRADIENTS + stage)
    return tape, regularity


def enclosure(function, box):
    return tapes.value(evaluated(function, box)[0], 0)


def exactly(formula, *arguments):
    """None where the formula is undefined."""
    try:
        result = formula(EXACT, *map(mpmath.mpf, arguments))
    except ZeroDivisionError:
        return None
    return result if isinstance(result, mpmath.mpf) and mpmath.isfinite(result) else None


@pytest.mark.parametrize(
    ("function", "box", "expected"),
    [
        (lambda x: np.exp((x[0] + x[1]) / (x[1] ** 2 + 1)), [(0, 2), (-1, 1)], (math.exp(-1), math.exp(3))),
        (lambda x: x[0] ** 2 - 2 * x[0], [(1, 2)], (-3, 2)),
        (lambda x: 4 * (x[0] ** 2 - x[0]), [(0, 2)], (-8, 16)),
        (lambda x: (2 * x[0] - 1) ** 2 - 1, [(0, 2)], (-1, 8)),
    ],
    ids=["1.3", "1.5", "1.6 first form", "1.6 second form"],
)
def test_the_books_examples(function, box, expected):
    low, high = enclosure(function, box)
    assert (low, high) == pytest.approx(expected, rel=1e-14)
    assert low <= expected[0]
    assert high >= expected[1]


ends = st.one_of(st.floats(-8, 8), st.floats(allow_nan=False, allow_infinity=False))


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
@settings(max_examples=40)
@given(corners=st.tuples(ends, ends, ends, ends))
def test_each_operation_rounds_outward_at_any_magnitude(name, corners):
    formula = BINARY.get(name) or (lambda m, a, _: UNARY[name](m, a))
    first, second = sorted(corners[:2]), sorted(corners[2:])
    for box in ([first, second], [first[:1] * 2, second[1:] * 2]):
        tape, regularity = evaluated(lambda x: formula(np, *x), box)
        low, high = tapes.value(tape, 0)
        with mpmath.workprec(2200):  # enough to add any two doubles exactly
            for a in (*box[0], np.clip(0, *box[0]), np.clip(math.pi / 2, *box[0])):
                for b in box[1]:
                    if name != "exp" or abs(a) < 1e6:
                        exact = exactly(formula, float(a), b)
                        assert regularity < tapes.CONTINUOUS if exact is None else low <= exact <= high
                        assert exact is None or regularity > tapes.UNDEFINED


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_an_enclosure_at_a_point_is_a_few_ulps_wide(name):
    formula = BINARY.get(name) or (lambda m, a, _: UNARY[name](m, a))
    low, high = enclosure(lambda x: formula(np, *x), [(1.7, 1.7), (0.3, 0.3)])
    assert high - low <= 1e-14 * abs(high)


@given(st.integers(0, 10**6))
def test_a_long_sum_that_cancels_is_enclosed_tightly(seed):
    rng = np.random.default_rng(seed)
    terms = rng.normal(size=300) * 10.0 ** rng.integers(-8, 8, 300)
    low, high = enclosure(lambda x: (x[0] * np.r_[terms, -terms[1:]]).sum(), [(0.1, 0.1)])
    with mpmath.workprec(400):
        assert low <= mpmath.mpf(0.1) * terms[0] <= high
    assert high - low <= 1e-15 * abs(terms).sum()


def random_formula(rng, depth):
    if depth == 0:
        axis, shift = rng.integers(2), rng.uniform(-1, 2)
        return lambda m, *x: x[axis] + shift
    table = UNARY if rng.random() < 0.45 else BINARY
    operation = table[rng.choice(list(table))]
    parts = [random_formula(rng, depth - 1) for _ in range(1 if table is UNARY else 2)]
    return lambda m, *x: operation(m, *(part(m, *x) for part in parts))


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_values_slopes_and_curvatures_of_random_formulas_are_enclosed(seed):
    rng = np.random.default_rng(seed)
    formula, start, width = random_formula(rng, 3), rng.uniform(-1, 1, 2), 10 ** rng.uniform(-6, 0)
    tape, regularity = evaluated(lambda x: formula(np, *x), np.c_[start, start + width], order=2)
    if regularity < tapes.CONTINUOUS or not np.abs(tapes.value(tape, 0)).max() < 1e30:
        return
    claims = {(0, 0): tapes.value(tape, 0), (1, 0): tapes.slope(tape, 0, 0), (0, 1): tapes.slope(tape, 0, 1)}
    if regularity == tapes.SMOOTH:
        for row, column in np.ndindex(2, 2):
            claims[2 - row - column, row + column] = tapes.curvature(tape, 0, row, column)
    point = [mpmath.mpf(coordinate) for coordinate in start + width * rng.random(2)]
    with mpmath.workdps(60):
        for orders, (low, high) in claims.items():
            assert low - 1e-40 <= mpmath.diff(lambda *x: formula(EXACT, *x), point, orders) <= high + 1e-40


@pytest.mark.parametrize(
    ("function", "box", "expected"),
    [
        (np.sqrt, (-2, -1), tapes.UNDEFINED),
        (np.sqrt, (-1, 1), tapes.DOUBTFUL),
        (np.log, (0, 1), tapes.DOUBTFUL),
        (lambda x: 0 * (1 / x), (-1, 1), tapes.DOUBTFUL),
        (np.sqrt, (0, 1), tapes.CONTINUOUS),
        (abs, (0, 1), tapes.LIPSCHITZ),
        (abs, (1, 2), tapes.SMOOTH),
    ],
)
def test_regularity(function, box, expected):
    assert evaluated(function, [box])[1] == expected
