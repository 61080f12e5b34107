"""Following a faint, broken or soft line in the pixels: its exact place, its ends and its strength."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.lines.planes import Planes

_ROUNDS = 3
_WIDTHS = np.array([0.07, 0.1, 0.14, 0.2, 0.28, 0.4])  # deviations of the stroke's profile, in half strips
_THINNEST = 0.8  # pixels
_FLANK = 0.6  # the ground is read from this share of the half strip outward
_BLOCK = 16  # pixels along the line within which noise may be shared
_LEAST_SAMPLES = 8
_LEVEL_HEIGHT = math.sqrt(2)  # of the Gaussian that best fits a level of 1
_HOPELESS = 2.0  # a significance at which another round is wasted


class Target(NamedTuple):
    """What is traced."""

    reach: float  # pixels to each side that hold it and some ground
    cost: float  # its ends move to where its height, less this share of the mean height, sums to the most
    peak: float  # the percentile of its height above which nothing counts more, be it a star
    is_edge: bool = False  # then the stroke is in the picture's slope


class Trace(NamedTuple):
    """A stroke, in the pixels of the planes that it was traced in."""

    start: complex
    end: complex
    width: float
    side: float  # 1 if it is brighter than its ground, -1 if darker
    coverage: float
    offset_error: float
    angle_error: float
    significance: float  # its mean height above the higher of its flanks, in standard errors


class _Strip(NamedTuple):
    height: np.ndarray  # of the stroke, in each column
    moment: np.ndarray  # that times its shift
    width: float
    side: float
    flank: float  # the height that the higher flank would show by itself


def trace(
    planes: Planes, mask: np.ndarray | None, start: complex, end: complex, target: Target
) -> Trace | None:
    """Fit the stroke that lies near a segment, within `mask`; None if there is none."""
    if abs((end - start).imag) > abs((end - start).real):
        turned = None if mask is None else mask.T
        found = trace(planes.swapaxes(1, 2), turned, _mirrored(start), _mirrored(end), target)
        return found and found._replace(start=_mirrored(found.start), end=_mirrored(found.end))
    slope = (end - start).imag / (end - start).real
    middle, half, found = (start + end) / 2, abs((end - start).real) / 2, None
    for _ in range(_ROUNDS):
        x = np.arange(
            max(int(middle.real - 2 * half), 0), min(int(middle.real + 2 * half) + 1, planes.shape[2])
        )
        y = middle.imag + slope * (x + 0.5 - middle.real)
        inside = (y >= 0) & (y < planes.shape[1])
        x, y, stretch = x[inside], y[inside], math.hypot(1, slope)
        on_line = np.abs(x + 0.5 - middle.real) <= half
        if on_line.sum() < _LEAST_SAMPLES:
            return None
        strip = _read_strip(planes, x, y, on_line, target._replace(reach=target.reach * stretch))
        height = strip.height if mask is None else strip.height * mask[y.astype(np.int64), x]
        level = float(height[on_line].mean())
        run = _best_run(height - target.cost * level)
        if level <= 0 or run.stop - run.start < _LEAST_SAMPLES:
            return None
        x, y, height, shift = x[run] + 0.5, y[run], height[run], strip.moment[run] / height[run].mean()
        lever, half = x - x.mean(), (x[-1] - x[0] + 1) / 2
        swing = (lever @ shift) / (lever @ lever)
        middle, slope = complex(x.mean(), y.mean() + shift.mean()), slope + swing
        error, least = _standard_error(shift - swing * lever) / stretch, 1e-3 * level
        found = Trace(
            middle - half * complex(1, slope),
            middle + half * complex(1, slope),
            strip.width / stretch,
            strip.side,
            float(np.mean(height > np.percentile(height, target.peak) / 2)),
            error,
            error / (lever.std() * stretch),
            max(height.mean() - strip.flank, least) / (_standard_error(height) + least),
        )
        if found.significance < _HOPELESS:
            break
    return found


def _mirrored(point: complex) -> complex:
    return complex(point.imag, point.real)


def _read_strip(planes: Planes, x: np.ndarray, y: np.ndarray, on_line: np.ndarray, target: Target) -> _Strip:
    """Match a Gaussian to the pixels of each column `x` around the row `y`."""
    reach = target.reach
    steps = np.arange(-math.ceil(reach), math.ceil(reach) + 1)
    rows = y.astype(np.int64) + np.arange(steps[0] - 1, steps[-1] + 2)[:, None]
    colours, offsets = (
        planes[:, rows.clip(0, planes.shape[1] - 1), x],
        (rows[1:-1] + 0.5 - y).astype(np.float32),
    )
    colours = colours[:, 2:] - colours[:, :-2] if target.is_edge else colours[:, 1:-1]
    is_flank, is_core = np.abs(steps) >= _FLANK * reach, np.abs(steps) <= max(reach / 4, 1)
    rises = (colours[:, is_core].mean(axis=1) - colours[:, is_flank].mean(axis=1))[:, on_line]
    sizes = np.linalg.norm(rises, axis=0)
    colour = rises @ (1 / np.maximum(sizes, np.percentile(sizes, target.peak) + 1e-20))
    values = np.tensordot(colour / (np.linalg.norm(colour) + 1e-20), colours, 1)
    values -= np.median(values[is_flank], axis=0)
    most = np.percentile(np.abs(values[is_core][:, on_line]).max(axis=0), target.peak)
    values = values.clip(-most, most)
    profile = values[:, on_line].mean(axis=1)
    deviations = np.maximum(_WIDTHS * reach, _THINNEST)
    shapes = np.exp(-0.5 * (steps / deviations[:, None]) ** 2)
    deviation = float(deviations[(shapes @ profile / np.linalg.norm(shapes, axis=1)).argmax()])
    shape = np.exp(-0.5 * (offsets / deviation) ** 2)
    change = shape * offsets / deviation**2  # what a shift of the stroke adds to the picture
    return _Strip(
        (shape * values).sum(axis=0) / (shape * shape).sum(axis=0),
        (change * values).sum(axis=0) / (change * change).sum(axis=0),
        2.5 * deviation,
        1.0 if colour[0] > 0 else -1.0,
        _LEVEL_HEIGHT * max(0.0, *(float(profile[is_flank & (steps * way > 0)].mean()) for way in (-1, 1))),
    )


def _best_run(gains: np.ndarray) -> slice:
    sums = np.concatenate([[0], gains.cumsum(dtype=float)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return slice(int(sums[: stop + 1].argmin()), stop)


def _standard_error(values: np.ndarray) -> float:
    """Of the mean: from the scatter of blocks, but no less than if all values were independent."""
    count = max(len(values) // _BLOCK, 2)
    blocks = values[: len(values) // count * count].reshape(count, -1).mean(axis=1)
    return math.sqrt(max(blocks.var(ddof=1) / count, values.var() / len(values)))
