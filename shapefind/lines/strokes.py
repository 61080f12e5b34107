"""Pairing the two sides of a stroke, which then move to its middle."""

import numpy as np

from shapefind.lines.neighbours import Pairs, parallel_pairs
from shapefind.lines.profiles import MIDDLE, Surface, profiles_of, size_of
from shapefind.lines.records import Lines

_CHOICES = 3
_LEAST_ASPECT = 1.2
_LEAST_PAIRED_SHARE = 0.5
_UNEVEN, _UNEVEN_SHARE = 1.5, 0.1  # the width of an even stroke may change by this many pixels, or this slope
_TAPER_GROWTH, _TAPER_ASPECT = 4.0, 6.0  # a tapering one may grow this many times wider, if it is so slender
_NOISE_REACH = 1.25  # pixels: the deviation of the correlation of smoothed noise


def centre_sides(lines: Lines, widest: float, surface: Surface, *, signed: bool) -> tuple[Lines, np.ndarray]:
    """Move each side of a stroke to its centre line. Also returns the (N, 2) pairs of sides."""
    length, count = lines.length, len(lines.start)
    pairs, low, high = _facing(lines, widest, signed, surface.threads)
    overlap, apart = high.real - low.real, (low.imag + high.imag) / 2
    slope, same_way = (high.imag - low.imag) / overlap, np.sign(pairs.end.real - pairs.start.real)
    strength = overlap * _salience(lines, pairs, low, high, surface) / (np.abs(apart) + 0.1)
    # From here on each array has two rows: a pair as its longer piece sees it, and as its shorter does.
    owner, middle = np.array([pairs.long, pairs.short]), (low.real + high.real) / 2
    along = np.array([middle, (middle - pairs.start.real) * same_way])
    apart, slope = np.array([apart, -apart * same_way]), np.array([slope, -slope])

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(owner.ravel(), np.broadcast_to(values, owner.shape).ravel(), count)

    # A piece between two others, as in stripes, sides with the one that makes the clearer stroke. Those
    # whose choice was not returned choose again among themselves.
    kept, is_open = np.zeros(len(overlap), bool), np.ones(len(overlap), bool)
    for _ in range(_CHOICES):
        pull = summed(np.sign(apart) * strength * is_open)
        kept |= is_open & ((pull[owner] >= 0) == (apart >= 0)).all(axis=0)
        is_open &= (summed(kept)[owner] == 0).all(axis=0)
        if not is_open.any():
            break
    kept &= (summed(kept * overlap) >= _LEAST_PAIRED_SHARE * length)[owner].all(axis=0)
    mass, own_spread = kept * overlap, overlap**2 / 12
    paired = summed(mass) + 1e-12
    centre, across = summed(mass * along) / paired, summed(mass * apart) / paired
    lever = along - centre[owner]
    taper = summed(mass * (lever * apart + slope * own_spread)) / (
        summed(mass * (lever**2 + own_spread)) + 1e-9
    )
    halfway, share = 0.5j * lines.direction, np.minimum(paired / length, 1)
    centred = lines._replace(
        start=lines.start + halfway * (across - taper * centre),
        end=lines.end + halfway * (across + taper * (length - centre)),
        support=lines.support * (1 - share / 2),
        noise=lines.noise * (1 - share * (1 - _shared_noise(np.abs(across))) / 2),
        width=np.abs(across) + np.abs(taper) * paired / 2,
        side=np.sign(across) * signed,
    )
    return centred, owner.T[kept]


def _facing(lines: Lines, widest: float, signed: bool, threads: int) -> tuple[Pairs, np.ndarray, np.ndarray]:
    """The pairs that could be a stroke, and where the shorter side begins and ends beside the longer."""
    length = lines.length
    aside = (length / _TAPER_ASPECT).clip(widest, _TAPER_GROWTH * widest)
    pairs = parallel_pairs(lines.start, lines.end, np.zeros(len(length)), aside, threads)
    low, high = pairs.beside(length)
    overlap, mean, taper = (
        high.real - low.real,
        np.abs(low.imag + high.imag) / 2,
        np.abs(high.imag - low.imag),
    )
    keep = (mean <= widest) & (taper <= np.maximum(_UNEVEN, _UNEVEN_SHARE * overlap * signed))
    keep &= overlap > _LEAST_ASPECT * mean
    if signed:
        # Its narrow end may lie a little further on, beyond something that crosses it.
        wide = mean + taper / 2
        is_slender = (overlap >= _TAPER_ASPECT * wide) & (wide <= _TAPER_GROWTH * widest)
        keep |= is_slender & (taper > _UNEVEN) & (mean - taper <= widest)
        keep &= (pairs.end.real < pairs.start.real) & (low.imag * high.imag > 0)
    return pairs.select(keep), low[keep], high[keep]


def _salience(lines: Lines, pairs: Pairs, low: np.ndarray, high: np.ndarray, surface: Surface) -> np.ndarray:
    """How much the band between two sides differs from the ground: that near it, and that of the picture."""
    if surface.is_bare:
        return np.ones(len(low))
    origin, direction = lines.start[pairs.long], lines.direction[pairs.long]
    start, end = (origin + direction * (place.real + 0.5j * place.imag) for place in (low, high))
    mean = profiles_of(surface, start, end, np.abs(low.imag + high.imag) / 2 + 0.1, 4).mean
    planes = surface.planes
    usual = np.median(planes[0, :: 1 + planes.shape[1] // 24, :: 1 + planes.shape[2] // 24])
    return size_of(mean[MIDDLE] - mean[[0, 1, -2, -1]].mean(axis=0)) + np.abs(mean[MIDDLE, 0] - usual)


def _shared_noise(width: np.ndarray) -> np.ndarray:
    """The correlation of the shifts that white noise gives the two sides of a stroke."""
    square = (width / _NOISE_REACH) ** 2
    return np.where(width > 0, (2 * square - square**2 / 3 - 1) * np.exp(-square / 2), 1)
