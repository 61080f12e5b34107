"""The search for segments, as a problem for the engine: it minimises the negated score.

A box is (offset, slope) in one group's frame; the best ends on each line come from a maximum-sum run.
Bounding a box bounds sixteen cells of it at once, and those that can still win are its children.
"""

from typing import NamedTuple

import numpy as np

from shapefind._jit import entry, inline, kernel
from shapefind._lanes import WIDTH, count, load, minimum, store
from shapefind.optimize.boxes import half_width, high, low, set_range
from shapefind.optimize.frontier import BOX, FREE, START, STOP, Search, new_nodes, new_search
from shapefind.optimize.removal import Harvest, reap
from shapefind.shapes.segment_bounds import (
    ACROSS,
    ALONG,
    FULL_GAIN,
    LENIENT,
    TILT,
    WEIGHT,
    WINDOW,
    Cells,
    Rule,
    Stretch,
    best_run,
    interval_bounds,
    misfit,
    refit,
    tangent_bounds,
)
from shapefind.shapes.segment_lists import OFFSET, SLOPE, keep_near, keep_promising, recentre
from shapefind.shapes.segment_groups import STEEPEST, Groups

EPS, RELATIVE = 0.5, 0.03

# After its box, a node has its group, its pivot, the bound that it had as a cell, and its own cells' layout
# and bounds.
_GROUP, _PIVOT, _INHERITED, _LAYOUT, _CELLS = range(BOX + 4, BOX + 9)
_EXTRAS = _CELLS + WIDTH - _GROUP
# A point of the search space: a line in a group, and the first and last place of the segment on it.
_AT_GROUP, _AT_PIVOT, _AT_OFFSET, _AT_SLOPE, _AT_FIRST, _AT_LAST = range(6)

# In layout k the cells stand in 2**k rows of slopes. These are their centres, as shares of the box's sides.
_OFFSET_SHARES = np.array([((np.arange(WIDTH) >> k) + 0.5) / (WIDTH >> k) for k in range(5)], np.float32)
_SLOPE_SHARES = np.array([(np.arange(WIDTH) % (1 << k) + 0.5) / (1 << k) for k in range(5)], np.float32)
_SMALLEST_BOX = 1e-4
_TANGENT_REACH = 1.0  # in larger cells the tangent bound is seldom the better one
_POLISHES = 6
_LISTS = 32  # the arena's size, in lists of the largest group
_REMOVED_MISFIT = 2.0
_CROWD = 2000  # points in a group from which it is worth several regions


