"""From each candidate's evidence to its confidence."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.lines.evidence import evidence_of, gather, with_neighbours
from shapefind.lines.odds import odds_of
from shapefind.lines.records import Lines
from shapefind.lines.refine import Refined, soft_edges_traced
from shapefind.lines.rivals import with_rivals
from shapefind.lines.streaks import streak_odds
from shapefind.outlines.network import Weights, probability
from shapefind.scene.pyramid import Scene

_WORTH_TRACING = 0.35


class Judged(NamedTuple):
    """All candidates, in the pixels of the sharp view."""

    lines: Lines
    confidence: np.ndarray
    evidence: dict[str, np.ndarray]
    is_repeat: np.ndarray  # the same line as another, seen in another view


def judge(scene: Scene, refined: list[Refined], weights: Weights, min_coverage: float | None) -> Judged:
    candidates = gather(refined)
    evidence = evidence_of(candidates, refined, min_coverage)
    surface = refined[0].surface
    odds = odds_of(weights, "line", evidence, surface.threads)
    for number, part in enumerate(refined):
        if part.view.kind == "faint":
            pixels = math.prod(surface.planes.shape[1:]) * 4 ** refined[0].view.level
            odds[candidates.views == number] = streak_odds(part.lines.significance, pixels)
    confidence, is_repeat = with_rivals(candidates, probability(odds), evidence)
    # Tracing is too slow for the many soft candidates that nobody will ask to see.
    is_soft = np.array([part.view.kind == "soft" for part in refined])[candidates.views]
    likely = np.flatnonzero(is_soft & ~is_repeat & (confidence > _WORTH_TRACING))
    if len(likely):
        lines = soft_edges_traced(scene, refined[0].view.level, candidates.lines, likely)
        candidates = with_neighbours(lines, candidates.views, surface.threads)
        confidence, is_repeat = with_rivals(candidates, probability(odds), evidence)
    return Judged(candidates.lines, confidence, evidence, is_repeat)
