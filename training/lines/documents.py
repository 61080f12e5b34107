"""Scenes on paper: grids, staves and pages of text."""

import numpy as np

from training.lines.canvas import Canvas, Options, even, rectangle
from training.lines.grounds import add_texture


def grid(canvas: Canvas, options: Options) -> None:
    """Ruled squares with figures in them, or a chessboard."""
    rng, heading, cell = canvas.rng, canvas.heading(), canvas.between(12, 75)
    add_texture(canvas, 0.2)
    count = min(int(0.8 * min(canvas.size.real, canvas.size.imag) / cell), 14)
    side, ink = count * cell, canvas.ink(50)
    origin = canvas.size / 2 - heading * (1 + 1j) * side / 2
    if rng.random() < 0.2:
        for column, row in np.argwhere(np.indices((count, count)).sum(axis=0) % 2):
            canvas.polygon(
                rectangle(
                    origin + heading * cell * complex(column + 0.5, row + 0.5), (1 + 1j) * cell / 2, heading
                ),
                ink,
            )
        for k in range(count + 1):
            for along, across in (1, 1j), (1j, 1):
                canvas.label(
                    origin + heading * across * k * cell,
                    origin + heading * (across * k * cell + along * side),
                )
        return
    thin, bow, beyond = (
        rng.uniform(0.8, 2.5),
        rng.choice([0, rng.uniform(0, 0.005)]) * side,
        rng.choice([0, 15]),
    )
    thick = rng.choice([thin, min(2.5 * thin, cell / 6)])
    for k in range(count + 1):
        for along, across in (1, 1j), (1j, 1):
            start = origin + heading * (across * k * cell - along * beyond)
            canvas.stroke(
                start,
                start + heading * along * (side + 2 * beyond),
                even(thin if k % 3 else thick),
                ink,
                bow=bow,
            )
    for column, row in rng.integers(0, count, (count * (cell > 24) * 2, 2)):
        canvas.words(
            origin + heading * cell * complex(column + 0.5, row + 0.5),
            1,
            int(min(cell / 2, 20)),
            ink,
            heading,
        )


def music(canvas: Canvas, options: Options) -> None:
    """Staves with notes, stems and beams."""
    rng, heading = canvas.rng, np.exp(1j * canvas.rng.choice([0, canvas.rng.normal(0, 0.03)]))
    pitch, ink, length = rng.uniform(6, 14), canvas.ink(80), canvas.size.real - 50
    width, bow = rng.uniform(0.8, 1.2) * max(pitch / 8, 1), rng.choice([0, 0, 1])
    for top in np.arange(30, canvas.size.imag - 5 * pitch, 12 * pitch)[:3]:
        origin = complex(25, top)
        for k in range(5):
            canvas.stroke(
                origin + heading * 1j * k * pitch,
                origin + heading * (length + 1j * k * pitch),
                even(width),
                ink,
                bow=bow,
            )
        places = np.cumsum(rng.uniform(2, 6, 40)) * pitch
        tip = None
        for along in places[places < length - 10]:
            head = origin + heading * complex(along, rng.integers(-1, 10) * pitch / 2)
            canvas.oval(head, 0.68 * pitch, ink, squash=0.75, width=rng.choice([0, 0, 0, 1.5]))
            foot = head + heading * 0.6 * pitch
            before, tip = tip, foot - heading * 3.5j * pitch
            canvas.stroke(foot, tip, even(width), ink)
            if before is not None and rng.random() < 0.3 and abs((tip - before).imag) < 1.2 * pitch:
                canvas.stroke(before, tip, even(pitch / 2), ink)


def page(canvas: Canvas, options: Options) -> None:
    """Rows of text, with a rule or two, on a sheet that may lie on a table."""
    rng, heading, half = (
        canvas.rng,
        np.exp(1j * canvas.rng.choice([0, canvas.rng.normal(0, 0.1)])),
        0.38 * canvas.size,
    )
    if rng.random() < 0.7:
        add_texture(canvas, 0.85)
        canvas.ground = canvas.ink(50)
        canvas.polygon(rectangle(canvas.size / 2, half, heading), canvas.ground, bow=rng.choice([0, 2.5]))
    size, ink = int(canvas.between(7, 24)), canvas.ink(70)
    for across in np.arange(20 - half.imag, half.imag - 20, size * rng.uniform(1.2, 2))[
        : rng.choice([0, 30, 30, 30])
    ]:
        centre = canvas.size / 2 + 1j * heading * across
        if rng.random() < 0.08:
            canvas.stroke(
                centre - 0.8 * heading * half.real,
                centre + 0.8 * heading * half.real,
                even(rng.uniform(1, 3)),
                ink,
            )
        else:
            canvas.words(centre, int(3.4 * half.real / size), size, ink, heading)
