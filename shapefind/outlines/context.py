"""What the other candidates say of an outline: its rivals, and others that look like it."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_entry
from shapefind.compiled.lanes import WIDTH, load, maximum, minimum, spread, total
from shapefind.outlines.frame import SECTORS, frame_on
from shapefind.outlines.network import probability
from shapefind.outlines.overlaps import Neighbours, distances_outside, neighbours, share_inside
from shapefind.outlines.records import COVERAGE, PIXEL, SIGN, STROKE, A, B, X, Y

# Columns. The first five are the most that any surer rival overlaps, shares of the rim, holds, is held, or
# crosses; each times that rival's standing. The next six describe the rival that overlaps most.
OVERLAP, SHARED_RIM, WITHIN, AROUND, CROSSED = range(5)
_SIZE_RATIO, _OFF_CENTRE, _APART, _LEAD, _RIVAL_COVERAGE, _SAME_SIGN = range(5, 11)
OWN_RIM, _WITHIN_ANY, _FILLED_BY_ANY, _OVERLAP_ANY = range(11, 15)
_SAME_SIZE, ALIKE, _VERY_ALIKE, _CROWD, _CROWD_SURE, _LARGER, _SURE = range(15, 22)
RIVAL_COLUMNS, CONTEXT_COLUMNS = 15, 22
_LEAST_VOICE = 0.04  # a less likely candidate is nobody's rival
_PANEL = 128  # so many of the likely candidates, and of all, stand for the rest


class Candidates(NamedTuple):
    """What is kept of each record once it has been judged by itself."""

    records: np.ndarray
    odds: np.ndarray
    traits: np.ndarray
    looks: np.ndarray
    seen: np.ndarray


def ranks_of(candidates: Candidates) -> np.ndarray:
    """Of two that are both all but certain, the one that finer edges support better comes first."""
    odds, records = candidates.odds, candidates.records
    return np.minimum(odds, 4) + 0.1 * odds + 2 * records[:, COVERAGE] - 0.3 * np.log2(records[:, PIXEL])


def context_of(candidates: Candidates) -> np.ndarray:
    """Each candidate's CONTEXT_COLUMNS."""
    records, chances = candidates.records, probability(candidates.odds)
    table = np.zeros((len(records), CONTEXT_COLUMNS), np.float32)
    ranks = ranks_of(candidates)
    near, standing = neighbours(records, np.flatnonzero(chances > _LEAST_VOICE)), np.zeros(len(records))
    _weigh_rivals(
        records,
        candidates.seen,
        ranks,
        np.argsort(-ranks, kind="stable"),
        near,
        chances,
        standing,
        table,
    )
    sizes = 0.5 * np.log(records[:, A] * records[:, B])
    by_size = np.argsort(sizes, kind="stable")
    likely = _panel(by_size[standing[by_size] > 0.2], candidates, sizes, standing, chances)
    every = _panel(by_size, candidates, sizes, standing, chances)
    _count_alike(records, sizes, candidates.looks, likely, every, table)
    return table


# The rows of a panel, after those of a look. A member stands for COUNT candidates.
_SIZE, _X, _Y, _COUNT, _STANDING, _CHANCE = range(WIDTH, WIDTH + 6)


