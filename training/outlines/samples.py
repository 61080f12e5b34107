"""Running the finder's own search and refinement on a picture, and keeping the evidence with its labels."""

import zlib
from dataclasses import dataclass
from functools import cache
from importlib import import_module

import numpy as np
from PIL import Image

import shapefind as sf
from shapefind.outlines.evidence import Evidence, measure
from shapefind.outlines.examples import as_records
from shapefind.outlines.levels import open_for_outlines
from shapefind.outlines.options import options_among
from shapefind.outlines.records import A, B
from shapefind.outlines.refinement import nearby_of
from training.outlines import photos
from training.outlines.grounds import between
from training.outlines.labels import Labels, by_drawn_truth, by_public_labels
from training.outlines.scenes import FLATTEST, ROUND_ENOUGH, draw_scene

_MOST_EXAMPLES = 12


@dataclass
class Sample:
    """One picture's candidates. `examples` are some of its things, measured as `like` would measure them."""

    source: str
    picture: int
    is_original: bool
    labelled: int
    records: np.ndarray
    evidence: Evidence
    labels: Labels
    groups: np.ndarray  # of the things
    unlike: np.ndarray  # for two groups, whether a user who shows the one does not want the other
    example_things: np.ndarray
    example_records: np.ndarray
    example_evidence: Evidence


def photo_samples(shape, data, source, picture):
    """The picture as it is, and then its varied copies."""
    use, (path, things) = photos.USES[shape][source], list(photos.labelled_files(data / source))[picture]
    image, rng = photos.read(path), np.random.default_rng([zlib.crc32(source.encode()), picture])
    ratios = things[:, B] / things[:, A]
    wanted = (
        np.ones(len(things)) if shape == "ellipses" else np.where(ratios > 0.85, 1, 0.5 * (ratios > 0.68))
    )
    samples = []
    for copy in range(use.copies + 1):
        pixels, rows = photos.varied(image, things, rng) if copy else (np.asarray(image), things)
        options, chance = {}, rng.random() if copy else 1
        if chance < 0.06:
            pixels = _as_points(pixels, rng)
        elif chance < 0.09:
            options = {"broken": True}
        fitted, settings = _fit(shape, pixels, options)
        labels = by_public_labels(fitted.records, rows, use.rules, wanted)
        if options:  # no set labels the dashed outlines that such a user is after
            labels.weight[~labels.exact] *= 0.3
        is_inside = (
            (rows[:, :2] > rows[:, A, None]) & (rows[:, :2] + rows[:, A, None] < fitted.scene.size)
        ).all(axis=1)
        alike = np.zeros(len(rows), int), np.zeros((1, 1), bool)
        measured = _measured(fitted, settings, labels, rows, is_inside & (wanted == 1), alike, rng)
        samples.append(Sample(source, picture, not copy, int((wanted == 1).sum()), *measured))
    return samples


def drawn_samples(shape, data, source, number):
    rng = np.random.default_rng([7, number])
    canvas, kinds, options = draw_scene(rng, ROUND_ENOUGH if shape == "circles" else FLATTEST, _grounds(data))
    pixels = canvas.photograph(is_clean=rng.random() < 0.3, is_grey=rng.random() < 0.5)
    if (chance := rng.random()) < 0.08:
        pixels = _as_points(pixels, rng)
    elif chance < 0.13 and "broken" not in options:
        pixels = _probe_points(canvas, rng)
    fitted, settings = _fit(shape, pixels, options)
    records = fitted.records.copy()
    records[:, : B + 1] *= fitted.scene.unit
    records[:, :2] += np.add(fitted.scene.origin, 0.5)
    labels, things, groups, wanted = by_drawn_truth(records, canvas.truths, options, shape == "circles")
    unlike = np.zeros((groups.max(initial=0) + len(kinds) + 1,) * 2, bool)
    for one in kinds:
        for other in kinds:
            unlike[one.group, other.group] = _differ(one, other, pixels)
    shown = (
        wanted
        & (fitted.scene.unit == 1)
        & (things[:, :2] > 0).all(axis=1)
        & (things[:, :2] < fitted.scene.size).all(axis=1)
    )
    measured = _measured(fitted, settings, labels, things, shown, (groups, unlike), rng)
    return [Sample(source, number, True, int(wanted.sum()), *measured)]


def _fit(shape, source, given):
    options = options_among(given | {"threads": 1})
    scene = open_for_outlines(source, None, None, None, options)
    return import_module(f"shapefind.{shape}.find").fitted_candidates(scene, None, None, options)[0], options


def _measured(fitted, options, labels, things, may_show, alike, rng):
    def evidence_of(records):
        evidence = measure(
            records, fitted.scene, nearby_of(fitted.scene, fitted.pool, options), fitted.parameters, options
        )
        return evidence._replace(rims=evidence.rims.astype(np.float16))

    shown = rng.permutation(np.flatnonzero(may_show))[:_MOST_EXAMPLES]
    rows = things[shown] - (0.5, 0.5, 0, 0, 0)
    rows[:, :4] += rng.normal(0, 0.05, (len(rows), 1)) * rows[:, B, None]
    rows[:, 4] = np.degrees(rows[:, 4])
    examples = as_records(rows, fitted.scene, fitted.levels)
    return fitted.records, evidence_of(fitted.records), labels, *alike, shown, examples, evidence_of(examples)


def _differ(one, other, pixels):
    step = one.colour - other.colour
    step = abs(step).max() if np.ndim(pixels) == 3 else abs(step.mean()) * (np.ndim(pixels) == 2)
    is_ring = [kind.style in ("ring", "pipe") for kind in (one, other)]
    by_size = abs(np.log(one.size / other.size)) > 0.55 + one.spread + other.spread
    return by_size or is_ring[0] != is_ring[1] or (step > 55 and not one.is_motley and not other.is_motley)


def _as_points(pixels, rng):
    edges = sf.edge.canny(pixels)
    return edges if rng.random() < 0.4 else sf.EdgePoints.from_mask(edges.to_mask())


def _probe_points(canvas, rng):
    """Measured points on a few of the outlines, from very few to thousands, among strays."""
    canvas.truths = [truth for truth in canvas.truths if truth.role == "whole" and truth.outline.b > 9][:5]
    spacing, noise = between(rng, 0.15, 8), rng.choice([0, 0.1, 0.3])
    places = [
        rng.uniform(0, canvas.width, strays := rng.choice([3, 3, 40, 300]))
        + 1j * rng.uniform(0, canvas.height, strays)
    ]
    if len(canvas.truths) == 1 and rng.random() < 0.6:
        places, spacing = [], np.pi * canvas.truths[0].outline.a / between(rng, 4, 400)
    for truth in canvas.truths:
        truth.seen, truth.in_frame, truth.width, truth.soft = rng.choice([1, 1, 0.75, 0.5]), 1, 0, spacing
        count = max(int(2 * np.pi * truth.outline.a * truth.seen / spacing), 8)
        turns = np.arange(count) / count if rng.random() < 0.7 else rng.random(count)
        places.append(
            truth.outline.trace(
                rng.normal(0, noise, count), np.exp(2j * np.pi * (truth.seen * turns + rng.random()))
            )
        )
    places = np.concatenate(places)
    return sf.EdgePoints(np.column_stack([places.real, places.imag]))


@cache
def _grounds(data):
    paths = [path for name in photos.WITHOUT_CIRCLES for path, _ in photos.labelled_files(data / name)]
    return [
        np.asarray(photos.read(path).resize((480, 360), Image.Resampling.BILINEAR)) for path in paths[::2]
    ]
