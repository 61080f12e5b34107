"""The points that count in a band of radii: chains thinned to its pixels, and turned to face outward."""

import math
from typing import Any, NamedTuple

import numpy as np

from shapefind.circles.stamps import nominal_weight
from shapefind.compiled.decorators import inline, vector_entry
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y

_LONG_RUN = 8
_SHORT_CHAIN, _SLIGHT_BEND = 11, 0.2


class PointRule(NamedTuple):
    """Which of a level's points count. Bends are in the band's pixels, and positive round the centre."""

    stride: int  # this many of the level's pixels make one of the band's
    run: int  # this many neighbours in a chain become one point
    least_chain: int
    least_bend: float
    greatest_bend: float
    is_capped: bool  # whether no point weighs more than a run along the pixel grid can


def band_points(chains: Chains, rule: PointRule, scale: float) -> tuple[np.ndarray, float]:
    """A (5, N) table that lists a point once for each way of its normal that puts its bend in range.

    Its weights are multiplied by `scale`. Also returns the most that any point weighed before that, over
    the nominal weight.
    """
    runs = chains.points.shape[1] // (rule.run if rule.is_capped else 1) + len(chains.starts)
    table = np.empty((5, 2 * runs), np.float32)
    listed, heaviest = _write_points(chains.points, chains.starts, rule, scale, table)
    return table[:, :listed], heaviest


@vector_entry
def _write_points(
    points: np.ndarray, starts: np.ndarray, rule: PointRule, scale: float, table: np.ndarray
) -> tuple[int, float]:
    listed, shrink, heaviest = np.uint64(0), np.float32(1 / rule.stride), np.float32(0)
    reach, most = max(rule.stride, 3 if rule.run == 1 else 4), np.float32(rule.run if rule.is_capped else 1e9)
    for chain in range(len(starts) - 1):
        first, last = starts[chain], starts[chain + 1] - 1
        stop = first if last - first + 1 >= rule.least_chain else last + 1
        while stop <= last and (stop == first or 2 * (last + 1 - stop) >= rule.run or not rule.is_capped):
            start, stop = stop, _end_of_run(points, stop, last, rule)
            middle = (start + stop) // 2
            here = np.uint64(middle)
            before, after = np.uint64(max(middle - reach, first)), np.uint64(min(middle + reach, last))
            bend = other = rule.stride * _bend(points, before, here, after)
            if rule.stride >= _LONG_RUN:  # normals go astray at a chain's ends, where places do not
                other = rule.stride * _bend_of_places(points, before, here, after)
            # Between touching discs an arc is so short that its curled ends hide which way it bends.
            is_unclear = rule.run == 2 and last - first < _SHORT_CHAIN and abs(bend) < _SLIGHT_BEND
            normal_x, normal_y, weight = points[NX, here], points[NY, here], points[WEIGHT, here]
            if stop - start > 1:
                normal_x, normal_y, weight = _merged(points, start, stop, here)
            nominal = nominal_weight(normal_x, normal_y)
            weight = shrink * min(weight, most * nominal)
            heaviest = max(heaviest, weight / nominal)
            for way in (np.float32(1), np.float32(-1)):
                table[X, listed], table[Y, listed] = shrink * points[X, here], shrink * points[Y, here]
                table[NX, listed], table[NY, listed] = way * normal_x, way * normal_y
                table[WEIGHT, listed] = scale * weight
                listed += np.uint64(
                    is_unclear | _is_in_range(way * bend, rule) | _is_in_range(way * other, rule)
                )
    return int(listed), float(heaviest)


@inline
def _is_in_range(bend: Any, rule: PointRule) -> bool:
    return (rule.least_bend < bend) & (bend < rule.greatest_bend)


@inline
def _end_of_run(points: np.ndarray, start: int, last: int, rule: PointRule) -> int:
    """Bare points may lie far apart, so their runs end by length too."""
    if rule.is_capped:
        return min(start + rule.run, last + 1)
    stop, length = start + 1, points[WEIGHT, start]
    while stop <= last and stop - start < rule.run and length + points[WEIGHT, stop] < 1.5 * rule.run:
        stop, length = stop + 1, length + points[WEIGHT, stop]
    return stop


@inline
def _bend(points: np.ndarray, before: np.uint64, here: np.uint64, after: np.uint64) -> float:
    """1 / r if the normal of `here` points away from the centre of the curve, and otherwise -1 / r."""
    dx, dy = points[X, after] - points[X, before], points[Y, after] - points[Y, before]
    ahead = _like(points, after, here) * (points[NX, after] * dx + points[NY, after] * dy)
    behind = _like(points, before, here) * (points[NX, before] * dx + points[NY, before] * dy)
    return (ahead - behind) / (dx * dx + dy * dy + np.float32(1e-6))


@inline
def _bend_of_places(points: np.ndarray, before: np.uint64, here: np.uint64, after: np.uint64) -> float:
    """The same for the circle through three points."""
    back_x, back_y = points[X, here] - points[X, before], points[Y, here] - points[Y, before]
    on_x, on_y = points[X, after] - points[X, here], points[Y, after] - points[Y, here]
    back, on = math.sqrt(back_x**2 + back_y**2) + 1e-3, math.sqrt(on_x**2 + on_y**2) + 1e-3
    turn = (back_x / back - on_x / on) * points[NX, here] + (back_y / back - on_y / on) * points[NY, here]
    return 2 * turn / (back + on)


@inline
def _merged(points: np.ndarray, start: int, stop: int, here: np.uint64) -> tuple[Any, Any, Any]:
    """The mean normal and the whole weight of a run of points."""
    sum_x = sum_y = weight = np.float32(0)
    for i in range(np.uint64(start), np.uint64(stop)):
        sum_x += _like(points, i, here) * points[NX, i]
        sum_y += _like(points, i, here) * points[NY, i]
        weight += points[WEIGHT, i]
    length = math.sqrt(sum_x * sum_x + sum_y * sum_y)
    return sum_x / length, sum_y / length, weight


@inline
def _like(points: np.ndarray, i: np.uint64 | int, other: np.uint64) -> np.float32:
    """The sign that makes the normal of point i agree with another's."""
    agreement = points[NX, i] * points[NX, other] + points[NY, i] * points[NY, other]
    return np.float32(1) if agreement >= 0 else np.float32(-1)
