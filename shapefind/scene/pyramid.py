"""What a finder looks at: the edges of its source, on each level of a half-size pyramid.

Level 0 has the picture's own pixels, or for bare points a grid that suits their spacing. Positions on
level k count from the scene's corner, in steps of 2**k of those pixels.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from shapefind.compiled.threads import run_together
from shapefind.edge.chains import Chains, link_marks, mark_maxima
from shapefind.edge.detector import BLUR_VARIANCE, default_chains, default_field, on_mask
from shapefind.edge.picture import halve, prepare
from shapefind.edge.points import EdgePoints
from shapefind.edge.strips import chains_in_strips
from shapefind.io.sources import load

# Once glibc has freed one large block it keeps smaller ones for reuse, instead of mapping each afresh.
# That spares every call some hundreds of page faults.
np.empty(24 << 20, np.uint8)

_LEAST_TOLERANCE = 0.05  # pixels: float32 could prove nothing much finer
_WORTH_OVERLAPPING = 60_000  # pixels
_MOST_WHOLE, _STRIP_ROWS = 4_200_000, 256  # the planes of a level with more pixels are made in strips
_MOST_SENSITIVE = 2_000_000  # pixels of a level
Window = tuple[float, float, float, float]  # left, top, right, bottom


class Scene(ABC):
    """Attributes
    ----------
    size : width and height on level 0.
    origin, unit : the user's coordinates are `origin + unit * position` on level 0.
    signed : whether normals point from dark to bright.
    blur_variance : by how much each level's edges are smoothed, in its own square pixels.
    least_detail : on a very large level, the faintest step that is an edge, as a share of the range.
    width, height, image : what `Detections` records of the source.
    """

    size: tuple[float, float]
    origin: tuple[float, float]
    unit = 1.0
    signed = True
    least_detail = 0.0
    blur_variance = 0.0
    width: int | None = None
    height: int | None = None
    image: Any = None

    def __init__(self) -> None:
        self._chains: dict[int, Chains] = {}

    def chains(self, level: int) -> Chains:
        """The edges of one level. Asking for finer levels first is quickest."""
        if level not in self._chains:
            self._chains[level] = self._find_chains(level)
        return self._chains[level]

    def pyramid(self, levels: range) -> dict[int, Chains]:
        """The edges of several levels, which may be quicker than asking for each."""
        return {level: self.chains(level) for level in levels}

    def check_tolerance(self, tolerance: float | None) -> None:
        least = _LEAST_TOLERANCE * self.unit
        if tolerance is not None and tolerance < least:
            raise ValueError(f"tolerance must be at least {least:g} here, not {tolerance:g}")

    @abstractmethod
    def _find_chains(self, level: int) -> Chains: ...


class PictureScene(Scene):
    blur_variance = BLUR_VARIANCE

    def __init__(self, pixels: np.ndarray, mask: np.ndarray | None, window: Window | None, threads: int):
        super().__init__()
        self.image, (self.height, self.width) = pixels, pixels.shape[:2]
        left, top, right, bottom = (round(side) for side in window or (0, 0, self.width, self.height))
        crop = slice(max(top, 0), max(bottom, 0)), slice(max(left, 0), max(right, 0))
        if window and not pixels[crop].size:
            raise ValueError(f"roi must overlap the picture, which is {self.width} by {self.height}")
        self.picture, self._threads = prepare(pixels[crop]), threads
        self.size = self.picture.shape[1], self.picture.shape[0]
        self.origin = crop[1].start - 0.5, crop[0].start - 0.5
        self.mask = self.picture.valid
        if mask is not None:
            self.mask = mask[crop] if self.mask is None else mask[crop] & self.mask
        self._planes: dict[int, np.ndarray] = {}
        self._finest_whole = max(0, math.ceil(math.log(self.size[0] * self.size[1] / _MOST_WHOLE, 4)))

    def planes(self, level: int) -> np.ndarray:
        if level not in self._planes:
            if any(finer < level for finer in self._planes):
                self._planes[level] = halve(self.planes(level - 1))
            else:
                self._planes[level] = self.picture.planes(2**level, self._threads)
        return self._planes[level]

    def planes_around(
        self, levels: np.ndarray, rows: np.ndarray, reaches: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, int]]:
        """For things that each want a level within `reaches` of `rows`: (level, which things, planes, top).

        The planes start at the level's row `top`. Those of a large level are made a strip at a time.
        """
        for level in sorted(set(levels.tolist())):
            things, pixel = np.flatnonzero(levels == level), 2**level
            if level >= self._finest_whole:
                yield level, things, self.planes(level), 0
                continue
            strips = rows[things] // (_STRIP_ROWS * pixel)
            for strip in np.unique(strips):
                chosen, last = things[strips == strip], (self.size[1] - 1) // pixel
                top = min(max(int((rows[chosen] - reaches[chosen]).min() / pixel) - 2, 0), last)
                bottom = max(int((rows[chosen] + reaches[chosen]).max() / pixel) + 3, top + 1)
                yield level, chosen, self.picture.rows(top * pixel, bottom * pixel).planes(pixel), top

    def pyramid(self, levels: range) -> dict[int, Chains]:
        """Linking is serial, so the coarser levels are found on another thread while the finest is linked."""
        whole = range(max(levels.start, self._finest_whole), levels.stop)
        if self._threads > 1 and len(whole) > 1 and not self._chains:
            planes = self.planes(whole.start)
            if planes[0].size > _WORTH_OVERLAPPING:
                field, threshold = default_field(planes, self._faintest(whole.start), self._threads)
                marks = mark_maxima(field, threshold, planes.shape[2], self._threads)

                def find(task: int) -> list[Chains]:
                    if task == 0:
                        return [link_marks(field, marks)]
                    return [default_chains(self.planes(level), self._faintest(level)) for level in whole[1:]]

                finest, coarser = run_together(find, 2)
                self._chains = dict(zip(whole, map(self._masked, finest + coarser, whole), strict=True))
        return super().pyramid(levels)

    def _find_chains(self, level: int) -> Chains:
        if level < self._finest_whole:
            return self._masked(
                chains_in_strips(self.picture, 2**level, self._faintest(level), self._threads), level
            )
        return self._masked(default_chains(self.planes(level), self._faintest(level), self._threads), level)

    def _faintest(self, level: int) -> float:
        """The finest levels of a large photo are mostly grain; faint shapes show on coarser ones."""
        is_detail = self.size[0] * self.size[1] > _MOST_SENSITIVE * 4**level
        return max(self.picture.faintest, self.least_detail * self.picture.span * is_detail)

    def _masked(self, chains: Chains, level: int) -> Chains:
        return chains if self.mask is None else chains.select(on_mask(chains, self.mask, 2**level))


class PointScene(Scene):
    def __init__(self, points: EdgePoints, mask: np.ndarray | None, window: Window | None, finest: float):
        from shapefind.edge.scattered import grid_step

        super().__init__()
        self.height, self.width = points.shape or (None, None)
        self.signed = points.normals is not None
        self._points = _inside(points, mask, window)
        xy = self._points.xy if len(self._points) else np.zeros((1, 2))
        low, high = xy.min(axis=0), xy.max(axis=0)
        if points.shape:
            low, high = np.minimum(np.rint(low), 0), np.maximum(high, np.subtract(points.shape[::-1], 1))
        else:
            self.unit = grid_step(xy, finest)
        self.origin = float(low[0] - self.unit / 2), float(low[1] - self.unit / 2)
        self.size = float(high[0] - low[0]) / self.unit + 1, float(high[1] - low[1]) / self.unit + 1

    def _find_chains(self, level: int) -> Chains:
        from shapefind.edge.scattered import chains_on_grid

        return chains_on_grid(self._points, self.origin, self.unit * 2**level)


def open_scene(source: Any, *, mask: Any, roi: Any, threads: int, finest: float = math.inf) -> Scene:
    """Load a source and limit it to `mask` and `roi`.

    `finest` is the coarsest level-0 pixel, in the user's units, that the options allow for bare points.
    """
    window, loaded = _window(roi), load(source)
    if isinstance(loaded, EdgePoints):
        return PointScene(loaded, _mask(mask, loaded.shape), window, finest)
    return PictureScene(loaded, _mask(mask, loaded.shape[:2]), window, threads)


def _window(roi: Any) -> Window | None:
    if roi is None:
        return None
    try:
        x, y, width, height = (float(value) for value in roi)
    except (TypeError, ValueError):
        x = y = width = height = math.nan
    if isinstance(roi, str) or not (math.isfinite(x + y + width + height) and width > 0 and height > 0):
        raise ValueError(f"roi must be (x, y, width, height), with width and height above 0, not {roi!r}")
    return x, y, x + width, y + height


def _mask(mask: Any, shape: tuple[int, ...] | None) -> np.ndarray | None:
    """True where the mask is neither black nor clear."""
    if mask is None:
        return None
    try:
        pixels = load(mask)
    except ValueError as error:
        raise ValueError(f"mask: {error}".replace("mask: source", "mask")) from None
    if isinstance(pixels, EdgePoints):
        raise ValueError("mask must be a picture, not points")
    if shape not in (None, pixels.shape[:2]):
        raise ValueError(f"mask must have the picture's shape {shape}, not {pixels.shape[:2]}")
    shown = np.atleast_3d((pixels != 0) & (pixels == pixels))
    if shown.shape[2] in (1, 3):
        return np.asarray(shown.any(axis=2))
    colour, alpha = np.asarray(shown[..., :-1].any(axis=2)), shown[..., -1]
    return colour & alpha if colour.any() or alpha.all() else alpha


def _inside(points: EdgePoints, mask: np.ndarray | None, window: Window | None) -> EdgePoints:
    if mask is None and window is None:
        return points
    (x, y), keep = points.xy.T, np.ones(len(points), bool)
    if window:
        keep &= (x >= window[0]) & (y >= window[1]) & (x < window[2]) & (y < window[3])
    if mask is not None:
        keep &= (x >= -0.5) & (y >= -0.5) & (x < mask.shape[1] - 0.5) & (y < mask.shape[0] - 0.5)
        keep[keep] = mask[(y[keep] + 0.5).astype(int), (x[keep] + 0.5).astype(int)]
    normals, weights = (None if part is None else part[keep] for part in (points.normals, points.weights))
    return EdgePoints(points.xy[keep], normals, weights=weights, shape=points.shape)
