"""Accuracy and time of shapefind and its OpenCV peers on the public sets, as Markdown tables.

    python -m benchmarks.datasets DATA
    python -m benchmarks.score circles fields coins grounds mini york --data DATA
    python -m benchmarks.score circles fields --like 3 --data DATA
    python -m benchmarks.score ellipses prasad everyday industry calibration occluded --data DATA
    python -m benchmarks.score lines york wireframe wires --data DATA

`fields` stands for seven sets and their mean. On a set of lines, circles and ellipses are only counted.
docs/compare.md gives the rules.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import numpy as np

import shapefind
from shapefind.compare.patient import Tuning, with_range
from shapefind.compare.peers import PATIENT, PEERS
from shapefind.compare.scoring import LABEL_WIDTHS, LEAST_OVERLAP, Score, read_labels, score
from shapefind.compare.settings import OURS
from shapefind.compare.worker import timed
from shapefind.io.pictures import read_picture
from shapefind.io.reading import UnreadableFile

FIELDS = "particles", "logs", "blood", "billiards", "tanks", "bubbles", "craters"
FIELD_OVERLAP = 0.6  # their circles stand for boxes and masks of rough things
OUTER_RIMS = {"coins", "grounds", *FIELDS}
CONFIDENCES, CONFIDENCE_MARGIN = (0.6, 0.8, 0.95), 0.05
TOO_SLOW = "scikit-image"  # it needs the time limit of `shapefind compare`


class Options(NamedTuple):
    shape: str
    like: int = 0
    threads: int | None = None
    every: int = 1
    skip: Sequence[str] = ()


class Case(NamedTuple):
    """One picture. `shown` has the indices of the labels that shapefind gets as examples."""

    picture: np.ndarray
    labels: np.ndarray
    shown: list[int]


@dataclass
class Record:
    """One method on one set. Only shapefind has `certified` and `confidences`."""

    score: Score = field(default_factory=Score)
    counts: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    certified: list[bool] = field(default_factory=list)
    confidences: list[float] = field(default_factory=list)


class LabelledSet:
    """A folder of pictures with its truth.json, and the rules that its labels call for."""

    def __init__(self, folder: Path, options: Options) -> None:
        if not (folder / "truth.json").is_file():
            raise ValueError(f"{folder} has no truth.json; `python -m benchmarks.datasets` builds the sets")
        self.folder, self.name, self.options = folder, folder.name, options
        self.labels = dict(sorted(read_labels(folder / "truth.json").items())[:: options.every])
        widths = {rows.shape[1] for rows in self.labels.values() if len(rows)}
        self.is_scored = bool(widths) and widths <= set(LABEL_WIDTHS[options.shape])
        if not self.is_scored and widths != {4}:
            raise ValueError(f"{folder} does not label {options.shape}")

    def __iter__(self) -> Iterator[Case]:
        for name, labels in self.labels.items():
            picture = read_picture(self.folder / name)
            picture = np.ascontiguousarray(picture[..., :3] if picture.ndim == 3 else picture)
            shown = choose_examples(labels, picture.shape, self.options.like if self.is_scored else 0)
            yield Case(picture, labels, shown)

    def score(self, found: np.ndarray, case: Case) -> Score:
        return score(
            self.options.shape,
            found,
            case.labels,
            outer_rims=self.name in OUTER_RIMS,
            least_overlap=FIELD_OVERLAP if self.name in FIELDS else LEAST_OVERLAP,
            shown=case.shown,
        )


def choose_examples(labels: np.ndarray, picture_shape: Sequence[int], wanted: int) -> list[int]:
    """Of the labels wholly in the picture, sorted by size and cut into equal parts, the middle one of each.

    At most half of them are given away.
    """
    if not wanted or not len(labels):
        return []
    (x, y, size), (height, width) = labels.T[:3], picture_shape[:2]
    whole = np.flatnonzero((np.minimum(x, y) >= size) & (x + size <= width) & (y + size <= height))
    ordered, parts = whole[np.argsort(size[whole], kind="stable")], min(wanted, len(whole) // 2)
    return [int(ordered[len(ordered) * half // (2 * parts)]) for half in range(1, 2 * parts, 2)]


def our_methods(options: Options) -> dict[str, Callable[[Case], Any]]:
    def find(case: Case, **changes: Any) -> Any:
        examples = {"like": case.labels[case.shown]} if case.shown else {}
        finder = getattr(shapefind, f"find_{options.shape}")
        return finder(case.picture, threads=options.threads, **examples, **changes)

    if OURS in options.skip:
        return {}
    # The sets label both sides of a thin stroke, which the default joins into one line.
    both_sides = {f"{OURS}, `max_stroke=0`": partial(find, max_stroke=0)} if options.shape == "lines" else {}
    return {OURS: find, **both_sides}


def peer_methods(pictures: LabelledSet) -> tuple[dict[str, Callable[[Case], Any]], list[str]]:
    """The peers, and notes on them for below the table."""
    methods: dict[str, Callable[[Case], Any]] = {}
    notes = []
    for name, peer in PEERS[pictures.options.shape].items():
        if name in (TOO_SLOW, *pictures.options.skip) or (name == PATIENT and not pictures.is_scored):
            continue
        if not peer.need.is_met():
            notes.append(f"{name} is not installed: {peer.need.remedy}")
        elif name == PATIENT:
            thresholds = tune_patient(pictures)
            methods[name] = partial(run_patient, thresholds=thresholds)
            chosen = " ".join(f"{key}={value}" for key, value in thresholds.items())
            notes.append(f"{name} was told each picture's range of radii, and did best with `{chosen}`.")
        else:
            methods[name] = lambda case, run=peer.run: run(case.picture)
    return methods, notes


def run_patient(case: Case, thresholds: dict[str, Any]) -> np.ndarray:
    return PEERS["circles"][PATIENT].run(case.picture, **with_range(thresholds, case.labels) or thresholds)


def tune_patient(pictures: LabelledSet) -> dict[str, Any]:
    tuning = Tuning({})
    for case in pictures:
        tuning.add(
            lambda thresholds, case=case: pictures.score(run_patient(case, thresholds), case),
            len(case.labels) - len(case.shown),
        )
    return tuning.best()


def measure(pictures: LabelledSet) -> tuple[dict[str, Record], list[str]]:
    """Each method's record, and the notes. The methods take turns, so that all meet the same load."""
    ours, (peers, notes) = our_methods(pictures.options), peer_methods(pictures)
    records: dict[str, Record] = defaultdict(Record)
    warmed = set()
    for case in pictures:
        for name, method in (ours | peers).items():
            if (kind := (name, case.picture.ndim, bool(case.shown))) not in warmed:
                warmed.add(kind)
                method(case)  # compiles and imports
            record, (found, seconds, _) = records[name], timed(partial(method, case))
            if name in ours:
                record.certified.append(found.certified)
                record.confidences += [shape.confidence for shape in found]
                found = found.to_array()
            record.counts.append(len(found))
            record.seconds.append(seconds)
            if pictures.is_scored:
                record.score += pictures.score(found, case)
    return dict(records), notes


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def main_table(sets: Sequence[dict[str, Record]], counted: str | None = None) -> str:
    """The mean over the sets, which weigh the same. With `counted`, counts under that heading."""
    by_method = {name: [records[name] for records in sets] for name in sets[0]}
    seconds = {
        name: geometric_mean(geometric_mean(record.seconds) for record in records)
        for name, records in by_method.items()
    }
    rows = []
    for name, records in by_method.items():
        if counted:
            cells = [f"{fmean(fmean(record.counts) for record in records):.2f}"]
        else:
            figures = [
                (each.score.precision or 0, each.score.recall or 0, each.score.f or 0) for each in records
            ]
            cells = [f"{mean:.3f}" for mean in np.mean(figures, axis=0)]
        ratio = f"{seconds[OURS] / seconds[name]:.2f}" if OURS in seconds else ""
        proved = f"{fmean(fmean(each.certified) for each in records):.0%}" if records[0].certified else ""
        rows.append([name, *cells, f"{1e3 * seconds[name]:.1f}", ratio, proved])
    headings = [counted] if counted else ["Precision", "Recall", "F"]
    return markdown(["Method", *headings, "Time in ms", f"{OURS} / this", "Certified"], rows)


