"""The edges along a fitted outline, sector by sector. They give its arc, its error bars and its evidence."""

import math

import numpy as np

from shapefind.compiled.decorators import entry, inline, kernel
from shapefind.compiled.lanes import load, maximum, minimum, store
from shapefind.outlines.blur import SHARPEST
from shapefind.outlines.error_bars import FIRST, LAST, LENGTH, SQUARES, SUM, write_errors
from shapefind.outlines.frame import SECTOR_ANGLE, SECTORS, Frame, frame_on, sector_lengths, tolerance_for
from shapefind.outlines.nearby import (
    ALIGNED,
    CURVATURE,
    DISTANCE,
    INWARD,
    TURN,
    Nearby,
    describe,
    level_of_pixel,
)
from shapefind.outlines.records import ANGLE, ARC_START, ARC_SWEEP, BLUR, PIXEL, SIGN, STROKE
from shapefind.scene.pool import WEIGHT

# The rows of a sector table, each as a share of the sector's length: the edge on the outline; that of its own
# sign less that of the other; its mean offset in tolerances; the edge along it but just outside and inside;
# and the edge that runs across it.
SEEN, SIGNED, OFFSET, OUTSIDE, INSIDE, ACROSS = range(6)
SECTOR_ROWS = 6
_REACH = 3.0  # tolerances
_LONGEST_POINT = 2.0  # pixels: a point that stands for more edge is spread along the outline
_STRAY, _WELL_SEEN = 0.25, 0.5  # shares of a sector
_CLOSED = 4.0, math.radians(6)  # a break shorter than these pixels, or this angle, leaves an outline whole


def survey(records: np.ndarray, near: Nearby, parameters: int) -> np.ndarray:
    """Write the records' arcs and errors, and return their (N, SECTOR_ROWS, SECTORS) tables.

    `parameters` is 3 for circles and 5 for ellipses.
    """
    sectors = np.zeros((len(records), SECTOR_ROWS, SECTORS), np.float32)
    _survey(records, near, sectors, np.empty((5, SECTORS)), np.empty((parameters + 1, parameters)))
    return sectors


@entry
def _survey(
    records: np.ndarray, near: Nearby, sectors: np.ndarray, sums: np.ndarray, matrix: np.ndarray
) -> None:
    for i in range(len(records)):
        record, table = records[i], sectors[i]
        frame, level = frame_on(record, record[PIXEL]), level_of_pixel(record[PIXEL])
        tolerance = tolerance_for(frame, near.tolerances[level])
        listed = describe(near, level, frame, _REACH * tolerance + 0.5 * record[STROKE] / record[PIXEL])
        _add_points(record, near, listed, tolerance, table, sums)
        for k in range(SECTORS):
            table[SEEN, k], table[OFFSET, k] = sums[LENGTH, k], sums[SUM, k]
        lengths = sector_lengths(frame) * (2 if record[STROKE] > 0 else 1)
        offsets = load(table, OFFSET, 0) / (maximum(load(table, SEEN, 0), lengths * 0.5) * tolerance)
        for row in range(SECTOR_ROWS):
            store(table, row, 0, minimum(maximum(load(table, row, 0) / lengths, -1.3), 1.3))
        store(table, OFFSET, 0, offsets)
        _write_arc(record, frame, table[SEEN], sums)
        write_errors(record, frame, sums, matrix)


@kernel
def _add_points(
    record: np.ndarray, near: Nearby, listed: int, tolerance: float, table: np.ndarray, sums: np.ndarray
) -> None:
    points, half_stroke = near.points, 0.5 * record[STROKE] / record[PIXEL]
    variance = near.blur_variance + (record[BLUR] / record[PIXEL]) ** 2
    for k in range(SECTORS):
        sums[LENGTH, k] = sums[SUM, k] = sums[SQUARES, k] = sums[LAST, k] = 0
        sums[FIRST, k] = 2 * math.pi
    for i in range(listed):
        distance = points[DISTANCE, i] + 0.5 * variance * min(points[CURVATURE, i], SHARPEST)
        side = -1.0 if half_stroke > 0 and distance < 0 else 1.0
        residual, inward = distance - side * half_stroke, side * points[INWARD, i]
        parts = 1 + int(points[WEIGHT, i] / _LONGEST_POINT)
        weight = points[WEIGHT, i] / parts
        for part in range(parts):
            turn = points[TURN, i] + (part - 0.5 * (parts - 1)) * weight * points[CURVATURE, i]
            turn = turn % (2 * math.pi) if parts > 1 else turn
            k = min(int(turn * (1 / SECTOR_ANGLE)), SECTORS - 1)
            if abs(inward) < ALIGNED:
                table[ACROSS, k] += weight
            elif abs(residual) > tolerance:
                table[OUTSIDE if residual > 0 else INSIDE, k] += weight
            else:
                table[SIGNED, k] += weight if inward * record[SIGN] > 0 else -weight
                sums[LENGTH, k] += weight
                sums[SUM, k] += weight * residual
                sums[SQUARES, k] += weight * residual * residual
                sums[FIRST, k], sums[LAST, k] = min(sums[FIRST, k], turn), max(sums[LAST, k], turn)


@kernel
def _write_arc(record: np.ndarray, frame: Frame, seen: np.ndarray, sums: np.ndarray) -> None:
    """The arc is what the longest break leaves. A stray point in an empty stretch does not end the break."""
    longest, start, end, previous = 0.0, 0.0, 0.0, -1
    for step in range(2 * SECTORS):
        k = step % SECTORS
        beside = max(seen[(k + 1) % SECTORS], seen[(k - 1) % SECTORS])
        if seen[k] > _STRAY or (seen[k] > 0 and beside > _WELL_SEEN):
            if previous >= 0 and step >= SECTORS:
                gap = (sums[FIRST, k] - sums[LAST, previous] - 1e-9) % (2 * math.pi)
                if gap > longest:
                    longest, start, end = gap, sums[FIRST, k], sums[LAST, previous]
            previous = k
    if previous < 0:
        record[ARC_START] = record[ARC_SWEEP] = math.nan
    elif longest < max(_CLOSED[0] / frame.b, _CLOSED[1]):
        record[ARC_START], record[ARC_SWEEP] = 0, 360
    else:
        start, end = _direction(frame, start - 0.5 / frame.a), _direction(frame, end + 0.5 / frame.a)
        record[ARC_START] = math.degrees(start + record[ANGLE]) % 360
        record[ARC_SWEEP] = math.degrees(end - start) % 360


@inline
def _direction(frame: Frame, turn: float) -> float:
    return math.atan2(frame.b * math.sin(turn), frame.a * math.cos(turn))
