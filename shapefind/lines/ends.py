"""Moving ends to where the picture shows them."""

import numpy as np

from shapefind.lines.profiles import MIDDLE, Surface, profiles_of
from shapefind.lines.records import Lines

_LEAST_LENGTH = 40.0  # pixels
_STEP = 4.0  # pixels
_WEAK = 0.14  # of the line's contrast
_JUNCTION = 1.8  # pixels
_INKED = 0.7  # of the stroke's contrast
_MOST_CUT = 0.4  # of its length, at each end


def trimmed(lines: Lines, surface: Surface) -> Lines:
    """Cut off the end of a strong piece where it has run on into grain that happens to lie in line.

    Each end moves in by as much as makes the sum of (contrast - _WEAK * the line's) greatest.
    """
    length = lines.length
    long = np.flatnonzero(length >= _LEAST_LENGTH)
    if surface.is_bare or not len(long):
        return lines
    owner, tips = np.tile(long, 2), np.concatenate([lines.start[long], lines.end[long]])
    inward = _STEP * lines.direction[owner] * np.repeat([1, -1], len(long))
    starts, ends = (
        np.concatenate([tips, lines.start[long]]),
        np.concatenate([tips + 2 * inward, lines.end[long]]),
    )
    contrast = profiles_of(surface, starts, ends, lines.width[np.tile(long, 3)], 6).contrast
    least = _WEAK * np.tile(contrast[len(tips) :], 2)
    weak = np.flatnonzero(contrast[: len(tips)] < least)
    if not len(weak):
        return lines
    steps = (_MOST_CUT * length[owner[weak]] / _STEP).astype(np.int64)
    row, step = np.nonzero(np.arange(steps.max()) < steps[:, None])
    which, gains = weak[row], np.zeros((len(weak), steps.max() + 1))
    starts = tips[which] + step * inward[which]
    contrast = profiles_of(surface, starts, starts + inward[which], lines.width[owner[which]], 2).contrast
    gains[row, step + 1] = contrast - least[which]
    tips[weak] += inward[weak] * gains.cumsum(axis=1).argmin(axis=1)
    start, end = lines.start.copy(), lines.end.copy()
    start[long], end[long] = tips.reshape(2, -1)
    return lines._replace(start=start, end=end, support=lines.support * np.abs(end - start) / length)


def into_junctions(lines: Lines, surface: Surface) -> Lines:
    """A stroke that ends on another has lost its sides before it gets there. Move such ends out."""
    strokes = np.flatnonzero(lines.width > 0)
    if surface.is_bare or not len(strokes):
        return lines
    owner, tips = np.tile(strokes, 2), np.concatenate([lines.start[strokes], lines.end[strokes]])
    outward = lines.direction[owner] * np.repeat([-1, 1], len(strokes))
    starts = np.concatenate([tips - 3 * _STEP * outward, tips + _JUNCTION * outward])
    ends = np.concatenate([tips - _STEP / 2 * outward, tips + 2 * _JUNCTION * outward])
    mean = profiles_of(surface, starts, ends, np.tile(lines.width[owner], 2), 4).mean
    inside, beyond = np.split(mean, 2, axis=-1)
    ground = (inside[1] + inside[-2]) / 2
    ink = inside[MIDDLE] - ground
    is_inked = ((beyond[MIDDLE] - ground) * ink).sum(axis=0) > _INKED * (ink * ink).sum(axis=0)
    start, end = lines.start.copy(), lines.end.copy()
    start[strokes], end[strokes] = (tips + _JUNCTION * is_inked * outward).reshape(2, -1)
    return lines._replace(start=start, end=end)
