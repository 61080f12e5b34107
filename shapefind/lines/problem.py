"""The search for segments, as a problem for the engine, which minimises the negated score.

A box is (offset, slope) in one group's frame; the best ends on each line come from a maximum-sum run.
Bounding a box bounds sixteen cells of it at once, and those that can still win are its children.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, vector_kernel
from shapefind.compiled.lanes import WIDTH, least, minimum, ramp, store, where
from shapefind.engine.boxes import half_width
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BOX, FREE, KEY, START, STOP, Search, new_search
from shapefind.engine.jobs import Progress
from shapefind.engine.removal import Removal, Taken, take_best, take_by_cluster
from shapefind.engine.search import split
from shapefind.lines.bounds import Cells, interval_bounds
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
from shapefind.lines.groups import MOST, STEEPEST, Groups, clusters_of
from shapefind.lines.objective import ALONG, COLUMN, LENIENT, Rule, Stretch, best_run, misfit, refit
from shapefind.lines.point_lists import ARENA_ROWS, HOPE, OFFSET, SLOPE, keep_near, keep_promising, recentre

EPS, RELATIVE = 0.5, 0.1
FREE_POINT = -1  # the owner of a point that no piece has taken

# A point of the search space: a line in a group, and the first and last place of the segment on it.
# Once it is taken, it also has the piece's number and its score.
AT_GROUP, AT_PIVOT, AT_OFFSET, AT_SLOPE, AT_FIRST, AT_LAST, PIECE, SCORE, POINT_SIZE = range(9)

_DEPTH = 32  # each step down makes a box sixteen times smaller
_LISTS = 12  # the arena's size, in lists of the largest group
_CROWD = 4000  # points
_POLISHES = 6
_WORTH_POLISHING = 0.6  # of the threshold
_REMOVED_MISFIT = 2.0
_CROWDED_REACH, _SIFTED_REACH = 3.0, 0.6  # tolerances
_EVERYWHERE = 1e9  # an offset beyond all points; a box shrinks to its points when it is bounded
_WORTH_A_THREAD = 100  # groups


class Segments(NamedTuple):
    """The problem. `owners` and `marks` are shared by all threads.

    A piece goes by the number of its first point, and is its points' owner.
    Given `marks`, it finds nothing, but marks at least the points of all segments that beat the threshold.
    """

    groups: Groups
    owners: np.ndarray
    marks: np.ndarray
    rule: Rule
    least_score: float
    crowd: int  # the most points in a wide box that is searched as a whole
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
        has_room = child[FREE] + part.stop - part.start + 2 * WIDTH <= self.arena.shape[1]
        if child[ROW] > 0 and has_room:  # a root's list has just been gathered
            part = keep_near(self.arena, part, child, self.arena, int(child[FREE]))
            part = keep_promising(self.arena, part, self.rule, -cutoff)[0]
        if part.start == part.stop or (len(self.marks) and _all_marked(self, child, part)):
            return np.inf
        part = recentre(self.arena, part, child)
        child[START], child[STOP], child[PIVOT] = part.start, part.stop, part.pivot
        values = 0 - minimum(bound_cells(self.arena, child, self.rule, -cutoff), -child[INHERITED])
        values = where(values < cutoff, values, np.inf)
        store(self.cell_bounds, int(child[ROW]), 0, values)
        if len(self.marks) and least(values) < cutoff and not _is_wide(self, child, _SIFTED_REACH):
            for i in range(part.start, part.stop):
                self.marks[_number(self, child, i)] = 1
            return np.inf
        return least(values)

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if len(self.marks) or _is_crowded(self, node):
            return np.inf
        part, cells = list_of(node), cells_of(node)
        centres = Cells(cells.offset, cells.slope, np.float32(0), np.float32(0))
        values = 0 - interval_bounds(self.arena, part, centres, self.rule, LENIENT)
        if least(values) >= (best if -best > self.least_score else _WORTH_POLISHING * best):
            return np.inf
        offset, slope = centre_of(node, int(least(where(values > least(values), WIDTH, ramp()))))
        point[AT_GROUP], point[AT_PIVOT] = node[GROUP], part.pivot
        return -_climb(self.arena, part, offset, slope, self.rule, point)

    def gather(self, root: np.ndarray) -> float:
        return -_gather(self, root)

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        count = split(self, root, parts) if _is_crowded(self, root) else 0
        for i in range(count):
            parts[i, KEY] = parts[i, INHERITED]
        return count

    def evaluate(self, point: np.ndarray) -> float:
        return -_list_members(self.groups, self.owners, self.rule, point, self.arena)[0]

    def remove(self, point: np.ndarray, number: int) -> int:
        point[SCORE], first, size = _list_members(self.groups, self.owners, self.rule, point, self.arena)
        numbers = self.groups.numbers[self.groups.spans[int(point[AT_GROUP]), 0] :]
        point[PIECE] = piece = numbers[int(self.arena[COLUMN, first])]
        for i in range(np.uint64(size)):
            self.owners[numbers[int(self.arena[COLUMN, i])]] = piece
        return size


def take_segments(
    groups: Groups,
    owners: np.ndarray,
    marks: np.ndarray,
    rule: Rule,
    least_score: float,
    *,
    clock: Clock,
    threads: int = 1,
    progress: Progress | None = None,
) -> Taken:
    """Take every segment that scores over `least_score`, as `Segments` describes.

    Each group is a region. Most are empty by their turn: an edge is in the groups of three or four
    directions, and only one of those holds its line.
    """
    regions = np.zeros((len(groups.spans), BOX + 4 + EXTRAS))
    regions[:, BOX : BOX + 4] = -_EVERYWHERE, _EVERYWHERE, -STEEPEST, STEEPEST
    regions[:, KEY], regions[:, GROUP] = -groups.frames[:, MOST], np.arange(len(regions))
    return take_by_cluster(
        _take_segments,
        lambda: new_worker(groups, owners, marks, rule, least_score),
        regions,
        clusters_of(groups, len(owners)),
        clock=clock,
        threads=min(threads, len(regions) // _WORTH_A_THREAD),
        progress=progress,
    )


@entry
def _take_segments(problem: Segments, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


def new_worker(
    groups: Groups, owners: np.ndarray, marks: np.ndarray, rule: Rule, least_score: float
) -> tuple[Segments, Search]:
    largest = int((groups.spans[:, 1] - groups.spans[:, 0]).max(initial=0))
    arena = np.zeros((ARENA_ROWS, _LISTS * (largest + 2 * WIDTH)), np.float32)
    cell_bounds = np.empty((_DEPTH * WIDTH, WIDTH), np.float32)
    search = new_search(
        2,
        eps=EPS,
        relative=RELATIVE,
        threshold=-least_score,
        fanout=WIDTH,
        extras=EXTRAS,
        point_size=POINT_SIZE,
    )
    crowd = largest if len(marks) else _CROWD
    return Segments(groups, owners, marks, rule, float(least_score), crowd, arena, cell_bounds), search


@inline
def _is_crowded(problem: Segments, node: np.ndarray) -> bool:
    """Whether a box holds so many lines that it is better to keep its cells apart than to search it anew."""
    return node[STOP] - node[START] > problem.crowd and _is_wide(problem, node, _CROWDED_REACH)


@inline
def _is_wide(problem: Segments, node: np.ndarray, reach: float) -> bool:
    return half_width(node, OFFSET) + half_width(node, SLOPE) * lever_of(problem.arena, list_of(node)) > reach


@inline
def _number(problem: Segments, node: np.ndarray, i: int) -> int:
    return problem.groups.numbers[problem.groups.spans[int(node[GROUP]), 0] + int(problem.arena[COLUMN, i])]


@inline
def _all_marked(problem: Segments, node: np.ndarray, part: Stretch) -> bool:
    for i in range(part.start, part.stop):
        if not problem.marks[_number(problem, node, i)]:
            return False
    return True


@inline
def _gather(problem: Segments, root: np.ndarray) -> float:
    """Give `root` the list of the free points that can count in its box, and bound its score cheaply."""
    groups, arena = problem.groups, problem.arena
    root[START], root[ROW], root[INHERITED] = 0, 0, -np.inf
    start, stop = groups.spans[int(root[GROUP]), 0], groups.spans[int(root[GROUP]), 1]
    part = keep_near(
        groups.table, Stretch(start, stop, np.float32(root[PIVOT])), root, arena, int(root[START])
    )
    for i in range(np.uint64(part.stop)):
        if problem.owners[groups.numbers[np.uint64(start + int(arena[COLUMN, i]))]] != FREE_POINT:
            arena[HOPE, i] = -1
    part, most = keep_promising(arena, part, problem.rule, problem.least_score)
    root[STOP] = part.stop
    return most


@vector_kernel
def _list_members(
    groups: Groups, owners: np.ndarray, rule: Rule, point: np.ndarray, arena: np.ndarray
) -> tuple[float, int, int]:
    """List the free points that a segment would remove: their best run's score and start, and their count."""
    start, stop = groups.spans[int(point[AT_GROUP]), 0], groups.spans[int(point[AT_GROUP]), 1]
    pivot, offset = np.float32(point[AT_PIVOT]), np.float32(point[AT_OFFSET])
    slope, size, end = np.float32(point[AT_SLOPE]), 0, stop
    while start < end:  # bisect for the first point
        half = (start + end) >> 1
        start, end = (half + 1, end) if groups.table[ALONG, half] < point[AT_FIRST] else (start, half)
    for i in range(np.uint64(start), np.uint64(stop)):
        if groups.table[ALONG, i] > point[AT_LAST]:
            break
        if misfit(groups.table, i, pivot, offset, slope) < _REMOVED_MISFIT:
            for row in range(HOPE):
                arena[row, np.uint64(size)] = groups.table[row, i]
            size += int(owners[groups.numbers[i]] == FREE_POINT)
    score, run = best_run(arena, Stretch(int(np.int64(0)), size, pivot), offset, slope, rule)
    return score, run.start, size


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
        point[AT_OFFSET], point[AT_SLOPE] = offset, slope
        point[AT_FIRST], point[AT_LAST] = table[ALONG, run.start], table[ALONG, run.stop - 1]
        if score <= 1.01 * reached:
            return score
        reached = score
        offset, free_slope = refit(table, run, offset, slope)
        # A line that another frame serves is turned back, about the run's middle.
        slope = np.float32(min(max(float(free_slope), -STEEPEST), STEEPEST))
        offset += (free_slope - slope) * np.float32((point[AT_FIRST] + point[AT_LAST]) / 2 - run.pivot)
    return reached
