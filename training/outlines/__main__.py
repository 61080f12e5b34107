"""Fit the judge of circles or of ellipses, and write it into the package.

    python -m training.outlines circles DATA            fit, and score on pictures left out of the fitting
    python -m training.outlines circles DATA --leave-out    only score, with each set left out in turn

DATA holds a folder for each labelled set, as `python -m benchmarks.datasets` builds them.
"""

import argparse
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import shapefind
from shapefind.outlines.context import CONTEXT_COLUMNS, RIVAL_COLUMNS
from shapefind.outlines.network import log_odds, probability
from training.outlines import photos
from training.outlines.samples import drawn_samples, photo_samples
from training.outlines.scores import Scores

_FOLDS = 3
# Drawn scenes make the judge too sure on photos. The folds overstate by how much, as each has seen less.
_TRUSTED_EXCESS = 0.6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shape", choices=photos.USES)
    parser.add_argument("data", type=Path)
    parser.add_argument("--scenes", type=int, default=9000, help="how many to draw")
    parser.add_argument("--steps", type=int, default=14000, help="of the descent on the rim's network")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the samples; empty it when the finder changes"
    )
    parser.add_argument("--leave-out", action="store_true")
    given = parser.parse_args()
    samples = _collect(given)
    from training.outlines.fitting import Corpus  # PyTorch's threads must start after the workers have forked

    (_score_left_out if given.leave_out else _fit)(Corpus(samples), given)


def _collect(given):
    counts = {name: len(list(photos.labelled_files(given.data / name))) for name in photos.USES[given.shape]}
    samples = []
    with ProcessPoolExecutor(given.jobs) as workers:
        for source, count in (counts | {"drawn": given.scenes}).items():
            file = given.cache and given.cache / f"{given.shape}-{source}-{count}.pickle"
            if file and file.exists():
                samples += pickle.loads(file.read_bytes())
                continue
            collect = partial(
                drawn_samples if source == "drawn" else photo_samples, given.shape, given.data, source
            )
            found = [sample for part in workers.map(collect, range(count)) for sample in part]
            print(
                f"{source}: {len(found)} pictures, {sum(len(sample.records) for sample in found)} candidates",
                flush=True,
            )
            if file:
                file.write_bytes(pickle.dumps(found))
            samples += found
    return samples


def _fit(corpus, given):
    """The context is fitted to odds from networks that had not seen the picture, as it will meet them."""
    from training.outlines.fitting import choices_of_examples, context_rows, fit_rows, like_rows

    samples, rng = corpus.samples, np.random.default_rng(0)
    folds = np.array([sample.picture % _FOLDS for sample in samples])
    rows = {"context": [], "like": []}
    for fold in range(_FOLDS):
        numbers = corpus.fit_rim(folds != fold, given.steps // 3)
        odds = np.split(corpus.odds(numbers), corpus.starts[1:-1])
        for index in np.flatnonzero(folds == fold):
            sample = samples[index]
            rows["context"].append((index, context_rows(sample, odds[index])[0]))
            rows["like"] += [
                (index, like_rows(sample, odds[index], numbers, chosen))
                for chosen in choices_of_examples(sample, rng)
            ]
    judge = corpus.fit_rim(folds >= 0, given.steps)
    for name, by_sample in rows.items():
        answers = []
        for fold in range(_FOLDS):
            numbers = fit_rows(
                name, [part for index, part in by_sample if folds[index] != fold], given.steps // 6
            )
            answers += [
                (samples[index], part, log_odds(numbers, name, part.table))
                for index, part in by_sample
                if folds[index] == fold and _is_scored(samples[index], given)
            ]
        excess = _TRUSTED_EXCESS * _scores_of(answers, 0).excess_odds()
        _scores_of(answers, excess).show(f"Pictures left out, {name}, odds lowered by {excess:.2f}")
        numbers = fit_rows(name, [part for _, part in by_sample], given.steps // 2)
        numbers[max(numbers)][-1] -= excess
        judge |= numbers
    path = Path(shapefind.__file__).parent / given.shape / "judge.npz"
    np.savez_compressed(path, **{name: table.astype(np.float16) for name, table in judge.items()})


def _score_left_out(corpus, given):
    """With and without the evidence from other things that look alike, which is the feature most in doubt."""
    from training.outlines.fitting import context_rows, fit_rows

    samples, scores = corpus.samples, {"with look-alikes": Scores(), "with rivals only": Scores()}
    for names in photos.LEFT_OUT[given.shape]:
        is_used = np.array([sample.source not in names for sample in samples])
        odds = np.split(corpus.odds(corpus.fit_rim(is_used, given.steps // 5)), corpus.starts[1:-1])
        rows = [context_rows(sample, part)[0] for sample, part in zip(samples, odds, strict=True)]
        for tally, end in zip(scores.values(), (None, RIVAL_COLUMNS - CONTEXT_COLUMNS), strict=True):
            used = [
                part._replace(table=part.table[:, :end])
                for part, keep in zip(rows, is_used, strict=True)
                if keep
            ]
            numbers = fit_rows("context", used, given.steps // 6)
            for sample, part in zip(samples, rows, strict=True):
                if sample.source in names and _is_scored(sample, given):
                    tally.add(sample, part, probability(log_odds(numbers, "context", part.table[:, :end])))
    for title, tally in scores.items():
        tally.show(f"Each set left out, {title}")


def _scores_of(answers, excess):
    scores = Scores()
    for sample, part, odds in answers:
        scores.add(sample, part, probability(odds - excess))
    return scores


def _is_scored(sample, given):
    return sample.is_original and (
        sample.source == "drawn" or photos.USES[given.shape][sample.source].is_scored
    )


if __name__ == "__main__":
    main()
