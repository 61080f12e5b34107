"""The search for segments against a slow, obvious one, and each of its bounds by its promise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind.edge.chains import Chains
from shapefind.engine.boxes import high, low
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import FREE, STOP, new_nodes
from shapefind.lines import problem as segment
from shapefind.lines.bounds import Cells, interval_bounds, tangent_bounds
from shapefind.lines.cells import EXTRAS, PIVOT
from shapefind.lines.groups import MOST, STEEPEST, Groups, clusters_of, find_groups, longest_sidestep
from shapefind.lines.objective import FULL_GAIN, LENIENT, WINDOW, Rule, Stretch, best_run
from shapefind.lines.pieces import in_couples

RULE, THRESHOLD = Rule(np.float32(0.5), np.float32(4.5)), 3.0
NO_MARKS = np.zeros(0, np.uint8)
seeds = st.integers(0, 10**6)


def misfits(table, offset, slope):
    along, across, tilt, _ = table.astype(float)
    offset, slope = np.asarray(offset)[..., None], np.asarray(slope)[..., None]
    return (across - offset - slope * along) ** 2 + ((tilt - slope) / WINDOW) ** 2


def slow_score(table, offset, slope, bridging=1.0, full=1.0):
    """The best segment on one line, by trying every pair of ends."""
    misfit = misfits(table, offset, slope)
    along, gain = table[0, misfit < bridging], (table[3] * (full - misfit).clip(0))[misfit < bridging]
    scores = [
        gain[first : last + 1].sum() - RULE.cost * (along[last] - along[first])
        for last in range(len(along))
        for first in range(last + 1)
        if (np.diff(along[first : last + 1]) <= RULE.longest_break).all()
    ]
    return max(scores, default=0.0)


def ragged_line(rng, size=24):
    along = np.cumsum(rng.choice([0.3, 1, 1, 1, 1.4, 3, 5], size)) + rng.uniform(0, 0.01, size)
    across = rng.uniform(-0.2, 0.2) * along + rng.normal(0, rng.choice([0.05, 0.5, 1.5]), size)
    return np.array(
        [along - along[0], across, rng.normal(0, 0.2, size), rng.uniform(0.5, 1.5, size)], np.float32
    )


def clutter(seed):
    """Five noisy segments and eighty stray points in a square of 40."""
    rng = np.random.default_rng(seed)
    places, angles = [rng.uniform(0, 40, 80) + 1j * rng.uniform(0, 40, 80)], [rng.uniform(0, 7, 80)]
    for angle in rng.uniform(0, 7) + rng.normal(0, 0.6, 5):
        steps = np.flatnonzero(rng.random(rng.integers(10, 30)) < 0.8) - 12.0
        local = steps + 1j * (rng.normal(0, 0.3, len(steps)) + rng.normal(0, 0.01) * steps**2)
        places.append(complex(*rng.uniform(14, 26, 2)) + local * np.exp(1j * angle))
        angles.append(angle + rng.normal(0, 0.12, len(steps)))
    place, normal = np.concatenate(places), 1j * np.exp(1j * np.concatenate(angles))
    return np.array([place.real, place.imag, normal.real, normal.imag, np.ones(len(place))], np.float32)


def in_frame(points, angle, signed):
    """The table of the points that are not turned too far from a direction, and their numbers."""
    place = (points[0] + 1j * points[1].astype(float)) * np.exp(-1j * angle)
    heading = (points[3] - 1j * points[2].astype(float)) * np.exp(-1j * angle)
    tilt = np.angle(heading) if signed else np.angle(heading**2) / 2
    order = np.argsort(place.real)
    order = order[abs(tilt[order]) < STEEPEST + WINDOW]
    return np.array([place.real, place.imag, tilt, points[4]])[:, order], order


def grid_best(points, signed):
    """The best score on a fine grid of all lines."""
    best = 0.0
    for angle in np.arange(16 if signed else 8) * np.pi / 8:
        table, _ = in_frame(points - np.array([[20], [20], [0], [0], [0]]), angle, signed)
        lines = np.meshgrid(np.arange(-30, 30, 0.15), np.linspace(-STEEPEST, STEEPEST, 31))
        run, last, across = np.zeros(lines[0].shape), np.full(lines[0].shape, -1e9), 0
        for column in table.T:
            misfit = misfits(column[:, None], *lines)[..., 0]
            step = column[0] - last
            longer = np.where(step <= RULE.longest_break, run - RULE.cost * step, 0).clip(0)
            longer[abs(column[1] - across) > longest_sidestep(RULE)] = 0
            run = np.where(misfit < 1, longer + column[3] * (1 - misfit), run)
            last, across = np.where(misfit < 1, column[0], last), np.where(misfit < 1, column[1], across)
            best = max(best, run.max())
    return best


def search(points, signed=True, marks=NO_MARKS, least=THRESHOLD):
    groups = find_groups(points, RULE, least, signed=signed)
    owners = np.full(points.shape[1], segment.FREE_POINT, np.int32)
    taken = segment.take_segments(groups, owners, marks, RULE, least, clock=Clock())
    assert taken.proven
    return owners, taken.points, groups


def columns_of(groups):
    """The table's columns that are in use, and the group of each."""
    sizes = np.diff(groups.spans)[:, 0]
    return np.concatenate([np.arange(*span) for span in groups.spans]), np.repeat(
        np.arange(len(sizes)), sizes
    )


