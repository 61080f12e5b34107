"""Seeds for a whole scene: the arcs of each level, worked through in batches on several threads."""

import numpy as np

from shapefind.compiled.threads import run_together
from shapefind.ellipses.arcs import LENGTH, TURN, Arcs, find_arcs
from shapefind.ellipses.guesses import LEAST_TURN, grow_seeds, new_guess_scratch
from shapefind.ellipses.objective import Edges, new_edges, searched_levels
from shapefind.outlines.options import Options
from shapefind.scene.pyramid import Scene

_LEAST_LENGTH, _TIGHT_TURN = 8.0, 1.0  # a shorter arc starts a guess only if it turns this far, in radians
_BATCH = 600  # arcs; the same whatever the number of threads, so that the seeds are too
_ALIKE = 1.0  # pixels: of the seeds that round to the same multiples of this, one is enough


def find_seeds(scene: Scene, edges: Edges, options: Options) -> tuple[np.ndarray, bool]:
    """Rows of (x, y, r, p, q, level), and whether every arc had its turn before the clock stopped."""
    searched = searched_levels(edges.levels)
    batches = [batch for level in searched for batch in _batches(level, find_arcs(scene.chains(level)))]
    waiting = list(enumerate(batches))[::-1]
    done: dict[int, np.ndarray] = {}

    def work(thread: int) -> None:
        own = new_edges(edges.pool, edges.levels, edges.need)
        while not (done and options.clock.expired):
            try:
                number, batch = waiting.pop()
            except IndexError:
                return
            done[number] = _seeds_of_batch(own, *batch)
            if thread == 0 and options.progress:
                options.progress(len(done) / len(batches))

    try:
        run_together(work, max(1, min(options.threads, len(batches))), on_interrupt=options.clock.interrupt)
    except KeyboardInterrupt:
        options.clock.interrupt()
    seeds = np.concatenate([np.empty((0, 6)), *(done[number] for number in sorted(done))])
    _, firsts = np.unique(np.rint(seeds / _ALIKE), axis=0, return_index=True)
    return seeds[firsts], len(done) == len(batches)


def _batches(level: int, arcs: Arcs) -> list[tuple[int, Arcs, np.ndarray]]:
    """The curved arcs in strips from top to bottom, and in each strip the longest first."""
    length, turn = arcs.summary[[LENGTH, TURN], : arcs.size]
    curved = np.flatnonzero((turn > LEAST_TURN) & ((length > _LEAST_LENGTH) | (turn > _TIGHT_TURN)))
    strips = [curved[start : start + _BATCH] for start in range(0, len(curved), _BATCH)]
    return [(level, arcs, strip[np.argsort(-length[strip], kind="stable")]) for strip in strips]


def _seeds_of_batch(edges: Edges, level: int, arcs: Arcs, starters: np.ndarray) -> np.ndarray:
    seeds = np.full((2 * len(starters), 6), float(level))
    return seeds[: grow_seeds(edges, level, arcs, new_guess_scratch(arcs), starters, seeds)]
