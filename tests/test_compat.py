"""The stand-ins for OpenCV's Hough functions."""

import sys

import numpy as np
import pytest
from drawing import Scene, assert_shapes

from shapefind import compat

cv2 = pytest.importorskip("cv2")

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


def test_nothing_found_is_none():
    blank = np.zeros((50, 50), np.uint8)
    assert compat.HoughCircles(blank, 3, 1, 10) is None
    assert compat.HoughLinesP(blank, 1, 0.1, 10) is None


def test_other_names_are_opencvs():
    assert compat.medianBlur is cv2.medianBlur
    assert (compat.HOUGH_GRADIENT, compat.HOUGH_GRADIENT_ALT) == (cv2.HOUGH_GRADIENT, cv2.HOUGH_GRADIENT_ALT)
