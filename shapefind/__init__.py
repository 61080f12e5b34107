"""Find circles, lines and ellipses in pictures, each with a confidence and error bars.

For circles and lines, the search skips nothing: every outline with enough edge along it becomes a
candidate. Whether a candidate is a real thing is an estimate, its confidence. Ellipses start from guesses,
and are proven best only within a quarter of a pixel of them.
"""

import os as _os
import typing as _typing

from shapefind._lazy import exports as _exports

__version__ = "0.1.0"

# In a checkout, edge/ and cli/ stand beside this package instead of inside it.
if not _os.path.isdir(_os.path.join(__path__[0], "edge")):
    __path__.append(_os.path.dirname(__path__[0]))

if _typing.TYPE_CHECKING:
    from shapefind import compat, edge, location, optimize
    from shapefind.circles.find import find_circles
    from shapefind.edge.points import EdgePoints
    from shapefind.ellipses.find import find_ellipses
    from shapefind.explaining import explain
    from shapefind.fits.circles_and_lines import fit_circle, fit_circles, fit_line
    from shapefind.fits.ellipse import fit_ellipse
    from shapefind.lines.find import find_lines
    from shapefind.measure.tracking import track
    from shapefind.overlay import draw
    from shapefind.results import Circle, Detections, Ellipse, Fit, Line

__all__ = [
    "Circle",
    "Detections",
    "EdgePoints",
    "Ellipse",
    "Fit",
    "Line",
    "compat",
    "draw",
    "edge",
    "explain",
    "find_circles",
    "find_ellipses",
    "find_lines",
    "fit_circle",
    "fit_circles",
    "fit_ellipse",
    "fit_line",
    "location",
    "optimize",
    "track",
]

__getattr__, __dir__ = _exports(
    __name__,
    {
        **{name: name for name in ("compat", "edge", "location", "optimize")},
        **dict.fromkeys(("Circle", "Detections", "Ellipse", "Fit", "Line"), "results"),
        **dict.fromkeys(("fit_circle", "fit_circles", "fit_line"), "fits.circles_and_lines"),
        "fit_ellipse": "fits.ellipse",
        "find_circles": "circles.find",
        "find_ellipses": "ellipses.find",
        "find_lines": "lines.find",
        "EdgePoints": "edge.points",
        "explain": "explaining",
        "draw": "overlay",
        "track": "measure.tracking",
    },
)
