"""Scenes of broken lines: dashes, dots, teeth and rows of plants."""

import numpy as np

from training.lines.canvas import Canvas, Options, even
from training.lines.grounds import add_clutter, add_texture


def _row_of_marks(
    canvas: Canvas,
    start: complex,
    end: complex,
    pattern: tuple[float, ...],
    ink: np.ndarray,
    options: Options,
) -> None:
    """`pattern` is the width, the length of a mark, and the gap. Only with an option is the row one line."""
    (width, mark, gap), length = pattern, abs(end - start)
    heading = (end - start) / length
    for along in np.arange(0, length - mark / 2, mark + gap):
        canvas.stroke(
            start + heading * along, start + heading * (along + mark), even(width), ink, is_labelled=mark > 6
        )
    if options.get("broken") or gap <= options.get("max_gap", 3.5):
        for across in -1, 0, 1:
            shift = 1j * heading * across * max(width / 2, 1)
            canvas.label(start + shift, end + shift)


def _pattern(canvas: Canvas) -> tuple[float, float, float]:
    width = canvas.between(1.2, 4.5)
    mark = canvas.rng.choice([width, canvas.between(4, 30)])
    return width, mark, max(3, mark * canvas.between(*((1, 5) if mark < 6 else (0.4, 2.5))))


def marks(canvas: Canvas, options: Options) -> None:
    """Rows of dashes, dots or plants, or an edge with teeth."""
    rng, heading, kind = canvas.rng, canvas.heading(), canvas.rng.choice(4, p=[0.45, 0.35, 0.1, 0.1])
    add_texture(canvas, 0.4)
    ink, half = canvas.ink(60), rng.uniform(0.3, 0.48) * min(canvas.size.real, canvas.size.imag)
    if kind == 0:
        pattern = _pattern(canvas)
        if not options.get("broken") and rng.random() < 0.8:
            options["max_gap"] = min(pattern[2] + rng.uniform(0.2, 4), 25)
        for _ in range(rng.integers(1, 6)):
            centre, span = canvas.place(0.25), canvas.heading() * rng.uniform(0.4, 1.3) * half
            _row_of_marks(canvas, centre - span, centre + span, pattern, ink, options)
        add_clutter(canvas, 3)
    elif kind == 1:
        radius = canvas.between(2.5, 9)
        pitch, apart, missing = (
            radius * rng.uniform(2.4, 5),
            radius * rng.uniform(7, 14),
            rng.uniform(0, 0.12),
        )
        for across in np.arange(-half, half, apart)[:7]:
            places = canvas.size / 2 + heading * (
                np.cumsum(pitch * rng.uniform(0.8, 1.2, int(2 * half / pitch))) - half + 1j * across
            )
            for place in places[rng.random(len(places)) > missing]:
                canvas.oval(
                    place + 1j * heading * rng.normal(0, radius / 5),
                    radius * rng.uniform(0.75, 1.25),
                    ink + rng.normal(0, 5),
                    rough=0.15,
                )
            if options.get("broken"):
                canvas.label(places[0] - heading * radius, places[-1] + heading * radius, radius / 3)
        for _ in range(rng.integers(30)):
            canvas.oval(canvas.place(), radius * rng.uniform(0.25, 0.5), ink, rough=0.15)
    elif kind == 2:
        pitch = rng.uniform(6, 20)
        pixels, places = canvas.window([0j, canvas.size], 0)
        local = (places - canvas.size / 2) / heading
        canvas.fill(
            pixels,
            local.imag + pitch * rng.uniform(0.5, 1.2) * (np.abs(local.real / pitch % 1 - 0.5) - 0.25),
            ink,
        )
        if options.get("broken"):
            canvas.label(
                canvas.size / 2 - heading * abs(canvas.size), canvas.size / 2 + heading * abs(canvas.size), 2
            )
    else:
        radius = canvas.between(1.5, 7)
        for _ in range(int(canvas.between(50, 500))):
            canvas.oval(canvas.place(0), radius * rng.uniform(0.7, 1.3), ink, rough=0.1)


def table(canvas: Canvas, options: Options) -> None:
    """Words between rules that are dotted, dashed or absent."""
    rng, heading = canvas.rng, np.exp(1j * canvas.rng.normal(0, 0.02))
    size, ink, extent = int(rng.uniform(10, 19)), canvas.ink(110), canvas.size - (60 + 60j)
    rows, columns = (
        np.linspace(0, extent.imag, int(extent.imag / (size * rng.uniform(2, 4.5))) + 1),
        np.linspace(0, extent.real, rng.integers(3, 6)),
    )
    for places, along, across in (rows, extent.real, 1j), (columns, 1j * extent.imag, 1):
        pattern = _pattern(canvas)
        for place in places[: 99 * (rng.random() < 0.85)]:
            start = 30 + 30j + heading * across * place
            _row_of_marks(canvas, start, start + heading * along, pattern, ink, options)
    for x in (columns[1:] + columns[:-1]) / 2:
        count = int(rng.integers(3, 7))
        for y in (rows[1:] + rows[:-1]) / 2:
            canvas.words(30 + 30j + heading * complex(x, y), count, size, ink, heading)
