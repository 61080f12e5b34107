"""The search for segments, as a problem for the engine, which minimises the negated score.

A box is (offset, slope) in one group's frame; the best ends on each line come from a maximum-sum run.
Bounding a box bounds sixteen cells of it at once, and those that can still win are its children.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, vector_kernel
from shapefind.compiled.lanes import WIDTH, least, minimum, ramp, store, where
from shapefind.engine.boxes import half_width
from shapefind.engine.frontier import FREE, START, STOP, Search, new_nodes, new_search
from shapefind.engine.removal import Removal, take_best
from shapefind.lines.bounds import (
    ACROSS,
    ALONG,
    FULL_GAIN,
    LENIENT,
    TILT,
    WEIGHT,
    Cells,
    Rule,
    Stretch,
    best_run,
    interval_bounds,
    misfit,
    refit,
)
from shapefind.lines.cells import (
    EXTRAS,
    GROUP,
    INHERITED,
    PIVOT,
    ROW,
    bound_cells,
    cells_of,
    centre_of,
    cut_out,
    lever_of,
    list_of,
)
from shapefind.lines.groups import STEEPEST, Groups
from shapefind.lines.point_lists import (
    ARENA_ROWS,
    COLUMN,
    OFFSET,
    SLOPE,
    keep_near,
    keep_promising,
    recentre,
)

EPS, RELATIVE = 0.5, 0.03

# A point of the search space: a line in a group, and the first and last place of the segment on it.
_AT_GROUP, _AT_PIVOT, _AT_OFFSET, _AT_SLOPE, _AT_FIRST, _AT_LAST = range(6)

_DEPTH = 32  # each step down makes a box sixteen times smaller
_LISTS = 32  # the arena's size, in lists of the largest group
_STRIP_POINTS, _MOST_STRIPS = 3000, 64
_POLISHES = 6
_WORTH_POLISHING = 0.6  # of the threshold
_REMOVED_MISFIT = 2.0
_SIFTED_REACH = 0.6


class Segments(NamedTuple):
    """The problem. `alive`, `marks` and `found` are shared by all threads.

    Given `marks`, it finds nothing, but marks at least the points of all segments that beat the threshold.
    """

    groups: Groups
    alive: np.ndarray
    marks: np.ndarray
    found: np.ndarray  # for each segment taken: its two ends in the frame, its support and its rms
    rule: Rule
    least_score: float
    arena: np.ndarray
    cell_bounds: np.ndarray  # sixteen rows for each depth, where the open boxes are all siblings

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        row, made = int(parent[ROW]), 0
        first_row = (row // WIDTH + 1) * WIDTH
        for cell in range(WIDTH if first_row < len(self.cell_bounds) else 0):
            if self.cell_bounds[row, cell] < np.inf:
                cut_out(parent, cell, children[made])
                children[made, INHERITED], children[made, ROW] = self.cell_bounds[row, cell], first_row + made
                made += 1
        return made

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        if child[INHERITED] >= cutoff:
            return np.inf
        part = list_of(child)
        if child[FREE] + part.stop - part.start + 2 * WIDTH <= self.arena.shape[1]:
            part = keep_near(self.arena, part, child, int(child[FREE]))
            part = keep_promising(self.arena, part, self.rule, -cutoff)
        if part.start == part.stop or (len(self.marks) and _all_marked(self, child, part)):
            return np.inf
        part = recentre(self.arena, part, child)
        child[START], child[STOP], child[PIVOT] = part.start, part.stop, part.pivot
        values = 0 - minimum(bound_cells(self.arena, child, self.rule, -cutoff), -child[INHERITED])
        values = where(values < cutoff, values, np.inf)
        store(self.cell_bounds, int(child[ROW]), 0, values)
        if len(self.marks) and least(values) < cutoff and _mark_if_small(self, child, part):
            return np.inf
        return least(values)

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if len(self.marks):
            return np.inf
        part, cells = list_of(node), cells_of(node)
        centres = Cells(cells.offset, cells.slope, np.float32(0), np.float32(0))
        values = 0 - interval_bounds(self.arena, part, centres, self.rule, LENIENT)
        if least(values) >= (best if -best > self.least_score else _WORTH_POLISHING * best):
            return np.inf
        offset, slope = centre_of(node, int(least(where(values > least(values), WIDTH, ramp()))))
        point[_AT_GROUP], point[_AT_PIVOT] = node[GROUP], part.pivot
        return -_climb(self.arena, part, offset, slope, self.rule, point)

    def gather(self, root: np.ndarray) -> None:
        group = int(root[GROUP])
        root[START], root[STOP] = (
            0,
            _copy_alive(self, self.groups.starts[group], self.groups.starts[group + 1]),
        )

    def evaluate(self, point: np.ndarray) -> float:
        start, stop = _columns_of(self.groups, point)
        part = Stretch(0, _copy_alive(self, start, stop), np.float32(point[_AT_PIVOT]))
        offset, slope = np.float32(point[_AT_OFFSET]), np.float32(point[_AT_SLOPE])
        return -best_run(self.arena, part, offset, slope, self.rule)[0]

    def remove(self, point: np.ndarray, number: int) -> int:
        start, stop = _columns_of(self.groups, point)
        part = Stretch(0, _copy_alive(self, start, stop), np.float32(point[_AT_PIVOT]))
        offset, slope = np.float32(point[_AT_OFFSET]), np.float32(point[_AT_SLOPE])
        _, run = best_run(self.arena, part, offset, slope, self.rule)
        _measure(self.arena, run, offset, slope, self.found[number])
        removed = 0
        for i in range(start, stop):
            if misfit(self.groups.table, i, part.pivot, offset, slope) < _REMOVED_MISFIT:
                removed += self.alive[self.groups.numbers[i]]
                self.alive[self.groups.numbers[i]] = 0
        return removed


@entry
def take_segments(problem: Segments, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


def new_worker(
    groups: Groups, alive: np.ndarray, marks: np.ndarray, found: np.ndarray, rule: Rule, least_score: float
) -> tuple[Segments, Search]:
    largest = int(np.diff(groups.starts).max(initial=0))
    arena = np.zeros((ARENA_ROWS, _LISTS * (largest + 2 * WIDTH)), np.float32)
    cell_bounds = np.empty((_DEPTH * WIDTH, WIDTH), np.float32)
    search = new_search(
        2, eps=EPS, relative=RELATIVE, threshold=-least_score, fanout=WIDTH, extras=EXTRAS, point_size=6
    )
    return Segments(groups, alive, marks, found, rule, least_score, arena, cell_bounds), search


def regions_of(groups: Groups) -> np.ndarray:
    """Root nodes that cover every line through each group.

    A large group is cut into strips, so that taking one of its segments leaves most of them settled.
    """
    starts, table = groups.starts[:-1], groups.table
    pivot = table[ALONG, groups.starts[1:] - 1] / 2
    sweep = STEEPEST * (pivot + 1) + FULL_GAIN
    lowest = np.minimum.reduceat(table[ACROSS], starts) - sweep
    extent = np.maximum.reduceat(table[ACROSS], starts) + sweep - lowest
    strips = np.minimum(np.diff(groups.starts) // _STRIP_POINTS + 1, _MOST_STRIPS)
    group = np.repeat(np.arange(len(starts)), strips)
    sides = (np.arange(len(group)) - (strips.cumsum() - strips)[group])[:, None] + [0, 1]
    boxes = np.empty((len(group), 2, 2))
    boxes[:, OFFSET] = lowest[group, None] + sides * (extent / strips)[group, None]
    boxes[:, SLOPE] = -STEEPEST, STEEPEST
    nodes = new_nodes(boxes, EXTRAS)
    nodes[:, GROUP], nodes[:, PIVOT], nodes[:, INHERITED] = group, pivot[group], -np.inf
    return nodes


def read_ends(groups: Groups, points: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, ...]:
    """For the points that were taken: (N, 2) ends as x + iy, the support, and the rms."""
    angle, along, across = groups.frames[points[:, _AT_GROUP].astype(np.int64)].T[..., None]
    rows = found[: len(points)].copy()
    ends = (rows[:, [0, 2]] + along + 1j * (rows[:, [1, 3]] + across)) * np.exp(1j * angle)
    return ends, rows[:, 4], rows[:, 5]


@vector_kernel
def _climb(
    table: np.ndarray, part: Stretch, offset: np.float32, slope: np.float32, rule: Rule, point: np.ndarray
) -> float:
    """Find the ends and fit the line by turns. Writes the best segment to `point`; returns its score."""
    reached = 0.0
    for _ in range(_POLISHES):
        score, run = best_run(table, part, offset, slope, rule)
        if score <= reached:
            break
        point[_AT_OFFSET], point[_AT_SLOPE] = offset, slope
        point[_AT_FIRST], point[_AT_LAST] = table[ALONG, run.start], table[ALONG, run.stop - 1]
        if score <= 1.01 * reached:
            return score
        reached = score
        offset, free_slope = refit(table, run, offset, slope)
        # A line that another frame serves is turned back, about the run's middle.
        slope = np.float32(min(max(float(free_slope), -STEEPEST), STEEPEST))
        offset += (free_slope - slope) * np.float32((point[_AT_FIRST] + point[_AT_LAST]) / 2 - run.pivot)
    return reached


@inline
def _number(problem: Segments, node: np.ndarray, i: int) -> int:
    return problem.groups.numbers[problem.groups.starts[int(node[GROUP])] + int(problem.arena[COLUMN, i])]


@inline
def _all_marked(problem: Segments, node: np.ndarray, part: Stretch) -> bool:
    for i in range(part.start, part.stop):
        if not problem.marks[_number(problem, node, i)]:
            return False
    return True


@inline
def _mark_if_small(problem: Segments, node: np.ndarray, part: Stretch) -> bool:
    if half_width(node, OFFSET) + half_width(node, SLOPE) * lever_of(problem.arena, part) > _SIFTED_REACH:
        return False
    for i in range(part.start, part.stop):
        problem.marks[_number(problem, node, i)] = 1
    return True


@inline
def _copy_alive(problem: Segments, start: int, stop: int) -> int:
    """Copy the points that are left in these columns of the groups to the arena's start, and count them."""
    table, arena, size = problem.groups.table, problem.arena, np.uint64(0)
    for i in range(np.uint64(start), np.uint64(stop)):
        arena[ALONG, size], arena[ACROSS, size] = table[ALONG, i], table[ACROSS, i]
        arena[TILT, size], arena[WEIGHT, size] = table[TILT, i], table[WEIGHT, i]
        arena[COLUMN, size] = np.int64(i) - start
        size += problem.alive[problem.groups.numbers[i]]
    return int(np.int64(size))


