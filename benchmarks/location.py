"""The location problems beside the largest cases of Scholz (2012), on the book's distributions.

python benchmarks/location.py [--quick] [--plot FILE]
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

from shapefind import location

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from book_examples import EXAMPLE_4_1, EXAMPLE_5_2, EXAMPLE_5_3, EXAMPLE_9_1


def two_criteria(solver, random, count):
    weights, nuisance = random.uniform(1, 5, (2, count))
    return partial(solver, random.random((count, 2)), weights, nuisance, bounds=[(0, 1), (0, 1)])


def on_grid(random, count):
    return random.integers(-500, 501, (count, 2)), random.integers(1, 11, count)


def truncated(random, count):
    return partial(location.truncated_weber, *on_grid(random, count), k=count // 5)


def multisource(facilities, random, count):
    return partial(location.multisource_weber, *on_grid(random, count), facilities=facilities)


def scheloc(random, count):
    points, speed = on_grid(random, count)
    arrival, processing = random.integers(0, 25 * count + 1, count), random.integers(1, 51, count)
    return partial(location.scheloc, points, arrival=arrival, speed=speed, processing=processing)


def example_9_1(random, count):
    return partial(location.median_line, EXAMPLE_9_1[:count], eps=1e-6)


# A name, a maker of instances, their size, and the book's mean seconds and iterations.
CASES = [
    ("Semiobnoxious", partial(two_criteria, location.semiobnoxious), 10_000, 117.25, 20_988),
    ("Semidesirable", partial(two_criteria, location.semidesirable), 10_000, 27.71, 4_581),
    ("Truncated Weber", truncated, 10_000, 27.38, 284),
    ("Multisource Weber, 2 facilities", partial(multisource, 2), 5_000, 128.60, 9_451),
    ("Multisource Weber, 3 facilities", partial(multisource, 3), 100, 128.50, 83_212),
    ("ScheLoc", scheloc, 1_000, 50.04, 484),
    ("Median line, example 9.1", example_9_1, 50, 1500.0, 976_861),
]


def measure(name, make, count, instances):
    """The mean and the longest time, and the mean iterations."""
    make(np.random.default_rng(0), 10)()  # compiles
    seconds, iterations = [], []
    for seed in range(instances):
        solve = make(np.random.default_rng(seed), count)
        started = time.perf_counter()
        result = solve()
        seconds.append(time.perf_counter() - started)
        iterations.append(result.iterations)
        if not result.certified:
            raise SystemExit(f"{name}, seed {seed}: {result.message}")
    return np.mean(seconds), max(seconds), np.mean(iterations)


def plot_examples(path):
    """The Pareto sets of examples 4.1 and 5.1 to 5.3, without and with the discarding test."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    figure = Figure((12, 8), dpi=90, layout="constrained")
    examples = [
        ("4.1 and 5.1", location.semiobnoxious, EXAMPLE_4_1, 10),
        ("5.2", location.semiobnoxious, EXAMPLE_5_2, 25),
        ("5.3", location.bicriteria_weber, EXAMPLE_5_3, 10),
    ]
    for row, fritz_john in zip(figure.subplots(2, 3), (False, True), strict=True):
        for axes, (name, solver, data, side) in zip(row, examples, strict=True):
            found = solver(data[:, :2], *data[:, 2:].T, bounds=[(0, side)] * 2, fritz_john=fritz_john)
            corners = np.stack([found.boxes[:, 0, [0, 1, 1, 0]], found.boxes[:, 1, [0, 0, 1, 1]]], axis=-1)
            axes.add_collection(PolyCollection(corners, color="tab:red", linewidths=0.3))
            axes.plot(*data[:, :2].T, "k.")
            title = f"{name} {'with' if fritz_john else 'without'} the test: area {found.volume:.2f}"
            axes.set(title=title, xlim=(0, side), ylim=(0, side), aspect="equal")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one instance of each case, not ten")
    parser.add_argument("--plot", metavar="FILE", help="only draw the Pareto sets of the book's examples")
    arguments = parser.parse_args()
    if arguments.plot:
        return plot_examples(arguments.plot)
    print("| Problem | Points | Book, s | Ours, s | Slowest, s | Times faster | Book's iterations | Ours |")
    print("|---|" + "--:|" * 7)
    for name, make, count, book_seconds, book_iterations in CASES:
        mean, longest, iterations = measure(name, make, count, 1 if arguments.quick else 10)
        print(
            f"| {name} | {count:,} | {book_seconds:.0f} | {mean:.2f} | {longest:.2f} "
            f"| {book_seconds / mean:,.0f} | {book_iterations:,} | {iterations:,.0f} |",
            flush=True,
        )
    print(
        "\nMeans over the instances, on one core. The book's times are quoted, and its machine dates from "
        "2012.\nWith two criteria, an iteration halves a box here and quarters it in the book; our times "
        "include finding eps."
    )


if __name__ == "__main__":
    main()
