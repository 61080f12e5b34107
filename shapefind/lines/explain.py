"""Why a segment was or was not reported."""

import inspect
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shapefind.compiled.uses import begin_use
from shapefind.edge.chains import NX, NY, WEIGHT, X, Y
from shapefind.lines.find import find_lines
from shapefind.lines.judge import Judged, judge
from shapefind.lines.objective import WINDOW
from shapefind.lines.plan import Plan, Request, make_plan, open_request
from shapefind.lines.refine import refine
from shapefind.lines.search import points_of, search
from shapefind.lines.selection import CONFIDENCE, SCORE, passes, select, table_of
from shapefind.outlines.explanation import Explanation, Stage
from shapefind.outlines.network import load_weights
from shapefind.results import Line, shapes_of
from shapefind.scene.pyramid import PictureScene, Scene

_NEAR, _NEAR_SHARE = (
    3.0,
    0.01,
)  # a segment drawn by eye is off by this many pixels, and this share of its length
_MOST_TURN = 0.2  # sine
_MOST_OF_IT = 0.6
_FEW_EDGES = 0.2  # of its length
_UNEVEN = 0.5  # the scatter of its contrast, over the mean

_Verdict = tuple[Stage, str, dict[str, Any]]


def explain_line(source: Any, row: Sequence[float], **options: Any) -> Explanation:
    """Say why `find_lines(source, **options)` does or does not report a segment.

    Parameters
    ----------
    source : path, array, Pillow image or EdgePoints
        As for `find_lines`.
    row : (x1, y1, x2, y2)
        The segment, to within a few pixels.
    **options
        Those of `find_lines`.

    Returns
    -------
    Explanation
        Its remedy has been tried: with those options added, a line along most of the segment is reported.

    Raises
    ------
    ValueError
        If `row` is not four finite numbers with two different ends, or an option is out of its range.
    """
    begin_use("lines")
    asked = _checked(row)
    explanation = _explained(source, asked, options)
    if explanation.stage == "reported":
        return explanation
    for remedy in _remedies(explanation, options, not isinstance(_opened(source, options)[0], PictureScene)):
        # One obstacle may hide another.
        for _ in range(3):
            outcome = _explained(source, asked, {**options, **remedy})
            if outcome.stage == "reported":
                return Explanation(**{**vars(explanation), "remedy": remedy})
            if outcome.stage not in ("range", "judge", "selection"):
                break
            remedy = {**remedy, **outcome.remedy}
    return Explanation(**{**vars(explanation), "remedy": {}})


