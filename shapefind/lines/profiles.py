"""What the picture shows across a segment."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import vector_entry
from shapefind.compiled.threads import in_strips
from shapefind.edge.chains import X, Y
from shapefind.scene.pyramid import PictureScene, Scene

# Pixels from a segment towards i * (end - start). For a stroke they move out by about half its width.
OFFSETS = np.array([-7.0, -4, -2, -1, 0, 1, 2, 4, 7])
MIDDLE = len(OFFSETS) // 2

# The signal of an edge is its step, and that of a stroke is its height above both flanks.
_SIGNALS = np.array([[0, 0, -0.5, -0.5, 0, 0.5, 0.5, 0, 0], [0, 0, -0.5, 0, 1, 0, -0.5, 0, 0]], np.float32)
_STEP, _LEAST_SAMPLES = 3.0, 4
_PROBES, _FAR_STEP = 24, 3
_NANOSECONDS = 40  # for one place in one plane
_WEAK = 0.4  # of the mean signal
_FAINTEST = 0.012  # of the strongest signal
_HALF_BLUR = 1.0  # pixels that smoothing adds to each side of a thin stroke


class Surface(NamedTuple):
    """One level of a scene as planes, and the least step in them that is no artefact of rounding."""

    planes: np.ndarray
    faintest: float
    is_bare: bool
    threads: int = 1
    corner: complex = 0j  # where the planes begin in the whole picture, in its pixels

    def usual_roughness(self) -> float:
        """What `Profiles.roughness` is in the picture's quieter half, if that holds Gaussian noise."""
        steps = [1 + side // _PROBES for side in self.planes.shape[1:]]
        here = self.planes[:, : -_FAR_STEP : steps[0], : -_FAR_STEP : steps[1]]
        there = self.planes[:, _FAR_STEP :: steps[0], _FAR_STEP :: steps[1]]
        changes = np.sort(np.abs(here - there).sum(axis=0), axis=None)
        return float(changes[: 1 + len(changes) // 2].sum()) * 5 / (len(changes) + 1)


class Profiles(NamedTuple):
    """The last axis of each array runs over the segments."""

    mean: np.ndarray  # (offsets, planes, N)
    roughness: np.ndarray  # (offsets, N): the mean change from one sample to the next
    signal: np.ndarray  # (planes, N): its mean
    contrast: np.ndarray  # the mean size of the signal
    scatter: np.ndarray  # of that size
    weak: np.ndarray  # the share of the samples where it is small

    def select(self, which: slice) -> "Profiles":
        return Profiles(*(column[..., which] for column in self))

    def unit(self, surface: Surface) -> float:
        """The contrast that can just be told from none."""
        return max(surface.faintest, _FAINTEST * float(self.contrast.max(initial=0)), 1e-20)


def surface_of(scene: Scene, level: int, threads: int = 1) -> Surface:
    """Bare points are drawn as dots, so that their lines are bright strokes."""
    if isinstance(scene, PictureScene):
        return Surface(
            scene.planes(level), scene.picture.faintest, False, threads, complex(*scene.origin) + 0.5 + 0.5j
        )
    width, height = (math.ceil(side / 2**level) + 2 for side in scene.size)
    planes = np.zeros((1, height, width), np.float32)
    columns, rows = scene.chains(level).points[[X, Y]].astype(np.int64)
    around = np.arange(-1, 2)[:, None]
    planes[0, (rows + around).clip(0, height - 1)[:, None], (columns + around).clip(0, width - 1)] = 1
    return Surface(planes, _FAINTEST, True, threads)


def profiles_of(
    surface: Surface, start: np.ndarray, end: np.ndarray, width: np.ndarray, most: int
) -> Profiles:
    """Sample each segment at up to `most` places. `width` is that of a stroke, and 0 for an edge."""
    planes, count = surface.planes, len(start)
    if surface.is_bare:
        width = np.maximum(width, 3.0)
    spread = np.where(width > 0, np.maximum(width / 2 - _HALF_BLUR, 0), -1)
    table = np.array(
        [start.real, start.imag, end.real - start.real, end.imag - start.imag, spread], np.float32
    )
    profiles = Profiles(
        np.empty((len(OFFSETS), len(planes), count), np.float32),
        np.empty((len(OFFSETS), count), np.float32),
        np.empty((len(planes), count), np.float32),
        *np.empty((3, count), np.float32),
    )

    def sample(first: int, stop: int) -> None:
        places, signals = np.empty(most, np.uint64), np.empty((len(planes) + 1, most), np.float32)
        _sample(
            planes.reshape(len(planes), -1), planes.shape[2], table, (first, stop), places, signals, profiles
        )

    in_strips(sample, count, surface.threads, cost=_NANOSECONDS * count * len(planes) * min(most, 8))
    return profiles


def size_of(colours: np.ndarray) -> np.ndarray:
    """The length of vectors that run along the last axis but one."""
    return np.sqrt((colours * colours).sum(axis=-2))


@vector_entry
def _sample(
    planes: np.ndarray,
    columns: int,
    table: np.ndarray,
    span: tuple[int, int],
    places: np.ndarray,
    signals: np.ndarray,
    out: Profiles,
) -> None:
    count, right, bottom = len(planes), np.float32(columns - 1), np.float32(planes.shape[1] // columns - 1)
    zero = np.float32(0)
    for i in range(*span):
        dx, dy, spread = table[2, i], table[3, i], table[4, i]
        length = math.sqrt(dx * dx + dy * dy) + 1e-9
        samples = min(int(length / _STEP) + _LEAST_SAMPLES - 2, len(places) - 2) + 2
        share = np.float32(1 / samples)
        for k in range(len(OFFSETS)):
            offset = OFFSETS[k] + max(spread, zero) * ((k > MIDDLE) - (k < MIDDLE))
            x = np.float32(table[0, i] - offset * dy / length + 0.5 * share * dx)
            y = np.float32(table[1, i] + offset * dx / length + 0.5 * share * dy)
            for s in range(samples):
                places[s] = np.uint64(
                    np.int32(min(max(y, zero), bottom)) * columns + np.int32(min(max(x, zero), right))
                )
                x, y = x + share * dx, y + share * dy
            weight, rough = _SIGNALS[int(spread >= 0), k], zero
            for plane in range(count):
                total, before = zero, planes[plane, places[0]]
                for s in range(samples):
                    value = planes[plane, places[s]]
                    total, rough, before = total + value, rough + abs(value - before), value
                    signals[plane, s] = (signals[plane, s] if k else zero) + weight * value
                out.mean[k, plane, i] = total * share
                out.signal[plane, i] = (out.signal[plane, i] if k else zero) + weight * total * share
            out.roughness[k, i] = rough / (samples - 1)
        total = squares = weak = zero
        for s in range(samples):
            square = zero
            for plane in range(count):
                square += signals[plane, s] * signals[plane, s]
            signals[count, s] = math.sqrt(square)
            total, squares = total + signals[count, s] * share, squares + square * share
        for s in range(samples):
            weak += share * np.float32(signals[count, s] <= _WEAK * total)
        out.contrast[i], out.scatter[i], out.weak[i] = (
            total,
            math.sqrt(max(squares - total * total, zero)),
            weak,
        )
