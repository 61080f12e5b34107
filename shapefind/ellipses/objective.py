"""The oriented objective of an ellipse on edge points, and the descent on it.

    need(perimeter) - sum(length * closeness(distance) * agreement(normals))

Lengths are pixels of one level of the pyramid.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, kernel, vector_kernel
from shapefind.compiled.lanes import WIDTH, count, load, pack, ramp, sqrt
from shapefind.ellipses.bounds import AxisRange
from shapefind.ellipses.fitting import damped_step
from shapefind.ellipses.geometry import (
    DISTANCE,
    RATES,
    RESIDUAL,
    WEIGHT,
    Frame,
    enter,
    measure,
    new_table,
    write_model,
    write_rates,
)
from shapefind.outlines.frame import norm_and_slope
from shapefind.outlines.need import Need
from shapefind.scene.pool import NX, NY, Pool, Ring, X, Y, end_list, find_spans, new_list, new_spans
from shapefind.scene.pool import WEIGHT as LENGTH

# The columns of a table of levels. The last three are those of an AxisRange.
TOLERANCE, LEAST_MEAN, MOST_MEAN, _MIN_AXIS, _MAX_AXIS, _MIN_RATIO = range(6)
FULL_SINE, NO_SINE = math.sin(math.radians(10)), math.sin(math.radians(20))
_ACCURACY = 1e-4  # pixels, of a distance before the last of Newton's steps


class Level(NamedTuple):
    """What is searched on one level. `level_of` reads it from a row of a table."""

    number: int
    tolerance: float
    least_mean: float
    most_mean: float
    axes: AxisRange


class Edges(NamedTuple):
    """Edge points, the objective's constants, and one thread's scratch space."""

    pool: Pool
    levels: np.ndarray
    need: Need  # as for circles, but for each pixel of the perimeter
    spans: np.ndarray
    nearby: np.ndarray  # a list of points; `table` holds their exact measures
    table: np.ndarray
    feet: np.ndarray  # quick measures, in the same memory: writing one spoils the other
    model: np.ndarray


def searched_levels(levels: np.ndarray) -> list[int]:
    return np.flatnonzero(levels[:, MOST_MEAN]).tolist()


def new_edges(pool: Pool, levels: np.ndarray, need: Need) -> Edges:
    size = pool.points.shape[1]
    table = new_table(size + WIDTH)
    return Edges(
        pool, levels, need, new_spans(pool), new_list(size), table, table.view(np.float32), np.zeros((7, 5))
    )


@inline
def level_of(edges: Edges, number: int) -> Level:
    row = edges.levels[number]
    axes = AxisRange(row[_MIN_AXIS], row[_MAX_AXIS], row[_MIN_RATIO])
    return Level(number, row[TOLERANCE], row[LEAST_MEAN], row[MOST_MEAN], axes)


@inline
def agreement(sine: float) -> float:
    """How much a point counts whose normal is off by the angle with this sine."""
    return min(max((NO_SINE - sine) * (1 / (NO_SINE - FULL_SINE)), 0.0), 1.0)


@inline
def closeness(distance: float, tolerance: float) -> float:
    return max(1 - distance * distance / (tolerance * tolerance), 0.0)


@inline
def misalignment(points: np.ndarray, table: np.ndarray, i: int) -> float:
    """The sine between the normals of a measured point and of the outline."""
    return abs(points[NX, i] * table[RATES + 1, i] - points[NY, i] * table[RATES, i])


@inline
def band_spans(edges: Edges, level: int, frame: Frame, margin: float) -> int:
    """Write ranges of the pool that hold all points within `margin` of the outline, and return how many."""
    return find_spans(
        edges.pool, Ring(level, frame.x, frame.y, frame.b - margin, frame.a + margin), edges.spans
    )


@kernel
def collect(edges: Edges, level: int, frame: Frame, margin: float, found: np.ndarray) -> int:
    """List the live points within `margin` of the outline, and a few more. Returns how many.

    The ellipse's norm is convex, and changes by at most 1 / b for each pixel.
    """
    margin += 0.01 + 1e-6 * (abs(frame.x) + abs(frame.y) + margin)  # for float32's rounding
    if frame.b < 1e-3 * frame.a:  # too thin for float32: take the disc around it
        frame, margin = Frame(frame.x, frame.y, frame.a, frame.a, 1.0, 0.0), margin + frame.a
    points, listed = edges.pool.points, 0
    for span in range(band_spans(edges, level, frame, margin)):
        stop = edges.spans[span, 1]
        for i in range(edges.spans[span, 0], stop, WIDTH):
            norm, along, across = norm_and_slope(frame, load(points, X, i), load(points, Y, i))
            keep = (norm - 1) * norm < margin * sqrt(along * along + across * across) + 1e-20
            keep = keep & (norm > 1 - margin / frame.b) & (ramp() < stop - i) & (load(points, LENGTH, i) > 0)
            for row in range(5):
                pack(found, row, listed, load(points, row, i), keep)
            listed += count(keep)
    end_list(found, listed)
    return listed


@vector_kernel
def weigh(edges: Edges, points: np.ndarray, listed: int, frame: Frame, tolerance: float) -> float:
    """Measure a list of points, write each one's support as its WEIGHT, and return the sum."""
    table = edges.table
    for i in range(listed):
        enter(frame, table, i, points[X, i], points[Y, i])
    measure(frame, table, listed, _ACCURACY)
    write_rates(frame, table, listed)
    support, weight, distance, residual = 0.0, table[WEIGHT], table[DISTANCE], table[RESIDUAL]
    for i in range(listed):
        worth = points[LENGTH, i] * agreement(misalignment(points, table, i))
        weight[i] = worth * closeness(distance[i], tolerance)
        support += weight[i]
    for i in range(listed):
        residual[i] = distance[i]
    return support


@kernel
def improve(edges: Edges, point: np.ndarray, listed: int, support: float) -> float:
    """Take a step of reweighted least squares on the points just weighed, and return about its length."""
    write_model(edges.table, listed, edges.model)
    return damped_step(edges.model, support, point)
