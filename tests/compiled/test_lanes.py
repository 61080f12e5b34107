"""Each vector instruction against the Python body that describes it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from scipy.ndimage import map_coordinates

from shapefind.compiled.bilinear import read_between, readable
from shapefind.compiled.byte_lanes import add_bytes
from shapefind.compiled.decorators import entry
from shapefind.compiled.lanes import (
    ROUGHNESS,
    WIDTH,
    count,
    floor,
    greatest,
    least,
    load,
    maximum,
    minimum,
    pack,
    ramp,
    rough_inverse_root,
    spread,
    sqrt,
    store,
    total,
    where,
)


def use_all(table, out):
    first, second = load(table, 0, 3), load(table, 1, 0)
    keep = (first > second) & (ramp() < 13)
    store(out, 0, 1, where(keep, sqrt(abs(first)) / 2, 1 - second * first))
    store(out, 1, 0, minimum(first, 0.5) + maximum(second, first) - spread(3) + floor(first))
    store(out, 3, 0, rough_inverse_root(second * second + 1) * 1e-5 / ROUGHNESS)
    pack(out, 2, 2, first, keep)
    store(out, 2, 2 + count(keep), spread(0.0))
    return total(first), least(second), greatest(second), count(keep)


def test_compiled_lanes_match_their_description():
    compiled = entry(use_all)
    for seed in range(30):
        table = np.random.default_rng(seed).normal(size=(2, WIDTH + 3)).astype(np.float32)
        fast, slow = np.zeros((2, 4, 3 * WIDTH), np.float32)
        np.testing.assert_allclose(compiled(table, fast), use_all(table, slow), atol=1e-5)
        np.testing.assert_allclose(fast, slow, atol=1e-5)


@pytest.mark.parametrize("features", ["", "+avx,+avx2"])
def test_they_match_on_a_processor_with_narrower_vectors(features):
    if features and "+avx2" not in get_host_cpu_features().flatten().split(","):
        pytest.skip("this processor has no AVX2")
    script = "import test_lanes; test_lanes.test_compiled_lanes_match_their_description()"
    plain = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    subprocess.run([sys.executable, "-c", script], env=plain, cwd=os.path.dirname(__file__), check=True)


@entry
def compiled_add_bytes(target, at, source, start):
    add_bytes(target, at, source, start)


def test_bytes_stop_at_255_compiled_as_interpreted():
    target, source = np.random.default_rng(0).integers(0, 256, (2, 80), np.uint8)
    compiled, before = target.copy(), target.copy()
    add_bytes(target, 3, source, 41)
    compiled_add_bytes(compiled, 3, source, 41)
    assert np.array_equal(compiled, target) and (target >= before).all() and (target[3:35] == 255).any()


def read_places(plane, places):
    store(places, 2, 0, read_between(plane, load(places, 0, 0), load(places, 1, 0)))


def test_a_plane_is_read_between_its_pixels_as_scipy_reads_it():
    compiled, random = entry(read_places), np.random.default_rng(0)
    for shape in (1, 1), (1, 5), (4, 1), (2, 2), (7, 9):
        planes = random.normal(size=(1, *shape)).astype(np.float32)
        places = random.uniform(-2, max(shape) + 1, (3, WIDTH)).astype(np.float32)
        expected = map_coordinates(planes[0], places[1::-1], order=1, mode="nearest")
        for read in compiled, read_places:
            places[2] = np.nan
            read(readable(planes)[0], places)
            np.testing.assert_allclose(places[2], expected, atol=1e-5)
