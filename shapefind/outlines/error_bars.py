"""The standard errors of a fitted outline, from the residuals of its edge points."""

import math

import numpy as np

from shapefind.compiled.decorators import inline, kernel
from shapefind.outlines.frame import SECTOR_ANGLE, SECTOR_MIDDLES, SECTORS, Frame
from shapefind.outlines.records import BLUR, CENTRE_ERROR, PIXEL, SIZE_ERROR

# The rows of the sums by sector: the length of edge, its residuals and their squares, and its ends' turns.
LENGTH, SUM, SQUARES, FIRST, LAST = range(5)

# Smoothing makes neighbours share their noise: this many pixels of edge count as one measurement.
_SHARED_LENGTH = 3.9
_LEAST_SCATTER = 0.01  # pixels: what the pixel grid alone does to an edge
_BLUR_ERROR = 0.1  # of the blur's variance, whose pull is added back to the size


@kernel
def write_errors(record: np.ndarray, frame: Frame, sums: np.ndarray, matrix: np.ndarray) -> None:
    """The covariance is the noise's density times the inverse of the information, which a short arc lacks.

    `matrix` is scratch space with a column for each parameter, and one row more.
    """
    size = matrix.shape[1]
    _write_information(frame, sums, matrix)
    density = _noise_density(sums, size)
    if not (density < math.inf and _invert(matrix)):
        record[CENTRE_ERROR] = record[SIZE_ERROR] = math.nan
        return
    worst = 0.5 * (matrix[0, 0] + matrix[1, 1]) + math.hypot(
        0.5 * (matrix[0, 0] - matrix[1, 1]), matrix[0, 1]
    )
    pull = 0.5 * _BLUR_ERROR * (record[BLUR] / record[PIXEL]) ** 2 / frame.b
    record[CENTRE_ERROR] = record[PIXEL] * math.sqrt(density * worst)
    of_size = matrix[2, 2] if size == 3 else max(matrix[2, 2], matrix[3, 3])
    record[SIZE_ERROR] = record[PIXEL] * math.sqrt(density * of_size + pull * pull)


@inline
def _noise_density(sums: np.ndarray, parameters: int) -> float:
    """The variance of a mean residual over one pixel of edge; more, if whole sectors stray together."""
    length = squares = between = sectors = 0.0
    for k in range(SECTORS):
        if sums[LENGTH, k] > 0:
            length, squares, sectors = length + sums[LENGTH, k], squares + sums[SQUARES, k], sectors + 1
            between += sums[SUM, k] ** 2 / sums[LENGTH, k]
    if length < 2 * parameters:
        return math.inf
    # The fit has absorbed one measurement's noise for each parameter.
    variance = squares / max(length - parameters * _SHARED_LENGTH, 0.25 * length)
    density = max(variance, _LEAST_SCATTER**2) * _SHARED_LENGTH
    return max(density, 0.7 * between / max(sectors - parameters, 1.0))


@inline
def _write_information(frame: Frame, sums: np.ndarray, matrix: np.ndarray) -> None:
    """Sum the products of how fast the outline moves with x, y, and r; or with x, y, a, b and a shear."""
    size = matrix.shape[1]
    rates = matrix[size]
    for row in range(size):
        for column in range(size):
            matrix[row, column] = 0
    for k in range(SECTORS):
        if sums[LENGTH, k] > 0:
            for share in (0.2113, 0.7887):  # Gauss's two points
                turn = sums[FIRST, k] + share * (sums[LAST, k] - sums[FIRST, k])
                cos, sin = _cos_and_sin(turn, k)
                length = math.sqrt((frame.b * cos) ** 2 + (frame.a * sin) ** 2)
                rates[0], rates[1], rates[2] = frame.b * cos / length, frame.a * sin / length, 1.0
                if size == 5:
                    rates[2], rates[3], rates[4] = (
                        rates[0] * cos,
                        rates[1] * sin,
                        rates[0] * sin + rates[1] * cos,
                    )
                for row in range(size):
                    for column in range(size):
                        matrix[row, column] += 0.5 * sums[LENGTH, k] * rates[row] * rates[column]


@inline
def _cos_and_sin(turn: float, sector: int) -> tuple[float, float]:
    """Of a turn in this sector, from those of its middle: far quicker, and right to seven digits."""
    x, y, off = SECTOR_MIDDLES[0, sector], SECTOR_MIDDLES[1, sector], turn - (sector + 0.5) * SECTOR_ANGLE
    square = off * off
    cos, sin = 1 - square * (1 / 2 - square / 24), off * (1 - square * (1 / 6 - square / 120))
    return x * cos - y * sin, y * cos + x * sin


@inline
def _invert(matrix: np.ndarray) -> bool:
    """Gauss-Jordan in place, on the square part. False if that is not positive definite."""
    size = matrix.shape[1]
    for pivot in range(size):
        if not matrix[pivot, pivot] > 1e-9:
            return False
        inverse, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for column in range(size):
            matrix[pivot, column] *= inverse
        for row in range(size):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return True
