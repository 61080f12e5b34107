"""Which outlines overlap, and how far."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import WIDTH, Lanes, count, greatest, load, sqrt
from shapefind.outlines.frame import Frame, frame_on, from_unit, norm_and_slope, sector_places
from shapefind.outlines.records import COVERAGE, PIXEL, RMS, SCORE, STROKE, A, B, X, Y

_SPIRAL = np.sqrt((np.arange(3 * WIDTH) + 0.5) / (3 * WIDTH)) * np.exp(2.39996j * np.arange(3 * WIDTH))
_UNIT_DISC = np.array([_SPIRAL.real, _SPIRAL.imag], np.float32)  # evenly spread points
_SAME_WITHIN, _KEPT_COVERAGE = 0.8, 0.8  # of a pixel; and of the coarser one's coverage
_HIDDEN, _KEPT_OF_HIDDEN = 0.8, 0.55  # a coverage, and a share of it
_ROUGH, _LONG = 0.55, 100.0  # pixels


class Neighbours(NamedTuple):
    """The records that may overlap record i are rows[starts[i]:starts[i + 1]]."""

    starts: np.ndarray
    rows: np.ndarray


def neighbours(records: np.ndarray, among: np.ndarray) -> Neighbours:
    """For each record, those others in the rows `among` whose circumcircle overlaps its own."""
    octaves = np.log2(np.maximum(records[among, A], 1)).astype(np.int64)
    order = np.lexsort((records[among, Y], octaves))
    places = np.ascontiguousarray(records[among[order], : A + 1].T)
    borders = np.searchsorted(octaves[order], np.arange(octaves.max(initial=0) + 2))
    starts, rows = np.zeros(len(records) + 1, np.int64), np.empty(16 * len(records), np.int64)
    while (listed := _list_neighbours(records, places, among[order], borders, starts, rows)) > len(rows):
        rows = np.empty(listed, np.int64)
    return Neighbours(starts, rows)


def without_repeats(records: np.ndarray) -> np.ndarray:
    """One record for those that came to rest on the same outline: the best fitted, with the best score."""
    records = records[np.lexsort((records[:, SCORE], records[:, Y], records[:, X]))]
    is_kept = np.ones(len(records), bool)
    _merge_repeats(records, is_kept)
    return records[is_kept]


def is_outermost(records: np.ndarray) -> np.ndarray:
    outermost = np.ones(len(records), bool)
    _mark_nested(records, neighbours(records, np.arange(len(records))), outermost)
    return outermost


@inline
def share_inside(one: Frame, other: Frame) -> float:
    """The share of the first one's area that lies in the other."""
    inside = 0
    for start in range(0, 3 * WIDTH, WIDTH):
        x, y = from_unit(one, load(_UNIT_DISC, 0, start), load(_UNIT_DISC, 1, start))
        inside += count(norm_and_slope(other, x, y)[0] < 1)
    return inside / (3 * WIDTH)


@inline
def distances_outside(one: Frame, other: Frame) -> Lanes:
    """How far the middle of each of the first one's sectors lies outside the other, to first order."""
    x, y = sector_places(one)
    norm, along, across = norm_and_slope(other, x, y)
    return (norm - 1) * norm / sqrt(along * along + across * across + 1e-20)


@entry
def _list_neighbours(
    records: np.ndarray,
    places: np.ndarray,
    names: np.ndarray,
    borders: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
) -> int:
    """`places` go by octaves of size, and in each from top to bottom. Returns the room that `rows` needs."""
    listed = 0
    for i in range(len(records)):
        x, y, size = records[i, X], records[i, Y], records[i, A]
        for octave in range(len(borders) - 1):
            reach = size + math.ldexp(2.0, octave)
            k = _first_from(places[Y], borders[octave], borders[octave + 1], y - reach)
            while k < borders[octave + 1] and places[Y, k] < y + reach:
                dx, dy, apart = places[X, k] - x, places[Y, k] - y, places[A, k] + size
                if dx * dx + dy * dy < apart * apart and names[k] != i:
                    if listed < len(rows):
                        rows[listed] = names[k]
                    listed += 1
                k += 1
        starts[i + 1] = listed
    return listed


@inline
def _first_from(values: np.ndarray, start: int, stop: int, least_value: float) -> int:
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if values[middle] < least_value else (start, middle)
    return start


@entry
def _merge_repeats(records: np.ndarray, is_kept: np.ndarray) -> None:
    """The records go from left to right. Each looks at those within its own reach."""
    for i in range(len(records)):
        reach = _SAME_WITHIN * records[i, PIXEL] * (2 if _is_rough(records[i]) else 1)
        for step in (-1, 1):
            k = i + step
            while is_kept[i] and 0 <= k < len(records) and abs(records[k, X] - records[i, X]) < reach:
                if (
                    is_kept[k]
                    and abs(records[k, Y] - records[i, Y]) < reach
                    and _repeats(records[i], records[k])
                ):
                    records[k, SCORE], is_kept[i] = max(records[k, SCORE], records[i, SCORE]), False
                k += step


@inline
def _is_rough(record: np.ndarray) -> bool:
    """Whether its edges scatter so widely that its level is too fine for it."""
    return record[RMS] > _ROUGH * record[PIXEL]


@inline
def _stands_for_coarser(finer: np.ndarray, coarser: np.ndarray) -> bool:
    """A coarse level joins an outline to whatever hides it, so a long arc need keep less of its coverage."""
    length = math.pi * (finer[A] + finer[B]) * finer[COVERAGE] / finer[PIXEL]
    kept = _KEPT_OF_HIDDEN if coarser[COVERAGE] < _HIDDEN and length > _LONG else _KEPT_COVERAGE
    is_noisier = _is_rough(finer) and coarser[RMS] < 0.5 * finer[RMS]
    return finer[COVERAGE] >= kept * coarser[COVERAGE] and not is_noisier


@kernel
def _repeats(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether `other` is the same outline, and fitted at least as well; or the stroke whose side `one` is."""
    within = _SAME_WITHIN * one[PIXEL]
    if other[PIXEL] > one[PIXEL]:
        is_better = not _stands_for_coarser(one, other)
        within *= 2 if _is_rough(one) else 1
    elif other[PIXEL] < one[PIXEL]:
        is_better = _stands_for_coarser(other, one)
    elif (one[STROKE] > 0) == (other[STROKE] > 0):
        is_better = other[COVERAGE] >= one[COVERAGE]
    else:
        is_better = other[STROKE] > 0 and other[COVERAGE] >= _KEPT_COVERAGE * one[COVERAGE]
        within += 0.5 * other[STROKE]
    return is_better and greatest(abs(distances_outside(frame_on(one, 1.0), frame_on(other, 1.0)))) < within


@entry
def _mark_nested(records: np.ndarray, near: Neighbours, outermost: np.ndarray) -> None:
    for i in range(len(records)):
        inner = frame_on(records[i], 1.0)
        for k in near.rows[near.starts[i] : near.starts[i + 1]]:
            outer = frame_on(records[k], 1.0)
            slack = 0.15 * records[i, B] + 0.02 * records[k, B]
            if outer.a * outer.b > inner.a * inner.b and greatest(distances_outside(inner, outer)) < slack:
                outermost[i] = False
