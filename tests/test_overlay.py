"""Overlays and sheets, and the scene painter that other tests trust."""

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from PIL import Image

import shapefind as sf
from shapefind.overlay import sheet


def ink(picture):
    """How green each pixel is: 0 on any grey."""
    return picture[..., 1].astype(int) - picture[..., 0]


@pytest.mark.parametrize("ground", [0, 128, 255])
def test_an_outline_sits_on_its_circle_and_shows_on_any_ground(ground):
    image = np.full((120, 160), ground, np.uint8)
    drawn = sf.draw(image, sf.Circle(80.3, 60.6, 50))
    rows, columns = np.indices(image.shape)
    off = np.hypot(columns - 80.3, rows - 60.6) - 50
    near = (abs(off) < 2) & (rows > 60)  # the number stands in the upper half
    assert np.average(off[near], weights=ink(drawn)[near]) == pytest.approx(0, abs=0.05)
    assert ink(drawn)[abs(off) < 0.2].min() > 150
    assert drawn[near].max(1).min() < 110  # the dark rim
    assert len(np.unique(ink(drawn)[near])) > 20  # smooth
    assert ink(drawn)[abs(off) > 3].any()  # the number
    assert (image == ground).all()


@pytest.mark.parametrize(
    ("shape", "on", "off"),
    [
        (sf.Ellipse(50, 50, 30 * 2**0.5, 10, 45), (80, 80), (80, 20)),
        (sf.Line(10, 20, 90, 60), (70, 50), (98, 64)),
        (sf.Line(-1e9, 30, 1e9, 30), (5, 30), (5, 70)),
        (sf.Circle(-1e5, 50, 1e5 + 40), (40, 50), (80, 50)),
    ],
)
def test_shapes_are_drawn_where_they_are(shape, on, off):
    green = ink(sf.draw(np.zeros((100, 100)), [shape]))
    assert green[on[::-1]] > 150
    assert green[off[::-1]] == 0


def test_any_picture_gives_the_same_rgb(tmp_path):
    grey = Scene(60, 40, 0).disc(30, 20, 12, 255).picture()
    Image.fromarray(grey).save(tmp_path / "disc.png")
    for image in (
        grey,
        grey / 255,
        grey * np.uint16(257),
        tmp_path / "disc.png",
        Image.fromarray(grey).convert("P"),
    ):
        assert np.array_equal(sf.draw(image, []), np.dstack([grey] * 3))


def test_a_file_is_drawn_as_its_exif_tag_turns_it(tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    Image.new("L", (60, 40)).save(tmp_path / "turned.jpg", exif=exif)
    assert sf.draw(tmp_path / "turned.jpg", []).shape == (60, 40, 3)


def test_a_shape_that_exists_only_in_alpha_shows():
    rgba = np.zeros((40, 60, 4), np.uint8)
    rgba[10:30, 20:40, 3] = 255
    drawn = sf.draw(rgba, []).astype(int)
    assert abs(drawn[20, 30] - drawn[0, 0]).min() > 60


def test_bare_points_in_any_unit_are_scaled_to_fit():
    points = 1e6 + 1e-3 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    drawn = sf.draw(points, sf.Circle(1e6, 1e6, 1e-3))
    assert drawn.shape == (800, 800, 3)
    assert ink(drawn)[400, 750] > 150


@pytest.mark.parametrize(
    "ground", [(60, 255, 90), (30, 110, 40), (0, 200, 200), (220, 40, 220), (240, 230, 20)]
)
def test_the_colour_is_not_the_pictures_own(ground):
    drawn = sf.draw(np.full((80, 80, 3), ground, np.uint8), sf.Circle(40, 40, 30))
    tint, own = (colour - np.mean(colour) for colour in (drawn[40, 70], np.array(ground)))
    assert tint @ own < 0.2 * np.linalg.norm(tint) * np.linalg.norm(own)


@pytest.mark.parametrize("colour", ["red", "#f00", (255, 0, 0), np.array([255.0, 0, 0])])
def test_a_given_colour_and_no_numbers(colour):
    drawn = sf.draw(np.zeros((80, 80)), sf.Circle(40, 40, 30), colour=colour, numbers=False)
    assert drawn[40, 70].tolist() == [255, 0, 0]
    assert not drawn[22:58, 22:58].any()


@pytest.mark.parametrize("colour", ["reddish", (1, 2), (0, 0, 256), (0.5, 0.5, 0.5), 7, object()])
def test_what_is_no_colour_is_refused(colour):
    with pytest.raises(ValueError, match="colour must"):
        sf.draw(np.zeros((9, 9)), [], colour=colour)


def test_a_crowd_gets_numbers_only_on_demand():
    crowd = [sf.Circle(5 + 10 * x, 5 + 10 * y, 4) for x, y in np.ndindex(10, 10)]
    bare, fitting, forced = (sf.draw(np.zeros((100, 100)), crowd, numbers=n) for n in (False, None, True))
    assert np.array_equal(fitting, bare)
    assert (forced != bare).any(axis=2).reshape(10, 10, 10, 10).any(axis=(1, 3)).all()


def test_what_is_no_shape_is_refused():
    with pytest.raises(ValueError, match="found must hold"):
        sf.draw(np.zeros((9, 9)), [(4, 4, 2)])


def test_a_sheet_shows_every_picture():
    page = sheet({f"grey {level}": np.full((450, 450), level, np.uint8) for level in (10, 20, 30, 40, 50)})
    assert all((page[..., 0] == level).sum() >= 450**2 for level in (10, 20, 30, 40, 50))


@pytest.mark.parametrize(
    ("paint", "area"),
    [
        (lambda scene: scene.disc(40.3, 30.7, 12.2, 1), np.pi * 12.2**2),
        (lambda scene: scene.ring(40.3, 30.7, 12.2, 1, width=3), 2 * np.pi * 12.2 * 3),
        (lambda scene: scene.ellipse(40.3, 30.7, 25, 8, 30, 1), np.pi * 25 * 8),
        (lambda scene: scene.stroke(25.3, 10.7, 55.3, 50.7, 1), 100),
        (lambda scene: scene.polygon([(20.3, 20.7), (60.3, 20.7), (40.3, 50.7)], 1), 600),
    ],
)
def test_painted_shapes_have_their_area_and_centre(paint, area):
    cover = paint(Scene(80, 60, 0)).picture(dtype=float)
    assert cover.sum() == pytest.approx(area, rel=2e-3)
    assert (np.indices(cover.shape) * cover).sum((1, 2)) / cover.sum() == pytest.approx(
        [30.7, 40.3], abs=0.02
    )


@pytest.mark.parametrize("found", [[], [(5, 5, 3.2)], [(5, 5, 3)] * 2])
def test_the_check_of_shapes_can_fail(found):
    with pytest.raises(AssertionError):
        assert_shapes(found, [(5, 5, 3)], 0.1)