def _panel(
    rows: np.ndarray, candidates: Candidates, sizes: np.ndarray, standing: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    members = min(len(rows), _PANEL)
    chosen = rows[(2 * np.arange(members) + 1) * len(rows) // (2 * members or 1)]
    panel = np.zeros((_CHANCE + 1, members + -members % WIDTH), np.float32)
    panel[:WIDTH, :members], panel[_SIZE, :members] = candidates.looks[chosen].T, sizes[chosen]
    panel[_X : _Y + 1, :members], panel[_COUNT, :members] = (
        candidates.records[chosen, X : Y + 1].T,
        len(rows) / (members or 1),
    )
    panel[_STANDING, :members], panel[_CHANCE, :members] = standing[chosen], chances[chosen]
    return panel


@vector_entry
def _weigh_rivals(
    records: np.ndarray,
    seen: np.ndarray,
    ranks: np.ndarray,
    order: np.ndarray,
    near: Neighbours,
    chances: np.ndarray,
    standing: np.ndarray,
    table: np.ndarray,
) -> None:
    """Surest first. A candidate's standing is its chance, less what a surer one has taken of its rim."""
    for i in order:
        own, row, left = frame_on(records[i], 1.0), table[i], load(seen, i, 0)
        support = total(left) + 1e-3
        for k in near.rows[near.starts[i] : near.starts[i + 1]]:
            other = frame_on(records[k], 1.0)
            area, other_area = own.a * own.b, other.a * other.b
            common = (
                area * share_inside(own, other)
                if area < other_area
                else other_area * share_inside(other, own)
            )
            overlap = common / (area + other_area - common)
            row[_OVERLAP_ANY] = max(row[_OVERLAP_ANY], chances[k] * overlap)
            if other_area > 1.3 * area:
                row[_WITHIN_ANY] = max(row[_WITHIN_ANY], chances[k] * common / area)
            elif area > 1.3 * other_area:
                row[_FILLED_BY_ANY] = min(row[_FILLED_BY_ANY] + chances[k] * common / area, 2)
            if standing[k] > 0:
                beyond = distances_outside(own, other)
                reach = 1.3 * max(records[i, PIXEL], records[k, PIXEL]) + 0.5 * (
                    records[i, STROKE] + records[k, STROKE]
                )
                on_rim = minimum(maximum(2 - abs(beyond) * (1 / min(reach, 0.3 * own.b)), 0), 1) * standing[k]
                left = left * (1 - on_rim)
                row[SHARED_RIM] = max(row[SHARED_RIM], total(load(seen, i, 0) * on_rim) / support)
                if area < other_area:
                    row[WITHIN] = max(row[WITHIN], standing[k] * common / area)
                else:
                    row[AROUND] = max(row[AROUND], standing[k] * common / other_area)
                apart = total(abs(beyond)) / SECTORS
                off_centre = math.hypot(own.x - other.x, own.y - other.y)
                row[CROSSED] = max(
                    row[CROSSED], standing[k] * overlap * min(off_centre / (apart + 1e-6), 1.0)
                )
                if standing[k] * overlap > row[OVERLAP]:
                    row[OVERLAP] = standing[k] * overlap
                    _describe_rival(records[i], records[k], off_centre, apart, ranks[k] - ranks[i], row)
        row[OWN_RIM] = total(left) / SECTORS
        standing[i] = chances[i] * min(1.5 * total(left) / support, 1.0) * (chances[i] > _LEAST_VOICE)


@inline
def _describe_rival(
    own: np.ndarray, rival: np.ndarray, off_centre: float, apart: float, lead: float, row: np.ndarray
) -> None:
    weight = min(3 * row[OVERLAP], 1.0)
    row[_SIZE_RATIO] = weight * math.log(rival[A] * rival[B] / (own[A] * own[B]))
    row[_OFF_CENTRE] = weight * min(2 * off_centre / own[B], 2.0)
    row[_APART] = weight * math.log(min(apart / max(own[PIXEL], rival[PIXEL]), 20.0) + 0.5)
    row[_LEAD], row[_RIVAL_COVERAGE] = weight * min(0.3 * lead, 2.0), weight * rival[COVERAGE]
    row[_SAME_SIGN] = weight * own[SIGN] * rival[SIGN]


@vector_entry
def _count_alike(
    records: np.ndarray,
    sizes: np.ndarray,
    looks: np.ndarray,
    likely: np.ndarray,
    every: np.ndarray,
    table: np.ndarray,
) -> None:
    for i in range(len(records)):
        same_size = alike = very_alike = larger = sure = crowd = crowd_sure = spread(0)
        for start in range(0, likely.shape[1], WIDTH):
            by_size, by_look = _likeness(records[i], sizes[i], looks[i], likely, start)
            voice = load(likely, _STANDING, start)
            same_size += voice * by_size
            alike += voice * by_size * by_look
            very_alike += voice * by_size * by_look * by_look * by_look * by_look
            voice = voice * load(likely, _COUNT, start)
            larger += voice * minimum(maximum(load(likely, _SIZE, start) - (sizes[i] + 0.7), 0), 1)
            sure += voice
        for start in range(0, every.shape[1], WIDTH):
            by_size, by_look = _likeness(records[i], sizes[i], looks[i], every, start)
            crowd += by_size * by_look * by_look
            crowd_sure += by_size * by_look * by_look * load(every, _CHANCE, start)
        row = table[i]
        row[_SAME_SIZE], row[ALIKE], row[_VERY_ALIKE] = (
            _tally(total(same_size)),
            _tally(total(alike)),
            _tally(total(very_alike)),
        )
        row[_LARGER], row[_SURE], row[_CROWD] = (
            _tally(total(larger)),
            _tally(total(sure)),
            _tally(total(crowd)),
        )
        row[_CROWD_SURE] = 2 * (total(crowd_sure) + 0.15) / (total(crowd) + 0.5)


@inline
def _tally(count: float) -> float:
    """Past a few hundred, more makes no difference."""
    return 0.5 * math.log1p(min(count, 200.0))


@inline
def _likeness(record: np.ndarray, size: float, look: np.ndarray, panel: np.ndarray, start: int) -> tuple:
    """How many candidates of about this size each member stands for, and from 0 to 1 how alike it looks."""
    dx, dy = load(panel, _X, start) - record[X], load(panel, _Y, start) - record[Y]
    is_apart = minimum((dx * dx + dy * dy) * (1 / (record[A] * record[A])), 1)  # none vouches for itself
    ratio = (load(panel, _SIZE, start) - size) * (1 / 0.45)
    by_size, squares = maximum(1 - ratio * ratio, 0), spread(0)
    for row in range(WIDTH):
        difference = load(panel, row, start) - look[row]
        squares += difference * difference
    by_look = 1 / (1 + squares * 0.6)
    return by_size * by_size * is_apart * is_apart * load(panel, _COUNT, start), by_look * by_look
