"""Guessing the other rims of a plate, a wheel or a target from one that is known.

Concentric circles, seen in perspective, keep their shape while their centres slide along the minor axis.
"""

import numpy as np

from shapefind.compiled.decorators import inline, vector_entry
from shapefind.ellipses.geometry import MEAN, frame_of
from shapefind.ellipses.objective import MOST_MEAN, Edges, searched_levels
from shapefind.outlines.frame import Frame
from shapefind.scene.pool import NX, NY, WEIGHT, X, Y
from shapefind.scene.pyramid import Scene

LEVEL, COVERAGE = 5, 6  # the columns of a seed after (x, y, r, p, q)
_WELL_COVERED, _LEAST_SIZE, _MOST_NESTS = 0.6, 30.0, 4  # the second in the pixels of level 0
_SLIDES = np.linspace(-0.18, 0.18, 13)  # of the minor semi-axis, at the very centre
_LEAST_SCALE, _MOST_SCALE = 0.2, 1.35
_LEAST_COVERAGE, _ALIGNED = 0.3, 0.97


def nested_starts(scene: Scene, edges: Edges, seeds: np.ndarray) -> np.ndarray:
    """Starts in and around the largest well covered seeds, each on the finest level for its size."""
    rims, levels = seeds[:, :LEVEL] * 2 ** seeds[:, LEVEL, None], searched_levels(edges.levels)
    rims = rims[(seeds[:, COVERAGE] > _WELL_COVERED) & (rims[:, MEAN] > _LEAST_SIZE)]
    rims, starts = rims[np.argsort(-rims[:, MEAN], kind="stable")], [np.empty((0, COVERAGE + 1))]
    while len(rims) and len(starts) <= _MOST_NESTS:
        level = next((k for k in levels if rims[0, MEAN] / 2**k <= edges.levels[k, MOST_MEAN]), levels[-1])
        starts.append(_around(rims[0] / 2**level, scene.chains(level).points, level))
        rims = rims[np.hypot(*(rims[:, :MEAN] - rims[0, :MEAN]).T) > 0.15 * rims[0, MEAN]]
    return np.concatenate(starts)


def _around(rim: np.ndarray, points: np.ndarray, level: int) -> np.ndarray:
    """A start at each scale whose support peaks, with the slide that suits it best."""
    frame, lengths = frame_of(rim), np.zeros((len(_SLIDES), int(_MOST_SCALE * rim[MEAN]) + 2))
    _add_lengths(points, frame, rim[MEAN], lengths)
    means = np.arange(1, lengths.shape[1])
    coverages = (lengths[:, :-1] + lengths[:, 1:]) / (2 * np.pi * means)
    best = coverages.max(axis=0)
    peaks = 1 + np.flatnonzero(
        (best[1:-1] > np.maximum(best[:-2], _LEAST_COVERAGE)) & (best[1:-1] >= best[2:])
    )
    scales = means[peaks] / rim[MEAN]
    slides = _SLIDES[coverages[:, peaks].argmax(axis=0)] * frame.b * (1 - scales**2)
    starts = np.tile([*rim, level, 0], (len(peaks), 1))
    starts[:, :MEAN] += np.outer(slides, [-frame.sin, frame.cos])
    starts[:, MEAN:LEVEL] *= scales[:, None]
    return starts


@vector_entry
def _add_lengths(points: np.ndarray, frame: Frame, mean: float, lengths: np.ndarray) -> None:
    """For each slide, add each point to the mean semi-axis of the copy that it runs along."""
    for i in range(points.shape[1]):
        dx, dy = points[X, i] - frame.x, points[Y, i] - frame.y
        u, v = (dx * frame.cos + dy * frame.sin) / frame.a, (dy * frame.cos - dx * frame.sin) / frame.b
        along = points[NX, i] * frame.cos + points[NY, i] * frame.sin
        across = points[NY, i] * frame.cos - points[NX, i] * frame.sin
        if _LEAST_SCALE**2 < u * u + v * v < _MOST_SCALE**2 and _runs_along(frame, u, v, along, across, 0.9):
            for k in range(len(_SLIDES)):
                slid = v
                for _ in range(3):
                    slid = v - _SLIDES[k] * (1 - u * u - slid * slid)
                scale = np.sqrt(u * u + slid * slid)
                if scale < _MOST_SCALE and _runs_along(frame, u, slid, along, across, _ALIGNED):
                    lengths[k, int(scale * mean)] += points[WEIGHT, i]


@inline
def _runs_along(frame: Frame, u: float, v: float, along: float, across: float, cosine: float) -> bool:
    out_along, out_across = u * frame.b, v * frame.a
    return (out_along * along + out_across * across) ** 2 > cosine**2 * (out_along**2 + out_across**2)
