"""Choosing the records that the options ask for."""

from typing import Any

import numpy as np

from shapefind.outlines.judge import is_outermost
from shapefind.outlines.options import Options
from shapefind.outlines.records import COVERAGE, RMS, SCORE, SIGN, B, X, Y
from shapefind.scene.pyramid import Scene


def select(records: np.ndarray, scene: Scene, options: Options, *, outermost: bool) -> np.ndarray:
    """The records to report, best first and in the user's coordinates."""
    if options.polarity != "any":
        if not scene.signed:
            raise ValueError("polarity must be 'any' for points without normals, which have no bright side")
        records = records[(records[:, SIGN] > 0) == (options.polarity == "bright")]
    if outermost:
        records = records[is_outermost(records)]
    records = records[np.argsort(-records[:, SCORE], kind="stable")[: options.max_count]]
    records[:, [*range(X, B + 1), RMS]] *= scene.unit
    records[:, X : Y + 1] += scene.origin
    return records


def qualities(record: list[float], scene: Scene) -> dict[str, Any]:
    """The fields that every shape has besides its geometry."""
    polarity = "unknown" if not scene.signed else "bright" if record[SIGN] > 0 else "dark"
    return {"coverage": record[COVERAGE], "rms": record[RMS], "polarity": polarity, "score": record[SCORE]}
