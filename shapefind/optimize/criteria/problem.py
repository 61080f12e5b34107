"""Several criteria as a problem for the search loop.

A box is discarded if a point of the front dominates its lower bounds, or if the Fritz John test rules it out.
It is settled, and kept, once

1. some point of the front is less than eps / 2 above its lower bounds, and
2. no point of the front is eps / 2 below its upper bounds.

By 1 for all kept boxes, the front comes within eps / 2 of anything attainable. So by 2, nothing attainable
beats a point of a kept box by eps. The front improves as the search goes on, which can undo 2: such boxes are
opened again.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from shapefind._checks import positive, whole
from shapefind.compiled.decorators import entry, kernel, step
from shapefind.engine.boxes import half_width, halve, high, low, middle
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import BOX, LARGEST_FIRST, Search, copy_row, new_nodes, new_search, push
from shapefind.engine.search import begin
from shapefind.optimize.criteria.fritz_john import Game, can_descend, new_game
from shapefind.optimize.criteria.front import Front, admit, dominates, find_below, new_front
from shapefind.optimize.pareto_set import ParetoSet

MAX_ITERATIONS = 1_000_000
LOW, HIGH = range(2)  # the last axis of an `Estimate`'s arrays
_KEPT, _SPLITS, _BUDGET, _UNSETTLED = range(4)
_COVERS, _BEATS = 0.49, -0.5  # in units of eps; together under 1, so that rounding cannot matter
_ROUNDING = 2.0**-50
_SPLIT_AXIS = -1  # in a node


class Estimate(NamedTuple):
    """What is known of the criteria in one box."""

    ranges: np.ndarray  # (criteria, 2) in the whole box
    central: np.ndarray  # (criteria, 2) at its middle; infinite if they are not known to be defined there
    slopes: np.ndarray  # (criteria, dimensions, 2) in and around the box; infinite where unknown


def new_estimate(criteria: int, dimensions: int) -> Estimate:
    return Estimate(np.zeros((criteria, 2)), np.zeros((criteria, 2)), np.zeros((criteria, dimensions, 2)))


class Criteria(Protocol):
    """What a problem with several criteria supplies."""

    def enclose(self, node: np.ndarray, estimate: Estimate) -> bool:
        """Fill in the ranges. False if no point of the box is feasible."""

    def complete(self, node: np.ndarray, estimate: Estimate) -> None:
        """Fill in the rest. It follows `enclose`, but only for a box that the ranges do not discard."""


@step
def enclose(criteria: Criteria, node: np.ndarray, estimate: Estimate) -> bool:
    return criteria.enclose(node, estimate)


@step
def complete(criteria: Criteria, node: np.ndarray, estimate: Estimate) -> None:
    criteria.complete(node, estimate)


class Cover(NamedTuple):
    """The front and the kept boxes. A node's extras: lower bounds, upper bounds and its axis to split."""

    region: np.ndarray
    max_width: np.ndarray
    fritz_john: bool
    front: Front
    kept: np.ndarray
    tally: np.ndarray


class ParetoProblem(NamedTuple):
    """`Criteria` as a `Problem`. It has no incumbent: a box is open while its bound is finite."""

    criteria: Criteria
    cover: Cover
    estimate: Estimate
    game: Game
    entrant: np.ndarray

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        """Boxes are judged when their turn comes, as the front is then at its best."""
        cover, tally = self.cover, self.cover.tally
        if _is_dominated(cover, parent):
            return 0
        axis = _axis_to_split(cover, parent)
        if axis >= 0 and tally[_SPLITS] < tally[_BUDGET]:
            tally[_SPLITS] += 1
            return halve(parent, children, 1 << axis)
        copy_row(parent, cover.kept[tally[_KEPT]])
        tally[_KEPT] += 1
        return 0

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        cover, estimate = self.cover, self.estimate
        if not enclose(self.criteria, child, estimate) or not _note_ranges(cover, estimate, child):
            return np.inf
        complete(self.criteria, child, estimate)
        _offer_middle(cover.front, estimate, child, self.entrant)
        _narrow_by_slopes(estimate, child)
        if not _note_ranges(cover, estimate, child):
            return np.inf
        if cover.fritz_john and can_descend(self.game, estimate.slopes, child, cover.region):
            return np.inf
        child[_SPLIT_AXIS] = _most_telling_axis(cover, estimate, child)
        return 0.0

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        return np.inf


