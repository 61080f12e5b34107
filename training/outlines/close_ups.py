"""Small scenes of one thing. They are quick to draw, so they cover the rare looks that crowds would miss."""

import numpy as np

from training.outlines import things
from training.outlines.canvas import Outline
from training.outlines.grounds import any_colour, between, colour_unlike, mottle


def plain_outline(rng, centre, size, least_ratio):
    is_round = least_ratio > 0.7 or rng.random() < 0.15
    ratio = 1.0 if is_round else rng.uniform(np.clip(4 / size, least_ratio, 1), 1)
    return Outline(centre, size, size * ratio, rng.uniform(0, np.pi))


def single(canvas, colour, least_ratio):
    """From crisp to far out of focus, whole or partly hidden."""
    rng = canvas.rng
    kind = things.new_kind(rng, 0, between(rng, 3, 0.42 * canvas.height), colour, least_ratio)
    if rng.random() < 0.6:
        kind.style, kind.rough, kind.shadow = "flat", 0, kind.shadow * (rng.random() < 0.5)
        canvas.defocus = kind.size * rng.uniform(0.02, 0.22) * (rng.random() < 0.6)
    outline = things.new_outline(rng, kind, _middle(canvas), kind.size)
    things.add_shadow(canvas, kind, outline)
    things.add_thing(canvas, kind, outline)
    if outline.b > 7 and rng.random() < 0.3:
        hide(canvas, outline, colour if rng.random() < 0.5 else any_colour(rng))
    return [kind]


def icon(canvas, colour, least_ratio):
    """One disc that fills its picture."""
    rng, middle = canvas.rng, (canvas.width - 1) / 2 * (1 + 1j)
    outline = plain_outline(
        rng, middle, canvas.width * rng.choice([0.5, rng.uniform(0.42, 0.52)]), least_ratio
    )
    canvas.fill(outline, colour_unlike(rng, colour))
    canvas.mark(outline, role="icon")


def eye(canvas, colour, least_ratio):
    """A soft rim that shows only left and right, between two lids, round a crisp one."""
    rng, middle, iris = canvas.rng, _middle(canvas), colour_unlike(canvas.rng, colour)
    outline = plain_outline(rng, middle, canvas.height * rng.uniform(0.2, 0.36), max(least_ratio, 0.65))
    soft, shape = rng.uniform(0.01, 0.13) * outline.b, canvas.pixels.shape[:2]
    canvas.fill(outline, _grained(iris, mottle(rng, shape, 2) * rng.uniform(0, 8)), soft=soft)
    canvas.mark(outline, soft=soft)
    pupil = plain_outline(rng, middle + 0.03 * outline.b, outline.b * rng.uniform(0.25, 0.5), 1)
    canvas.fill(pupil, colour_unlike(rng, iris), covers=False)
    canvas.mark(pupil, group=1)
    opening, half = outline.b * rng.uniform(0.65, 0.95), outline.a * rng.uniform(1.8, 2.8)
    skin = _grained(colour + rng.normal(0, 15), mottle(rng, shape, 4) * rng.uniform(0, 8))

    def lids(places):
        offsets = places - middle - 0.08j * outline.b
        return opening * (1 - (offsets.real / half) ** 2) - abs(offsets.imag)

    canvas.paint(lids, middle, 2e3, skin, soft=2)
    for at in rng.uniform(-0.7, 0.7, rng.choice([0, 30])):
        root = middle + at * half - 1j * opening * (1 - at**2)
        canvas.bar(root, root + (0.2 * at - 0.25j) * outline.b, 1.2, colour * 0.4, covers=False)


def field_of_view(canvas, colour, least_ratio):
    """A round field that the frame cuts on two sides or on four, with small things in it."""
    rng = canvas.rng
    outline = plain_outline(
        rng, _middle(canvas), canvas.height * rng.uniform(0.45, 0.78), max(least_ratio, 0.7)
    )
    small = things.new_kind(rng, 1, between(rng, 3, 7), colour, least_ratio)
    for inner in things.scattered(canvas, small, rng.choice([0, 8, 30]), 0):
        things.add_thing(canvas, small, inner)
    soft, dark = rng.uniform(0, 4), colour * 0.08 if rng.random() < 0.7 else colour_unlike(rng, colour)
    canvas.paint(lambda places: -outline.distance(places), outline.centre, 2e3, dark, soft=soft)
    canvas.mark(outline, soft=soft, role="field")


def hide(canvas, outline, colour):
    """By one broad cover, or by bars."""
    rng, along = canvas.rng, np.exp(1j * canvas.rng.uniform(0, 7))
    if rng.random() < 0.7:
        covers = [(outline.a * rng.uniform(0.4, 2), 2.6 * outline.a)]
    else:
        pitch = outline.a * rng.uniform(0.3, 0.8)
        covers = [(offset, pitch * 0.25) for offset in np.arange(-outline.a, outline.a, pitch)]
    for offset, width in covers:
        middle = outline.centre + 1j * along * offset
        canvas.bar(middle - 1.4 * outline.a * along, middle + 1.4 * outline.a * along, width, colour)


def _middle(canvas):
    return complex(canvas.width, canvas.height) / 2 + 0.02 * canvas.height * complex(
        *canvas.rng.normal(0, 1, 2)
    )


def _grained(colour, grain):
    return lambda places: colour + grain[places.imag.astype(int), places.real.astype(int), None]
