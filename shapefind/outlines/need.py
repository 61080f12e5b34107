"""The support that an outline needs in order to be a candidate, by its size."""

from typing import NamedTuple

from shapefind.compiled.decorators import inline
from shapefind.compiled.lanes import Lanes, maximum, minimum


class Need(NamedTuple):
    """`size * usual`, and for a small outline more, since it arises more easily by chance.

    That is `chance + size * chance_slope`, but never above `size * most`.
    """

    usual: float
    chance: float
    chance_slope: float
    most: float

    def with_coverage(self, min_coverage: float | None) -> "Need":
        """A user who lowers the coverage accepts more chance outlines too. The size is the perimeter."""
        coverage = min_coverage or self.usual
        share = min(1.0, coverage / self.usual)
        return Need(coverage, share * self.chance, share * self.chance_slope, share * self.most)

    def scaled(self, perimeter: float) -> "Need":
        """The same need, for a size of which each unit makes this much perimeter."""
        return Need(perimeter * self.usual, self.chance, perimeter * self.chance_slope, perimeter * self.most)


@inline
def needed(need: Need, size: float) -> float:
    return max(size * need.usual, min(size * need.most, need.chance + size * need.chance_slope))


@inline
def needed_lanes(need: Need, sizes: Lanes) -> Lanes:
    return maximum(sizes * need.usual, minimum(sizes * need.most, sizes * need.chance_slope + need.chance))


@inline
def least_slope(need: Need, size: float) -> float:
    """A rate that the need does not fall short of from `size` on."""
    return need.usual if size * need.usual >= needed(need, size) else min(need.chance_slope, need.most)
