"""Moving shapes whose identities are known, and a check that tracks follow them."""

import numpy as np


def passing_discs(frames, seed=0):
    """(frames, 20, 3) of x, y, radius. Ten pairs of equal discs meet head-on, and miss by a few pixels.

    They move so fast that, as they pass, each one's nearest disc in the next frame is the other.
    """
    random, discs = np.random.default_rng(seed), []
    time = np.arange(frames) - (frames - 1) / 2
    for lane in range(10):
        radius, speed = random.uniform(5.5, 6.5), random.uniform(16, 19)
        middle, tilt = 130 + random.uniform(-1, 1), random.uniform(-0.02, 0.02)
        for side in -1, 1:
            x = middle + side * speed * time
            discs.append([x, 22 + 36 * lane + side * (radius + 1.5) + tilt * (x - middle), radius + 0 * x])
    return np.transpose(discs, (2, 0, 1))


def assert_tracks(identities, tracks):
    """Each true identity has one track, and each track one identity."""
    pairs = set(zip(np.concatenate(identities).tolist(), np.concatenate(tracks).tolist(), strict=True))
    assert len(pairs) == len({pair[0] for pair in pairs}) == len({pair[1] for pair in pairs})
