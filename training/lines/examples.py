"""Rows of features with the right answers, for the two networks."""

from typing import NamedTuple

import numpy as np

from shapefind.lines.evidence import Candidates, evidence_of, gather
from shapefind.lines.links import find_links
from shapefind.lines.profiles import surface_of
from shapefind.lines.records import Lines
from shapefind.lines.refine import paired_pieces, refine
from shapefind.lines.rivals import with_rivals
from shapefind.outlines.network import Weights
from training.lines.matching import matched, overlaps
from training.lines.pictures import Case

_THIRD, _HALF, _MOST = 1 / 3, 0.5, 0.75  # of a line's length
_CLEARLY_LONGER = 1.6
_CROSSING = 3.0  # pixels
_ONE_ON_A_LABEL, _NONE_ON_A_LABEL = 0.35, 0.03  # joining these wrongly costs less than joining two labels
_SPARSE_LABELS = 0.25
# The other sets label fewer of their lines, and would leave the judge too doubtful in streets and rooms.
_UNLABELLED = 0.75
_GRAIN = 4.0  # in a drawn scene, two pieces without a label are surely no line
_SHORT, _LONG, _RAREST = 40.0, 60.0, 6.0  # pixels, pixels, and a factor


class Examples(NamedTuple):
    names: list[str]
    features: np.ndarray
    is_right: np.ndarray
    weight: np.ndarray


class Found(NamedTuple):
    """The candidates of one case, and their overlaps with its labels."""

    candidates: Candidates
    table: np.ndarray
    examples: Examples


def link_examples(case: Case) -> list[Examples]:
    """Two pieces are one line if they lie on one label."""
    examples = []
    for view, pieces in case.searched:
        if view.kind not in ("sharp", "broken") or len(pieces.start) < 2:
            continue
        surface = surface_of(case.scene, view.level)
        lines = paired_pieces(view, pieces, surface)[0]
        links = find_links(lines, view, surface)
        is_on = _overlaps(case, lines.scaled(2**view.level)) >= _HALF * 2**view.level * lines.length[:, None]
        is_right, labelled = (
            is_on[links.pairs].all(axis=1).any(axis=1),
            is_on.any(axis=1)[links.pairs].sum(axis=1),
        )
        weight = np.sqrt(lines.length[links.pairs[:, 1]]) * np.choose(
            labelled, [_NONE_ON_A_LABEL, _ONE_ON_A_LABEL, 1]
        )
        if case.group == "drawn":
            weight[labelled == 0] *= _GRAIN
        if not view.widest and case.group == "drawn":
            weight[is_right & (links.gap > _CROSSING)] = 0  # without strokes, nothing says what lies on top
        elif view.widest and case.group == "york":
            weight[~is_right & (labelled == 2)] = (
                0  # its labels stop at each crossing, where a stroke goes on
            )
        elif not view.widest and case.group != "york":
            weight *= _SPARSE_LABELS
        examples.append(_examples(links.features, is_right, weight))
    return examples


def found_in(case: Case, weights: Weights) -> Found:
    """In a drawn scene, a line is right if it lies on a label, whatever else does."""
    refined = [refine(case.scene, view, pieces, weights) for view, pieces in case.searched]
    candidates = gather(refined)
    features, scale = evidence_of(candidates, refined, None), 2 ** case.plan.views[0].level
    table, length = _overlaps(case, candidates.lines.scaled(scale)), scale * candidates.lines.length
    # A repeat is never shown, unless it is a row of marks that is clearer than on the finer level.
    is_shown = ~with_rivals(candidates, np.ones(len(length)), features)[1]
    if case.group == "drawn":
        is_right = table.max(axis=1, initial=0) >= _MOST * length
        # Short lines must be learnt too; and so must the rare long ones that a texture makes by chance.
        weight = np.maximum(length, _SHORT) * np.where(is_right, 1, np.clip(length / _LONG, 1, _RAREST))
        is_shown |= candidates.lines.significance > 0
    else:
        is_sharp = candidates.views == 0
        is_right = is_matched(table * is_sharp[:, None], length) | _is_better(table, length, is_sharp)
        weight = np.sqrt(length) * np.where(~is_right & (case.group == "york"), _UNLABELLED, 1)
    return Found(candidates, table, _examples(features, is_right, weight * is_shown))


def is_matched(table: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Whether each line is paired with a label, one to one, and lies on labels for a third of its length."""
    return np.asarray((matched(table) > 0) & (table.sum(axis=1) >= _THIRD * length))


def _is_better(table: np.ndarray, length: np.ndarray, is_sharp: np.ndarray) -> np.ndarray:
    """A line from a coarser level must clearly beat the sharp ones, since it would displace them."""
    best = table[is_sharp].max(axis=0, initial=0)
    return np.asarray(((table >= _MOST * length[:, None]) & (table > _CLEARLY_LONGER * best)).any(axis=1))


def _overlaps(case: Case, lines: Lines) -> np.ndarray:
    origin = complex(*case.scene.origin)
    return overlaps(origin + lines.start, origin + lines.end, case.labels)


def _examples(features: dict[str, np.ndarray], is_right: np.ndarray, weight: np.ndarray) -> Examples:
    return Examples(list(features), np.array(list(features.values()), np.float32).T, is_right, weight)
