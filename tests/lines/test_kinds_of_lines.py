"""The lines that a person sees: bowed, covered, tapering, soft, broken and faint ones; and none in grain."""

import io

import numpy as np
import pytest
from drawing import Scene, assert_shapes
from PIL import Image
from scipy.ndimage import gaussian_filter

import shapefind as sf


def mottle(shape, size, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), size)
    return field / field.std()


def at(centre, degrees, along, across=0):
    point = centre + complex(along, across) * np.exp(1j * np.radians(degrees))
    return point.real, point.imag


def distance(found, segment):
    """How far the ends of the lines found lie from a segment's line."""
    start, end = np.array(segment, float).view(complex)
    return abs(((found.to_array().view(complex) - start) / np.sign(end - start)).imag).max()


@pytest.mark.parametrize("waves", [0.5, 1])
def test_a_long_edge_that_bows_a_little_is_one_line(waves):
    y, x = np.indices((80, 700))
    edge = 40 + 3 * np.sin(2 * np.pi * waves * x / 700)
    picture = Scene(700, 80, 60 + 120 * (0.5 + y - edge).clip(0, 1)).picture(blur=0.8, noise=2)
    (line,) = sf.find_lines(picture)
    assert line.length > 690
    assert len(sf.find_lines(picture, tolerance=1)) > 1


def test_two_edges_at_a_slight_corner_stay_two():
    scene = Scene(400, 120).polygon([(-9, 60), (200, 45), (409, 60), (409, 130), (-9, 130)])
    assert len(sf.find_lines(scene.picture())) == 2


@pytest.mark.parametrize("turn", [0, 2])
def test_staff_lines_go_on_through_their_notes(turn):
    scene, rng = Scene(420, 130, 235), np.random.default_rng(turn)
    staff = [
        (*at(210 + 65j, turn, -195, across), *at(210 + 65j, turn, 195, across))
        for across in range(-18, 19, 9)
    ]
    for line in staff:
        scene.stroke(*line, 40, width=1.2)
    for along in range(-160, 170, 32):
        across = 4.5 * rng.integers(-4, 5)
        scene.ellipse(*at(210 + 65j, turn, along, across), 6, 4.4, -20, 40)
        scene.stroke(
            *at(210 + 65j, turn, along + 5, across),
            *at(210 + 65j, turn, along + 5, across - 30),
            40,
            width=1.2,
        )
    assert_shapes(sf.find_lines(scene.picture(blur=0.6, noise=3), min_length=60), staff, 3)


@pytest.mark.parametrize("cover", [30, 130])
def test_a_stroke_goes_on_behind_a_disc(cover):
    scene = Scene(260, 100, 220).stroke(15, 40, 245, 62, 30).disc(130, 51, 14, cover)
    assert_shapes(sf.find_lines(scene.picture(blur=0.7, noise=2)), [(15, 40, 245, 62)], 2)


def test_an_edge_does_not_run_on_into_grain():
    scene = Scene(400, 120, 70).polygon([(20, 50), (260, 50), (260, 130), (20, 130)], 220)
    scene.polygon([(260, 50), (340, 50), (340, 130), (260, 130)], 78)
    found = sf.find_lines(scene.picture(blur=0.8), min_length=150)
    assert_shapes(found, [(20, 50, 260, 50)], 5)


@pytest.mark.parametrize(
    ("degrees", "wide", "options"), [(20, 9, {}), (100, 12, {}), (245, 20, {"max_stroke": 22})]
)
def test_the_sides_of_a_tapering_stroke_pair_up(degrees, wide, options):
    outline = [
        at(130 + 130j, degrees, *corner)
        for corner in [(-100, -wide / 2), (100, -0.8), (100, 0.8), (-100, wide / 2)]
    ]
    middle = (*at(130 + 130j, degrees, -100), *at(130 + 130j, degrees, 100))
    found = sf.find_lines(
        Scene(260, 260).polygon(outline).picture(blur=0.8, noise=3), min_length=50, **options
    )
    assert_shapes(found, [middle], 3)
    assert distance(found, middle) < 0.6
    assert found[0].polarity == "bright"


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize(("ground", "ink", "polarity"), [(240, 20, "dark"), (20, 240, "bright")])
def test_close_hairlines_are_not_taken_for_the_ground_between_them(count, ground, ink, polarity):
    scene, truth = Scene(120, 90, ground), [(15, y, 105, y) for y in 25 + 4.5 * np.arange(count)]
    for line in truth:
        scene.stroke(*line, ink, width=1)
    found = sf.find_lines(scene.picture())
    assert_shapes(found, truth, 2)
    assert {line.polarity for line in found} == {polarity}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_soft_horizon_above_stronger_waves(seed):
    y, x = np.indices((360, 640))
    below = y - 130 - 0.03 * x
    sea = -12 + (below / 230).clip(0) * (25 * mottle(y.shape, (2, 11), seed) - 50)
    picture = Scene(640, 360, 180 + (0.5 + below / 7).clip(0, 1) * sea).picture(blur=0.8, noise=3, seed=seed)
    found = sf.find_lines(picture, min_length=250)
    assert_shapes(found, [(0, 130, 639, 149.2)], 20)
    assert distance(found, (0, 130, 639, 149.2)) < 1.2


