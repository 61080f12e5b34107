"""The edges of a large picture, strip by strip, so that its planes are never in memory all at once."""

from collections.abc import Callable

import numpy as np

from shapefind.compiled.threads import share_out
from shapefind.edge.chains import Chains, Y
from shapefind.edge.detector import default_chains
from shapefind.edge.picture import Picture

_ROWS, _MARGIN = 256, 12  # the margin holds all that the filters read, and the start of each chain beyond


def chains_in_strips(
    picture: Picture,
    factor: int,
    faintest: float,
    threads: int,
    detect: Callable[[np.ndarray, float], Chains] = default_chains,
    rows: int = _ROWS,
) -> Chains:
    """The edges of the picture shrunk by `factor`. By default each strip follows its own noise."""

    def find(top: int) -> Chains:
        first = max(top - _MARGIN, 0)
        chains = detect(
            picture.rows(first * factor, (top + rows + _MARGIN) * factor).planes(factor), faintest
        )
        chains.points[Y] += first
        return chains.select((chains.points[Y] >= top) & (chains.points[Y] < top + rows))

    strips = share_out(find, range(0, -(-picture.shape[0] // factor), rows), threads)
    offsets = np.cumsum([0, *(strip.points.shape[1] for strip in strips)])
    starts = [strip.starts[:-1] + offset for strip, offset in zip(strips, offsets, strict=False)]
    return Chains(np.hstack([strip.points for strip in strips]), np.concatenate([*starts, offsets[-1:]]))
