"""The Fritz John discarding test.

At a Pareto optimal point, some mean of the criteria's gradients is 0 along each axis on which the point can
move. As the mean's shares are at least 0, the gradients' enclosures turn this into linear inequalities, two
an axis. If no shares satisfy them, a blend of the inequalities is a direction in which all criteria fall
throughout the box. This one test discards whatever the tests by signs and by determinants would.
"""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import kernel
from shapefind.engine.boxes import high, low

_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-14


class Game(NamedTuple):
    """Room for the inequalities `payoff @ shares <= 0`, and for the simplex method on them."""

    payoff: np.ndarray  # (2 dimensions, criteria)
    tableau: np.ndarray  # a row and a column more
    labels: np.ndarray  # the variable of each row and then each column: an inequality's slack, or -1
    blend: np.ndarray  # (2 dimensions,)


def new_game(criteria: int, dimensions: int) -> Game:
    rows = 2 * dimensions
    tableau, labels = np.zeros((rows + 1, criteria + 1)), np.zeros(rows + criteria, np.int64)
    return Game(np.zeros((rows, criteria)), tableau, labels, np.zeros(rows))


@kernel
def can_descend(game: Game, slopes: np.ndarray, node: np.ndarray, region: np.ndarray) -> bool:
    """Whether one direction lowers all criteria from every point of the box, without leaving `region`.

    `slopes` is (criteria, dimensions, 2), and encloses the gradients in and around the box.
    """
    payoff, rows = game.payoff, 0
    for axis in range(len(region)):
        for end in range(2):
            is_usable = high(node, axis) < region[axis, 1] if end else low(node, axis) > region[axis, 0]
            can_bind = False
            for criterion in range(len(slopes)):
                payoff[rows, criterion] = slopes[criterion, axis, end] * (1 - 2 * end)
                is_usable &= abs(payoff[rows, criterion]) < np.inf
                can_bind |= payoff[rows, criterion] > 0
            rows += is_usable and can_bind
    if not _balance(payoff, rows):
        return False
    _solve(game, rows)
    # The proof rests on this check alone, so the simplex method may round as it likes.
    for criterion in range(len(slopes)):
        fall = 0.0
        for row in range(rows):
            fall += game.blend[row] * (payoff[row, criterion] - _ROUNDING * abs(payoff[row, criterion]))
        if not fall > 1e-290:
            return False
    return True


@kernel
def _balance(payoff: np.ndarray, rows: int) -> bool:
    """Scale each column, then each row, to entries of at most 1. False if a criterion can fall nowhere."""
    for column in range(payoff.shape[1]):
        size, can_fall = 0.0, False
        for row in range(rows):
            size = max(size, abs(payoff[row, column]))
            can_fall |= payoff[row, column] > 0
        if not can_fall:
            return False
        for row in range(rows):
            payoff[row, column] /= size
    for row in range(rows):
        size = 1e-100
        for column in range(payoff.shape[1]):
            size = max(size, abs(payoff[row, column]))
        for column in range(payoff.shape[1]):
            payoff[row, column] /= size
    return True


@kernel
def _solve(game: Game, rows: int) -> None:
    """Find the blend of rows whose least entry is greatest: the dual of max sum(u), (payoff + 2) u <= 1."""
    tableau, labels, columns = game.tableau, game.labels, game.payoff.shape[1]
    for row in range(rows):
        labels[row], game.blend[row], tableau[row, columns] = row, 0.0, 1.0
        for column in range(columns):
            tableau[row, column] = game.payoff[row, column] + 2
    tableau[rows, columns] = 0.0
    for column in range(columns):
        labels[rows + column], tableau[rows, column] = -1, -1.0
    for _ in range(4 * (rows + columns)):
        entering, leaving, least = 0, -1, np.inf
        for column in range(columns):
            entering = column if tableau[rows, column] < tableau[rows, entering] else entering
        for row in range(rows):
            if (
                tableau[row, entering] > _NEGLIGIBLE
                and tableau[row, columns] < least * tableau[row, entering]
            ):
                leaving, least = row, tableau[row, columns] / tableau[row, entering]
        if leaving < 0 or tableau[rows, entering] > -_NEGLIGIBLE:
            break
        _pivot(tableau, rows + 1, leaving, entering)
        labels[leaving], labels[rows + entering] = labels[rows + entering], labels[leaving]
    for column in range(columns):
        if labels[rows + column] >= 0:
            game.blend[labels[rows + column]] = max(tableau[rows, column], 0.0)


@kernel
def _pivot(tableau: np.ndarray, rows: int, leaving: int, entering: int) -> None:
    pivot, tableau[leaving, entering] = tableau[leaving, entering], 1.0
    for column in range(tableau.shape[1]):
        tableau[leaving, column] /= pivot
    for row in range(rows):
        if row != leaving:
            factor, tableau[row, entering] = tableau[row, entering], 0.0
            for column in range(tableau.shape[1]):
                tableau[row, column] -= factor * tableau[leaving, column]