def solve(
    criteria: Criteria,
    loop: Callable[[ParetoProblem, Search, int], bool],
    region: np.ndarray,
    clock: Clock,
    *,
    eps: np.ndarray,
    max_width: np.ndarray,
    fritz_john: bool,
    max_iterations: int,
) -> ParetoSet:
    """Enclose the Pareto set in `region`. `loop` is `advance`, compiled for this kind of criteria."""
    budget, dimensions, count = whole("max_iterations", max_iterations, 1, 1e8), len(region), len(eps)
    # Each split adds one box and two points at most, so nothing overflows. Untouched rows cost no memory.
    extras = 2 * count + 1
    search = new_search(dimensions, eps=0, extras=extras, selection=LARGEST_FIRST, queue_size=budget + 1)
    front, tally = new_front(eps, dimensions, 2 * budget + 1), np.array([0, 0, budget, 0], np.int64)
    cover = Cover(region, max_width, bool(fritz_john), front, np.empty_like(search.queue), tally)
    estimate, game = new_estimate(count, dimensions), new_game(count, dimensions)
    problem = ParetoProblem(criteria, cover, estimate, game, np.zeros(count + dimensions))
    begin(search, new_nodes(region[None], extras)[0])
    # Compile both now: a Ctrl-C in the compiler must not lead to more of it.
    loop(problem, search, 0)
    _reopen(cover, search)

    def advance_and_reopen(until: int) -> bool:
        return loop(problem, search, until) and not _reopen(cover, search)

    if clock.interrupted or not clock.run(advance_and_reopen, search):
        tally[_BUDGET] = 0  # the open boxes are now kept as they are
        advance_and_reopen(np.iinfo(np.int64).max)
    return _report(cover, clock)


def one_each(name: str, values: object, count: int) -> np.ndarray:
    """A number above 0 for each criterion or axis, from as many or from one for all."""
    items = np.asarray(values, object)
    if items.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number above 0, or {count} of them, not {values!r}")
    return np.array([positive(name, item) for item in np.broadcast_to(items, count)])


def _report(cover: Cover, clock: Clock) -> ParetoSet:
    tally, dimensions, count = cover.tally, len(cover.region), len(cover.front.eps)
    boxes = cover.kept[: tally[_KEPT], BOX : BOX + 2 * dimensions].reshape(-1, dimensions, 2)
    rows, proven = cover.front.rows[: cover.front.size[0]], bool(tally[_UNSETTLED] == 0)
    if proven:
        message = ""
    elif tally[_BUDGET] == 0:
        message = "stopped by Ctrl-C" if clock.interrupted else "time is up: raise time_limit or eps"
    elif tally[_SPLITS] == tally[_BUDGET]:
        message = "the iterations are used up: raise max_iterations, eps or max_width"
    else:
        message = "the boxes became too small to split: raise eps, or keep poles out of the bounds"
    return ParetoSet(
        boxes=boxes[np.lexsort(boxes[:, ::-1, 0].T)],
        points=rows[:, count:].copy(),
        values=rows[:, :count].copy(),
        eps=cover.front.eps,
        status="optimal" if proven else "stopped",
        certified=proven,
        iterations=int(tally[_SPLITS]),
        interrupted=clock.interrupted,
        message=message,
    )


@entry
def _reopen(cover: Cover, search: Search) -> bool:
    """Judge the kept boxes by the latest front, and return whether any is open again."""
    tally, kept, unsettled = cover.tally, 0, 0
    for row in range(tally[_KEPT]):
        node = cover.kept[row]
        if _is_dominated(cover, node):
            continue
        wants_split = _axis_to_split(cover, node) >= 0
        if wants_split and tally[_SPLITS] < tally[_BUDGET]:
            push(search, node)
        else:
            unsettled += wants_split or not _is_settled(cover, node)
            copy_row(node, cover.kept[kept])
            kept += 1
    tally[_KEPT], tally[_UNSETTLED] = kept, unsettled
    return search.state[0]["queued"] > 0


