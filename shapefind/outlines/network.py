"""Small dense networks, as the judges use them. training/ fits their numbers."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from shapefind.compiled.decorators import vector_entry

Weights = Mapping[str, np.ndarray]


@cache
def load_weights(package: str) -> Weights:
    """The float32 arrays of the file judge.npz in a shape's package."""
    with (files(package) / "judge.npz").open("rb") as stream, np.load(stream) as stored:
        return {name: np.ascontiguousarray(stored[name], np.float32) for name in stored}


def log_odds(weights: Weights, name: str, inputs: np.ndarray) -> np.ndarray:
    """One number for each row, through the layers `name0`, `name1` and so on, all but the last rectified.

    A layer is an (inputs + 1, outputs) table whose last row is the bias.
    """
    values, depth = np.ascontiguousarray(inputs, np.float32), 0
    while (layer := weights.get(f"{name}{depth}")) is not None:
        depth += 1
        outputs = np.empty((len(values), layer.shape[1]), np.float32)
        _apply(layer, values, 0.0 if f"{name}{depth}" in weights else -1e30, outputs)
        values = outputs
    return values[:, 0]


def probability(odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(odds, -30, 30, dtype=float)))


@vector_entry
def _apply(layer: np.ndarray, inputs: np.ndarray, floor: float, outputs: np.ndarray) -> None:
    """Unlike a BLAS, this starts no threads, and gives a row the same digits whatever rows come with it."""
    width = inputs.shape[1]
    for row in range(len(inputs)):
        out = outputs[row]
        for j in range(len(out)):
            out[j] = layer[width, j]
        for i in range(width):
            value = inputs[row, i]
            if value != 0:
                for j in range(len(out)):
                    out[j] += value * layer[i, j]
        for j in range(len(out)):
            out[j] = max(out[j], np.float32(floor))