@inline
def _columns_of(groups: Groups, point: np.ndarray) -> tuple[int, int]:
    """The columns of the point's group that lie between the segment's ends."""
    group = int(point[_AT_GROUP])
    start, stop, end = groups.starts[group], groups.starts[group + 1], groups.starts[group + 1]
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (
            (middle + 1, stop) if groups.table[ALONG, middle] < point[_AT_FIRST] else (start, middle)
        )
    while stop < end and groups.table[ALONG, stop] <= point[_AT_LAST]:
        stop += 1
    return start, stop


@inline
def _measure(table: np.ndarray, run: Stretch, offset: np.float32, slope: np.float32, row: np.ndarray) -> None:
    """Fit the segment to its points once more, at any slope, and write its row of `found`."""
    for _ in range(2):
        offset, slope = refit(table, run, offset, slope)
    support, squares = 1e-30, 0.0
    for i in range(run.start, run.stop):
        if misfit(table, i, run.pivot, offset, slope) < LENIENT:
            distance = table[ACROSS, i] - offset - slope * (table[ALONG, i] - run.pivot)
            support += table[WEIGHT, i]
            squares += table[WEIGHT, i] * distance * distance
    row[0], row[2] = table[ALONG, run.start], table[ALONG, run.stop - 1]
    row[1], row[3] = offset + slope * (row[0] - run.pivot), offset + slope * (row[2] - run.pivot)
    row[4], row[5] = support, np.sqrt(squares / support)
