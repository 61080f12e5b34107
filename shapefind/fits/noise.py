"""delta="auto": the noise of the points about their clearest outline, and the options that follow from it.

It only chooses the objective, so it may sample, with a fixed seed. The fit itself is proven as ever.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import rel_entr

from shapefind.fits.weighting import GAUSSIAN, QUADRATIC, STEPPED

# A curve is the zeros of a sum of terms. Each row gives one term's factors of x², xy, y², x, y and 1.
_CONIC = np.eye(6)
_TERMS = {"ellipse": _CONIC, "line": _CONIC[3:], "circle": np.vstack([_CONIC[0] + _CONIC[2], _CONIC[3:]])}

_WIDTH_IN_SIGMAS = {GAUSSIAN: 2.0, QUADRATIC: 3.5, STEPPED: 3.0}
_REMOVAL_IN_SIGMAS = 4.0
_LEAST_NOISE = 1e-4  # of the outline's extent, for exact points
_MOST_POINTS, _CURVES_A_BATCH, _BATCHES_A_TERM = 2000, 500, 2
_BANDS = 0.5 ** np.arange(4, 22)  # half widths, in extents of the points
_FLANK = 4  # a band is compared with one so many times wider
_PROBES, _PROBED_BAND = 1000, 1 / 40  # even points, which measure the area of bands from this one up
_WINDOW, _REFITS = 8, 40  # the mixture holds the points within so many sigmas
_PRICE_OF_RADIUS = 0.1  # in points, for the distance between neighbours on an outline
_ABOVE_CLUTTER = 1.25


class Automatic(NamedTuple):
    """The options of the same names."""

    delta: float
    penalty: float
    remove_within: float
    stop_above: float


def automatic(given: np.ndarray, curve: str, weighting: int) -> Automatic:
    """The options for this kind of curve. They scale with the points, and ignore their offset."""
    distinct = given[np.sort(np.unique(given, axis=0, return_index=True)[1])]
    extent = float(np.ptp(distinct, axis=0).max()) if len(distinct) > 1 else 0.0
    if extent == 0:  # no length to follow
        return Automatic(1.0, 0.0, 1.0, -20.0)
    terms, rng = _TERMS[curve], np.random.default_rng(0)
    everything = (distinct - np.median(distinct, axis=0)) / extent
    xy = rng.permutation(everything)[:_MOST_POINTS]
    noise, outline = _noise(xy, terms, *_clearest_curve(xy, terms, rng))
    noise = max(noise, float(np.spacing(np.abs(given).max())) / extent, 1e-11)
    width = _WIDTH_IN_SIGMAS[weighting] * noise
    spacing = 2 * np.median(KDTree(outline).query(outline, [2])[0]) * len(xy) / len(everything)
    # The weight that strays give a circle, for each unit of its radius: a weight's integral is about 2 width.
    clutter = _stray_density(everything, rng) * 2 * math.pi * 2 * width
    penalty = max(_PRICE_OF_RADIUS / max(spacing, width), _ABOVE_CLUTTER * clutter)
    # Chance lifts a clutter of mean c by up to 4 sqrt(c) and a few points. Less the penalty's surplus,
    # that is greatest at c = 64.
    chance = min(clutter / 2, 64)
    needed = 7 + 4 * math.sqrt(chance) - (_ABOVE_CLUTTER - 1) * chance
    delta = (width * extent) ** (2 if weighting == GAUSSIAN else 1)
    return Automatic(delta, float(penalty) / extent, _REMOVAL_IN_SIGMAS * noise * extent, -needed)


def _clearest_curve(xy: np.ndarray, terms: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Of many curves through a few points, and of all bands about them, the pair that stands out most.

    Returns the points' distances and the band. Points that share a cell of the band's size count once,
    or a row of clusters would pass for a wide outline.
    """
    through = len(terms) - 1
    if len(xy) <= through:
        return np.zeros(len(xy)), _BANDS[-1]
    cells = [np.unique(np.floor(xy / band + 0.3) @ [1, 1j], return_index=True)[1] for band in _BANDS]
    best = -math.inf, np.zeros(len(xy)), _BANDS[-1]
    probes = rng.uniform(xy.min(axis=0), xy.max(axis=0), (_PROBES, 2))
    for _ in range(_BATCHES_A_TERM * len(terms)):
        curves = _curves(xy[_samples(xy, through, rng)], terms)
        distances, probed = (_distances(points, curves).astype(np.float32) for points in (xy, probes))
        for band, kept in zip(_BANDS, cells, strict=True):
            contrast = _contrast(distances[kept], probed, band, through)
            if contrast.max() > best[0] + 1e-9:
                best = contrast.max(), np.abs(distances[:, contrast.argmax()]), band
    return best[1:]


