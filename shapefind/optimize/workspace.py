"""A traced objective with its working memory, as the bounding operations and the polish share it."""

from typing import NamedTuple

import numpy as np

from shapefind.optimize.box_quadratic import BoxQuadratic
from shapefind.optimize.trace.tape import Tape

# Bits of `Workspace.operations`. The concave, d.c. and d.c.m. operations are the outputs of `minorants`.
NATURAL, LIPSCHITZIAN, CENTERED, BAUMANN, TAYLOR, RECENTRED, MONOTONICITY = (1 << bit for bit in range(7))
KEEP_TIES = 1 << 7  # the monotonicity test loses no minimiser, since a user's test may count on any one
NEED_SLOPES = LIPSCHITZIAN | CENTERED | BAUMANN | TAYLOR | MONOTONICITY
BY_NAME = {
    "auto": NATURAL | BAUMANN | TAYLOR | RECENTRED,
    "natural": NATURAL,
    "centered": CENTERED,
    "baumann": BAUMANN,
    "taylor": TAYLOR,
    "lipschitz": LIPSCHITZIAN,
}

AT_CENTRE, AT_VERTEX = 1, 2  # the stages of `minorants`


class Workspace(NamedTuple):
    """A node's extras are a weight for each axis, which guides its split, and then a mark that it is spent.

    Between the bound and the polish, the mark's place holds what the bound loses to rounding.
    """

    over_box: Tape  # function 0 is the objective; any others are its declared location forms
    at_point: Tape  # the same with its own memory
    minorants: Tape  # concave in the first n variables, and below the objective; the next n are a centre
    operations: int
    root: np.ndarray  # (n, 2)
    spot: np.ndarray  # where the last box's best bound expects its minimum
    candidate: np.ndarray
    quadratic: BoxQuadratic
