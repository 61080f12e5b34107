"""From each candidate's evidence to its confidence. Nothing here depends on `min_confidence`."""

import numpy as np

from shapefind.compiled.threads import share_out
from shapefind.outlines.context import Candidates, context_of
from shapefind.outlines.evidence import measure
from shapefind.outlines.examples import NEAREST_LOOK, Examples, as_records, likeness, pointed_at
from shapefind.outlines.network import Weights, log_odds, probability
from shapefind.outlines.options import Options
from shapefind.outlines.records import CONFIDENCE, A, B
from shapefind.outlines.refinement import Fitted, nearby_of
from shapefind.outlines.rim_network import rim_odds

_LEAST_BATCH, _LARGEST_BATCH = 100, 2048  # records; the evidence of more would only fill the memory
_UNLIKE, _UNLIKE_SLOPE = 2.6, 10.0  # a distance between looks, and the log odds lost for each unit beyond it


def judge(
    fitted: Fitted, weights: Weights, like: Examples | np.ndarray | None, options: Options
) -> Examples | None:
    """Write each record's CONFIDENCE: by itself, and then among the others. Returns `like`, measured."""
    candidates = _judge_alone(fitted, weights, options)
    inputs, examples = context_inputs(candidates), like
    if isinstance(examples, np.ndarray):
        examples = _measure_examples(examples, candidates, fitted, weights, options)
    if examples is None:
        odds = log_odds(weights, "context", inputs)
    else:
        nearness = likeness(candidates, examples, fitted.scene.unit)
        odds = log_odds(weights, "like", np.hstack([inputs, nearness]))
        # The networks have met few things as unlike as a dark disc and a bright one.
        odds -= _UNLIKE_SLOPE * np.maximum(nearness[:, NEAREST_LOOK] - _UNLIKE, 0)
    candidates.records[:, CONFIDENCE] = probability(odds)
    return examples


def context_inputs(candidates: Candidates) -> np.ndarray:
    return np.column_stack(
        [0.25 * np.clip(candidates.odds, -12, 10), candidates.traits, context_of(candidates)]
    )


def _judge_alone(fitted: Fitted, weights: Weights, options: Options) -> Candidates:
    def judge_batch(records: np.ndarray) -> tuple[np.ndarray, ...]:
        near = nearby_of(fitted.scene, fitted.pool, options)
        evidence = measure(records, fitted.scene, near, fitted.parameters, options)
        return rim_odds(weights, evidence), evidence.traits, evidence.looks, evidence.seen

    records = fitted.records
    size = min(max(-(-len(records) // options.threads), _LEAST_BATCH), _LARGEST_BATCH)
    batches = [records[start : start + size] for start in range(0, len(records) or 1, size)]
    parts = share_out(judge_batch, batches, options.threads)
    return Candidates(records, *map(np.concatenate, zip(*parts, strict=True)))


def _measure_examples(
    rows: np.ndarray, candidates: Candidates, fitted: Fitted, weights: Weights, options: Options
) -> Examples:
    """Each example stands for the candidate that it points at; without one, it is taken as it is."""
    rough = as_records(rows, fitted.scene, fitted.levels)
    own = _judge_alone(fitted._replace(records=rough), weights, options)
    chosen = pointed_at(rough, candidates.records, candidates.odds)
    is_met = chosen >= 0
    for mine, theirs in (
        (own.records, candidates.records),
        (own.odds, candidates.odds),
        (own.looks, candidates.looks),
    ):
        mine[is_met] = theirs[chosen[is_met]]
    return Examples(rows[:, A : B + 1], own.records[:, A : B + 1] * fitted.scene.unit, own.odds, own.looks)
