"""What can be traced gives numpy's own answer; what cannot says what to write instead."""

import math

import numpy as np
import pytest

from shapefind.optimize.trace import tape as tapes
from shapefind.optimize.trace.assembly import build_tape

RNG = np.random.default_rng(0)
A, W, M = RNG.normal(size=(7, 3)), RNG.uniform(1, 2, 7), RNG.normal(size=(3, 3))


def accumulated(x):
    total = 0
    for point, weight in zip(A, W, strict=True):
        total += weight * sum((x[i] - point[i]) ** 2 for i in range(3))
    return total


TRACEABLE = [
    accumulated,
    lambda x: (W * np.exp(-((x - A) ** 2).sum(axis=1))).sum(),
    lambda x: np.linalg.norm(x - A, axis=1) @ W,
    lambda x: np.linalg.norm(A - x, 1, axis=-1).max() + np.linalg.norm(x, np.inf) + np.linalg.norm(x, 3),
    lambda x: x @ M @ x + np.dot(M, x)[1] + (A @ x).min(),
    lambda x: ((A @ M @ x - W) ** 2).mean() + np.std(A @ x) + np.var(x),
    lambda x: np.hypot(x[0] - A[:, 0], x[1] - A[:, 1])[2:5].sum(),
    lambda x: np.minimum((A @ x) ** 2, 0.5).sum() + np.clip(x, 0.4, 0.8).prod(),
    lambda x: np.stack([x[0] * W, x[1] + W], axis=1).T[1, ::2].sum(),
    lambda x: np.concatenate([x, x[::-1] ** 2]).reshape(2, 3).max(axis=0).sum(),
    lambda x: (np.array([x[0], 2 * x[1], 1.0]) * A).sum() + np.sum(np.sin(np.array([x[2], x[0]]))),
    lambda x: (x[0] ** np.arange(7) * W).sum() + (W ** x[1]).sum() + x[0] ** x[2],
    lambda x: ((x[:, None] - x[None, :]) ** 2 * M).sum(),
    lambda x: np.tanh(x[0]) + np.tan(x[1]) + np.cosh(x[2]) * np.sinh(x[0]) + np.log10(x[1]) + np.log1p(x[2]),
    lambda x: np.exp2(x[0]) + np.expm1(x[1]) + np.log2(x[2]) + np.cos(np.radians(x[0])),
    lambda x: (np.roll(x, 1) * np.flip(x)).sum() + (A @ x)[W > 1.5].sum() + (x[0] * W[:0]).sum(),
    lambda x: x[:1] ** 2,
    lambda x: 4,
]


@pytest.mark.parametrize("function", TRACEABLE)
def test_value_and_gradient_are_numpys(function):
    point, tape = np.array([0.3, 0.7, 1.1]), build_tape([function], 3)
    tapes.load_point(tape, point)
    assert tapes.run(tape, tapes.VALUES) >= tapes.LIPSCHITZ
    tapes.run(tape, tapes.GRADIENTS)
    assert tapes.value(tape, 0) == pytest.approx([np.sum(function(point))] * 2, rel=1e-12)
    for axis, step in enumerate(1e-6 * np.eye(3)):
        difference = np.sum(function(point + step) - function(point - step)) / 2e-6
        assert tapes.slope(tape, 0, axis) == pytest.approx([difference] * 2, abs=1e-6)


def test_the_tape_does_not_grow_with_the_data():
    def instructions(count):
        points = RNG.normal(size=(count, 2))
        return len(build_tape([lambda x: np.exp(-((x - points) ** 2).sum(axis=1)).sum()], 2, 2).code)

    assert instructions(5000) == instructions(10)


def assigning(x):
    result = np.zeros(2)
    result[0] = x[0]
    return result.sum()


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: x[0] if x[0] > 0 else -x[0], "np.minimum"),
        (lambda x: max(x[0], x[1]), "np.maximum"),
        (lambda x: np.where(x > 0, x, 0).sum(), "np.maximum"),
        (lambda x: 1 if x[0] else 2, "np.minimum"),
        (lambda x: math.exp(x[0]), "np.exp"),
        (lambda x: np.asarray(x, float).sum(), "dtype=float"),
        (lambda x: np.floor(x[0]), "np.floor cannot be traced. Write"),
        (lambda x: np.median(x), "np.median cannot be traced. Write"),
        (assigning, "np.stack"),
        (lambda x: x**2, r"add \.sum"),
        (lambda x: None, "not None"),
        (lambda x: (x * [1, np.nan]).sum(), "NaN"),
        (lambda x: x[0] * 1j, "real numbers"),
    ],
)
def test_what_cannot_be_traced_says_what_to_write(function, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        build_tape([function], 2)
