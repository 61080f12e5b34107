"""Scenes whose true shapes are known exactly, and a check that they were found.

    picture = Scene(160, 120).disc(80.3, 60.7, 25).stroke(10, 10, 150, 30).picture(blur=1, noise=3)

Colours run from 0 to 255, as one grey level or as RGB. Later shapes cover earlier ones.
"""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import linear_sum_assignment

# A Fibonacci lattice in one pixel: no two samples share a row or a column, so no direction is coarse.
_SAMPLES = (np.arange(233) + 0.5) / 233 - 0.5 + 1j * ((np.arange(233) * 144 % 233 + 0.5) / 233 - 0.5)
_BRIGHT = 200


class Scene:
    """A canvas. Each method paints one shape, by the share of each pixel that it covers, and returns it."""

    def __init__(self, width, height, ground=60):
        """`ground` is a colour, or an array that is the picture to paint on."""
        shape = (height, width, 3) if np.ndim(ground) in (1, 3) else (height, width)
        self.pixels = np.broadcast_to(np.asarray(ground, np.float32), shape).copy()

    def disc(self, x, y, radius, colour=_BRIGHT):
        return self._paint(lambda z: abs(z - complex(x, y)) - radius, [complex(x, y)], radius, colour)

    def ring(self, x, y, radius, colour=_BRIGHT, *, width=2):
        """A drawn outline whose centre line has this radius."""
        return self._paint(
            lambda z: abs(abs(z - complex(x, y)) - radius) - width / 2,
            [complex(x, y)],
            radius + width,
            colour,
        )

    def ellipse(self, x, y, a, b, angle, colour=_BRIGHT, *, width=None):
        """A filled ellipse, or with `width` its drawn outline."""

        def depth(z):
            distance = _ellipse_distance((z - complex(x, y)) * np.exp(-1j * np.radians(angle)), a, b)
            return distance if width is None else abs(distance) - width / 2

        return self._paint(depth, [complex(x, y)], max(a, b) + (width or 0), colour)

    def stroke(self, x1, y1, x2, y2, colour=_BRIGHT, *, width=2):
        """A straight stroke that ends squarely at its two points."""
        start, end = complex(x1, y1), complex(x2, y2)
        length = abs(end - start)

        def depth(z):
            local = (z - (start + end) / 2) * length / (end - start)
            return np.maximum(abs(local.real) - length / 2, abs(local.imag) - width / 2)

        return self._paint(depth, [start, end], width, colour)

    def polygon(self, corners, colour=_BRIGHT):
        """A filled polygon through the (x, y) corners."""
        corners = [complex(x, y) for x, y in corners]

        def depth(z):
            distance, inside = np.inf, False
            for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
                along = (z - start) / (end - start)
                distance = np.minimum(distance, abs(along - along.real.clip(0, 1)) * abs(end - start))
                crosses = (start.imag > z.imag) != (end.imag > z.imag)
                inside = inside ^ (crosses & ((along.imag > 0) == (end.imag > start.imag)))
            return np.where(inside, -distance, distance)

        return self._paint(depth, corners, 0, colour)

    def picture(self, *, blur=0, noise=0, seed=0, dtype=np.uint8):
        """The scene after a Gaussian blur and Gaussian noise of these sigmas. Floats are not clipped."""
        pixels = gaussian_filter(self.pixels, blur, mode="nearest", axes=(0, 1))
        if noise:
            pixels += noise * np.random.default_rng(seed).standard_normal(pixels.shape, np.float32)
        return (pixels.round().clip(0, 255) if np.issubdtype(dtype, np.integer) else pixels).astype(dtype)

    def _paint(self, depth, anchors, margin, colour):
        """Paint where `depth`, a signed distance at x + iy, is negative; all within `margin` of `anchors`."""
        if np.ndim(colour) and self.pixels.ndim == 2:
            self.pixels = np.repeat(self.pixels[..., None], 3, 2)
        rows, columns = (
            slice(*np.clip([int(values.min() - margin) - 2, int(values.max() + margin) + 3], 0, size))
            for values, size in zip((np.imag(anchors), np.real(anchors)), self.pixels.shape[:2], strict=True)
        )
        centres = np.r_[columns] + 1j * np.r_[rows][:, None]
        distance = depth(centres)
        cover, cut = (distance < 0).astype(np.float32), abs(distance) < 0.75
        cover[cut] = (depth(centres[cut][:, None] + _SAMPLES) < 0).mean(1)
        patch = self.pixels[rows, columns]
        patch += (np.asarray(colour, np.float32) - patch) * (cover if patch.ndim == 2 else cover[..., None])
        return self


def _ellipse_distance(z, a, b):
    """Signed distance from x + iy to an upright ellipse, by walking the foot point round its evolute."""
    x, y = abs(z.real), abs(z.imag)
    foot = np.full(z.shape, np.exp(0.25j * np.pi))
    for _ in range(4):
        pivot = (a * a - b * b) * (foot.real**3 / a - 1j * foot.imag**3 / b)
        ray = x + 1j * y - pivot
        moved = pivot + ray * abs(a * foot.real + 1j * b * foot.imag - pivot) / (abs(ray) + 1e-12)
        foot = (moved.real / a).clip(1e-12, 1) + 1j * (moved.imag / b).clip(1e-12, 1)
        foot /= abs(foot)
    return np.copysign(np.hypot(x - a * foot.real, y - b * foot.imag), (x / a) ** 2 + (y / b) ** 2 - 1)


def shape_error(one, other):
    """How far apart two circles, segments or ellipses are, in pixels: the worst of centre, size and turn."""
    one, other = np.asarray(one, float), np.asarray(other, float)
    if len(one) == 4:
        ends = one.reshape(2, 2)
        return min(np.hypot(*(order - other.reshape(2, 2)).T).max() for order in (ends, ends[::-1]))
    errors = [np.hypot(*(one[:2] - other[:2])), *abs(one[2:4] - other[2:4])]
    if len(one) == 5:
        errors.append(abs(np.sin(np.radians(one[4] - other[4]))) * (other[2] - other[3]))
    return max(errors)


def assert_shapes(found, truth, within):
    """`found` holds the shapes of `truth` and no others, in any order, each to `within` pixels."""
    found = found.to_array() if hasattr(found, "to_array") else np.asarray(found, float)
    report = f"\nfound:\n{np.round(found, 2)}\ntrue:\n{np.round(truth, 2)}"
    assert len(found) == len(truth), f"{len(found)} shapes instead of {len(truth)}{report}"
    if len(truth):
        errors = np.array([[shape_error(shape, true) for true in truth] for shape in found])
        worst = errors[linear_sum_assignment(errors + 1e9 * (errors > within))].max()
        assert worst <= within, f"a shape is {worst:.3g} px off, more than {within}{report}"
