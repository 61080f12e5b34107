"""Choosing the level of the pyramid on which a picture's lines show best."""

import math

import numpy as np

from shapefind.detect.scene import Scene
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y

_FIRST_SIZE = 1024  # the longer side of the level that is tried first, at most
_LEAST_SIZE = 64
_LEAST_SPAN = 10  # points
_CLEARLY_MORE = 1.25
_MOST_BULGE = 1.0  # pixels
_MOST_TURN = math.radians(12)
_PROBES = 4000


def clearest_level(scene: Scene, length: float, coarsest: int) -> int:
    """The finest level near which no coarser one shows clearly more straight edge of this `length`.

    Blur, grain and the slight bends of a large photo make a fine level worse, and thin lines a coarse one.
    """

    def straight(level: int) -> float:
        return 2**level * _straight_length(scene.chains(level), max(round(length / 2**level), _LEAST_SPAN))

    size = max(scene.size)
    coarsest = min(coarsest, max(0, int(math.log2(size / _LEAST_SIZE))))
    first = level = min(coarsest, max(0, math.ceil(math.log2(size / _FIRST_SIZE))))
    most = straight(level)
    while level < coarsest and ((coarser := straight(level + 1)) > _CLEARLY_MORE * most or not most):
        level, most = level + 1, coarser
    if level > first and most:
        return level
    level = first
    while level > 0 and _CLEARLY_MORE * (finer := straight(level - 1)) >= most:
        level, most = level - 1, max(most, finer)
    return level


def _straight_length(chains: Chains, span: int) -> float:
    """About the length of edge from which a chain goes straight on for `span` points."""
    points, stride = chains.points, 1 + chains.points.shape[1] // _PROBES
    first = np.arange(0, points.shape[1], stride)
    first = first[first + span < chains.starts[np.searchsorted(chains.starts, first, "right")]]
    probes = points[:, first + (span * np.arange(5) // 4)[:, None]]
    x, y = probes[X] - probes[X, 0], probes[Y] - probes[Y, 0]
    chord = np.hypot(x[-1], y[-1])
    bulge, turn = np.abs(x * y[-1] - y * x[-1]), np.abs(probes[NX] * x[-1] + probes[NY] * y[-1])
    is_straight = ((bulge < _MOST_BULGE * chord) & (turn < math.sin(_MOST_TURN) * chord)).all(axis=0)
    return stride * float(probes[WEIGHT, 0, is_straight].sum())
