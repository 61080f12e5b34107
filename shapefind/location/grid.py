"""Under l1, a Weber problem has a solution whose coordinates are all those of sites.

A search that keeps to them ends after finitely many splits, however many choices tie.
"""

import numpy as np

from shapefind.compiled.decorators import kernel
from shapefind.engine.boxes import high, low, set_range


@kernel
def shrink_to_grid(node: np.ndarray, axis: int, places: np.ndarray, order: np.ndarray) -> bool:
    """Shrink one side of the box to the `places` on it, which `order` sorts. False if there is none."""
    first = _count_below(places, order, low(node, axis))
    last = _count_below(places, order, np.nextafter(high(node, axis), np.inf)) - 1
    if first > last:
        return False
    set_range(node, axis, places[order[first]], places[order[last]])
    return True


@kernel
def _count_below(places: np.ndarray, order: np.ndarray, limit: float) -> int:
    start, stop = 0, len(order)
    while start < stop:
        probe = (start + stop) // 2
        if places[order[probe]] < limit:
            start = probe + 1
        else:
            stop = probe
    return start
