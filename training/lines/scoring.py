"""How well a fitted judge does on the labelled pictures."""

import numpy as np

from shapefind.lines.rivals import with_rivals
from shapefind.outlines.network import Weights, log_odds, probability
from training.lines.examples import Found, is_matched
from training.lines.matching import matched
from training.lines.pictures import Case

LEVELS = 0.6, 0.8, 0.95
_NEAR = 0.05


def tally(case: Case, found: Found, weights: Weights, least: float = 0.5) -> np.ndarray:
    """The lengths matched, shown and labelled; then for each of LEVELS, the lines right and shown near it."""
    evidence = dict(zip(found.examples.names, found.examples.features.T, strict=True))
    own = probability(log_odds(weights, "line", found.examples.features))
    confidence, is_repeat = with_rivals(found.candidates, own, evidence)
    length = found.candidates.lines.length * case.plan.pixel
    shown = (confidence >= least) & ~is_repeat & (length >= case.plan.min_length)
    lengths, labels = matched(found.table[shown]), case.labels
    is_right = is_matched(found.table[shown], length[shown])
    is_near = np.abs(confidence[shown] - np.array(LEVELS)[:, None]) <= _NEAR
    counts = np.column_stack([(is_near & is_right).sum(axis=1), is_near.sum(axis=1)])
    return np.array(
        [
            lengths.sum(),
            length[shown].sum(),
            np.hypot(*(labels[:, 2:4] - labels[:, :2]).T).sum(),
            *counts.ravel(),
        ]
    )


def summary(sums: np.ndarray) -> str:
    right, shown, labelled = sums[:3]
    shares = ", ".join(
        f"{level}: {good / max(count, 1):.2f} of {count:.0f}"
        for level, (good, count) in zip(LEVELS, sums[3:].reshape(-1, 2), strict=True)
    )
    f_score = 2 * right / (shown + labelled)
    precision, recall = right / max(shown, 1), right / labelled
    return f"precision {precision:.3f}  recall {recall:.3f}  F {f_score:.3f}  right near {shares}"
