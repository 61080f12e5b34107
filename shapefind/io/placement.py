"""Where other programs put a page: on which plane of a stack, which way up, and where on the map."""

import math
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from shapefind.io.georeference import Affine, geotiff_crs, geotiff_transform
from shapefind.io.pictures import picture_format

_ORIENTATION_TAG = 274
_EXIF_PLUGINS = {"JPEG": "Jpeg", "PNG": "Png", "WebP": "WebP"}


class Placement(NamedTuple):
    """The defaults stand for a file that does not say.

    `plane` is the page's channel, slice and time point, from 0, and `planes` is how many the file has of
    each. `orientation` is the EXIF or TIFF tag. `transform` takes the stored pixels to the map `crs`.
    """

    plane: tuple[int, ...] | None = None
    planes: tuple[int, ...] | None = None
    orientation: int = 1
    transform: Affine | None = None
    crs: str | None = None

    def to_document(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value != self._field_defaults[name]}

    @staticmethod
    def from_document(document: Mapping[str, Any]) -> "Placement":
        given = {name: document[name] for name in Placement._fields if name in document}
        values: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in given.items()}
        return Placement(**values)

    def as_stored(self, places: np.ndarray, width: int, height: int) -> np.ndarray:
        """Places x + iy, from the corner of a picture of this size as it is shown, on its stored pixels."""
        x = width - places.real if self.orientation in (2, 3, 6, 7) else places.real
        y = height - places.imag if self.orientation in (3, 4, 7, 8) else places.imag
        return y + 1j * x if self.orientation >= 5 else x + 1j * y


def read_placements(stream: BinaryIO, frames: int) -> list[Placement]:
    """One for each of the file's pages. Metadata that is damaged counts as absent."""
    name = picture_format(stream)
    with suppress(Exception):
        if name == "TIFF":
            return _tiff_placements(stream, frames)
        if name in _EXIF_PLUGINS:
            return [Placement(orientation=_exif_orientation(_EXIF_PLUGINS[name], stream))] * frames
    return [Placement()] * frames


def _exif_orientation(plugin: str, stream: BinaryIO) -> int:
    from PIL import Image

    image = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")(stream)
    # A PNG's own method would decode the pixels, to look for tags behind them.
    return _known_orientation(Image.Image.getexif(image).get(_ORIENTATION_TAG))


def _known_orientation(tag: Any) -> int:
    return int(tag) if tag in range(1, 9) else 1


def _tiff_placements(stream: BinaryIO, frames: int) -> list[Placement]:
    import tifffile

    # The other files of an OME set are inputs of their own.
    with tifffile.TiffFile(stream, name="picture.tif", _multifile=False) as tiff:
        first = tiff.pages.first
        pages = [page.aspage() for page in tiff.pages] if frames > 1 else [first]
        pages = [page for page in pages if not (page.is_reduced or page.is_mask)]
        if not pages or frames % len(pages):
            pages = [first]
        turns = [_known_orientation(page.tags.valueof(_ORIENTATION_TAG)) for page in pages]
        transforms = [geotiff_transform(page.tags) or geotiff_transform(first.tags) for page in pages]
        systems = [geotiff_crs(page.tags) or geotiff_crs(first.tags) for page in pages]
        planes: list[Any] = []
        with suppress(Exception):
            planes = _planes(tiff, frames) if frames > 1 else []
    owners = [frame * len(pages) // frames for frame in range(frames)]
    return [
        Placement(plane, counts, turns[page], transforms[page], systems[page])
        for page, (plane, counts) in zip(owners, planes or [(None, None)] * frames, strict=True)
    ]


def _planes(tiff: Any, frames: int) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Each page's channel, slice and time point, with their counts; nothing if the file names no axes."""
    for flat_axes in "YXS", "YX":  # the samples of a pixel are either its colour or pages of their own
        planes = [plane for series in tiff.series for plane in _series_planes(series, flat_axes)]
        if len(planes) == frames:
            return planes
    return []


def _series_planes(series: Any, flat_axes: str) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    axes = [
        (name, size) for name, size in zip(series.axes, series.shape, strict=True) if name not in flat_axes
    ]
    roles = ["C" if name == "S" else name for name, _ in axes]
    if not set(roles) <= set("CZT"):
        return []
    counts = tuple(
        math.prod(size for role, (_, size) in zip(roles, axes, strict=True) if role == wanted)
        for wanted in "CZT"
    )
    planes = []
    for indices in np.ndindex(*(size for _, size in axes)):
        plane = dict.fromkeys("CZT", 0)
        for role, (_, size), index in zip(roles, axes, indices, strict=True):
            plane[role] = plane[role] * size + index
        planes.append((tuple(plane.values()), counts))
    if series.kind == "ome" and len(series) == len(planes):  # OME may store its planes in any order
        return [planes[index] for index in np.argsort([page.index for page in series])]
    return planes
