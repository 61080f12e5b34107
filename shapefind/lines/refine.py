"""From pieces of edge to drawn lines: a stroke's two sides become one line, whole at crossings."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shapefind.lines.neighbours import near, samples
from shapefind.lines.pieces import Pieces

_STEP = 12.0  # pixels between the samples by which neighbours are found
_MOST_TURN = 0.2  # the sine between pieces of one stroke; short ones are this uncertain
_MOST_TAPER = 1.5  # pixels by which a stroke's width may change
_LEAST_ASPECT = 1.2
_LEAST_PAIRED_SHARE = 0.5
_CORNER = 2.5  # pixels: this near another line, an edge is bent away or lost
_BARE_WIDTH = 3.0  # a line of bare points spoils the normals of others as a stroke this wide does
_SPOTS = 5  # places in a break, each of which a crossing must explain
_SHALLOWEST_CROSSING = np.radians(8)


class Limits(NamedTuple):
    """In the pixels of the pieces."""

    width: float
    longest_break: float
    tolerance: float


def join_strokes(pieces: Pieces, limits: Limits, *, signed: bool) -> Pieces:
    """Merge the sides of strokes, and bridge crossings. Unless `signed`, any piece is a stroke."""
    if len(pieces.start) < 2:
        return pieces
    sides = np.empty((0, 2), np.int64)
    if limits.width > 0:
        pieces, sides = _centre_sides(pieces, limits.width, signed)
    if not signed:
        pieces = replace(pieces, width=np.maximum(pieces.width, _BARE_WIDTH), side=np.zeros(len(pieces.side)))
    return _merge(pieces, np.concatenate([sides, _continuations(pieces, limits)]), limits.tolerance)


def _parallel(pieces: Pieces, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Those of these pairs that are about parallel, each once, as (N, 2)."""
    keep = (np.abs((pieces.direction[one] * pieces.direction[other].conj()).imag) < _MOST_TURN) & (
        one != other
    )
    codes = np.sort((np.minimum(one, other) << 32 | np.maximum(one, other))[keep])
    return np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], 1 << 32))


