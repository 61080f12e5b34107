"""explain: why a shape was or was not reported."""

from typing import Any

import numpy as np

from shapefind.outlines.explanation import Explanation
from shapefind.results import Circle, Ellipse, Line


def explain(source: Any, shape: Any, **options: Any) -> Explanation:
    """Say why a circle, an ellipse or a segment was or was not reported.

    Parameters
    ----------
    source : path, ndarray, Pillow image or EdgePoints
        What the finder was given.
    shape : Circle, Ellipse, Line or a sequence of numbers
        Roughly where it is: (x, y, radius), (x, y, a, b, angle) or (x1, y1, x2, y2).
    **options
        Those that the finder was given.

    Returns
    -------
    Explanation
        Its `str` gives the stage that lost the shape, its support against the need, its evidence, and the
        options that would show it. Those are also the dict `remedy`.

    Raises
    ------
    ValueError
        If `shape` is none of the above or lies outside the picture, or an option is out of its range.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> y, x = np.mgrid[:80, :80]
    >>> explain(np.hypot(x - 40, y - 30) < 20, (40, 30, 20), polarity="dark").remedy
    {'polarity': 'any'}
    """
    shape = _as_shape(shape)
    if isinstance(shape, Circle):
        from shapefind.circles.explain import explain_circle

        return explain_circle(source, shape, **options)
    if isinstance(shape, Ellipse):
        from shapefind.ellipses.explain import explain_ellipse

        return explain_ellipse(source, shape, **options)
    from shapefind.lines.explain import explain_line

    return explain_line(source, (shape.x1, shape.y1, shape.x2, shape.y2), **options)


def _as_shape(shape: Any) -> Circle | Ellipse | Line:
    is_shape = isinstance(shape, Circle | Ellipse | Line)
    try:
        values = np.array([getattr(shape, name) for name in shape._geometry] if is_shape else shape, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    kind = {(3,): Circle, (4,): Line, (5,): Ellipse}.get(values.shape)
    if kind is None or not np.isfinite(values).all():
        raise ValueError(
            f"shape must be (x, y, radius), (x1, y1, x2, y2) or (x, y, a, b, angle), not {shape!r}"
        )
    if not (values[:2] != values[2:]).any() if kind is Line else values[2:4].min() <= 0:
        raise ValueError(f"shape must have a size above 0, not {shape!r}")
    return shape if is_shape else kind(*values.tolist())
