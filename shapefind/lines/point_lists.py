"""The list of points that a box of lines keeps."""

import numpy as np

from shapefind.compiled.decorators import vector_kernel
from shapefind.compiled.lanes import WIDTH, count, load, maximum, pack, ramp
from shapefind.engine.boxes import half_width, high, low, middle, set_range
from shapefind.lines.objective import ACROSS, ALONG, COLUMN, FULL_GAIN, TILT, WEIGHT, WINDOW, Rule, Stretch

OFFSET, SLOPE = range(2)
# An arena is a table with one more row: the most that a point can gain in the box.
HOPE, ARENA_ROWS = COLUMN + 1, COLUMN + 2


@vector_kernel
def keep_near(table: np.ndarray, part: Stretch, box: np.ndarray, arena: np.ndarray, free: int) -> Stretch:
    """Copy the points that can count in the box to the arena's columns from `free` on."""
    offset, slope = middle(box, OFFSET), middle(box, SLOPE)
    offset_reach, slope_reach = half_width(box, OFFSET), half_width(box, SLOPE)
    stop = free
    for i in range(part.start, part.stop, WIDTH):
        along, across = load(table, ALONG, i), load(table, ACROSS, i)
        tilt, weight, lever = load(table, TILT, i), load(table, WEIGHT, i), along - part.pivot
        distance = maximum(abs(across - offset - lever * slope) - offset_reach - abs(lever) * slope_reach, 0)
        turn = maximum(abs(tilt - slope) - slope_reach, 0) * (1 / WINDOW)
        share = FULL_GAIN - distance * distance - turn * turn
        keep = (share > 0) & (ramp() < part.stop - i)
        pack(arena, ALONG, stop, along, keep)
        pack(arena, ACROSS, stop, across, keep)
        pack(arena, TILT, stop, tilt, keep)
        pack(arena, WEIGHT, stop, weight, keep)
        pack(arena, COLUMN, stop, load(table, COLUMN, i), keep)
        pack(arena, HOPE, stop, weight * share, keep)
        stop += count(keep)
    return Stretch(free, stop, part.pivot)


@vector_kernel
def keep_promising(arena: np.ndarray, part: Stretch, rule: Rule, needed: float) -> tuple[Stretch, float]:
    """After `keep_near`, drop each unbroken series of points in which no run can score over `needed`.

    Points whose HOPE is negative are dropped too. Also returns the most that any run can score.
    """
    first = stop = np.uint64(part.start)
    run = best = most = np.float32(0)
    previous = np.float32(-1e30)
    for i in range(np.uint64(part.start), np.uint64(part.stop)):
        if arena[HOPE, i] < 0:
            continue
        along = arena[ALONG, i]
        if along > previous + rule.longest_break:
            first = stop = stop if best > needed else first
            run = best = np.float32(0)
        run = max(run - rule.cost * (along - previous), np.float32(0)) + arena[HOPE, i]
        best, most, previous = max(best, run), max(most, run), along
        if stop < i:
            for row in range(HOPE):
                arena[row, stop] = arena[row, i]
        stop += np.uint64(1)
    return Stretch(part.start, int(np.int64(stop if best > needed else first)), part.pivot), float(most)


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
