"""A level that is too large to hold as planes gives what a small one does."""

import numpy as np
import pytest
from drawing import Scene

import shapefind as sf
from shapefind.edge.picture import Picture, prepare
from shapefind.lines.edges import Edges
from shapefind.lines.levels import _straight_length
from shapefind.lines.planes import LargePlanes, brightness_of
from shapefind.scene.pyramid import PictureScene


@pytest.mark.parametrize("factor", [1, 2, 4])
@pytest.mark.parametrize(("channels", "kind"), [(1, np.uint8), (3, np.uint8), (4, np.float32)])
def test_large_planes_read_like_the_array(factor, channels, kind):
    rng = np.random.default_rng(0)
    picture = prepare(rng.integers(0, 255, (37, 50, channels)).astype(kind))
    whole, large = picture.planes(factor), LargePlanes(picture, factor)
    turned = whole.swapaxes(1, 2), large.swapaxes(1, 2)
    for array, planes in (whole, large), turned, (whole[:1], brightness_of(large)):
        assert planes.shape == array.shape
        rows, columns = rng.integers(0, array.shape[1], (5, 40)), rng.integers(0, array.shape[2], 40)
        for index in np.s_[:, rows, columns], np.s_[0, rows, columns], np.s_[:, 3::2, :-3:4], np.s_[0, :, :]:
            assert planes[index] == pytest.approx(array[index], abs=1e-3)


@pytest.mark.parametrize("options", [{}, {"broken": True}, {"faint": True}])
def test_strips_find_the_same_lines_without_whole_planes(options, monkeypatch):
    corners = [(40, 30), (260, 55), (230, 670), (60, 640)]
    grey = Scene(300, 700).polygon(corners).picture(blur=0.7, noise=3)
    picture = np.dstack([grey, grey // 2, 255 - grey])
    whole, made, planes = sf.find_lines(picture, tolerance=1, **options), [], Picture.planes

    def noted(self, *arguments):
        result = planes(self, *arguments)
        made.append(result.shape[1:])
        return result

    monkeypatch.setattr(Picture, "planes", noted)
    monkeypatch.setattr("shapefind.lines.planes._MOST_WHOLE", 10_000)
    monkeypatch.setattr("shapefind.lines.profiles._BATCH", 64)
    found = sf.find_lines(picture, tolerance=1, **options)
    assert found.certified
    assert len(found) >= 4
    assert found.to_array()[:4] == pytest.approx(whole.to_array()[:4], abs=0.5)
    assert "faint" in options or grey.shape not in made


def test_seams_do_not_count_against_a_level(monkeypatch):
    stripes = np.tile(np.repeat(np.array([40, 200], np.uint8), 10), (1280, 3))
    lengths = []
    for most in 10**9, 1000:
        monkeypatch.setattr("shapefind.lines.planes._MOST_WHOLE", most)
        edges = Edges(PictureScene(stripes, None, None, 1), 1)
        lengths.append(_straight_length(edges.on(0), 50, edges.seam_spacing(0)))
    assert lengths == pytest.approx([5 * 1280] * 2, rel=0.06)
