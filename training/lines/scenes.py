"""Drawn scenes whose lines are known, and the options with which each is searched."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import shapefind as sf
from training.lines.canvas import Canvas, compressed

Options = dict[str, Any]


class Picture(NamedTuple):
    source: Any
    labels: np.ndarray  # rows of x1, y1, x2, y2 and slack
    options: Options


def drawn(seed: int) -> Picture:
    rng = np.random.default_rng(seed)
    painter = _PAINTERS[seed % len(_PAINTERS)]
    smallest = 60 if painter in (_things, _gaps, _sticks) else 320
    canvas = Canvas(
        rng,
        int(rng.integers(smallest, 950 if painter in (_horizon, _nothing) else 700)),
        int(rng.integers(smallest * 0.8, 520)),
    )
    options: Options = {"max_stroke": rng.choice([0, 4, 8, 20], p=[0.25, 0.55, 0.12, 0.08]).item()}
    if rng.random() < 0.08:
        options["min_length"] = 6
    if painter in (_marks, _table) and rng.random() < 0.75 or rng.random() < 0.1:
        options.update(broken=True, max_stroke=4)
    source = painter(canvas, options)
    if source is None:
        source = canvas.photo()
        if painter in (_things, _grid, _gaps) and rng.random() < 0.15:
            source = as_points(source, rng)
    return Picture(source, np.array(canvas.labels).reshape(-1, 5), options)


def as_points(picture: np.ndarray, rng: np.random.Generator) -> sf.EdgePoints:
    """Its edges with normals, or as a map of whole pixels."""
    points = sf.edge.canny(picture)
    return points if rng.random() < 0.4 else sf.EdgePoints.from_mask(points.to_mask())


def _texture(canvas: Canvas, chance: float) -> None:
    """Grain, cloth or clouds, weaker than whatever is painted later."""
    if canvas.rng.random() < chance:
        size, strength = canvas.between(0.7, 6), canvas.between(1.5, 12)
        sizes = canvas.rng.permutation([size, size * canvas.rng.choice([1, 3, 6, 10])])
        canvas.pixels += strength * canvas.mottle(*sizes)[..., None]
        canvas.least_contrast = max(canvas.least_contrast, 7 * strength)


def _even(width: float) -> tuple[float, float]:
    return width, width


def _rectangle(centre: complex, half: complex, heading: complex) -> list[complex]:
    return [centre + heading * corner for corner in (-half, half.conjugate(), half, -half.conjugate())]


def _clutter(canvas: Canvas, most: int) -> None:
    rng = canvas.rng
    for _ in range(rng.integers(most + 1)):
        if rng.random() < 0.3:
            canvas.words(canvas.place(), int(rng.integers(1, 12)), int(rng.integers(9, 18)), canvas.ink())
        else:
            shape = {"squash": rng.choice([1, rng.uniform(0.5, 1)]), "rough": rng.choice([0, 0.1])}
            width = rng.choice([0, rng.uniform(1, 4)])
            canvas.oval(canvas.place(), canvas.between(3, 120), canvas.ink(), width=width, **shape)


def _things(canvas: Canvas, options: Options) -> None:
    """Polygons and strokes that cross and cover each other, among round things and words."""
    rng, ink = canvas.rng, canvas.ink(40)
    _texture(canvas, 0.3)
    _clutter(canvas, rng.choice([0, 3, 8]))
    for _ in range(rng.choice([0, 0, 1, 2, 5])):
        centre, radius, sides = canvas.place(0.2), canvas.between(12, 200), rng.integers(3, 7)
        turns = (np.arange(sides) + rng.uniform(-0.2, 0.2, sides) * rng.integers(2) + 0.5) / sides
        corners = centre + radius * canvas.heading() * np.exp(2j * np.pi * turns)
        canvas.polygon(corners.tolist(), canvas.ink(), bow=rng.choice([0, 0, 2]))
    is_one_ink, is_one_width, width = rng.random() < 0.6, rng.random() < 0.5, canvas.between(0.8, 5)
    for _ in range(rng.choice([1, 2, 4, 8, 16])):
        centre, length = canvas.place(0.15), canvas.between(options.get("min_length", 12) + 2, 600)
        length = rng.choice([length, rng.uniform(60, 400)])
        widths = _even(width if is_one_width else canvas.between(0.8, min(12, length / 3)))
        if rng.random() < 0.2 and length > 80:
            widths = rng.uniform(5, min(20, length / 10)), rng.uniform(1, 4)
        half, bow = canvas.heading() * length / 2, rng.choice([0, 0, rng.uniform(0, 0.005)]) * length
        canvas.stroke(centre - half, centre + half, widths, ink if is_one_ink else canvas.ink(30), bow=bow)
        if rng.random() < 0.3 and length > 60:
            beyond = centre + half + half / abs(half) * canvas.between(6, 30)
            canvas.stroke(
                beyond, beyond + half / abs(half) * canvas.between(8, 60), _even(rng.uniform(1, 3)), ink
            )
        if rng.random() < 0.3 and length > 100:
            canvas.oval(
                centre + half * rng.uniform(-0.6, 0.6), rng.uniform(3, 16), rng.choice([ink, canvas.ink()])
            )


def _sticks(canvas: Canvas, options: Options) -> None:
    """A few strokes that stand alone: very short ones, or wide ones that taper."""
    rng, is_short = canvas.rng, canvas.rng.random() < 0.6
    _texture(canvas, 0.4)
    options.update({"min_length": rng.choice([5, 6, 12]).item()} if is_short else {"max_stroke": 25})
    for _ in range(rng.choice([1, 1, 2, 4, 12] if is_short else [1, 2, 3])):
        length = rng.uniform(1.2, 2.5) * options["min_length"] if is_short else rng.uniform(80, 350)
        widths = (
            _even(rng.uniform(1, 3)) if is_short else (rng.uniform(6, min(26, length / 8)), rng.uniform(1, 7))
        )
        centre, half = canvas.place(0.2), canvas.heading() * length / 2
        canvas.stroke(centre - half, centre + half, widths, canvas.ink(50))


def _gaps(canvas: Canvas, options: Options) -> None:
    """Strokes and boxes in line, with bare ground between them; and close parallel strokes."""
    rng = canvas.rng
    _texture(canvas, 0.2)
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
                canvas.stroke(start, start + heading * length, _even(width), ink)
            if options.get("broken"):
                canvas.label(first, starts[-1] + heading * length)


def _grid(canvas: Canvas, options: Options) -> None:
    """Ruled squares with figures in them, or a chessboard."""
    rng, heading, cell = canvas.rng, canvas.heading(), canvas.between(12, 75)
    _texture(canvas, 0.2)
    count = min(int(0.8 * min(canvas.size.real, canvas.size.imag) / cell), 14)
    side, ink = count * cell, canvas.ink(50)
    origin = canvas.size / 2 - heading * (1 + 1j) * side / 2
    if rng.random() < 0.2:
        for column, row in np.argwhere(np.indices((count, count)).sum(axis=0) % 2):
            canvas.polygon(
                _rectangle(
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
                _even(thin if k % 3 else thick),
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


def _music(canvas: Canvas, options: Options) -> None:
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
                _even(width),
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
            canvas.stroke(foot, tip, _even(width), ink)
            if before is not None and rng.random() < 0.3 and abs((tip - before).imag) < 1.2 * pitch:
                canvas.stroke(before, tip, _even(pitch / 2), ink)


def _page(canvas: Canvas, options: Options) -> None:
    """Rows of text, with a rule or two, on a sheet that may lie on a table."""
    rng, heading, half = (
        canvas.rng,
        np.exp(1j * canvas.rng.choice([0, canvas.rng.normal(0, 0.1)])),
        0.38 * canvas.size,
    )
    if rng.random() < 0.7:
        _texture(canvas, 0.85)
        canvas.ground = canvas.ink(50)
        canvas.polygon(_rectangle(canvas.size / 2, half, heading), canvas.ground, bow=rng.choice([0, 2.5]))
    size, ink = int(canvas.between(7, 24)), canvas.ink(70)
    for across in np.arange(20 - half.imag, half.imag - 20, size * rng.uniform(1.2, 2))[
        : rng.choice([0, 30, 30, 30])
    ]:
        centre = canvas.size / 2 + 1j * heading * across
        if rng.random() < 0.08:
            canvas.stroke(
                centre - 0.8 * heading * half.real,
                centre + 0.8 * heading * half.real,
                _even(rng.uniform(1, 3)),
                ink,
            )
        else:
            canvas.words(centre, int(3.4 * half.real / size), size, ink, heading)


def _horizon(canvas: Canvas, options: Options) -> None:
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


def _soft_things(canvas: Canvas, options: Options) -> None:
    """Shadows and things out of focus, beside sharp ones."""
    for _ in range(canvas.rng.integers(1, 3)):
        half = complex(*canvas.rng.uniform(50, 200, 2))
        canvas.polygon(
            _rectangle(canvas.place(0.3), half, canvas.heading()), canvas.ink(), blur=canvas.between(4, 20)
        )
    _things(canvas, options)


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
            start + heading * along, start + heading * (along + mark), _even(width), ink, is_labelled=mark > 6
        )
    if options.get("broken") or gap <= options.get("max_gap", 3.5):
        for across in -1, 0, 1:
            shift = 1j * heading * across * max(width / 2, 1)
            canvas.label(start + shift, end + shift)


def _pattern(canvas: Canvas) -> tuple[float, float, float]:
    width = canvas.between(1.2, 4.5)
    mark = canvas.rng.choice([width, canvas.between(4, 30)])
    return width, mark, max(3, mark * canvas.between(*((1, 5) if mark < 6 else (0.4, 2.5))))


def _marks(canvas: Canvas, options: Options) -> None:
    """Rows of dashes, dots or plants, or an edge with teeth."""
    rng, heading, kind = canvas.rng, canvas.heading(), canvas.rng.choice(4, p=[0.45, 0.35, 0.1, 0.1])
    _texture(canvas, 0.4)
    ink, half = canvas.ink(60), rng.uniform(0.3, 0.48) * min(canvas.size.real, canvas.size.imag)
    if kind == 0:
        pattern = _pattern(canvas)
        if not options.get("broken") and rng.random() < 0.8:
            options["max_gap"] = min(pattern[2] + rng.uniform(0.2, 4), 25)
        for _ in range(rng.integers(1, 6)):
            centre, span = canvas.place(0.25), canvas.heading() * rng.uniform(0.4, 1.3) * half
            _row_of_marks(canvas, centre - span, centre + span, pattern, ink, options)
        _clutter(canvas, 3)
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


def _table(canvas: Canvas, options: Options) -> None:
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


def _nothing(canvas: Canvas, options: Options) -> np.ndarray | None:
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
        _texture(canvas, 0.8)
        _clutter(canvas, rng.choice([0, 20]))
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


def _points(canvas: Canvas, options: Options) -> sf.EdgePoints:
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
    points = sf.EdgePoints(xy + rng.normal(0, noise * (not is_map), xy.shape), shape=shape)
    return sf.EdgePoints.from_mask(points.to_mask()) if is_map else points


_PAINTERS: list[Callable[[Canvas, Options], Any]] = [
    *[_things] * 5,
    *[_gaps, _grid, _marks, _nothing, _points, _page, _horizon] * 2,
    *[_sticks, _sticks, _nothing, _horizon],
    *[_marks, _music, _soft_things, _table],
]
