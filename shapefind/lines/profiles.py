"""What the picture shows across a segment."""

import math
from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import inline, vector_entry
from shapefind.compiled.lanes import WIDTH, load, maximum, minimum, spread, store, total
from shapefind.compiled.threads import in_strips
from shapefind.edge.chains import X, Y
from shapefind.lines.planes import LargePlanes, Planes, planes_of
from shapefind.scene.pyramid import PictureScene, Scene

# Pixels from a segment towards i * (end - start). For a stroke they move out by about half its width.
OFFSETS = np.array([-7.0, -4, -2, -1, 0, 1, 2, 4, 7])
MIDDLE = len(OFFSETS) // 2

# One sample of all offsets fills the first lanes of a vector. The signal of an edge is its step, and that of
# a stroke is its height above both flanks.
_ACROSS = len(OFFSETS)
_LANES = np.zeros((4, WIDTH), np.float32)
_OFFSET, _SIDE, _EDGE_SIGNAL, _STROKE_SIGNAL = range(4)
_LANES[:, :_ACROSS] = (
    OFFSETS,
    np.sign(OFFSETS),
    [0, 0, -0.5, -0.5, 0, 0.5, 0.5, 0, 0],
    [0, 0, -0.5, 0, 1, 0, -0.5, 0, 0],
)
_X, _Y, _DX, _DY, _WIDENING = range(5)  # the rows of a table of segments; the last is negative for an edge
_BATCH = 16_384  # samples
_STEP, _LEAST_SAMPLES = 3.0, 4
_PROBES, _FAR_STEP = 24, 3
_NANOSECONDS = 25  # for one sample in one plane
_WEAK = 0.4  # of the mean signal
_FAINTEST = 0.012  # of the strongest signal
_HALF_BLUR = 1.0  # pixels that smoothing adds to each side of a thin stroke


class Surface(NamedTuple):
    """One level of a scene as planes, and the least step in them that is no artefact of rounding."""

    planes: Planes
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
            planes_of(scene, level),
            scene.picture.faintest,
            False,
            threads,
            complex(*scene.origin) + 0.5 + 0.5j,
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
    widening = np.where(width > 0, np.maximum(width / 2 - _HALF_BLUR, 0), -1)
    table = np.array(
        [start.real, start.imag, end.real - start.real, end.imag - start.imag, widening], np.float32
    )
    profiles = Profiles(
        np.empty((len(OFFSETS), len(planes), count), np.float32),
        np.empty((len(OFFSETS), count), np.float32),
        np.empty((len(planes), count), np.float32),
        *np.empty((3, count), np.float32),
    )

    def sample(first: int, stop: int) -> None:
        batch = min(_BATCH // most, stop - first) or 1
        places = np.empty((2, _ACROSS * most * batch + WIDTH), np.float32)
        scratch = np.empty((2, max(most, WIDTH)), np.float32)
        for begin in range(first, stop, batch):
            span = begin, min(begin + batch, stop)
            used = _locate(table, span, most, planes.shape[1:], places)
            _summarise(_values_at(planes, places, used), table, span, most, scratch, profiles)

    in_strips(sample, count, surface.threads, cost=_NANOSECONDS * count * len(planes) * min(most, 8))
    return profiles


def size_of(colours: np.ndarray) -> np.ndarray:
    """The length of vectors that run along the last axis but one."""
    return np.sqrt((colours * colours).sum(axis=-2))


def _values_at(planes: Planes, places: np.ndarray, count: int) -> np.ndarray:
    if isinstance(planes, LargePlanes):
        columns, rows = places[:, :count].astype(np.int64)
        return planes[:, rows, columns]
    values = np.empty((len(planes), count), np.float32)
    _read(planes.reshape(len(planes), -1), planes.shape[2], places, np.empty(count, np.uint32), values)
    return values


@inline
def _length(table: np.ndarray, i: int) -> float:
    return math.sqrt(table[_DX, i] * table[_DX, i] + table[_DY, i] * table[_DY, i]) + 1e-9


@inline
def _sample_count(table: np.ndarray, i: int, most: int) -> int:
    return min(int(_length(table, i) / _STEP) + _LEAST_SAMPLES, most)


@vector_entry
def _locate(
    table: np.ndarray, span: tuple[int, int], most: int, shape: tuple[int, int], places: np.ndarray
) -> int:
    """Write x and y by segment, sample and offset. Returns how many, with the last spare lanes."""
    slot, right, bottom = 0, np.float32(shape[1] - 1), np.float32(shape[0] - 1)
    for i in range(*span):
        samples, widening = _sample_count(table, i, most), max(table[_WIDENING, i], np.float32(0))
        across = (load(_LANES, _OFFSET, 0) + load(_LANES, _SIDE, 0) * widening) * (1 / _length(table, i))
        step_x, step_y = table[_DX, i] / np.float32(samples), table[_DY, i] / np.float32(samples)
        x = table[_X, i] + 0.5 * step_x - across * table[_DY, i]
        y = table[_Y, i] + 0.5 * step_y + across * table[_DX, i]
        for _ in range(samples):
            store(places, _X, slot, minimum(maximum(x, 0), right))
            store(places, _Y, slot, minimum(maximum(y, 0), bottom))
            x, y, slot = x + step_x, y + step_y, slot + _ACROSS
    return slot + WIDTH - _ACROSS


@vector_entry
def _read(planes: np.ndarray, width: int, places: np.ndarray, pixels: np.ndarray, values: np.ndarray) -> None:
    """The planes are flat."""
    for i in range(len(pixels)):
        pixels[i] = np.int32(places[_Y, i]) * width + np.int32(places[_X, i])
    for plane in range(len(planes)):
        for i in range(len(pixels)):
            values[plane, i] = planes[plane, pixels[i]]


@vector_entry
def _summarise(
    values: np.ndarray,
    table: np.ndarray,
    span: tuple[int, int],
    most: int,
    scratch: np.ndarray,
    out: Profiles,
) -> None:
    first, squares = 0, scratch[1]
    for i in range(*span):
        samples, rough = _sample_count(table, i, most), spread(0.0)
        weights = load(_LANES, _EDGE_SIGNAL if table[_WIDENING, i] < 0 else _STROKE_SIGNAL, 0)
        for plane in range(len(values)):
            sums, before = spread(0.0), load(values, plane, first)
            for s in range(samples):
                here = load(values, plane, first + s * _ACROSS)
                sums, rough, before = sums + here, rough + abs(here - before), here
                signal = total(here * weights)
                squares[s] = (squares[s] if plane else 0) + signal * signal
            store(scratch, 0, 0, sums * (1 / samples))
            for k in range(_ACROSS):
                out.mean[k, plane, i] = scratch[0, k]
            out.signal[plane, i] = total(sums * weights) / samples
        store(scratch, 0, 0, rough * (1 / (samples - 1)))
        for k in range(_ACROSS):
            out.roughness[k, i] = scratch[0, k]
        out.contrast[i], out.scatter[i], out.weak[i] = _sizes(squares, samples)
        first += samples * _ACROSS


@inline
def _sizes(squares: np.ndarray, count: int) -> tuple[float, float, float]:
    """From the signal's squared sizes: their roots' mean and deviation, and the share of small ones."""
    mean = mean_square = weak = 0.0
    for s in range(count):
        mean, mean_square = mean + math.sqrt(squares[s]) / count, mean_square + squares[s] / count
    for s in range(count):
        weak += squares[s] <= (_WEAK * mean) * (_WEAK * mean)
    return mean, math.sqrt(max(mean_square - mean * mean, 0.0)), weak / count
