"""What the judge is told about a line. Nothing here depends on the picture's size, or on what is selected."""

from typing import NamedTuple

import numpy as np

from shapefind.edge.chains import WEIGHT, X, Y
from shapefind.lines.neighbours import Pairs, parallel_pairs
from shapefind.lines.plan import MIN_LENGTH
from shapefind.lines.profiles import MIDDLE, OFFSETS, Profiles, profiles_of, size_of
from shapefind.lines.records import Lines, together
from shapefind.lines.refine import Refined

_SAMPLES = 16
_BESIDE = 8.0  # pixels within which a parallel line is a neighbour
_AHEAD = 12.0  # the same for one that goes on from it
_CELL = 14.0  # pixels: clutter is counted in three by three of these
_BLOCK, _ON_BLOCK = 8, 0.4  # pixels
_USUAL_COVERAGE = 0.95


class Candidates(NamedTuple):
    """The lines of all views in the pixels of the first, and the pairs of them that run side by side."""

    lines: Lines
    views: np.ndarray  # the number of each line's view
    pairs: Pairs
    overlap: np.ndarray  # negative for a gap
    apart: np.ndarray  # how far the shorter is from the longer, towards its bright side


def gather(refined: list[Refined]) -> Candidates:
    lines = together(
        [part.lines.scaled(2.0 ** (part.view.level - refined[0].view.level)) for part in refined]
    )
    views = np.repeat(np.arange(len(refined)), [len(part.lines.start) for part in refined])
    return with_neighbours(lines, views, refined[0].surface.threads)


def with_neighbours(lines: Lines, views: np.ndarray, threads: int) -> Candidates:
    aside = np.maximum(lines.width / 2 + 2 * lines.pixel, _BESIDE)
    pairs = parallel_pairs(lines.start, lines.end, np.full(len(views), _AHEAD), aside, threads)
    low, high = pairs.beside(lines.length)
    return Candidates(lines, views, pairs, high.real - low.real, (low.imag + high.imag) / 2)


def evidence_of(
    candidates: Candidates, refined: list[Refined], min_coverage: float | None
) -> dict[str, np.ndarray]:
    """A column for each feature. With `min_coverage`, that alone decides about coverage."""
    lines, sharp = candidates.lines, refined[0]
    length = lines.length
    tolerance = lines.pixel * np.array([part.view.objective.tolerance for part in refined])[candidates.views]
    coverage = np.minimum(lines.support / length, 1)
    if min_coverage:
        coverage = np.maximum(coverage, _USUAL_COVERAGE)
    own_length = np.maximum(length / lines.pixel, MIN_LENGTH)
    looks = _looks(candidates, refined)
    return {
        "is bare": np.full(len(length), sharp.surface.is_bare),
        "gaps are allowed": np.full(len(length), sharp.view.allows_gaps),
        "strokes are paired": np.full(len(length), sharp.view.widest > 0),
        "is coarse": candidates.views > 0,
        "coarseness": np.log2(lines.pixel),
        "is stroke": lines.width > 0,
        "width": np.log1p(lines.width / lines.pixel),
        "length": np.log(own_length),
        "shortness": MIN_LENGTH / own_length,
        "coverage": coverage,
        "rms": np.log(lines.rms / tolerance + 0.03),
        "turn": np.log(np.abs(lines.turn) + 0.02),
        "wobble": np.log(lines.wobble + 0.01),
        "parts": np.log(np.maximum(lines.parts, 1)),
        "is between blocks": _is_between_blocks(lines, 2**sharp.view.level, sharp.surface.corner),
        **looks,
        **_neighbours(candidates, looks["contrast"]),
        **_surroundings(lines, candidates.views == 0, sharp.couples),
    }


def _is_between_blocks(lines: Lines, scale: int, corner: complex) -> np.ndarray:
    """Whether each line runs where two blocks of a JPEG would meet."""
    start, end = corner + scale * lines.start, corner + scale * lines.end
    ends = np.array([[start.real, start.imag], [end.real, end.imag]])
    is_on = np.abs(ends - _BLOCK * np.rint(ends[0] / _BLOCK)) < _ON_BLOCK * scale
    return np.asarray(is_on.all(axis=0).any(axis=0))


