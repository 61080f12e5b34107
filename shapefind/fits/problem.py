"""The book's objective, penalty * w minus the points' weights, as a problem for the engine."""

import math
from typing import Any, NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.frontier import BOX, FREE, START, STOP, Search, copy_row
from shapefind.engine.quadratic import GRADIENT, least_on_box
from shapefind.engine.removal import Removal, gather, take_best
from shapefind.engine.search import advance
from shapefind.fits.bounds import (
    Family,
    Triple,
    W,
    around,
    distance_range,
    least_distances,
    lever,
    most_support,
    own_bound,
    secant_model,
    tangent,
)
from shapefind.fits.large_box_bound import MOST_BINS, Bins, bound_bins, new_bins
from shapefind.fits.polish import EXACT, MADE, RECORD, X, Y, descend, guess, listed, objective
from shapefind.fits.weighting import DISTANCE_ERROR, STEP_TOLERANCE, STEPPED, WEIGHT_ERROR, horizon

FANOUT = 8
_GONE = 1e30  # where a removed point goes: it counts for no shape there
_SMALL = 2.5  # a box that reaches farther than this in w is cut into bins; any other gets the close bounds
_BINNED_ASPECT = 32  # bins resolve w by themselves, so a large box may be this much longer in w
_BINS_A_UNIT = 4


class FitProblem(NamedTuple):
    """Lengths are in the weighting's unit. Only `points` is shared between threads."""

    family: Any
    points: np.ndarray  # (2, N)
    weighting: int
    penalty: float
    remove_within: float
    eps: float
    horizon: float  # a point farther than this from all of a box's shapes leaves its list
    rounding: float  # the most by which a computed distance is wrong
    margin: float  # what every bound gives away, for rounding and for the points that left
    leeway: float
    lists: np.ndarray  # (2, room): the points of the open boxes, the root's first
    nearest: np.ndarray
    root: np.ndarray
    model: np.ndarray
    trial: np.ndarray
    guesses: np.ndarray
    bins: Bins

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        x, y = listed(self, parent)
        u = half_width(parent, 0) * lever(self.family, x, y)
        v, w = half_width(parent, 1), half_width(parent, W)
        if not _is_small(parent) and max(u, v) > 1:
            w /= _BINNED_ASPECT
        wide = 0.6 * max(max(u, v), w)
        return halve(parent, children, (u >= wide) + 2 * (v >= wide) + 4 * (w >= wide))

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        lower, enough = -math.inf, cutoff + self.margin
        if not _is_small(child):
            lower = _bound_by_bins(self, child, enough)
        if lower < enough and _is_small(child):
            lower = max(lower, close_bound(self, child, enough))
        return lower - self.margin

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        if best == math.inf or _is_small(node):
            is_promising = middle_beats(self, node, point, best)
        else:
            is_promising = guess(self, point)
        return descend(self, self.root, point) if is_promising else math.inf

    def gather(self, root: np.ndarray) -> float:
        family, count = _family_in(self, root)[0], 0
        for i in range(self.points.shape[1]):
            self.lists[X, count], self.lists[Y, count] = self.points[X, i], self.points[Y, i]
            least, greatest = distance_range(family, self.points[X, i], self.points[Y, i])
            count += max(least, -greatest) <= self.horizon + self.leeway
        root[START], root[STOP] = 0, count
        copy_row(root, self.root)
        self.guesses[MADE], self.guesses[RECORD] = 0, math.inf
        return -math.inf

    def subdivide(self, root: np.ndarray, parts: np.ndarray) -> int:
        return 0

    def evaluate(self, point: np.ndarray) -> float:
        return objective(self, point, self.points[X], self.points[Y])

    def remove(self, point: np.ndarray, number: int) -> int:
        shape, count = around(self.family, (point[0], point[1], point[2]), EXACT), 0
        for i in range(self.points.shape[1]):
            distance = tangent(shape, self.points[X, i], self.points[Y, i])[0]
            if abs(distance) <= self.remove_within + self.leeway:
                self.points[X, i] = _GONE
                count += 1
        return count


def new_problem(
    family: Family,
    points: np.ndarray,
    *,
    weighting: int,
    penalty: float,
    eps: float,
    extent: float,
    remove_within: float = 0.0,
) -> FitProblem:
    """A problem on (2, N) points. `extent` is the greatest length in the points and the searched range.

    Its `eps` is the one given, unless rounding would keep that from being proven.
    """
    count, rounding = points.shape[1], DISTANCE_ERROR * extent
    error = count * (WEIGHT_ERROR + rounding)  # what rounding can do to a sum of weights
    eps = max(eps, 2 * error)
    return FitProblem(
        family,
        points,
        weighting,
        penalty,
        remove_within,
        eps,
        horizon=horizon(weighting, eps / 16 / max(count, 1)),
        rounding=rounding,
        margin=error + eps / 16,
        leeway=max(STEP_TOLERANCE / 2, 4 * rounding) if weighting == STEPPED else 0.0,
        lists=np.empty((2, max(4 * count, min(256 * count, 1 << 22)) + 1)),
        nearest=np.empty(count),
        root=np.zeros(BOX + 6),
        model=np.zeros((5, 3)),
        trial=np.zeros(3),
        guesses=np.zeros(2),
        bins=new_bins(count),
    )


