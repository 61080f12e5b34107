"""A traced function means what numpy means, or it is refused."""

import copy
import itertools

import numpy as np
import pytest

from shapefind import optimize
from shapefind.optimize.trace import tape as tapes
from shapefind.optimize.trace.agreement import check_agreement
from shapefind.optimize.trace.assembly import build_tape

DATA = np.random.default_rng(0).uniform(-1, 1, (4, 3))
CUBE = [(-1, 1)] * 3

# Statements on the arrays a and b, whose result is named c. Those that numpy itself rejects are drawn again.
STATEMENTS = """
c = a; c = +a; c = a.copy(); c = copy.copy(a); c = np.copy(a); c = a.astype(float); c = a.conj(); c = a.real
c = a.T; c = a[::-1]; c = a[1:]; c = a[0]; c = a[..., 1]; c = a[:, None]; c = a[[1, 0, 1]]; c = a[0, ...]
c = a.ravel(); c = a.flatten(); c = a.reshape(-1, 1); c = a.reshape(2, -1); c = a.reshape(-1, 3, order="F")
c = np.flip(a); c = np.roll(a, 1); c = np.squeeze(a); c = np.atleast_2d(a); c = np.swapaxes(a, 0, -1)
c = np.asarray(a); c = np.array(a); c = np.zeros_like(a); c = np.ones_like(a); c = np.full_like(a, 2.5)
c = a + b; c = a * b; c = a - DATA; c = a * DATA; c = DATA.T * a; c = a @ DATA.T; c = np.sin(a); c = abs(a)
c = a.sum(0); c = a.max(-1, keepdims=True); c = a.mean(); c = a.prod(0); c = np.clip(a, None, None)
c = np.stack([a, b]); c = np.concatenate([a, b]); c = np.minimum(a, b); c = np.hypot(a, b); c = a**0
a += b; a -= 0.5; a *= b; a /= 2 + b * b; a **= 2; a **= 3; a += a[::-1]; a *= DATA[0]; a -= DATA; a.fill(0.3)
a[0] = 1.5; a[-1] += b; a[...] = b; a[1:] = a[:-1]; a[:, 0] *= 2; a[[0, 0, 1]] += 1; a[DATA > 0] = 0.25
a[:, 1] = b; a[:, 2] = a[:, 0] * a[:, 1]; a[::2] **= 2; a[0], a[1] = a[1], a[0]; a.T[0] -= 1
np.copyto(a, b); np.sum(DATA, axis=0, out=a)
np.square(a, out=a); np.add(a, 1, out=b); c = np.cos(a, b); c = np.clip(a, -0.2, 0.4, out=a)
np.negative(a, out=a, where=DATA[0] > 0); np.sum(a, axis=0, out=b); np.multiply(DATA[1], 2, out=a)
"""
CHOICES = [part.strip() for line in STATEMENTS.strip().splitlines() for part in line.split(";")]


def program(steps):
    def function(x):
        arrays = [x, x - DATA]
        for statement, first, second in steps:
            names = {"a": arrays[first], "b": arrays[second], "np": np, "copy": copy, "DATA": DATA}
            exec(statement, names)
            arrays[first] = names["a"]
            arrays += [names["c"]] if "c" in names else []
        weights = (np.cos(i + np.arange(np.size(a))).reshape(np.shape(a)) for i, a in enumerate(arrays))
        return sum(np.sum(a * weight) for a, weight in zip(arrays, weights, strict=True))

    return function


def random_steps(rng, count):
    steps, arrays = [], 2
    while len(steps) < count:
        step = str(rng.choice(CHOICES)), *rng.integers(max(arrays - 4, 0), arrays, 2).tolist()
        try:
            program([*steps, step])(np.full(3, 0.5))
        except (TypeError, ValueError, IndexError, AttributeError):
            continue
        steps.append(step)
        arrays += step[0].startswith("c =")
    return steps


def on_tape(tape, point):
    tapes.load_point(tape, np.asarray(point, float))
    return tapes.run(tape, tapes.VALUES), *tapes.value(tape, 0)


@pytest.mark.parametrize("seed", range(4))
def test_random_programs_give_numpys_value_or_are_refused(seed):
    rng, refused = np.random.default_rng(seed), 0
    for _ in range(100):
        steps = random_steps(rng, 8)
        try:
            tape = build_tape([program(steps)], 3, order=0)
            # On the array of objects that np.array(x) makes, numpy's conj copies. Only the guard sees that.
            if any("conj" in step[0] for step in steps) and any("array(" in step[0] for step in steps):
                check_agreement(tape, [program(steps)], np.full(3, 0.4))
        except (TypeError, ValueError):
            refused += 1
            continue
        point = rng.uniform(-1, 1, 3)
        expected = program(steps)(point.copy())
        assert on_tape(tape, point)[1:] == pytest.approx([expected] * 2, rel=1e-9, abs=1e-9), steps
    assert refused < 25


def test_writing_a_column_keeps_the_tape_short():
    def instructions(count):
        points = np.random.default_rng(0).normal(size=(count, 2))

        def function(x):
            offsets = x - points
            offsets[:, 0] *= 2
            offsets **= 2
            return offsets.sum()

        return len(build_tape([function], 2).code)

    assert instructions(3000) == instructions(10)


