"""The points of `faint=True`: ridges that show only when the picture is averaged along them."""

import math

import numpy as np

from shapefind.edge.chains import Chains, link
from shapefind.edge.picture import halve

_ALONG, _ACROSS = 8.0, 1.6  # pixels: the deviations of the filter
_DIRECTIONS = 16
_GROUND = 8.0  # pixels over which the ground is averaged
_CLIPPED = 2.5  # deviations of the noise; a star counts no more
_WEAK = 1.75  # deviations of the filter's response; a chain must reach twice that
_PER_MEDIAN = 1.4826  # the deviation of Gaussian noise over its median size


def ridges(brightness: np.ndarray, faintest: float, halvings: int) -> Chains:
    """Chains along the bright and the dark ridges of a plane, after it has been halved so many times."""
    from scipy import fft

    detail = _detail(brightness, faintest)[None]
    for _ in range(halvings):
        detail = halve(detail)
    _, height, width = detail.shape
    padded = [fft.next_fast_len(side + int(3 * _ALONG), real=True) for side in (height, width)]
    spectrum = fft.rfft2(detail[0], padded)
    down = (2 * np.pi * fft.fftfreq(padded[0])[:, None]).astype(np.float32)
    right = (2 * np.pi * fft.rfftfreq(padded[1])).astype(np.float32)
    # For bright and for dark ridges: the best response, and its normal.
    fields = np.zeros((2, 3, height, -(-width // 16) * 16), np.float32)
    least = np.float32(1e-3 * np.abs(detail).max() + 1e-30)
    for angle in np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS:
        cos, sin = math.cos(angle), math.sin(angle)
        across = (_ACROSS * (right * cos + down * sin)) ** 2
        gain = across * np.exp(-0.5 * (across + (_ALONG * (down * cos - right * sin)) ** 2))
        response = fft.irfft2(spectrum * gain, padded)[:height, :width]
        response /= _PER_MEDIAN * np.median(np.abs(response[::3, ::3])) + least
        for field, signed in zip(fields[..., :width], (response, -response), strict=True):
            is_better = signed > field[0]
            for row, value in zip(field, (signed, cos, sin), strict=True):
                np.copyto(row, value, where=is_better)
    fields[:, 0] += 1e-6  # placing a point takes the ratios of neighbours
    bright, dark = (link(field, _WEAK, width) for field in fields)
    starts = np.concatenate([bright.starts[:-1], dark.starts + bright.points.shape[1]])
    return Chains(np.concatenate([bright.points, dark.points], axis=1), starts)


def streak_odds(significance: np.ndarray, pixels: float) -> np.ndarray:
    """The log odds that a traced streak is real.

    Among the about pixels**1.5 distinct segments of a picture, noise reaches a significance of
    sqrt(2 ln of that).
    """
    return 2 * (significance - math.sqrt(3 * math.log(max(pixels, 2))))


def _detail(brightness: np.ndarray, faintest: float) -> np.ndarray:
    """The plane less its ground, clipped near the noise."""
    from scipy.ndimage import gaussian_filter

    tamed = brightness
    for _ in range(3):
        ground = gaussian_filter(tamed, _GROUND)
        detail = brightness - ground
        most = _CLIPPED * max(_PER_MEDIAN * float(np.median(np.abs(detail[::2, ::2]))), faintest / 20)
        detail = detail.clip(-most, most)
        tamed = ground + detail
    return np.asarray(detail, np.float32)
