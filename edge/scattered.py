"""From points that came without a picture to chains like Canny's: thinned, oriented, weighted and linked."""

import numpy as np
from scipy.spatial import KDTree

from shapefind.compiled.decorators import entry, kernel
from shapefind.edge.chains import NX, NY, Chains, X, Y
from shapefind.edge.points import EdgePoints

_NEIGHBOURS = 24
_LINKS = 9
_LEAST_REACH = 3.5  # grid steps: enough to see the slope of a staircase of pixels
_REACH_IN_SPACINGS = 2.3
_LEAST_AGREEMENT = 0.75
_CHUNK = 1 << 16


def grid_step(xy: np.ndarray, at_most: float) -> float:
    """A pixel for points in any unit: their usual spacing, with 64 to 8,192 pixels across them all."""
    extent = float(np.ptp(xy, axis=0).max())
    if not np.isfinite(extent):
        raise ValueError("the points lie too far apart: their differences overflow")
    if extent == 0:
        return min(1.0, at_most)
    spacing = _spacing(KDTree(np.unique((xy - xy.min(axis=0)) / extent, axis=0))) * extent
    return max(min(spacing, extent / 64, at_most), extent / 8192)


def chains_on_grid(points: EdgePoints, origin: tuple[float, float], step: float) -> Chains:
    """At most one point for each cell of a grid, in units of its step."""
    xy = (points.xy - origin) / step
    cells = np.floor(xy)
    _, cell, counts = np.unique(cells[:, 1] + 1j * cells[:, 0], return_inverse=True, return_counts=True)
    if len(counts) < 3:
        return Chains(np.empty((5, 0), np.float32), np.zeros(1, np.int64))

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values.real) + 1j * np.bincount(cell, values.imag)

    places = summed(xy[:, 0] + 1j * xy[:, 1]) / counts
    normals, weights, links = _read_neighbourhoods(places)
    if points.weights is not None:
        weights = np.bincount(cell, points.weights) / step
    if points.normals is not None:
        given = points.normals[:, 0] + 1j * points.normals[:, 1]
        # Squaring makes opposite normals agree. Where they still do not, the cell holds texture.
        squared = summed(given**2) / counts
        normals = np.exp(0.5j * np.angle(squared))
        normals *= np.where((normals.conj() * summed(given)).real < 0, -1, 1)
        weights = weights if points.weights is None else np.minimum(weights, 1.5)
        weights = weights * np.clip(2.5 * np.abs(squared) - 1.25, 0, 1)
    table = np.array([places.real, places.imag, normals.real, normals.imag, weights], np.float32)
    ordered, starts = np.empty_like(table), np.zeros(len(places) + 1, np.int64)
    count = _link(table, links, weights > 0, points.normals is None, ordered, starts)
    return Chains(ordered[:, : starts[count]].copy(), starts[: count + 1])


def _spacing(tree: KDTree) -> float:
    """The usual step along an outline: the mean distance to the two nearest others."""
    sample = tree.data[:: 1 + tree.n // 4096]
    return float(np.median(tree.query(sample, [2, min(3, tree.n)])[0].mean(axis=1)))


def _read_neighbourhoods(places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's normal, the length of outline that it stands for, and its nearest neighbours."""
    tree = KDTree(np.column_stack([places.real, places.imag]))
    reach = max(_LEAST_REACH, _REACH_IN_SPACINGS * _spacing(tree))
    normals, weights = np.empty_like(places), np.empty(len(places))
    links = np.empty((len(places), _LINKS), np.int32)
    for start in range(0, len(places), _CHUNK):
        part = slice(start, start + _CHUNK)
        _, near = tree.query(tree.data[part], _NEIGHBOURS, distance_upper_bound=reach)
        present = near < len(places)
        near = np.where(present, near, near[:, :1])
        offsets, count = places[near] - places[part, None], present.sum(axis=1)
        centred = (offsets - (offsets.sum(axis=1) / count)[:, None]) * present
        tangents = np.exp(0.5j * np.angle((centred**2).sum(axis=1)))
        length = np.ptp((offsets * tangents.conj()[:, None]).real, axis=1)
        normals[part], weights[part] = -1j * tangents, length / np.maximum(count - 1, 1)
        links[part] = near[:, :_LINKS]
    return normals, weights, links


@entry
def _link(
    table: np.ndarray, links: np.ndarray, free: np.ndarray, orient: bool, out: np.ndarray, starts: np.ndarray
) -> int:
    """Write the free points to `out` as chains, and count those. `orient` lets a chain's normals agree."""
    chains = 0
    for seed in range(len(free)):
        if free[seed]:
            start = starts[chains]
            stop = _walk(table, links, free, orient, seed, -1.0, out, start)
            _reverse(out, start, stop)
            chains += 1
            starts[chains] = _walk(table, links, free, orient, seed, 1.0, out, stop - 1)
    return chains


@kernel
def _walk(
    table: np.ndarray,
    links: np.ndarray,
    free: np.ndarray,
    orient: bool,
    here: int,
    direction: float,
    out: np.ndarray,
    stop: int,
) -> int:
    """Step to the nearest free point ahead for as long as there is one. Returns the new end of `out`."""
    while here >= 0:
        free[here] = False
        for row in range(len(table)):
            out[row, stop] = table[row, here]
        stop += 1
        x, y, normal_x, normal_y = table[X, here], table[Y, here], table[NX, here], table[NY, here]
        near, here = links[here], -1
        for other in near:
            dx, dy = table[X, other] - x, table[Y, other] - y
            ahead, aside = direction * (dy * normal_x - dx * normal_y), abs(dx * normal_x + dy * normal_y)
            agreement = table[NX, other] * normal_x + table[NY, other] * normal_y
            if free[other] and 0 < ahead > aside - 1 and abs(agreement) >= _LEAST_AGREEMENT:
                if agreement < 0 and orient:
                    table[NX, other], table[NY, other] = -table[NX, other], -table[NY, other]
                elif agreement < 0:
                    direction = -direction
                here = other
                break
    return stop


@kernel
def _reverse(table: np.ndarray, start: int, stop: int) -> None:
    """Reverse the order of the columns from `start` to `stop`."""
    for row in range(len(table)):
        for i in range((stop - start) // 2):
            table[row, start + i], table[row, stop - 1 - i] = table[row, stop - 1 - i], table[row, start + i]
