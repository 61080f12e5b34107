"""A picture of any number type as float32 planes, at full size or shrunk."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from shapefind.compiled.decorators import vector_entry, vector_kernel
from shapefind.compiled.threads import in_strips

# Brightness first, then two colour differences. A colour step counts for more than a grey step of the
# same RGB length, since shadows and texture are mostly grey.
_CHROMA = 2.0
_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [0.58, 0.58, -1.16]], np.float32)
_OPPONENT[1:] *= 0.41 * _CHROMA
_SAMPLES = 48  # along each side, for statistics


@dataclass(frozen=True)
class Picture:
    """Pixels ready for the kernels.

    `pixels` is (height, width, channels), uint8 or float32, and `mix` turns channels into planes.
    `span` is the range of the values. `faintest` is the least step that is not an artefact of rounding.
    `valid` is False on NaN pixels.
    `unit` is the size of one step of `pixels` in the numbers that the user gave.
    """

    pixels: np.ndarray
    mix: np.ndarray
    span: float
    faintest: float
    valid: np.ndarray | None = None
    unit: float = 1.0

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    def rows(self, start: int, stop: int) -> "Picture":
        return replace(self, pixels=self.pixels[start:stop], valid=None)

    def planes(self, factor: int = 1, threads: int = 1) -> np.ndarray:
        """(planes, height, width), each value the mean of a `factor` by `factor` block."""
        height, width, channels = self.pixels.shape
        planes = np.empty((len(self.mix), -(-height // factor), -(-width // factor)), np.float32)
        rows = np.ascontiguousarray(self.pixels).reshape(height, width * channels).view()
        rows.flags.writeable = False  # one compiled version serves writable and read-only arrays

        def shrink(start: int, stop: int) -> None:
            if factor == 1 and channels == 3:
                return _mix_colours(rows, self.mix, start, stop, planes)
            sums = np.empty(planes.shape[2] * factor * channels, np.float32)
            _shrink(rows, self.mix, factor, start, stop, sums, np.empty_like(sums), planes)

        in_strips(shrink, planes.shape[1], threads, cost=rows.size // 4)
        return planes


def prepare(image: ArrayLike) -> Picture:
    """Check a grey, grey and alpha, RGB or RGBA array, and bring it into the kernels' form."""
    pixels = np.asarray(image)
    if pixels.dtype.kind not in "buif":
        raise ValueError(f"image must hold real numbers or booleans, not {pixels.dtype}")
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or not 1 <= pixels.shape[2] <= 4 or not pixels.size:
        raise ValueError(
            f"image must have the shape (height, width[, 1 to 4 channels]), not {np.shape(image)}"
        )
    if pixels.shape[2] in (2, 4) and _is_constant(pixels[..., -1]):
        pixels = pixels[..., :-1]
    valid, unit = None, 1.0
    if pixels.dtype.kind == "b":
        pixels = pixels.astype(np.uint8)
    elif pixels.dtype != np.uint8:
        pixels, valid, unit = _as_float32(pixels)
    if pixels.shape[2] in (2, 4):
        pixels = _premultiplied(pixels)
    pixels = np.ascontiguousarray(pixels)
    sample = pixels[:: -(-len(pixels) // _SAMPLES), :: -(-pixels.shape[1] // _SAMPLES)]
    return Picture(pixels, _mix(pixels, sample), *_span_and_faintest(sample, pixels, unit), valid, unit)


def halve(planes: np.ndarray) -> np.ndarray:
    """The means of 2 by 2 blocks. An odd last row or column is doubled."""
    count, height, width = planes.shape
    half = np.empty((count, (height + 1) // 2, (width + 1) // 2), np.float32)
    _halve(planes, half)
    return half


def _is_constant(channel: np.ndarray) -> bool:
    return bool((channel == channel[0, 0]).all())


def _as_float32(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None, float]:
    """Return the pixels with NaN filled in, where they were finite, and the scale that was divided out."""
    valid = None
    low, high = float(pixels.min()), float(pixels.max())
    if not (np.isfinite(low) and np.isfinite(high)):
        valid = np.asarray(np.isfinite(pixels).all(axis=2))
        pixels = _filled(pixels, valid)
        low, high = float(pixels.min()), float(pixels.max())
    half_span = high / 2 - low / 2
    if 1e-4 < half_span < 1e6 and abs(low) < 512 * half_span:
        return pixels.astype(np.float32, order="C"), valid, 1.0
    # Squared gradients would overflow or vanish, or the offset would use up float32's digits.
    unit = 2.0 ** (np.frexp(half_span)[1] - 8)
    scaled = np.empty(pixels.shape, np.float32)
    for start in range(0, len(pixels), 256):
        scaled[start : start + 256] = pixels[start : start + 256].astype(float) / unit - low / unit
    return scaled, valid, unit


def _filled(pixels: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Give each invalid pixel its nearest valid one's value, so that the hole has no rim."""
    from scipy.ndimage import distance_transform_edt

    if not valid.any():
        return np.zeros(pixels.shape, np.float32)
    rows, columns = distance_transform_edt(~valid, return_distances=False, return_indices=True)
    return pixels[rows, columns]


def _premultiplied(pixels: np.ndarray) -> np.ndarray:
    """Fade colour by opacity, since colour under a clear pixel is junk, and give alpha the colours' range."""
    result = pixels.astype(np.float32)
    colour, alpha = result[..., :-1], result[..., -1:]
    alpha /= np.abs(alpha).max() or 1
    colour *= alpha
    alpha *= np.abs(colour).max() or 1
    return result


def _mix(pixels: np.ndarray, sample: np.ndarray) -> np.ndarray:
    channels = pixels.shape[2]
    mix = np.eye(channels, dtype=np.float32)
    if channels == 3 and _is_grey(sample) and _is_grey(pixels):
        return mix[:1]
    if channels >= 3:
        mix[:3, :3] = _OPPONENT
    return mix


def _is_grey(pixels: np.ndarray) -> bool:
    # Comparing whole rows with themselves shifted is far quicker than comparing strided channels.
    flat = pixels.reshape(-1)
    changes = flat[1:] != flat[:-1]
    changes[2::3] = False
    return not changes.any()


def _span_and_faintest(sample: np.ndarray, pixels: np.ndarray, unit: float) -> tuple[float, float]:
    """The faintest step is about 1% of the range, and above the contours of whole numbers on a slope."""
    values = np.sort(sample.astype(np.float32), axis=None)
    outliers = len(values) // 500
    span = float(values[-1 - outliers] - values[outliers])
    whole = unit == 1 and bool((values == np.rint(values)).all())
    faintest = max(0.012 * span, min(2.0, span / 4) if whole else 0.0)
    # A few small things on a plain ground escape the sample.
    return span or float(pixels.max()) - float(pixels.min()) or 1.0, faintest


@vector_entry
def _mix_colours(rows: np.ndarray, mix: np.ndarray, start: int, stop: int, planes: np.ndarray) -> None:
    """The usual case of `_shrink`. With the stride known, the compiler reads whole vectors."""
    for y in range(start, stop):
        for plane in range(len(planes)):
            red, green, blue = mix[plane, 0], mix[plane, 1], mix[plane, 2]
            for x in range(planes.shape[2]):
                planes[plane, y, x] = (
                    red * rows[y, 3 * x] + green * rows[y, 3 * x + 1] + blue * rows[y, 3 * x + 2]
                )


@vector_entry
def _shrink(
    rows: np.ndarray,
    mix: np.ndarray,
    factor: int,
    start: int,
    stop: int,
    sums: np.ndarray,
    blocks: np.ndarray,
    planes: np.ndarray,
) -> None:
    channels, width, length = mix.shape[1], planes.shape[2], rows.shape[1]
    for y in range(start, stop):
        for i in range(length):
            sums[i] = 0
        for k in range(factor):
            row = rows[min(y * factor + k, len(rows) - 1)]
            for i in range(length):
                sums[i] += np.float32(row[i])
        for i in range(length, len(sums)):
            sums[i] = sums[i - channels]
        for channel in range(channels):
            _sum_blocks(sums[channel:], channels, factor, blocks[channel * width : (channel + 1) * width])
        for plane in range(len(planes)):
            out = planes[plane, y]
            for x in range(width):
                out[x] = 0
            for channel in range(channels):
                share, block = np.float32(mix[plane, channel] / factor**2), blocks[channel * width :]
                for x in range(width):
                    out[x] += share * block[x]


@vector_kernel
def _sum_blocks(sums: np.ndarray, channels: int, factor: int, out: np.ndarray) -> None:
    stride = np.uint64(channels * factor)  # unsigned indices need no check for wrapping
    for x in range(len(out)):
        out[x] = sums[np.uint64(x) * stride]
    for k in range(1, factor):
        shifted = sums[k * channels :]
        for x in range(len(out)):
            out[x] += shifted[np.uint64(x) * stride]


@vector_entry
def _halve(planes: np.ndarray, half: np.ndarray) -> None:
    height, width = planes.shape[1], planes.shape[2]
    for plane in range(len(planes)):
        for y in range(half.shape[1]):
            upper, lower, out = (
                planes[plane, 2 * y],
                planes[plane, min(2 * y + 1, height - 1)],
                half[plane, y],
            )
            for x in range(width // 2):
                out[x] = np.float32(0.25) * (
                    upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
                )
            if width % 2:
                out[width // 2] = np.float32(0.5) * (upper[width - 1] + lower[width - 1])
