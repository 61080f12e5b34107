"""Following an outline down the pyramid, to the finest edges that support it. A shape supplies the fit."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from shapefind.compiled.decorators import kernel, step
from shapefind.engine.frontier import copy_row
from shapefind.outlines.nearby import ONE_SIGN, Nearby
from shapefind.outlines.records import COLUMNS, COVERAGE, FINER_COVERAGE, PIXEL, SIGN, A, B
from shapefind.outlines.strokes import BINS, is_pair, is_thin, move_to_centre_line, shift_to_other_side

# How far, in tolerances, a fit first looks: from a search's candidate, from a coarser fit, from across a
# stroke, and from the guess at a stroke's other side.
FIRST_WIDTH, _FINER_WIDTH, _ACROSS_WIDTH, _SIDE_WIDTH = 1.3, 2.0, 2.6, 0.9
_KEPT_COVERAGE = 0.75  # a finer level must keep this share of the support
ARC, _KEPT_OF_ARC = 0.6, 0.55  # less of an arc: on a coarse level, the edges that it runs into count for it
_WORTH_UNMIXING, _KEPT_UNMIXED = 0.3, 0.85  # a coverage, and a share of it
_LONG_ARC = 60.0  # pixels: worth unmixing whatever its coverage


class Fitter(Protocol):
    """A named tuple with one thread's view of the edges."""

    @property
    def near(self) -> Nearby: ...

    def fit(self, record: np.ndarray, width: float) -> None:
        """Improve the record on the level of its PIXEL, from the edges within `width` tolerances of it."""


@step
def fit(fitter: Fitter, record: np.ndarray, width: float) -> None:
    fitter.fit(record, width)


class Descent(NamedTuple):
    """How far the descent goes, and one thread's scratch space."""

    is_whole: bool  # False only fits each record on its own level
    widest_stroke: float
    wants_arcs: bool
    trials: np.ndarray
    bins: np.ndarray


def new_descent(is_whole: bool, widest_stroke: float, wants_arcs: bool) -> Descent:
    return Descent(is_whole, float(widest_stroke), wants_arcs, np.empty((2, COLUMNS)), np.empty(BINS))


@kernel
def descend(fitter: Fitter, descent: Descent, records: np.ndarray, other_sides: np.ndarray) -> int:
    """Refine the records, each side of a thin stroke to its centre line.

    The search may have taken the points of an edge close beside a record along with its own. Each such edge
    that is no side of its stroke is written to `other_sides`. Returns how many are.
    """
    unpaired = 0
    for record in records:
        _follow(fitter, descent, record)
        if descent.is_whole and _pair_up(fitter, descent, record, other_sides[unpaired]):
            _follow(fitter, descent, other_sides[unpaired])
            _pair_up(fitter, descent, other_sides[unpaired], descent.trials[0])
            unpaired += 1
    return unpaired


@kernel
def _pair_up(fitter: Fitter, descent: Descent, record: np.ndarray, other: np.ndarray) -> bool:
    """Fit `other` to the edge beside the record. True if there is one that is no side of its stroke."""
    shift = shift_to_other_side(fitter.near, record, descent.widest_stroke, descent.bins)
    if shift == 0:
        return False
    copy_row(record, other)
    other[A], other[B], other[SIGN] = record[A] + shift, record[B] + shift, -math.copysign(1, record[SIGN])
    fit(fitter, other, _SIDE_WIDTH)
    if not is_pair(record, other):
        return False
    if not is_thin(record, other, descent.widest_stroke):
        return True
    move_to_centre_line(record, other)
    return False


@kernel
def _follow(fitter: Fitter, descent: Descent, record: np.ndarray) -> None:
    finer, width = descent.trials[0], FIRST_WIDTH
    copy_row(record, finer)
    while finer[PIXEL] >= 1:
        _fit_one_side(fitter, finer, width, descent.trials[1])
        kept = _KEPT_OF_ARC if descent.wants_arcs and record[COVERAGE] < ARC else _KEPT_COVERAGE
        if width != FIRST_WIDTH and finer[COVERAGE] < kept * record[COVERAGE]:
            record[FINER_COVERAGE] = finer[COVERAGE]
            return
        copy_row(finer, record)
        finer[PIXEL], width = finer[PIXEL] / 2 * descent.is_whole, _FINER_WIDTH


@kernel
def _fit_one_side(fitter: Fitter, record: np.ndarray, width: float, trial: np.ndarray) -> None:
    """A fit may straddle a stroke, with half on either side. One side alone then supports it as well."""
    fit(fitter, record, width)
    length = math.pi * (record[A] + record[B]) * record[COVERAGE] / record[PIXEL]
    is_worth_it = record[COVERAGE] > _WORTH_UNMIXING or length > _LONG_ARC
    if fitter.near.is_signed and abs(record[SIGN]) < ONE_SIGN and is_worth_it:
        copy_row(record, trial)
        trial[SIGN] = math.copysign(1, record[SIGN])
        fit(fitter, trial, _ACROSS_WIDTH)
        if trial[COVERAGE] > _KEPT_UNMIXED * record[COVERAGE]:
            fit(fitter, trial, FIRST_WIDTH)
            copy_row(trial, record)
