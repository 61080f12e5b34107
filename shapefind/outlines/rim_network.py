"""The network that reads an outline's rim. It treats all sectors alike, so turning a thing changes nothing.

1. Each sector's evidence, with the outline's traits, becomes a list of features.
2. Each sector's features, with its two neighbours' and the opposite one's, become a second list.
3. Their mean and maximum round the rim, and the waves in the first few, go with the traits into `log_odds`.
"""

import math

import numpy as np

from shapefind.compiled.decorators import kernel, vector_entry
from shapefind.compiled.lanes import greatest, load, maximum, spread, store, total
from shapefind.outlines.evidence import Evidence
from shapefind.outlines.frame import SECTOR_ANGLE, SECTORS
from shapefind.outlines.network import Weights, log_odds

WAVY_FEATURES, WAVE_NUMBERS = 8, (1, 2, 3, 4)  # light from one side; an oval; a triangle; a square
_WAVES = np.exp(1j * SECTOR_ANGLE * np.outer(WAVE_NUMBERS, np.arange(SECTORS))) / SECTORS
_COSINES, _SINES = _WAVES.real.astype(np.float32), _WAVES.imag.astype(np.float32)


def rim_odds(weights: Weights, evidence: Evidence) -> np.ndarray:
    """The log odds that each outline, by itself, is a thing that a person would mark."""
    first, second, traits = weights["sector"], weights["neighbours"], evidence.traits
    pooled = 2 * second.shape[1] + WAVY_FEATURES * len(WAVE_NUMBERS)
    inputs = np.empty((len(traits), pooled + traits.shape[1]), np.float32)
    inputs[:, pooled:] = traits
    scratch = np.empty((4 * first.shape[1] + second.shape[1], 2 * SECTORS), np.float32)
    _read_rims(evidence.rims, traits, first, second, scratch, inputs)
    return log_odds(weights, "rim", inputs)


@vector_entry
def _read_rims(
    rims: np.ndarray,
    traits: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    scratch: np.ndarray,
    pooled: np.ndarray,
) -> None:
    """The rows of `first` are for a sector, the traits and the bias; its columns are a multiple of eight."""
    rows, features, outputs = rims.shape[1], first.shape[1], second.shape[1]
    hidden, biases, final = (
        scratch[: 3 * features],
        scratch[3 * features : 4 * features],
        scratch[4 * features :],
    )
    for i in range(len(rims)):
        for j in range(features):
            bias = first[-1, j]
            for trait in range(traits.shape[1]):
                bias += traits[i, trait] * first[rows + trait, j]
            biases[j, 0] = bias
        _rectified_layer(rims[i], rows, first, biases[:, 0], hidden)
        for j in range(features):
            store(hidden, j, SECTORS, load(hidden, j, 0))  # twice round, so that any shift is one load
        for j in range(features):
            store(hidden, features + j, 0, load(hidden, j, 1) + load(hidden, j, SECTORS - 1))
            store(hidden, 2 * features + j, 0, load(hidden, j, SECTORS // 2))
        _rectified_layer(hidden, 3 * features, second, second[-1], final)
        for j in range(outputs):
            pooled[i, j], pooled[i, outputs + j] = (
                total(load(final, j, 0)) / SECTORS,
                greatest(load(final, j, 0)),
            )
        for j in range(WAVY_FEATURES):
            for wave in range(len(_COSINES)):
                cos, sin = (
                    total(load(final, j, 0) * load(_COSINES, wave, 0)),
                    total(load(final, j, 0) * load(_SINES, wave, 0)),
                )
                pooled[i, 2 * outputs + j * len(_COSINES) + wave] = math.sqrt(cos * cos + sin * sin + 1e-6)


@kernel
def _rectified_layer(
    inputs: np.ndarray, rows: int, layer: np.ndarray, biases: np.ndarray, out: np.ndarray
) -> None:
    """Eight outputs at a time, so that each input is loaded once for eight independent sums."""
    for j in range(np.uint64(0), np.uint64(layer.shape[1]), np.uint64(8)):
        a = b = c = d = e = f = g = h = spread(0)
        for row in range(np.uint64(rows)):
            values, weights = load(inputs, row, 0), layer[row, j:]
            a, b, c, d = (
                a + values * weights[0],
                b + values * weights[1],
                c + values * weights[2],
                d + values * weights[3],
            )
            e, f, g, h = (
                e + values * weights[4],
                f + values * weights[5],
                g + values * weights[6],
                h + values * weights[7],
            )
        for k, sums in enumerate((a, b, c, d, e, f, g, h)):
            store(out, int(j) + k, 0, maximum(sums + biases[int(j) + k], 0))
