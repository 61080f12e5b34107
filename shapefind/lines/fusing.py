"""Making one line of the pieces that belong together, as long as it stays straight."""

import math

import numpy as np

from shapefind.compiled.decorators import vector_entry
from shapefind.lines.records import Lines

# Two lines that go on from each other may overlap by this many pixels, and this share of the whole.
_MOST_OVERLAP, _OVERLAP_SHARE = 6.0, 0.03
# A set of pieces as rods of uniform mass: the sums of 1, x, y, x * x - y * y and 2 * x * y over it.
_MASS, _X, _Y, _SKEW, _TWIST = range(5)


def fused(lines: Lines, sides: np.ndarray, links: np.ndarray, tolerance: float, growth: float) -> Lines:
    """Join the pairs of `sides`, then those of `links`, in their order.

    A join is refused if it would leave a piece further than `tolerance + growth * length` from the whole.
    """
    count, mass, span = len(lines.start), lines.support, lines.end - lines.start
    middle = lines.start + span / 2
    square = mass * (middle * middle + span * span / 12)
    sums = np.column_stack([mass, mass * middle.real, mass * middle.imag, square.real, square.imag])
    leaders, following = np.arange(count), np.arange(count)
    ends = np.column_stack([lines.start, lines.end]).view(float)
    _fuse(np.concatenate([sides, links]), len(sides), ends, sums, tolerance, growth, leaders, following)
    is_leader = leaders == np.arange(count)
    group, sums = (is_leader.cumsum() - 1)[leaders], sums[is_leader].T

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values, len(sums[0]))

    support, centre = sums[_MASS], (sums[_X] + 1j * sums[_Y]) / sums[_MASS]
    axis = np.exp(0.5j * np.angle(sums[_SKEW] + 1j * sums[_TWIST] - support * centre * centre))
    axis *= np.where(summed(mass * np.sign((span * axis[group].conj()).real)) < 0, -1, 1)
    place, span, share = (
        (middle - centre[group]) * axis[group].conj(),
        span * axis[group].conj(),
        mass / support[group],
    )
    first, last = np.full((2, len(axis)), [[np.inf], [-np.inf]])
    np.minimum.at(first, group, place.real - np.abs(span.real) / 2)
    np.maximum.at(last, group, place.real + np.abs(span.real) / 2)
    spread, tilt = summed(share * (place.real**2 + span.real**2 / 12)), span.imag / span.real
    width = np.zeros(len(axis))
    np.maximum.at(width, group, lines.width)
    variance = summed(share * lines.noise) / support
    return Lines(
        centre + first * axis,
        centre + last * axis,
        support,
        summed(lines.score),
        np.sqrt(summed(share * (lines.rms**2 + place.imag**2 + span.imag**2 / 12))),
        variance * support,
        summed(share * (tilt * place.real + lines.turn * span.real / 12)) / spread * (last - first),
        np.sqrt(summed(share * (lines.wobble**2 + tilt**2))),
        width,
        lines.side[is_leader],
        summed(np.where(lines.width > 0, 0.5, 1)),
        np.sqrt(variance * (1 + (first + last) ** 2 / (4 * spread))),
        np.sqrt(variance / spread),
        lines.significance[is_leader],
        lines.pixel[is_leader],
    )


@vector_entry
def _fuse(
    pairs: np.ndarray,
    sides: int,
    ends: np.ndarray,
    sums: np.ndarray,
    tolerance: float,
    growth: float,
    leaders: np.ndarray,
    following: np.ndarray,
) -> None:
    """`following` leads round the pieces of each set, and the set's sums are in the row of its leader."""
    for pair in range(len(pairs)):
        one, other = leaders[pairs[pair, 0]], leaders[pairs[pair, 1]]
        if one == other:
            continue
        mass = sums[one, _MASS] + sums[other, _MASS]
        x, y = (sums[one, _X] + sums[other, _X]) / mass, (sums[one, _Y] + sums[other, _Y]) / mass
        skew = sums[one, _SKEW] + sums[other, _SKEW] - mass * (x * x - y * y)
        angle = math.atan2(sums[one, _TWIST] + sums[other, _TWIST] - mass * 2 * x * y, skew) / 2
        cos, sin = math.cos(angle), math.sin(angle)
        first, last, furthest, apart = 1e30, -1e30, 0.0, 0.0
        for leader in (one, other):
            low, high, piece = 1e30, -1e30, leader
            while low > high or piece != leader:
                for k in range(0, 4, 2):
                    u, v = ends[piece, k] - x, ends[piece, k + 1] - y
                    low, high = min(low, u * cos + v * sin), max(high, u * cos + v * sin)
                    furthest = max(furthest, abs(v * cos - u * sin))
                piece = following[piece]
            first, last, apart = min(first, low), max(last, high), apart + high - low
        if furthest > tolerance + growth * (last - first) or (
            pair >= sides and apart > (last - first) * (1 + _OVERLAP_SHARE) + _MOST_OVERLAP
        ):
            continue
        piece = other
        while leaders[piece] != one:
            leaders[piece], piece = one, following[piece]
        following[one], following[other] = following[other], following[one]
        for k in range(sums.shape[1]):
            sums[one, k] += sums[other, k]
