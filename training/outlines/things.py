"""The ways in which a round thing can look, and how crowds of them lie."""

from dataclasses import dataclass

import numpy as np

from training.outlines.canvas import Outline
from training.outlines.grounds import any_colour, anywhere, between, colour_unlike, mottle

STYLES = {
    "flat": 0.36,
    "ball": 0.12,
    "rimmed": 0.16,
    "ring": 0.14,
    "pipe": 0.07,
    "cell": 0.05,
    "coin": 0.07,
    "pit": 0.03,
}


@dataclass
class Kind:
    """What the things of one group have in common."""

    group: int
    style: str
    size: float
    spread: float
    ratios: tuple[float, float]
    rough: float
    soft: float
    colour: np.ndarray
    ink: np.ndarray
    width: float
    light: complex
    shadow: float
    angle: float | None
    is_motley: bool
    is_inset: bool  # whether rims that touch lie side by side, and not on each other


def new_kind(rng, group, size, ground_colour, least_ratio):
    """`least_ratio` is that of the flattest ellipse that still counts."""
    style, colour = rng.choice(list(STYLES), p=list(STYLES.values())), colour_unlike(rng, ground_colour)
    flattest = rng.uniform(least_ratio, 1) if rng.random() < 1.2 - least_ratio else 1.0
    is_slanted = rng.random() < 0.5
    ink = colour if style in ("ring", "pipe") else colour_unlike(rng, ground_colour)
    if style == "rimmed" and rng.random() < 0.6:
        colour = ground_colour + rng.uniform(-0.3, 0.8) * (ground_colour - ink) * rng.random()
    return Kind(
        group,
        style,
        size,
        rng.choice([0.0, 0.08, 0.25, 0.5]),
        (flattest, flattest if is_slanted else 1.0),
        rng.choice([0, 0.012, 0.03, 0.055], p=[0.5, 0.2, 0.18, 0.12]),
        rng.choice([0, 0.1, 0.25], p=[0.8, 0.15, 0.05]),
        colour,
        ink,
        between(rng, 0.9, 3.6),
        np.exp(1j * rng.uniform(0, 7)),
        rng.uniform(0.1, 0.6) * (rng.random() < 0.3),
        rng.uniform(0, np.pi) if is_slanted else None,
        rng.random() < 0.15,
        rng.random() < 0.6,
    )


def new_outline(rng, kind, centre, size=None):
    size = size or max(kind.size * np.exp(rng.normal(0, kind.spread)), 3.0)
    ratio = rng.uniform(*kind.ratios)
    a, waves = 2 * size / (1 + ratio), np.exp(2j * np.pi * rng.random(4)) * rng.uniform(0.3, 0.9, 4)
    angle = rng.uniform(0, np.pi) if kind.angle is None else kind.angle
    return Outline(centre, a, max(a * ratio, min(size, 2.2)), angle, kind.rough * a * ratio, waves)


def add_shadow(canvas, kind, outline):
    if kind.shadow and kind.style not in ("ring", "pit"):
        shadow = Outline(
            outline.centre - kind.light * kind.shadow * outline.b, outline.a, outline.b, outline.angle
        )
        canvas.fill(
            shadow,
            (0, 0, 0),
            soft=0.5 * kind.shadow * outline.b * canvas.rng.choice([0, 0.3, 1]),
            opacity=0.4,
            covers=False,
        )


