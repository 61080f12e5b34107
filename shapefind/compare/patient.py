"""What a patient user does for HoughCircles: measure the radii, and try thresholds until it does best."""

from collections.abc import Callable
from typing import Any

import numpy as np

from shapefind.compare.scoring import Score

_RANGE_MARGIN = 0.1
_EDGE_THRESHOLDS = 200, 100, 50, 25
_VOTE_THRESHOLDS = 90, 65, 48, 36, 28, 22, 17, 13, 10, 7


def with_range(settings: dict[str, Any], circles: np.ndarray) -> dict[str, Any] | None:
    """The settings, with the open ends of their range of radii taken from the circles. None if one stays."""
    least, most = settings.get("min_radius"), settings.get("max_radius")
    if len(circles):
        if least is None:
            least = min((1 - _RANGE_MARGIN) * float(circles[:, 2].min()), most or np.inf)
        if most is None:
            most = max((1 + _RANGE_MARGIN) * float(circles[:, 2].max()), least)
    return None if least is None or most is None else settings | {"min_radius": least, "max_radius": most}


class Tuning:
    """The score of each pair of thresholds, over the pictures so far. A threshold in `settings` is kept."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._edges = (settings["param1"],) if settings.get("param1") else _EDGE_THRESHOLDS
        self._votes = (settings["param2"],) if settings.get("param2") else _VOTE_THRESHOLDS
        self._scores = {(edge, votes): Score() for edge in self._edges for votes in self._votes}

    def add(self, attempt: Callable[[dict[str, Any]], Score | None], labelled: int) -> None:
        """Try the thresholds on one picture. `attempt` scores a pair, or gives None if it had no answer."""
        for edge in self._edges:
            is_hopeless, latest = False, Score()
            for votes in self._votes:
                # Fewer votes would only take longer and add false circles: the last result stands for them.
                if not is_hopeless:
                    result = attempt({"param1": edge, "param2": votes})
                    is_hopeless = result is None or result.found > 5 * labelled + 20
                    latest = (
                        Score(result.matched, result.found, labelled) if result else Score(0, 0, labelled)
                    )
                self._scores[edge, votes] += latest

    def best(self) -> dict[str, Any]:
        """The pair with the highest F; of equals, the strictest."""
        edge, votes = max(self._scores, key=lambda pair: self._scores[pair].f or 0)
        return {"param1": edge, "param2": votes}
