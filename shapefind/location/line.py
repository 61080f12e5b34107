"""The median line: the straight line in space with the least weighted sum of distances to the points.

Every line runs most steeply along one of the three axes. With that axis as z, it passes through (x, y, 0)
in the direction (dx, dy, 1), where |dx|, |dy| <= 1. A box has the axes x, y, dx, dy and the choice of z.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import positive
from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import half_width, halve, high, low, middle, set_range
from shapefind.engine.clock import Clock
from shapefind.engine.frontier import Search, copy_row
from shapefind.engine.search import advance
from shapefind.location.demand import as_sites, carrying_weight, near_origin, per_site, rounding
from shapefind.location.solve import MARGINS, report, run
from shapefind.optimize.result import Minimum

_POINT, _DIRECTION, _SCATTER = range(3)  # the first rows of `fit`
_STEEP_AXIS = 4
_REFITS = 500


@dataclass(frozen=True, kw_only=True, eq=False)
class MedianLine(Minimum):
    """A `Minimum` whose line passes through `point` along the unit vector `direction`.

    `point` is the line's nearest to the weighted mean of the points; `x` holds both, as its two rows.
    """

    point: np.ndarray
    direction: np.ndarray


def median_line(
    points: ArrayLike, weights: ArrayLike | None = None, *, eps: float = 1e-6, time_limit: float | None = None
) -> MedianLine:
    """Find the line in space with the least weighted sum of Euclidean distances to the points.

    Parameters
    ----------
    points : (N, 3) array
        The demand points.
    weights : (N,) array, optional
        At least 0, and 1 by default.
    eps : float
        The accuracy of the value.
    time_limit : float, optional
        Seconds after which the best line so far is returned, without a proof.

    Returns
    -------
    MedianLine
        A `point` of the line, its unit `direction`, the sum as `fun`, and what is proven.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> round(median_line([(0, 0, 0), (1, 0, 0), (2, 0, 0), (9, 0, 0), (4, 3, 4)]).fun, 5)
    5.0
    """
    sites, origin = near_origin(as_sites(points, 3))
    sites, weights = carrying_weight(sites, per_site("weights", weights, sites))
    eps, clock = positive("eps", eps), Clock(time_limit)
    shares = weights / weights.sum() if weights.any() else np.ones(1)
    mean = sites @ shares
    centred = sites - mean[:, None]
    # Along the principal axes, the likely directions are those in the middle of a box.
    frame = np.linalg.eigh((centred * shares) @ centred.T)[1]
    turned = np.ascontiguousarray(frame.T @ centred)
    radii = np.linalg.norm(turned, axis=0)
    # A line that passes the mean at a distance d costs at least d a unit of weight, and one through it no
    # more than the mean radius. It then meets z = 0 within sqrt(3) d.
    reach = 1.75 * (shares @ radii)
    margin = 16 * rounding(len(weights)) * (weights @ radii)
    problem = _MedianLine(turned, weights, float(shares @ radii), float(margin), np.zeros((5, 3)))
    box = np.array([(-reach, reach), (-reach, reach), (-1, 1), (-1, 1), (0, 2)], float)
    search = run(problem, box, clock, loop=_advance, eps=max(eps, MARGINS * margin), fanout=3, point_size=6)
    point, direction = search.point.reshape(2, 3) @ frame.T
    direction /= np.linalg.norm(direction) * np.sign(direction[np.abs(direction).argmax()])
    point -= (point @ direction) * direction
    x = np.array([point + mean + origin, direction + 0.0])
    fun = weights @ np.linalg.norm(np.cross(sites.T - (x[0] - origin), direction), axis=1)
    return report(MedianLine, search, clock, x=x, fun=fun, eps=eps, point=x[0], direction=x[1])


class _MedianLine(NamedTuple):
    """A point of this problem is a point of the line followed by its unit direction."""

    sites: np.ndarray
    weights: np.ndarray
    lever: float  # how far a change of direction moves the line at a typical site
    margin: float
    fit: np.ndarray  # (5, 3): a line, and the sites' scatter around its point

    def split(self, parent: np.ndarray, children: np.ndarray) -> int:
        if low(parent, _STEEP_AXIS) < high(parent, _STEEP_AXIS):
            for axis in range(3):
                copy_row(parent, children[axis])
                set_range(children[axis], _STEEP_AXIS, float(axis), float(axis))
            return 3
        widest, most = 0, 0.0
        for axis in range(4):
            width = half_width(parent, axis) * (self.lever if axis >= 2 else 1.0)
            if width > most:
                widest, most = axis, width
        return halve(parent, children, 1 << widest)

    def bound(self, parent: np.ndarray, child: np.ndarray, cutoff: float) -> float:
        if low(child, _STEEP_AXIS) < high(child, _STEEP_AXIS):
            return 0.0
        return _dual_bound(self.sites, self.weights, child) - self.margin

    def polish(self, node: np.ndarray, point: np.ndarray, best: float) -> float:
        steep, fit = int(high(node, _STEEP_AXIS)), self.fit
        length = math.sqrt(1 + middle(node, 2) ** 2 + middle(node, 3) ** 2)
        point[steep], point[3 + steep] = 0.0, 1 / length
        for i in range(2):
            axis = (steep + 1 + i) % 3
            point[axis], point[3 + axis] = middle(node, i), middle(node, 2 + i) / length
        value = _total(self.sites, self.weights, point[:3], point[3:])
        for _ in range(_REFITS):
            if not 0 < value < best:
                break
            _refit(self.sites, self.weights, point, 1e-15 * self.lever, fit)
            best, refitted = value, _total(self.sites, self.weights, fit[_POINT], fit[_DIRECTION])
            if refitted < value:
                value = refitted
                copy_row(fit[_POINT], point[:3])
                copy_row(fit[_DIRECTION], point[3:])
        return value


@entry
def _advance(problem: _MedianLine, search: Search, until: int) -> bool:
    return advance(problem, search, until)


@kernel
def _dual_bound(sites: np.ndarray, weights: np.ndarray, node: np.ndarray) -> float:
    """Bound each distance by its component along one normal of the line: the best at the box's middle.

    The linear parts are summed before they are bounded, so the error falls with the square of the box. The
    site nearest to the line is the exception, as its distance has a kink, and gets other normals to try.
    """
    steep = int(low(node, _STEEP_AXIS))
    xs, ys, zs = sites[(steep + 1) % 3], sites[(steep + 2) % 3], sites[steep]
    x, y, dx, dy = middle(node, 0), middle(node, 1), middle(node, 2), middle(node, 3)
    reach = half_width(node, 0), half_width(node, 1), half_width(node, 2), half_width(node, 3)
    shrink = 1 / (1 + dx * dx + dy * dy)
    total, apart = (0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    pivot, pivot_term, nearest = (0.0, 0.0, 0.0, 1.0), total, np.inf
    for k in range(len(weights)):
        ex, ey = xs[k] - x - zs[k] * dx, ys[k] - y - zs[k] * dy
        along = shrink * (ex * dx + ey * dy)
        mx, my = ex - along * dx, ey - along * dy
        distance = math.sqrt(mx * mx + my * my + along * along)
        scale = 1 / max(distance, 1e-150)
        term = _minorant((ex, ey, zs[k], weights[k]), scale * mx, scale * my, dx, dy, reach)
        total = _add(total, term, 1.0)
        apart += max(_least(term, reach), 0.0)
        if distance < nearest:
            pivot, pivot_term, nearest = (ex, ey, zs[k], weights[k]), term, distance
    lower, rest = max(apart, _least(total, reach)), _add(total, pivot_term, -1.0)
    # The pivot's normal can level the sum along x or along dx, and along y or along dy.
    for trial in range(4 if pivot[2] != 0 else 1):
        mx = rest[3] / pivot[2] if trial & 1 else rest[1]
        my = rest[4] / pivot[2] if trial & 2 else rest[2]
        scale = 1 / max(math.sqrt(mx * mx + my * my + (mx * dx + my * dy) ** 2), pivot[3])
        term = _minorant(pivot, scale * mx, scale * my, dx, dy, reach)
        lower = max(lower, _least(_add(rest, term, 1.0), reach))
    return lower


Affine = tuple[float, float, float, float, float]  # a value at the box's middle, and a slope for each axis
Four = tuple[float, float, float, float]


@kernel
def _minorant(site: Four, mx: float, my: float, dx: float, dy: float, reach: Four) -> Affine:
    """An affine function below the site's weighted distance in the box, from the normal (mx, my, -m . d).

    With e the site's offset from the line at its own z, the distance is at least m . e / |normal|. The normal
    is at most 1 long at the middle, and 1 / sqrt(q) >= 1 - (q - 1) / 2, so 1 / |normal| >= 1 - s t - t t / 2
    for s = m . d and t = m . (the change of d).
    """
    ex, ey, z, weight = site
    offset, tilt = mx * ex + my * ey, mx * dx + my * dy
    turn = abs(mx) * reach[2] + abs(my) * reach[3]
    shift = abs(mx) * reach[0] + abs(my) * reach[1] + abs(z) * turn
    loss = turn * (abs(tilt) + 0.5 * turn)
    if loss > 1:  # the factor could be negative, and make a negative offset count
        return 0.0, 0.0, 0.0, 0.0, 0.0
    value = offset - 0.5 * max(offset, 0.0) * turn * turn - shift * loss
    lever = -weight * (z + offset * tilt)
    return weight * value, -weight * mx, -weight * my, lever * mx, lever * my


@kernel
def _add(a: Affine, b: Affine, sign: float) -> Affine:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3], a[4] + sign * b[4]


@kernel
def _least(f: Affine, reach: Four) -> float:
    return f[0] - abs(f[1]) * reach[0] - abs(f[2]) * reach[1] - abs(f[3]) * reach[2] - abs(f[4]) * reach[3]


@kernel
def _distance(sites: np.ndarray, k: int, point: np.ndarray, direction: np.ndarray) -> float:
    x, y, z = sites[0, k] - point[0], sites[1, k] - point[1], sites[2, k] - point[2]
    along = x * direction[0] + y * direction[1] + z * direction[2]
    x, y, z = x - along * direction[0], y - along * direction[1], z - along * direction[2]
    return math.sqrt(x * x + y * y + z * z)


@kernel
def _total(sites: np.ndarray, weights: np.ndarray, point: np.ndarray, direction: np.ndarray) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * _distance(sites, k, point, direction)
    return total


@kernel
def _refit(sites: np.ndarray, weights: np.ndarray, line: np.ndarray, floor: float, fit: np.ndarray) -> None:
    """Write to `fit` the least-squares line for the weights w / distance, which is no worse than `line`."""
    mean, direction, scatter = fit[_POINT], fit[_DIRECTION], fit[_SCATTER:]
    for i in range(15):
        fit[i // 3, i % 3] = 0.0
    mass = 0.0
    for k in range(len(weights)):
        pull = weights[k] / max(_distance(sites, k, line[:3], line[3:]), floor)
        share = pull / (mass + pull)
        for i in range(3):
            for j in range(3):
                scatter[i, j] += mass * share * (sites[i, k] - mean[i]) * (sites[j, k] - mean[j])
        for i in range(3):
            mean[i] += share * (sites[i, k] - mean[i])
        mass += pull
    x, y, z = line[3], line[4], line[5]
    for _ in range(16):  # power iteration
        for i in range(3):
            direction[i] = scatter[i, 0] * x + scatter[i, 1] * y + scatter[i, 2] * z
        length = math.sqrt(direction[0] ** 2 + direction[1] ** 2 + direction[2] ** 2)
        x, y, z = direction[0] / length, direction[1] / length, direction[2] / length
    direction[0], direction[1], direction[2] = x, y, z
