"""Straight pieces of edge: the part of `find_lines` that the engine proves."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from shapefind.edge.chains import X, Y
from shapefind.engine.removal import Taken, take_all
from shapefind.lines.bounds import ALONG, FULL_GAIN, Rule
from shapefind.lines.groups import Groups, find_groups
from shapefind.lines.problem import new_worker, read_ends, regions_of, take_segments
from shapefind.outlines.options import Options, Progress

_CROWD = 4000  # points in one group
_STAGE_RATIO = 2.0


@dataclass(frozen=True)
class Pieces:
    """Segments as columns, with x + iy for a point. The bright side of an edge is towards i * (end - start).

    `support` is the length of edge on a piece. A stroke has a `width`, and `side` is 1 if it is brighter
    than its ground and -1 if darker; an edge has 0 for both.
    """

    start: np.ndarray
    end: np.ndarray
    support: np.ndarray
    rms: np.ndarray
    score: np.ndarray
    width: np.ndarray
    side: np.ndarray

    @cached_property
    def length(self) -> np.ndarray:
        return np.abs(self.end - self.start)

    @cached_property
    def direction(self) -> np.ndarray:
        return (self.end - self.start) / self.length

    def select(self, which: np.ndarray) -> "Pieces":
        return Pieces(*(getattr(self, column.name)[which] for column in fields(self)))

    def lengthened(self, by: float) -> "Pieces":
        return replace(self, start=self.start - by * self.direction, end=self.end + by * self.direction)


@dataclass(frozen=True)
class Objective:
    """The constants of the score, in the pixels of the points. docs/lines.md has the formula."""

    tolerance: float
    cost: float
    longest_break: float
    least_score: float
    signed: bool


def find_pieces(points: np.ndarray, objective: Objective, options: Options) -> tuple[Pieces, bool, float]:
    """The pieces among the points of some Chains, best first; whether they are proven; and the gap.

    A group is searched anew for each piece taken from it, which is slow in the huge groups of a texture.
    With those, the threshold comes down in stages. Each stage sifts out the points of all segments that
    can beat it, and these few fall into small groups.
    """
    finder = _Finder(points, objective, options)
    everything = np.arange(points.shape[1])
    groups = finder.group(everything, objective.least_score)
    if np.diff(groups.starts).max(initial=0) <= _CROWD:
        finder.take(groups, objective.least_score, (0.0, 1.0))
        return finder.result()
    best = float(groups.table[ALONG].max()) * objective.tolerance * (1 - objective.cost)
    stages = max(1, math.ceil(math.log(max(best / objective.least_score, 1), _STAGE_RATIO)))
    for stage in range(stages):
        least = objective.least_score * _STAGE_RATIO ** (stages - 1 - stage)
        sifted = finder.sift(groups, least)
        finder.take(finder.group(sifted, least), least, (stage / stages, (stage + 1) / stages))
        if not finder.proven and options.clock.expired:
            break
    return finder.result()


class _Finder:
    """The points that are left, and the pieces taken so far."""

    def __init__(self, points: np.ndarray, objective: Objective, options: Options) -> None:
        self.objective, self.options, self.points = objective, options, points.copy()
        tolerance = objective.tolerance
        self.points[[X, Y]] /= tolerance
        self.rule = Rule(
            np.float32(objective.cost * tolerance), np.float32(objective.longest_break / tolerance)
        )
        self.alive, self.found = np.ones(points.shape[1], np.uint8), np.empty((points.shape[1], 6))
        self.proven, self.gap = True, 0.0
        self.taken: list[tuple[np.ndarray, ...]] = []

    def group(self, numbers: np.ndarray, least: float) -> Groups:
        points, signed = self.points.take(numbers, axis=1), self.objective.signed
        groups = find_groups(points, self.rule, least, signed=signed, threads=self.options.threads)
        return groups._replace(numbers=numbers.astype(np.uint32)[groups.numbers])

    def sift(self, groups: Groups, least: float) -> np.ndarray:
        """The numbers of points among which are all those of the segments that score over `least`."""
        marks = np.zeros_like(self.alive)
        self._search(groups, marks, least, None)
        return np.flatnonzero(marks)

    def take(self, groups: Groups, least: float, shares: tuple[float, float]) -> None:
        """Take all that scores over `least`. That brings the progress from one of `shares` to the other."""
        report = self.options.progress
        progress = report and (lambda done: report(shares[0] + done * (shares[1] - shares[0])))
        outcome = self._search(groups, self.alive[:0], least, progress)
        self.taken.append((*read_ends(groups, outcome.points, self.found), -outcome.values))

    def result(self) -> tuple[Pieces, bool, float]:
        ends, support, rms, score = map(np.concatenate, zip(*self.taken, strict=True))
        start, end = ends.T * self.objective.tolerance
        none = np.zeros(len(start))
        pieces = Pieces(start, end, support, rms * self.objective.tolerance, score, none, none)
        rounding = (float(FULL_GAIN) - 1) * float(support.max(initial=0))
        return pieces.select(start != end), self.proven, self.gap + rounding

    def _search(self, groups: Groups, marks: np.ndarray, least: float, progress: Progress | None) -> Taken:
        outcome = take_all(
            take_segments,
            lambda: new_worker(groups, self.alive, marks, self.found, self.rule, least),
            regions_of(groups),
            clock=self.options.clock,
            threads=self.options.threads,
            progress=progress,
        )
        self.proven, self.gap = self.proven and outcome.proven, max(self.gap, outcome.gap)
        return outcome
