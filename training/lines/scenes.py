"""Drawn scenes whose lines are known, and the options with which each is searched."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import shapefind as sf
from training.lines.canvas import Canvas, Options
from training.lines.documents import grid, music, page
from training.lines.grounds import horizon, nothing
from training.lines.marks import marks, table
from training.lines.things import gaps, points, soft_things, sticks, things

_PAINTERS: list[Callable[[Canvas, Options], Any]] = [
    *[things] * 5,
    *[gaps, grid, marks, nothing, points, page, horizon] * 2,
    *[sticks, sticks, nothing, horizon],
    *[marks, music, soft_things, table],
]


class Picture(NamedTuple):
    source: Any
    labels: np.ndarray  # rows of x1, y1, x2, y2 and slack
    options: Options


def drawn(seed: int) -> Picture:
    rng = np.random.default_rng(seed)
    painter = _PAINTERS[seed % len(_PAINTERS)]
    smallest = 60 if painter in (things, gaps, sticks) else 320
    canvas = Canvas(
        rng,
        int(rng.integers(smallest, 950 if painter in (horizon, nothing) else 700)),
        int(rng.integers(smallest * 0.8, 520)),
    )
    options: Options = {"max_stroke": rng.choice([0, 4, 8, 20], p=[0.25, 0.55, 0.12, 0.08]).item()}
    if rng.random() < 0.08:
        options["min_length"] = 6
    if painter in (marks, table) and rng.random() < 0.75 or rng.random() < 0.1:
        options.update(broken=True, max_stroke=4)
    source = painter(canvas, options)
    if source is None:
        source = canvas.photo()
        if painter in (things, grid, gaps) and rng.random() < 0.15:
            source = as_points(source, rng)
    return Picture(source, np.array(canvas.labels).reshape(-1, 5), options)


def as_points(picture: np.ndarray, rng: np.random.Generator) -> sf.EdgePoints:
    """Its edges with normals, or as a map of whole pixels."""
    edges = sf.edge.canny(picture)
    return edges if rng.random() < 0.4 else sf.EdgePoints.from_mask(edges.to_mask())
