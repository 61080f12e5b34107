"""Matching found shapes to labels, one to one and best first."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from shapefind.io.reading import FilePath, UnreadableFile, open_file

LABEL_WIDTHS = {"circles": (3,), "lines": (4,), "ellipses": (3, 5)}
LEAST_OVERLAP = 0.8
_LEAST_WITHIN = 0.8
_MOST_DEGREES, _MOST_OFFSET = 5.0, 2.0
_SLICES = np.linspace(-1, 1, 513)[1::2]


@dataclass
class Score:
    """Counts of circles and ellipses, or lengths of segments, with two errors for each match.

    The errors are those of the centre and of the radius or the axes; for segments, of offset and angle.
    `credits` has the matched share of each found shape, in their order; NaN if it is neither right nor wrong.
    """

    matched: float = 0.0
    found: float = 0.0
    labelled: float = 0.0
    errors: list[tuple[float, float]] = field(default_factory=list)
    credits: list[float] = field(default_factory=list)

    def __add__(self, other: "Score") -> "Score":
        sums = self.matched + other.matched, self.found + other.found, self.labelled + other.labelled
        return Score(*sums, self.errors + other.errors, self.credits + other.credits)

    @property
    def precision(self) -> float | None:
        return self.matched / self.found if self.found else None

    @property
    def recall(self) -> float | None:
        return self.matched / self.labelled if self.labelled else None

    @property
    def f(self) -> float | None:
        return 2 * self.matched / (self.found + self.labelled) if self.found or self.labelled else None


def read_labels(path: FilePath) -> dict[str, np.ndarray]:
    """A JSON object of file name to rows of 3, 4 or 5 numbers, as `Detections.to_array` gives them."""
    with open_file(path) as stream:
        try:
            content = json.load(stream)
        except (ValueError, RecursionError) as error:
            raise UnreadableFile(f"it is not JSON: {error}") from None
        if not isinstance(content, dict):
            raise UnreadableFile('it must hold an object such as {"a.png": [[x, y, radius], ...]}')
        return {name: _label_rows(name, rows) for name, rows in content.items()}


def score(
    shape: str,
    found: np.ndarray,
    labels: np.ndarray,
    *,
    outer_rims: bool = False,
    least_overlap: float = LEAST_OVERLAP,
    shown: Collection[int] = (),
) -> Score:
    """The options are for circles and ellipses.

    With `outer_rims`, an unmatched shape that lies within a label is neither right nor wrong. The labels
    at the indices `shown` were given away as examples: neither they nor their finds count.
    """
    if shape == "lines":
        return _score_segments(found.reshape(-1, 4), labels.reshape(-1, 4))
    return _score_ellipses(_as_ellipses(found), _as_ellipses(labels), outer_rims, least_overlap, shown)


def shared_area(one: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The area that an ellipse shares with each of the others, summed over level chords."""
    _, y, a, b, angle = one
    half_height = np.hypot(a * np.sin(np.radians(angle)), b * np.cos(np.radians(angle)))
    levels = y + half_height * np.sin(_SLICES * np.pi / 2)  # closer together at the top and the bottom
    thickness = half_height * np.cos(_SLICES * np.pi / 2) * np.pi / len(_SLICES)
    (left, right), (lefts, rights) = _chords(one[None], levels), _chords(others, levels)
    return (np.minimum(right, rights) - np.maximum(left, lefts)).clip(0) @ thickness


def _label_rows(name: str, rows: object) -> np.ndarray:
    try:
        labels = np.array(rows, float)
    except (TypeError, ValueError, OverflowError):
        labels = np.array(np.nan)
    if labels.shape == (0,):
        return labels
    if labels.shape[1:] not in ((3,), (4,), (5,)) or not np.isfinite(labels).all():
        raise UnreadableFile(f"the labels of {name!r} must be rows of 3, 4 or 5 numbers, all of one kind")
    sizes = _lengths(labels) if labels.shape[1] == 4 else labels[:, 2:4]
    if sizes.min() <= 0:
        raise UnreadableFile(f"a label of {name!r} has no size")
    return labels


