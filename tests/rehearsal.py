"""Every use of compiled code, on every kind of input. As a script, it rewrites the list of entries.

With `--print` it prints the list instead, and how many entries it had to compile.
"""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
from drawing import Scene
from numba.core.dispatcher import Dispatcher

import shapefind as sf
from shapefind.compiled import signatures
from shapefind.compiled.uses import PROCESS
from shapefind.edge.stages import stages
from shapefind.fits.classic import classic_circles
from shapefind.scene import pyramid

TURN = np.linspace(0, 6, 60)
RING = np.c_[30 + 20 * np.cos(TURN), 30 + 20 * np.sin(TURN)]
SITES = np.random.default_rng(0).uniform(1, 9, (6, 3))
AROUND = [(1, 9), (1, 9)]


def pictures():
    grey = Scene(200, 130).disc(40, 40, 25).disc(120, 70, 45).disc(180, 20, 7).picture().copy()
    grey[120:123, 10:190] = grey[40, 40]
    grey[10:110, 190:] = grey[40, 40]
    colour = np.dstack([grey, grey[::-1], 255 - grey])
    holed, frozen = grey / 255, grey.copy()
    holed[:4, :4], frozen.flags.writeable = np.nan, False
    deep = [grey.astype(np.uint16) * 257, colour.astype(np.float32), holed, grey > grey.mean()]
    layered = [colour, np.dstack([colour, grey]), np.dstack([grey, grey[::-1]]), np.dstack([grey] * 3)]
    return [grey, frozen, grey.T, grey[::2, ::2], grey[:1], grey[:, :1], 0 * grey, *deep, *layered]


def large_pictures():
    """A small picture takes a large one's ways while the limits are low."""
    with ExitStack() as stack:
        for limit in "_MOST_WHOLE", "_MOST_SENSITIVE", "_WORTH_OVERLAPPING":
            stack.enter_context(mock.patch.object(pyramid, limit, 7000 if "MOST" in limit else 1))
        yield from (pictures()[index] for index in (0, 8, 11))


def finder(kind, shape, *own):
    find, (grey, *_) = getattr(sf, f"find_{kind}"), pictures()
    points = [
        sf.EdgePoints(RING, RING - 30),
        sf.EdgePoints(RING),
        sf.EdgePoints(RING / 1000),
        sf.EdgePoints.from_mask(grey > 128),
    ]
    for source in *pictures(), *points, sf.EdgePoints(np.empty((0, 2))):
        find(source, threads=1)
    for source in large_pictures():
        find(source, threads=2)
    shared = [
        {"min_coverage": 1, "max_count": 1, "tolerance": 2, "max_stroke": 0},
        {
            "min_coverage": 0.3,
            "tolerance": 0.6,
            "max_stroke": 9,
            "polarity": "dark",
            "min_confidence": 0,
            "time_limit": 99,
        },
        {"mask": grey > 0, "roi": (5, 5, 150, 110), "broken": True},
    ]
    for options in *shared, *own:
        find(grey, **options)
        if not options.keys() & {"polarity", "mask", "faint", "like"}:
            find(points[1], **options)
    sf.explain(grey, shape)


def circles():
    like = {"like": [(40, 40, 25)], "outermost": True}
    finder("circles", (40, 40, 25), like, {"concentric": True}, {"min_radius": 20, "max_radius": 30})
    sf.compat.HoughCircles(pictures()[0], minDist=10)


def ellipses():
    whole = {"exhaustive": True, "min_axis": 20, "max_axis": 21, "time_limit": 0.05}
    finder("ellipses", (40, 40, 25, 24, 0), {"like": [(40, 40, 25)], "outermost": True}, whole)


def lines():
    narrow = {"min_length": 20, "max_gap": 5, "angle_range": (170, 10)}
    finder("lines", (10, 121, 190, 121), {"faint": True}, narrow, {"angle_range": 90, "max_gap": 0})
    sf.compat.HoughLinesP(pictures()[0], 1, np.pi / 180, 10)


def edges():
    for picture in pictures():
        sf.edge.canny(picture)
    sf.edge.canny(pictures()[0], sigma=2, operator="prewitt", threshold=3)


