"""The planes of a level, as lines read them. Those of a large level are never in memory all at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shapefind.edge.picture import Picture
from shapefind.scene.pyramid import PictureScene

_MOST_WHOLE = 4_200_000  # pixels


@dataclass(frozen=True)
class LargePlanes:
    """Stands for the array `picture.planes(factor)`, and computes only the values that are read."""

    picture: Picture
    factor: int
    is_turned: bool = False

    @property
    def shape(self) -> tuple[int, int, int]:
        height, width = (-(-side // self.factor) for side in self.picture.shape)
        return (len(self), width, height) if self.is_turned else (len(self), height, width)

    def __len__(self) -> int:
        return len(self.picture.mix)

    def swapaxes(self, first: int, second: int) -> "LargePlanes":
        """Only rows and columns can change places."""
        assert {first, second} == {1, 2}
        return replace(self, is_turned=not self.is_turned)

    def __getitem__(self, index: tuple[Any, Any, Any]) -> np.ndarray:
        """Rows and columns are both slices, or both arrays of numbers from 0."""
        which, rows, columns = index
        if isinstance(rows, slice):
            rows, columns = np.arange(self.shape[1])[rows, None], np.arange(self.shape[2])[columns]
        rows, columns = np.broadcast_arrays(*((columns, rows) if self.is_turned else (rows, columns)))
        pixels, factor, within = self.picture.pixels, self.factor, np.arange(self.factor)
        height, width, channels = pixels.shape
        # The blocks of pixels, side by side, make a picture whose planes are one row high.
        y = np.minimum(factor * rows.reshape(-1, 1) + within[:, None, None], height - 1)
        x = np.minimum(factor * columns.reshape(-1, 1) + within, width - 1)
        blocks = pixels.reshape(-1, channels).take((y * width + x).reshape(factor, -1), axis=0)
        return replace(self.picture, pixels=blocks).planes(factor).reshape(len(self), *rows.shape)[which]


Planes = np.ndarray | LargePlanes


def planes_of(scene: PictureScene, level: int) -> Planes:
    if scene.size[0] * scene.size[1] > _MOST_WHOLE * 4**level:
        return LargePlanes(scene.picture, 2**level)
    return scene.planes(level)


def brightness_of(planes: Planes) -> Planes:
    if isinstance(planes, LargePlanes):
        return replace(planes, picture=replace(planes.picture, mix=planes.picture.mix[:1]))
    return planes[:1]
