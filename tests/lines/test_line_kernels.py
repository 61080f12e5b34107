"""The fast routines after the search, against slow and obvious ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind.lines.fusing import fused
from shapefind.lines.neighbours import parallel_pairs
from shapefind.lines.profiles import OFFSETS, Surface, profiles_of
from shapefind.lines.records import Lines

seeds = st.integers(0, 10**6)
NO_PAIRS = np.empty((0, 2), np.int64)


def lines_of(start, end):
    start, end = np.array(start, complex), np.array(end, complex)
    lines = Lines(start, end, *np.zeros((len(Lines._fields) - 2, len(start))))
    return lines._replace(support=abs(end - start), score=abs(end - start) / 2)


@given(seeds, st.floats(0, 30), st.floats(0.5, 20))
def test_parallel_pairs_are_all_found_once(seed, ahead, aside):
    rng = np.random.default_rng(seed)
    start = rng.uniform(-20, 150, 50) + 1j * rng.uniform(-20, 150, 50)
    end = start + rng.uniform(2, 90, 50) * np.exp(
        1j * rng.normal(0, 0.2, 50) * rng.integers(0, 2, 50)
    ) * 1j ** rng.integers(0, 4, 50)
    expected = []
    for i, j in np.ndindex(50, 50):
        length = abs(end[i] - start[i])
        ends = (np.array([start[j], end[j]]) - start[i]) * length / (end[i] - start[i])
        is_in_strip = (abs(ends.real - length / 2) <= length / 2 + ahead) & (abs(ends.imag) <= aside)
        if (
            i != j
            and abs(ends[1] - ends[0]) < length
            and abs(np.sign(ends[1] - ends[0]).imag) < 0.22
            and is_in_strip.any()
        ):
            expected.append([i, j])
    pairs = parallel_pairs(start, end, np.full(50, ahead), np.full(50, aside))
    assert sorted(np.column_stack(pairs[:2]).tolist()) == expected


@given(seeds, st.sampled_from([0, 6.0]))
def test_a_profile_is_that_of_its_samples(seed, width):
    rng = np.random.default_rng(seed)
    planes = rng.normal(size=(3, 60, 70)).astype(np.float32)
    start = rng.uniform(0, 60, 2).view(complex)
    end = start + 40 * np.exp(1j * rng.uniform(0, 7))
    offsets = OFFSETS + np.sign(OFFSETS) * (width > 0) * (width / 2 - 1)
    places = start + (end - start) * ((np.arange(8) + 0.5) / 8 + 1j * offsets[:, None] / 40)
    values = planes[:, places.imag.clip(0, 59).astype(int), places.real.clip(0, 69).astype(int)]
    signal = (
        values[:, 4] - (values[:, 2] + values[:, 6]) / 2
        if width
        else (values[:, 5:7] - values[:, 2:4]).mean(axis=1)
    )
    size = np.linalg.norm(signal, axis=0)
    found = profiles_of(Surface(planes, 0, False), start, end, np.array([width]), 8)
    expected = [
        values.mean(axis=2).T,
        abs(np.diff(values)).mean(axis=2).sum(axis=0),
        signal.mean(axis=1),
        size.mean(),
        size.std(),
        np.mean(size <= 0.4 * size.mean()),
    ]
    for column, true in zip(found, expected, strict=True):
        assert column[..., 0] == pytest.approx(true, abs=1e-3)


@given(seeds)
def test_fused_pieces_give_the_best_line_through_all_their_points(seed):
    rng = np.random.default_rng(seed)
    local = np.cumsum(rng.uniform(5, 30, 8)) + 1j * rng.normal(0, 0.3, 8)
    start, end = (local * np.exp(1j * rng.uniform(0, 7)) + 50).reshape(4, 2).T
    whole = fused(lines_of(start, end), NO_PAIRS, np.array([[0, 1], [3, 2], [1, 2]]), 3.0, 0.0)
    points = np.concatenate(
        [np.linspace(a, b, round(200 * abs(b - a))) for a, b in zip(start, end, strict=True)]
    )
    across = ((points - whole.start) / whole.direction).imag
    centred = (points - points.mean())[:, None].view(float)
    assert whole.rms == pytest.approx(
        [np.linalg.svd(centred, compute_uv=False)[1] / len(points) ** 0.5], abs=1e-3
    )
    assert whole.rms == pytest.approx([np.sqrt(np.mean(across**2))], abs=1e-3)
    assert whole.length == pytest.approx([np.ptp(local.real)], abs=0.05)


@pytest.mark.parametrize(
    ("start", "end", "growth", "count"),
    [(102, 200 + 6j, 0, 2), (102, 200 + 6j, 0.006, 1), (80 + 0.5j, 200, 0.006, 2)],
    ids=["bent", "bent within the growth", "overlapping"],
)
def test_a_link_is_refused_if_the_whole_is_bent_or_doubled(start, end, growth, count):
    assert (
        len(fused(lines_of([0, start], [100, end]), NO_PAIRS, np.array([[0, 1]]), 1.0, growth).start) == count
    )