@given(seeds)
def test_best_run_is_the_best_pair_of_ends(seed):
    table = ragged_line(np.random.default_rng(seed))
    slope, offset = np.float32(np.polyfit(table[0], table[1], 1))
    score, run = best_run(table, Stretch(0, 24, np.float32(0)), offset, slope, RULE)
    assert score == pytest.approx(slow_score(table, offset, slope, LENIENT, FULL_GAIN), abs=1e-3)
    inside = table[:, run.start : run.stop]
    assert score == pytest.approx(slow_score(inside, offset, slope, LENIENT, FULL_GAIN), abs=1e-3)


@given(seeds, st.sampled_from([0.01, 0.1, 0.5, 3]))
def test_no_line_in_a_box_scores_above_either_bound(seed, size):
    rng = np.random.default_rng(seed)
    table, part = ragged_line(rng), Stretch(0, 24, np.float32(0))
    slope, offset = np.float32(
        np.polyfit(table[0], table[1], 1)[:, None] + rng.normal(0, [[0.02], [0.4]], (2, 16))
    )
    cells = Cells(offset, slope, np.float32(size * rng.random()), np.float32(size * rng.random() / 20))
    bounds = interval_bounds(table, part, cells, RULE, FULL_GAIN), tangent_bounds(table, part, cells, RULE)
    for cell, (shift, turn) in enumerate(rng.uniform(-1.5, 1.5, (16, 2)).clip(-1, 1)):
        line = offset[cell] + shift * cells.offset_reach, slope[cell] + turn * cells.slope_reach
        assert slow_score(table, *line) <= min(bound[cell] for bound in bounds)


def test_the_tangent_bound_converges_at_rate_two_and_the_interval_bound_at_rate_one():
    along = np.arange(-15.0, 16)
    table = np.array([along, 0.4 * np.cos(along), 0 * along, 1 + 0 * along], np.float32)
    part, sizes, excess = Stretch(0, 31, np.float32(0)), [0.02, 0.16], []
    for size in sizes:
        cells = Cells(np.full(16, 0.2, np.float32), np.zeros(16, np.float32), size, size / 15)
        best = slow_score(table, 0.2 - size, 0, full=FULL_GAIN)
        bounds = (
            interval_bounds(table, part, cells, RULE, FULL_GAIN),
            tangent_bounds(table, part, cells, RULE),
        )
        excess.append([bound[0] - best for bound in bounds])
    assert np.log(np.divide(*excess)) / np.log(np.divide(*sizes)) == pytest.approx([1, 2], abs=0.25)


