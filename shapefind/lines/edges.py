"""The edge points in which the lines of a picture are searched."""

import math

import numpy as np

from shapefind.compiled.threads import run_together
from shapefind.edge.chains import Chains, link
from shapefind.edge.detector import on_mask
from shapefind.edge.field import MAGNITUDE, gradient_field, noise_threshold
from shapefind.edge.filters import CENTRE_WEIGHTS, gaussian_taps
from shapefind.scene.pyramid import PictureScene

# A line averages the noise along itself, so it needs less smoothing than a circle does, and fainter edges
# serve. That keeps hairlines, and edges that run close together.
SHARP_SIGMA, COARSE_SIGMA = 0.65, 1.0
SOFT_LEVELS = 2  # soft edges are looked for this far above the sharp ones

_FAINTEST = 0.55  # of the step that Canny takes by default
_TAPS = 4  # as many as the filter's quickest form has
_ROUNDING = 1e-3  # of the steepest slope, in a picture that has no other scale
_WORTH_OVERLAPPING = 60_000  # pixels


class Edges:
    """Canny's edges on the levels of one picture, each found once."""

    def __init__(self, scene: PictureScene, threads: int) -> None:
        self.scene, self._threads = scene, threads
        self._found: dict[tuple[int, float, float], Chains] = {}

    def on(self, level: int, sigma: float = SHARP_SIGMA, paling: float = 1) -> Chains:
        """The edges of a level, where steps may be `paling` times weaker than usual."""
        if (level, sigma, paling) not in self._found:
            self._link(level, sigma, paling, self._field(level, sigma, self._threads))
        return self._found[level, sigma, paling]

    def begin_with(self, level: int) -> None:
        """Linking is serial, so while a level is linked, another thread finds those that mostly follow it."""
        if self._threads == 1 or self.scene.planes(level)[0].size < _WORTH_OVERLAPPING:
            return
        field = self._field(level, SHARP_SIGMA, self._threads)

        def find(task: int) -> None:
            if task == 0:
                return self._link(level, SHARP_SIGMA, 1, field)
            for coarser, sigma in (level + 1, SHARP_SIGMA), (level + SOFT_LEVELS, COARSE_SIGMA):
                self._link(coarser, sigma, 1, self._field(coarser, sigma, 1))

        run_together(find, 2)

    def masked(self, chains: Chains, level: int) -> Chains:
        mask = self.scene.mask
        return chains if mask is None else chains.select(on_mask(chains, mask, 2**level))

    def _field(self, level: int, sigma: float, threads: int) -> np.ndarray:
        taps = gaussian_taps(sigma)
        taps = np.concatenate([taps, np.zeros(_TAPS - len(taps), taps.dtype)])
        return gradient_field(self.scene.planes(level), taps, CENTRE_WEIGHTS["sobel"], threads)

    def _link(self, level: int, sigma: float, paling: float, field: np.ndarray) -> None:
        planes = self.scene.planes(level)
        floor = _FAINTEST * self.scene.picture.faintest / paling / math.sqrt(2 * math.pi * (sigma**2 + 0.5))
        floor = floor or _ROUNDING * float(field[MAGNITUDE, :, : planes.shape[2]].max())
        chains = link(field, max(noise_threshold(planes, field), floor), planes.shape[2])
        self._found[level, sigma, paling] = self.masked(chains, level)
