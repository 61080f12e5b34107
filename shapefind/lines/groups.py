"""Cutting the search for segments into small groups of points, without losing any segment.

Each direction has a frame, and serves the lines nearest to it. Two points that follow each other in a run
are near along and across, so every run lies in one connected group of the points that can count in its frame.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_entry
from shapefind.compiled.lanes import WIDTH, least, load, ramp, where
from shapefind.compiled.threads import run_together
from shapefind.lines.bounds import ACROSS, ALONG, FULL_GAIN, TILT, WEIGHT, WINDOW, Rule

DIRECTIONS = 16
STEEPEST = math.tan(math.pi / DIRECTIONS)

_MOST_TILT = np.float32(STEEPEST + WINDOW * FULL_GAIN)
_SLICES = 4  # to a tolerance: the sweep takes the points slice by slice
_TRACKS_IN_REACH = WIDTH // 2 - 1
_EXPIRY, _LEADER = range(2)
_NOBODY = np.float32(1e9)
_WORTH_A_THREAD = 4000  # points


class Groups(NamedTuple):
    """The points of each group in its frame. Group i is table[:, starts[i]:starts[i + 1]]."""

    table: np.ndarray
    numbers: np.ndarray  # of each column's point: a point is in the groups of several directions
    starts: np.ndarray
    frames: np.ndarray  # for each group: the direction's angle, and its origin along and across


class _Sweep(NamedTuple):
    """The points that can count in one frame, and room to group them. Places are above 0."""

    table: np.ndarray
    numbers: np.ndarray
    order: np.ndarray  # of the columns, by slice
    leaders: np.ndarray  # for each place in that order, an earlier one in the same group, or itself
    slices: np.ndarray
    tracks: np.ndarray  # for each: when its latest point passes out of reach, and that point's leader
    hopes: np.ndarray  # for each leader: the most that its group can gain
    sizes: np.ndarray


def find_groups(
    points: np.ndarray, rule: Rule, least_score: float, *, signed: bool, threads: int = 1
) -> Groups:
    """The groups that may hold a segment that scores `least_score`.

    `points` is float32 with the rows x, y (in tolerances), the normal's x and y, and the weight.
    Unless normals are `signed`, opposite directions are one.
    """
    angles = np.arctan2(-points[2], points[3])
    radius = float(np.abs(points[:2]).sum(axis=0).max(initial=0)) + 1
    directions, period = (DIRECTIONS, 2 * math.pi) if signed else (DIRECTIONS // 2, math.pi)
    tasks = max(1, min(threads, directions, len(angles) // _WORTH_A_THREAD))

    def group(task: int) -> list[Groups]:
        sweep, parts = _new_sweep(len(angles), radius), []
        for direction in range(directions * task // tasks, directions * (task + 1) // tasks):
            angle = direction * period / directions
            count = _enter_frame(points, angles, angle, period, radius, sweep)
            found, columns = _link(sweep, count, rule, least_score)
            parts.append(_new_groups(found, columns))
            _fill(sweep, count, least_score, parts[-1])
            parts[-1].frames[:] += angle, -radius, -radius
        return parts

    parts = [part for share in run_together(group, tasks) for part in share]
    return Groups(
        np.concatenate([part.table for part in parts], axis=1),
        np.concatenate([part.numbers for part in parts]),
        np.concatenate([[0], *(np.diff(part.starts) for part in parts)]).cumsum(),
        np.concatenate([part.frames for part in parts]),
    )


def _new_sweep(size: int, radius: float) -> _Sweep:
    numbers, order, leaders, sizes = np.empty((4, size + 1), np.uint32)
    slices = np.empty(int(2 * radius * _SLICES) + 2, np.uint32)
    tracks = np.empty((2, int(radius * _TRACKS_IN_REACH) + 2 * WIDTH), np.float32)
    table, hopes = np.empty((4, size), np.float32), np.empty(size, np.float32)
    return _Sweep(table, numbers, order, leaders, slices, tracks, hopes, sizes)


def _new_groups(count: int, columns: int) -> Groups:
    table, numbers = np.empty((4, columns), np.float32), np.empty(columns, np.uint32)
    return Groups(table, numbers, np.zeros(count + 1, np.int64), np.zeros((count, 3)))


@inline
def _tilt(angle: np.float32, frame: float, period: float) -> np.float32:
    tilt = angle - np.float32(frame)
    return tilt - np.float32(period) * np.rint(tilt * np.float32(1 / period))


@inline
def _slice(along: np.float32) -> np.uint32:
    return np.uint32(along * np.float32(_SLICES))


@vector_entry
def _enter_frame(
    points: np.ndarray, angles: np.ndarray, frame: float, period: float, radius: float, sweep: _Sweep
) -> int:
    """Fill in the table and the order, and count the points."""
    table, slices, count = sweep.table, sweep.slices, np.uint64(0)
    for number in range(len(angles)):
        sweep.sizes[number] = abs(_tilt(angles[number], frame, period)) < _MOST_TILT
    for number in range(len(angles)):
        sweep.numbers[count] = number
        count += sweep.sizes[number]
    for i in range(len(slices)):
        slices[i] = 0
    cos, sin = math.cos(frame), math.sin(frame)
    for i in range(count):
        number = sweep.numbers[i]
        x, y = points[0, number], points[1, number]
        table[ALONG, i], table[ACROSS, i] = x * cos + y * sin + radius, y * cos - x * sin + radius
        table[TILT, i], table[WEIGHT, i] = _tilt(angles[number], frame, period), points[4, number]
        slices[_slice(table[ALONG, i])] += 1
    before = np.uint32(0)
    for i in range(len(slices)):
        slices[i], before = before, np.uint32(before + slices[i])
    for i in range(count):
        place = _slice(table[ALONG, i])
        sweep.order[slices[place]] = i
        slices[place] += 1
    return int(np.int64(count))


@vector_entry
def _link(sweep: _Sweep, count: int, rule: Rule, least_score: float) -> tuple[int, int]:
    """Join each point to the latest one on each track near its own. Count the groups and points to keep."""
    table, tracks, leaders = sweep.table, sweep.tracks, sweep.leaders
    per_track = np.float32(_TRACKS_IN_REACH / (FULL_GAIN * (2 + STEEPEST * rule.longest_break)))
    lifetime = np.float32(math.ceil(rule.longest_break * FULL_GAIN * _SLICES) + 0.5)
    for track in range(tracks.shape[1]):
        tracks[_EXPIRY, track] = -1
    for i in range(count):
        column = sweep.order[i]
        now, first = np.float32(_slice(table[ALONG, column])), int(table[ACROSS, column] * per_track)
        in_reach = (load(tracks, _EXPIRY, first) > now) & (ramp() < WIDTH - 1)
        others = where(in_reach, load(tracks, _LEADER, first), _NOBODY)
        leader = leaders[i] = i
        other = least(others)
        while other < _NOBODY:
            leader = _join(leaders, leader, np.uint32(other))
            others = where(others > other, others, _NOBODY)
            other = least(others)
        tracks[_EXPIRY, first + _TRACKS_IN_REACH] = now + lifetime
        tracks[_LEADER, first + _TRACKS_IN_REACH] = leader
    return _appraise(sweep, count, least_score)


@inline
def _join(leaders: np.ndarray, leader: int, other: np.uint32) -> int:
    while leaders[other] != other:
        leaders[other] = leaders[leaders[other]]
        other = leaders[other]
    first = min(leader, int(np.int64(other)))
    leaders[leader] = leaders[other] = first
    return first


@inline
def _appraise(sweep: _Sweep, count: int, least_score: float) -> tuple[int, int]:
    for i in range(count):
        sweep.hopes[i], sweep.sizes[i] = 0, 0
        leader = sweep.leaders[i] = sweep.leaders[sweep.leaders[i]]
        turn = max(abs(sweep.table[TILT, sweep.order[i]]) - STEEPEST, 0.0) * (1 / WINDOW)
        sweep.hopes[leader] += sweep.table[WEIGHT, sweep.order[i]] * max(FULL_GAIN - turn * turn, 0.0)
        sweep.sizes[leader] += 1
    groups = columns = 0
    for i in range(count):
        groups += sweep.hopes[i] > least_score
        columns += sweep.sizes[i] * (sweep.hopes[i] > least_score)
    return groups, columns


@vector_entry
def _fill(sweep: _Sweep, count: int, least_score: float, groups: Groups) -> None:
    """Copy out the groups to keep. A leader's size and order give way to its group's number and start."""
    source, table, starts, frames = sweep.table, groups.table, groups.starts, groups.frames
    found = columns = 0
    for i in range(count):
        leader, column = sweep.leaders[i], sweep.order[i]
        if sweep.hopes[leader] <= least_score:
            continue
        if leader == i:
            frames[found, 1], frames[found, 2] = source[ALONG, column], source[ACROSS, column]
            starts[found + 1] = sweep.order[i] = columns  # the first of these grows to the group's end
            columns += sweep.sizes[i]
            sweep.sizes[i] = found
            found += 1
        group = sweep.sizes[leader]
        along, slot = np.float32(source[ALONG, column] - frames[group, 1]), np.uint64(starts[group + 1])
        starts[group + 1] += 1
        while slot > sweep.order[leader] and table[ALONG, slot - np.uint64(1)] > along:
            before = slot - np.uint64(1)  # within a slice, points come in any order
            for row in range(4):
                table[row, slot] = table[row, before]
            groups.numbers[slot], slot = groups.numbers[before], before
        table[ALONG, slot], table[ACROSS, slot] = along, source[ACROSS, column] - frames[group, 2]
        table[TILT, slot], table[WEIGHT, slot] = source[TILT, column], source[WEIGHT, column]
        groups.numbers[slot] = sweep.numbers[column]
