"""Shapes as a label picture."""

import math

import numpy as np

from shapefind.measure.geometry import are_lines, axes_of, sizes_of

_PIXELS_AT_ONCE = 1 << 20


def label_picture(rows: np.ndarray, height: int, width: int) -> np.ndarray:
    """0 for the ground and i + 1 for row i. Where shapes overlap the smaller shows, so none hides another."""
    labels = np.zeros((height, width), np.int32)
    axes = axes_of(rows)
    for index in np.argsort(sizes_of(rows), kind="stable")[::-1].tolist():
        centre, a, b, direction = (column[index] for column in axes)
        if are_lines(rows):
            _mark(labels, _steps(centre, a, direction, labels.shape), index + 1)
        else:
            _fill(labels, centre, a, b, direction, index + 1)
    return labels


def _fill(labels: np.ndarray, centre: complex, a: float, b: float, direction: complex, label: int) -> None:
    """The pixels whose centres lie in the ellipse, and always the one at its centre."""
    _mark(labels, np.array([centre]), label)
    reach = max(a, b)
    top, left = (max(0, math.ceil(middle - reach)) for middle in (centre.imag, centre.real))
    bottom = min(labels.shape[0], math.floor(centre.imag + reach) + 1)
    right = min(labels.shape[1], math.floor(centre.real + reach) + 1)
    if left >= right or min(a, b) <= 0:
        return
    band = max(1, _PIXELS_AT_ONCE // (right - left))
    for start in range(top, bottom, band):
        stop = min(start + band, bottom)
        local = (np.arange(left, right) + 1j * np.arange(start, stop)[:, None] - centre) / direction
        labels[start:stop, left:right][(local.real * b) ** 2 + (local.imag * a) ** 2 <= (a * b) ** 2] = label


def _steps(centre: complex, half_length: float, direction: complex, frame: tuple[int, ...]) -> np.ndarray:
    """The segment's point in each column that it crosses, or in each row if it is steep."""
    is_steep = abs(direction.imag) > abs(direction.real)
    middle, rate = (centre.imag, direction.imag) if is_steep else (centre.real, direction.real)
    first, last = (math.floor(middle + side * half_length * abs(rate) + 0.5) for side in (-1, 1))
    crossed = np.arange(max(first, 0), min(last + 1, frame[0 if is_steep else 1]))
    return centre + (crossed - middle) / rate * direction


def _mark(labels: np.ndarray, points: np.ndarray, label: int) -> None:
    rows, columns = np.floor(points.imag + 0.5), np.floor(points.real + 0.5)
    inside = (rows >= 0) & (rows < labels.shape[0]) & (columns >= 0) & (columns < labels.shape[1])
    labels[rows[inside].astype(int), columns[inside].astype(int)] = label
