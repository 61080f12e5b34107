"""Fitting each piece to the edge points themselves, and measuring their noise."""

import math

import numpy as np

from shapefind.compiled.decorators import vector_entry
from shapefind.edge.chains import NX, NY, WEIGHT, X, Y
from shapefind.lines.objective import LENIENT, WINDOW
from shapefind.lines.pieces import Objective, Pieces
from shapefind.lines.records import Lines

# A piece's sums over its points. From _MASS on they leave out its ends, which corners bend.
_SUPPORT, _FIRST, _LAST, _MASS, _COUNT, _T, _TT, _S, _TS, _SS, _M, _TM, _MM, _STEPS, _RIPPLES = range(15)
_SUMS = _RIPPLES + 8  # for each of two functions g of the place within a pixel: g, g * g, t * g and s * g

_TRIM, _LEAST_KEPT = 1.5, 6.0  # pixels
_OVERHANG, _OVERHANG_MISFIT = 2.6, 0.5  # a piece's ends move out over points this near and this good
_LONGEST_CORRELATION = 5.0  # in steps between bare points
# The line takes up the noise of about two lengths of correlation, and the ripple that of a little more.
_FITTED_AWAY, _RIPPLED_AWAY = 1.7, 0.6


def fit_pieces(pieces: Pieces, objective: Objective, sigma: float) -> Lines:
    """The least-squares line through each piece's points, which were smoothed by `sigma`, or 0 if unknown."""
    length = np.abs(pieces.end - pieces.start)
    direction, sums = (pieces.end - pieces.start) / length, np.zeros((len(length), _SUMS))
    sums[:, _LAST] = length
    frames = np.column_stack([pieces.start.real, pieces.start.imag, direction.real, direction.imag, length])
    _sum_points(
        pieces.points, pieces.couple_of, pieces.piece_of, frames, objective.tolerance, objective.signed, sums
    )
    support, first, last, mass, count = sums.T[:_T] + 1e-9
    t, tt, s, ts, ss, m, tm, mm, steps = sums.T[_T:_RIPPLES] / mass
    spread = tt - t * t + 1e-3
    slope = (ts - t * s) / spread
    variance = np.maximum(ss - s * s - slope * slope * spread, 0)
    # The length of edge over which white noise stays correlated, after the Gaussian and the operator.
    correlation = (
        2 * math.sqrt(math.pi * (sigma**2 + 0.5))
        if sigma
        else mass / count * _steps_of_correlation(steps, variance)
    )
    # Placing a point between pixels leaves a ripple, which averages out along a line and is no noise.
    g, gg, tg, sg = (sums.T[_RIPPLES:] / mass).reshape(2, 4, -1).swapaxes(0, 1)
    ripple = ((sg - s * g - slope * (tg - t * g)) ** 2 / (gg - g * g + 1e-4)).sum(axis=0) * (sigma > 0)
    noise = (
        np.maximum(variance - ripple, variance / 10)
        * correlation
        * support
        / np.maximum(mass - (_FITTED_AWAY + _RIPPLED_AWAY * (sigma > 0)) * correlation, mass / 4)
    )
    start, end = (pieces.start + direction * (at + 1j * (s + slope * (at - t))) for at in (first, last))
    turn, wobble = (tm - t * m) / spread * length, np.sqrt(np.maximum(mm - m * m, 0))
    zero, one = np.zeros(len(length)), np.ones(len(length))
    return Lines(
        start,
        end,
        support,
        pieces.score,
        np.sqrt(variance),
        noise,
        turn,
        wobble,
        zero,
        zero,
        one,
        zero,
        zero,
        zero,
        one,
    )


def _steps_of_correlation(steps: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """From the mean square of the residual's steps, if its correlation falls off as a Gaussian."""
    next_one = (1 - steps / (2 * variance + 1e-18)).clip(1e-9, 0.99)
    return np.sqrt(-math.pi / np.log(next_one)).clip(1, _LONGEST_CORRELATION)


@vector_entry
def _sum_points(
    points: np.ndarray,
    couple_of: np.ndarray,
    piece_of: np.ndarray,
    frames: np.ndarray,
    tolerance: float,
    signed: bool,
    sums: np.ndarray,
) -> None:
    """A point counts for the piece that took its couple, or else for that of a couple next to it."""
    latest, before = -1, 0.0
    for i in range(len(couple_of)):
        piece = piece_of[couple_of[i]]
        if piece < 0:
            piece = max(piece_of[couple_of[i] - 1], piece_of[couple_of[i] + 1])
        if piece < 0:
            continue
        frame, row = frames[piece], sums[piece]
        x, y, dx, dy, length = points[X, i] - frame[0], points[Y, i] - frame[1], frame[2], frame[3], frame[4]
        t, s, facing = x * dx + y * dy, y * dx - x * dy, points[NY, i] * dx - points[NX, i] * dy
        m = -(points[NX, i] * dx + points[NY, i] * dy) * math.copysign(1.0, facing)
        misfit, beyond = s * s / (tolerance * tolerance) + m * m / (WINDOW * WINDOW), max(-t, t - length)
        if (
            misfit >= (LENIENT if beyond <= 0 else _OVERHANG_MISFIT)
            or beyond > _OVERHANG
            or (signed and facing < 0)
        ):
            continue
        weight = points[WEIGHT, i]
        row[_SUPPORT], row[_FIRST], row[_LAST] = (
            row[_SUPPORT] + weight,
            min(row[_FIRST], t),
            max(row[_LAST], t),
        )
        if beyond < -min(_TRIM, (length - _LEAST_KEPT) / 2):
            step = (s - before) * (piece == latest)
            terms = (1.0, 1 / (weight + 1e-9), t, t * t, s, t * s, s * s, m, t * m, m * m, step * step)
            for k in range(len(terms)):
                row[_MASS + k] += weight * terms[k]
            phase = points[Y, i] - s * dx if abs(dx) > abs(dy) else points[X, i] + s * dy
            phase -= np.floor(phase) + 0.5
            for k, g in ((_RIPPLES, phase * (1 - 4 * phase * phase)), (_RIPPLES + 4, phase * phase)):
                row[k], row[k + 1] = row[k] + weight * g, row[k + 1] + weight * g * g
                row[k + 2], row[k + 3] = row[k + 2] + weight * g * t, row[k + 3] + weight * g * s
            latest, before = piece, s
