"""Fitting a judge to samples: the rim's network, and then those for the context and for `like`."""

from typing import NamedTuple

import numpy as np
import torch

from shapefind.outlines.context import Candidates, ranks_of
from shapefind.outlines.evidence import Evidence
from shapefind.outlines.examples import Examples, likeness, pointed_at, sizes_like
from shapefind.outlines.judge import context_inputs
from shapefind.outlines.network import probability
from shapefind.outlines.records import A, B
from shapefind.outlines.rim_network import rim_odds
from training.outlines.networks import fit_context, fit_rim
from training.outlines.photos import OF_ALIKE_THINGS

_MOST_POSITIVES = 60  # a picture with more things than this weighs less for each
_UNLIKE_WEIGHT = 6  # few scenes hold things of two kinds, and telling those apart is what `like` is for
_CHUNK = 20_000


class Rows(NamedTuple):
    """A picture's inputs to the context's network, with what it should answer."""

    table: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    chances: np.ndarray
    kept: np.ndarray  # the rows of the sample's records
    shown: np.ndarray  # the things that served as examples


class Corpus:
    """The samples, whose evidence is moved into two large arrays."""

    def __init__(self, samples):
        self.starts = np.cumsum([0, *(len(sample.records) for sample in samples)])
        self.traits = np.concatenate([sample.evidence.traits for sample in samples])
        self.rims = np.empty((self.starts[-1], *samples[0].evidence.rims.shape[1:]), np.float16)
        for sample, start, stop in zip(samples, self.starts, self.starts[1:], strict=False):
            self.rims[start:stop] = sample.evidence.rims
            sample.evidence = sample.evidence._replace(rims=self.rims[start:stop])
        self.samples = samples

    def odds(self, numbers):
        chunks = (slice(start, start + _CHUNK) for start in range(0, len(self.rims), _CHUNK))
        return np.concatenate(
            [odds_of(numbers, Evidence(self.rims[rows], self.traits[rows], None, None)) for rows in chunks]
        )

    def fit_rim(self, is_used, steps):
        labels = [sample.labels for sample in self.samples]
        weights = [
            picture_weight(sample) * used * one.weight
            for sample, one, used in zip(self.samples, labels, is_used, strict=True)
        ]
        targets = np.concatenate([one.closeness for one in labels])
        return fit_rim(self.rims, self.traits, targets, np.concatenate(weights), steps, self.odds)


def odds_of(numbers, evidence):
    return rim_odds(numbers, evidence._replace(rims=torch.from_numpy(evidence.rims).float().numpy()))


def picture_weight(sample):
    crowding = min(1.0, np.sqrt(_MOST_POSITIVES / max(sample.labels.exact.sum(), 1)))
    if sample.source != "drawn":
        return crowding
    return np.clip(np.sqrt(12 / max(sample.labelled, 1)), 0.4, 3.5)


def context_rows(sample, odds, kept=None):
    """Of the candidates for one thing, only the one that the judge ranks first is right."""
    kept = np.arange(len(odds)) if kept is None else kept
    evidence, labels = sample.evidence, sample.labels
    candidates = Candidates(
        sample.records[kept], odds[kept], evidence.traits[kept], evidence.looks[kept], evidence.seen[kept]
    )
    order = np.argsort(-ranks_of(candidates), kind="stable")
    things, firsts = np.unique(labels.thing[kept][order], return_index=True)
    is_first = np.isin(np.arange(len(kept)), order[firsts[things >= 0]])
    weights = picture_weight(sample) * labels.weight[kept] * (labels.exact[kept] | ~is_first)
    table = context_inputs(candidates).astype(np.float32)
    return Rows(table, is_first, weights, probability(odds[kept]), kept, np.empty(0, int)), candidates


def like_rows(sample, odds, numbers, chosen):
    """The rows when the sample's examples `chosen` are shown."""
    rough, records = sample.example_records[chosen].copy(), sample.records
    given, things = rough[:, A : B + 1].copy(), sample.example_things[chosen]
    least, most = sizes_like(rough, None, None)
    rows, candidates = context_rows(
        sample, odds, np.flatnonzero((records[:, B] > 0.6 * least) & (records[:, A] < 1.6 * most))
    )
    own_odds, looks = odds_of(numbers, sample.example_evidence)[chosen], sample.example_evidence.looks[chosen]
    met = pointed_at(rough, candidates.records, candidates.odds)
    for mine, theirs in (rough, candidates.records), (own_odds, candidates.odds), (looks, candidates.looks):
        mine[met >= 0] = theirs[met[met >= 0]]
    table = np.hstack(
        [rows.table, likeness(candidates, Examples(given, rough[:, A : B + 1], own_odds, looks), 1.0)]
    )
    groups = (
        sample.groups[sample.labels.thing[rows.kept]] if len(sample.groups) else np.zeros(len(rows.kept), int)
    )
    is_same = np.isin(groups, sample.groups[things])
    is_unlike = sample.unlike[groups][:, sample.groups[things]].all(axis=1)
    weights = rows.weights * np.where(~rows.targets | is_same, 1, _UNLIKE_WEIGHT * is_unlike)
    weights *= (candidates.records[:, B] > least) & (candidates.records[:, A] < most)
    return rows._replace(
        table=table.astype(np.float32), targets=rows.targets & is_same, weights=weights, shown=things
    )


def choices_of_examples(sample, rng):
    """Three for a photo that is scored. A scene with things of several kinds is shown thrice."""
    count = len(sample.example_things) * (sample.source in ("drawn", *OF_ALIKE_THINGS))
    if count and sample.is_original and sample.source != "drawn":
        return [np.arange(min(3, -(-count // 2)))]
    return [_some_examples(sample, rng) for _ in range(min(count, 3 if sample.unlike.any() else 1))]


def _some_examples(sample, rng):
    """One to five of the sample's examples, mostly of one group."""
    groups = sample.groups[sample.example_things]
    pool = np.flatnonzero((groups == rng.choice(groups)) | (rng.random() < 0.15))
    return rng.permutation(pool)[: min(rng.choice([1, 2, 3, 3, 3, 5]), max(len(pool) // 2, 1))]


def fit_rows(name, rows, steps):
    table, targets, weights, chances = (np.concatenate(part) for part in list(zip(*rows, strict=True))[:4])
    return fit_context(name, table, targets, weights, chances, steps)
