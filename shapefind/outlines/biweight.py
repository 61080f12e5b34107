"""Tukey's biweight, by which circles and ellipses are fitted to their edge points."""

import math

from shapefind.compiled.decorators import inline, strict_inline
from shapefind.compiled.lanes import Lanes, maximum, minimum
from shapefind.outlines.frame import closeness

ASTRAY = math.sin(math.radians(20))  # a point whose normal is further off does not run along the outline


@inline
def biweight(length: Lanes, residual: Lanes, sine: Lanes, width: float) -> Lanes:
    near, aligned = closeness(residual, width), minimum(maximum(3 - sine * (3 / ASTRAY), 0), 1)
    return length * aligned * near * near


@strict_inline
def next_width(width: float, scatter: float, tolerance: float) -> float:
    """A step towards what the edge's own scatter calls for."""
    return min(max(5 * scatter, 0.4 * tolerance), max(0.8 * width, 1.3 * tolerance))
