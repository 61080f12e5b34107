"""Selections, labels, summaries and units, against slow and obvious ways to the same."""

import math
import statistics
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapefind import Circle, Detections, Ellipse, Line
from shapefind.measure.picking import shape_at
from shapefind.measure.units import Length, parse_length


def found(*shapes, kind=None, size=(40, 30)):
    return Detections(kind or type(shapes[0]), shapes, "optimal", 0.25, {"radius": (3, 40)}, *size)


THREE = found(Circle(10, 10, 4), Circle(20, 10, 6), Circle(30, 20, 5))


@pytest.mark.parametrize(
    ("which", "indices"),
    [
        ([True, False, True], [0, 2]),
        (THREE.to_array()[:, 2] > 4, [1, 2]),
        ([2, -3], [2, 0]),
        (np.uint8(1), [1]),
        ({1}, [1]),
        ([], []),
        (slice(None, None, -2), [2, 0]),
        (lambda circle: circle.x < 25, [0, 1]),
    ],
)
def test_select_keeps_all_but_the_other_shapes(which, indices):
    assert THREE.select(which) == replace(THREE, shapes=tuple(THREE[index] for index in indices))


@pytest.mark.parametrize("which", [[True, False], [3], [0.5], [[0, 1]], "ab", None, True])
def test_select_refuses_what_picks_nothing_clear(which):
    with pytest.raises(ValueError, match="which must"):
        THREE.select(which)


@given(st.floats(-20, 60), st.floats(-20, 50), st.floats(1, 30), st.floats(1, 30), st.floats(0, 180))
def test_a_label_covers_the_pixels_inside_its_ellipse(x, y, a, b, angle):
    a, b = max(a, b), min(a, b)
    labels = found(Ellipse(x, y, a, b, angle)).to_labels()
    focus = math.sqrt(a * a - b * b) * np.exp(1j * math.radians(angle))
    offsets = np.arange(40) - x + 1j * (np.arange(30)[:, None] - y)
    excess = abs(offsets - focus) + abs(offsets + focus) - 2 * a
    assert labels[excess < -1e-6].all() and not labels[excess > 1e-6].any()


def test_no_label_hides_another():
    labels = found(Circle(20, 15, 3), Circle(20, 15, 12), Circle(24.5, 15.5, 0.2)).to_labels()
    assert (labels.shape, labels.dtype) == ((30, 40), np.int32)
    assert (labels[15, 20], labels[15, 10], labels[16, 25], labels[0, 0]) == (1, 2, 3, 0)


def test_a_line_is_labelled_one_pixel_wide():
    labels = found(Line(25, 28, 20, 8), Line(-1e9, 3.2, 1e9, 3.2)).to_labels()
    rows, columns = np.nonzero(labels == 1)
    assert rows.tolist() == list(range(8, 29)) and abs(columns - (20 + (rows - 8) / 4)).max() <= 0.5
    assert (labels[3] == 2).all() and (labels == 2).sum() == 40


def test_bare_points_have_no_labels():
    with pytest.raises(ValueError, match="bare points"):
        found(Circle(1, 1, 1), size=(None, None)).to_labels()


@given(st.lists(st.floats(1, 100), min_size=2, max_size=12))
def test_the_summary_is_of_the_diameters(radii):
    sizes = [radius / 2 for radius in radii]
    deciles = statistics.quantiles(sizes, n=10, method="inclusive")
    expected = len(sizes), statistics.mean(sizes), statistics.stdev(sizes), *deciles[::4]
    for shapes in [Circle(0, 0, r) for r in radii], [Ellipse(0, 0, 2 * r, r / 2, 9) for r in radii]:
        summary = found(*shapes).summary(pixel_size=0.25, unit="mm")
        assert list(summary) == ["count", "mean", "std", "d10", "d50", "d90"]
        assert list(summary.values()) == pytest.approx(expected, abs=1e-9)


def test_too_few_shapes_leave_none():
    assert list(found(kind=Line).summary().values()) == [0, *[None] * 6]
    assert found(Circle(0, 0, 2)).summary()["std"] is None


@pytest.mark.parametrize(
    ("lines", "dominant"),
    [([(10, 178), (10, 4)], 1), ([(50, 30.5), (10, 120), (10, 121), (10, 119), (5, 70)], 30.5)],
)
def test_the_dominant_angle_is_that_of_the_most_length(lines, dominant):
    ends = [length * np.exp(1j * math.radians(angle)) for length, angle in lines]
    assert found(*(Line(0, 0, end.real, end.imag) for end in ends)).summary()["angle"] == pytest.approx(
        dominant
    )


@pytest.mark.parametrize(
    ("point", "index"), [(101 + 100j, 1), (130 + 100j, 1), (135 + 100j, 2), (300 + 300j, 0), (900j, None)]
)
def test_pointing_means_the_coin_and_not_its_ring_or_the_plate(point, index):
    plate, coin, ring = (200, 200, 300), (100, 100, 50), (101, 100, 34)
    assert shape_at(np.array([plate, coin, ring], float), point) == index


def test_pointing_at_lines():
    lines = np.array([(0, 0, 100, 0), (0, 10, 100, 10)], float)
    assert [shape_at(lines, point) for point in (90 + 7j, 5 - 3j, 150, 50 + 40j)] == [1, 0, None, None]


@pytest.mark.parametrize(
    ("text", "millimetres"),
    [("2mm", 2), ("1.5 cm", 15), ("1e3um", 1), ("500µm", 0.5), (".5in", 12.7), ("2e6nm", 2)],
)
def test_lengths_convert(text, millimetres):
    assert parse_length("size", text).to("mm") == pytest.approx(millimetres)


def test_pixels_are_bare_and_an_unknown_unit_converts_only_to_itself():
    assert parse_length("size", "12px") == parse_length("size", "1.2e1") == 12
    assert Length(3, "arcsec").to("arcsec") == 3
    with pytest.raises(ValueError, match="arcsec cannot be converted to mm"):
        Length(3, "arcsec").to("mm")
