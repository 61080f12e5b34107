"""Seeds for a whole scene: the arcs of each level, worked through in batches on several threads."""

from collections.abc import Callable
from functools import partial

import numpy as np

from shapefind.circles.find import SeedSearch, seed_searches
from shapefind.compiled.decorators import entry
from shapefind.ellipses.arcs import LENGTH, TURN, Arcs, find_arcs
from shapefind.ellipses.growth import grow_from_starts
from shapefind.ellipses.guesses import grow_seeds, new_guess_scratch
from shapefind.ellipses.nested import COVERAGE, LEVEL, nested_starts
from shapefind.ellipses.objective import Edges, new_edges, searched_levels
from shapefind.engine.jobs import Progress, run_jobs
from shapefind.outlines.options import Options
from shapefind.outlines.records import PIXEL, A
from shapefind.scene.pyramid import Scene

_LEAST_LENGTH, _TIGHT_TURN = 13.0, 1.0  # a shorter arc starts a guess only if it turns this far, in radians
_LEAST_TURN = 0.3  # radians, of an arc that starts a guess
_BATCH = 600  # arcs; the same whatever the number of threads, so that the seeds are too
_ALIKE = 1.3  # pixels: of two seeds whose parameters are this near, one is enough
_Job = Callable[[Edges], np.ndarray]
_Seeds = tuple[np.ndarray, bool]


def find_seeds(scene: Scene, edges: Edges, sizes: tuple[float, float], options: Options) -> _Seeds:
    """Rows of (x, y, r, p, q, level, coverage), and whether every guess had its turn in time.

    They grow from arcs; from circles, which catch the small and the rough ones; and then from larger and
    smaller copies of the best, which catch the other rims of a plate or a target.
    """
    searched = searched_levels(edges.levels)

    def from_arcs(level: int, progress: Progress | None) -> _Seeds:
        batches = _batches(level, find_arcs(scene.chains(level)))
        return _run([partial(_seeds_of_arcs, *batch) for batch in batches], edges, options, progress)

    def from_circles(search: SeedSearch, progress: Progress | None) -> _Seeds:
        circles, is_searched = search(progress)
        starts = np.zeros((len(circles), COVERAGE + 1))
        starts[:, : A + 1] = circles[:, : A + 1] / circles[:, PIXEL, None]
        starts[:, LEVEL] = np.log2(circles[:, PIXEL])
        seeds, is_grown = _run(_jobs_from(starts), edges, options, None)
        return seeds, is_searched and is_grown

    levels = range(searched[0], searched[-1] + 1)
    jobs = [partial(from_circles, search) for search in seed_searches(scene, sizes, levels, options)]
    jobs += [partial(from_arcs, level) for level in searched]
    parts, is_whole = run_jobs(jobs, options.clock, options.threads, options.progress)
    seeds = _in_order([seeds for seeds, _ in parts])
    nested, is_nested_whole = _run(_jobs_from(nested_starts(scene, edges, seeds)), edges, options, None)
    seeds = _in_order([seeds, nested]) if len(nested) else seeds
    is_kept = np.ones(len(seeds), bool)
    _keep_best_of_alike(seeds, is_kept)
    return seeds[is_kept], is_whole and is_nested_whole and all(is_done for _, is_done in parts)


def _in_order(parts: list[np.ndarray]) -> np.ndarray:
    """Circles come in an order that depends on the threads."""
    seeds = np.concatenate([np.empty((0, COVERAGE + 1)), *parts])
    return seeds[np.lexsort(seeds.T[[2, 1, 0, LEVEL]])]


@entry
def _keep_best_of_alike(seeds: np.ndarray, is_kept: np.ndarray) -> None:
    """The seeds go by level, and then from left to right."""
    for i in range(len(seeds)):
        k = i + 1
        while (
            is_kept[i]
            and k < len(seeds)
            and seeds[k, LEVEL] == seeds[i, LEVEL]
            and seeds[k, 0] - seeds[i, 0] < _ALIKE
        ):
            apart = 0.0
            for axis in range(LEVEL):
                apart += (seeds[k, axis] - seeds[i, axis]) ** 2
            if is_kept[k] and apart < _ALIKE**2:
                is_kept[k if seeds[k, COVERAGE] <= seeds[i, COVERAGE] else i] = False
            k += 1


def _run(jobs: list[_Job], edges: Edges, options: Options, progress: Progress | None) -> _Seeds:
    def on_own_edges(job: _Job, _: Progress | None) -> np.ndarray:
        return job(new_edges(edges.pool, edges.levels, edges.need))

    seeds, is_whole = run_jobs(
        [partial(on_own_edges, job) for job in jobs], options.clock, options.threads, progress
    )
    return np.concatenate([np.empty((0, COVERAGE + 1)), *seeds]), is_whole


def _jobs_from(starts: np.ndarray) -> list[_Job]:
    return [
        partial(_seeds_of_starts, starts[first : first + _BATCH]) for first in range(0, len(starts), _BATCH)
    ]


def _batches(level: int, arcs: Arcs) -> list[tuple[int, Arcs, np.ndarray]]:
    """The curved arcs in strips from top to bottom, and in each strip the longest first."""
    length, turn = arcs.summary[[LENGTH, TURN], : arcs.size]
    curved = np.flatnonzero((turn > _LEAST_TURN) & ((length > _LEAST_LENGTH) | (turn > _TIGHT_TURN)))
    strips = [curved[start : start + _BATCH] for start in range(0, len(curved), _BATCH)]
    return [(level, arcs, strip[np.argsort(-length[strip], kind="stable")]) for strip in strips]


def _seeds_of_starts(starts: np.ndarray, edges: Edges) -> np.ndarray:
    return starts[: grow_from_starts(edges, starts)]


def _seeds_of_arcs(level: int, arcs: Arcs, starters: np.ndarray, edges: Edges) -> np.ndarray:
    seeds = np.full((2 * len(starters), 7), float(level))
    return seeds[: grow_seeds(edges, level, arcs, new_guess_scratch(arcs), starters, seeds)]
