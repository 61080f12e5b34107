"""The options that all fits share, the frame in which they search, and what a shape is worth."""

import math
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, NamedTuple

import numpy as np

from shapefind._checks import choice, number, positive
from shapefind.edge.points import EdgePoints
from shapefind.fits.weighting import GAUSSIAN, QUADRATIC, STEP_TOLERANCE, STEPPED, WEIGHTINGS, unit_of
from shapefind.results import Shape

Delta = float | Literal["auto"]

_WIDEST = 1e12  # in the weighting's unit; beyond it, doubles cannot tell an inlier from an outlier
_MOST_DEFAULT_GAP = 0.01  # in points


class Default(float):
    """A number in a signature, which can be told from the same number given by the caller."""

    def __repr__(self) -> str:
        return f"{self:g}"


EPS, ONE = Default(1e-8), Default(1)


class Measured(NamedTuple, Generic[Shape]):
    """A shape as the caller gets it, and each point's signed distance from exactly that shape."""

    shape: Shape
    distances: np.ndarray


@dataclass(frozen=True)
class Task:
    """A fit, in the caller's unit. The search sees it in a frame with this `origin` and `unit`."""

    given: np.ndarray  # (N, 2)
    origin: np.ndarray
    width: float  # of the weighting, as a length
    unit: float  # the width, but for the step weighting a little more or less
    weighting: int
    penalty: float
    eps: float
    is_eps_given: bool
    time_limit: float | None

    @property
    def xy(self) -> np.ndarray:
        """The points in the frame."""
        return (self.given - self.origin) / self.unit

    @property
    def search_eps(self) -> float:
        """A count of inliers leaves some of eps for the move from the frame to the caller's coordinates."""
        return self.eps - min(self.eps / 2, 1e-4) if self.weighting == STEPPED else self.eps

    def in_frame(self, box: np.ndarray) -> np.ndarray:
        """The (low, high) rows of x, y and a size, in the frame."""
        return (box - np.append(self.origin, 0)[:, None]) / self.unit

    def allowed_gap(self, search_eps: float) -> float:
        """A given eps holds strictly. The default follows a search that rounding held to a wider one."""
        if self.is_eps_given or search_eps <= self.search_eps:
            return self.eps
        return min(2 * search_eps, _MOST_DEFAULT_GAP)

    def widened(self) -> "Task":
        """For the step weighting, a frame whose bounds count every point that rounding may have moved out."""
        if self.weighting != STEPPED:
            return self
        return replace(self, unit=self.width * (1 + STEP_TOLERANCE / 4) + self._rounding())

    def narrowed(self) -> "Task":
        """A frame whose inliers stay inliers when their shape is rounded to the caller's coordinates."""
        return replace(self, unit=max(self.width - 2 * self._rounding(), self.width / 2))

    def _rounding(self) -> float:
        """What the coordinates' last digit, and the arithmetic of a distance, can change a distance by."""
        spread = np.abs(self.given - self.origin).max(initial=0)
        return float(0.75 * np.spacing(np.abs(self.given).max(initial=0)) + 2.0**-47 * spread)

    def measured(
        self, shape: Shape, distances: np.ndarray, positions: np.ndarray, length: float, size: float = 0.0
    ) -> Measured[Shape]:
        """The shape with its `score`, `coverage` and `rms`. A gap much wider than usual is not covered.

        `positions` are the points' along an outline of this `length`, and `size` is what the penalty prices.
        """
        near, squares = self.is_near(distances), (distances / self.width) ** 2
        weights = {GAUSSIAN: np.exp(-squares), QUADRATIC: np.maximum(1 - squares, 0), STEPPED: near}
        score = math.fsum(weights[self.weighting].tolist()) - self.penalty * size
        coverage = rms = 0.0
        if near.any():
            along = np.sort(positions[near])
            gaps = np.diff(along, append=along[0] + length)
            covered = np.minimum(gaps, max(2 * self.width, 4 * float(np.median(gaps)))).sum()
            coverage = min(float(covered / length), 1.0) if length else 1.0
            rms = self.width * math.sqrt(squares[near].mean())
        return Measured(replace(shape, coverage=coverage, rms=rms, score=score), distances)

    def is_near(self, distances: np.ndarray) -> np.ndarray:
        """Which points are inliers: within delta, or for the Gaussian within twice its square root."""
        return np.abs(distances) <= self.width * (2 if self.weighting == GAUSSIAN else 1 + STEP_TOLERANCE)


def checked_points(points: Any, *, allow_empty: bool = False) -> np.ndarray:
    try:
        given = (points if isinstance(points, EdgePoints) else EdgePoints(points)).xy
    except ValueError as error:
        raise ValueError(str(error).replace("xy", "points", 1)) from None
    if not (len(given) or allow_empty):
        raise ValueError("points must hold at least one point")
    return given


def following_noise(given: np.ndarray, curve: str, weighting: str, **options: Any) -> list[Any]:
    """The options' values. Under delta="auto", it and those left at their default follow the points."""
    if not isinstance(options["delta"], str):
        return list(options.values())
    if options["delta"] != "auto":
        raise ValueError(f"delta must be a number above 0 or 'auto', not {options['delta']!r}")
    from shapefind.fits.noise import automatic  # scipy takes a while to load

    chosen = automatic(given, curve, WEIGHTINGS[choice("weighting", weighting, WEIGHTINGS)])
    return [
        getattr(chosen, name) if name == "delta" or isinstance(value, Default) else value
        for name, value in options.items()
    ]


def new_task(
    given: np.ndarray, *, delta: Any, penalty: float, weighting: str, eps: float, time_limit: float | None
) -> Task:
    """Check the options that every fit has. The frame's origin is the points' median."""
    kind = WEIGHTINGS[choice("weighting", weighting, WEIGHTINGS)]
    width = unit_of(kind, positive("delta", delta))
    penalty, accuracy = number("penalty", penalty, 0), positive("eps", eps)
    time_limit = None if time_limit is None else positive("time_limit", time_limit)
    origin = np.sort(given, axis=0)[len(given) // 2] if len(given) else np.zeros(2)
    spread = float(np.abs(given - origin).max(initial=0))
    if spread > _WIDEST * width:
        raise ValueError(f"delta={delta!r} is too small for points that lie {spread:g} apart: raise it")
    return Task(given, origin, width, width, kind, penalty, accuracy, eps is not EPS, time_limit)


def usual_range(given: np.ndarray) -> np.ndarray:
    """(low, high) for x, y and a size: the points' bounding box, and up to its width plus its height."""
    least, greatest = (given.min(0), given.max(0)) if len(given) else np.zeros((2, 2))
    return np.array([*zip(least, greatest, strict=True), (0, (greatest - least).sum())])
