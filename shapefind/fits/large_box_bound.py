"""The bound for large boxes: one pass over the points bounds every radius, or every offset, at once."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import vector_kernel
from shapefind.fits.bounds import Family, distance_range
from shapefind.fits.weighting import STEPPED

MOST_BINS = 256
_PAD = 12  # bins on each side of the range, over which the points outside it fade


class Bins(NamedTuple):
    """Scratch for `bound_bins`, and its results."""

    least: np.ndarray  # (N,): each point's least and greatest signed distance
    greatest: np.ndarray
    full: np.ndarray  # (2, N): the first and the last bin in which each point counts fully
    tally: np.ndarray  # (2, bins): how many points begin and end in each bin
    support: np.ndarray  # the most that a shape in each bin can have


def new_bins(count: int) -> Bins:
    tally = np.empty((2, MOST_BINS + 2 * _PAD), np.int32)
    return Bins(np.empty(count), np.empty(count), np.empty((2, count), np.uint32), tally, np.empty(MOST_BINS))


@vector_kernel
def bound_bins(
    family: Family, weighting: int, x: np.ndarray, y: np.ndarray, width: float, count: int, bins: Bins
) -> None:
    """Fill `bins.support` for `count` bins of w of this width, which begin at the w of `family`.

    With t the distance, both smooth weights are at most min(1, exp(1 - 2 t)), since t^2 >= 2 t - 1.
    So a point counts as 1 over a span of w, and beyond it fades by the same factor in each bin.
    """
    flat, beside = (1.0, 0.0) if weighting == STEPPED else (0.5, 1.0)
    scale, size, fade = 1 / width, count + 2 * _PAD, math.exp(-2 * width)
    lows, highs, firsts, lasts = bins.least, bins.greatest, bins.full[0], bins.full[1]
    begun, ended = bins.tally[0], bins.tally[1]
    for i in range(len(x)):
        lows[i], highs[i] = distance_range(family, x[i], y[i])
    for i in range(len(x)):
        firsts[i] = np.int32(min(max((lows[i] - flat) * scale + (_PAD - 1e-9), 0.0), size - 1.0))
        lasts[i] = np.int32(min(max((highs[i] + flat) * scale + (_PAD + 1e-9), 0.0), size - 1.0))
    for j in range(size):
        begun[j], ended[j] = 0, 0
    for i in range(len(x)):
        begun[firsts[i]] += 1
        ended[lasts[i]] += 1
    spanning, tail = 0, 0.0
    for j in range(_PAD + count):
        spanning += begun[j]
        bins.support[max(j - _PAD, 0)] = spanning + beside * tail
        spanning -= ended[j]
        tail = fade * tail + ended[j]
    tail = 0.0
    for j in range(size - 2, _PAD - 1, -1):
        tail = fade * tail + begun[j + 1]
        if j < _PAD + count:
            bins.support[j - _PAD] += beside * tail