def filters():
    for picture in pictures():
        stages(picture, classic=True)
    stages(pictures()[0], sigma="3x3", threshold=3)
    for picture in pictures()[:8]:
        slopes = sf.edge.gradient(sf.edge.gaussian(picture))
        sf.edge.suppress(np.hypot(*slopes), sf.edge.round_angles(*slopes, threshold=1))


def classic():
    for source in *pictures(), sf.EdgePoints(RING):
        classic_circles(source, max_radius=8, max_count=1)
    classic_circles(sf.EdgePoints(np.random.default_rng(0).uniform(0, 200, (1600, 2))), max_radius=2)


def fits():
    for options in {}, {"weighting": "step", "delta": 2}, {"delta": "auto"}:
        for fit in sf.fit_circle, sf.fit_circles, sf.fit_line:
            fit(RING, **options, time_limit=0.05)
        sf.fit_ellipse(RING * [1, 0.7], **options, time_limit=0.05)


def optimiser():
    def bowl(x):
        return (x[0] - 2) ** 2 + x[1] ** 2

    sf.optimize.minimize(bowl, AROUND)
    untraced = {"bound": lambda box: box[0, 0], "polish": False, "monotonicity": False}
    sf.optimize.minimize(lambda x: x[0], [(0, 1)], eps=0.1, **untraced)
    sf.optimize.pareto([bowl, lambda x: -x[0]], AROUND, eps=1)


def location():
    points, weights, quick = SITES[:, :2], SITES[:, 2], {"time_limit": 0.5}
    for norm in "l1", "l2":
        sf.location.weber(points, weights, norm=norm, **quick)
        sf.location.weber(points, norm=norm, bounds=[(0, 2), (0, 2)], **quick)
        sf.location.truncated_weber(points, k=3, norm=norm, **quick)
        sf.location.multisource_weber(points, facilities=2, norm=norm, **quick)
        sf.location.scheloc(points, processing=weights, norm=norm, **quick)
    sf.location.median_line(SITES, **quick)
    sf.location.semiobnoxious(points, bounds=AROUND, **quick)
    sf.location.semidesirable(points, bounds=AROUND, **quick)
    sf.location.bicriteria_weber(points, weights, weights[::-1], **quick)


USES = circles, ellipses, lines, edges, filters, classic, fits, optimiser, location


def forget_results():
    """A table that one use has made and kept would hide from the next that it needs the entry too."""
    for name, module in list(sys.modules.items()):
        if name.startswith("shapefind.") and ".compiled." not in name:
            for thing in vars(module).values():
                if hasattr(thing, "cache_clear"):
                    thing.cache_clear()


def loaded_entries():
    return {
        f"{name}:{key}": thing
        for name, module in list(sys.modules.items())
        if name.startswith("shapefind.")
        for key, thing in vars(module).items()
        if isinstance(thing, Dispatcher) and thing.py_func.__module__ == name
    }


def rehearse():
    """The list's lines, the largest entry first, and how many entries were compiled on the way."""
    PROCESS.compiled |= {use.__name__ for use in USES}  # the old list must not count
    uses, sizes = {}, {}
    for use in USES:
        forget_results()
        use()
        for name, entry in loaded_entries().items():
            for signature in entry.signatures:
                key = name, json.dumps([*map(signatures.describe, signature)])
                uses.setdefault(key, []).append(use.__name__)
                sizes[key] = (
                    entry._cache._cache_file._path(
                        entry._cache._index_key(signature, entry.targetctx.codegen())
                    )
                    .stat()
                    .st_size
                )
            entry._reset_overloads()
    lines = [
        json.dumps([key[0], uses[key], json.loads(key[1])], separators=(",", ":"))
        for key in sorted(uses, key=lambda key: (-sizes[key], key))
    ]
    return lines, sum(sum(entry.stats.cache_misses.values()) for entry in loaded_entries().values())


if __name__ == "__main__":
    listed, compiled = rehearse()
    if "--print" in sys.argv:
        print(compiled, *listed, sep="\n")
    else:
        Path(signatures.__file__).with_name(signatures.LIST_NAME).write_text("\n".join(listed) + "\n")
        print(
            f"{len(listed)} entries"
            + "; run it again, as compiling calls some that Python does not" * bool(compiled)
        )
