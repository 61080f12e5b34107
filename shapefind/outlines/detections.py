"""The last step of every finder: from the selected candidates to `Detections`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shapefind.outlines.options import Options
from shapefind.results import Detections, Shape, Status, shapes_of
from shapefind.scene.pyramid import Scene


class Proof(NamedTuple):
    """What a search proved, as `Detections` states it."""

    status: Status
    gap: float = math.inf
    margin: float | None = None


def as_detections(
    kind: type[Shape],
    shown: np.ndarray,
    held_back: np.ndarray,
    proof: Proof,
    searched: Mapping[str, tuple[float, float]],
    scene: Scene,
    options: Options,
    examples: object = None,
) -> Detections[Shape]:
    """`shown` and `held_back` are tables for `results.shapes_of`, best first, in the user's units."""
    confidences = held_back[:, len(kind._geometry) + 4]
    options.report_done()
    return Detections(
        kind,
        shapes_of(kind, shown),
        proof.status,
        proof.gap,
        searched,
        scene.width,
        scene.height,
        options.clock.interrupted,
        scene.image,
        len(held_back),
        float(confidences.max()) if len(held_back) else None,
        proof.margin,
        held_back,
        examples,
    )
