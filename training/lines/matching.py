"""Which found segments lie on which labels."""

import numpy as np

_MOST_ANGLE, _MOST_OFFSET = np.radians(5), 2.0


def overlaps(start: np.ndarray, end: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(segments, labels): the length for which each lies on each, within 5 degrees and 2 pixels."""
    origin, span = (
        labels[:, 0] + 1j * labels[:, 1],
        labels[:, 2] - labels[:, 0] + 1j * (labels[:, 3] - labels[:, 1]),
    )
    length, slack = np.abs(span), labels[:, 4]
    turn = span.conj() / np.maximum(length, 1e-9)
    is_near = (
        np.abs((((start + end)[:, None] / 2 - origin) * turn).imag)
        < 4 + 2 * slack + np.abs(end - start)[:, None] / 20
    )
    found, label = np.nonzero(is_near)
    one, other = ((point[found] - origin[label]) * turn[label] for point in (start, end))
    low, high = np.sort([one.real, other.real], axis=0).clip(0, length[label])
    slope = (other - one).imag / ((other - one).real + 1e-9)
    offset = np.abs(one.imag + slope * ((low + high) / 2 - one.real))
    is_on = (np.abs(slope) <= np.tan(_MOST_ANGLE)) & (offset <= _MOST_OFFSET + 1.5 * slack[label])
    table = np.zeros(is_near.shape, np.float32)
    table[found, label] = (high - low) * is_on
    return table


def matched(table: np.ndarray) -> np.ndarray:
    """Each segment's overlap with its label, when they are paired one to one, the longest overlaps first."""
    found, label = np.nonzero(table)
    order, lengths, taken = np.argsort(-table[found, label], kind="stable"), np.zeros(len(table)), set()
    for i, j in zip(found[order].tolist(), label[order].tolist(), strict=True):
        if not lengths[i] and j not in taken:
            lengths[i] = table[i, j]
            taken.add(j)
    return lengths
