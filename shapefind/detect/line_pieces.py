"""Straight pieces of edge: the part of `find_lines` that the engine proves."""

from dataclasses import dataclass, fields, replace

import numpy as np

from shapefind.detect.options import Options
from shapefind.edge.chains import X, Y
from shapefind.optimize.removal import take_all
from shapefind.shapes.segment import new_worker, read_ends, reap_segments, regions_of
from shapefind.shapes.segment_bounds import FULL_GAIN, Rule
from shapefind.shapes.segment_groups import find_groups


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

    @property
    def length(self) -> np.ndarray:
        return np.abs(self.end - self.start)

    @property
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
    """The pieces among the points of some Chains, best first; whether they are proven; and the gap."""
    tolerance, least = objective.tolerance, objective.least_score
    rule = Rule(np.float32(objective.cost * tolerance), np.float32(objective.longest_break / tolerance))
    scaled = points.copy()
    scaled[[X, Y]] /= tolerance
    groups = find_groups(scaled, rule, least, signed=objective.signed, threads=options.threads)
    alive, found = np.ones(points.shape[1], np.uint8), np.empty((points.shape[1], 6))
    outcome = take_all(
        reap_segments,
        lambda: new_worker(groups, alive, found, rule, least),
        regions_of(groups),
        clock=options.clock,
        threads=options.threads,
        progress=options.progress,
    )
    ends, support, rms = read_ends(groups, outcome.points, found)
    start, end = ends.T * tolerance
    none = np.zeros(len(start))
    pieces = Pieces(start, end, support, rms * tolerance, -outcome.values, none, none)
    rounding = (float(FULL_GAIN) - 1) * float(support.max(initial=0))
    return pieces.select(start != end), outcome.proven, outcome.gap + rounding