class Segments(NamedTuple):
    """The problem. `alive` and `found` are shared by all threads."""

    groups: Groups
    alive: np.ndarray
    found: np.ndarray  # for each segment taken: its two ends in the frame, its support and its rms
    rule: Rule
    least_score: float
    arena: np.ndarray
    scores: np.ndarray  # one row of lanes

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        if max(half_width(parent, OFFSET), half_width(parent, SLOPE)) < _SMALLEST_BOX**2:
            return 0
        layout, made = int(parent[_LAYOUT]), 0
        for cell in range(WIDTH):
            if parent[_CELLS + cell] < np.inf:
                child = children[made]
                _cut(parent, child, OFFSET, cell >> layout, WIDTH >> layout)
                _cut(parent, child, SLOPE, cell & ((1 << layout) - 1), 1 << layout)
                child[_GROUP], child[_PIVOT] = parent[_GROUP], parent[_PIVOT]
                child[_INHERITED] = parent[_CELLS + cell]
                made += 1
        return made

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        part = _list_of(child)
        if child[_INHERITED] >= cutoff:
            return np.inf
        if child[FREE] + part.stop - part.start + 2 * WIDTH <= self.arena.shape[1]:
            part = keep_near(self.arena, part, child, int(child[FREE]))
            part = keep_promising(self.arena, part, self.rule, -cutoff)
        if part.start == part.stop:
            return np.inf
        part = recentre(self.arena, part, child)
        child[START], child[STOP], child[_PIVOT] = part.start, part.stop, part.pivot
        _bound_cells(self, child, part, cutoff)
        least = np.inf
        for cell in range(WIDTH):
            value = max(-self.scores[0, cell], child[_INHERITED])
            child[_CELLS + cell] = value if value < cutoff else np.inf
            least = min(least, value)
        return least

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        part, cells = _list_of(node), _cells_of(node)
        centres = Cells(cells.offset, cells.slope, np.float32(0), np.float32(0))
        store(self.scores, 0, 0, interval_bounds(self.arena, part, centres, self.rule, LENIENT))
        cell = _best_cell(self.scores)
        if self.scores[0, cell] <= (-best if -best > self.least_score else 0.6 * self.least_score):
            return np.inf
        layout = int(node[_LAYOUT])
        offset = np.float32(low(node, OFFSET) + 2 * half_width(node, OFFSET) * _OFFSET_SHARES[layout, cell])
        slope = np.float32(low(node, SLOPE) + 2 * half_width(node, SLOPE) * _SLOPE_SHARES[layout, cell])
        point[_AT_GROUP], point[_AT_PIVOT], reached = node[_GROUP], part.pivot, 0.0
        for _ in range(_POLISHES):
            score, run = best_run(self.arena, part, offset, slope, self.rule)
            if score > reached:
                point[_AT_OFFSET], point[_AT_SLOPE] = offset, slope
                point[_AT_FIRST], point[_AT_LAST] = (
                    self.arena[ALONG, run.start],
                    self.arena[ALONG, run.stop - 1],
                )
            if score <= 1.01 * reached:
                return -max(score, reached)
            reached = score
            offset, slope = refit(self.arena, run, offset, slope)
            offset, slope = _within_frame(self.arena, run, offset, slope)
        return -reached

    def gather(self, root: np.ndarray) -> None:
        group = int(root[_GROUP])
        root[START] = 0
        root[STOP] = _copy_alive(self, self.groups.starts[group], self.groups.starts[group + 1])

    def evaluate(self, point: np.ndarray) -> float:
        start, stop = _columns_of(self.groups, point)
        part = Stretch(0, _copy_alive(self, start, stop), np.float32(point[_AT_PIVOT]))
        return -best_run(
            self.arena, part, np.float32(point[_AT_OFFSET]), np.float32(point[_AT_SLOPE]), self.rule
        )[0]

    def remove(self, point: np.ndarray, number: int) -> int:
        start, stop = _columns_of(self.groups, point)
        part = Stretch(0, _copy_alive(self, start, stop), np.float32(point[_AT_PIVOT]))
        offset, slope = np.float32(point[_AT_OFFSET]), np.float32(point[_AT_SLOPE])
        _measure(self.arena, part, offset, slope, self.found[number])
        removed = 0
        for i in range(start, stop):
            if misfit(self.groups.table, i, part.pivot, offset, slope) < _REMOVED_MISFIT:
                removed += self.alive[self.groups.numbers[i]]
                self.alive[self.groups.numbers[i]] = 0
        return removed


@entry
def reap_segments(problem: Segments, search: Search, harvest: Harvest, until: int) -> bool:
    return reap(problem, search, harvest, until)


def new_worker(
    groups: Groups, alive: np.ndarray, found: np.ndarray, rule: Rule, least_score: float
) -> tuple[Segments, Search]:
    largest = int(np.diff(groups.starts).max(initial=0))
    arena = np.zeros((5, _LISTS * (largest + 2 * WIDTH)), np.float32)
    problem = Segments(groups, alive, found, rule, least_score, arena, np.zeros((1, WIDTH), np.float32))
    search = new_search(
        2, eps=EPS, relative=RELATIVE, threshold=-least_score, fanout=WIDTH, extras=_EXTRAS, point_size=6
    )
    return problem, search


def regions_of(groups: Groups) -> np.ndarray:
    """Root nodes that cover every line through each group."""
    starts, table = groups.starts[:-1], groups.table
    pivot = table[ALONG, groups.starts[1:] - 1] / 2
    sweep = STEEPEST * pivot + FULL_GAIN
    boxes = np.empty((len(starts), 2, 2))
    boxes[:, OFFSET, 0] = np.minimum.reduceat(table[ACROSS], starts) - sweep
    boxes[:, OFFSET, 1] = np.maximum.reduceat(table[ACROSS], starts) + sweep
    boxes[:, SLOPE] = -STEEPEST, STEEPEST
    nodes = new_nodes(boxes, _EXTRAS)
    nodes[:, _GROUP], nodes[:, _PIVOT], nodes[:, _INHERITED] = np.arange(len(starts)), pivot, -np.inf
    return nodes


def read_ends(groups: Groups, points: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, ...]:
    """For the points that were taken: (N, 2) ends as x + iy, the support, and the rms."""
    angle, along, across = groups.frames[points[:, _AT_GROUP].astype(np.int64)].T[..., None]
    rows = found[: len(points)]
    ends = (rows[:, [0, 2]] + along + 1j * (rows[:, [1, 3]] + across)) * np.exp(1j * angle)
    return ends, rows[:, 4], rows[:, 5]