def _as_ellipses(shapes: np.ndarray) -> np.ndarray:
    if shapes.shape[-1] == 3:
        return np.column_stack([shapes, shapes[:, 2], np.zeros(len(shapes))])
    return shapes.reshape(-1, 5)


def _chords(ellipses: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each ellipse begins and ends at each y; both at the same x where it does not reach."""
    x, y, a, b, angle = ellipses.T[..., None]
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    squared_height = (a * sin) ** 2 + (b * cos) ** 2
    middle = x + (levels - y) * (a * a - b * b) * sin * cos / squared_height
    half = a * b * np.sqrt((squared_height - (levels - y) ** 2).clip(0)) / squared_height
    return middle - half, middle + half


def _score_ellipses(
    found: np.ndarray, labels: np.ndarray, outer_rims: bool, least_overlap: float, shown: Collection[int]
) -> Score:
    candidates, credits = [], np.zeros(len(found))
    for i in np.flatnonzero(found[:, 2:4].min(1) > 0):
        shape, area = found[i], np.pi * found[i, 2] * found[i, 3]
        apart = np.hypot(*(labels[:, :2] - shape[:2]).T)
        near = np.flatnonzero(apart < labels[:, 2:4].max(1) + shape[2:4].max())
        shared = shared_area(shape, labels[near])
        overlaps = shared / (area + np.pi * labels[near, 2] * labels[near, 3] - shared)
        for overlap, j in zip(overlaps, near, strict=True):
            if overlap >= least_overlap and j in shown:
                credits[i] = np.nan
            elif overlap >= least_overlap:
                size = np.abs(np.sort(shape[2:4]) - np.sort(labels[j, 2:4])).mean()
                candidates.append((overlap, i, j, (apart[j], size)))
        if outer_rims and (shared > _LEAST_WITHIN * area).any():
            credits[i] = np.nan
    pairs = _best_first(candidates)
    credits[[pair[1] for pair in pairs]] = 1
    counts = len(pairs), int(np.isfinite(credits).sum()), len(labels) - len(shown)
    return Score(*counts, [pair[3] for pair in pairs], credits.tolist())


def _score_segments(found: np.ndarray, labels: np.ndarray) -> Score:
    """A segment earns the length that it shares with one label, so that pieces and doubles cost."""
    candidates = []
    for j, (label, length) in enumerate(zip(labels, _lengths(labels), strict=True)):
        cos, sin = (label[2:] - label[:2]) / length
        ends = found.reshape(-1, 2, 2) - label[:2]
        along, across = ends @ [cos, sin], ends @ [-sin, cos]
        start, stop = along.min(1).clip(0), along.max(1).clip(None, length)
        for i in np.flatnonzero(
            (stop > start) & (across.min(1) <= _MOST_OFFSET) & (across.max(1) >= -_MOST_OFFSET)
        ):
            slope = (across[i, 1] - across[i, 0]) / (along[i, 1] - along[i, 0])
            offset = abs(across[i, 0] + slope * ((start[i] + stop[i]) / 2 - along[i, 0]))
            degrees = abs(np.degrees(np.arctan(slope)))
            if offset <= _MOST_OFFSET and degrees <= _MOST_DEGREES:
                candidates.append((stop[i] - start[i], i, j, (offset, degrees)))
    pairs = _best_first(candidates)
    lengths, credits = _lengths(found), np.zeros(len(found))
    for shared, i, *_ in pairs:
        credits[i] = shared / lengths[i]
    totals = float(sum(pair[0] for pair in pairs)), float(lengths.sum()), float(_lengths(labels).sum())
    return Score(*totals, [pair[3] for pair in pairs], credits.tolist())


def _lengths(segments: np.ndarray) -> np.ndarray:
    return np.hypot(*(segments[:, 2:] - segments[:, :2]).T)


def _best_first(candidates: Iterable[tuple]) -> list[tuple]:
    """Of (quality, found index, label index, errors), the best that use each index at most once."""
    pairs, used_found, used_labels = [], set(), set()
    for candidate in sorted(candidates, reverse=True):
        if candidate[1] not in used_found and candidate[2] not in used_labels:
            used_found.add(candidate[1])
            used_labels.add(candidate[2])
            pairs.append(candidate)
    return pairs