def confidence_table(sets: Sequence[dict[str, Record]]) -> str:
    """The share right among all the sets' shapes near each confidence. Half a segment must be matched."""
    rows = []
    for name in (name for name, record in sets[0].items() if record.certified):
        confidences = np.concatenate([records[name].confidences for records in sets])
        credits = np.concatenate([records[name].score.credits for records in sets])
        cells = []
        for middle in CONFIDENCES:
            near = credits[(abs(confidences - middle) <= CONFIDENCE_MARGIN + 1e-9) & np.isfinite(credits)]
            cells.append(f"{np.mean(near >= 0.5):.0%} of {len(near):,}" if len(near) else "none")
        rows.append([name, *cells])
    return markdown(["Right near confidence", *map(str, CONFIDENCES)], rows) if rows else ""


def report(pictures: LabelledSet) -> dict[str, Record]:
    records, notes = measure(pictures)
    shape, count = pictures.options.shape, len(pictures.labels)
    if pictures.is_scored:
        tables = [main_table([records]), confidence_table([records])]
    else:
        tables = [main_table([records], counted=f"{shape.capitalize()} a picture")]
    show(f"{pictures.name}, {count} picture{'s' * (count != 1)}", pictures.options, *tables, *notes)
    return records


def show(title: str, options: Options, *paragraphs: str) -> None:
    heading = f"### {options.shape.capitalize()} on {title}" + f", `like` {options.like}" * bool(options.like)
    print(heading, *filter(None, paragraphs), sep="\n\n", end="\n\n", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.score", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("shape", choices=PEERS)
    parser.add_argument("sets", nargs="+", metavar="SET")
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds the sets")
    parser.add_argument("--like", type=int, default=0, metavar="N", help="give shapefind N labels a picture")
    parser.add_argument("--threads", type=int, metavar="N", help="for every method; all cores by default")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth picture")
    parser.add_argument("--skip", action="append", default=[], metavar="METHOD", help="repeatable")
    given = parser.parse_args(arguments)
    options = Options(given.shape, given.like, given.threads, given.every, given.skip)
    for name, least in ("like", 0), ("threads", 1), ("every", 1):
        if getattr(options, name) is not None and getattr(options, name) < least:
            parser.error(f"--{name} must be at least {least}")
    if options.like and options.shape == "lines":
        parser.error("--like is for circles and ellipses")
    methods = [name for name in (OURS, *PEERS[options.shape]) if name != TOO_SLOW]
    if not set(options.skip) < set(methods):
        parser.error(f"--skip must name some, but not all, of {', '.join(methods)}")
    if options.threads and PEERS["lines"]["LSD"].need.is_met():
        import cv2

        cv2.setNumThreads(options.threads)
    try:
        groups = [
            [LabelledSet(given.data / part, options) for part in (FIELDS if name == "fields" else [name])]
            for name in given.sets
        ]
        for group in groups:
            sets = [report(pictures) for pictures in group]
            if len(sets) > 1:
                show("the fields, mean of seven sets", options, main_table(sets), confidence_table(sets))
    except (ValueError, UnreadableFile, OSError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
