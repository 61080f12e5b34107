"""From the pieces of one search to whole lines, in their exact places and with error bars."""

from typing import NamedTuple

import numpy as np

from shapefind.lines.ends import into_junctions, trimmed
from shapefind.lines.fitting import fit_pieces
from shapefind.lines.fusing import fused
from shapefind.lines.links import accepted, find_links
from shapefind.lines.pieces import Pieces
from shapefind.lines.plan import View
from shapefind.lines.planes import brightness_of, planes_of
from shapefind.lines.profiles import Surface, surface_of
from shapefind.lines.records import Lines
from shapefind.lines.strokes import centre_sides
from shapefind.lines.tracing import Target, trace
from shapefind.outlines.network import Weights
from shapefind.scene.pyramid import PictureScene, Scene

_NO_PAIRS = np.empty((0, 2), np.int64)
_LEAST_ERROR = 0.0005  # pixels: rounding shifts all points of a noiseless, upright edge alike
# For each kind of view: how many levels finer its lines are traced, and how. Reaches are in its own pixels.
_TRACING = {
    "sharp": (0, Target(reach=7.0, cost=0.3, peak=96)),
    "broken": (2, Target(reach=3.5, cost=0.3, peak=96)),
    "faint": (1, Target(reach=7.0, cost=0.5, peak=65)),
    "soft": (2, Target(reach=3.0, cost=0.35, peak=80, is_edge=True)),
}
_SOLID = 0.85  # coverage
_HALF_ROW = 1.4  # pixels between a side and the middle, where marks have just run together
_SURE_TRACE = 8.0  # significance


class Refined(NamedTuple):
    """The lines of one view, in its pixels."""

    view: View
    lines: Lines
    surface: Surface
    couples: np.ndarray


def refine(scene: Scene, view: View, pieces: Pieces, weights: Weights, threads: int = 1) -> Refined:
    surface = surface_of(scene, view.level, threads)
    lines, sides = paired_pieces(view, pieces, surface)
    is_joined = view.kind in ("sharp", "broken") and len(lines.start) > 1
    links = accepted(find_links(lines, view, surface), weights, threads) if is_joined else _NO_PAIRS
    lines = fused(lines, sides, links, view.objective.tolerance, view.growth)
    outward = view.end * lines.direction
    lines = lines._replace(
        start=lines.start - outward,
        end=lines.end + outward,
        support=lines.support + 2 * view.end,
        offset_error=np.hypot(lines.offset_error, _LEAST_ERROR),
    )
    lines = lines.select(np.flatnonzero(lines.length >= view.min_length))
    if view.kind == "sharp":
        lines = into_junctions(lines, surface)
    if (view.broken or view.kind == "faint") and isinstance(scene, PictureScene):
        lines = _strokes_traced(scene, view, lines)
    return Refined(view, lines, surface, pieces.couples)


def paired_pieces(view: View, pieces: Pieces, surface: Surface) -> tuple[Lines, np.ndarray]:
    """The pieces, fitted, with the sides of strokes on their middle; and the pairs of those sides."""
    lines = fit_pieces(pieces, view.objective, view.sigma)
    sides = _NO_PAIRS
    if view.widest and len(lines.start) > 1:
        lines, sides = centre_sides(lines, view.widest, surface, signed=view.objective.signed)
    return trimmed(lines, surface) if view.kind == "sharp" and not view.allows_gaps else lines, sides


def soft_edges_traced(scene: Scene, level: int, lines: Lines, which: np.ndarray) -> Lines:
    """Place these soft edges anew on the sharp `level`, in whose pixels `lines` is.

    On their own level, any slope of the brightness beside them has pulled them aside.
    """
    if not isinstance(scene, PictureScene):
        return lines
    lines, (finer, target) = Lines(*map(np.copy, lines)), _TRACING["soft"]
    target = target._replace(reach=target.reach * 2**finer)
    for i in which.tolist():
        start, end = complex(lines.start[i]), complex(lines.end[i])
        found = trace(planes_of(scene, level), _mask(scene, level), start, end, target)
        if found and found.significance > _SURE_TRACE:
            ratio = (found.end - found.start) / (end - start)
            lines.start[i], lines.end[i] = (
                (found.start, found.end) if ratio.real > 0 else (found.end, found.start)
            )
            lines.support[i] *= abs(ratio)
            lines.offset_error[i], lines.angle_error[i] = found.offset_error, found.angle_error
    return lines


def _strokes_traced(scene: PictureScene, view: View, lines: Lines) -> Lines:
    """Place the rows of marks, or the streaks, anew in the pixels of a finer level."""
    finer, target = _TRACING[view.kind]
    level, is_faint = max(view.level - finer, 0), view.kind == "faint"
    planes, scale = planes_of(scene, level), 2 ** (view.level - level)
    planes = brightness_of(planes) if is_faint else planes
    lines, target = Lines(*map(np.copy, lines.scaled(scale))), target._replace(reach=target.reach * scale)
    is_row = (lines.width > 0) & (lines.parts > 2) & (lines.support < _SOLID * lines.length)
    for i in np.flatnonzero(is_row | (view.kind != "sharp")).tolist():
        start, end, is_edge = complex(lines.start[i]), complex(lines.end[i]), not (is_faint or lines.width[i])
        # An edge may be one side of a row whose other side was lost.
        aside = _HALF_ROW * scale * 1j * (end - start) / abs(end - start)
        shifts = (-aside, aside) if is_edge else (0j,)
        tries = [trace(planes, _mask(scene, level), start + shift, end + shift, target) for shift in shifts]
        found = max(filter(None, tries), key=lambda found: found.significance, default=None)
        if found and found.significance > _SURE_TRACE * is_edge:
            for name in "start", "end", "width", "side", "offset_error", "angle_error", "significance":
                getattr(lines, name)[i] = getattr(found, name)
            lines.support[i] = abs(found.end - found.start) * (1 if is_faint else found.coverage)
    return (lines.select(lines.significance > 0) if is_faint else lines).scaled(1 / scale)


def _mask(scene: PictureScene, level: int) -> np.ndarray | None:
    return None if scene.mask is None else scene.mask[:: 2**level, :: 2**level]