def add_thing(canvas, kind, outline):
    rng, size = canvas.rng, outline.b
    colour = any_colour(rng) if kind.is_motley else kind.colour + rng.normal(0, 5)
    soft, width = kind.soft * size, min(kind.width, 0.3 * size)

    def lit(places):
        return ((places - outline.centre) * np.conj(kind.light)).real[:, None] / outline.a

    def depth(places):
        return np.clip(1 + outline.distance(places) / size, 0, 1)[:, None]

    if kind.is_inset and kind.style in ("ring", "pipe", "rimmed"):
        outline = outline.grown(-width / 2)
    if kind.style == "ring":
        canvas.stroke(outline, width, colour)
    elif kind.style in ("pipe", "rimmed"):
        canvas.fill(outline, colour * 0.15 if kind.style == "pipe" else colour)
        canvas.stroke(outline, width, kind.ink + rng.normal(0, 15), covers=False)
    elif kind.style == "ball":
        canvas.fill(outline, lambda z: colour * (1 + 0.35 * lit(z) - 0.3 * depth(z) ** 3), soft=soft)
        glint = Outline(outline.centre + 0.45 * size * kind.light, 0.12 * size, 0.1 * size)
        canvas.fill(glint, (255, 255, 255), soft=0.15 * size, opacity=rng.random(), covers=False)
        canvas.mark(glint, role="unsure")
    elif kind.style == "cell":
        canvas.fill(
            outline, lambda z: colour + 0.5 * (kind.ink - colour) * (1 - depth(z) ** 2) ** 2, soft=soft
        )
    elif kind.style == "pit":
        under = canvas.pixels[
            int(np.clip(outline.centre.imag, 0, canvas.height - 1)),
            int(np.clip(outline.centre.real, 0, canvas.width - 1)),
        ].copy()
        canvas.fill(outline, lambda z: under + abs(kind.colour - under).mean() * lit(z), soft=soft)
    else:
        canvas.fill(outline, colour, soft=soft)
    if kind.style == "coin" and size > 10:
        relief = mottle(rng, (64, 64), between(rng, 0.8, 4)) * rng.uniform(5, 22)

        def embossed(places):
            cells = (places - outline.centre) * (30 / outline.a) + 32 + 32j
            return (
                colour + relief[cells.imag.astype(int).clip(0, 63), cells.real.astype(int).clip(0, 63), None]
            )

        canvas.fill(outline.grown(-1.5), embossed, soft=2, covers=False)
    is_stroke = kind.style in ("ring", "pipe", "rimmed")
    canvas.mark(outline, group=kind.group, width=width * is_stroke, soft=soft * (not is_stroke))


def scattered(canvas, kind, count, overlap, taken=()):
    """Outlines at random places, that reach into each other by at most the share `overlap` of their sizes."""
    outlines = list(taken)
    for _ in range(3 * count):
        new = new_outline(
            canvas.rng, kind, anywhere(canvas, canvas.rng.choice([-0.5, -0.5, 0.3]) * kind.size)
        )
        if all(
            abs(new.centre - old.centre) > (1 - overlap) * (new.a + old.a) + (not overlap) for old in outlines
        ):
            outlines.append(new)
        if len(outlines) == len(taken) + count:
            break
    return outlines[len(taken) :]


def lattice(canvas, kind):
    """Rows, square or staggered, from a little pressed together to well apart, with some places empty."""
    rng = canvas.rng
    pitch = 2 * kind.size * rng.choice([0.95, 1.0, 1.0, 1.05, 1.2, 1.6]) + rng.choice([0, 0, 1.5])
    step, turn = rng.choice([1j, 0.5 + 0.866j]), np.exp(1j * rng.choice([0, rng.uniform(0, 7)]))
    count, filled = rng.integers(2, 9), rng.choice([0.6, 0.8, 1, 1])
    cells = [
        pitch * turn * (i + j * step)
        for i in range(-count, count)
        for j in range(-count, count)
        if rng.random() < filled
    ]
    kind.ratios = (kind.ratios[0],) * 2
    kind.angle = kind.angle or 0.0
    flattening, axis = (1 - kind.ratios[0]) / (1 + kind.ratios[0]), np.exp(2j * kind.angle)
    middle = complex(canvas.width, canvas.height) / 2 + rng.normal(0, 9)
    places = [middle + cell + flattening * axis * np.conj(cell) for cell in cells]
    return [
        new_outline(rng, kind, place, kind.size * (1 - abs(rng.normal(0, kind.spread / 4))) + 0.01)
        for place in places
        if -kind.size < place.real < canvas.width + kind.size
        and -kind.size < place.imag < canvas.height + kind.size
    ]


def heap(canvas, kind, count):
    """Outlines of mixed sizes, each laid against two earlier ones."""
    rng, press = canvas.rng, canvas.rng.uniform(0.93, 1.02)
    sizes = np.maximum(kind.size * np.exp(rng.normal(0, min(kind.spread + 0.1, 0.3), count)), 3.5)
    places = np.array([complex(canvas.width, canvas.height) / 2])
    for index, size in enumerate(sizes[1:], 1):
        trials = (
            places[:, None] + press * (sizes[:index, None] + size) * np.exp(2j * np.pi * rng.random(24))
        ).ravel()
        trials = trials[np.argsort(abs(trials - places[0]))][-min(len(trials), 900) :]
        free = trials[(abs(trials[:, None] - places) > 0.995 * press * (sizes[:index] + size)).all(axis=1)]
        places = np.append(places, free[0] if len(free) else 1e4 * index)
    return [
        new_outline(rng, kind, place, size)
        for place, size in zip(places, sizes, strict=True)
        if abs(place) < 5e3
    ]
