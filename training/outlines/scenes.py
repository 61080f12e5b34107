"""Drawn scenes of many kinds, each with the options that a user would pass."""

import numpy as np

from training.outlines import things
from training.outlines.canvas import Canvas, Outline
from training.outlines.close_ups import eye, field_of_view, hide, icon, plain_outline, single
from training.outlines.grounds import (
    add_clutter,
    add_grid,
    add_polygon,
    add_text,
    any_colour,
    anywhere,
    between,
    colour_unlike,
    ground,
    mottle,
)

ROUND_ENOUGH, FLATTEST = 0.81, 0.22  # the least axis ratio of a circle, and of an ellipse


def draw_scene(rng, least_ratio, photos):
    """A canvas, the kinds of things on it, and the options for the finder."""
    # For each scene: its share, the range of its height, and how often its ground is plain.
    scenes = {
        crowd: (0.16, (110, 380), 0),
        few: (0.11, (60, 380), 0),
        drawing: (0.06, (300, 620), 0.7),
        form: (0.04, (160, 320), 0.9),
        rings: (0.045, (300, 620), 0.7),
        dish: (0.015, (300, 620), 0),
        broken: (0.03, (300, 620), 0.7),
        arcs: (0.015, (300, 500), 0.7),
        nothing: (0.035, (110, 380), 0),
        single: (0.3, (24, 200), 0.5),
        icon: (0.06, (12, 70), 0.8),
        eye: (0.07, (110, 320), 0.7),
        field_of_view: (0.06, (150, 420), 0.3),
    }
    scene = rng.choice(list(scenes), p=[share for share, *_ in scenes.values()])
    colour, (_, heights, plain) = any_colour(rng), scenes[scene]
    side = between(rng, *heights)
    shape = int(side), int(side * (1 if scene is icon else rng.uniform(1, 1.35)))
    is_plain = rng.random() < plain
    canvas = Canvas(
        np.broadcast_to(colour, (*shape, 3)) if is_plain else ground(rng, shape, colour, photos), rng
    )
    kinds, options = scene(canvas, colour, least_ratio) or [], {}
    if (chance := rng.random()) < (0.85 if scene is broken else 0.04):
        options["broken"] = True
    elif chance > 0.95:
        options["max_stroke"] = 0
    elif chance > 0.91:
        options["tolerance"] = between(rng, 0.5, 4)
    return canvas, kinds, options


