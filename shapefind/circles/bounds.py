"""Lower bounds of the oriented objective on a box of (x, y, radius). docs/method.md derives them."""

from typing import NamedTuple

import numpy as np

from shapefind.circles.objective import (
    RADIUS,
    TINY,
    Trial,
    add_moments,
    alignment,
    look,
    no_moments,
    write_model,
)
from shapefind.compiled.decorators import inline, kernel
from shapefind.compiled.lanes import (
    ROUGHNESS,
    WIDTH,
    Lanes,
    count,
    least,
    load,
    maximum,
    minimum,
    pack,
    ramp,
    rough_inverse_root,
    spread,
    store,
    total,
    where,
)
from shapefind.engine.quadratic import GRADIENT, least_on_box
from shapefind.outlines.need import Need, least_slope, needed, needed_lanes
from shapefind.scene.pool import NX, NY, WEIGHT, X, Y, end_list

# Rows of the scratch table: each point's range of distances, in tolerances, and the most that it can
# weigh; then the same for only those points that can count.
_MIDDLE, _HALF, _MOST, _PACKED = range(4)
SCRATCH_ROWS = 6
_HUGE = 2.7  # in tolerances and in needs: a box this wide and this crowded is hardly ever ruled out
_ROUNDING = 1 + 2e-4  # float32 sums fall short by less


class Box(NamedTuple):
    """The centres within `reach_x` and `reach_y` of (x, y), with the radii from `low` to `high`."""

    x: float
    y: float
    reach_x: float
    reach_y: float
    low: float
    high: float
    tolerance: float
    full_sine: float


@inline
def bounds_by_radius(
    points: np.ndarray, start: int, stop: int, box: Box, need: Need, scratch: np.ndarray
) -> Lanes:
    """The interval bound for each sixteenth of the box's radii: each point counts all that it can alone."""
    scale, kept = 1 / box.tolerance, 0
    for i in range(start, stop, WIDTH):
        near, far, most = _extremes(points, i, box)
        middle, half = (far + near) * (0.5 * scale), (far - near) * (0.5 * scale)
        keep = (most > 0) & (near < box.high + box.tolerance) & (far > box.low - box.tolerance)
        for row, values in enumerate((middle, half + (box.high - box.low) * (0.5 * scale / WIDTH), most)):
            store(scratch, row, i - start, values)
            pack(scratch, _PACKED + row, kept, values, keep)
        kept += count(keep)
    if box.reach_x > _HUGE * box.tolerance and kept > _HUGE * needed(need, box.high):
        return spread(-1e30)  # valid too: the box stays open, and the sums are spared
    step = (box.high - box.low) / WIDTH
    lows = ramp() * step + box.low
    middles, even, odd = (lows + 0.5 * step) * scale, spread(0.0), spread(0.0)
    for row in range(3):
        scratch[_PACKED + row, kept] = 0
    for i in range(0, kept, 2):  # two sums, so that neither waits for the other
        even += _share(scratch, i, middles)
        odd += _share(scratch, i + 1, middles)
    return needed_lanes(need, lows) * (1 - 1e-6) - (even + odd) * _ROUNDING


@inline
def _extremes(points: np.ndarray, i: int, box: Box) -> tuple[Lanes, Lanes, Lanes]:
    """The least and greatest distance of sixteen points from the centres, and their greatest weight."""
    dx, dy = load(points, X, i) - box.x, load(points, Y, i) - box.y
    normal_x, normal_y = load(points, NX, i), load(points, NY, i)
    near_x, near_y = maximum(abs(dx) - box.reach_x, 0), maximum(abs(dy) - box.reach_y, 0)
    far_x, far_y = abs(dx) + box.reach_x, abs(dy) + box.reach_y
    near, far = near_x * near_x + near_y * near_y, far_x * far_x + far_y * far_y + TINY
    # The rough root errs by the share e at most. So (1 + e)(1 - 2e) < 1 gives inverse <= 1 / sqrt(far),
    # (1 + e)(1 - e) < 1 keeps `near` short, and (1 - e)(1 - 2e)(1 + 4e) > 1 keeps `far` long.
    inverse = rough_inverse_root(far) * (1 - 2 * ROUGHNESS)
    near, far = near * rough_inverse_root(near + TINY) * (1 - ROUGHNESS), far * inverse * (1 + 4 * ROUGHNESS)
    # |n x (a - c)| >= |n x (a - middle)| - |n x (c - middle)|,
    # and a point that counts has |a - c| < high + tolerance.
    miss = abs(dx * normal_y - dy * normal_x) - abs(normal_y) * box.reach_x - abs(normal_x) * box.reach_y
    may_face_out = dx * normal_x + dy * normal_y > -box.reach_x - box.reach_y
    weight = where(may_face_out, load(points, WEIGHT, i), 0)
    return (
        near,
        far,
        weight * alignment(miss * maximum(inverse, 1 / (box.high + box.tolerance)), box.full_sine),
    )


