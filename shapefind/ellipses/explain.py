"""Why an ellipse was or was not reported."""

from typing import Any

import numpy as np

from shapefind.ellipses import plan
from shapefind.ellipses.find import find_ellipses
from shapefind.ellipses.geometry import MEAN, P, Q, frame_of, perimeter
from shapefind.ellipses.objective import TOLERANCE, collect, new_edges, searched_levels, weigh
from shapefind.outlines.explain import Finder, explain_outline
from shapefind.outlines.explanation import Explanation
from shapefind.outlines.need import needed
from shapefind.outlines.options import Options
from shapefind.outlines.records import A, B, parameters_of
from shapefind.outlines.refinement import whole_pool
from shapefind.results import Ellipse
from shapefind.scene.pyramid import Scene


def explain_ellipse(source: Any, ellipse: Ellipse, **options: Any) -> Explanation:
    return explain_outline(Finder(find_ellipses, "axis", _support_and_need), source, ellipse, options)


def _support_and_need(scene: Scene, record: np.ndarray, options: Options) -> tuple[float, float]:
    """On the level on which the ellipse comes nearest to its need."""
    levels = plan.levels(scene, scene.unit * record[B], scene.unit * record[A], options, exhaustive=False)
    edges, pairs = (
        new_edges(whole_pool(scene, len(levels) - 1), levels, plan.need(options, exhaustive=False)),
        [],
    )
    for level in searched_levels(levels):
        (point,), tolerance = parameters_of(record[None], level), levels[level, TOLERANCE]
        listed = collect(edges, level, frame_of(point), tolerance, edges.nearby)
        support = weigh(edges, edges.nearby, listed, frame_of(point), tolerance)
        need = needed(edges.need, perimeter(point[MEAN], point[P], point[Q]))
        pairs.append((2**level * float(support), 2**level * float(need)))
    return max(pairs, key=lambda pair: pair[0] / pair[1])