def test_powers_enclose_numpys_for_any_base_and_exponent():
    tape, rng = build_tape([lambda x: x[0] ** x[1]], 2, order=0), np.random.default_rng(0)
    ends = [-3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2, 2.5, 3]
    for _ in range(1500):
        box = np.sort(rng.choice(ends, (2, 2)))
        tape.low[:2], tape.high[:2] = box.T
        regularity, (low, high) = tapes.run(tape, tapes.VALUES), tapes.value(tape, 0)
        bases, exponents = ([end for end in ends if start <= end <= stop] for start, stop in box)
        with np.errstate(all="ignore"):
            values = np.power.outer(np.array(bases, float), exponents)
        defined = values[np.isfinite(values)]
        assert ((low <= defined) & (defined <= high)).all(), box
        assert regularity != tapes.UNDEFINED or not defined.size, box
        assert regularity < tapes.CONTINUOUS or defined.size == values.size, box


def test_a_negative_base_has_its_whole_powers():
    found = optimize.minimize(lambda x: x[0] ** x[1], [(-3, 1), (5, 5)])
    assert found.certified and found.fun == pytest.approx(-243)
    assert optimize.minimize(lambda x: x[0] ** x[1], [(-3, 1), (2.5, 3.5)]).lower_bound <= -27


def test_a_curve_is_fitted_to_data_from_zero_on():
    times = np.linspace(0, 3, 7)
    seen = np.exp(-((times / 2) ** 1.5)) + 0.001 * np.cos(9 * times)
    box = [(1, 4), (0, 3)]
    found = optimize.minimize(lambda x: ((np.exp(-((times / x[0]) ** x[1])) - seen) ** 2).sum(), box)
    assert found.certified and found.x == pytest.approx([2, 1.5], abs=0.02)


def drifting():
    centre = np.zeros(3)

    def function(x):
        np.add(centre, 1e-13, out=centre)
        return ((x - centre) ** 2).sum()

    return function


def changing_after(calls):
    counter = itertools.count()
    return lambda x: (x**2).sum() + (next(counter) >= calls)


def swallowing(x):
    try:
        return -1.0 if abs(x[0] - 0.123) < 1e-9 else x[0] ** 2
    except TypeError:
        return x[0] ** 2


def through_a_reshape(x):
    offsets = x - DATA
    offsets.ravel()[0] = 0
    return offsets.sum()


def through_asarray(x):
    np.asarray(x)[0] = 0
    return x.sum()


def through_an_older_asarray(x):
    plain = np.asarray(x)
    x += 1
    plain.fill(0)
    return x.sum()


def setting_the_shape(x):
    x.shape = 3, 1
    return x.sum()


@pytest.mark.parametrize("solver", ["minimize", "pareto"])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (drifting, "second call"),
        (lambda: lambda x: x.sum() + 1e-15 * np.random.default_rng().random(), "second call"),
        (lambda: changing_after(2), "depend on x alone"),
        (lambda: changing_after(11), "depend on x alone"),  # only at the answer
        (lambda: lambda x: x.sum() if isinstance(x, np.ndarray) else x.max(), "x's type"),
        (lambda: swallowing, "compares"),
        (lambda: through_a_reshape, "share its memory"),
        (lambda: through_asarray, "share its memory"),
        (lambda: through_an_older_asarray, "share its memory"),
        (lambda: setting_the_shape, r"setting \.shape"),
        (lambda: lambda x: x.astype(np.float32).sum(), "float32"),
        (lambda: lambda x: x.sum(0, int), "np.sum"),
        (lambda: lambda x: x.sum(where=DATA[0] > 0), "where"),
        (lambda: lambda x: np.square(x, out=np.empty(3)).sum(), "zeros_like"),
        (lambda: lambda x: (x - DATA).T.ravel("K")[1], "layout"),
        (lambda: lambda x: x.view(int).sum(), r"\.view"),
    ],
)
def test_what_has_no_fixed_formula_is_refused(solver, make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        if solver == "minimize":
            optimize.minimize(make(), CUBE)
        else:
            optimize.pareto([make(), lambda x: x[0]], CUBE, eps=1)


def test_the_parts_of_a_declaration_do_not_see_each_others_writes():
    def shifted(x):
        x -= 0.5
        return 2 * (x**2).sum()

    found = optimize.minimize(optimize.DC(shifted, lambda x: (x**2).sum()), [(-2, 2)], bound="dc")
    assert found.certified and found.fun == pytest.approx(-0.5, abs=1e-6)


@pytest.mark.parametrize("offset", [0, 1e8, 1e9, 5e9, 1e10, 1e13])
def test_certified_means_a_gap_within_eps_at_the_functions_own_value(offset):
    def function(x):
        return offset + np.cos(x[0])

    found = optimize.minimize(function, [(0, 5)])
    assert found.fun == function(found.x)
    assert found.gap <= 1e-6 if found.certified else offset > 1e8 and "eps" in found.message
