"""Grounds for drawn scenes, and clutter on them that nobody would call round."""

from string import ascii_lowercase

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom

from training.outlines.canvas import Outline

_WORDS = "the max and order 1089 good Bolt OCEAN 365 week Queue name, group 2.06 items spec DC-84 Sum".split()


def between(rng, low, high):
    """A size whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(max(low, high)))))


def any_colour(rng):
    return np.clip(rng.uniform(15, 245) + rng.normal(0, rng.choice([3, 15, 55]), 3), 0, 255)


def colour_unlike(rng, ground):
    """Mostly of another brightness; now and then only of another hue, or faint."""
    if rng.random() < 0.08:
        hue = rng.normal(0, 1, 3)
        return np.clip(ground + (hue - hue.mean()) / hue.std() * rng.uniform(20, 60), 0, 255)
    step = between(rng, 18, 220)
    step *= 1 if rng.uniform(40, 215) > ground.mean() else -1
    return np.clip(ground + step + rng.normal(0, rng.choice([0, 10, 35]), 3), 0, 255)


def mottle(rng, shape, size):
    """Smooth noise of unit deviation, whose grain has this size, or this (height, width)."""
    size = np.broadcast_to(size, 2)
    steps = np.maximum(size // 2, 1)
    coarse = gaussian_filter(
        rng.standard_normal((np.array(shape) // steps + 3).astype(int), np.float32), size / steps
    )
    field = (
        zoom(coarse, steps, order=1)[: shape[0], : shape[1]]
        if steps.max() > 1
        else coarse[: shape[0], : shape[1]]
    )
    return (field - field.mean()) / (field.std() + 1e-9)


def ground(rng, shape, colour, photos=()):
    """Plain, mottled, grained, woven, or a photo."""
    pixels, kind = np.zeros((*shape, 3), np.float32) + np.float32(colour), rng.random()
    tint = (1 + rng.normal(0, 0.25, 3)).astype(np.float32)
    if kind < 0.4:
        return pixels
    if kind < 0.65:
        pattern = between(rng, 2, 12) * mottle(rng, shape, between(rng, 0.8, 14))
    elif kind < 0.75:
        pattern = between(rng, 3, 14) * mottle(
            rng, shape, rng.permutation([between(rng, 0.7, 3), between(rng, 6, 30)])
        )
    elif kind < 0.87 or not photos:
        pattern = between(rng, 4, 18) * _weave(rng, shape)
    else:
        photo = Image.fromarray(photos[rng.integers(len(photos))]).convert("RGB").resize(shape[::-1])
        return pixels + rng.uniform(0.3, 0.9) * (np.asarray(photo, np.float32) - pixels)
    return pixels + pattern[..., None] * tint


def _weave(rng, shape):
    """Cloth: a warped lattice of soft, uneven bumps."""
    period, turn = between(rng, 6, 30), np.exp(1j * rng.uniform(0, 7))
    places = (np.arange(shape[1]) + 1j * np.arange(shape[0])[:, None]) * turn * 2 * np.pi / period
    u, v = (
        places.real + mottle(rng, shape, 2 * period),
        places.imag * rng.uniform(0.6, 1) + mottle(rng, shape, 2 * period),
    )
    bumps = np.sin(u) * np.sin(v) if rng.random() < 0.5 else np.sin(u) + rng.uniform(0.3, 1) * np.sin(v)
    return (bumps * (1 + 0.4 * mottle(rng, shape, period)) + 0.5 * mottle(rng, shape, period / 5)).astype(
        np.float32
    )


def anywhere(canvas, margin=0.0):
    rng = canvas.rng
    return complex(rng.uniform(-margin, canvas.width + margin), rng.uniform(-margin, canvas.height + margin))


def add_grid(canvas, colour):
    pitch, first = canvas.rng.integers(8, 32), canvas.rng.integers(8)
    canvas.pixels[first::pitch] = canvas.pixels[:, first::pitch] = colour


def add_text(canvas, colour, lines, size=None, corner=None):
    rng = canvas.rng
    words = "\n".join(" ".join(_word(rng) for _ in range(rng.integers(2, 8))) for _ in range(lines))
    size, corner = np.clip(size or between(rng, 9, 38), 9, 44), corner or anywhere(canvas) * 0.6
    canvas.text(corner, words.upper() if rng.random() < 0.4 else words, size, colour)


def _word(rng):
    return (
        rng.choice(_WORDS)
        if rng.random() < 0.4
        else "".join(rng.choice(list(ascii_lowercase), rng.integers(2, 7)))
    )


def add_polygon(canvas, centre, radius, colour, width=None):
    """With so few sides, for its size, that nobody would call it round."""
    sides = canvas.rng.choice([3, 4, 4, 4, 4, 5 if radius > 12 else 4, 6 if radius > 22 else 4])
    canvas.polygon(centre, 1.2 * radius, sides, colour, width)


def add_clutter(canvas, colours, size, count, *, is_drawn=False, ovals=True):
    """Polygons, bars, slots, strokes, and lumps. With `ovals`, also ellipses that are far from round."""
    rng = canvas.rng
    for _ in range(count):
        centre, radius, kind = anywhere(canvas), max(size * between(rng, 0.6, 1.8), 6.5), rng.random()
        colour, along = colours[rng.integers(len(colours))], np.exp(1j * rng.uniform(0, 7))
        if kind < 0.25:
            add_polygon(canvas, centre, radius, colour, rng.uniform(1, 3) if is_drawn else None)
        elif kind < 0.45 and not is_drawn:
            half, width = radius * rng.uniform(1.1, 2.5), radius * rng.uniform(0.6, 1.1)
            canvas.bar(
                centre - half * along, centre + half * along, width, colour, width * rng.choice([0, 0.2, 0.5])
            )
        elif kind < 0.7:
            reach = along * between(rng, 15, 250)
            canvas.bar(centre - reach, centre + reach, between(rng, 0.8, 5), colour, covers=False)
        elif kind < 0.88 and ovals:
            oval = Outline(centre, 1.3 * radius, 1.3 * radius * rng.uniform(0.25, 0.7), rng.uniform(0, np.pi))
            canvas.stroke(oval, rng.uniform(1, 3), colour) if is_drawn else canvas.fill(oval, colour)
        elif not is_drawn:
            waves = np.exp(2j * np.pi * rng.random(4)) * [0.5, 0.7, 0.8, 0.5]
            canvas.fill(
                Outline(centre, 1.2 * radius, radius, rng.uniform(0, 3), 0.26 * radius, waves), colour
            )
