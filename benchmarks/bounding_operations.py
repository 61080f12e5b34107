"""Tables 3.1 and 3.3 of Scholz (2012) beside ours: rates of convergence, and iterations. Nothing is timed.

python benchmarks/bounding_operations.py [--quick]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from shapefind import optimize

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from objectives import BOOK_BOUNDS, BOOK_RULES, wells

RATES = {  # the book's constant and rate
    "dc": (128.97, 2.00),
    "dcm": (1.21, 2.05),
    "taylor": (94.54, 3.19),
    "natural": (2.32, 0.97),
    "centered": (7.91, 1.99),
    "baumann": (5.34, 2.10),
}
ITERATIONS = {  # the book's least, most and mean
    "dc": (1316, 3156, 2251.5),
    "dcm": (186, 332, 252.0),
    "taylor": (719, 1532, 1058.0),
    "centered": (476, 1018, 714.9),
    "baumann": (244, 612, 400.4),
    "dcm + taylor": (88, 220, 145.3),
}


def bound_of(label, declared):
    return [declared.get(name, name) for name in label.split(" + ")]


def print_rates(boxes):
    print("| Bound | Rate | Book | Difference | Constant | Book |\n|---|---|---|---|---|---|")
    f, declared = wells(0)
    for label, (constant, rate) in RATES.items():
        ours = optimize.convergence_rate(f, BOOK_BOUNDS, bound=bound_of(label, declared), boxes=boxes)
        rates = f"{ours.rate:.2f} | {rate:.2f} | {ours.rate - rate:+.2f}"
        print(f"| {label} | {rates} | {ours.constant:.1f} | {constant:.1f} |")


def print_iterations(instances):
    print("| Bound | Rules | eps | Proven | Iterations | Book | Ratio |\n|---|---|---|---|---|---|---|")
    rows = [(label, "book", book) for label, book in ITERATIONS.items()]
    rows += [("auto", rules, ITERATIONS["dcm + taylor"]) for rules in ("book", "default")]
    for label, rules, (least, most, mean) in rows:
        # The two d.c. parts reach 1e4 and round by 1e-10, so that they cannot prove the book's 1e-12.
        options = {"eps": 1e-9 if label == "dc" else 1e-12, **(BOOK_RULES if rules == "book" else {})}
        results = [
            optimize.minimize(f, BOOK_BOUNDS, bound=bound_of(label, declared), **options)
            for f, declared in map(wells, range(instances))
        ]
        counts, proven = (
            [result.iterations for result in results],
            sum(result.certified for result in results),
        )
        print(
            f"| {label} | {rules} | {options['eps']:g} | {proven}/{instances} "
            f"| {np.mean(counts):.1f} ({min(counts)} to {max(counts)}) | {mean} ({least} to {most}) "
            f"| {np.mean(counts) / mean:.2f} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer boxes and instances")
    quick = parser.parse_args().quick
    print_rates(200 if quick else 2000)
    print()
    print_iterations(2 if quick else 10)
