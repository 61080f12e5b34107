"""Cutting edge chains into arcs: pieces without a corner that bend one way, or not at all."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y

SAMPLES = WIDTH // 2  # of each arc, so that a pair of arcs fills the lanes
LENGTH, TURN = 4, 5  # the rows of a summary after X, Y, NX and NY

_FLATNESS = 0.55  # how far a chain may be from the polygon that stands for it
# A smooth curve turns at a vertex by about 8 * flatness / the longer side; noise tilts the shorter one.
_SMOOTH, _JITTER = 18 * _FLATNESS, 0.6
_MOST_TURN = 2.8  # radians: cutting here too leaves clean pieces where a blunt corner went unseen
_FEWEST_POINTS = 5


class Arcs(NamedTuple):
    """Arcs from top to bottom. Normals point to the convex side, and both tables end in padding."""

    size: int
    summary: np.ndarray  # float32 (6, size + WIDTH): the middle point, the length, the turn in radians
    samples: np.ndarray  # float32 (4, ...): arc i has the columns from SAMPLES * (i + 1) on


def find_arcs(chains: Chains) -> Arcs:
    count = chains.points.shape[1]
    spans = np.empty((count // (_FEWEST_POINTS - 1) + 1, 2), np.int64)
    size = _cut_chains(chains.points, chains.starts, np.empty(count + 2, np.int64), spans)
    spans = spans[:size]
    spans = spans[np.argsort(chains.points[Y, spans.sum(axis=1) // 2], kind="stable")]
    arcs = Arcs(
        size, np.zeros((6, size + WIDTH), np.float32), np.zeros((4, SAMPLES * (size + 2)), np.float32)
    )
    _describe(chains.points, spans, arcs.summary, arcs.samples)
    return arcs


@entry
def _cut_chains(points: np.ndarray, starts: np.ndarray, corners: np.ndarray, spans: np.ndarray) -> int:
    """Write the first and last point of each arc to `spans`, and return how many there are."""
    size = 0
    for chain in range(len(starts) - 1):
        if starts[chain + 1] - starts[chain] < _FEWEST_POINTS:
            continue
        count = _polygon(points, starts[chain], starts[chain + 1] - 1, corners)
        first, bend = corners[0], 0.0
        for k in range(1, count):
            turn = _smooth_turn(points, corners[k - 1], corners[k], corners[k + 1]) if k < count - 1 else 0.0
            if turn != 0 and turn * bend >= 0 and abs(bend) < _MOST_TURN:
                bend += turn
                continue
            if corners[k] - first + 1 >= _FEWEST_POINTS:
                spans[size, 0], spans[size, 1] = first, corners[k]
                size += 1
            first, bend = corners[k], 0.0
    return size


@kernel
def _polygon(points: np.ndarray, first: int, last: int, corners: np.ndarray) -> int:
    """Douglas and Peucker's polygon. It fills `corners` from the front; pending ones wait at the back."""
    count, pending = 1, len(corners) - 1
    corners[0], corners[pending] = first, last
    while pending < len(corners):
        furthest = _furthest(points, corners[count - 1], corners[pending])
        if furthest < 0:
            corners[count] = corners[pending]
            count, pending = count + 1, pending + 1
        else:
            pending -= 1
            corners[pending] = furthest
    return count


@inline
def _furthest(points: np.ndarray, first: int, last: int) -> int:
    """The point furthest from the chord, or -1 if all are near it."""
    x, y = points[X, first], points[Y, first]
    dx, dy = points[X, last] - x, points[Y, last] - y
    chord = math.sqrt(dx * dx + dy * dy)
    if last - first > 4 * chord + 4:  # a closed loop has no chord to speak of
        return (first + last) // 2
    furthest, most = -1, _FLATNESS * chord
    for i in range(first + 1, last):
        offset = abs((points[X, i] - x) * dy - (points[Y, i] - y) * dx)
        if offset > most:
            furthest, most = i, offset
    return furthest


@inline
def _smooth_turn(points: np.ndarray, before: int, corner: int, after: int) -> float:
    """The polygon's signed turn at a corner, or 0 if it is too sharp for a smooth curve."""
    in_x, in_y = points[X, corner] - points[X, before], points[Y, corner] - points[Y, before]
    out_x, out_y = points[X, after] - points[X, corner], points[Y, after] - points[Y, corner]
    turn = math.atan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)
    first, second = math.sqrt(in_x * in_x + in_y * in_y), math.sqrt(out_x * out_x + out_y * out_y)
    limit = _SMOOTH / max(first, second) + _JITTER / min(first, second)
    return turn if abs(turn) < limit else 0.0


@entry
def _describe(points: np.ndarray, spans: np.ndarray, summary: np.ndarray, samples: np.ndarray) -> None:
    for arc in range(len(spans)):
        first, last = spans[arc, 0], spans[arc, 1]
        length = 0.0
        for i in range(first, last + 1):
            length += points[WEIGHT, i]
        trim = min((last - first) // 6, 2)  # the ends are bent by whatever ended the arc
        first, last, column = first + trim, last - trim, SAMPLES * (arc + 1)
        turn = 0.0
        for k in range(SAMPLES):
            i = first + ((last - first) * k + SAMPLES // 2) // (SAMPLES - 1)
            _copy_point(points, i, first, last, samples, column + k)
            if k:
                x, y = samples[NX, column + k - 1], samples[NY, column + k - 1]
                turn += x * samples[NY, column + k] - y * samples[NX, column + k]
        _copy_point(points, (spans[arc, 0] + spans[arc, 1]) // 2, first, last, summary, arc)
        summary[LENGTH, arc], summary[TURN, arc] = length, abs(turn)
        if turn < 0:
            for row in (NX, NY):
                summary[row, arc] *= -1
                for k in range(SAMPLES):
                    samples[row, column + k] *= -1


@inline
def _copy_point(points: np.ndarray, i: int, first: int, last: int, table: np.ndarray, column: int) -> None:
    """Copy a point, with its normal on the side that is convex if the chain turns from +x towards +y."""
    before, after = max(i - 1, first), min(i + 1, last)
    dx, dy = points[X, after] - points[X, before], points[Y, after] - points[Y, before]
    side = math.copysign(1.0, points[NX, i] * dy - points[NY, i] * dx)
    table[X, column], table[Y, column] = points[X, i], points[Y, i]
    table[NX, column], table[NY, column] = side * points[NX, i], side * points[NY, i]
