"""Which pieces go on from each other: across a crossing, behind something, or round a slight bend."""

from typing import NamedTuple

import numpy as np

from shapefind.lines.neighbours import parallel_pairs
from shapefind.lines.odds import odds_of
from shapefind.lines.plan import View
from shapefind.lines.profiles import Surface, profiles_of, size_of
from shapefind.lines.records import Lines
from shapefind.outlines.network import Weights

_NEAREST_REACH, _FURTHEST_REACH = 20.0, 80.0  # pixels; between them, a piece reaches as far as it is long
_OVERLAP = 4.0
_ASIDE, _ASIDE_SLOPE, _MOST_ASIDE = 1.5, 0.03, 5.0  # tolerances
_END_PART = 12.0  # pixels next to a break by which a piece's look is measured
_BLURRED_ENDS = 4.0  # pixels of a break that still show its ends
_DASH_GAPS = 4.0  # with `broken`, a gap may be this many times as long as the dashes at it
# Of a stroke's contrast: a break that shows less is bare ground. A given `max_gap` asks for more.
_EMPTY, _COVERED = 0.15, 0.3
_MOST_UNLIKE = 1.8  # the logarithm of the ratio of two contrasts
_LIKE_WIDTH = 1.5  # pixels


class Links(NamedTuple):
    """Pairs of pieces that lie end to end."""

    pairs: np.ndarray  # (N, 2)
    gap: np.ndarray
    features: dict[str, np.ndarray]
    is_asked_for: np.ndarray  # by `max_gap` or `broken`
    is_allowed: np.ndarray


def accepted(links: Links, weights: Weights, threads: int = 1) -> np.ndarray:
    """The pairs that are one line, as (N, 2), the nearest first."""
    odds = odds_of(weights, "link", links.features, threads)
    chosen = np.flatnonzero(links.is_asked_for | (links.is_allowed & (odds > 0)))
    return links.pairs[chosen[np.argsort(links.gap[chosen], kind="stable")]]


def find_links(lines: Lines, view: View, surface: Surface) -> Links:
    length, direction, tolerance = lines.length, lines.direction, view.objective.tolerance
    reach = (length * (_DASH_GAPS if view.broken else 1)).clip(
        _NEAREST_REACH, _FURTHEST_REACH * (1 + view.broken)
    )
    aside = np.full(len(length), _MOST_ASIDE * tolerance)
    pairs = parallel_pairs(lines.start, lines.end, np.maximum(reach, view.bridged), aside, surface.threads)
    # The break runs from `near` on the longer piece to `far` on the shorter, in the frame of the longer.
    onward = np.sign(pairs.start.real + pairs.end.real - length[pairs.long])
    heading = (pairs.end - pairs.start) / length[pairs.short]
    same_way = np.sign(heading.real)
    near, far = length[pairs.long] * (onward > 0), np.where(onward == same_way, pairs.start, pairs.end)
    step, heading = (far - near) * onward, heading * same_way
    gap, off_long, off_short = step.real, np.abs(step.imag), np.abs((step * heading.conj()).imag)
    keep = (gap > -_OVERLAP) & (lines.side[pairs.long] == lines.side[pairs.short])
    keep &= np.minimum(off_long, off_short) < tolerance * (_ASIDE + _ASIDE_SLOPE * gap)
    keep = np.flatnonzero(keep)
    long, short, onward, same_way = pairs.long[keep], pairs.short[keep], onward[keep], same_way[keep]
    step, heading, gap, off_long, off_short = (
        step[keep],
        heading[keep],
        gap[keep],
        off_long[keep],
        off_short[keep],
    )
    near, far = (lines.start[long] + direction[long] * place[keep] for place in (near, far))

    ends = np.array([2 * long + (onward > 0), 2 * short + (onward != same_way)])
    nearest = np.full(2 * len(length), np.inf)
    np.minimum.at(nearest, ends.ravel(), np.concatenate([gap, gap]))
    is_stroke, bend = (lines.width[long] > 0) | (not view.objective.signed), np.abs(heading.imag)
    is_opposite, unlike_width = (same_way < 0) & ~is_stroke, np.abs(lines.width[long] - lines.width[short])
    features = {
        "is bare": np.full(len(gap), surface.is_bare),
        "broken": np.full(len(gap), view.broken),
        "strokes are paired": np.full(len(gap), view.widest > 0),
        "is stroke": is_stroke,
        "is opposite": is_opposite,
        "gap": np.log(gap + _OVERLAP + 1),
        "gap beyond the nearest": np.log1p(gap - nearest[ends].min(axis=0)),
        "longer": np.log(length[long]),
        "shorter": np.log(length[short]),
        "off the longer": off_long / tolerance,
        "off the shorter": np.log1p(off_short / tolerance),
        "sidestep": np.log1p(np.abs(step.imag - heading.imag * gap / 2) / tolerance),
        "bend": bend,
        "departure": np.log1p(bend * length[short] / tolerance),
        "rms of the longer": lines.rms[long] / tolerance,
        "rms of the shorter": lines.rms[short] / tolerance,
        "turn of the longer": np.abs(lines.turn[long]),
        "turn of the shorter": np.abs(lines.turn[short]),
        "width": np.log1p(lines.width[long]),
        "unlike width": np.log1p(unlike_width),
    }
    lengths = np.minimum([length[long], length[short]], _END_PART)
    ways = np.array([direction[long], direction[short] * same_way])
    features.update(_looks(surface, near, far, onward, ways, lengths, lines.width[long]))

    is_in_line = (
        ~is_opposite
        & (off_long < tolerance * (1 + _ASIDE_SLOPE * gap))
        & (bend * length[short] < 2 * tolerance)
    )
    is_dash = view.broken & is_stroke & (unlike_width < _LIKE_WIDTH) & (gap < _DASH_GAPS * length[short])
    is_asked_for = is_in_line & (is_dash | (gap <= view.bridged) & (view.bridged > 0))
    is_empty = np.maximum(features["cover"], features["contrast in the break"]) < (
        _EMPTY if view.longest_link == np.inf else _COVERED
    )
    is_empty |= gap <= _BLURRED_ENDS
    is_allowed = np.where(
        is_stroke, ~is_empty | view.broken | (gap <= view.objective.longest_break), gap <= view.longest_link
    )
    is_allowed &= np.abs(features["unlike contrast"]) < _MOST_UNLIKE
    return Links(np.column_stack([long, short]), gap, features, is_asked_for, is_allowed)


