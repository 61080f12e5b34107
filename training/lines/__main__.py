"""Fit shapefind/lines/judge.npz, and print its score with each set, and each part of the pictures, left out.

DATA_FOLDER holds the folders york, wireframe and wires, each with pictures and a truth.json of
{file name: [[x1, y1, x2, y2], ...]}; and blood, bubbles and craters, with pictures that have no lines.
The labels are those of Cho, Yuille and Lee (2018) for York Urban, of Huang and others (2018), and of PLD-UAV.
"""

import argparse
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np

from shapefind.outlines.network import Weights
from training.lines.examples import Examples, Found, found_in, link_examples
from training.lines.networks import fit
from training.lines.pictures import LABELLED, Case, cases
from training.lines.scoring import summary, tally

_LINK_LAYERS, _LINK_STEPS = (24, 12), 5000
_LINE_LAYERS, _LINE_STEPS = (40, 16), 9000
_FOLDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.lines", description=__doc__)
    parser.add_argument("folder", metavar="DATA_FOLDER", type=Path)
    parser.add_argument("--scenes", type=int, default=1890, help="how many scenes to draw")
    parser.add_argument("--output", type=Path, default=Path(str(files("shapefind.lines") / "judge.npz")))
    parser.add_argument("--fit-only", action="store_true", help="skip the scores with pictures left out")
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="NAME", help="ignore the line features that begin so"
    )
    arguments = parser.parse_args()
    without = tuple(arguments.without)

    everything = list(cases(arguments.folder, arguments.scenes))
    links = [link_examples(case) for case in everything]
    weights = fit_links(everything, links, lambda case: True)
    found = [found_in(case, weights) for case in everything]
    weights |= fit_lines(everything, found, lambda case: True, without)
    np.savez_compressed(arguments.output, **weights)
    report("Fitted on everything", everything, lambda case: weights)
    if arguments.fit_only:
        return

    def fitted(is_used: Callable[[Case], bool]) -> Weights:
        """The pictures that are used keep the lines that the full fit joined, which saves time."""
        return fit_links(everything, links, is_used) | fit_lines(everything, found, is_used, without)

    by_set = {name: fitted(lambda case, name=name: case.group != name) for name in LABELLED}
    report("With its set left out", everything, lambda case: by_set[case.group])
    folds = [
        fitted(lambda case, k=k: case.group not in LABELLED or case.number % _FOLDS != k)
        for k in range(_FOLDS)
    ]
    report("With its third of each set left out", everything, lambda case: folds[case.number % _FOLDS])


def fit_links(
    everything: list[Case], links: list[list[Examples]], is_used: Callable[[Case], bool]
) -> dict[str, np.ndarray]:
    parts = [
        (case.group, part)
        for case, own in zip(everything, links, strict=True)
        if is_used(case)
        for part in own
    ]
    return fit("link", parts, _LINK_LAYERS, _LINK_STEPS)


def fit_lines(
    everything: list[Case], found: list[Found], is_used: Callable[[Case], bool], without: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    parts = [(case.group, own.examples) for case, own in zip(everything, found, strict=True) if is_used(case)]
    return fit("line", parts, _LINE_LAYERS, _LINE_STEPS, without)


def report(title: str, everything: list[Case], weights_for: Callable[[Case], Weights]) -> None:
    sums = dict.fromkeys(LABELLED, 0)
    for case in everything:
        if case.is_scored:
            sums[case.group] += tally(case, found_in(case, weights_for(case)), weights_for(case))
    print(title)
    for name, row in {**sums, "together": sum(sums.values())}.items():
        print(f"  {name:10} {summary(row)}", flush=True)


if __name__ == "__main__":
    main()
