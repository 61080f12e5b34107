"""From the outlines that were found to the shapes that a user means: one for a stroke, one for a rim.

Works on records of circles and ellipses alike, by how far each reaches in sixteen directions.
"""

import math

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.outlines.options import Options
from shapefind.outlines.records import ANGLE, COVERAGE, DOUBTED, PIXEL, RMS, SCORE, SIGN, A, B, X, Y
from shapefind.scene.pyramid import Scene

_TURNS = np.arange(16) * math.pi / 8
_COS, _SIN = np.cos(_TURNS), np.sin(_TURNS)
_THIN = 0.3  # of the shorter semi-axis: a stroke is no wider
_BLURRED_STROKE = 3.2  # pixels: smoothing sets the sides of any thin stroke up to this far apart
_SAME_RIM = 0.3  # of the shorter semi-axis: outlines that meet, and part no further, are one rim
# So are two that part this far, if one is half seen or scores far less: it is the other's shadow or side.
_SHADOW, _HALF_SEEN, _FAINT = 0.75, 0.7, 0.35
_SLACK = 0.005  # with 0.3 px: a shape of just the least or greatest size may be measured a little beyond
_STROKES, _RIMS, _NESTED = range(3)
_PLAIN, _STROKE, _DROPPED = range(3)


def judge(records: np.ndarray, scene: Scene, options: Options, sizes: tuple[float, float]) -> np.ndarray:
    """The records that stand for a shape each. `sizes` is the semi-axes' range."""
    records = records[records[:, DOUBTED] == 0]
    states, order = np.zeros(len(records), np.uint8), _by_left_end(records)
    # Bare points have no strokes; the pixels of an edge map do, though not their signs.
    widest = options.max_stroke / scene.unit if scene.signed or scene.width else 0.0
    if widest:
        _compare_neighbours(records, order, states, _STROKES, widest, scene.signed)
    least, most = (1 - _SLACK) * sizes[0] / scene.unit - 0.3, (1 + _SLACK) * sizes[1] / scene.unit + 0.3
    states[(records[:, B] < least) | (records[:, A] > most)] = _DROPPED
    _compare_neighbours(records, order, states, _RIMS, 0.0, False)
    return records[states != _DROPPED]


def is_outermost(records: np.ndarray) -> np.ndarray:
    states = np.zeros(len(records), np.uint8)
    _compare_neighbours(records, _by_left_end(records), states, _NESTED, 0.0, False)
    return states != _DROPPED


def _by_left_end(records: np.ndarray) -> np.ndarray:
    return np.argsort(records[:, X] - 1.2 * records[:, A], kind="stable")


@entry
def _compare_neighbours(
    records: np.ndarray, order: np.ndarray, states: np.ndarray, rule: int, widest: float, signed: bool
) -> None:
    """Apply a rule to each pair that overlaps. `order` goes by left ends, with room for a stroke to widen."""
    for position in range(len(order)):
        one = order[position]
        for later in range(position + 1, len(order)):
            other = order[later]
            reach = records[one, A] + records[other, A]
            if records[other, X] - 1.2 * records[other, A] > records[one, X] + records[one, A]:
                break
            if (
                abs(records[one, Y] - records[other, Y]) > reach
                or max(states[one], states[other]) == _DROPPED
            ):
                continue
            is_larger = records[one, A] * records[one, B] >= records[other, A] * records[other, B]
            outer, inner = (one, other) if is_larger else (other, one)
            least, most = _separation(records[outer], records[inner])
            if rule == _STROKES:
                is_pair = not signed or records[outer, SIGN] * records[inner, SIGN] < 0
                is_free = states[outer] == _PLAIN and states[inner] == _PLAIN
                if is_pair and is_free and _is_stroke(records[outer], records[inner], least, most, widest):
                    _merge(records[outer], records[inner])
                    states[outer], states[inner] = _STROKE, _DROPPED
            elif rule == _RIMS:
                if _is_one_rim(records[outer], records[inner], least, most):
                    states[outer if records[outer, SCORE] < records[inner, SCORE] else inner] = _DROPPED
            elif least > -0.15 * records[inner, B] - 0.02 * records[outer, B]:
                states[inner] = _DROPPED


@kernel
def _separation(outer: np.ndarray, inner: np.ndarray) -> tuple[float, float]:
    """The least and the most that `outer` reaches beyond `inner`; the least is negative if they cross."""
    dx, dy = outer[X] - inner[X], outer[Y] - inner[Y]
    if outer[A] == outer[B] and inner[A] == inner[B]:
        apart = math.sqrt(dx * dx + dy * dy)
        return outer[A] - inner[A] - apart, outer[A] - inner[A] + apart
    least, most = np.inf, -np.inf
    for i in range(len(_TURNS)):
        beyond = dx * _COS[i] + dy * _SIN[i] + _reach(outer, _TURNS[i]) - _reach(inner, _TURNS[i])
        least, most = min(least, beyond), max(most, beyond)
    return least, most


@kernel
def _reach(record: np.ndarray, turn: float) -> float:
    along = math.cos(turn - record[ANGLE]) ** 2
    return math.sqrt(record[A] ** 2 * along + record[B] ** 2 * (1 - along))


@kernel
def _is_stroke(outer: np.ndarray, inner: np.ndarray, least: float, most: float, widest: float) -> bool:
    width, blurred = 0.5 * (least + most), _BLURRED_STROKE * max(outer[PIXEL], inner[PIXEL])
    size = 0.5 * (outer[B] + inner[B])
    is_thin = width <= max(_THIN * size, min(blurred, 2 * _THIN * size))
    return is_thin and width <= max(widest + 0.3, blurred) and most - least < width


@kernel
def _is_one_rim(outer: np.ndarray, inner: np.ndarray, least: float, most: float) -> bool:
    meet = least < 0.5 * max(outer[PIXEL], inner[PIXEL]) + 0.1 * most
    weaker, stronger = (outer, inner) if outer[SCORE] < inner[SCORE] else (inner, outer)
    is_faint = weaker[COVERAGE] < _HALF_SEEN or weaker[SCORE] < _FAINT * stronger[SCORE]
    return meet and most < (_SHADOW if is_faint else _SAME_RIM) * outer[B]


@kernel
def _merge(outer: np.ndarray, inner: np.ndarray) -> None:
    """Make `outer` the centre line. It keeps its sign: a bright stroke is brighter inside its outer side."""
    cos = sin = 0.0
    for side in outer, inner:
        cos += (side[A] - side[B]) * math.cos(2 * side[ANGLE])
        sin += (side[A] - side[B]) * math.sin(2 * side[ANGLE])
    outer[ANGLE] = 0.5 * math.atan2(sin, cos) % math.pi
    for column in X, Y, A, B, RMS:
        outer[column] = 0.5 * (outer[column] + inner[column])
    for column in COVERAGE, SCORE:
        outer[column] = max(outer[column], inner[column])