@given(seeds, st.floats(2, 8))
def test_a_box_is_bounded_with_its_shortened_list_and_its_children_cover_it(seed, needed):
    rng = np.random.default_rng(seed)
    table = ragged_line(rng)
    padded = np.pad(np.vstack([table, np.arange(24)]), ((0, 0), (0, 16))).astype(np.float32)
    groups = Groups(padded, np.arange(24, dtype=np.uint32), np.array([[0, 24]]), np.zeros((1, 4)))
    owners = np.full(24, segment.FREE_POINT, np.int32)
    problem, state = segment.new_worker(groups, owners, NO_MARKS, RULE, needed)
    slope, offset = np.polyfit(table[0], table[1], 1) + rng.normal(0, [0.01, 0.2])
    slope = np.clip(slope, -0.19, 0.19)
    score, nodes = (
        slow_score(table, offset, slope),
        new_nodes(np.array([[[-1e9, 1e9], [-STEEPEST, STEEPEST]]]), EXTRAS),
    )
    assert score <= -problem.gather(nodes[0])
    for _ in range(4):
        across = offset + slope * nodes[:, PIVOT]
        inside = (low(nodes.T, 0) <= across) & (across <= high(nodes.T, 0))
        inside &= (low(nodes.T, 1) <= slope) & (slope <= high(nodes.T, 1))
        if score <= needed and not inside.any():
            return
        node = nodes[inside][0]
        node[FREE] = node[STOP]
        bound = problem.bound(node, node, -needed)
        assert score <= max(-bound, needed)
        if bound == np.inf:
            return
        nodes = state.children[: problem.split(node, state.children)].copy()
        nodes[:, 1:3] = node[1:3]


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_points_that_can_follow_each_other_share_a_sorted_group(seed, signed):
    points = clutter(seed)
    groups = find_groups(points, RULE, 0, signed=signed)
    columns, owner = columns_of(groups)
    assert (np.diff(groups.table[0, columns])[np.diff(owner) == 0] >= 0).all()
    for angle in np.arange(16 if signed else 8) * np.pi / 8:
        table, numbers = in_frame(points, angle, signed)
        here = np.isclose(groups.frames[owner, 0], angle)
        group = dict(zip(groups.numbers[columns[here]], owner[here], strict=True))
        labels = np.array([group[number] for number in numbers])
        along, across = (abs(np.subtract.outer(row, row)) for row in table[:2])
        can_follow = (along <= RULE.longest_break) & (across <= longest_sidestep(RULE))
        assert np.equal.outer(labels, labels)[can_follow].all()


@pytest.mark.parametrize("seed", range(4))
def test_no_line_scores_above_the_bound_of_its_group(seed):
    groups = find_groups(clutter(seed), RULE, 2, signed=True)
    assert len(groups.spans) > 3
    for (start, stop), most in zip(groups.spans, groups.frames[:, MOST], strict=True):
        table = groups.table[:4, start:stop].copy()
        table[1], table[2] = 0, (abs(table[2]) - STEEPEST).clip(0)  # each point at its best
        assert slow_score(table, 0, 0) <= most


@pytest.mark.parametrize("seed", range(4))
def test_groups_that_share_a_point_are_in_one_cluster(seed):
    points = clutter(seed)
    groups = find_groups(points, RULE, THRESHOLD, signed=True)
    columns, owner = columns_of(groups)
    cluster, numbers = clusters_of(groups, points.shape[1])[owner], groups.numbers[columns]
    assert np.equal.outer(cluster, cluster)[np.equal.outer(numbers, numbers)].all()


@pytest.mark.parametrize(
    ("seed", "signed", "crowd"), [(0, True, 400), (1, False, 400), (2, True, 8), (3, False, 8)]
)
def test_each_segment_is_the_best_that_is_left_until_none_is(seed, signed, crowd, monkeypatch):
    monkeypatch.setattr(segment, "_CROWD", crowd)
    points = clutter(seed)
    owners, found, groups = search(points, signed)
    assert len(found) >= 2
    assert set(found[:, segment.PIECE]) == set(owners) - {segment.FREE_POINT}
    left = np.ones(points.shape[1], bool)
    for group, pivot, offset, slope, _, _, piece, score in found[np.argsort(-found[:, segment.SCORE])]:
        angle, along, across, _ = groups.frames[int(group)]
        table, _ = in_frame(points[:, owners == piece], angle, signed)
        table[:2] -= [[along + pivot], [across]]
        assert score == pytest.approx(slow_score(table, offset, slope, LENIENT, FULL_GAIN), abs=1e-3)
        assert grid_best(points[:, left], signed) <= score * (1 + segment.RELATIVE) + segment.EPS
        left &= owners != piece
    assert grid_best(points[:, left], signed) <= THRESHOLD * (1 + segment.RELATIVE) + segment.EPS


def test_couples_keep_the_length_and_stay_within_their_chains():
    x = np.array([0, 1, 2, 3, 4, 5, 6, 10], np.float32)
    chains = Chains(np.array([x, 0 * x, 0 * x, 1 + 0 * x, 1 + 0 * x]), np.array([0, 3, 6, 8]))
    couples, couple_of = in_couples(chains, 1.7)
    assert couples[[0, 4]].tolist() == [[0.5, 2, 3.5, 5, 6, 10], [2, 1, 2, 1, 1, 1]]
    assert couple_of.tolist() == [0, 0, 1, 2, 2, 3, 4, 5]


@pytest.mark.parametrize("seed", range(6))
def test_sifting_keeps_the_best_segment_and_drops_the_clutter(seed):
    points = clutter(seed)
    best, marks = grid_best(points, True), np.zeros(points.shape[1], np.uint8)
    search(points, marks=marks, least=0.8 * best)
    assert marks.mean() < 0.5
    assert grid_best(points[:, marks == 1], True) == pytest.approx(best)
