"""Build the public labelled sets into DATA/<set>/, each as its listed pictures and a truth.json.

    python -m benchmarks.datasets DATA
    python -m benchmarks.datasets DATA coins york --clones ~/clones

Most sources state no licence: use the sets for measuring, and cite their authors. A set that is already
there is kept. Each set is compared with the one that was measured, by its counts and by the means of its
labels and grey levels; the exit status is 1 if any differs or cannot be built.

The recipes were written without downloading the sources, and no set has been built from its real source
yet. "Verified" below means that the recipe was given those labels as the source writes them, and returned
the measured ones. All recipes are tested on made-up repositories.
"""

import argparse
import json
import sys
import textwrap
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.datasets.labels import moved
from benchmarks.datasets.repositories import Repository, Source, SourceError, download, find_clone
from benchmarks.datasets.sets import RECIPES
from benchmarks.datasets.summary import MEASURED, differences, summarise

LISTS = Path(__file__).with_name("lists")
_ORIGINS = 0, 0.5, 1
_TROUBLES = SourceError, OSError, ValueError, KeyError, zipfile.BadZipFile


def credit(name: str) -> str:
    return f"{RECIPES[name].credit}. From {' and '.join(source.name for source in RECIPES[name].sources)}."


def describe(name: str) -> str:
    recipe = RECIPES[name]
    status = f"Verified on {recipe.verified}" if recipe.verified else "NOT VERIFIED"
    text = f"{name:12}{credit(name)} {'; '.join(filter(None, [status, recipe.doubt]))}."
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent=" " * 14, break_on_hyphens=False)


def build(name: str, folder: Path, fetch: Callable[[Source], Repository], measured: dict[str, float]) -> None:
    """truth.json is written last, so a set that has one is whole."""
    recipe, truth = RECIPES[name], {}
    repositories = [fetch(source) for source in recipe.sources]
    for file in (LISTS / f"{name}.txt").read_text(encoding="utf-8").split():
        try:
            picture, truth[file] = recipe.make(file, *repositories)
        except _TROUBLES as error:
            raise SourceError(f"{file}: {'no entry ' * isinstance(error, KeyError)}{error}") from error
        folder.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(picture)
    if recipe.origin_unknown:
        shift = np.vstack(list(truth.values()))[:, 0].mean() - measured["x"]
        origin = min(_ORIGINS, key=lambda origin: abs(origin - shift))
        truth = {file: moved(shapes, origin) for file, shapes in truth.items()}
    for repository in repositories:
        if repository.unpinned:
            count = len(repository.unpinned)
            print(f"{name}: {count} files of {repository.source.name} are not from a pinned commit")
    (folder / "CREDIT.txt").write_text(credit(name) + "\n", encoding="utf-8")
    unfinished = folder / "truth.json.part"
    unfinished.write_text(json.dumps({file: shapes.round(2).tolist() for file, shapes in truth.items()}))
    unfinished.replace(folder / "truth.json")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.datasets",
        description=__doc__,
        epilog="sets:\n" + "\n".join(map(describe, RECIPES)),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder to build in")
    parser.add_argument("sets", nargs="*", metavar="SET", help="all by default")
    parser.add_argument(
        "--clones",
        type=Path,
        metavar="FOLDER",
        help="download nothing: read FOLDER/owner/name or FOLDER/name",
    )
    parser.add_argument("--host", default="https://github.com", metavar="URL", help="clone from this mirror")
    parser.add_argument("--force", action="store_true", help="build again the sets that are already there")
    given = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in given.sets if name not in RECIPES]:
        parser.error(f"there is no set {unknown[0]!r}; the sets are {', '.join(RECIPES)}")
    if given.clones:
        fetch = partial(find_clone, clones=given.clones)
    else:
        fetch = partial(download, host=given.host.rstrip("/"), cache=given.data / ".repositories")
    measured, status = json.loads(MEASURED.read_text()), 0
    for name in given.sets or RECIPES:
        folder = given.data / name
        is_kept = (folder / "truth.json").exists() and not given.force
        try:
            if not is_kept:
                build(name, folder, fetch, measured[name])
            summary = summarise(folder)
        except _TROUBLES as error:
            print(f"{name}: FAILED: {error}", file=sys.stderr, flush=True)
            status = 1
            continue
        wrong = differences(summary, measured[name])
        verdict = f"DIFFERS from the measured set: {'; '.join(wrong)}" if wrong else "as measured"
        counts = f"{summary['pictures']} pictures and {summary['shapes']} shapes"
        print(f"{name}: {'kept' if is_kept else 'built'} {counts}, {verdict}", flush=True)
        status |= bool(wrong)
    return status


if __name__ == "__main__":
    sys.exit(main())