@inline
def _list_of(node: np.ndarray) -> Stretch:
    return Stretch(int(node[START]), int(node[STOP]), np.float32(node[_PIVOT]))


@inline
def _cut(parent: np.ndarray, child: np.ndarray, axis: int, index: int, pieces: int) -> None:
    start, width = low(parent, axis), (high(parent, axis) - low(parent, axis)) / pieces
    set_range(child, axis, start + index * width, start + (index + 1) * width)


@inline
def _cells_of(node: np.ndarray) -> Cells:
    layout, offset_reach, slope_reach = int(node[_LAYOUT]), half_width(node, OFFSET), half_width(node, SLOPE)
    return Cells(
        low(node, OFFSET) + 2 * offset_reach * load(_OFFSET_SHARES, layout, 0),
        low(node, SLOPE) + 2 * slope_reach * load(_SLOPE_SHARES, layout, 0),
        np.float32(offset_reach / (WIDTH >> layout)),
        np.float32(slope_reach / (1 << layout)),
    )


@inline
def _bound_cells(problem: Segments, node: np.ndarray, part: Stretch, cutoff: float) -> None:
    """Lay out cells in which shifting and turning move a line alike, and write their bounds to `scores`."""
    lever = 0.6 * (part.pivot - problem.arena[ALONG, part.start]) + 0.5 / WINDOW
    turning, shifting = half_width(node, SLOPE) * lever, half_width(node, OFFSET)
    layout = 0
    while layout < 4 and turning * (WIDTH >> layout) > 2 * shifting * (1 << layout):
        layout += 1
    node[_LAYOUT] = layout
    cells = _cells_of(node)
    scores = interval_bounds(problem.arena, part, cells, problem.rule, FULL_GAIN)
    if cells.offset_reach + cells.slope_reach * lever < _TANGENT_REACH and count(scores > -cutoff) > 0:
        scores = minimum(scores, tangent_bounds(problem.arena, part, cells, problem.rule))
    store(problem.scores, 0, 0, scores)


@inline
def _best_cell(scores: np.ndarray) -> int:
    best = 0
    for cell in range(1, WIDTH):
        best = cell if scores[0, cell] > scores[0, best] else best
    return best


@inline
def _within_frame(table: np.ndarray, run: Stretch, offset: np.float32, slope: np.float32) -> tuple:
    """Turn a line about the run's middle until it is one that this frame serves."""
    allowed = np.float32(min(max(slope, -STEEPEST), STEEPEST))
    lever = 0.5 * (table[ALONG, run.start] + table[ALONG, run.stop - 1]) - run.pivot
    return np.float32(offset + (slope - allowed) * lever), allowed


@kernel
def _copy_alive(problem: Segments, start: int, stop: int) -> int:
    """Copy the points that are left in these columns of the groups to the arena's start, and count them."""
    table, arena, size = problem.groups.table, problem.arena, np.uint64(0)
    for i in range(np.uint64(start), np.uint64(stop)):
        arena[ALONG, size], arena[ACROSS, size] = table[ALONG, i], table[ACROSS, i]
        arena[TILT, size], arena[WEIGHT, size] = table[TILT, i], table[WEIGHT, i]
        size += problem.alive[np.uint64(problem.groups.numbers[i])]
    return np.int64(size)


@kernel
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


@kernel
def _measure(table: np.ndarray, run: Stretch, offset: np.float32, slope: np.float32, row: np.ndarray) -> None:
    """Fit the segment to its points once more, at any slope, and write its row of `found`."""
    for _ in range(2):
        offset, slope = refit(table, run, offset, slope)
    support, squares = 1e-30, 0.0
    for i in range(run.start, run.stop):
        if misfit(table, i, run.pivot, offset, slope) < LENIENT:
            support += table[WEIGHT, i]
            squares += (
                table[WEIGHT, i] * (table[ACROSS, i] - offset - slope * (table[ALONG, i] - run.pivot)) ** 2
            )
    row[0], row[2] = table[ALONG, run.start], table[ALONG, run.stop - 1]
    row[1], row[3] = offset + slope * (row[0] - run.pivot), offset + slope * (row[2] - run.pivot)
    row[4], row[5] = support, np.sqrt(squares / support)
