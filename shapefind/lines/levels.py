"""Choosing the level of the pyramid on which a picture's lines show best."""

import math

import numpy as np

from shapefind.compiled.decorators import entry
from shapefind.edge.chains import NX, NY, WEIGHT, Chains, X, Y
from shapefind.lines.edges import Edges
from shapefind.lines.planes import Planes, planes_of

_FIRST_SIZE = 1024  # the longer side of the level that is tried first, at most
_LEAST_SIZE = 64
_LEAST_SPAN = 10  # points
_CLEARLY_MORE = 1.25
_DECLINE = 0.92
_MOST_BULGE = 1.0  # pixels
_MOST_SINE = math.sin(math.radians(12))
_PROBES = 2000
_ACROSS = np.array([-6, -1.5, 1.5, 6])  # pixels from an edge
_STEEP = 0.55  # the share of a step that lies between the inner two, if it is blurred by 2 pixels
_STRONG = 0.2


def clearest_level(edges: Edges, length: float, coarsest: int) -> int:
    """The finest level near which no coarser one shows clearly more straight edge of this `length`.

    Blur, grain and the slight bends of a large photo make a fine level worse, and thin lines a coarse one.
    A crisp level is not given up: on a coarser one, rows of text and of dots would run together into lines.
    """

    def straight(level: int) -> float:
        span = max(round(length / 2**level), _LEAST_SPAN)
        return 2**level * _straight_length(edges.on(level), span, edges.seam_spacing(level))

    def is_crisp(level: int) -> bool:
        return _is_crisp(edges.on(level), planes_of(edges.scene, level))

    size = max(edges.scene.size)
    coarsest = min(coarsest, max(0, int(math.log2(size / _LEAST_SIZE))))
    first = level = min(coarsest, max(0, math.ceil(math.log2(size / _FIRST_SIZE))))
    edges.begin_with(level)
    most = straight(level)
    while level < coarsest and not is_crisp(level):
        coarser = straight(level + 1)
        if 0 < most and coarser <= _CLEARLY_MORE * most:
            break
        level, most = level + 1, coarser
    if level > first and most:
        return level
    for level in reversed(range(first)):
        finer = straight(level)
        if finer < _DECLINE * most and not is_crisp(level):
            # The next level would cost four times as much, and be worse.
            return level if _CLEARLY_MORE * finer >= most else level + 1
        most = max(most, finer)
    return 0


def _is_crisp(chains: Chains, planes: Planes) -> bool:
    """Whether most edges rise steeply through much of the picture's range, as in a drawing or a scan."""
    points = chains.points[:, :: 1 + 4 * chains.points.shape[1] // _PROBES]
    columns, rows = (points[[X, Y], None] + points[[NX, NY], None] * _ACROSS[:, None]).astype(np.int64)
    values = planes[0, rows.clip(0, planes.shape[1] - 1), columns.clip(0, planes.shape[2] - 1)]
    if not values.size:
        return False
    rise, step = np.sort(values[2:] - values[1::-1])[:, values.shape[1] // 2]
    return bool(rise > _STEEP * step and rise > _STRONG * np.ptp(values))


def _straight_length(chains: Chains, span: int, seam_spacing: float) -> float:
    """About the length of edge from which a chain goes straight on for `span` points."""
    stride = 1 + chains.points.shape[1] // _PROBES
    return stride * _probe(chains.points, chains.starts, stride, span, float(seam_spacing))


@entry
def _probe(points: np.ndarray, starts: np.ndarray, stride: int, span: int, seam_spacing: float) -> float:
    length, chain = 0.0, 0
    for first in range(0, points.shape[1] - span, stride):
        while starts[chain] <= first:
            chain += 1
        if first + span >= starts[chain]:
            continue
        x, y = points[X, first], points[Y, first]
        dx, dy = points[X, first + span] - x, points[Y, first + span] - y
        chord, is_straight = math.sqrt(dx * dx + dy * dy), True
        for quarter in range(5):
            i = first + span * quarter // 4
            is_straight &= abs((points[X, i] - x) * dy - (points[Y, i] - y) * dx) < _MOST_BULGE * chord
            is_straight &= abs(points[NX, i] * dx + points[NY, i] * dy) < _MOST_SINE * chord
        if is_straight:  # over the chance that such a stretch meets no seam
            length += points[WEIGHT, first] / (1 - abs(dy) / seam_spacing)
    return length
