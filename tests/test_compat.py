"""The stand-ins for OpenCV's Hough functions."""

import sys

import numpy as np
import pytest
from drawing import Scene, assert_shapes

from shapefind import compat

cv2 = pytest.importorskip("cv2")

in_both = pytest.mark.parametrize("module", [cv2, compat], ids=["opencv", "compat"])
RINGS = Scene(160, 100).disc(50, 50, 35).disc(50, 50, 15, 60).disc(125, 40, 20).picture(blur=1)


def test_circles_come_in_opencvs_array():
    def script(module):
        return module.HoughCircles(
            RINGS, module.HOUGH_GRADIENT, 1, 40, param1=60, param2=20, minRadius=18, maxRadius=40
        )

    ours, theirs = script(compat), script(cv2)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert_shapes(ours[0], [(50, 50, 35), (125, 40, 20)], 0.3)


def test_min_dist_keeps_the_best_of_concentric_circles():
    assert compat.HoughCircles(RINGS, compat.HOUGH_GRADIENT_ALT, 1.5, 0, maxRadius=-1).shape == (1, 3, 3)
    assert_shapes(compat.HoughCircles(RINGS, 3, 1, 10)[0], [(50, 50, 35), (125, 40, 20)], 0.3)


def test_segments_come_in_opencvs_array_from_an_edge_map_or_a_picture(monkeypatch):
    edges = np.zeros((100, 160), np.uint8)
    edges[20, 10:70] = edges[20, 78:150] = edges[60:80, 30] = 255
    ours, theirs = (module.HoughLinesP(edges, 1, np.pi / 180, 15, None, 40, 12) for module in (compat, cv2))
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert_shapes(ours.reshape(-1, 4), [(10, 20, 149, 20)], 1.5)
    monkeypatch.setitem(sys.modules, "cv2", None)
    picture = Scene(160, 100).stroke(10, 20, 150, 70).picture()
    assert_shapes(compat.HoughLinesP(picture, 1, np.pi / 180, 50)[:, 0], [(10, 20, 150, 70)], 2.5)


def test_nothing_found_looks_as_in_opencv_and_is_none_without_it(monkeypatch):
    def script(module):
        blank = np.zeros((50, 50), np.uint8)
        return repr([module.HoughCircles(blank, 3, 1, 10), module.HoughLinesP(blank, 1, 0.1, 10)])

    assert script(compat) == script(cv2)
    monkeypatch.setitem(sys.modules, "cv2", None)
    assert script(compat) == "[None, None]"


def circles(module, picture, votes=15, **radii):
    found = module.HoughCircles(picture, module.HOUGH_GRADIENT, 1, 45, param1=60, param2=votes, **radii)
    return np.empty((0, 3)) if found is None else found.reshape(-1, 3)


def segments(module, edges, threshold, length=20, gap=3, theta=np.pi / 180):
    found = module.HoughLinesP(edges, 1, theta, threshold, minLineLength=length, maxLineGap=gap)
    return [] if found is None else sorted(found.reshape(-1, 4).tolist())


@pytest.mark.parametrize("thickness", [4, 10])
def test_a_thick_ring_has_the_radius_it_was_drawn_with(thickness):
    ring = cv2.GaussianBlur(
        cv2.circle(np.zeros((140, 140), np.uint8), (70, 70), 45, 255, thickness), (7, 7), 1.5
    )
    assert_shapes(circles(compat, ring, minRadius=44, maxRadius=46), [(70, 70, 45)], 0.7)


@in_both
def test_a_max_radius_below_the_min_radius_reaches_two_further(module):
    picture = Scene(160, 100).disc(50, 50, 35).disc(125, 40, 20).picture(blur=1)
    assert_shapes(circles(module, picture, minRadius=19, maxRadius=5), [(125, 40, 20)], 1.5)


@in_both
def test_a_small_circle_is_found_in_a_large_picture_unless_it_lacks_the_votes(module):
    picture = Scene(1600, 100).disc(30, 30, 5).disc(200, 50, 35).picture(blur=1)
    assert [len(circles(module, picture, votes, maxRadius=40)) for votes in (9, 45)] == [2, 1]


def test_centres_lie_in_the_picture():
    picture = Scene(160, 100).disc(-8, 50, 40).disc(100, 50, 20).picture(blur=1)
    assert_shapes(circles(compat, picture), [(100, 50, 20)], 0.3)


def test_the_alternative_method_keeps_concentric_circles_and_swaps_its_radii():
    found = compat.HoughCircles(RINGS, compat.HOUGH_GRADIENT_ALT, 1.5, 30, minRadius=40, maxRadius=10)
    assert_shapes(found[0], [(50, 50, 35), (50, 50, 15), (125, 40, 20)], 0.3)


@pytest.mark.parametrize("thickness", [1, 2, 3, 9])
@pytest.mark.parametrize("end", [(150, 15), (150, 37), (150, 64), (85, 90), (40, 90)])
def test_a_stroke_is_a_line_however_thick(thickness, end):
    picture = cv2.line(np.zeros((100, 160), np.uint8), (10, 15), end, 255, thickness)
    found = segments(compat, picture, 40, 60, 0)
    assert 1 <= len(found) <= 2
    np.testing.assert_allclose(found, [(10, 15, *end)] * len(found), atol=thickness / 2 + 3)


@in_both
def test_threshold_gap_theta_and_the_order_of_ends_mean_what_they_do_in_opencv(module):
    edges = np.zeros((100, 160), np.uint8)
    edges[10, 10:70] = edges[10, 73:150] = edges[30:90, 20] = 1
    cv2.line(edges, (60, 90), (100, 50), 1)
    across, upwards, slanting = [10, 10, 149, 10], [20, 89, 20, 30], [60, 90, 100, 50]
    assert segments(module, edges, 20) == [across, upwards, slanting]
    assert segments(module, edges, 70) == [across]
    assert segments(module, edges, 20, 59) == [across, upwards]
    assert segments(module, edges, 20, theta=np.pi / 2) == [across, upwards]
    assert across not in segments(module, edges, 20, gap=2)


@in_both
def test_a_umat_gets_a_umat_and_a_failed_read_raises_opencvs_error(module):
    found = module.HoughCircles(cv2.UMat(RINGS), 3, 1, 40, param1=60, param2=20, minRadius=18, maxRadius=22)
    assert_shapes(found.get()[0], [(125, 40, 20)], 1.5)
    with pytest.raises(module.error):
        module.HoughCircles(None, 3, 1, 10)


def test_a_bad_argument_is_still_a_value_error():
    with pytest.raises(ValueError, match="minDist"):
        compat.HoughCircles(RINGS, 3, 1, -1)


def test_other_names_are_opencvs():
    assert compat.medianBlur is cv2.medianBlur
    assert compat.__version__ == cv2.__version__
    assert "COLOR_BGR2GRAY" in dir(compat)
    assert (compat.HOUGH_GRADIENT, compat.HOUGH_GRADIENT_ALT) == (cv2.HOUGH_GRADIENT, cv2.HOUGH_GRADIENT_ALT)