@inline
def _share(scratch: np.ndarray, i: int, radii: Lanes) -> Lanes:
    column = np.uint64(i)  # an unsigned index needs no check for wrapping
    apart = maximum(abs(radii - scratch[_PACKED + _MIDDLE, column]) - scratch[_PACKED + _HALF, column], 0)
    return maximum(1 - apart * apart, 0) * scratch[_PACKED + _MOST, column]


@inline
def open_radii(bounds: Lanes, box: Box, cutoff: float) -> tuple[float, float, float]:
    """The first and last radius whose bound is below `cutoff`, and the one with the least bound."""
    step, is_open = (box.high - box.low) / WIDTH, bounds < cutoff
    first, after = least(where(is_open, ramp(), WIDTH)), least(where(is_open, WIDTH - 1 - ramp(), WIDTH))
    best = least(where(bounds > least(bounds), WIDTH, ramp()))
    return box.low + first * step, box.high - after * step, box.low + (best + 0.5) * step


@inline
def shorten(points: np.ndarray, start: int, stop: int, box: Box, scratch: np.ndarray, free: int) -> int:
    """After `bounds_by_radius`, copy the points that can count in `box` to `free`; return the list's end."""
    middle, half = 0.5 * (box.high + box.low) / box.tolerance, 0.5 * (box.high - box.low) / box.tolerance
    for i in range(start, stop, WIDTH):
        apart = abs(load(scratch, _MIDDLE, i - start) - middle) - load(scratch, _HALF, i - start)
        keep = (apart < half + 1) & (load(scratch, _MOST, i - start) > 0)
        for row in range(5):
            pack(points, row, free, load(points, row, i), keep)
        free += count(keep)
    end_list(points, free)
    return free


@kernel
def secant_bound(points: np.ndarray, start: int, stop: int, box: Box, need: Need, model: np.ndarray) -> float:
    """A second-order bound for small boxes, where the points must agree on one circle.

    Closeness is convex in the squared residual, so it lies below its chord over the box. With the
    distance linearised, and its remainder allowed for, the sum of chords is a quadratic.
    """
    centre = Trial(box.x, box.y, 0.5 * (box.low + box.high), box.tolerance, box.full_sine)
    reach_r, scale = 0.5 * (box.high - box.low), 1 / (box.tolerance * box.tolerance)
    sums, at_centre = no_moments(), spread(0.0)
    for i in range(start, stop, WIDTH):
        out_x, out_y, residual, _ = look(points, i, centre)
        near, _, most = _extremes(points, i, box)
        # The distance exceeds its linearisation by 0 to twice this; a point inside the box gets a wide range.
        slack = 0.25 * (box.reach_x**2 + box.reach_y**2) / maximum(near - box.reach_x - box.reach_y, 0.01)
        residual = residual + slack
        swing = abs(out_x) * box.reach_x + abs(out_y) * box.reach_y + reach_r
        closest, farthest = maximum(abs(residual) - swing - slack, 0), abs(residual) + swing + slack
        low, high = closest * closest * scale, farthest * farthest * scale
        top = maximum(1 - low, 0)
        slope = where(slack < 0.5, minimum(top / maximum(high - low, TINY), 1), 0)
        at_centre += most * (top + slope * (low - (residual * residual - 2 * slack * farthest) * scale))
        sums = add_moments(sums, most * slope * (2 * scale), out_x, out_y, residual)
    write_model(sums, model)
    rate = least_slope(need, box.low)
    model[GRADIENT, RADIUS] += rate
    # need(r) >= need(low) + rate * (r - low), and the quadratic is at least its least on the box.
    least_change = least_on_box(model, (box.reach_x, box.reach_y, reach_r))
    return needed(need, box.low) + rate * reach_r - total(at_centre) * _ROUNDING + least_change
