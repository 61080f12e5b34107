"""Straight pieces of edge: the part of `find_lines` that the engine proves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import vector_entry
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y
from shapefind.lines.groups import ANGLE, ORIGIN_ACROSS, ORIGIN_ALONG, Groups, find_groups
from shapefind.lines.objective import FULL_GAIN, Rule
from shapefind.lines.problem import (
    AT_FIRST,
    AT_GROUP,
    AT_LAST,
    AT_OFFSET,
    AT_PIVOT,
    AT_SLOPE,
    EPS,
    FREE_POINT,
    PIECE,
    RELATIVE,
    SCORE,
    take_segments,
)
from shapefind.outlines.options import Options, Progress

_NEIGHBOURS = 1.7  # pixels: points of a chain that are further apart stay single
_HUGE = 30_000  # points in one group
_STAGE_RATIO = 2.0


@dataclass(frozen=True)
class Objective:
    """The constants of the score, in the pixels of the points. docs/lines.md has the formula."""

    tolerance: float
    cost: float
    longest_break: float
    shortest: float  # a perfect edge of this length just reaches the threshold
    signed: bool
    coupled: bool = True  # neighbours in a chain count as one point

    @property
    def least_score(self) -> float:
        return (1 - self.cost) * self.shortest + self.cost

    @property
    def margin(self) -> float:
        """By what share of its length a segment that is left may pass its need."""
        return (EPS + RELATIVE * self.least_score) / self.shortest


class Pieces(NamedTuple):
    """What one search took, with x + iy for a point."""

    start: np.ndarray
    end: np.ndarray
    score: np.ndarray
    points: np.ndarray  # of the chains
    couples: np.ndarray  # the points that were searched, in pixels
    couple_of: np.ndarray  # for each of `points`
    piece_of: np.ndarray  # for each couple, or -1; and a last -1
    proven: bool
    gap: float


def find_pieces(chains: Chains, objective: Objective, options: Options, progress: Progress | None) -> Pieces:
    """The pieces among the points of some chains.

    With a long break, a texture links into one huge group. Then the threshold comes down in stages. Each
    sifts out the points of all segments that can beat it, and these few fall into small groups.
    """
    couples, couple_of = in_couples(chains, _NEIGHBOURS if objective.coupled else -1.0)
    finder, least = _Finder(couples, objective, options), objective.least_score
    groups = finder.group(None, least)
    if (groups.spans[:, 1] - groups.spans[:, 0]).max(initial=0) <= _HUGE:
        finder.take(groups, least, progress)
    else:
        best = float(np.ptp(couples[[X, Y]], axis=1).max()) * (1 - objective.cost)
        stages = max(1, math.ceil(math.log(max(best / least, 1), _STAGE_RATIO)))
        for stage in range(stages):
            threshold = least * _STAGE_RATIO ** (stages - 1 - stage)
            finder.take(finder.group(finder.sift(groups, threshold), threshold), threshold, None)
            if not finder.proven and options.clock.expired:
                break
            if progress:
                progress((stage + 1) / stages)
    numbers, start, end, score = map(np.concatenate, zip(*finder.taken, strict=True))
    index = np.full(couples.shape[1] + 1, -1, np.int32)
    index[numbers] = np.arange(len(numbers))
    rounding = (float(FULL_GAIN) - 1) * float(np.abs(end - start).max(initial=0))
    gap = EPS + RELATIVE * float(score.max(initial=least)) + rounding if finder.proven else math.inf
    piece_of = np.append(index.take(finder.owners), index[-1])
    return Pieces(start, end, score, chains.points, couples, couple_of, piece_of, finder.proven, gap)


class _Finder:
    """The points that are left, and the pieces taken so far."""

    def __init__(self, points: np.ndarray, objective: Objective, options: Options) -> None:
        self.objective, self.options, tolerance = objective, options, objective.tolerance
        scales = np.array([[1 / tolerance], [1 / tolerance], [1], [1], [1]], np.float32)
        self.points = points if tolerance == 1 else points * scales
        self.rule = Rule(
            np.float32(objective.cost * tolerance), np.float32(objective.longest_break / tolerance)
        )
        self.owners = np.full(points.shape[1], FREE_POINT, np.int32)
        self.proven = True
        self.taken: list[tuple[np.ndarray, ...]] = []

    def group(self, numbers: np.ndarray | None, least: float) -> Groups:
        points = self.points if numbers is None else self.points.take(numbers, axis=1)
        groups = find_groups(
            points, self.rule, least, signed=self.objective.signed, threads=self.options.threads
        )
        if numbers is None or not len(numbers):
            return groups
        # Columns that no group uses hold any number.
        return groups._replace(numbers=numbers.astype(np.uint32).take(groups.numbers, mode="clip"))

    def sift(self, groups: Groups, least: float) -> np.ndarray:
        """The numbers of points among which are all those of the segments that score over `least`."""
        marks = np.zeros(len(self.owners), np.uint8)
        self._search(groups, marks, least, None)
        return np.flatnonzero(marks)

    def take(self, groups: Groups, least: float, progress: Progress | None) -> None:
        found = self._search(groups, np.empty(0, np.uint8), least, progress)
        found = found[found[:, AT_LAST] > found[:, AT_FIRST]]
        rows = found[np.argsort(found[:, PIECE])].T
        frames, along = groups.frames[rows[AT_GROUP].astype(np.int64)].T, rows[AT_FIRST : AT_LAST + 1]
        across = rows[AT_OFFSET] + rows[AT_SLOPE] * (along - rows[AT_PIVOT]) + frames[ORIGIN_ACROSS]
        ends = (along + frames[ORIGIN_ALONG] + 1j * across) * np.exp(1j * frames[ANGLE])
        self.taken.append((rows[PIECE].astype(np.int64), *(ends * self.objective.tolerance), rows[SCORE]))

    def _search(
        self, groups: Groups, marks: np.ndarray, least: float, progress: Progress | None
    ) -> np.ndarray:
        clock, threads = self.options.clock, self.options.threads
        taken = take_segments(
            groups, self.owners, marks, self.rule, least, clock=clock, threads=threads, progress=progress
        )
        self.proven &= taken.proven
        return taken.points


def in_couples(chains: Chains, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Each two neighbours of a chain as one point between them; and for each point, the number of that one.

    Smoothing ties an edge's noise together over three pixels, so this halves the work and loses little.
    """
    couples, couple_of = np.empty_like(chains.points), np.empty(chains.points.shape[1], np.int32)
    count = _couple(chains.points, chains.starts, reach, couples, couple_of)
    return couples[:, :count].copy(), couple_of


@vector_entry
def _couple(
    points: np.ndarray, starts: np.ndarray, reach: float, couples: np.ndarray, couple_of: np.ndarray
) -> int:
    count = 0
    for chain in range(len(starts) - 1):
        first = starts[chain]
        while first < starts[chain + 1]:
            i, j = np.uint64(first), np.uint64(min(first + 1, starts[chain + 1] - 1))
            dx, dy = points[X, j] - points[X, i], points[Y, j] - points[Y, i]
            agreement = points[NX, i] * points[NX, j] + points[NY, i] * points[NY, j]
            if math.sqrt(dx * dx + dy * dy) > reach or agreement < 0:
                j = i
            for row in range(WEIGHT):
                couples[row, np.uint64(count)] = np.float32(0.5) * (points[row, i] + points[row, j])
            couples[WEIGHT, np.uint64(count)] = points[WEIGHT, i] + points[WEIGHT, j] * np.float32(j > i)
            couple_of[i] = couple_of[j] = count
            first, count = np.int64(j) + 1, count + 1
    return count