def crowd(canvas, colour, least_ratio):
    """Many things of one to three kinds, scattered, in rows or in a heap."""
    rng, size = canvas.rng, between(canvas.rng, 3.3, max(canvas.height / 7, 4))
    kinds = [things.new_kind(rng, 0, size, colour, least_ratio)]
    room = int(np.clip(canvas.width * canvas.height / size**2 / 9, 2, 70))
    layout, taken = rng.random(), []
    _surroundings(canvas, colour, size, least_ratio)
    if layout < 0.3:
        groups = [things.lattice(canvas, kinds[0])]
    elif layout < 0.42 and kinds[0].ratios[0] > 0.75:
        groups = [things.heap(canvas, kinds[0], room)]
    else:
        for group in range(1, rng.choice([1, 2, 2, 3])):
            kinds.append(
                things.new_kind(
                    rng, group, max(size * rng.choice([1, 1, 0.45, 2.1]), 3.3), colour, least_ratio
                )
            )
        groups, overlap = [], rng.choice([0, 0, 0.15, 0.35])
        for kind in kinds:
            groups.append(
                things.scattered(canvas, kind, rng.integers(2, room // len(kinds) + 3), overlap, taken)
            )
            taken += groups[-1]
    pairs = [(kind, outline) for kind, outlines in zip(kinds, groups, strict=True) for outline in outlines]
    if rng.random() < 0.3:
        pairs = [
            pair for pair in pairs if rng.random() < 0.7 or not _add_impostor(canvas, *pair, least_ratio)
        ]
    for paint in things.add_shadow, things.add_thing:
        for kind, outline in pairs:
            paint(canvas, kind, outline)
    if kinds[0].style == "ring" and size > 6 and rng.random() < 0.4:
        for _, outline in pairs[:40]:
            canvas.text(
                outline.centre + 0.5 + 0.5j,
                rng.choice(list("ABCDE1234")),
                1.25 * outline.b,
                kinds[0].colour,
                "mm",
            )
    return kinds


def few(canvas, colour, least_ratio):
    """One to five things of any sizes, perhaps nested, perhaps partly hidden."""
    rng, kinds, taken, side = canvas.rng, [], [], canvas.height
    _surroundings(canvas, colour, side / 8, least_ratio)
    for group in range(rng.choice([1, 1, 2, 3, 5])):
        kinds.append(things.new_kind(rng, group, between(rng, 3, side / 2), colour, least_ratio))
        outlines = things.scattered(canvas, kinds[-1], 1, rng.choice([0, 0.4]), taken)
        for outline in outlines:
            if rng.random() < 0.2 and _add_impostor(canvas, kinds[-1], outline, least_ratio):
                continue
            things.add_shadow(canvas, kinds[-1], outline)
            things.add_thing(canvas, kinds[-1], outline)
            if outline.b > 15 and rng.random() < 0.3:
                inner = things.new_kind(
                    rng, group + 10, outline.b * rng.uniform(0.15, 0.88), kinds[-1].colour, least_ratio
                )
                centre = (
                    outline.centre + (outline.b - inner.size) * rng.choice([0, 1, rng.random()]) * inner.light
                )
                things.add_thing(canvas, inner, things.new_outline(rng, inner, centre, inner.size))
            if outline.b > 7 and rng.random() < 0.35:
                hide(canvas, outline, colour if rng.random() < 0.5 else any_colour(rng))
        taken += outlines
    return kinds


def drawing(canvas, colour, least_ratio):
    """Thin outlines that cross, touch and nest, among rules and text, perhaps on squared paper."""
    rng, ink = canvas.rng, _ink_on(canvas, colour)
    if rng.random() < 0.3:
        add_grid(canvas, colour + rng.uniform(0.2, 0.55) * (ink - colour))
    add_clutter(canvas, [ink], 25, rng.integers(8), is_drawn=True, ovals=least_ratio > 0.5)
    if rng.random() < 0.4:
        add_text(canvas, ink, rng.integers(1, 4))
    outline, is_bold = None, rng.random() < 0.35
    width = between(rng, 4.6, 12) if is_bold else between(rng, 0.9, 3.5)
    for _ in range(rng.integers(1, 4 if is_bold else 9)):
        if outline is None or rng.random() < 0.55:
            outline = plain_outline(
                rng, anywhere(canvas, -30), between(rng, 6, canvas.height / 2), least_ratio
            )
        else:
            shift, step = (
                rng.choice([0, 1]) * between(rng, 8, 50) * np.exp(7j * rng.random()),
                between(rng, 7, 40),
            )
            outline = outline.grown(step if not shift else rng.choice([0, abs(shift)]))
            outline.centre += shift
        if is_bold and outline.b > 4 * width:  # wider than max_stroke, so each side is an outline
            canvas.stroke(outline, width, ink, covers=False)
            for side in -0.5, 0.5:
                canvas.mark(outline.grown(side * width))
        else:
            thin = min(width, 3.5, 0.3 * outline.b)
            canvas.stroke(outline, thin, ink, covers=False)
            canvas.mark(outline, width=thin)


def rings(canvas, colour, least_ratio):
    """Concentric rims: a turned part's steps, a target in sectors, or glowing rings with gaps."""
    rng, kind = canvas.rng, canvas.rng.random()
    is_cut, step = kind > 0.6 and rng.random() < 0.45, between(rng, 5, 45)
    centre = anywhere(canvas, -canvas.height * 0.35) * (rng.choice([0.05, 0.05j + 0.4]) if is_cut else 1)
    outline = plain_outline(
        rng, centre, canvas.height * (0.95 if is_cut else rng.uniform(0.2, 0.5)), least_ratio
    )
    glow, width, sectors = colour_unlike(rng, colour), between(rng, 1, 3.8), rng.choice([0, 0, 10, 18])
    grain, under = mottle(rng, (canvas.height, canvas.width), 2) * rng.choice([0, 0.15]), colour
    for _ in range(rng.integers(2, 20 if kind > 0.6 else 7)):
        if kind > 0.6:
            strength = rng.uniform(0.35, 1) * (glow - colour)

            def grainy(places, strength=strength):
                return colour + strength * (1 + grain[places.imag.astype(int), places.real.astype(int), None])

            canvas.stroke(outline, width, grainy, soft=0.6 * width * grain.any())
        else:
            shades = np.array([colour_unlike(rng, under), colour_unlike(rng, under)], np.float32)
            canvas.fill(
                outline,
                lambda z, shades=shades: shades[
                    (np.angle(z - centre) * sectors / np.pi // 1 % 2).astype(int)
                ],
            )
            under = shades[0]
        canvas.mark(outline, width=width * (kind > 0.6))
        shrink = 1 - max(step * rng.uniform(0.7, 1.6), 8 if kind > 0.6 else 4.8) / outline.b
        outline = Outline(centre, outline.a * shrink, outline.b * shrink, outline.angle)
        if outline.b < 7:
            break
    if rng.random() < 0.3:
        pitch = rng.integers(90, 230, 2)
        canvas.pixels[np.arange(canvas.height) % pitch[0] > pitch[0] - 12] = 0
        canvas.pixels[:, np.arange(canvas.width) % pitch[1] > pitch[1] - 8] = 0


def form(canvas, colour, least_ratio):
    """Rows of small rings or dots, some filled or lettered, among print of about their size."""
    rng, ink = canvas.rng, _ink_on(canvas, colour)
    size, width, is_lettered = between(rng, 4.5, 12), rng.uniform(1, 2), rng.random() < 0.6
    for line in range(2):
        add_text(canvas, ink, 1, size * rng.uniform(2.2, 3.8), complex(4, 2 + 3.6 * size * line))
    filled = rng.choice([0, 0.2, 1])
    for y in np.arange(9 * size, canvas.height - size, size * rng.uniform(2.5, 3.8)):
        canvas.text(complex(2, y), f"{rng.integers(99)}.", 1.4 * size, ink, "lm")
        for x in np.arange(5 * size, canvas.width - size, 3 * size):
            outline, is_filled = Outline(complex(x, y), size, size), rng.random() < filled
            canvas.fill(outline, ink) if is_filled else canvas.stroke(outline, width, ink)
            canvas.mark(outline, width=width * (not is_filled))
            if is_lettered and not is_filled:
                canvas.text(complex(x + 0.5, y + 0.5), rng.choice(list("ABCDE")), 1.3 * size, ink, "mm")


def dish(canvas, colour, least_ratio):
    """One large outline with many small things in it."""
    rng, middle = canvas.rng, complex(canvas.width, canvas.height) / 2
    small = things.new_kind(rng, 1, between(rng, 3.5, 10), colour, least_ratio)
    for inner in things.scattered(canvas, small, rng.integers(3, 70), 0):
        things.add_thing(canvas, small, inner)
    outline = plain_outline(rng, middle, canvas.height * rng.uniform(0.35, 0.55), max(least_ratio, 0.6))
    canvas.paint(lambda places: -outline.distance(places), middle, 2e3, colour_unlike(rng, colour))
    canvas.mark(outline)


def _ink_on(canvas, colour):
    ink = colour_unlike(canvas.rng, colour)
    return np.where(abs(ink - colour).mean() < 70, 255 * (colour.mean() < 128), ink)


def broken(canvas, colour, least_ratio):
    """Outlines of dashes, dots, plants or teeth, with some whole ones and some rules."""
    rng, ink, taken = canvas.rng, _ink_on(canvas, colour), []
    style = rng.choice(["dashes", "dashes", "dots", "teeth"])
    for _ in range(rng.integers(1, 8) if style == "dashes" else rng.integers(1, 4)):
        outline = plain_outline(
            rng, anywhere(canvas, -70), between(rng, 22, canvas.height / 2.2), least_ratio
        )
        if style != "dashes" and any(
            abs(outline.centre - old.centre) < 1.15 * (outline.a + old.a) for old in taken
        ):
            continue
        taken.append(outline)
        {"dashes": _add_dashes, "dots": _add_dots, "teeth": _add_teeth}[style](canvas, outline, ink)
        if rng.random() < 0.5:
            inner = outline.grown(-outline.b * rng.uniform(0.4, 0.75))
            canvas.fill(inner, colour) if style == "teeth" else canvas.stroke(inner, 2, ink, covers=False)
            canvas.mark(inner, width=2.0 * (style != "teeth"))
    add_clutter(canvas, [ink], 20, rng.integers(4) * (style == "dashes"), is_drawn=True, ovals=False)


def arcs(canvas, colour, least_ratio):
    """Plates with rounded corners and a hole, and things that are mostly hidden."""
    rng, ink = canvas.rng, colour_unlike(canvas.rng, colour)
    if rng.random() < 0.6:
        middle = complex(canvas.width, canvas.height) / 2
        half, width = canvas.width * rng.uniform(0.25, 0.4), canvas.height * rng.uniform(0.35, 0.7)
        rounding = between(rng, 14, 0.42 * min(width, 2 * half))
        half = half * np.exp(0.3j * rng.normal())
        canvas.bar(middle - half, middle + half, width, ink, rounding)
        hole = plain_outline(rng, middle, between(rng, 6, width / 4), least_ratio)
        canvas.fill(hole, colour, covers=False)
        canvas.mark(hole)
        return
    kind = things.new_kind(rng, 0, between(rng, 15, canvas.height / 3), colour, least_ratio)
    for outline in things.scattered(canvas, kind, rng.integers(1, 7), -0.2):
        things.add_thing(canvas, kind, outline)
        along = np.exp(1j * rng.uniform(0, 7))
        middle = outline.centre + 1j * along * outline.a * rng.uniform(0.4, 1)
        canvas.bar(
            middle - 1.2 * outline.a * along, middle + 1.2 * outline.a * along, 2.4 * outline.a, colour
        )


def _add_impostor(canvas, kind, outline, least_ratio):
    """A polygon or an oval of the kind's colour in an outline's place, if that is large enough to tell."""
    if outline.b < 6.5:
        return False
    width = kind.width if kind.style == "ring" else None
    if least_ratio < 0.5 or canvas.rng.random() < 0.7:
        add_polygon(canvas, outline.centre, outline.b * canvas.rng.uniform(0.8, 1.05), kind.colour, width)
    else:
        oval = Outline(
            outline.centre, outline.a, outline.a * canvas.rng.uniform(0.45, 0.7), canvas.rng.uniform(0, 3)
        )
        canvas.fill(oval, kind.colour) if width is None else canvas.stroke(oval, width, kind.colour)
    return True


def nothing(canvas, colour, least_ratio):
    rng = canvas.rng
    colours = [colour_unlike(rng, colour) for _ in range(rng.integers(1, 5))]
    add_clutter(canvas, colours, between(rng, 6, 45), rng.choice([0, 3, 10, 30]), ovals=least_ratio > 0.5)
    if rng.random() < 0.5:
        add_text(canvas, colours[0], rng.integers(1, 12))


def _surroundings(canvas, colour, size, least_ratio):
    rng = canvas.rng
    if rng.random() < 0.1:
        add_grid(canvas, colour_unlike(rng, colour))
    if rng.random() < 0.4:
        colours = [colour_unlike(rng, colour) for _ in range(3)]
        add_clutter(canvas, colours, size, rng.integers(1, 10), ovals=least_ratio > 0.5)
    if rng.random() < 0.25:
        add_text(canvas, colour_unlike(rng, colour), rng.integers(1, 4), size * rng.uniform(2, 3.6))


def _add_dashes(canvas, outline, ink):
    rng, width = canvas.rng, between(canvas.rng, 1, 3)
    dash, gap = between(rng, 3, min(28, outline.b / 2)), between(rng, 3, min(12, outline.b / 3))
    period = dash + gap if rng.random() < 0.7 else dash + 2 * gap + 2

    def pattern(along):
        phase = abs(along % period - period / 2)
        return np.minimum(phase - dash / 2, period / 2 - 1 - phase if period > dash + gap else np.inf)

    canvas.stroke(outline, width, ink, pattern, covers=False)
    canvas.mark(outline, width=width, role="broken")


def _add_dots(canvas, outline, ink):
    rng = canvas.rng
    size, loose = between(rng, 1, max(min(6, outline.b / 10), 1.5)), rng.choice([0, 0.2])
    count = max(int(np.pi * (outline.a + outline.b) / (size * rng.uniform(2.8, 5.5))), 14)
    for place in outline.trace(turns=np.exp(2j * np.pi * np.arange(count) / count)):
        dot = Outline(
            place + loose * size * complex(*rng.normal(0, 1, 2)),
            size,
            size,
            0,
            loose * size / 2,
            np.exp(7j * rng.random(4)),
        )
        canvas.fill(dot, ink, covers=False)
        canvas.mark(dot, role="unsure")
    canvas.mark(outline, width=2 * size, role="broken")


def _add_teeth(canvas, outline, ink):
    rng = canvas.rng
    teeth = int(np.clip(outline.a * rng.uniform(0.15, 0.4), 12, 70))
    pitch, land = np.pi * (outline.a + outline.b) / teeth, rng.uniform(0.2, 0.4)
    height = pitch * rng.uniform(0.4, 0.8)

    def distance(places):
        phase = abs(np.angle(places - outline.centre) * teeth / (2 * np.pi) % 1 - 0.5)
        flank = np.clip((phase - land / 2) / (0.5 - land), 0, 1)
        return (outline.distance(places) + height * flank) / np.where((flank > 0) & (flank < 1), 2.5, 1)

    canvas.paint(distance, outline.centre, outline.a, ink)
    for rim in outline, outline.grown(-height):
        canvas.mark(rim, role="broken")