def _checked(row: Any) -> Line:
    try:
        numbers = np.array(row, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (4,) or not np.isfinite(numbers).all() or (numbers[:2] == numbers[2:]).all():
        raise ValueError(f"a line must be (x1, y1, x2, y2), with two different ends, not {row!r}")
    return Line(*numbers.tolist())


def _remedies(explanation: Explanation, options: dict[str, Any], is_bare: bool) -> list[dict[str, Any]]:
    remedies = [dict(explanation.remedy)] if explanation.remedy else []
    is_gappy = explanation.stage == "judge" and explanation.evidence["unevenness"] > _UNEVEN
    if is_gappy and not options.get("broken"):
        remedies.insert(0, {"broken": True})
    if explanation.stage in ("edges", "search"):
        remedies += [{name: True} for name in ("broken", "faint")[: 2 - is_bare] if not options.get(name)]
        if explanation.stage == "search":
            remedies.append({"tolerance": _below(0.03 * explanation.shape.length)})
    return remedies


def _opened(source: Any, options: dict[str, Any]) -> tuple[Scene, Request]:
    arguments = inspect.signature(find_lines).bind(source, **options)
    arguments.apply_defaults()
    return open_request(source, **arguments.kwargs)


def _explained(source: Any, asked: Line, options: dict[str, Any]) -> Explanation:
    scene, request = _opened(source, options)
    plan, weights = make_plan(scene, request), load_weights("shapefind.lines")
    searched, proof = search(scene, plan, request.options)
    refined = [refine(scene, view, pieces, weights) for view, pieces in searched]
    judged = judge(scene, refined, weights, request.options.min_coverage)
    table = table_of(judged, scene, plan)
    shown, _ = select(table, judged, plan, request)

    near = _NEAR * plan.pixel + _NEAR_SHARE * asked.length
    points, support = _points_along(scene, plan, asked, near)
    objective = plan.views[0].objective
    need = objective.cost * asked.length + objective.least_score * plan.pixel
    shares, distance = _shares(table, asked, near)
    shares[judged.is_repeat] = 0
    matches = np.flatnonzero(shares >= _MOST_OF_IT)
    if not len(matches):
        stage, reason, remedy = _without_candidate(
            asked, plan, shares, support, need, proof.status == "stopped"
        )
        return Explanation(asked, stage, reason, support, need, remedy=remedy, points=points)
    best = int(
        min(matches, key=lambda number: (number not in shown, distance[number] / near - shares[number]))
    )
    candidate = shapes_of(Line, table[[best]])[0]
    stage, reason, remedy = _with_candidate(best, candidate, table, shown, plan, request)
    return Explanation(
        asked, stage, reason, support, need, candidate, _main_evidence(judged, best), remedy, points
    )


def _local(asked: Line, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Points as along + i * across, from the segment's start."""
    return (
        (x - asked.x1 + 1j * (y - asked.y1))
        * asked.length
        / complex(asked.x2 - asked.x1, asked.y2 - asked.y1)
    )


def _points_along(scene: Scene, plan: Plan, asked: Line, near: float) -> tuple[np.ndarray, float]:
    """The edge points that run along a segment, and how much of its length has some."""
    points = points_of(scene, plan, plan.views[0]).points.astype(float)
    x, y = scene.origin[0] + plan.pixel * points[X], scene.origin[1] + plan.pixel * points[Y]
    local = _local(asked, x, y)
    tilt = (points[NX] * (asked.x2 - asked.x1) + points[NY] * (asked.y2 - asked.y1)) / asked.length
    on = (
        (np.abs(local.imag) <= near)
        & (local.real >= 0)
        & (local.real <= asked.length)
        & (np.abs(tilt) < WINDOW)
    )
    order = np.argsort(local.real[on])
    steps = np.diff(local.real[on][order], prepend=-np.inf)
    return np.column_stack([x[on], y[on]]), float(
        np.minimum(steps, 1.5 * plan.pixel * points[WEIGHT, on][order]).sum()
    )


def _shares(table: np.ndarray, asked: Line, near: float) -> tuple[np.ndarray, np.ndarray]:
    """The share of the segment that each candidate runs along, and how far from it."""
    start, end = _local(asked, table[:, 0], table[:, 1]), _local(asked, table[:, 2], table[:, 3])
    low, high = np.sort([start.real, end.real], axis=0).clip(0, asked.length)
    is_parallel = np.abs((end - start).imag) < _MOST_TURN * np.abs(end - start)
    slope = (end - start).imag / np.where(is_parallel, (end - start).real, 1)
    distance = np.abs(start.imag + slope * (np.array([low, high]) - start.real)).max(axis=0)
    return np.where(is_parallel & (distance <= near), (high - low) / asked.length, 0), distance


def _without_candidate(
    asked: Line, plan: Plan, shares: np.ndarray, support: float, need: float, is_stopped: bool
) -> _Verdict:
    if is_stopped:
        return "search", "The search was stopped before it had taken every line.", {"time_limit": None}
    if asked.length < plan.min_length:
        return (
            "range",
            f"It is shorter than min_length, {plan.min_length:.4g}.",
            {"min_length": _below(0.8 * asked.length)},
        )
    if support < _FEW_EDGES * asked.length:
        return "edges", "The picture has hardly any edges along it: it is too weak, masked, or not there.", {}
    if parts := int(np.count_nonzero(shares)):
        reason = f"Gaps or bends part it: the longest of {parts} candidates on it covers {shares.max():.0%}."
    elif support < need:
        reason = "It has too little edge along it."
    else:
        reason = "Its edges are too ragged or too broken to make a straight piece, or other lines took them."
    return "search", reason, {}


def _with_candidate(
    number: int, line: Line, table: np.ndarray, shown: np.ndarray, plan: Plan, request: Request
) -> _Verdict:
    options = request.options
    if number in shown:
        return "reported", f"It is line {shown.tolist().index(number) + 1} of {len(shown)}.", {}
    refusals: dict[str, tuple[Stage, str, Any]] = {
        "min_length": ("range", f"is {line.length:.4g} long, below min_length", _below(line.length)),
        "angle_range": ("range", f"lies at {line.angle:.1f} degrees, outside angle_range", None),
        "min_coverage": ("selection", f"has a coverage of {line.coverage:.2f}, below min_coverage", None),
        "polarity": ("selection", f"has the polarity {line.polarity!r}", "any"),
    }
    for name, passed in passes(table[[number]], plan, request).items():
        if not passed[0]:
            stage, reason, value = refusals[name]
            return stage, f"Its candidate {reason}.", {name: value}
    if table[number, CONFIDENCE] < options.min_confidence:
        reason = f"Its candidate has a confidence of {line.confidence:.2f}, below {options.min_confidence:g}."
        return "judge", reason, {"min_confidence": math.floor(100 * line.confidence) / 100}
    rank = int((table[:, SCORE] > line.score).sum())
    return (
        "selection",
        f"max_count is {options.max_count}, and {rank} candidates score more.",
        {"max_count": None},
    )


def _below(value: float) -> float:
    """A round number a little below `value`."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / step) * step:.2g}")


def _main_evidence(judged: Judged, number: int) -> dict[str, float]:
    """Contrast is in steps that can just be seen; roughness beside it and unevenness are shares of it."""
    value = {name: float(column[number]) for name, column in judged.evidence.items()}
    return {
        "contrast": math.exp(value["contrast"]),
        "roughness": math.exp((value["roughness at -4"] + value["roughness at 4"]) / 2),
        "unevenness": math.exp(value["scatter"]),
        "coverage": value["coverage"],
        "turn in degrees": math.degrees(abs(judged.lines.turn[number])),
        "pieces": math.ceil(judged.lines.parts[number]),
    }
