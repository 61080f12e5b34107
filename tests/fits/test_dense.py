"""The lattice for dense points: its bound by its promise, and its search beside the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive_fits import objective

import shapefind as sf
from shapefind.compiled.decorators import entry
from shapefind.engine.clock import Clock
from shapefind.fits import dense
from shapefind.fits.circle_family import Circles
from shapefind.fits.lattice import CELLS, LEVELS, SIDES, STEPS, corner_row, fill_lattice, new_lattices
from shapefind.fits.problem import new_problem
from shapefind.fits.weighting import GAUSSIAN

seeds = st.integers(0, 10**9)


@entry
def fill(lattices, level, penalty, x, y):
    fill_lattice(lattices, level, penalty, x, y)


def crowd(seed, side=40):
    rng = np.random.default_rng(seed)
    rings = []
    for x, y, radius in rng.uniform((5, 5, 1), (side - 5, side - 5, 16), (4, 3)):
        turn = rng.uniform(0, 7, int(5 * radius) + 12)
        rings.append(np.c_[x + radius * np.cos(turn), y + radius * np.sin(turn)])
    points = np.vstack([*rings, rng.uniform(0, side, (120, 2))])
    return points + rng.normal(0, 0.2, points.shape)


@pytest.mark.parametrize("level", range(LEVELS))
@given(seeds)
def test_the_corners_mean_is_at_most_the_objective(level, seed):
    """For a single point too, where no other point's slack can hide a fault."""
    rng, cells, step = np.random.default_rng(seed), CELLS[level], STEPS[level]
    least = rng.choice([0, rng.uniform(0, 10), rng.uniform(0, 50), rng.uniform(0, 8000)])
    sides = np.array(
        [*(cells * SIDES[level] * rng.uniform(0.5, 2, 2).clip(0, 1)), step * (40 if level == 0 else 15)]
    )
    corner, penalty = np.array([*rng.normal(0, 1e4, 2), least]), rng.choice([0, 0, 1.5])
    lattices = new_lattices(30, sides[2])
    lattices.boxes[level] = np.c_[corner, corner + sides]
    spacing = np.array([*sides[:2] / cells, step])
    for count in 1, 1, 1, 1, 30:
        turn, lengths = rng.uniform(0, 7, count), least + rng.uniform(-2, sides[2] + 2, count)
        points = corner[:2] + sides[:2] / 2 + lengths[:, None] * np.c_[np.cos(turn), np.sin(turn)]
        fill(lattices, level, penalty, *points.T.copy())
        places = rng.uniform(0, 1, (3000, 3)) * sides / spacing
        places[::2] = places[::2] // 1 + 0.5  # a cell's middle has the greatest variance
        cell, share, mean = places.astype(int), places % 1, 0
        for up in np.ndindex(2, 2, 2):
            column, row, radius = (cell + up).T
            weight = np.where(up, share, 1 - share).prod(axis=1)
            mean += weight * lattices.values[corner_row(level, column, row), radius]
        values = objective("circle", points, corner + places * spacing, "gaussian", penalty)
        assert (mean <= values).all()
        assert penalty or count == 1 or mean.sum() >= 1.9 * values.sum() - 10


@pytest.mark.parametrize("seed", range(3))
def test_floors_hold_for_the_points_that_are_left(seed, monkeypatch):
    points, box, made = crowd(seed).T.copy(), np.array([[-1, 42.5], [3, 37], [0.7, 30]]), []
    new_dense_problem = dense.new_dense_problem
    monkeypatch.setattr(dense, "new_dense_problem", lambda *a: made.append(new_dense_problem(*a)) or made[-1])
    options = {"weighting": GAUSSIAN, "penalty": 1.0, "eps": 1e-8, "extent": 99, "remove_within": 1.0}
    how = {"clock": Clock(), "threads": 2, "max_count": None, "progress": None}
    taken = dense.take_in_rounds(lambda: new_problem(Circles(), points, **options), box, -15.0, **how)
    shapes = np.random.default_rng(seed).uniform(*box.T, (20_000, 3))
    values, floors = objective("circle", points.T, shapes, "gaussian", 1), made[0].floors
    sizes = [*(np.ptp(box, axis=1) / floors.shape)[:2], 8]
    assert taken.proven and len(taken.values) and values.min() > -15
    assert (floors[tuple(((shapes - box[:, 0]) // sizes).astype(int).T)] <= values).all()
    assert np.isfinite(floors).all()


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (1, {"stop_above": -12, "bounds": [(2, 33), (-4, 40), (0.3, 21)]}),
        (2, {"penalty": 0, "max_count": 3, "delta": 0.5, "bounds": [(0, 40), (0, 40), (5, 12)]}),
        (3, {"penalty": 0.5, "stop_above": -9, "bounds": [(0, 40), (0, 40), (8, 8)]}),
    ],
)
def test_rounds_take_the_circles_of_the_plain_search(seed, options, monkeypatch):
    plain, shares = sf.fit_circles(crowd(seed), **options), []
    monkeypatch.setattr(dense, "_LEAST_POINTS", 0)
    monkeypatch.setattr("shapefind.fits.circles_and_lines.take_fits", None)
    found = sf.fit_circles(crowd(seed), **options, threads=1, progress=shares.append)
    assert plain.certified and found.certified and len(found) == len(plain) > 1
    assert [c.score for c in found] == pytest.approx([c.score for c in plain], abs=2e-8)
    assert found.to_array() == pytest.approx(plain.to_array(), abs=1e-3)
    assert found == sf.fit_circles(crowd(seed), **options, threads=3)
    assert all(0 <= share <= 1 for share in shares)


def test_a_stopped_search_is_not_certified_but_has_a_circle():
    points = np.random.default_rng(0).uniform(0, 200, (6000, 2))
    found = sf.fit_circles(points, time_limit=1e-9)
    assert found.status == "stopped" and len(found)
