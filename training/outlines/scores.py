"""How a judge does on samples: F for each set, and whether its confidences are true."""

from collections import defaultdict

import numpy as np
from scipy.special import logit

from shapefind.outlines.records import B
from training.outlines.photos import FIELDS, WITHOUT_CIRCLES

_LEAST_SIZE = 2.7  # as the default range selects


class Scores:
    def __init__(self):
        self._counts = defaultdict(lambda: np.zeros(4))  # right, reported, labelled, pictures
        self._outcomes = []

    def add(self, sample, rows, confidences):
        labels = sample.labels
        order = np.argsort(-confidences, kind="stable")
        kept, confidences = rows.kept[order], confidences[order]
        things, firsts = np.unique(np.where(labels.right[kept], labels.thing[kept], -1), return_index=True)
        is_right = np.isin(np.arange(len(kept)), firsts[things >= 0])
        counts = (
            labels.scored[kept]
            & ~np.isin(labels.thing[kept], rows.shown)
            & (sample.records[kept, B] > _LEAST_SIZE)
        )
        is_reported = counts & (confidences >= 0.5)
        self._counts[sample.source] += (
            (is_reported & is_right).sum(),
            is_reported.sum(),
            sample.labelled - len(rows.shown),
            1,
        )
        if sample.source != "drawn":
            self._outcomes.append(np.array([confidences, is_right])[:, counts])

    def excess_odds(self):
        """By how much the log odds are too high, for the shapes of which the judge is not sure."""
        confidences, is_right = np.hstack(self._outcomes)
        is_unsure = (confidences > 0.5) & (confidences < 0.9)
        return float(logit(confidences[is_unsure].mean()) - logit(is_right[is_unsure].mean()))

    def show(self, title):
        scores = {
            name: 2 * right / max(reported + labelled, 1)
            for name, (right, reported, labelled, _) in self._counts.items()
        }
        cells = [
            f"{name} {self._counts[name][1] / self._counts[name][3]:.2f} a picture"
            if name in WITHOUT_CIRCLES
            else f"{name} {score:.3f}"
            for name, score in scores.items()
        ]
        if set(FIELDS) <= set(scores):
            cells.insert(0, f"fields {np.mean([scores[name] for name in FIELDS]):.3f}")
        confidences, is_right = np.hstack(self._outcomes)
        near = {value: abs(confidences - value) <= 0.05 for value in (0.6, 0.8, 0.95)}
        shares = [
            f"{is_right[rows].mean():.2f} of {rows.sum()} near {value}"
            for value, rows in near.items()
            if rows.any()
        ]
        print(f"{title}: {', '.join(cells)}; right: {', '.join(shares)}", flush=True)
