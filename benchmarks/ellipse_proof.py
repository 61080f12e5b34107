"""What it costs to prove an ellipse over the whole range, from 100 points up.

python benchmarks/ellipse_proof.py [--quick] [--time-limit SECONDS]
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import shapefind as sf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawing import Scene, shape_error
from naive_ellipses import cloud

TRUE = (30, 30, 20, 10, 28)
# Inliers, outliers and eps.
CLOUDS = [(80, 25, 0.5), (80, 25, 1e-8), (50, 50, 0.5), (240, 75, 0.5), (150, 150, 0.5), (800, 250, 0.5)]
# Columns and rows of ellipses, and the number of straight strokes across them.
PICTURES = [(1, 1, 0), (2, 1, 0), (2, 2, 0), (2, 2, 2), (4, 2, 0)]


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def fit_row(inliers, outliers, eps, time_limit):
    points = cloud(np.random.default_rng(0), TRUE, inliers, outliers)
    fit, seconds = timed(sf.fit_ellipse, points, eps=eps, time_limit=time_limit)
    error = shape_error([getattr(fit.shape, name) for name in ("x", "y", "a", "b", "angle")], TRUE)
    proven = "yes" if fit.certified else "no"
    task = f"{len(points):,} | {outliers / len(points):.0%} | {eps:g}"
    return f"| {task} | {proven} | {fit.iterations:,} | {seconds:.2f} | {error:.2f} |"


def picture_row(columns, rows, strokes, time_limit):
    rng, (width, height) = np.random.default_rng(0), (56 * columns, 56 * rows)
    scene = Scene(width, height)
    for column, row in np.ndindex(columns, rows):
        scene.ellipse(28 + 56 * column, 28 + 56 * row, 22, 13, rng.uniform(0, 180))
    for _ in range(strokes):
        scene.stroke(0, rng.uniform(0, height), width, rng.uniform(0, height), 130, width=3)
    picture = scene.picture()
    local, quick = timed(sf.find_ellipses, picture)
    whole, slow = timed(sf.find_ellipses, picture, exhaustive=True, time_limit=time_limit)
    return (
        f"| {len(sf.edge.canny(picture)):,} | {columns * rows} | {strokes} | {len(local)} "
        f"| {1e3 * quick:.1f} | {len(whole)} | {whole.status} | {slow:.2f} | {slow / quick:,.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--time-limit", type=float, default=15, help="for each proof")
    arguments = parser.parse_args()
    cases = slice(1 if arguments.quick else None)
    fit_row(5, 0, 5, 1)  # these two compile
    picture_row(1, 1, 0, 1)
    print("fit_ellipse, on a 20 x 10 ellipse with noise of 0.3 in a square of 60:\n")
    print("| Points | Outliers | eps | Proven | Boxes | s | Error |\n|--:|--:|--:|---|--:|--:|--:|")
    for case in CLOUDS[cases]:
        print(fit_row(*case, arguments.time_limit), flush=True)
    print("\nfind_ellipses, on drawn 22 x 13 ellipses:\n")
    print("| Edge points | Ellipses | Strokes | Found | ms | Found exhaustively | Status | s | Ratio |")
    print("|--:|--:|--:|--:|--:|--:|---|--:|--:|")
    for case in PICTURES[cases]:
        print(picture_row(*case, arguments.time_limit), flush=True)


if __name__ == "__main__":
    main()