def _looks(candidates: Candidates, refined: list[Refined]) -> dict[str, np.ndarray]:
    """The profile across each line on its own level, and some of that on the sharp level."""
    lines, sharp = candidates.lines, refined[0]
    parts = [
        profiles_of(part.surface, part.lines.start, part.lines.end, part.lines.width, _SAMPLES)
        for part in refined
    ]
    count, length = len(sharp.lines.start), lines.length
    finer = profiles_of(
        sharp.surface, lines.start[count:], lines.end[count:], lines.width[count:], 4 * _SAMPLES
    )
    own, fine = (
        Profiles(*(np.concatenate(columns, axis=-1) for columns in zip(*tables, strict=True)))
        for tables in (parts, [parts[0], finer])
    )
    unit = own.unit(sharp.surface)
    contrast, brightness = own.contrast + np.float32(unit / 4), own.mean[:, 0]
    level, steady = np.log(contrast / unit), size_of(own.signal)
    steps = np.log1p(size_of(own.mean[:MIDDLE] - own.mean[:MIDDLE:-1]) / contrast)
    shape = np.tanh((brightness - brightness[MIDDLE]) * (np.where(lines.side < 0, -0.7, 0.7) / contrast))
    roughness = np.log(own.roughness / contrast + 0.02)
    noise = sharp.surface.usual_roughness() + unit / 4
    darkest, brightest = brightness.min(initial=np.inf), brightness.max(initial=-np.inf)
    return {
        "contrast": level,
        "relative contrast": level - (level @ length) / (length.sum() + 1e-9),
        "contrast over noise": np.log(contrast / noise),
        "texture": np.log((fine.roughness[0] + fine.roughness[-1]) / noise + 0.5),
        "steadiness": steady / contrast,
        "scatter": np.log(own.scatter / contrast + 0.03),
        "weak share": own.weak,
        "greyness": np.abs(own.signal[0]) / (steady + unit / 40),
        "darkness": np.log((brightness[MIDDLE] - darkest) / (brightest - darkest + unit) + 0.03),
        **{f"step at {-OFFSETS[k]:g}": steps[k] for k in (0, 1, 3)},
        **{f"brightness at {OFFSETS[k]:g}": shape[k] for k in range(len(OFFSETS)) if k != MIDDLE},
        **{f"roughness at {OFFSETS[k]:g}": roughness[k] for k in (0, 1, 2, 4, 6, 7, 8)},
        "sharp contrast": np.log(size_of(fine.signal) / contrast + 0.05),
        "sharp roughness": np.log(fine.roughness.mean(axis=0) / contrast + 0.02),
        "sharp roughness outside": np.log((fine.roughness[0] + fine.roughness[-1]) / contrast + 0.02),
        "sharp weak share": fine.weak,
    }


def _neighbours(candidates: Candidates, contrast: np.ndarray) -> dict[str, np.ndarray]:
    """How much of each line has sharp lines beside it, and what the longer lines close to it are like."""
    lines, views, (long, short, start, end), overlap, apart = candidates
    length, same_way, beside = lines.length, end.real > start.real, np.maximum(overlap, 0)
    count, seen = len(length), np.where(same_way, -apart, apart)
    owner, other = np.concatenate([long, short]), np.concatenate([short, long])
    share = np.concatenate([beside, beside]) / length[owner] * (views[other] == 0)
    sides, distance = np.concatenate([apart, seen]), np.abs(apart)
    kinds = np.where(np.concatenate([same_way, same_way]), 0, 1 + (sides > 0)) + 3 * (np.abs(sides) < 4)
    sums = np.bincount(kinds * count + owner, share, 6 * count).reshape(6, count)
    closeness = share * np.exp(-sides * sides / 16)

    def most(values: np.ndarray) -> np.ndarray:
        greatest = np.zeros(count)
        np.maximum.at(greatest, short, values)
        return greatest

    return {
        **{f"neighbours {k}": np.minimum(row, 2) for k, row in enumerate(sums)},
        "longer neighbours": np.tanh(
            np.bincount(owner, closeness * np.log(length[other] / length[owner]), count)
        ),
        "stronger neighbours": np.tanh(
            np.bincount(owner, closeness * (contrast[other] - contrast[owner]), count)
        ),
        "beside a longer one": most(beside / length[short] * (5 - distance)),
        "after a longer one": most((overlap < 3) * (distance < 2) * (1 + overlap / (2 * _AHEAD))),
    }


def _surroundings(lines: Lines, is_sharp: np.ndarray, couples: np.ndarray) -> dict[str, np.ndarray]:
    """The edges around each line, and how it compares with the lines of the whole picture."""
    length = lines.length
    mass = length * is_sharp
    total = mass.sum() + 1
    thirds = lines.start + (lines.end - lines.start) * np.array([[1 / 6], [1 / 2], [5 / 6]])
    return {
        "relative length": np.log(length) - (mass @ np.log(length) + np.log(MIN_LENGTH)) / total,
        "straight share": np.full(len(length), np.log(total / (couples[WEIGHT].sum() + 1) + 0.01)),
        "clutter": np.log(_edge_around(couples, thirds).mean(axis=0) / (3 * _CELL) + 0.5),
    }


def _edge_around(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The length of edge in the nine cells of a grid around each of the (M, N) places."""
    columns, rows = (int(points[axis].max(initial=0) / _CELL) + 3 for axis in (X, Y))

    def cells(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        row, column = (y / _CELL + 1).clip(1, rows - 2), (x / _CELL + 1).clip(1, columns - 2)
        return row.astype(np.int64) * columns + column.astype(np.int64)

    sums = np.bincount(cells(points[X], points[Y]), points[WEIGHT], rows * columns)
    nine = (np.arange(-1, 2)[:, None] * columns + np.arange(-1, 2)).reshape(9, 1, 1)
    return sums[cells(places.real, places.imag) + nine].sum(axis=0)
