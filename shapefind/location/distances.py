"""Distances from every site to a point or a box in the plane, as arrays."""

import numpy as np

from shapefind.engine.frontier import BOX


def box_of(node: np.ndarray) -> np.ndarray:
    """The node's box, as a (2, 2) view: low and high for each axis."""
    return node[BOX : BOX + 4].reshape(2, 2)


def corners(box: np.ndarray) -> np.ndarray:
    return np.array([(x, y) for x in box[0] for y in box[1]])


def lengths(offsets: np.ndarray, rectilinear: bool) -> np.ndarray:
    """The norm of each column."""
    dx, dy = offsets
    return np.abs(dx) + np.abs(dy) if rectilinear else np.sqrt(dx * dx + dy * dy)


def nearest_offsets(sites: np.ndarray, box: np.ndarray) -> np.ndarray:
    """From each site to the nearest point of the box, without signs."""
    return np.maximum(np.maximum(box[:, :1] - sites, sites - box[:, 1:]), 0.0)


def farthest_offsets(sites: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.maximum(box[:, 1:] - sites, sites - box[:, :1])


def slopes(offsets: np.ndarray, rectilinear: bool) -> np.ndarray:
    """A subgradient s of the norm at each column, so that |z| >= s . z for all z."""
    return np.sign(offsets) if rectilinear else offsets / np.maximum(lengths(offsets, False), 1e-150)


def tangents_at_corners(sites: np.ndarray, box: np.ndarray, rectilinear: bool) -> np.ndarray:
    """(4, N): each distance's tangent plane at the middle of the box, taken at the `corners`."""
    slope = slopes(box.mean(axis=1, keepdims=True) - sites, rectilinear)
    along_x, along_y = slope[:, None] * (box[:, :, None] - sites[:, None])
    return (along_x[:, None] + along_y).reshape(4, -1)