def _contrast(distances: np.ndarray, probed: np.ndarray, band: float, through: int) -> np.ndarray:
    """For each curve, the log-likelihood ratio of its band against points spread evenly over a wider one."""
    inside, beside = _counts(distances, band)
    inside, share = np.maximum(inside - through, 0), 1 / _FLANK
    if band >= _PROBED_BAND:  # wide flanks lose area to the bend, and to the end of the points
        area, flanks = _counts(probed, band)
        share = np.maximum((area + 1) / (area + flanks + _FLANK), share)
    expected = share * (inside + beside)
    ratio = rel_entr(inside, expected) + rel_entr(beside, inside + beside - expected)
    return np.where(inside > expected, ratio, 0)


def _counts(distances: np.ndarray, band: float) -> tuple[np.ndarray, np.ndarray]:
    """Points in the band and beside it. The fuller flank counts twice, so a cloud's rim is no curve."""
    below = [np.count_nonzero(distances <= band * edge, axis=0) for edge in (-_FLANK, -1, 1, _FLANK)]
    left, inside, right = np.diff(below, axis=0)
    return inside, 2 * np.maximum(left, right)


def _samples(xy: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of indices: a point, and others from a neighbourhood of it, of any size up to all the points."""
    first = rng.integers(len(xy), size=_CURVES_A_BATCH)
    squares = (xy[first, :1] - xy[:, 0]) ** 2 + (xy[first, 1:] - xy[:, 1]) ** 2
    nearest = np.argsort(squares.astype(np.float32), axis=1, kind="stable")
    pools = np.minimum(np.geomspace(3 * size, 4 * len(xy), _CURVES_A_BATCH), len(xy) - 1)[:, None]
    ranks = np.sort(rng.random((_CURVES_A_BATCH, size - 1)), axis=1) * (pools - size + 2)
    return np.c_[first, np.take_along_axis(nearest, ranks.astype(int) + np.arange(1, size), axis=1)]


def _curves(xy: np.ndarray, terms: np.ndarray, weights: Any = 1.0) -> np.ndarray:
    """For each (..., N, 2) set of points, the six factors of the curve with the least algebraic error."""
    rows = weights * (_monomials(xy) @ terms.T)
    return np.linalg.svd(rows, full_matrices=xy.shape[-2] < len(terms))[2][..., -1, :] @ terms


def _monomials(xy: np.ndarray) -> np.ndarray:
    x, y = xy[..., 0], xy[..., 1]
    return np.stack([x * x, x * y, y * y, x, y, np.ones_like(x)], axis=-1)


def _distances(xy: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Signed, as a value over its gradient's length. The shape is (points, curves), or (points,) for one."""
    xx, cross, yy, x, y, _ = curves.T
    linear = _monomials(xy)[:, 3:]
    squares = (linear @ np.array([2 * xx, cross, x])) ** 2 + (linear @ np.array([cross, 2 * yy, y])) ** 2
    return _monomials(xy) @ curves.T / np.sqrt(squares + 1e-30)


def _noise(xy: np.ndarray, terms: np.ndarray, distances: np.ndarray, band: float) -> tuple[float, np.ndarray]:
    """The sigma of normal noise among even clutter, by the EM algorithm, and the curve's points."""
    sigma, weights = band / 2, 1.0 * (distances <= band)
    for _ in range(_REFITS):
        outline, count = xy[weights > 0.5 * weights.max()], weights.sum()
        size = float(np.ptp(outline, axis=0).max())
        if count < len(terms) or size == 0:
            return _LEAST_NOISE * (size or 1.0), xy
        centred = (xy - outline.mean(axis=0)) / size
        distances = size * np.abs(_distances(centred, _curves(centred, terms, np.sqrt(weights)[:, None])))
        freedom = count - len(terms) + 1
        sigma = math.sqrt(weights @ distances**2 / freedom) * (1 + 1 / freedom)  # with few points, err high
        sigma = max(min(sigma, band), _LEAST_NOISE * size)  # beyond the band it would swallow the clutter
        near = distances <= _WINDOW * sigma
        density = near * count * np.exp(-0.5 * (distances / sigma) ** 2) / math.sqrt(2 * math.pi)
        weights = density / (density + max(near.sum() - count, 0.1) / (2 * _WINDOW))
    return sigma, outline


def _stray_density(xy: np.ndarray, rng: np.random.Generator) -> float:
    """The density at a typical place: half of all discs of area log(2) / density are empty."""
    empty = KDTree(xy).query(rng.uniform(xy.min(axis=0), xy.max(axis=0), (200, 2)))[0]
    return min(math.log(2) / (math.pi * float(np.median(empty)) ** 2), len(xy))
