"""Why a circle or an ellipse was or was not reported: the finder is asked again, with fewer filters."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shapefind.outlines.examples import as_records, check_like
from shapefind.outlines.explanation import Explanation, Stage
from shapefind.outlines.frame import frame_on
from shapefind.outlines.levels import coarsest_pixel
from shapefind.outlines.nearby import ALIGNED
from shapefind.outlines.options import Options, options_among
from shapefind.outlines.records import PIXEL, A, B
from shapefind.results import Detections
from shapefind.scene.pyramid import Scene, open_scene

_MATCH = 0.3  # of its size: how far a rough shape may be from the one that it means
_OPEN = {"min_confidence": 0, "outermost": False, "max_count": None, "polarity": "any"}
_LOOSER = {"min_coverage": 0.15}, {"broken": True}
_NO_EDGES = 0.05  # of the outline


class Finder(NamedTuple):
    """What `explain_outline` needs to know of a shape."""

    find: Callable[..., Detections[Any]]
    size_name: str  # as in min_radius
    # For a scene, a rough record, the range and the options: the search's support for it, and its need.
    support_and_need: Callable[[Scene, np.ndarray, Options], tuple[float, float]]


def explain_outline(finder: Finder, source: Any, shape: Any, given: dict[str, Any]) -> Explanation:
    found, row = finder.find(source, **given), _row_of(shape)
    options = options_among(given)
    finest = coarsest_pixel(row[B], options.tolerance)
    scene = open_scene(
        source, mask=given.get("mask"), roi=given.get("roi"), threads=options.threads, finest=finest
    )
    stage, reason, candidate, remedy = _trace(finder, partial(finder.find, source), row, found, given)
    best = row if candidate is None else _row_of(candidate)
    record = as_records(best[None], scene, range(64), "shape")[0]
    support, need = (scene.unit * length for length in finder.support_and_need(scene, record, options))
    points, length = _points_along(scene, record)
    if stage == "search" and length < _NO_EDGES * math.pi * (record[A] + record[B]):
        stage, reason = (
            "edges",
            "Hardly any edge runs along it. `roi` adapts the threshold to it.",
        )
    evidence = (
        {}
        if candidate is None
        else {"coverage": candidate.coverage, "rms": candidate.rms, "score": candidate.score}
    )
    return Explanation(shape, stage, reason, support, need, candidate, evidence, remedy, points)


def _trace(
    finder: Finder,
    find: Callable[..., Detections[Any]],
    row: np.ndarray,
    found: Detections[Any],
    given: dict[str, Any],
) -> tuple[Stage, str, Any, dict[str, Any]]:
    """The stage that lost the shape, what happened there, its candidate, and the remedy."""
    if (candidate := _meant(row, found)) is not None:
        return "reported", f"It is number {found.index(candidate) + 1}.", candidate, {}
    ((least, most),) = found.searched.values()
    wider = {f"min_{finder.size_name}": _rounded(0.7 * row[B])} if row[B] < 1.2 * least else {}
    wider |= {f"max_{finder.size_name}": _rounded(1.4 * row[A])} if row[A] > most / 1.2 else {}
    lower = {"min_coverage": 0.1} if given.get("min_coverage") else {}
    for change in {}, wider, wider | lower, *(wider | looser for looser in _LOOSER):
        everything = find(**given | change | _OPEN)
        if (candidate := _meant(row, everything)) is not None:
            break
    else:
        return "search", "Too little edge runs along it for the search to take it.", None, {}
    remedy, filters = (
        dict(change),
        _filters_against(candidate, row, given, lambda **more: find(**given | change | more)),
    )
    remedy |= filters
    if change and change == wider:
        return (
            "range",
            f"It lies outside the range that was searched, {least:.4g} to {most:.4g}.",
            candidate,
            remedy,
        )
    if change and change == wider | lower:
        return "selection", "Its coverage is below `min_coverage`.", candidate, remedy
    if change:
        return "search", "Its support is below the need.", candidate, remedy
    if "min_confidence" in filters:
        return "judge", _doubt(candidate, everything), candidate, remedy
    return (
        "selection",
        f"The judge accepts it, but `{next(iter(filters), 'concentric')}` leaves it out.",
        candidate,
        remedy,
    )


def _filters_against(
    candidate: Any, row: np.ndarray, given: dict[str, Any], find: Callable[..., Detections[Any]]
) -> dict[str, Any]:
    """The changes to the selection that let the candidate through."""
    remedy: dict[str, Any] = {}
    if candidate.confidence < given.get("min_confidence", 0.5):
        remedy["min_confidence"] = math.floor(100 * candidate.confidence) / 100
    if given.get("polarity", "any") not in ("any", candidate.polarity):
        remedy["polarity"] = "any"
    if given.get("outermost") and _meant(row, find(**remedy, max_count=None)) is None:
        remedy["outermost"] = False
    if given.get("max_count"):
        shown = find(**remedy, max_count=None)
        if (meant := _meant(row, shown)) is not None and shown.index(meant) >= given["max_count"]:
            remedy["max_count"] = shown.index(meant) + 1
    return remedy


def _doubt(candidate: Any, everything: Detections[Any]) -> str:
    row = _row_of(candidate)
    surer = [other for other in everything if other.confidence > max(candidate.confidence, 0.5)]
    rivals = [other for other in surer if _misfit(row, _row_of(other)[None])[0] < 1]
    if not rivals:
        return "The judge holds it back, by the look of its rim and of the things around it."
    rival = max(rivals, key=lambda other: other.confidence)
    return f"The judge holds it back. A surer rival at ({rival.x:.4g}, {rival.y:.4g}) may explain its edges."


def _meant(row: np.ndarray, found: Detections[Any]) -> Any:
    """Of the shapes near a rough one, the nearest; a much surer one wins from a little further."""
    if not found:
        return None
    rows = np.asarray(check_like(found))
    misfits, confidences = _misfit(row, rows), np.array([shape.confidence for shape in found])
    best = np.where(misfits < _MATCH, misfits - 0.1 * confidences, np.inf).argmin()
    return found[int(best)] if misfits[best] < _MATCH else None


def _misfit(row: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """About how far each outline is from this one at most, in its mean semi-axis."""
    both = np.vstack([row, rows])
    x, y, a, b, angle = both.T
    centres, means, ovals = x + 1j * y, (a + b) / 2, (a - b) / 2 * np.exp(2j * np.radians(angle))
    return sum(abs(part[1:] - part[0]) for part in (centres, means, ovals)) / means[0]


def _points_along(scene: Scene, record: np.ndarray) -> tuple[np.ndarray, float]:
    """The edge points along a record's outline, in the user's coordinates, and their length on level 0."""
    pixel = max(record[PIXEL] / 4, 1)
    frame = frame_on(record, pixel)
    x, y, normal_x, normal_y, weights = scene.chains(int(math.log2(pixel))).points.astype(float)
    turn = complex(frame.cos, -frame.sin)
    local, normals = (x - frame.x + 1j * (y - frame.y)) * turn, (normal_x + 1j * normal_y) * turn
    norm = np.hypot(local.real / frame.a, local.imag / frame.b)
    slope = local.real / frame.a**2 + 1j * local.imag / frame.b**2
    is_along = abs(norm - 1) * norm < max(1.5, 0.1 * frame.b) * abs(slope)
    is_along &= abs((slope * normals.conj()).real) > ALIGNED * abs(slope)
    places = scene.origin + scene.unit * pixel * np.column_stack([x, y])[is_along]
    return places, pixel * float(weights[is_along].sum())


def _row_of(shape: Any) -> np.ndarray:
    return np.asarray(check_like(shape))[0]


def _rounded(size: float) -> float:
    return float(f"{size:.2g}")
