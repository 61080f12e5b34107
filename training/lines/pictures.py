"""The pictures that the networks are fitted on, each searched once."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from shapefind.lines.find import find_lines
from shapefind.lines.plan import Plan, Request, make_plan, open_request
from shapefind.lines.search import Searched, search
from shapefind.scene.pyramid import Scene
from training.lines.scenes import Picture, as_points, drawn

LABELLED = "york", "wireframe", "wires"
WITHOUT_LINES = "blood", "bubbles", "craters"
_LARGEST = 640  # pixels a side of the pictures without lines


class Case(NamedTuple):
    """One picture with one set of options."""

    group: str  # the name of its set, "drawn" or "none"
    number: int  # of the picture in its group
    is_scored: bool  # the picture as it is, with both sides of strokes, as the sets are labelled
    labels: np.ndarray
    scene: Scene
    request: Request
    plan: Plan
    searched: list[Searched]


def cases(folder: Path, scenes: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for name in LABELLED:
        for number, (file, rows) in enumerate(
            sorted(json.loads((folder / name / "truth.json").read_text()).items())
        ):
            image, labels = _read(folder / name / file), np.pad(np.array(rows, float), ((0, 0), (0, 1)))
            for index, picture in enumerate(_variants(image, labels, rng, number)):
                yield _case(name, number, index == 0, picture)
    files = [
        path for name in WITHOUT_LINES for path in sorted((folder / name).iterdir()) if path.suffix != ".json"
    ]
    for number, path in enumerate(files):
        options = {"max_stroke": 4 * (number % 2), "broken": number % 6 == 1}
        yield _case(
            "none", number, False, Picture(_read(path)[:_LARGEST, :_LARGEST], np.empty((0, 5)), options)
        )
    for seed in range(scenes):
        yield _case("drawn", seed, False, drawn(seed))


def _read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"))


def _variants(
    image: np.ndarray, labels: np.ndarray, rng: np.random.Generator, number: int
) -> Iterator[Picture]:
    """As it is; turned and paler; a smaller mirror image; with strokes; and now and then in other forms."""
    yield Picture(image, labels, {"max_stroke": 0})
    paler = (255 * (image / 255) ** rng.uniform(0.75, 1.3) * rng.uniform(0.7, 1)).round().astype(np.uint8)
    if number % 3 == 0:
        paler = np.asarray(Image.fromarray(paler).convert("L"))
    yield Picture(paler.swapaxes(0, 1), labels[:, [1, 0, 3, 2, 4]], {"max_stroke": 0})
    height, width = image.shape[:2]
    size = (np.array([width, height]) * rng.uniform(0.8, 1.15)).astype(int)
    resized = np.asarray(Image.fromarray(image[:, ::-1]).resize(tuple(size), Image.Resampling.LANCZOS))
    moved = labels.copy()
    moved[:, [0, 2]] = (width - 0.5 - labels[:, [0, 2]]) * size[0] / width - 0.5
    moved[:, [1, 3]] = (labels[:, [1, 3]] + 0.5) * size[1] / height - 0.5
    yield Picture(resized, moved, {"max_stroke": 0})
    yield Picture(image, labels, {"broken": number % 6 == 2})
    if number % 3 == 1:
        yield Picture(as_points(image, rng), labels, {"max_stroke": 4 * (number % 2)})


def _case(group: str, number: int, is_scored: bool, picture: Picture) -> Case:
    arguments = inspect.signature(find_lines).bind(picture.source, threads=1, **picture.options)
    arguments.apply_defaults()
    scene, request = open_request(picture.source, **arguments.kwargs)
    plan = make_plan(scene, request)
    return Case(
        group,
        number,
        is_scored,
        picture.labels,
        scene,
        request,
        plan,
        search(scene, plan, request.options)[0],
    )
