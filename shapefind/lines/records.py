"""The table in which segments travel from the search to the result."""

from typing import NamedTuple

import numpy as np


class Lines(NamedTuple):
    """Segments as columns, with x + iy for a point. An edge's bright side is towards i * (end - start)."""

    start: np.ndarray
    end: np.ndarray
    support: np.ndarray  # the length of edge on it
    score: np.ndarray
    rms: np.ndarray
    noise: np.ndarray  # the variance of its mean offset, times its support
    turn: np.ndarray  # radians by which its edge turns from end to end
    wobble: np.ndarray  # the rms of its edge's direction about its own
    width: np.ndarray  # of a stroke, at its wider end; 0 for an edge
    side: np.ndarray  # 1 for a stroke that is brighter than its ground, -1 for a darker one, else 0
    parts: np.ndarray  # how many pieces it was joined from
    offset_error: np.ndarray
    angle_error: np.ndarray  # radians
    significance: np.ndarray  # of a stroke that was traced in the pixels, in standard errors; else 0
    pixel: np.ndarray  # the size of the pixels in which it was found

    @property
    def length(self) -> np.ndarray:
        return np.abs(self.end - self.start)

    @property
    def direction(self) -> np.ndarray:
        return (self.end - self.start) / self.length

    def select(self, which: np.ndarray) -> "Lines":
        return Lines(*(column[which] for column in self))

    def scaled(self, factor: float) -> "Lines":
        """In pixels that are `factor` times smaller."""
        if factor == 1:
            return self
        lengths = "start", "end", "support", "score", "rms", "width", "offset_error", "pixel"
        scaled = {name: factor * getattr(self, name) for name in lengths}
        return self._replace(noise=factor**3 * self.noise, **scaled)


def together(tables: list[Lines]) -> Lines:
    return tables[0] if len(tables) == 1 else Lines(*map(np.concatenate, zip(*tables, strict=True)))