@kernel
def _is_dominated(cover: Cover, node: np.ndarray) -> bool:
    return dominates(cover.front, node, BOX + 2 * len(cover.region))


@kernel
def _is_settled(cover: Cover, node: np.ndarray) -> bool:
    front, lower = cover.front, BOX + 2 * len(cover.region)
    is_covered = find_below(front, node, lower, _COVERS) >= 0
    return is_covered and find_below(front, node, lower + len(front.eps), _BEATS) < 0


@kernel
def _axis_to_split(cover: Cover, node: np.ndarray) -> int:
    """-1 if the box need not or cannot be split."""
    widest, most = -1, 0.5
    for axis in range(len(cover.region)):
        if half_width(node, axis) > most * cover.max_width[axis] and _can_halve(node, axis):
            widest, most = axis, half_width(node, axis) / cover.max_width[axis]
    return widest if widest >= 0 or _is_settled(cover, node) else int(node[_SPLIT_AXIS])


@kernel
def _most_telling_axis(cover: Cover, estimate: Estimate, node: np.ndarray) -> int:
    """The axis along which a criterion can change by the most eps; without slopes, the least split one."""
    steepest, widest, most_change, most_share = -1, -1, 0.0, -1.0
    for axis in range(len(cover.region)):
        if _can_halve(node, axis):
            share = half_width(node, axis) / (0.5 * cover.region[axis, 1] - 0.5 * cover.region[axis, 0])
            if share > most_share:
                widest, most_share = axis, share
            for criterion in range(len(estimate.slopes)):
                change = _change(estimate, criterion, node, axis) / cover.front.eps[criterion]
                if change > most_change:
                    steepest, most_change = axis, change
    return steepest if 0 < most_change < np.inf else widest


@kernel
def _can_halve(node: np.ndarray, axis: int) -> bool:
    return low(node, axis) < middle(node, axis) < high(node, axis)


@kernel
def _change(estimate: Estimate, criterion: int, node: np.ndarray, axis: int) -> float:
    """The most that the criterion changes along one axis, from the middle of the box."""
    reach = max(middle(node, axis) - low(node, axis), high(node, axis) - middle(node, axis))
    steepness = max(-estimate.slopes[criterion, axis, LOW], estimate.slopes[criterion, axis, HIGH])
    return reach * steepness if reach > 0 else 0.0


@kernel
def _narrow_by_slopes(estimate: Estimate, node: np.ndarray) -> None:
    """Cut each range down by the mean value theorem: |f - f(middle)| <= sum of |slope| * reach."""
    ranges, central, dimensions = estimate.ranges, estimate.central, estimate.slopes.shape[1]
    for criterion in range(len(ranges)):
        change = 0.0
        for axis in range(dimensions):
            change += _change(estimate, criterion, node, axis)
        change += _ROUNDING * (dimensions * change + max(-central[criterion, LOW], central[criterion, HIGH]))
        if change < np.inf:
            ranges[criterion, LOW] = max(ranges[criterion, LOW], central[criterion, LOW] - change)
            ranges[criterion, HIGH] = min(ranges[criterion, HIGH], central[criterion, HIGH] + change)


@kernel
def _note_ranges(cover: Cover, estimate: Estimate, node: np.ndarray) -> bool:
    """Write the ranges into the node, and return whether it survives the front."""
    lower, count = BOX + 2 * len(cover.region), len(estimate.ranges)
    for criterion in range(count):
        node[lower + criterion] = estimate.ranges[criterion, LOW]
        node[lower + count + criterion] = estimate.ranges[criterion, HIGH]
    return not _is_dominated(cover, node)


@kernel
def _offer_middle(front: Front, estimate: Estimate, node: np.ndarray, entrant: np.ndarray) -> None:
    count = len(front.eps)
    for criterion in range(count):
        entrant[criterion] = estimate.central[criterion, HIGH]
        if not abs(entrant[criterion]) < np.inf:
            return
    for axis in range(len(entrant) - count):
        entrant[count + axis] = middle(node, axis)
    admit(front, entrant)
