"""Circles, ellipses and segments in one form. A position is the complex number x + iy."""

from typing import NamedTuple

import numpy as np

_CIRCLE_COLUMNS, _LINE_COLUMNS = 3, 4


class Axes(NamedTuple):
    """Each shape as an ellipse with the semi-axis `a` along the unit `direction`. A segment has `b` = 0."""

    centre: np.ndarray
    a: np.ndarray
    b: np.ndarray
    direction: np.ndarray


def are_lines(rows: np.ndarray) -> bool:
    return rows.shape[1] == _LINE_COLUMNS


def axes_of(rows: np.ndarray) -> Axes:
    first = rows[:, 0] + 1j * rows[:, 1]
    if rows.shape[1] == _CIRCLE_COLUMNS:
        return Axes(first, rows[:, 2], rows[:, 2], np.ones(len(rows), complex))
    if are_lines(rows):
        half = (rows[:, 2] + 1j * rows[:, 3] - first) / 2
        return Axes(first + half, abs(half), np.zeros(len(rows)), np.exp(1j * np.angle(half)))
    return Axes(first, rows[:, 2], rows[:, 3], np.exp(1j * np.radians(rows[:, 4])))


def sizes_of(rows: np.ndarray) -> np.ndarray:
    """Diameters or lengths. An ellipse has the diameter of the circle with its area."""
    _, a, b, _ = axes_of(rows)
    return 2 * (a if are_lines(rows) else np.sqrt(a * b))


def angles_of(rows: np.ndarray) -> np.ndarray:
    """Degrees from +x towards +y, from 0 to 180."""
    return np.angle(axes_of(rows).direction, deg=True) % 180
