"""Which candidates are right: by the labels of a public set, or by the truth of a drawn scene."""

from typing import NamedTuple

import numpy as np

from shapefind.outlines.records import ANGLE, COVERAGE, A, B
from training.outlines.scenes import ROUND_ENOUGH

_SPIRAL = np.sqrt((np.arange(200) + 0.5) / 200) * np.exp(2.39996j * np.arange(200))
_DIRECTIONS = np.pi * np.arange(16) / 8


class Labels(NamedTuple):
    """For each candidate: the thing that it stands for or -1, and how much a mistake on it weighs.

    A weight of 0 leaves it out. `exact` is False for one that is near its thing but not on it. The score
    counts one that is `scored` as right or wrong, and one that is `right` as right.
    """

    thing: np.ndarray
    weight: np.ndarray
    exact: np.ndarray
    scored: np.ndarray
    right: np.ndarray
    closeness: (
        np.ndarray
    )  # what the rim's network should answer: less for a rougher fit, so that it ranks lower


class Rules(NamedTuple):
    """How a public set is labelled."""

    overlap: float = 0.8
    outer_rims_only: bool = False  # a ring inside a labelled thing is neither right nor wrong
    is_complete: bool = True  # whether all the round things have labels


def shares_inside(found, things):
    """For rows of (x, y, a, b, radians): (row of found, row of things, share of the first in the second)."""
    apart = np.hypot(found[:, None, 0] - things[:, 0], found[:, None, 1] - things[:, 1])
    one, other = np.nonzero(apart < found[:, None, A] + things[:, A])
    first, second = found[one].T[..., None], things[other].T[..., None]
    places = (_SPIRAL.real * first[A] + 1j * _SPIRAL.imag * first[B]) * np.exp(1j * first[ANGLE])
    local = (places + first[0] - second[0] + 1j * (first[1] - second[1])) * np.exp(-1j * second[ANGLE])
    return one, other, (np.hypot(local.real / second[A], local.imag / second[B]) < 1).mean(axis=1)


def by_public_labels(records, things, rules, is_wanted):
    """`is_wanted` is 1 for a label of the finder's shape, 0 for another, and 0.5 if that is unclear."""
    count = len(records)
    one, other, share = shares_inside(records, things)
    areas = records[one, A] * records[one, B], things[other, A] * things[other, B]
    overlap = share * areas[0] / (areas[0] + areas[1] - share * areas[0])
    best, thing, inside = np.zeros(count), np.full(count, -1), np.zeros(count)
    np.maximum.at(best, one, overlap)
    np.maximum.at(inside, one, share)
    thing[one[overlap == best[one]]] = other[overlap == best[one]]
    wanted = np.append(is_wanted, 0)[thing]
    right = (best >= rules.overlap) & (wanted == 1)
    is_within = (inside > 0.8) & rules.outer_rims_only & ~right
    # Boxes round small things are drawn too wide. The thing in the middle of one is still that thing.
    is_core = is_within & (best > 0.3) & ~np.isin(thing, thing[right]) & (records[:, B] < 9)
    centres = np.append(things[:, 0] + 1j * things[:, 1], np.inf)[thing]
    is_concentric = abs(records[:, 0] + 1j * records[:, 1] - centres) < 0.1 * records[:, B]
    is_whole = records[:, COVERAGE] > np.where(is_concentric, 0.4, 0.75)
    weight = np.where(is_within, np.where(is_whole, 0, 0.15), 1.0)
    if not rules.is_complete:
        weight = np.where(records[:, COVERAGE] > 0.8, np.where(records[:, B] > 6, 0.05, 0.5), 0.6)
    weight[(best > rules.overlap - 0.12) & ~right] *= 0.5
    weight[(best > 0.6) & (wanted == 0.5)] = 0
    weight[right], weight[is_core] = 1, 0.5
    return Labels(
        np.where(right | is_core, thing, -1),
        weight,
        right | is_core,
        ~is_within,
        right,
        1.0 * (right | is_core),
    )


def by_drawn_truth(records, truths, options, is_circle):
    """Also returns the rows (x, y, a, b, radians) of the things, their groups, and whether each is wanted."""
    rows = [row for truth in truths for row in _outlines_of(truth, options, is_circle)]
    table = np.array(rows, float).reshape(-1, 8)
    things, slack, wanted, groups = table[:, :5], table[:, 5], table[:, 6], table[:, 7].astype(int)
    count = len(records)
    misfit, thing = np.full(count, np.inf), np.full(count, -1)
    apart = np.hypot(records[:, None, 0] - things[:, 0], records[:, None, 1] - things[:, 1])
    one, other = np.nonzero(apart < 2 * slack)
    errors = abs(_reaches(records[one]) - _reaches(things[other])).max(axis=1, initial=0) / slack[other]
    np.minimum.at(misfit, one, errors)
    thing[one[errors == misfit[one]]] = other[errors == misfit[one]]
    worth = np.append(wanted, 0)[thing] * (misfit < 1.7)
    exact = (misfit <= 1) & (worth == 1)
    weight, closeness = np.where(worth == 0.5, 0, 1.0), (worth == 1) * np.clip(1.35 - 0.7 * misfit, 0, 1)
    return (
        Labels(np.where(worth == 1, thing, -1), weight, exact, weight > 0, worth == 1, closeness),
        things,
        groups,
        wanted == 1,
    )


def _outlines_of(truth, options, is_circle):
    """Rows of the outline, how far off a candidate may be, whether it is wanted, and its group."""
    outline, wanted = truth.outline, _is_wanted(truth, options)
    a, b, slack = outline.a, outline.b, 0.9 + 1.6 * outline.rough + 0.13 * truth.soft
    slack += 0.1 * a * max(0.55 - truth.seen, 0) + 0.006 * a + 0.5 * options.get("tolerance", 0)
    if is_circle:
        wanted = min(wanted, 1 if b > (ROUND_ENOUGH - 0.02) * a else 0.5)
        a, b, slack = (a + b) / 2, (a + b) / 2, slack + 0.4 * (a - b)
    offsets = [0.0]
    if truth.width and options.get("max_stroke") == 0:
        offsets = np.array([-0.5, 0.5]) * max(truth.width, 2.6)
    elif truth.width:
        slack += 0.5 * max(truth.width, 2.0)
    for offset in offsets:
        centre = outline.centre + 0.5 + 0.5j
        yield centre.real, centre.imag, a + offset, b + offset, outline.angle, slack, wanted, truth.group


def _is_wanted(truth, options):
    length = truth.seen * np.pi * (truth.outline.a + truth.outline.b)
    if truth.role == "unsure" or truth.outline.b < 2.4:
        return 0.5
    if truth.role in ("icon", "field"):
        return 1 if truth.seen > 0.12 else 0.5
    if truth.role == "broken":
        return 1 if options.get("broken") and truth.seen > 0.5 else 0.5
    is_only_cut = truth.seen > 0.8 * truth.in_frame and length > (45 if truth.seen > 0.3 else 160)
    if truth.seen >= 0.42 and length > 13 or is_only_cut and truth.seen > 0.15:
        return 1
    return 0.5 if truth.seen > 0.26 or is_only_cut else 0


def _reaches(rows):
    """How far each outline reaches from the origin in sixteen directions."""
    along = np.cos(_DIRECTIONS - rows[:, ANGLE, None]) ** 2
    size = np.sqrt(rows[:, A, None] ** 2 * along + rows[:, B, None] ** 2 * (1 - along))
    return rows[:, :1] * np.cos(_DIRECTIONS) + rows[:, 1:2] * np.sin(_DIRECTIONS) + size
