"""Cutting the search for segments into small groups of points, without losing any segment.

Each direction has a frame, and serves the lines nearest to it. Two points that follow each other in a run
are near along and across, so every run lies in one connected group of the points that can count in its frame.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, vector_entry
from shapefind.compiled.lanes import WIDTH, least, load, ramp, where
from shapefind.compiled.threads import run_together
from shapefind.lines.objective import ACROSS, ALONG, COLUMN, FULL_GAIN, TILT, WEIGHT, WINDOW, Rule

DIRECTIONS = 16
STEEPEST = math.tan(math.pi / DIRECTIONS)
# The columns of `Groups.frames`: the direction, the origin in its frame, and the most that a run can score.
ANGLE, ORIGIN_ALONG, ORIGIN_ACROSS, MOST = range(4)

_MOST_TILT = np.float32(STEEPEST + WINDOW * FULL_GAIN)
_FRAMES_OF_A_POINT = math.ceil(_MOST_TILT * DIRECTIONS / math.pi)
_SLICES = 2  # to a tolerance: the sweep takes the points slice by slice
_TRACKS_IN_REACH = WIDTH // 2 - 1
_EXPIRY, _LEADER = range(2)
_RUN, _BEST, _LATEST = range(3)
_NOBODY = np.float32(1e9)
_WORTH_A_THREAD = 3000  # points


class Groups(NamedTuple):
    """The points of each group in its frame. Group i is table[:, spans[i, 0]:spans[i, 1]]."""

    table: np.ndarray
    numbers: np.ndarray  # of each column's point: a point is in the groups of several directions
    spans: np.ndarray
    frames: np.ndarray


class _Sweep(NamedTuple):
    """The points that can count in one frame, and room to group them. Places are above 0."""

    table: np.ndarray
    numbers: np.ndarray
    order: np.ndarray  # of the columns, by slice
    leaders: np.ndarray  # for each place in that order, an earlier one in the same group, or itself
    sizes: np.ndarray
    slices: np.ndarray
    tracks: np.ndarray  # for each: when its latest point passes out of reach, and that point's leader
    runs: np.ndarray  # for each leader: the run that ends at its latest point, the best run, and that slice


def find_groups(
    points: np.ndarray, rule: Rule, least_score: float, *, signed: bool, threads: int = 1
) -> Groups:
    """The groups that may hold a segment that scores `least_score`.

    `points` is float32 with the rows x, y (in tolerances), the normal's x and y, and the weight.
    Unless normals are `signed`, opposite directions are one.
    """
    angles, size = np.arctan2(-points[2], points[3]), points.shape[1]
    radius = math.hypot(*np.abs(points[:2]).max(axis=1, initial=0)) + 1
    directions, period = (DIRECTIONS, 2 * math.pi) if signed else (DIRECTIONS // 2, math.pi)
    tasks = max(1, min(threads, directions, size // _WORTH_A_THREAD))
    room = size * min(_FRAMES_OF_A_POINT, -(-directions // tasks))
    table = np.empty((COLUMN + 1, tasks * room + WIDTH), np.float32)
    numbers = np.empty(tasks * room, np.uint32)

    def group(task: int) -> tuple[np.ndarray, np.ndarray]:
        groups = Groups(table, numbers, np.empty((room + 1, 2), np.int64), np.empty((room, 4)))
        groups.spans[0, 0], sweep = task * room, _new_sweep(size, radius)
        frames = np.arange(directions * task // tasks, directions * (task + 1) // tasks) * period / directions
        count = _group(points, angles, frames, period, radius, rule, least_score, sweep, groups)
        return groups.spans[:count], groups.frames[:count]

    spans, frames = zip(*run_together(group, tasks), strict=True)
    return Groups(table, numbers, np.concatenate(spans), np.concatenate(frames))


def clusters_of(groups: Groups, point_count: int) -> np.ndarray:
    """For each group, the first of those that it shares points with, directly or through others."""
    leaders = np.arange(len(groups.spans), dtype=np.uint32)
    _join_sharers(groups.spans, groups.numbers, np.full(point_count, -1, np.int32), leaders)
    return leaders


@inline
def longest_sidestep(rule: Rule) -> float:
    """How far apart across the frame two points may be that follow each other in a segment."""
    return max(1 + STEEPEST * float(rule.longest_break), 2.0)


def _new_sweep(size: int, radius: float) -> _Sweep:
    numbers, order, leaders, sizes = np.empty((4, size + 1), np.uint32)
    slices = np.empty(int(2 * radius * _SLICES) + 2, np.uint32)
    tracks = np.empty((2, int(radius * _TRACKS_IN_REACH) + 2 * WIDTH), np.float32)
    table, runs = np.empty((3, size), np.float32), np.empty((size, 3), np.float32)
    return _Sweep(table, numbers, order, leaders, sizes, slices, tracks, runs)


@vector_entry
def _group(
    points: np.ndarray,
    angles: np.ndarray,
    frames: np.ndarray,
    period: float,
    radius: float,
    rule: Rule,
    least_score: float,
    sweep: _Sweep,
    groups: Groups,
) -> int:
    found = 0
    for frame in frames:
        count = _enter_frame(points, angles, frame, period, radius, sweep)
        _link(sweep, count, rule)
        _appraise(points, sweep, count, rule)
        found = _copy_out(points, sweep, count, least_score, frame, radius, groups, found)
    return found


@inline
def _tilt(angle: np.float32, frame: float, period: float) -> np.float32:
    tilt = angle - np.float32(frame)
    return tilt - np.float32(period) * np.rint(tilt * np.float32(1 / period))


@inline
def _slice(along: np.float32) -> np.uint32:
    return np.uint32(along * np.float32(_SLICES))


@inline
def _enter_frame(
    points: np.ndarray, angles: np.ndarray, frame: float, period: float, radius: float, sweep: _Sweep
) -> np.uint64:
    """Fill in the table and the order, and count the points."""
    table, numbers, slices, count = sweep.table, sweep.numbers, sweep.slices, np.uint64(0)
    for number in range(len(angles)):
        sweep.sizes[number] = abs(_tilt(angles[number], frame, period)) < _MOST_TILT
    for number in range(len(angles)):
        numbers[count] = number
        count += sweep.sizes[number]
    for i in range(len(slices)):
        slices[i] = 0
    cos, sin = math.cos(frame), math.sin(frame)
    for i in range(count):
        x, y = points[0, numbers[i]], points[1, numbers[i]]
        table[ALONG, i], table[ACROSS, i] = x * cos + y * sin + radius, y * cos - x * sin + radius
        table[TILT, i] = _tilt(angles[numbers[i]], frame, period)
        slices[_slice(table[ALONG, i])] += 1
    before = np.uint32(0)
    for i in range(len(slices)):
        slices[i], before = before, np.uint32(before + slices[i])
    for i in range(count):
        place = _slice(table[ALONG, i])
        sweep.order[slices[place]] = i
        slices[place] += 1
    return count


@inline
def _link(sweep: _Sweep, count: np.uint64, rule: Rule) -> None:
    """Join each point to the latest one on each track near its own."""
    table, tracks, leaders = sweep.table, sweep.tracks, sweep.leaders
    per_track = np.float32(_TRACKS_IN_REACH / (FULL_GAIN * longest_sidestep(rule)))
    lifetime = np.float32(math.ceil(rule.longest_break * FULL_GAIN * _SLICES) + 0.5)
    for track in range(tracks.shape[1]):
        tracks[_EXPIRY, track] = -1
    for i in range(count):
        column = sweep.order[i]
        now, first = np.float32(_slice(table[ALONG, column])), int(table[ACROSS, column] * per_track)
        in_reach = (load(tracks, _EXPIRY, first) > now) & (ramp() < WIDTH - 1)
        others = where(in_reach, load(tracks, _LEADER, first), _NOBODY)
        leader = np.uint32(i)
        leaders[i], other = leader, least(others)
        while other < _NOBODY:
            leader = _join(leaders, leader, np.uint32(other))
            others = where(others > other, others, _NOBODY)
            other = least(others)
        tracks[_EXPIRY, first + _TRACKS_IN_REACH] = now + lifetime
        tracks[_LEADER, first + _TRACKS_IN_REACH] = leader


@inline
def _join(leaders: np.ndarray, leader: np.uint32, other: np.uint32) -> np.uint32:
    while leaders[other] != other:
        leaders[other] = leaders[leaders[other]]
        other = leaders[other]
    first = leader if leader < other else other
    leaders[leader] = leaders[other] = first
    return first


@inline
def _appraise(points: np.ndarray, sweep: _Sweep, count: np.uint64, rule: Rule) -> None:
    """Bound each group's score by its best run if every point lay on the line.

    Lengths are counted in whole slices, so a run may pay for one slice too many, which it is given at first.
    """
    runs, cost = sweep.runs, rule.cost / np.float32(_SLICES)
    for i in range(count):
        column = sweep.order[i]
        now = np.float32(_slice(sweep.table[ALONG, column]))
        runs[i, _RUN], runs[i, _BEST], runs[i, _LATEST], sweep.sizes[i] = 0, 0, now, 0
        leader = sweep.leaders[i] = sweep.leaders[sweep.leaders[i]]
        turn = max(abs(sweep.table[TILT, column]) - STEEPEST, 0.0) * (1 / WINDOW)
        run = max(runs[leader, _RUN] - cost * (now - runs[leader, _LATEST]), cost)
        runs[leader, _RUN] = run + points[4, sweep.numbers[column]] * max(FULL_GAIN - turn * turn, 0.0)
        runs[leader, _BEST], runs[leader, _LATEST] = max(runs[leader, _BEST], runs[leader, _RUN]), now
        sweep.sizes[leader] += 1


@inline
def _copy_out(
    points: np.ndarray,
    sweep: _Sweep,
    count: np.uint64,
    least_score: float,
    frame: float,
    radius: float,
    groups: Groups,
    found: int,
) -> int:
    """Append the groups to keep, and return their new number. A leader's size gives way to its group."""
    source, table, spans, frames = sweep.table, groups.table, groups.spans, groups.frames
    for i in range(count):
        leader, column = sweep.leaders[i], sweep.order[i]
        if sweep.runs[leader, _BEST] <= least_score:
            continue
        along, across = source[ALONG, column] - radius, source[ACROSS, column] - radius
        if leader == i:
            frames[found, ANGLE], frames[found, MOST] = frame, sweep.runs[i, _BEST]
            frames[found, ORIGIN_ALONG], frames[found, ORIGIN_ACROSS] = along, across
            spans[found, 1], spans[found + 1, 0] = spans[found, 0], spans[found, 0] + sweep.sizes[i]
            sweep.sizes[i] = found
            found += 1
        group, number = sweep.sizes[leader], sweep.numbers[column]
        place, slot = np.float32(along - frames[group, ORIGIN_ALONG]), np.uint64(spans[group, 1])
        table[COLUMN, slot] = spans[group, 1] - spans[group, 0]
        spans[group, 1] += 1
        while slot > np.uint64(spans[group, 0]) and table[ALONG, slot - np.uint64(1)] > place:
            before = slot - np.uint64(1)  # within a slice, points come in any order
            for row in range(COLUMN):
                table[row, slot] = table[row, before]
            groups.numbers[slot], slot = groups.numbers[before], before
        table[ALONG, slot], table[ACROSS, slot] = place, across - frames[group, ORIGIN_ACROSS]
        table[TILT, slot], table[WEIGHT, slot] = source[TILT, column], points[4, number]
        groups.numbers[slot] = number
    return found


@entry
def _join_sharers(spans: np.ndarray, numbers: np.ndarray, latest: np.ndarray, leaders: np.ndarray) -> None:
    for group in range(len(spans)):
        leader, joined = np.uint32(group), -1
        for column in range(spans[group, 0], spans[group, 1]):
            other, latest[numbers[column]] = latest[numbers[column]], group
            if other >= 0 and other != joined:
                leader, joined = _join(leaders, leader, np.uint32(other)), other
    for group in range(len(spans)):
        leaders[group] = leaders[leaders[group]]
