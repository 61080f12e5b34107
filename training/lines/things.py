"""Scenes of loose strokes, polygons and bare points."""

import numpy as np

import shapefind as sf
from training.lines.canvas import Canvas, Options, even, rectangle
from training.lines.grounds import add_clutter, add_texture


def things(canvas: Canvas, options: Options) -> None:
    """Polygons and strokes that cross and cover each other, among round things and words."""
    rng, ink = canvas.rng, canvas.ink(40)
    add_texture(canvas, 0.3)
    add_clutter(canvas, rng.choice([0, 3, 8]))
    for _ in range(rng.choice([0, 0, 1, 2, 5])):
        centre, radius, sides = canvas.place(0.2), canvas.between(12, 200), rng.integers(3, 7)
        turns = (np.arange(sides) + rng.uniform(-0.2, 0.2, sides) * rng.integers(2) + 0.5) / sides
        corners = centre + radius * canvas.heading() * np.exp(2j * np.pi * turns)
        canvas.polygon(corners.tolist(), canvas.ink(), bow=rng.choice([0, 0, 2]))
    is_one_ink, is_one_width, width = rng.random() < 0.6, rng.random() < 0.5, canvas.between(0.8, 5)
    for _ in range(rng.choice([1, 2, 4, 8, 16])):
        centre, length = canvas.place(0.15), canvas.between(options.get("min_length", 12) + 2, 600)
        length = rng.choice([length, rng.uniform(60, 400)])
        widths = even(width if is_one_width else canvas.between(0.8, min(12, length / 3)))
        if rng.random() < 0.2 and length > 80:
            widths = rng.uniform(5, min(20, length / 10)), rng.uniform(1, 4)
        half, bow = canvas.heading() * length / 2, rng.choice([0, 0, rng.uniform(0, 0.005)]) * length
        canvas.stroke(centre - half, centre + half, widths, ink if is_one_ink else canvas.ink(30), bow=bow)
        if rng.random() < 0.3 and length > 60:
            beyond = centre + half + half / abs(half) * canvas.between(6, 30)
            canvas.stroke(
                beyond, beyond + half / abs(half) * canvas.between(8, 60), even(rng.uniform(1, 3)), ink
            )
        if rng.random() < 0.3 and length > 100:
            canvas.oval(
                centre + half * rng.uniform(-0.6, 0.6), rng.uniform(3, 16), rng.choice([ink, canvas.ink()])
            )


def sticks(canvas: Canvas, options: Options) -> None:
    """A few strokes that stand alone: very short ones, or wide ones that taper."""
    rng, is_short = canvas.rng, canvas.rng.random() < 0.6
    add_texture(canvas, 0.4)
    options.update({"min_length": rng.choice([5, 6, 12]).item()} if is_short else {"max_stroke": 25})
    for _ in range(rng.choice([1, 1, 2, 4, 12] if is_short else [1, 2, 3])):
        length = rng.uniform(1.2, 2.5) * options["min_length"] if is_short else rng.uniform(80, 350)
        widths = (
            even(rng.uniform(1, 3)) if is_short else (rng.uniform(6, min(26, length / 8)), rng.uniform(1, 7))
        )
        centre, half = canvas.place(0.2), canvas.heading() * length / 2
        canvas.stroke(centre - half, centre + half, widths, canvas.ink(50))


def gaps(canvas: Canvas, options: Options) -> None:
    """Strokes and boxes in line, with bare ground between them; and close parallel strokes."""
    rng = canvas.rng
    add_texture(canvas, 0.2)
    heading, rows = canvas.heading(), rng.integers(1, 5)
    for row in range(rows):
        origin = canvas.size / 2 + heading * (1j * (row - rows / 2) * 60 - abs(canvas.size) / 3)
        length, ink, width = (
            canvas.between(14, 150),
            canvas.ink(40),
            rng.choice([1, 2, 2, 3, 4, rng.uniform(14, 30)]),
        )
        gap, copies, pitch = canvas.between(5.5, 40), rng.choice([1, 1, 2, 5]), width + rng.uniform(3.5, 7)
        if width > 10:
            gap, copies = max(gap, 10), 1
        for copy in range(copies):
            first = origin + 1j * heading * pitch * copy
            starts = first + heading * np.arange(0, abs(canvas.size) * 0.6, length + gap)
            for start in starts.tolist():
                canvas.stroke(start, start + heading * length, even(width), ink)
            if options.get("broken"):
                canvas.label(first, starts[-1] + heading * length)


def soft_things(canvas: Canvas, options: Options) -> None:
    """Shadows and things out of focus, beside sharp ones."""
    for _ in range(canvas.rng.integers(1, 3)):
        half = complex(*canvas.rng.uniform(50, 200, 2))
        canvas.polygon(
            rectangle(canvas.place(0.3), half, canvas.heading()), canvas.ink(), blur=canvas.between(4, 20)
        )
    things(canvas, options)


def points(canvas: Canvas, options: Options) -> sf.EdgePoints:
    """Thin lines as a map of pixels, or as noisy points; among arcs and strays."""
    rng, parts = canvas.rng, []
    noise, is_map = rng.choice([0, 0.1, 0.3]), rng.random() < 0.6
    gap = rng.choice([0, 0, 0, rng.uniform(4, 14)])
    if gap:
        options["max_gap"] = gap + 1
    for _ in range(rng.choice([1, 2, 4, 10])):
        start, heading = canvas.place(0.2), canvas.heading()
        along = np.arange(
            0, rng.choice([canvas.between(14, 300), rng.uniform(80, 300)]), 0.7 if is_map else 1
        )
        start -= heading * along[-1] / 2
        parts.append(start + heading * along[along % (gap + rng.uniform(8, 40)) >= gap])
        canvas.label(start, start + heading * along[-1])
    for _ in range(rng.choice([0, 0, 3])):
        radius = canvas.between(8, 120)
        parts.append(canvas.place() + radius * np.exp(1j * np.arange(0, rng.uniform(2, 6.3), 1 / radius)))
    parts.append([canvas.place(0) for _ in range(rng.choice([0, 0, 200, 3000]))])
    xy = np.concatenate(parts)[:, None].view(float)
    shape = canvas.pixels.shape[:2]
    xy = xy[((xy >= 0) & (xy <= np.subtract(shape[::-1], 1))).all(axis=1)]
    edges = sf.EdgePoints(xy + rng.normal(0, noise * (not is_map), xy.shape), shape=shape)
    return sf.EdgePoints.from_mask(edges.to_mask()) if is_map else edges
