"""Choosing the circles or ellipses that the options ask for. Nothing here measures."""

from collections.abc import Mapping

import numpy as np

from shapefind.outlines import records as column
from shapefind.outlines.detections import Proof, as_detections
from shapefind.outlines.examples import Examples
from shapefind.outlines.options import Options
from shapefind.outlines.overlaps import is_outermost
from shapefind.outlines.records import CONFIDENCE, COVERAGE, PIXEL, RMS, SCORE, SIGN, A, B, X, Y
from shapefind.results import POLARITIES, Circle, Detections, Shape
from shapefind.scene.pyramid import Scene

_SLACK, _SLACK_PIXELS = (
    0.005,
    0.3,
)  # a shape of just the least or greatest size may be measured a little beyond
_ROUND = 0.04  # pixels: with half the scatter, the difference of the semi-axes that has no direction


def select(
    kind: type[Shape],
    records: np.ndarray,
    proof: Proof,
    searched: Mapping[str, tuple[float, float]],
    scene: Scene,
    options: Options,
    *,
    outermost: bool,
    examples: Examples | None,
) -> Detections[Shape]:
    """`searched` holds one range, that of the semi-axes."""
    (sizes,) = searched.values()
    records = records[np.logical_and.reduce(list(passes(records, sizes, scene, options).values()))]
    records = records[np.argsort(-records[:, SCORE], kind="stable")]
    is_sure = records[:, CONFIDENCE] >= options.min_confidence
    shown = records[is_sure]
    if outermost:
        shown = shown[is_outermost(shown)]
    best, held_back = (
        as_table(kind, rows, scene) for rows in (shown[: options.max_count], records[~is_sure])
    )
    return as_detections(kind, best, held_back, proof, searched, scene, options, examples)


def passes(
    records: np.ndarray, sizes: tuple[float, float], scene: Scene, options: Options
) -> dict[str, np.ndarray]:
    """For each option that filters, which records it lets through."""
    if options.polarity != "any" and not scene.signed:
        raise ValueError("polarity must be 'any' for points without normals, which have no bright side")
    return {
        "least": records[:, B] >= (1 - _SLACK) * sizes[0] / scene.unit - _SLACK_PIXELS,
        "most": records[:, A] <= (1 + _SLACK) * sizes[1] / scene.unit + _SLACK_PIXELS,
        "min_coverage": records[:, COVERAGE] >= (options.min_coverage or 0),
        "polarity": (options.polarity == "any") | ((records[:, SIGN] > 0) == (options.polarity == "bright")),
    }


def as_table(kind: type, records: np.ndarray, scene: Scene) -> np.ndarray:
    """The fields of `kind` in the user's coordinates, as `results.shapes_of` reads them."""
    table = records.copy()
    table[:, [X, Y, A, B, RMS, column.CENTRE_ERROR, column.SIZE_ERROR]] *= scene.unit
    table[:, X : Y + 1] += scene.origin
    bright, dark, unknown = map(POLARITIES.index, ("bright", "dark", "unknown"))
    table[:, SIGN] = np.where(records[:, SIGN] > 0, bright, dark) if scene.signed else unknown
    angles = np.degrees(records[:, column.ANGLE]) % 180
    is_round = records[:, A] - records[:, B] < _ROUND * records[:, PIXEL] + records[:, RMS] / 2
    table[:, column.ANGLE] = np.where(is_round | (angles > 180 - 1e-6), 0, angles)
    geometry = [X, Y, A] if kind is Circle else [X, Y, A, B, column.ANGLE]
    return table[:, [*geometry, *range(COVERAGE, column.ARC_SWEEP + 1)]]
