"""Edges near given places only, so that a few outlines on a large photo cost little at full size."""

from dataclasses import replace

import numpy as np

from shapefind.edge.chains import X, Y
from shapefind.edge.detector import default_chains
from shapefind.edge.picture import Picture

_TILE, _MARGIN = 36, 6  # the margin holds all that smoothing, the gradient and suppression read
_SIDE = _TILE + 2 * _MARGIN
_BATCH = 256  # tiles laid side by side as one picture


def points_near(picture: Picture, factor: int, places: np.ndarray, threads: int) -> np.ndarray:
    """A (5, N) table of the edge points in the tiles that hold `places`, on the picture shrunk by `factor`.

    `places` are x + iy, in the pixels of the shrunk picture.
    """
    height, width = (side / factor for side in picture.shape)
    places = places[(places.real >= 0) & (places.real < width) & (places.imag >= 0) & (places.imag < height)]
    tiles = np.unique((places.imag // _TILE).astype(np.int64) << 32 | (places.real // _TILE).astype(np.int64))
    corners = np.array([tiles & 0xFFFFFFFF, tiles >> 32]) * _TILE - _MARGIN
    tables = [np.empty((5, 0), np.float32)]
    for start in range(0, len(tiles), _BATCH):
        batch = corners[:, start : start + _BATCH]
        row = np.hstack(
            [_patch(picture.pixels, x, y, _SIDE * factor) for x, y in (batch.T * factor).tolist()]
        )
        planes = replace(picture, pixels=row).planes(factor, threads)
        points = default_chains(planes, picture.faintest, threads).points
        tile, points[X] = np.divmod(points[X], _SIDE)
        inside = (np.abs(points[[X, Y]] - _SIDE / 2) < _TILE / 2).all(axis=0)
        points[[X, Y]] += batch[:, tile.astype(np.int64)]
        tables.append(points[:, inside & (points[X] < width - 1) & (points[Y] < height - 1)])
    points = np.hstack(tables)
    return np.ascontiguousarray(points[:, (points[X] > 1) & (points[Y] > 1)])


def _patch(pixels: np.ndarray, x: int, y: int, side: int) -> np.ndarray:
    """A square of the picture; beyond the frame, the nearest pixel repeats."""
    patch = pixels[max(y, 0) : y + side, max(x, 0) : x + side]
    if patch.shape[:2] == (side, side):
        return patch
    rows, columns = (np.arange(start, start + side) - max(start, 0) for start in (y, x))
    return patch.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
