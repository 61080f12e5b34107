"""Where other programs put a page: on which plane of a stack, which way up, and where on the map."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from shapefind.io.georeference import Affine, geotiff_crs, geotiff_transform
from shapefind.io.pictures import picture_format
from shapefind.io.pillow import exif_orientation, open_image
from shapefind.io.reading import ReadOptions, peek

_ORIENTATION_TAG = 274
_Position = tuple[tuple[int, ...], tuple[int, ...]]  # a `plane` and its `planes`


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


def read_placements(stream: BinaryIO, frames: int, options: ReadOptions) -> list[Placement]:
    """One for each of the file's pages. Metadata that is damaged counts as absent."""
    name = picture_format(stream)
    with suppress(Exception):
        if name == "TIFF":
            return _tiff_placements(stream, options)
        # Pillow would decode any PNG, to look for tags behind its pixels.
        if name in ("JPEG", "WebP") or (name == "PNG" and re.search(b"eXIf|type exif", peek(stream, -1))):
            return [Placement(orientation=_known(exif_orientation(open_image(name, stream))))] * frames
    return [Placement()] * frames


def _known(orientation: Any) -> int:
    return int(orientation) if orientation in range(1, 9) else 1


def _tiff_placements(stream: BinaryIO, options: ReadOptions) -> list[Placement]:
    from shapefind.io.tiff import list_planes

    planes = list_planes(stream, options)
    first = planes[0].directory.parent.pages.first.tags
    # A band beside a colour picture lies on that picture's plane.
    places = [(plane.directory.offset, plane.following, plane.depth) for plane in planes]
    whole = {place for place, plane in zip(places, planes, strict=True) if plane.band is None}
    keys = [
        (place, None if place in whole else plane.band) for place, plane in zip(places, planes, strict=True)
    ]
    distinct = list(dict.fromkeys(keys))
    positions = dict(zip(distinct, _positions(stream, len(distinct)), strict=False))
    placements = []
    for plane, key in zip(planes, keys, strict=True):
        tags = plane.directory.tags
        orientation = _known((first if plane.is_raw else tags).valueof(_ORIENTATION_TAG))
        mapped = tags if geotiff_transform(tags) else first
        index, counts = positions.get(key, (None, None))
        placements.append(
            Placement(index, counts, orientation, geotiff_transform(mapped), geotiff_crs(mapped))
        )
    return placements


def _positions(stream: BinaryIO, count: int) -> list[_Position]:
    """Those of the file's `count` planes, or none if it does not name its axes."""
    import tifffile

    if count == 1:
        return []
    stream.seek(0)
    # The other files of an OME set are inputs of their own.
    with suppress(Exception), tifffile.TiffFile(stream, name="a.tif", _multifile=False) as tiff:
        for flat_axes in "YXS", "YX":  # the samples of a pixel are either its colour or pages of their own
            positions: list[_Position] = []
            for series in tiff.series:
                positions += _series_positions(series, flat_axes)
                if len(positions) == count:  # a label or a macro photo may follow
                    return positions
    return []


def _series_positions(series: Any, flat_axes: str) -> list[_Position]:
    named = zip(series.axes, series.shape, strict=True)
    axes = [(name.replace("S", "C"), size) for name, size in named if name not in flat_axes]
    if any(name not in "CZT" for name, _ in axes):
        return []
    counts = tuple(math.prod(size for name, size in axes if name == wanted) for wanted in "CZT")
    positions = []
    for indices in np.ndindex(*(size for _, size in axes)):
        plane = dict.fromkeys("CZT", 0)
        for (name, size), index in zip(axes, indices, strict=True):
            plane[name] = plane[name] * size + index
        positions.append((tuple(plane.values()), counts))
    if series.kind == "ome" and len(series) == len(positions):
        # OME may store its planes in any order, and some of them in other files.
        stored = [(page.index, at) for page, at in zip(series, positions, strict=True) if page is not None]
        return [position for _, position in sorted(stored)]
    return positions
