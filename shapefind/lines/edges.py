"""The edge points in which the lines of a picture are searched."""

import math

import numpy as np

from shapefind.compiled.threads import run_together
from shapefind.edge.chains import Chains, link, link_marks, mark_maxima
from shapefind.edge.detector import on_mask
from shapefind.edge.field import MAGNITUDE, gradient_field, noise_threshold
from shapefind.edge.filters import CENTRE_WEIGHTS, gaussian_taps
from shapefind.edge.strips import chains_in_strips
from shapefind.lines.planes import LargePlanes, planes_of
from shapefind.scene.pyramid import PictureScene

# A line averages the noise along itself, so it needs less smoothing than a circle does, and fainter edges
# serve. That keeps hairlines, and edges that run close together.
SHARP_SIGMA, COARSE_SIGMA = 0.65, 1.0
SOFT_LEVELS = 2  # soft edges are looked for this far above the sharp ones

_FAINTEST = 0.55  # of the step that Canny takes by default
_TAPS = 4  # as many as the filter's quickest form has
_ROUNDING = 1e-3  # of the steepest slope, in a picture that has no other scale
_WORTH_OVERLAPPING = 60_000  # pixels
_STRIPS, _LEAST_ROWS = 40, 128  # strips in the longer side; the allocator keeps what each thread's one took
_TILES, _TILE = 32, 12  # along each side of a large level, and their pixels


class Edges:
    """Canny's edges on the levels of one picture, each found once."""

    def __init__(self, scene: PictureScene, threads: int) -> None:
        self.scene, self._threads = scene, threads
        self._found: dict[tuple[int, float, float], Chains] = {}

    def on(self, level: int, sigma: float = SHARP_SIGMA, paling: float = 1) -> Chains:
        """The edges of a level, where steps may be `paling` times weaker than usual."""
        if (level, sigma, paling) not in self._found:
            planes, faintest = planes_of(self.scene, level), self.scene.picture.faintest / paling
            if isinstance(planes, LargePlanes):
                chains = _large_chains(planes, faintest, sigma, self._threads)
            else:
                chains = _chains(planes, faintest, sigma, self._threads)
            self._found[level, sigma, paling] = self.masked(chains, level)
        return self._found[level, sigma, paling]

    def begin_with(self, level: int) -> None:
        """Linking is serial, so while a level is linked, another thread finds those that mostly follow it."""
        planes, faintest = planes_of(self.scene, level), self.scene.picture.faintest
        if self._threads == 1 or isinstance(planes, LargePlanes) or planes[0].size < _WORTH_OVERLAPPING:
            return
        field = _field(planes, SHARP_SIGMA, self._threads)
        marks = mark_maxima(
            field, _threshold(planes, field, faintest, SHARP_SIGMA), planes.shape[2], self._threads
        )
        wanted = [(level, SHARP_SIGMA), (level + 1, SHARP_SIGMA), (level + SOFT_LEVELS, COARSE_SIGMA)]

        def find(task: int) -> list[Chains]:
            if task == 0:
                return [link_marks(field, marks)]
            return [_chains(self.scene.planes(coarser), faintest, sigma) for coarser, sigma in wanted[1:]]

        finest, others = run_together(find, 2)
        for (own, sigma), chains in zip(wanted, finest + others, strict=True):
            self._found[own, sigma, 1] = self.masked(chains, own)

    def seam_spacing(self, level: int) -> float:
        """After how many rows the chains of a level are cut, as they were found in strips."""
        planes = planes_of(self.scene, level)
        return _strip_rows(planes) if isinstance(planes, LargePlanes) else math.inf

    def keep_only(self, levels: set[int]) -> None:
        """Let go of the edges of all other levels."""
        self._found = {key: chains for key, chains in self._found.items() if key[0] in levels}

    def masked(self, chains: Chains, level: int) -> Chains:
        mask = self.scene.mask
        return chains if mask is None else chains.select(on_mask(chains, mask, 2**level))


def _chains(planes: np.ndarray, faintest: float, sigma: float, threads: int = 1) -> Chains:
    field = _field(planes, sigma, threads)
    return link(field, _threshold(planes, field, faintest, sigma), planes.shape[2])


def _strip_rows(planes: LargePlanes) -> int:
    return max(max(planes.shape) // _STRIPS, _LEAST_ROWS)


def _large_chains(planes: LargePlanes, faintest: float, sigma: float, threads: int) -> Chains:
    """Strip by strip, with one threshold, which tiles from all over the level decide."""
    steps = np.arange(-_TAPS, _TILE + _TAPS)
    rows, columns = (
        (np.linspace(0, side - _TILE, _TILES).astype(np.int64)[:, None] + steps).ravel().clip(0, side - 1)
        for side in planes.shape[1:]
    )
    tiles, inner = (
        planes[:, rows[:, None], columns],
        np.flatnonzero(np.tile((steps >= 0) & (steps < _TILE), _TILES)),
    )
    tiles, field = (part.take(inner, 1).take(inner, 2) for part in (tiles, _field(tiles, sigma, threads)))
    least = _threshold(tiles, field, faintest, sigma)

    def detect(strip: np.ndarray, faintest: float) -> Chains:
        field = _field(strip, sigma, 1)
        return link(field, max(least, _floor(strip, field, faintest, sigma)), strip.shape[2])

    return chains_in_strips(planes.picture, planes.factor, faintest, threads, detect, _strip_rows(planes))


def _field(planes: np.ndarray, sigma: float, threads: int) -> np.ndarray:
    taps = gaussian_taps(sigma)
    taps = np.concatenate([taps, np.zeros(_TAPS - len(taps), taps.dtype)])
    return gradient_field(planes, taps, CENTRE_WEIGHTS["sobel"], threads)


def _threshold(planes: np.ndarray, field: np.ndarray, faintest: float, sigma: float) -> float:
    return max(noise_threshold(planes, field), _floor(planes, field, faintest, sigma))


def _floor(planes: np.ndarray, field: np.ndarray, faintest: float, sigma: float) -> float:
    floor = _FAINTEST * faintest / math.sqrt(2 * math.pi * (sigma**2 + 0.5))
    return floor or _ROUNDING * float(field[MAGNITUDE, :, : planes.shape[2]].max())
