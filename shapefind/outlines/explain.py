"""Why a circle or an ellipse was or was not reported: the finder is asked again, with fewer filters."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shapefind.outlines.examples import as_records, check_like
from shapefind.outlines.explanation import Explanation, Stage
from shapefind.outlines.frame import frame_on
from shapefind.outlines.levels import open_for_outlines
from shapefind.outlines.nearby import ALIGNED
from shapefind.outlines.options import Options, options_among
from shapefind.outlines.records import PIXEL, A, B, X, Y
from shapefind.results import Detections
from shapefind.scene.pyramid import Scene

_MATCH = 0.3  # of its size: how far a rough shape may be from the one that it means
_OPEN = {"min_confidence": 0, "outermost": False, "max_count": None, "polarity": "any"}
_PREFERENCE = 0.3  # in confidence, for a candidate that needs fewer options
_NO_EDGES = 0.05  # of the outline


class Finder(NamedTuple):
    """What `explain_outline` needs to know of a shape."""

    find: Callable[..., Detections[Any]]
    size_name: str  # as in min_radius
    # For a scene, a rough record, the range and the options: the search's support for it, and its need.
    support_and_need: Callable[[Scene, np.ndarray, Options], tuple[float, float]]


class _Trial(NamedTuple):
    """A change to the options, and the stage that is at fault if the shape has a candidate only with it."""

    stage: Stage
    reason: str
    change: dict[str, Any]


def explain_outline(finder: Finder, source: Any, shape: Any, given: dict[str, Any]) -> Explanation:
    row, options = _row_of(shape), options_among(given)
    scene = open_for_outlines(source, row[B], given.get("mask"), given.get("roi"), options)
    record = as_records(row[None], scene, range(64), "shape")[0]
    (stage, reason, remedy), candidate = _trace(finder, partial(finder.find, source), row, given)
    evidence = {}
    if candidate is not None:
        record = as_records(_row_of(candidate)[None], scene, range(64), "shape")[0]
        evidence = {"coverage": candidate.coverage, "rms": candidate.rms, "score": candidate.score}
        evidence["degrees of arc"] = candidate.arc_sweep or 0.0
    support, need = (scene.unit * length for length in finder.support_and_need(scene, record, options))
    points, length = _points_along(scene, record)
    if candidate is None and length < _NO_EDGES * math.pi * (record[A] + record[B]):
        stage, reason = "edges", "Hardly any edge runs along it."
    return Explanation(shape, stage, reason, support, need, candidate, evidence, remedy, points)


def _trace(
    finder: Finder, find: Callable[..., Detections[Any]], row: np.ndarray, given: dict[str, Any]
) -> tuple[_Trial, Any]:
    """What lost the shape, with the options that would show it; and its candidate."""
    found = find(**given)
    if (candidate := _meant(row, found)) is not None:
        return _Trial("reported", f"It is number {found.index(candidate) + 1}.", {}), candidate
    outcomes: list[tuple[float, _Trial, Any, Detections[Any]]] = []
    for trial in _trials(finder, row, found, given):
        everything = find(**given | trial.change | _OPEN)
        if (candidate := _meant(row, everything)) is not None:
            # A stray candidate near the shape must not hide the option that finds the shape itself.
            worth = (
                candidate.confidence
                - _misfit(row, _row_of(candidate)[None])[0]
                - _PREFERENCE * bool(outcomes)
            )
            outcomes.append((worth, trial, candidate, everything))
            if candidate.confidence >= 0.5:
                break
    if not outcomes:
        return _Trial("search", "Too little edge runs along it for the search to take it.", {}), None
    _, trial, candidate, everything = max(outcomes, key=lambda outcome: outcome[0])
    filters = _filters_against(candidate, row, given, lambda **more: find(**given | trial.change | more))
    if trial.change:
        return trial._replace(change=trial.change | filters), candidate
    if "min_confidence" in filters:
        return _Trial("judge", _doubt(candidate, everything), filters), candidate
    reason = f"The judge accepts it, but `{next(iter(filters), 'concentric')}` leaves it out."
    return _Trial("selection", reason, filters), candidate


def _trials(
    finder: Finder, row: np.ndarray, found: Detections[Any], given: dict[str, Any]
) -> Iterator[_Trial]:
    """The options as they are, and then ever looser ones."""
    yield _Trial("judge", "", {})
    ((least, most),) = found.searched.values()
    wider = {f"min_{finder.size_name}": _rounded(0.7 * row[B])} if row[B] < 1.2 * least else {}
    wider |= {f"max_{finder.size_name}": _rounded(1.4 * row[A])} if row[A] > most / 1.2 else {}
    if wider:
        yield _Trial(
            "range", f"It lies outside the range that was searched, {least:.4g} to {most:.4g}.", wider
        )
    if given.get("min_coverage"):
        yield _Trial("selection", "Its coverage is below `min_coverage`.", wider | {"min_coverage": 0.1})
    yield _Trial(
        "search", "Too little of it shows to count as a whole outline.", wider | {"min_coverage": 0.15}
    )
    yield _Trial("search", "Its outline is in too many pieces.", wider | {"broken": True})
    if found.width and given.get("like") is None:
        reach = round(3 * row[A]) + 16
        roi = round(row[X]) - reach, round(row[Y]) - reach, 2 * reach, 2 * reach
        yield _Trial("edges", "Its edge is too faint beside the rest of the picture.", wider | {"roi": roi})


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
