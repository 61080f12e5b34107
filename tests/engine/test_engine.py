"""The search and removal loops, on a problem small enough to solve by hand: clusters on a line."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import halve, high, low, middle
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BEST_FIRST, DEPTH_FIRST, KEY, LARGEST_FIRST, new_nodes, new_search
from shapefind.engine.quadratic import least_on_box, newton_step
from shapefind.engine.regions import has_room
from shapefind.engine.removal import take_all, take_best, take_by_cluster
from shapefind.engine.search import advance, begin, is_proven, lower_bound


@kernel
def tents(sites, alive, start, stop):
    total = 0.0
    for i in range(len(sites)):
        total -= alive[i] * max(0.0, 1 - max(start - sites[i], sites[i] - stop, 0.0))
    return total


class Tents(NamedTuple):
    """f(x) = -sum of max(0, 1 - |x - site|), whose minimum lies on a site."""

    sites: np.ndarray
    alive: np.ndarray
    widest: float = np.inf  # a wider region is cut up

    def split(self, parent, children):
        return halve(parent, children, 1)

    def bound(self, parent, child, cutoff):
        return tents(self.sites, self.alive, low(child, 0), high(child, 0))

    def polish(self, node, point, best):
        point[0] = middle(node, 0)
        return tents(self.sites, self.alive, point[0], point[0])

    def gather(self, root):
        return tents(self.sites, self.alive, low(root, 0), high(root, 0))

    def subdivide(self, root, parts):
        count = halve(root, parts, 1) if high(root, 0) - low(root, 0) > self.widest else 0
        for i in range(count):
            parts[i, KEY] = tents(self.sites, self.alive, low(parts[i], 0), high(parts[i], 0))
        return count

    def evaluate(self, point):
        return tents(self.sites, self.alive, point[0], point[0])

    def remove(self, point, number):
        count = 0
        for i in range(len(self.sites)):
            if self.alive[i] and abs(self.sites[i] - point[0]) < 1:
                self.alive[i] = 0
                count += 1
        return count


@entry
def advance_tents(problem, search, until):
    return advance(problem, search, until)


@entry
def take_tents(problem, search, removal, until):
    return take_best(problem, search, removal, until)


def problem_of(seed):
    return Tents(np.random.default_rng(seed).uniform(0, 40, 90), np.ones(90))


def least(problem):
    return min(problem.evaluate([site]) for site in problem.sites)


def started(**options):
    search = new_search(1, eps=1e-3, **options)
    begin(search, new_nodes(np.array([[[0.0, 40.0]]]))[0])
    return search


@pytest.mark.parametrize("loop", [advance, advance_tents])
@pytest.mark.parametrize(
    ("selection", "queue_size"), [(DEPTH_FIRST, 0), (BEST_FIRST, 999), (LARGEST_FIRST, 999), (BEST_FIRST, 2)]
)
def test_every_rule_proves_the_minimum(loop, selection, queue_size):
    problem, search = problem_of(1), started(selection=selection, queue_size=queue_size)
    assert Clock().run(lambda until: loop(problem, search, until), search)
    assert is_proven(search)
    assert lower_bound(search) <= least(problem) <= search.state["best"][0] <= lower_bound(search) + 1e-3


def test_a_paused_search_has_a_valid_bound_and_resumes_to_the_same_answer():
    problem, whole, paused = problem_of(2), started(), started()
    advance_tents(problem, whole, 10**12)
    assert not is_proven(paused)
    while not advance_tents(problem, paused, paused.state["work"][0] + 1):
        assert lower_bound(paused) <= least(problem)
    assert paused.point == whole.point
    assert paused.state["iterations"] == whole.state["iterations"]


@pytest.mark.parametrize("useless", [-np.inf, np.nan])
def test_a_box_that_cannot_be_split_or_bounded_forfeits_the_proof(useless):
    class Blind(Tents):
        def bound(self, parent, child, cutoff):
            return useless if low(child, 0) <= 7.3 <= high(child, 0) else np.inf

    search = started()
    assert advance(Blind(*problem_of(3)), search, 10**12)
    assert not is_proven(search)


def test_ctrl_c_stops_without_a_proof():
    def interrupted(until):
        raise KeyboardInterrupt

    clock, search = Clock(), started()
    assert not clock.run(interrupted, search)
    assert clock.interrupted
    assert not is_proven(search)


def take(seed, clock=None, **options):
    problem = problem_of(seed)
    regions = new_nodes(np.array([[[x, x + 5.0]] for x in range(0, 40, 5)]))

    def worker():
        return problem, new_search(1, eps=1e-3, threshold=-1.2)

    return take_all(take_tents, worker, regions, clock=clock or Clock(), **options)


@pytest.mark.parametrize("seed", range(5))
def test_removal_takes_the_best_that_is_left_until_none_is(seed):
    outcome, replay = take(seed), problem_of(seed)
    assert outcome.proven
    assert 0 < outcome.gap <= 1e-3
    assert len(outcome.points) > 5
    for point, value in zip(outcome.points, outcome.values, strict=True):
        assert replay.evaluate(point) == pytest.approx(value, abs=1e-5)
        assert value <= least(replay) + outcome.gap
        replay.remove(point, 0)
    assert least(replay) >= -1.2 - outcome.gap


def test_removal_is_the_same_on_any_threads_and_stops_at_max_count():
    alone = take(7)
    assert np.array_equal(take(7, threads=3).points, alone.points)
    assert np.array_equal(take(7, max_count=2).points, alone.points[:2])


def test_a_stopped_removal_keeps_what_it_knows(monkeypatch):
    monkeypatch.setattr("shapefind.engine.removal._FIRST_SLICE", 6000)
    outcome = take(7, Clock(1e-9))
    assert not outcome.proven
    assert 0 < len(outcome.points) < len(take(7).points)


def islands(seed, widest):
    """Five clusters of sites, too far apart to share any, with three regions each."""
    rng = np.random.default_rng(seed)
    sites = (rng.uniform(0, 12, (5, 25)) + 20 * np.arange(5)[:, None]).ravel()
    problem = Tents(sites, rng.uniform(0.5, 1.5, len(sites)), widest)
    starts = (20.0 * np.arange(5)[:, None] + [0, 4, 8]).ravel()
    regions = new_nodes(np.column_stack([starts, starts + 4])[:, None])
    regions[:, KEY] = [problem.gather(region) for region in regions]
    return problem, regions, np.arange(15) // 3


def take_islands(seed, widest=np.inf, *, by_cluster=True, loop=take_tents, clock=None, **options):
    problem, regions, clusters = islands(seed, widest)
    arguments = loop, lambda: (problem, new_search(1, eps=1e-7, threshold=-1.2)), regions
    if by_cluster:
        return take_by_cluster(*arguments, clusters, clock=clock or Clock(), **options)
    return take_all(*arguments, clock=clock or Clock(), **options)


def take_slowly(problem):
    """Try every site, take the best, and begin again."""
    taken = []
    while least(problem) < -1.2:
        value, site = min((problem.evaluate([site]), site) for site in problem.sites)
        taken.append((value, site))
        problem.remove([site], 0)
    return np.array(taken)


@pytest.mark.parametrize("by_cluster", [False, True])
@pytest.mark.parametrize("widest", [np.inf, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_removal_takes_what_a_slow_loop_takes_on_any_threads(seed, widest, by_cluster):
    alone, shared = (take_islands(seed, widest, by_cluster=by_cluster, threads=count) for count in (1, 3))
    assert alone.proven
    assert shared.proven
    assert np.array_equal(alone.points, shared.points)
    taken = np.column_stack([alone.values, alone.points])
    if by_cluster:
        taken = taken[np.argsort(alone.values)]
    assert taken == pytest.approx(take_slowly(islands(seed, widest)[0]), abs=1e-3)


def test_pauses_and_want_of_room_change_nothing():
    rooms = set()

    def in_single_steps(problem, search, removal, until):
        rooms.add(len(removal.waiting))
        while has_room(search, removal):
            if take_tents(problem, search, removal, search.state["work"][0] + 1):
                return True
        return False

    paused = take_islands(1, 0.05, loop=in_single_steps)
    assert len(rooms) > 1
    assert np.array_equal(paused.points, take_islands(1, 0.05).points)


def test_a_region_whose_bound_misses_the_threshold_is_never_searched():
    problem, regions, clusters = islands(0, np.inf)
    worker = problem, new_search(1, eps=1e-7, threshold=regions[:, KEY].min())
    outcome = take_by_cluster(take_tents, lambda: worker, regions, clusters, clock=Clock())
    assert (outcome.proven, outcome.iterations, len(outcome.points)) == (True, 0, 0)


def test_stopped_clusters_keep_what_they_know(monkeypatch):
    whole = take_islands(2)
    monkeypatch.setattr("shapefind.engine.removal._FIRST_SLICE", whole.work // 2)
    outcome = take_islands(2, clock=Clock(1e-9))
    assert (outcome.proven, outcome.gap) == (False, np.inf)
    assert 0 < len(outcome.points) < len(whole.points)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 7))
def test_quadratic_bound_is_below_the_quadratic_and_newton_solves_it(seed, size, rank):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(rank, size))
    hessian, gradient, reach = factor.T @ factor, rng.normal(size=size), rng.uniform(0, 2, size)
    model = np.vstack([hessian, gradient, np.zeros(size)])
    bound = least_on_box(model, reach)
    steps = np.vstack([model[-1], rng.uniform(-1, 1, (200, size)) * reach])
    assert bound <= (steps @ gradient + 0.5 * ((steps @ hessian) * steps).sum(1)).min() + 1e-12
    if rank >= size:
        assert newton_step(model)
        assert hessian @ model[-1] == pytest.approx(-gradient, abs=1e-6)
