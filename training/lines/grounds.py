"""Grounds and clutter, and the scenes that are little else."""

import numpy as np

from training.lines.canvas import Canvas, Options, compressed


def add_texture(canvas: Canvas, chance: float) -> None:
    """Grain, cloth or clouds, weaker than whatever is painted later."""
    if canvas.rng.random() < chance:
        size, strength = canvas.between(0.7, 6), canvas.between(1.5, 12)
        sizes = canvas.rng.permutation([size, size * canvas.rng.choice([1, 3, 6, 10])])
        canvas.pixels += strength * canvas.mottle(*sizes)[..., None]
        canvas.least_contrast = max(canvas.least_contrast, 7 * strength)


def add_clutter(canvas: Canvas, most: int) -> None:
    rng = canvas.rng
    for _ in range(rng.integers(most + 1)):
        if rng.random() < 0.3:
            canvas.words(canvas.place(), int(rng.integers(1, 12)), int(rng.integers(9, 18)), canvas.ink())
        else:
            shape = {"squash": rng.choice([1, rng.uniform(0.5, 1)]), "rough": rng.choice([0, 0.1])}
            width = rng.choice([0, rng.uniform(1, 4)])
            canvas.oval(canvas.place(), canvas.between(3, 120), canvas.ink(), width=width, **shape)


def horizon(canvas: Canvas, options: Options) -> None:
    """A soft edge from side to side, with clouds above it and waves that grow stronger below."""
    rng, heading = canvas.rng, np.exp(1j * canvas.rng.normal(0, 0.06))
    canvas.noise, centre = (
        rng.uniform(1, 4),
        canvas.size / 2 + 1j * rng.uniform(-0.2, 0.15) * canvas.size.imag,
    )
    canvas.pixels += (128 - canvas.ground.mean()) * 0.5
    below = ((canvas.window([0j, canvas.size], 0)[1] - centre) / heading).imag
    step, blur, depth = (
        rng.choice([-1, -1, 1]) * canvas.between(6, 30),
        canvas.between(2, 14),
        (below / 250).clip(0, 1),
    )
    far, near = canvas.mottle(*rng.uniform([0.7, 3], [1.5, 9])), canvas.mottle(*rng.uniform([2, 8], [4, 18]))
    waves = (1 - depth) * far + depth * near
    sea = (
        step
        - rng.uniform(0, 70) * depth
        + (rng.uniform(0, 0.2) * abs(step) + rng.uniform(0, 35) * depth) * waves
    )
    clouds, share = (
        rng.uniform(0, 3.5) * canvas.mottle(rng.uniform(8, 20), 60),
        (0.5 + below / blur).clip(0, 1),
    )
    canvas.pixels += (clouds + share * (sea - clouds))[..., None]
    canvas.label(centre - heading * abs(canvas.size), centre + heading * abs(canvas.size), 1)


def nothing(canvas: Canvas, options: Options) -> np.ndarray | None:
    """Noise, grain, round things, or a smooth slope that compression cuts into steps."""
    rng = canvas.rng
    if rng.random() < 0.5:
        if rng.random() < 0.35:
            size = canvas.between(0.7, 3)
            grain = canvas.mottle(*rng.permutation([size, size * rng.uniform(4, 13)]))
            canvas.pixels += (128 - canvas.ground + canvas.between(8, 40) * grain[..., None]).astype(
                np.float32
            )
            return None
        add_texture(canvas, 0.8)
        add_clutter(canvas, rng.choice([0, 20]))
        return None
    places = canvas.window([0j, canvas.size], 0)[1] / abs(canvas.size)
    share = rng.choice(
        [
            (places * canvas.heading()).real,
            (places * np.exp(1j * rng.normal(0, 0.15))).imag,
            np.abs(places - canvas.place() / abs(canvas.size)),
        ]
    )
    slope = rng.normal(0, canvas.between(10, 80), 3) + rng.normal(0, 60)
    pixels = rng.uniform(70, 190, 3) + (share - share.mean())[..., None] * slope
    pixels += rng.normal(0, rng.choice([0, 0, 1]), pixels.shape)
    picture = pixels.round().clip(0, 255).astype(np.uint8)
    return compressed(picture if rng.random() < 0.8 else picture[..., 0], int(rng.integers(30, 95)))
