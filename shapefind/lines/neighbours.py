"""Finding the segments that pass near each other, with x + iy for a point."""

import numpy as np


def samples(start: np.ndarray, end: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Points along segments, so that none of a segment is over half a step from one; and whose they are."""
    counts = (np.abs(end - start) / step).astype(np.int64) + 1
    owners, places = _ranges(counts)
    return start[owners] + (places + 0.5) * ((end - start) / counts)[owners], owners


def _ranges(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every (i, j) with j < counts[i]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


def near(probes: np.ndarray, places: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of all probes and places that are within `reach` of each other, found on a grid."""

    def cells(points: np.ndarray) -> np.ndarray:
        return np.floor(points.real / (2 * reach)) + np.floor(points.imag / (2 * reach)) * 2**24

    order = np.argsort(cells(places), kind="stable")
    sorted_cells = cells(places)[order]
    corners = cells(probes - reach * (1 + 1j))
    rows = np.concatenate([corners, corners + 2**24])  # a probe reaches two cells in each of two rows
    first = np.searchsorted(sorted_cells, rows)
    row, step = _ranges(np.searchsorted(sorted_cells, rows + 2) - first)
    probe, place = row % max(len(probes), 1), order[first[row] + step]
    close = np.abs(probes[probe] - places[place]) <= reach
    return probe[close], place[close]
