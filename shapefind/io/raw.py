"""Cameras' raw files: a DNG is developed, and the makers' own formats are refused by name."""

import re
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.pixels import upright
from shapefind.io.reading import UnreadableFile, peek

_MAKERS_SIGNATURES = {
    "Canon": rb"II\*\0....CR\x02|....ftypcrx |II\x1a\0\0\0HEAPCCDR",
    "Fujifilm": rb"FUJIFILMCCD-RAW",
    "Minolta": rb"\0MRM",
    "Olympus": rb"IIR[OS]\x08\0|MMOR\0\0",
    "Panasonic": rb"IIU\0",
    "Phase One": rb"(?:II\*\0|MM\0\*)....(?:IIII|MMMM)(?:.waR|Raw.)",
    "Sigma": rb"FOVb",
}
_MOSAIC, _LINEAR_RAW = 32803, 34892  # photometric interpretations
_MAKERS_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65535)
_RATIONAL_TYPES = (5, 10)
_PATTERN_SIZE, _PATTERN = 33421, 33422
_PLANE_COLOURS, _LAYOUT, _LINEARIZATION, _BLACK_SIZE, _BLACK, _WHITE = (
    50710,
    50711,
    50712,
    50713,
    50714,
    50717,
)
_SCALE, _CROP_ORIGIN, _CROP_SIZE, _NEUTRAL, _ACTIVE_AREA = 50718, 50719, 50720, 50728, 50829


def refuse_makers_raw(stream: BinaryIO) -> None:
    """Raise if the file begins as a maker's raw format does."""
    head = peek(stream, 32)
    for maker, start in _MAKERS_SIGNATURES.items():
        if re.match(start, head, re.DOTALL):
            raise _not_read(f"a camera's raw file ({maker})")


def raw_directory(first: Any, directories: list[Any]) -> Any:
    """The directory of the sensor's values, or None in an ordinary TIFF. A maker's own format is refused."""
    raws = [
        page
        for page in directories
        if page.photometric in (_MOSAIC, _LINEAR_RAW) or page.compression in _MAKERS_COMPRESSIONS
    ]
    if not raws:
        return None
    raw = max(raws, key=lambda page: (page.subfiletype == 0, page.imagewidth))
    if first.is_dng:
        return raw
    if "Make" in first.tags or raw is not first or raw.compression in _MAKERS_COMPRESSIONS:
        raise _not_read(f"a camera's raw file ({first.tags.valueof('Make', 'of no known maker')})")
    return raw if _PATTERN in raw.tags else None


def develop(page: Any, samples: np.ndarray) -> np.ndarray:
    """The sensor's (H, W, samples) values as a linear picture: balanced, cropped and upright."""
    first = page.parent.pages.first
    if _values(page, _LAYOUT, 1)[0] != 1 or np.ptp(_values(page, _SCALE, 1)) > 0.01:
        raise _not_read("a DNG whose sensor's pixels lie on no square grid")
    top, left, bottom, right = _values(page, _ACTIVE_AREA, 0, 0, *samples.shape[:2]).astype(int)
    levels = _linear(page, samples[top:bottom, left:right])
    if page.photometric == _MOSAIC:
        levels = _demosaic(levels[..., 0], _pattern(page))
    neutral = _values(first, _NEUTRAL, 1)
    if len(neutral) == levels.shape[2] and neutral.min() > 0:
        levels /= neutral.astype(np.float32)
    if _WHITE in page.tags and samples.dtype.kind != "f":
        np.minimum(levels, 1, out=levels)  # or balancing would tint what was overexposed
    x, y = np.rint(_values(page, _CROP_ORIGIN, 0, 0)).astype(int)
    width, height = np.rint(_values(page, _CROP_SIZE, *levels.shape[1::-1])).astype(int)
    picture = levels[y : y + height, x : x + width]
    return upright(picture[..., :3] if picture.shape[2] >= 3 else picture[..., 0], first.tags.valueof(274))


def _not_read(what: str) -> UnreadableFile:
    return UnreadableFile(f"it is {what}, which is not read: export it as a 16-bit TIFF")


def _values(page: Any, code: int, *default: float) -> np.ndarray:
    """A tag's numbers. tifffile gives a fraction as two of them."""
    if (tag := page.tags.get(code)) is None:
        return np.array(default, float)
    values = np.array(list(tag.value) if isinstance(tag.value, bytes) else tag.value, float).ravel()
    return values[::2] / values[1::2] if tag.dtype in _RATIONAL_TYPES else values


def _linear(page: Any, samples: np.ndarray) -> np.ndarray:
    """The light on each pixel: 0 for black, and 1 for white if the file says what white is."""
    table = _values(page, _LINEARIZATION).astype(np.float32)
    levels = table.take(samples, mode="clip") if len(table) else samples.astype(np.float32)
    rows, columns = _values(page, _BLACK_SIZE, 1, 1).astype(int)
    black = np.resize(_values(page, _BLACK, 0), (rows, columns, levels.shape[2]))
    for row, column in np.ndindex(rows, columns):
        levels[row::rows, column::columns] -= black[row, column]
    if _WHITE in page.tags:
        levels /= _values(page, _WHITE) - black.max()
    return levels


def _pattern(page: Any) -> np.ndarray:
    """The colour of each pixel in the mosaic's repeating cell: 0, 1 or 2 for red, green or blue."""
    pattern = _values(page, _PATTERN).astype(int)
    if set(pattern) != {0, 1, 2} or _values(page, _PLANE_COLOURS, 0, 1, 2).tolist() != [0, 1, 2]:
        raise _not_read("a DNG whose mosaic is not of red, green and blue")
    return pattern.reshape(_values(page, _PATTERN_SIZE, 2, 2).astype(int))


def _demosaic(mosaic: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Each colour as a weighted mean of the pixels nearby that measured it: bilinear for a Bayer pattern."""
    from scipy.ndimage import correlate1d

    def spread(values: np.ndarray) -> np.ndarray:
        return correlate1d(correlate1d(values, weights, 0, mode="constant"), weights, 1, mode="constant")

    weights = [1, 2, 1] if pattern.shape == (2, 2) else [1, 8, 16, 8, 1]
    height, width = mosaic.shape
    repeats = -(-height // len(pattern)), -(-width // pattern.shape[1])
    colours = np.tile(pattern.astype(np.uint8), repeats)[:height, :width]
    picture = np.empty((height, width, 3), np.float32)
    for colour in range(3):
        measured = (colours == colour).astype(np.float32)
        picture[..., colour] = spread(mosaic * measured) / spread(measured)
    return picture
