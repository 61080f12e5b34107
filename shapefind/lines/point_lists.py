"""The list of points that a box of lines keeps."""

import numpy as np

from shapefind.compiled.decorators import inline, vector_kernel
from shapefind.compiled.lanes import WIDTH, count, load, maximum, pack, ramp
from shapefind.engine.boxes import half_width, high, low, middle, set_range
from shapefind.lines.bounds import ACROSS, ALONG, FULL_GAIN, TILT, WEIGHT, WINDOW, Rule, Stretch

OFFSET, SLOPE = range(2)
# An arena has two more rows: a point's column in its group, and the most that it can gain in the box.
COLUMN, _HOPE, ARENA_ROWS = range(4, 7)


@vector_kernel
def keep_near(arena: np.ndarray, part: Stretch, box: np.ndarray, free: int) -> Stretch:
    """Copy the points that can count in the box to the columns from `free` on."""
    offset, slope = middle(box, OFFSET), middle(box, SLOPE)
    offset_reach, slope_reach = half_width(box, OFFSET), half_width(box, SLOPE)
    stop = free
    for i in range(part.start, part.stop, WIDTH):
        along, across = load(arena, ALONG, i), load(arena, ACROSS, i)
        tilt, weight, lever = load(arena, TILT, i), load(arena, WEIGHT, i), along - part.pivot
        distance = maximum(abs(across - offset - lever * slope) - offset_reach - abs(lever) * slope_reach, 0)
        turn = maximum(abs(tilt - slope) - slope_reach, 0) * (1 / WINDOW)
        share = FULL_GAIN - distance * distance - turn * turn
        keep = (share > 0) & (ramp() < part.stop - i)
        pack(arena, ALONG, stop, along, keep)
        pack(arena, ACROSS, stop, across, keep)
        pack(arena, TILT, stop, tilt, keep)
        pack(arena, WEIGHT, stop, weight, keep)
        pack(arena, COLUMN, stop, load(arena, COLUMN, i), keep)
        pack(arena, _HOPE, stop, weight * share, keep)
        stop += count(keep)
    return Stretch(free, stop, part.pivot)


@vector_kernel
def keep_promising(arena: np.ndarray, part: Stretch, rule: Rule, needed: float) -> Stretch:
    """After `keep_near`, drop each unbroken series of points in which no run can score over `needed`."""
    first = stop = part.start
    run = best = np.float32(0)
    for i in range(part.start, part.stop):
        run += arena[_HOPE, i]
        best = max(best, run)
        if i + 1 < part.stop and arena[ALONG, i + 1] <= arena[ALONG, i] + rule.longest_break:
            run = max(run - rule.cost * (arena[ALONG, i + 1] - arena[ALONG, i]), np.float32(0))
            continue
        if best > needed:
            _move(arena, first, i + 1, stop)
            stop += i + 1 - first
        first, run, best = i + 1, np.float32(0), np.float32(0)
    return Stretch(part.start, stop, part.pivot)


@inline
def _move(arena: np.ndarray, start: int, stop: int, target: int) -> None:
    if target < start:
        for row in range(_HOPE):
            for i in range(stop - start):
                arena[row, np.uint64(target + i)] = arena[row, np.uint64(start + i)]


@vector_kernel
def recentre(arena: np.ndarray, part: Stretch, box: np.ndarray) -> Stretch:
    """Measure offsets in the middle of the list, where turning a line moves it least.

    The new box holds all those lines of the old one that pass within the tolerance of a point.
    """
    pivot = np.float32(0.5) * (arena[ALONG, part.start] + arena[ALONG, part.stop - 1])
    slope, reach = middle(box, SLOPE), half_width(box, SLOPE)
    lowest, highest = np.float32(1e30), np.float32(-1e30)
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        lever = arena[ALONG, i] - pivot
        offset, sweep = arena[ACROSS, i] - np.float32(slope) * lever, np.float32(reach) * abs(lever)
        lowest, highest = min(lowest, offset - sweep), max(highest, offset + sweep)
    shift = float(pivot) - float(part.pivot)
    start = max(low(box, OFFSET) + slope * shift - reach * abs(shift), float(lowest - FULL_GAIN))
    stop = min(high(box, OFFSET) + slope * shift + reach * abs(shift), float(highest + FULL_GAIN))
    set_range(box, OFFSET, start, max(start, stop))
    return Stretch(part.start, part.stop, pivot)