def _beside(pieces: Pieces, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How long `other` runs beside `one`, how far towards its bright side, and by how much that changes."""
    turn = pieces.direction[one].conj()
    start, end = ((point[other] - pieces.start[one]) * turn for point in (pieces.start, pieces.end))
    low = np.maximum(np.minimum(start.real, end.real), 0)
    high = np.minimum(np.maximum(start.real, end.real), pieces.length[one])
    slope = (end - start).imag / (end - start).real
    return high - low, start.imag + slope * ((low + high) / 2 - start.real), np.abs(slope) * (high - low)


def _centre_sides(pieces: Pieces, widest: float, signed: bool) -> tuple[Pieces, np.ndarray]:
    """Move each side of a stroke to its centre line. Also returns the pairs that face each other."""
    step, count = max(_STEP, widest), len(pieces.start)
    places, owners = samples(pieces.start, pieces.end, step)
    first, second = near(places, places, math.hypot(step / 2, widest))
    pairs = _parallel(pieces, owners[first], owners[second])
    if signed:
        pairs = pairs[(pieces.direction[pairs[:, 0]] * pieces.direction[pairs[:, 1]].conj()).real < 0]
    # Each array has two rows: a pair as its first piece sees it, and as its second does.
    one = pairs.T
    overlap, apart, taper = _beside(pieces, one, one[::-1])
    facing = (np.abs(apart) <= widest) & (taper <= _MOST_TAPER) & (overlap > _LEAST_ASPECT * np.abs(apart))
    # A piece between two others, as in stripes, sides with the nearer and longer.
    pull = np.bincount(one.ravel(), (facing * overlap * apart / (apart**2 + 0.01)).ravel(), count)
    facing = (facing & ((pull[one] >= 0) == (apart >= 0))).all(axis=0)
    paired = np.bincount(one.ravel(), (facing * overlap).ravel(), count)
    facing &= (paired >= _LEAST_PAIRED_SHARE * pieces.length)[one].all(axis=0)
    one, overlap, apart = one[:, facing], overlap[:, facing].ravel(), apart[:, facing].ravel()
    paired = np.bincount(one.ravel(), overlap, count)
    across = np.bincount(one.ravel(), overlap * apart, count) / np.maximum(paired, 1e-9)
    shift = 0.5j * across * pieces.direction
    centred = replace(
        pieces,
        start=pieces.start + shift,
        end=pieces.end + shift,
        support=pieces.support * (1 - 0.5 * np.minimum(paired / pieces.length, 1)),
        width=np.abs(across),
        side=np.sign(across),
    )
    return centred, one.T


def _continuations(pieces: Pieces, limits: Limits) -> np.ndarray:
    """Pairs of one kind that lie end to end, across a short break or a crossing; the nearest first."""
    longest_crossing = (2 * pieces.width.max() + _CORNER) / np.sin(_SHALLOWEST_CROSSING)
    reach = np.minimum(pieces.length, longest_crossing).clip(min=limits.longest_break) * pieces.direction
    ends, count = np.concatenate([pieces.start, pieces.end]), len(reach)
    probes, owners = samples(ends, ends + np.concatenate([-reach, reach]), _STEP)
    probe, met = near(probes, ends, _STEP / 2 + limits.tolerance)
    pairs = _parallel(pieces, owners[probe] % count, met % count)
    one, other = pairs[pieces.side[pairs[:, 0]] == pieces.side[pairs[:, 1]]].T
    direction, middle = pieces.direction, (pieces.start + pieces.end) / 2
    between = middle[other] - middle[one]
    ahead, behind = (np.sign((between * direction[which].conj()).real) for which in (one, other))
    start = np.where(ahead > 0, pieces.end[one], pieces.start[one])
    end = np.where(behind > 0, pieces.start[other], pieces.end[other])
    gap = (end - start) * (ahead * direction[one]).conj()
    is_stroke = pieces.width[one] > 0
    in_line = (np.abs(gap.imag) <= limits.tolerance + 0.1 * np.abs(gap.real)) & (
        is_stroke | (ahead == behind)
    )
    joined = in_line & is_stroke & (gap.real <= limits.longest_break)
    broken = np.flatnonzero(in_line & (gap.real > limits.longest_break))
    joined[broken] = _is_crossed(pieces, start[broken], end[broken], pieces.width[one[broken]])
    return np.column_stack([one, other])[joined][np.argsort(gap.real[joined], kind="stable")]


def _is_crossed(pieces: Pieces, start: np.ndarray, end: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Whether other lines, which may be broken there too, pass through each break and explain its length."""
    if not len(start):
        return np.zeros(0, bool)
    lines = pieces.lengthened(_STEP)
    places, owners = samples(lines.start, lines.end, _STEP)
    spots = (start[:, None] + (end - start)[:, None] * np.linspace(0, 1, _SPOTS)).ravel()
    spot, place = near(spots, places, _STEP / 2 + _CORNER + pieces.width.max())
    which, other = spot // _SPOTS, owners[place]
    turn, width = ((end - start) / np.abs(end - start)).conj()[which], width[which]
    heading, origin = pieces.direction[other] * turn, (pieces.start[other] - spots[spot]) * turn
    sine = np.maximum(np.abs(heading.imag), 1e-9)
    travel = -origin.imag * np.sign(heading.imag) / sine  # along the other line, to the crossing
    reach = (pieces.width[other] + width * np.abs(heading.real) + _CORNER) / (2 * sine) + _CORNER
    covers = np.abs(origin.real + travel * heading.real) <= reach
    covers &= np.maximum(-travel, travel - pieces.length[other]) <= reach + width / 2
    covers &= (sine >= np.sin(_SHALLOWEST_CROSSING)) & (pieces.width[other] + width > 0)
    return np.bincount(spot, covers, len(spots)).reshape(-1, _SPOTS).min(axis=1) > 0


class _Bar(NamedTuple):
    """A segment with the moments of the pieces in it, which are rods of uniform mass."""

    start: complex
    end: complex
    mass: float
    centre: complex
    spread: complex  # the sum of mass * (point - centre)**2, which has twice the axis's angle


def _fused(one: _Bar, other: _Bar, tolerance: float) -> _Bar | None:
    """The best line through both bars, if their ends lie on it."""
    mass, between = one.mass + other.mass, other.centre - one.centre
    centre = one.centre + between * other.mass / mass
    spread = one.spread + other.spread + between * between * one.mass * other.mass / mass
    axis = cmath.rect(1, cmath.phase(spread) / 2)
    if ((one.end - one.start) / axis).real < 0:
        axis = -axis
    along = []
    for end in one.start, one.end, other.start, other.end:
        local = (end - centre) / axis
        if abs(local.imag) > tolerance:
            return None
        along.append(local.real)
    return _Bar(centre + min(along) * axis, centre + max(along) * axis, mass, centre, spread)


def _merge(pieces: Pieces, pairs: np.ndarray, tolerance: float) -> Pieces:
    """Fuse the pairs in their order, as long as each result is straight."""
    start, end, mass = pieces.start, pieces.end, pieces.support
    columns = start, end, mass, (start + end) / 2, mass * (end - start) ** 2 / 12
    bars = list(map(_Bar, *(column.tolist() for column in columns)))
    leaders = list(range(len(bars)))

    def leader(piece: int) -> int:
        while leaders[piece] != piece:
            leaders[piece] = leaders[leaders[piece]]
            piece = leaders[piece]
        return piece

    for first, second in pairs.tolist():
        one, other = leader(first), leader(second)
        if one != other and (bar := _fused(bars[one], bars[other], tolerance)):
            bars[one], leaders[other] = bar, one
    kept, group = np.unique(list(map(leader, range(len(bars)))), return_inverse=True)
    start, end = np.array([bars[piece][:2] for piece in kept.tolist()]).T
    support = np.bincount(group, mass)
    rms = np.sqrt(np.bincount(group, mass * pieces.rms**2) / support)
    return Pieces(
        start, end, support, rms, np.bincount(group, pieces.score), pieces.width[kept], pieces.side[kept]
    )
