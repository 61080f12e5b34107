"""Lines that explain the same thing: the same line from two searches, or a part or a side of a longer one."""

from collections.abc import Mapping

import numpy as np

from shapefind.lines.evidence import Candidates

_NEARLY_ALL, _SAME_LINE, _PART_OF_A_LINE, _HALF = 0.96, 0.85, 0.7, 0.5  # of a line's length
_WEAK = 0.7  # the logarithm of a contrast over the noise, below which an edge may be lost at its ends
_FURTHER = 6.0  # pixels
_LIKELY, _CLEARLY_SURER = 0.5, 0.3


def with_rivals(
    candidates: Candidates, confidence: np.ndarray, evidence: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Lower the confidence of what is only a part or a side of a longer line, and tell which lines repeat."""
    lines, views, (long, short, _, _), overlap, apart = candidates
    half_width = np.maximum(lines.width[long], lines.width[short]) / 2
    beyond, pixel = np.abs(apart) - half_width, np.maximum(lines.pixel[long], lines.pixel[short])
    is_on = beyond < np.maximum(0.6 * pixel, np.where(half_width > 0, 1.2, 0.8))
    # On a coarse level, a thin line has edges well beside it.
    near = np.flatnonzero((overlap > 0) & (beyond < 2 * pixel) & (views[long] + views[short] > 0))
    is_repeat = _repeats(candidates, confidence, evidence["contrast over noise"] < _WEAK, near, is_on[near])

    is_part = is_on & (overlap >= _PART_OF_A_LINE * lines.length[short]) & ~is_repeat[long]
    is_part &= (lines.width[long] > 0) | (lines.width[short] == 0)
    rival = np.zeros(len(views))
    np.maximum.at(rival, short[is_part], confidence[long[is_part]])
    # A rival that is itself held back leaves its parts as they are.
    return confidence * np.where(rival < _LIKELY, 1, 1 - rival), is_repeat


def _repeats(
    candidates: Candidates, confidence: np.ndarray, is_weak: np.ndarray, near: np.ndarray, is_on: np.ndarray
) -> np.ndarray:
    """Which lines are only a worse view of another. Each `near` pair is tried both ways round."""
    lines, views, pairs = candidates[:3]
    one = np.array([pairs.long[near], pairs.short[near]])
    other, length, is_traced = one[::-1], lines.length, lines.significance > 0
    share, gain = candidates.overlap[near] / length[one], confidence[other] - confidence[one]

    merit = np.argsort(np.argsort(lines.significance * length, kind="stable"))
    is_weaker_trace = is_traced[one] & (merit[one] < merit[other]) & (share >= _HALF)

    is_side = (views[one] > 0) & (lines.width[one] == 0) & (lines.width[other] > 0) & (share >= _HALF)
    is_side &= confidence[other] > _LIKELY

    is_better = (gain > _CLEARLY_SURER) | (
        (length[other] > length[one] + _FURTHER) & (gain > -_CLEARLY_SURER)
    )
    is_traced_better = ~is_traced[one] & is_traced[other] & is_better & (confidence[other] > _LIKELY)
    is_traced_better &= is_on & (share >= _SAME_LINE)

    needed = np.where(is_weak[other], _NEARLY_ALL, _SAME_LINE)
    is_coarser = (views[one] > views[other]) & (share >= needed) & ~is_traced[other]
    is_coarser &= ~is_traced[one] | (views[other] == 0)

    # In this order, and only against lines that are left, so that no circle of rivals removes them all.
    is_repeat = np.zeros(len(views), bool)
    for loses in is_weaker_trace, is_side, is_traced_better, is_coarser:
        is_repeat[one[loses & ~is_repeat[other]]] = True
    return is_repeat