@pytest.mark.parametrize("quality", [40, 85])
def test_the_steps_of_a_compressed_sky_are_held_back(quality):
    y, x = np.indices((240, 480))
    stream = io.BytesIO()
    Image.fromarray(np.uint8([90, 140, 200] + (y + x / 8)[..., None] * [0.25, 0.17, 0.05])).save(
        stream, "JPEG", quality=quality
    )
    found = sf.find_lines(Image.open(stream))
    assert (len(found), found.certified) == (0, True)
    assert found.held_back > 0


def test_a_sheet_on_wood_has_four_lines():
    corners = [(70, 60), (400, 45), (412, 300), (82, 315)]
    scene = Scene(480, 360, 90 + 5 * mottle((360, 480), (1.2, 10))).polygon(corners, 220)
    assert_shapes(
        sf.find_lines(scene.picture(blur=1, noise=2)), np.hstack([corners, np.roll(corners, -1, 0)]), 8
    )


@pytest.mark.parametrize(("mark", "gap", "degrees"), [(2, 4, 0), (3, 9, 33), (8, 8, 91), (16, 40, 160)])
def test_dots_and_dashes_are_one_line_only_with_broken(mark, gap, degrees):
    scene, places = Scene(340, 340, 230), np.arange(-140, 140, mark + gap)
    for along in places:
        scene.stroke(*at(170 + 170j, degrees, along), *at(170 + 170j, degrees, along + mark), 40, width=2.5)
    picture = scene.picture(blur=0.6, noise=3)
    row = (*at(170 + 170j, degrees, places[0]), *at(170 + 170j, degrees, places[-1] + mark))
    found = sf.find_lines(picture, broken=True)
    assert_shapes(found, [row], 3)
    assert distance(found, row) < 0.4
    assert (found[0].polarity, found.certified) == ("dark", True)
    assert found[0].coverage == pytest.approx(mark / (mark + gap), abs=0.2)
    assert len(sf.find_lines(picture, min_length=100)) == 0


def test_rows_of_plants_with_some_missing():
    scene, rng, rows = Scene(460, 300, (150, 125, 100)), np.random.default_rng(0), []
    for across in -70, 0, 70:
        for along in np.delete(np.arange(-190, 191, 19), rng.integers(3, 18, 2)):
            scene.disc(
                *at(230 + 150j, 9, along + rng.normal(0, 1.5), across + rng.normal()),
                rng.uniform(4, 6),
                (60, 120, 50),
            )
        rows.append((*at(230 + 150j, 9, -195, across), *at(230 + 150j, 9, 195, across)))
    assert_shapes(sf.find_lines(scene.picture(blur=0.8, noise=5), broken=True, min_length=100), rows, 6)


def test_broken_keeps_solid_lines_and_a_mask():
    scene = Scene(300, 120, 230).stroke(20, 30, 280, 34, 40)
    for x in range(20, 280, 7):
        scene.disc(x, 85, 1.5, 40)
    found = sf.find_lines(scene.picture(noise=2), broken=True, mask=np.tile(np.arange(300) < 200, (120, 1)))
    assert_shapes(found, [(20, 30, 199, 32.8), (19, 85, 196, 85)], 3)


def sky(height, degrees=25, width=1.3, seed=0):
    """Stars and a streak, in units of the noise."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((300, 320))
    local = (x - 160 + 1j * (y - 150)) * np.exp(-1j * np.radians(degrees))
    stars = np.zeros(y.shape)
    stars[rng.integers(0, 300, 70), rng.integers(0, 320, 70)] = 40 * (1 + rng.pareto(1, 70))
    streak = height * np.exp(-0.5 * (local.imag / width) ** 2) * (abs(local.real) < 125)
    return 50 + x / 400 + gaussian_filter(stars, 1.3) + streak + rng.normal(size=y.shape)


@pytest.mark.parametrize(("height", "degrees", "width"), [(0.9, 25, 1.3), (-1, 97, 1.3), (0.6, 140, 3)])
def test_faint_finds_a_streak_as_weak_as_the_noise(height, degrees, width):
    truth = (*at(160 + 150j, degrees, -125), *at(160 + 150j, degrees, 125))
    found = sf.find_lines(sky(height, degrees, width), faint=True)
    assert_shapes(found, [truth], 20)
    assert distance(found, truth) < 0.8 * width
    assert (found[0].polarity, found.certified) == ("bright" if height > 0 else "dark", True)


@pytest.mark.parametrize("seed", [1, 2])
def test_faint_finds_nothing_among_stars(seed):
    assert len(sf.find_lines(sky(0, seed=seed), faint=True)) == 0


def test_faint_adds_nothing_to_plain_edges_and_strokes():
    corners = [(40, 40), (260, 50), (250, 150), (50, 140)]
    picture = Scene(300, 240).polygon(corners).stroke(30, 190, 270, 210).picture(blur=0.7, noise=4)
    assert_shapes(sf.find_lines(picture, faint=True), sf.find_lines(picture).to_array(), 1e-9)


def test_faint_needs_a_picture():
    with pytest.raises(ValueError, match="faint needs a picture"):
        sf.find_lines(sf.EdgePoints.from_mask(np.eye(50)), faint=True)