def _looks(
    surface: Surface,
    near: np.ndarray,
    far: np.ndarray,
    onward: np.ndarray,
    ways: np.ndarray,
    lengths: np.ndarray,
    width: np.ndarray,
) -> dict[str, np.ndarray]:
    """How alike the picture is along the two ends and in the break between them."""
    count = len(near)
    middles = np.concatenate(
        [near - onward * ways[0] * lengths[0] / 2, far + onward * ways[1] * lengths[1] / 2, (near + far) / 2]
    )
    halves = (
        np.concatenate([*(ways * lengths), ways[0] * np.maximum(np.abs(far - near) - _BLURRED_ENDS, 1)]) / 2
    )
    profiles = profiles_of(surface, middles - halves, middles + halves, np.tile(width, 3), 5)
    one, other, between = (profiles.select(slice(k * count, (k + 1) * count)) for k in range(3))
    unit = profiles.unit(surface)
    sizes = size_of(np.array([one.signal, other.signal, between.signal])) + unit / 4
    contrast, both = (sizes[0] + sizes[1]) / 2, (one.mean + other.mean) / 2
    shown = [1, 2, 4, 6, 7]  # of the offsets
    changes = size_of(np.concatenate([(one.mean - other.mean)[shown], (between.mean - both)[shown]]))
    return {
        "contrast": np.log(contrast / unit),
        "unlike contrast": np.log(sizes[1] / sizes[0]),
        "like signal": (one.signal * other.signal).sum(axis=0) / (sizes[0] * sizes[1]),
        "signal in the break": np.tanh(
            ((one.signal + other.signal) * between.signal).sum(axis=0) / (2 * contrast**2)
        ),
        "contrast in the break": np.log1p(between.contrast / contrast),
        "weak in the break": between.weak,
        "cover": np.log1p(size_of(between.mean[4] - (both[1] + both[7]) / 2) / contrast),
        "roughness of the ends": np.log((one.roughness + other.roughness).mean(axis=0) / contrast + 0.05),
        "roughness in the break": np.log(between.roughness.mean(axis=0) / contrast + 0.05),
        **{f"change {k}": change for k, change in enumerate(np.log1p(3 * changes / contrast))},
    }
