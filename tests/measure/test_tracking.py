"""Tracks follow the things, whatever their kind, order and unit."""

from itertools import permutations

import numpy as np
import pytest
from motion import assert_tracks, passing_discs

import shapefind as sf
from shapefind.measure.tracking import _best_links


def frame(rows, kind=sf.Circle):
    return sf.Detections(kind, tuple(kind(*row) for row in rows), "optimal", 0, {})


def check(paths, kind=sf.Circle, noise=0.05, missing=None, **options):
    """`paths` is (frames, things, parameters). Each frame is shuffled."""
    random = np.random.default_rng(1)
    present = np.ones(np.shape(paths)[:2], bool) if missing is None else ~missing
    orders = [random.permutation(np.flatnonzero(there)) for there in present]
    noisy = paths + random.normal(0, noise, np.shape(paths))
    frames = (frame(rows[order], kind) for rows, order in zip(noisy, orders, strict=True))
    assert_tracks(orders, sf.track(frames, **options))


def with_radius(places, radius):
    return np.stack([places.real, places.imag, radius + 0 * places.real], -1)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e4])
def test_discs_that_pass_close_keep_their_tracks_in_any_unit(unit):
    check(passing_discs(12) * unit, noise=0.05 * unit)


@pytest.mark.parametrize("seed", range(4))
def test_discs_that_cross_and_bounce_and_are_sometimes_missed(seed):
    random = np.random.default_rng(seed)
    start = 30 + 60 * np.array(list(np.ndindex(5, 4))) + random.uniform(-10, 10, (20, 2))
    free = start + np.arange(80)[:, None, None] * random.uniform(-4, 4, (20, 2))
    places = 300 - abs(free % 600 - 300)
    missing = (random.random((80, 20)) < 0.1) & (np.arange(80) % 3 == 2)[:, None]
    check(with_radius(places @ [1, 1j], random.uniform(6, 12, 20)), missing=missing)


def test_size_tells_apart_what_place_does_not():
    first, second = sf.track([frame([(0, 0, 8), (20, 0, 12)]), frame([(8, 0, 12), (12, 0, 8)])])
    assert (first.tolist(), second.tolist()) == ([1, 2], [2, 1])


def test_many_growing_rings_about_one_centre():
    check(np.array([[(50, 50, 10 * ring + time) for ring in range(1, 31)] for time in range(8)]))


def test_diffusion():
    random = np.random.default_rng(0)
    start = 40 * np.array(list(np.ndindex(8, 8)))
    check(with_radius((start + random.normal(0, 1.5, (30, 64, 2)).cumsum(0)) @ [1, 1j], 3))


def test_thousands_on_a_belt_that_enter_and_leave():
    places = 20 * np.array(list(np.ndindex(70, 70))) @ [1, 1j] + np.arange(6)[:, None] * (7 + 1j)
    check(with_radius(places, 6), missing=(places.real < 50) | (places.real > 1350))


def test_ellipses_that_differ_only_in_their_angle():
    check(
        np.array([[(3 * t, 0, 30, 10, (a + 5 * t) % 180) for a in (0, 60, 120)] for t in range(20)]),
        sf.Ellipse,
    )


def test_lines_whose_ends_flicker_and_swap():
    random = np.random.default_rng(0)
    ends = np.array([[(0, y + 2 * t, 200, y + 2 * t + 5) for y in (0, 12, 24)] for t in range(15)], float)
    ends[..., 2] -= random.choice([0, 0, 70], (15, 3))
    ends[..., 3] -= (200 - ends[..., 2]) / 40
    ends[::2] = ends[::2, :, [2, 3, 0, 1]]
    check(ends, sf.Line)


@pytest.mark.parametrize(("memory", "gap", "last"), [(2, 2, 1), (2, 3, 2), (0, 1, 2), (0, 0, 1), (5, 5, 1)])
def test_memory_is_the_longest_absence(memory, gap, last):
    frames = [frame([] if 3 <= time < 3 + gap else [(6 * time, 0, 5)]) for time in range(4 + gap)]
    assert sf.track(frames, memory=memory)[-1].tolist() == [last]


def test_a_far_jump_is_a_new_thing_unless_max_step_allows_it():
    frames = [frame([(x, 0, 5)]) for x in (0, 1, 2, 3, 103)]
    assert [sf.track(frames, max_step=step)[-1][0] for step in (None, 99, 101, 0.5)] == [2, 2, 1, 5]


def test_the_solver_finds_the_best_links():
    random = np.random.default_rng(0)
    for _ in range(30):
        worth = random.uniform(0.1, 9, (4, 5)) * (random.random((4, 5)) < 0.4)
        best = max(worth[range(4), choice].sum() for choice in permutations(range(5), 4))
        links = _best_links(*np.nonzero(worth), worth[worth > 0], 4, 5)
        assert worth[links].all() and worth[links].sum() == pytest.approx(best, abs=1e-2)


@pytest.mark.parametrize(
    ("results", "options", "words"),
    [
        (frame([(1, 1, 1)]), {}, "one Detections for each frame"),
        ([frame([]), frame([], sf.Line)], {}, "one kind"),
        ([], {"max_step": 0}, "max_step must"),
        ([], {"memory": -1}, "memory must"),
    ],
)
def test_mistakes_are_named(results, options, words):
    with pytest.raises(ValueError, match=words):
        sf.track(results, **options)


@pytest.mark.parametrize("tracks", [[[1, 2], [2, 1]], [[1, 2], [1, 3]], [[1, 1], [1, 1]]])
def test_the_check_of_tracks_can_fail(tracks):
    with pytest.raises(AssertionError):
        assert_tracks([[0, 1], [0, 1]], tracks)
