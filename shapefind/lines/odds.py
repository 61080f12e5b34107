"""Asking one of the two networks about many things."""

from collections.abc import Mapping

import numpy as np

from shapefind.compiled.threads import in_strips
from shapefind.outlines.network import Weights, log_odds

_BATCH = 2048  # rows, so that the layers' values stay in the cache
_NANOSECONDS = 500  # for a row


def odds_of(weights: Weights, name: str, features: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
    """The log odds of each thing, from a column for each feature."""
    columns = list(features.values())
    odds = np.empty(len(columns[0]), np.float32)

    def ask(start: int, stop: int) -> None:
        for first in range(start, stop, _BATCH):
            rows = slice(first, min(first + _BATCH, stop))
            odds[rows] = log_odds(weights, name, np.array([column[rows] for column in columns], np.float32).T)

    in_strips(ask, len(odds), threads, cost=_NANOSECONDS * len(odds))
    return odds
