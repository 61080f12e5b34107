"""The public labelled sets, and varied copies of their pictures."""

import json
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from training.outlines.canvas import as_jpeg
from training.outlines.grounds import between
from training.outlines.labels import Rules

FIELDS = ("particles", "logs", "blood", "billiards", "tanks", "bubbles", "craters")
WITHOUT_CIRCLES = ("york", "wireframe", "wires")
# In the other sets a picture's things differ, so one of them is no example of the rest.
OF_ALIKE_THINGS = (*FIELDS, "coins", "grounds", "calibration")
_ROUGH, _COINS, _PARTIAL = Rules(0.6, True), Rules(0.8, True), Rules(0.75, is_complete=False)


class Use(NamedTuple):
    """How a set serves a judge. The copies even out the sets' numbers of labels."""

    rules: Rules
    copies: int
    is_scored: bool = True


USES = {
    "circles": {
        **{
            name: Use(_ROUGH, copies) for name, copies in zip(FIELDS, (8, 7, 12, 20, 10, 12, 12), strict=True)
        },
        "coins": Use(_COINS, 2),
        "grounds": Use(_COINS, 6),
        "mini": Use(Rules(), 60),
        **{
            name: Use(Rules(is_complete=False), copies)
            for name, copies in zip(WITHOUT_CIRCLES, (6, 5, 2), strict=True)
        },
        **{
            name: Use(_PARTIAL, copies, False)
            for name, copies in (("prasad", 2), ("everyday", 1), ("industry", 2))
        },
    },
    "ellipses": {
        **{
            name: Use(Rules(), copies) for name, copies in (("prasad", 10), ("everyday", 5), ("industry", 24))
        },
        "calibration": Use(Rules(), 6),
        "occluded": Use(Rules(), 3),
        "coins": Use(_COINS, 2),
        "grounds": Use(_COINS, 6),
        **{name: Use(_ROUGH, 1, False) for name in FIELDS[:4]},
        **{name: Use(Rules(is_complete=False), 0, False) for name in WITHOUT_CIRCLES},
    },
}
# Sets of one field are left out together.
LEFT_OUT = {
    "circles": [*([name] for name in FIELDS), ["coins", "grounds", "mini"]],
    "ellipses": [["prasad", "everyday"], ["industry", "calibration"], ["coins", "grounds", "occluded"]],
}
_LARGEST_COPY = 1100  # pixels


def labelled_files(folder):
    """(path, rows of (x, y, a, b, radians) from the picture's corner). Segments are no labels here."""
    for name, rows in sorted(json.loads((folder / "truth.json").read_text()).items()):
        things = np.array(rows, float)
        if things.shape[1] == 3:
            things = np.column_stack([things, things[:, 2], np.zeros(len(things))])
        things = things if things.shape[1] == 5 else np.empty((0, 5))
        is_turned = things[:, 2] < things[:, 3]
        things[:, 2:4], things[:, 4] = (
            np.sort(things[:, 2:4])[:, ::-1],
            np.radians(things[:, 4] + 90 * is_turned),
        )
        yield folder / name, things + (0.5, 0.5, 0, 0, 0)


def read(path):
    image = ImageOps.exif_transpose(Image.open(path))
    return image if image.mode == "L" else image.convert("RGB")


def varied(image, things, rng):
    """The picture as another camera might give it: cropped, scaled, mirrored, tinted, blurred, noisy."""
    things, box = things.copy(), np.array([0, 0, *image.size], float)
    if len(things) and rng.random() < 0.3:
        x, y, size = things[rng.integers(len(things)), :3]
        reach = max(size * between(rng, 2, 12), 50)
        box = np.clip(
            np.array([x, y, x, y]) + reach * rng.uniform(0.7, 1.3, 4) * (-1, -1, 1, 1), 0, image.size * 2
        ).round()
    extent = box[2:] - box[:2]
    scale = between(rng, 0.65, 1.5) * min(1, _LARGEST_COPY / extent.max())
    size = np.maximum(np.rint(extent * scale), 8).astype(int)
    image = image.resize(tuple(size), Image.Resampling.BICUBIC, tuple(box))
    things[:, :2], things[:, 2:4] = (things[:, :2] - box[:2]) * size / extent, things[:, 2:4] * scale
    if rng.random() < 0.2:
        image = image.filter(ImageFilter.GaussianBlur(rng.uniform(0.4, 1.1)))
    pixels = np.atleast_3d(np.asarray(image, np.float32)) / 255
    if rng.random() < 0.5:
        pixels, things[:, :2], things[:, 4] = (
            pixels.transpose(1, 0, 2),
            things[:, 1::-1].copy(),
            np.pi / 2 - things[:, 4],
        )
    if rng.random() < 0.5:
        pixels, things[:, 0], things[:, 4] = pixels[:, ::-1], pixels.shape[1] - things[:, 0], -things[:, 4]
    return _recoloured(pixels, rng), things


def _recoloured(pixels, rng):
    if pixels.shape[2] == 3:
        grey = pixels.mean(axis=2, keepdims=True)
        pixels = (
            grey
            if rng.random() < 0.15
            else grey + np.float32(rng.uniform(0.5, 1.4)) * (pixels - grey)[..., rng.permutation(3)]
        )
    pixels = pixels.clip(0, 1) ** np.float32(between(rng, 0.65, 1.5))
    pixels = 1 - pixels if rng.random() < 0.1 else pixels
    if rng.random() < 0.3:
        pixels = pixels + np.float32(rng.uniform(0.02, 0.12) * pixels.std()) * rng.standard_normal(
            pixels.shape, np.float32
        )
    picture = np.ascontiguousarray((255 * pixels).round().clip(0, 255).astype(np.uint8).squeeze())
    return as_jpeg(picture, rng) if rng.random() < 0.25 else picture
