"""fit_circle beside the method as the book prints it, both compiled by numba, on one core.

python benchmarks/fit_speed.py [--quick]
"""

import argparse
import math
import time
from pathlib import Path

import numba
import numpy as np
from PIL import Image

import shapefind as sf

SAMPLES = Path(__file__).parents[1] / "sample_images"
WIDTH, HEIGHT, EPS = 160, 120, 1e-8
# A file and the part of it, (left, top, right, bottom), that is scaled to 160 x 120.
VIEWS = {
    "coins": ("coins.png", (0, 10, 200, 160)),
    "cell": ("cell.png", (230, 250, 550, 490)),
    "drawn circles": ("circles.png", None),
    "coffee": ("coffee.png", (190, 20, 390, 170)),
    "drawn ellipses": ("ellipses.png", None),
}


@numba.njit(error_model="numpy")
def weight(distance):
    """In the book's favour: no exp for a far point, whose weight is below 1e-17."""
    return math.exp(-distance * distance) if abs(distance) < 6.3 else 0.0


@numba.njit(error_model="numpy")
def objective(points, x, y, radius):
    total = radius
    for a, b in points:
        total -= weight(math.sqrt((x - a) ** 2 + (y - b) ** 2) - radius)
    return total


@numba.njit(error_model="numpy")
def bound(points, middle, half):
    """The better of the interval bound and theorem 7.1, and the vertex that the theorem names."""
    interval = middle[2] - half[2]
    for a, b in points:
        dx, dy = abs(a - middle[0]), abs(b - middle[1])
        near = math.sqrt(max(dx - half[0], 0) ** 2 + max(dy - half[1], 0) ** 2) - middle[2] - half[2]
        far = math.sqrt((dx + half[0]) ** 2 + (dy + half[1]) ** 2) - middle[2] + half[2]
        interval -= weight(max(near, -far, 0.0))
    # Also in its favour: the minorant at a vertex follows from the objective there, with no second pass.
    factor = math.exp(min(2 * (half**2).sum(), 600))
    concave, value, vertex = np.inf, np.inf, middle
    for signs in CORNERS:
        corner = middle + signs * half
        here = objective(points, corner[0], corner[1], corner[2])
        minorant = corner[2] + factor * (here - corner[2] - 1e-13)
        if minorant < concave:
            concave, value, vertex = minorant, here, corner
    return max(interval, concave), value, vertex


CORNERS = np.array([(x, y, r) for x in (-1.0, 1.0) for y in (-1.0, 1.0) for r in (-1.0, 1.0)])


@numba.njit(error_model="numpy")
def as_printed(points, middle, half):
    """Section 2.3: split the largest box in eight, and test every point for every box."""
    lower, best, point = bound(points, middle, half)
    level, iterations = [(lower, middle)], 0
    while level:
        half, following = half / 2, level[:0]
        for lower, middle in level:
            if lower + EPS < best:
                iterations += 1
                for signs in CORNERS:
                    child = middle + signs * half
                    child_lower, value, vertex = bound(points, child, half)
                    if value < best:
                        best, point = value, vertex
                    if child_lower + EPS < best:
                        following.append((child_lower, child))
        level = following
    return best, point, iterations


def edge_points(file, part):
    with Image.open(SAMPLES / file) as picture:
        small = picture.convert("L").resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS, part)
    return np.array(sf.edge.canny(np.asarray(small), classic=True).xy)


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one picture only")
    views = list(VIEWS.items())[: 1 if parser.parse_args().quick else None]
    box = np.array([(0, WIDTH), (0, HEIGHT), (0, WIDTH + HEIGHT)], float)
    half = box[:, 1] / 2
    as_printed(np.zeros((1, 2)), half * 0, half * 0)
    sf.fit_circle([[0, 0]])
    print(
        "| Picture | Points | As printed, s | Splits | fit_circle, ms | Splits | Ratio | Optima differ by |"
    )
    print("|---|" + "--:|" * 7)
    for name, view in views:
        points = edge_points(*view)
        (best, _, iterations), slow = timed(as_printed, points, half, half)
        runs = [timed(sf.fit_circle, points, bounds=box, eps=EPS) for _ in range(3)]
        fit, fast = min(runs, key=lambda run: run[1])
        if not (fit.certified and abs(fit.objective - best) <= EPS):
            raise SystemExit(f"{name}: the book's method gives {best!r}, but fit_circle {fit}")
        print(
            f"| {name} | {len(points)} | {slow:.2f} | {iterations:,} | {1e3 * fast:.1f} | {fit.iterations:,} "
            f"| {slow / fast:.0f} | {abs(fit.objective - best):.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
