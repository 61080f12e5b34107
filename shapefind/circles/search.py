"""The proven search: every circle, of every band, whose support passes the band's need."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from shapefind.circles.band_points import band_points
from shapefind.circles.plan import Band
from shapefind.circles.problem import EXTRAS, POINT_BAND, CircleProblem, new_problem, take_circles
from shapefind.circles.regions import BLOCK, Tile, new_tally, open_boxes
from shapefind.circles.stamps import RADII, StampRule, Stamps, stamps_for
from shapefind.engine.frontier import BOX, Search, new_search
from shapefind.engine.jobs import Progress, run_jobs
from shapefind.engine.removal import Taken, take_all
from shapefind.outlines.detections import Proof
from shapefind.outlines.need import needed
from shapefind.outlines.options import Options
from shapefind.outlines.records import COLUMNS, new_records
from shapefind.scene.pool import Pool, pool_of_layers
from shapefind.scene.pyramid import Scene

_RELATIVE_GAP = 0.25  # of a candidate's score
# About the work for each point of a band's level, by its stride; and the most for a job, for memory.
_WORK, _WORK_IF_CRISP, _MOST_WORK = {1: 1.0, 2: 1.3, 4: 0.4, 8: 0.3}, 0.1, 200_000


class BandPoints(NamedTuple):
    """A level for each band. Weights are in units of the band's gap, so one search serves all bands."""

    pool: Pool
    heaviest: Sequence[float]  # for each band, as `band_points` gives it


def search_circles(scene: Scene, bands: Sequence[Band], options: Options) -> tuple[np.ndarray, Proof]:
    """The candidates as unfitted records, and what was proven of them. No band waits for another."""

    def search_share(share: Sequence[Band], progress: Progress | None) -> tuple[np.ndarray, float]:
        taken = take_from(points_of(scene, share), share, scene.size, replace(options, progress=progress))
        table = np.array([(band.pixel, band.gap, band.level) for band in share])
        pixel, gap, level = table[taken.points[:, POINT_BAND].astype(int)].T
        parameters, scores = np.zeros((len(pixel), 5)), -taken.values * gap * pixel
        parameters[:, :POINT_BAND] = taken.points[:, :POINT_BAND] * (pixel / 2**level)[:, None]
        worst = float((gap * pixel + _RELATIVE_GAP * scores).max(initial=0))
        return new_records(parameters, level, scores), worst if taken.proven else math.inf

    jobs = [partial(search_share, share) for share in shares_of(scene, bands, options.threads)]
    parts, is_whole = run_jobs(jobs, options.clock, options.threads, options.progress)
    records = np.concatenate([np.empty((0, COLUMNS)), *(part[0] for part in parts)])
    gap = max((part[1] for part in parts), default=0.0) if is_whole else math.inf
    return records, Proof("optimal", gap) if gap < math.inf else Proof("stopped")


def shares_of(scene: Scene, bands: Sequence[Band], threads: int) -> list[list[Band]]:
    """Groups of bands of about equal work, the largest first. No candidate depends on the grouping."""
    work = [
        scene.chains(band.level).points.shape[1] * _WORK.get(band.points.stride, _WORK_IF_CRISP)
        for band in bands
    ]
    loads = [0.0] * min(max(threads, int(sum(work) / _MOST_WORK)), len(bands))
    shares: list[list[Band]] = [[] for _ in loads]
    for number in sorted(range(len(bands)), key=work.__getitem__, reverse=True):
        lightest = loads.index(min(loads))
        shares[lightest].append(bands[number])
        loads[lightest] += work[number] + 1
    return shares


def points_of(scene: Scene, bands: Sequence[Band]) -> BandPoints:
    tables, heaviest = zip(
        *(band_points(scene.chains(band.level), band.points, 1 / band.gap) for band in bands), strict=True
    )
    return BandPoints(pool_of_layers(tables, [band.pixel for band in bands], scene.size), heaviest)


def band_table(bands: Sequence[Band]) -> np.ndarray:
    rows = [
        (band.tolerance, band.full_sine, band.low, band.high, *(term / band.gap for term in band.need))
        for band in bands
    ]
    return np.array(rows)


def take_from(
    points: BandPoints, bands: Sequence[Band], size: tuple[float, float], options: Options
) -> Taken:
    table = band_table(bands)

    def new_worker() -> tuple[CircleProblem, Search]:
        search = new_search(
            3,
            eps=1,
            relative=_RELATIVE_GAP,
            threshold=0,
            fanout=4,
            extras=EXTRAS,
            point_size=POINT_BAND + 1,
        )
        return new_problem(points.pool, table), search

    regions = open_regions(points, bands, size)
    return take_all(take_circles, new_worker, regions, clock=options.clock, progress=options.progress)


def open_regions(points: BandPoints, bands: Sequence[Band], size: tuple[float, float]) -> np.ndarray:
    """Nodes that hold every circle whose first bound passes its need by the gap."""
    parts = [np.empty((0, BOX + 6 + EXTRAS))]
    for number, (band, heaviest) in enumerate(zip(bands, points.heaviest, strict=True)):
        if heaviest > 0:
            stamps, start = _stamps_and_start(band, 2.0 ** math.ceil(math.log2(heaviest) - 1e-4))
            width, height = (math.ceil(side / band.pixel) + 2 * stamps.reach for side in size)
            nodes = np.empty((-(-width // BLOCK) * -(-height // BLOCK), BOX + 6 + EXTRAS))
            area, radii = Tile(number, -stamps.reach, -stamps.reach, width, height), (band.low, band.high)
            tally = new_tally(points.pool, stamps)
            parts.append(nodes[: open_boxes(points.pool, stamps, start, area, radii, tally, nodes)])
    return np.concatenate(parts)


@lru_cache(maxsize=256)
def _stamps_and_start(band: Band, heaviest: float) -> tuple[Stamps, np.uint64]:
    """The stamps for points up to this heavy, and a centre's bytes before any is added."""
    radii = np.linspace(band.low, band.high, RADII + 1).tolist()
    limits = np.array([needed(band.need, radius) + 0.97 * band.gap for radius in radii[:-1]])
    # Bands share their stamps if their units and tolerances are rounded.
    units = 2 ** (math.floor(2 * math.log2(250 / limits[-1])) / 2)
    rule = StampRule(
        band.low, band.high, max(band.tolerance, 0.2), band.full_sine, round(units * heaviest * 1.001, 6)
    )
    return stamps_for(rule), (255 - np.floor(units * limits)).astype(np.uint8).view(np.uint64)[0]
