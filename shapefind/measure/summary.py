"""The statistics of sizes and directions. The HTML report repeats them in `statistics.js`."""

from typing import Any

import numpy as np

_FAMILY_DEGREES = 10  # lines this near to a direction count towards it


def summarise(sizes: np.ndarray, angles: np.ndarray | None = None) -> dict[str, Any]:
    """What too few shapes leave undefined is None. `angles` are those of lines, whose lengths are `sizes`."""
    summary: dict[str, Any] = {"count": len(sizes), **dict.fromkeys(("mean", "std", "d10", "d50", "d90"))}
    if len(sizes):
        summary["mean"] = float(sizes.mean())
        summary |= zip(("d10", "d50", "d90"), np.percentile(sizes, (10, 50, 90)).tolist(), strict=True)
    if len(sizes) > 1:
        summary["std"] = float(sizes.std(ddof=1))
    if angles is not None:
        summary["angle"] = _dominant_angle(angles, sizes) if sizes.any() else None
    return summary


def _dominant_angle(angles: np.ndarray, lengths: np.ndarray) -> float:
    """The mean of the direction with the most length. The mean of all would lie between a grid's two."""
    by_degree = np.bincount(np.floor(angles + 0.5).astype(int) % 180, lengths, 180)
    degrees = np.arange(180)
    nearness = (_FAMILY_DEGREES - abs(_turn(degrees[:, None], degrees))).clip(0)
    peak = int((nearness @ by_degree).argmax())
    turns = _turn(peak, angles)
    mean_turn = np.average(turns, weights=lengths * (abs(turns) <= _FAMILY_DEGREES))
    return float(peak + mean_turn) % 180 % 180


def _turn(start: Any, end: np.ndarray) -> np.ndarray:
    return (end - start + 90) % 180 - 90
