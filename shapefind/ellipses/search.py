"""The search for ellipses: around seeds, and if that is asked, over the whole range."""

import math
from dataclasses import replace

import numpy as np

from shapefind.ellipses import plan
from shapefind.ellipses.nested import LEVEL
from shapefind.ellipses.objective import LEAST_MEAN, Edges, new_edges, searched_levels
from shapefind.ellipses.problem import EXTRAS, POINT_SIZE, EllipseSearch, new_problem, take_ellipses
from shapefind.ellipses.seeds import find_seeds
from shapefind.engine.frontier import Search, new_search
from shapefind.engine.removal import Taken, take_all
from shapefind.outlines.detections import Proof
from shapefind.outlines.options import Options
from shapefind.outlines.records import new_records
from shapefind.scene.pool import WEIGHT
from shapefind.scene.pyramid import Scene

_GAP, _RELATIVE_GAP = 8.0, 0.4  # the exact fit supplies the digits
_EXHAUSTIVE_GAP, _EXHAUSTIVE_RELATIVE_GAP = 5.0, 0.1  # directions vary too, and their bound is of first order


def search_ellipses(
    scene: Scene, edges: Edges, sizes: tuple[float, float], options: Options, exhaustive: bool
) -> tuple[np.ndarray, Proof]:
    """The candidates as unfitted records, and what was proven of them.

    Seeds cost next to nothing beside the whole range, whose need is higher, so their candidates always count.
    """
    share = 0.1 if exhaustive else 1
    seeds, is_seeded = find_seeds(scene, edges, sizes, _between(options, 0, 0.7 * share))
    taken = _search(edges, plan.neighbourhoods(seeds), _between(options, 0.7 * share, share), True)
    records = _as_records(taken)
    proof = Proof("local", _gap(taken)) if is_seeded and taken.proven and not exhaustive else Proof("stopped")
    if exhaustive and not options.clock.expired:
        levels = plan.levels(scene, *sizes, options, exhaustive=True)
        whole = edges._replace(levels=levels, need=plan.need(options, exhaustive=True))
        taken = _search(whole, plan.whole_range(scene, levels), _between(options, share, 1), False)
        if taken.proven:
            shortest = 2 * math.pi * float(levels[searched_levels(levels), LEAST_MEAN].min())
            records, proof = (
                np.vstack([records, _as_records(taken)]),
                Proof("optimal", _gap(taken), _EXHAUSTIVE_GAP / shortest),
            )
    return records, proof


def _as_records(taken: Taken) -> np.ndarray:
    levels = taken.points[:, LEVEL]
    return new_records(taken.points[:, :LEVEL], levels, -taken.values * 2**levels)


def _gap(taken: Taken) -> float:
    """In the pixels of level 0, as scores are."""
    return taken.gap * 2 ** float(taken.points[:, LEVEL].max(initial=0))


def _between(options: Options, start: float, stop: float) -> Options:
    """The options for a stage whose progress is this part of the whole."""
    progress = options.progress
    if progress is None:
        return options
    return replace(options, progress=lambda share: progress(start + share * (stop - start)))


def _search(edges: Edges, regions: np.ndarray, options: Options, around_seeds: bool) -> Taken:
    """Run the removal loop, and then give the pool its points back."""
    weights = edges.pool.points[WEIGHT].copy()
    eps, relative = (_GAP, _RELATIVE_GAP) if around_seeds else (_EXHAUSTIVE_GAP, _EXHAUSTIVE_RELATIVE_GAP)

    def new_worker() -> tuple[EllipseSearch, Search]:
        problem = new_problem(new_edges(edges.pool, edges.levels, edges.need), around_seeds=around_seeds)
        return problem, new_search(
            5, eps=eps, relative=relative, threshold=0, extras=EXTRAS, point_size=POINT_SIZE
        )

    taken = take_all(
        take_ellipses,
        new_worker,
        regions,
        clock=options.clock,
        threads=options.threads,
        progress=options.progress,
    )
    edges.pool.points[WEIGHT] = weights
    return taken
