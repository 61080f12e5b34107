"""Our shorter way to machine code gives what numba's own gives."""

import itertools
import math

import numba
import numpy as np
import pytest

from shapefind.compiled.decorators import kernel
from shapefind.compiled.pipeline import EntryCompiler

NUMBERS = -2.5, 0.0, math.nan, 3, np.float32(1.5), np.uint8(200)


def both(function):
    flags = {"_nrt": False, "no_cfunc_wrapper": True}
    return numba.njit(pipeline_class=EntryCompiler, **flags)(function), numba.njit(**flags)(function)


def test_min_max_and_int_keep_their_values_and_types():
    ours, numbas = both(
        lambda a, b: (min(a, b), max(a, b), max(a, 1), int(a if a == a else b > 0), int(b > 0))
    )
    for pair in itertools.product(NUMBERS, NUMBERS[:4]):
        assert repr(ours(*pair)) == repr(numbas(*pair))
    assert ours.nopython_signatures == numbas.nopython_signatures


@kernel
def _twice(x):
    return 2 * x


@kernel
def _odd(x):
    return _twice(x) + 1


def tangled(values, limit):
    total, last = 0, -1
    for i in range(len(values)):
        if values[i] > limit:
            seen = _odd(values[i])  # set once, but not on every path
        if i and values[i - 1] > limit:
            total += seen - last
        step = _twice(i)
        while step > limit:
            step, last = last, step - 3
            if total % 2:
                break
        total += step
    return total


def test_variables_keep_their_values_through_branches_and_loops():
    rng = np.random.default_rng(0)
    cases = [(rng.integers(0, 9, 12), int(rng.integers(0, 9))) for _ in range(50)]
    for compiled in both(tangled):
        assert [compiled(*case) for case in cases] == pytest.approx([tangled(*case) for case in cases])
