"""The option `concentric`: the circles that can share one centre, and that centre, fitted from all."""

import numpy as np

from shapefind.outlines.records import (
    ARC_START,
    ARC_SWEEP,
    CENTRE_ERROR,
    CONFIDENCE,
    COVERAGE,
    PIXEL,
    RMS,
    SIZE_ERROR,
    A,
    B,
    X,
    Y,
)

_SAMPLES = (np.arange(12) + 0.5) / 12
_PROPOSALS = 24
_MISFIT, _MISFIT_OF_RADIUS = 0.7, 0.01  # pixels, and a share: how far an arc may be from one about the centre
_SHARED_LENGTH = 4.0  # pixels of edge that share their noise


def about_one_centre(records: np.ndarray) -> np.ndarray:
    """The judged records whose arcs agree with the best supported centre, moved onto it."""
    records = records[np.isfinite(records[:, ARC_SWEEP])]
    if not len(records):
        return records
    turns = np.radians(records[:, ARC_START, None] + records[:, ARC_SWEEP, None] * _SAMPLES)
    centres = records[:, X] + 1j * records[:, Y]
    arcs = centres[:, None] + records[:, A, None] * np.exp(1j * turns)
    lengths = 2 * np.pi * records[:, A] * records[:, COVERAGE]
    allowed = _MISFIT * records[:, PIXEL] + _MISFIT_OF_RADIUS * records[:, A]
    # Each circle has one voice, a little more if it is long, so that several rings outweigh one large disc.
    voices = records[:, CONFIDENCE] ** 2 * np.log1p(lengths)
    proposals = centres[np.argsort(-voices, kind="stable")[:_PROPOSALS]]
    centre = max(proposals, key=lambda proposal: voices[abs(arcs - proposal).std(axis=1) < allowed].sum())
    certainties = lengths / (_SHARED_LENGTH * records[:, PIXEL] * (records[:, RMS] + 0.01) ** 2)
    for _ in range(4):
        agrees = abs(arcs - centre).std(axis=1) < allowed
        centre, error = _improved(centre, arcs[agrees], (certainties * records[:, CONFIDENCE])[agrees])
    records, offsets = records[agrees], arcs[agrees] - centre
    records[:, X], records[:, Y], records[:, CENTRE_ERROR] = centre.real, centre.imag, error
    records[:, A] = records[:, B] = abs(offsets).mean(axis=1)
    one_sidedness = abs((offsets / abs(offsets)).mean(axis=1))
    records[:, SIZE_ERROR] = np.sqrt(1 / certainties[agrees] + (one_sidedness * error) ** 2)
    return _one_for_each_radius(records)


def _improved(centre: complex, arcs: np.ndarray, certainties: np.ndarray) -> tuple[complex, float]:
    """A step of least squares in which each arc keeps its own radius; and the centre's standard error."""
    distances = abs(arcs - centre)
    outward = (arcs - centre) / distances
    outward, residuals = (values - values.mean(axis=1, keepdims=True) for values in (outward, distances))
    rates = np.stack([outward.real, outward.imag]) * np.sqrt(certainties / len(_SAMPLES))[:, None]
    information = np.tensordot(rates, rates, ((1, 2), (1, 2))) + 1e-9 * np.eye(2)
    pull = np.tensordot(rates, residuals * np.sqrt(certainties / len(_SAMPLES))[:, None], 2)
    return centre + complex(*np.linalg.solve(information, pull)), float(
        np.linalg.eigvalsh(information)[0] ** -0.5
    )


def _one_for_each_radius(records: np.ndarray) -> np.ndarray:
    """Arcs of one ring that were fitted apart are now the same circle; the surest stands for them."""
    kept: list[int] = []
    for row in np.argsort(-records[:, CONFIDENCE], kind="stable").tolist():
        if not (
            abs(records[kept, A] - records[row, A]) < np.maximum(records[kept, PIXEL], records[row, PIXEL])
        ).any():
            kept.append(row)
    return records[kept]