@entry
def gather_fit(problem: FitProblem, root: np.ndarray) -> None:
    gather(problem, root)


@entry
def advance_fit(problem: FitProblem, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@entry
def take_fits(problem: FitProblem, search: Search, removal: Removal, until: int) -> bool:
    return take_best(problem, search, removal, until)


@kernel
def middle_beats(problem: FitProblem, node: np.ndarray, point: np.ndarray, best: float) -> bool:
    """Whether the box's middle, which is written to `point`, is better than `best`."""
    for axis in range(3):
        point[axis] = middle(node, axis)
    x, y = listed(problem, node)
    return objective(problem, point, x, y) < best


@kernel
def keep_near_points(problem: FitProblem, node: np.ndarray) -> None:
    x, y = listed(problem, node)
    least_distances(_family_in(problem, node)[0], x, y, problem.nearest)
    _shorten_list(problem, node)


@kernel
def _bound_by_bins(problem: FitProblem, node: np.ndarray, enough: float) -> float:
    """Bound each bin of w, and shrink the box and its list to the bins whose bound is not `enough`."""
    x, y = listed(problem, node)
    start, stop, bins = low(node, W), high(node, W), problem.bins
    count = int(min(_BINS_A_UNIT * (stop - start), len(x) / 2 + _BINNED_ASPECT, MOST_BINS))
    width = (stop - start) / count
    reach = half_width(node, 0), half_width(node, 1), problem.rounding
    family = around(problem.family, (middle(node, 0), middle(node, 1), start), reach)
    bound_bins(family, problem.weighting, x, y, width, count, bins)
    least, first, last = math.inf, count, 0
    for j in range(count):
        lower = problem.penalty * (start + j * width) - bins.support[j]
        least = min(least, lower)
        if lower < enough:
            first, last = min(first, j), j + 1
    if least < enough:
        set_range(node, W, start + first * width, stop - (count - last) * width)
        for i in range(len(x)):
            problem.nearest[i] = max(bins.least[i] - last * width, first * width - bins.greatest[i])
        _shorten_list(problem, node)
    return least


@kernel
def close_bound(problem: FitProblem, node: np.ndarray, enough: float) -> float:
    """The interval bound, then the second-order bounds, until one is `enough`."""
    x, y = listed(problem, node)
    weighting, penalty = problem.weighting, problem.penalty
    family, reach = _family_in(problem, node)
    # The penalty rises with w, and each weight is at most that at the point's least distance.
    lower = penalty * low(node, W) - most_support(family, weighting, x, y, problem.nearest)
    if lower >= enough:
        return lower
    _shorten_list(problem, node)
    if weighting == STEPPED:
        return lower
    x, y = listed(problem, node)
    constant = secant_model(family, reach, weighting, x, y, problem.model)
    problem.model[GRADIENT, W] += penalty
    # The objective is at least this convex quadratic, and that at least its tangent plane.
    lower = max(lower, constant + penalty * middle(node, W) + least_on_box(problem.model, reach))
    return lower if lower >= enough else max(lower, own_bound(family, weighting, penalty, x, y))


@kernel
def _family_in(problem: FitProblem, node: np.ndarray) -> tuple[Family, Triple]:
    """The node's shapes and their reach, widened by the rounding error of a distance."""
    reach = half_width(node, 0), half_width(node, 1), half_width(node, W) + problem.rounding
    return around(problem.family, (middle(node, 0), middle(node, 1), middle(node, W)), reach), reach


@kernel
def _is_small(node: np.ndarray) -> bool:
    return half_width(node, W) <= _SMALL


@kernel
def _shorten_list(problem: FitProblem, node: np.ndarray) -> None:
    """Give the node a list of the points within the horizon. Without room, it keeps its parent's."""
    x, y = listed(problem, node)
    lists, nearest, free = problem.lists, problem.nearest, int(node[FREE])
    if free + len(x) > lists.shape[1]:
        return
    stop = np.uint64(free)  # unsigned, so that no index is tested for counting from the end
    for i in range(len(x)):
        lists[X, stop], lists[Y, stop] = x[i], y[i]
        stop += np.uint64(nearest[i] <= problem.horizon + problem.leeway)
    # While there is room, even one point is worth dropping: a far one would mislead the split.
    if stop < free + len(x) * (1.0 if 2 * free < lists.shape[1] else 0.9):
        node[START], node[STOP] = free, stop
