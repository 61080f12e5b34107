"""The drawn scenes on which the judges are fitted, and how candidates are labelled."""

import numpy as np
import pytest

from shapefind.outlines.records import COLUMNS, COVERAGE
from training.outlines.canvas import Canvas, Outline
from training.outlines.labels import Rules, by_drawn_truth, by_public_labels
from training.outlines.scenes import FLATTEST, ROUND_ENOUGH, draw_scene


def candidates(*circles):
    records = np.zeros((len(circles), COLUMNS))
    records[:, :4], records[:, COVERAGE] = np.array(circles)[:, [0, 1, 2, 2]], 0.5
    return records


@pytest.mark.parametrize("least_ratio", [ROUND_ENOUGH, FLATTEST])
def test_a_scene_follows_from_its_seed(least_ratio):
    for seed in range(4):
        first, again = (
            draw_scene(np.random.default_rng(seed), least_ratio, ())[0].photograph() for _ in range(2)
        )
        assert first.dtype == np.uint8 and np.array_equal(first, again)


def test_only_a_thing_that_shows_is_wanted():
    canvas = Canvas(np.zeros((60, 120, 3)), np.random.default_rng(0))
    for centre in 30 + 30j, 90 + 30j:
        canvas.fill(Outline(centre, 20, 20), (200, 200, 200))
        canvas.mark(Outline(centre, 20, 20))
    canvas.bar(65 + 30j, 120 + 30j, 60, (0, 0, 0))
    canvas.photograph(is_clean=True)
    labels = by_drawn_truth(
        candidates((30.5, 30.5, 20), (90.5, 30.5, 20), (36, 30, 14)), canvas.truths, {}, True
    )[0]
    assert labels.exact.tolist() == [True, False, False] and labels.weight.tolist() == [1, 1, 1]


def test_a_ring_inside_a_labelled_thing_is_not_scored():
    found, things = candidates((30, 30, 19), (30, 30, 10), (70, 30, 10)), np.array([[30.0, 30, 20, 20, 0]])
    labels = by_public_labels(found, things, Rules(0.6, outer_rims_only=True), np.ones(1))
    assert labels.right.tolist() == [True, False, False] and labels.scored.tolist() == [True, False, True]
