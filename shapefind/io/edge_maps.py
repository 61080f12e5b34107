"""Ready edge maps, as other programs save them."""

import numpy as np

from shapefind.edge.points import EdgePoints
from shapefind.io.reading import UnreadableFile

_MOST_GREY = 0.1  # of the pixels; smoothing and JPEG leave some between black and white


def edge_map_points(pixels: np.ndarray) -> EdgePoints:
    """The edge pixels of a two-level picture: those of the rarer level, so dark on bright also works."""
    channels = np.nan_to_num(np.atleast_3d(pixels).astype(np.float32), posinf=0, neginf=0)
    spans = np.ptp(channels, axis=(0, 1))
    in_alpha = len(spans) in (2, 4) and spans[-1] > 0
    levels = channels[..., -1 if in_alpha else spans.argmax()]
    levels = (levels - levels.min()) / (np.ptp(levels) or 1)
    if (abs(levels - 0.5) < 0.25).mean() > _MOST_GREY:
        raise UnreadableFile("it has many shades, so it is no binary edge map: leave out --edge-map")
    bright = levels > 0.5
    return EdgePoints.from_mask(~bright if bright.mean() > 0.5 else bright)
