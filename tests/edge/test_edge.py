"""Canny's stages against SciPy and slow twins, and the whole detector on shapes that are known exactly."""

import numpy as np
import pytest
from drawing import Scene
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from shapefind import EdgePoints, edge
from shapefind.edge.detector import BLUR_VARIANCE, default_chains
from shapefind.edge.field import gradient_field
from shapefind.edge.filters import MASKS, gaussian_taps
from shapefind.edge.picture import halve, prepare
from shapefind.edge.stages import stages
from shapefind.edge.strips import chains_in_strips

sides = st.integers(1, 40)
pictures = st.builds(
    lambda seed, *shape: np.random.default_rng(seed).uniform(0, 255, shape), st.integers(0, 999), sides, sides
)
DISC = Scene(100, 90).disc(50.3, 44.6, 30).picture()


@given(pictures, st.sampled_from([0.5, 1, 2]))
def test_gaussian_is_scipys(picture, sigma):
    expected = ndimage.gaussian_filter(picture, sigma, mode="nearest", radius=int(np.ceil(3 * sigma)))
    np.testing.assert_allclose(edge.gaussian(picture, sigma=sigma), expected, atol=1e-3)


@pytest.mark.parametrize("name", MASKS)
def test_the_books_masks_sum_to_one(name):
    spot = np.pad([[1.0]], 4)
    assert edge.gaussian(spot, sigma=name).sum() == pytest.approx(1)
    assert np.count_nonzero(edge.gaussian(spot, sigma=name)) == int(name[0]) ** 2


@given(pictures, st.sampled_from([("sobel", 8), ("prewitt", 6)]))
def test_gradient_is_scipys(picture, operator):
    name, divisor = operator
    for axis, slope in zip((1, 0), edge.gradient(picture, operator=name), strict=True):
        np.testing.assert_allclose(
            slope, getattr(ndimage, name)(picture, axis, mode="nearest") / divisor, atol=1e-9
        )


def test_angles_round_to_the_nearest_of_four():
    degrees = np.arange(1, 360, 4.0)[None]
    sectors = edge.round_angles(np.cos(np.radians(degrees)), np.sin(np.radians(degrees)))
    np.testing.assert_array_equal(sectors, np.rint(degrees / 45) % 4 + 1)
    assert edge.round_angles([[3, 30]], [[4, 40]], threshold=5).tolist() == [[0, 2]]


def test_suppression_keeps_one_of_two_equal_pixels():
    assert edge.suppress([[0, 1, 5, 5, 1, 0]], np.ones((1, 6))).sum() == 1


@given(pictures, st.sampled_from([0, 0.6, 1, 3, 9]))
def test_the_fused_gradient_is_that_of_the_single_stages(picture, sigma):
    field = gradient_field(picture[None].astype(np.float32), gaussian_taps(sigma), 2.0)
    slopes = (field[0] * field[1:])[..., : picture.shape[1]]
    np.testing.assert_allclose(
        slopes, edge.gradient(edge.gaussian(picture, sigma=sigma)), rtol=1e-4, atol=2e-3
    )


@given(
    st.integers(0, 999), sides, sides, st.sampled_from([1, 2, 4, 8]), st.sampled_from([np.uint8, np.float32])
)
def test_shrinking_takes_the_mean_of_blocks(seed, height, width, factor, dtype):
    picture = prepare(np.random.default_rng(seed).integers(0, 256, (height, width, 3)).astype(dtype))
    padded = np.pad(picture.pixels, [(0, -height % factor), (0, -width % factor), (0, 0)], "edge")
    means = padded.reshape(len(padded) // factor, factor, -1, factor, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(picture.planes(factor), np.moveaxis(means @ picture.mix.T, 2, 0), atol=1e-3)
    np.testing.assert_allclose(halve(picture.planes()), picture.planes(2), atol=1e-3)


def test_the_colour_gradient_is_the_tensors_main_axis_on_any_threads():
    planes = np.random.default_rng(0).uniform(0, 255, (3, 500, 256)).astype(np.float32)
    field = gradient_field(planes, gaussian_taps(1), 2.0)
    slopes = np.array([edge.gradient(edge.gaussian(plane)) for plane in planes])
    values, axes = np.linalg.eigh(np.einsum("piyx,pjyx->yxij", slopes, slopes))
    np.testing.assert_allclose(field[0], np.sqrt(values[..., 1]), atol=2e-3)
    np.testing.assert_allclose(np.abs(np.einsum("iyx,yxi->yx", field[1:], axes[..., 1])), 1, atol=1e-3)
    np.testing.assert_array_equal(gradient_field(planes, gaussian_taps(1), 2.0, threads=2), field)


def test_a_disc_gives_exact_points_normals_and_length():
    points = edge.canny(DISC)
    offsets = points.xy - (50.3, 44.6)
    distances = np.hypot(*offsets.T)
    assert np.abs(distances - (30 - BLUR_VARIANCE / 60)).max() < 0.05
    assert (points.normals * -offsets / distances[:, None]).sum(axis=1).min() > np.cos(np.radians(2))
    assert points.weights.sum() == pytest.approx(2 * np.pi * 30, rel=0.01)


@pytest.mark.parametrize("sigma", [1.0, "3x3", "5x5"])
@pytest.mark.parametrize("operator", ["sobel", "prewitt"])
def test_the_classic_variant_closes_a_disc_with_whole_pixels(sigma, operator):
    points = edge.canny(DISC, sigma=sigma, operator=operator, classic=True)
    assert (points.xy == points.xy.round()).all()
    assert np.abs(np.hypot(*(points.xy - (50.3, 44.6)).T) - 30).max() < 0.8
    assert ndimage.binary_fill_holes(points.to_mask())[45, 50]


def test_a_weak_edge_is_kept_only_where_it_joins_a_strong_one():
    fading, weak = np.zeros((2, 60, 40))
    fading[:, 20:], weak[:, 20:] = np.linspace(100, 20, 60)[:, None], 20
    assert len(edge.canny(fading, threshold=5)) == 58
    assert len(edge.canny(weak, threshold=5)) == 0


@pytest.mark.parametrize("noise", [1, 10])
def test_the_threshold_follows_the_noise(noise):
    points = edge.canny(Scene(100, 90).disc(50, 45, 30, 60 + 6 * noise).picture(noise=noise, dtype=float))
    on_disc = np.abs(np.hypot(*(points.xy - (50, 45)).T) - 30) < 1
    assert on_disc.sum() > 160 and on_disc.mean() > 0.7


@pytest.mark.parametrize("factor", [1, 2])
def test_strips_hold_the_edges_of_the_whole_picture(factor):
    picture = prepare(Scene(200, 700).disc(100, 260, 80).disc(100, 515, 60).picture())
    whole = default_chains(picture.planes(factor), picture.faintest).points
    strips = chains_in_strips(picture, factor, picture.faintest, 2)
    assert strips.starts[-1] == strips.points.shape[1] == pytest.approx(whole.shape[1], abs=2)
    x, y = strips.points[:2]
    assert np.abs((x + 1j * y)[:, None] - (whole[0] + 1j * whole[1])).min(axis=1).max() < 1e-2


@pytest.mark.parametrize("classic", [False, True])
def test_five_stages_end_in_the_edges(classic):
    shown = stages(DISC, classic=classic)
    assert len(shown) == 5
    np.testing.assert_array_equal(shown["Edges"] > 0, edge.canny(DISC, classic=classic).to_mask())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: edge.canny(DISC, sigma="7x7"), "sigma"),
        (lambda: edge.canny(DISC, operator="scharr"), "operator"),
        (lambda: edge.canny(DISC, threshold=-1), "threshold"),
        (lambda: edge.canny(np.zeros((4, 4, 9))), "shape"),
        (lambda: edge.canny(DISC * 1j), "real"),
        (lambda: EdgePoints([1, 2, 3]), "shape"),
        (lambda: EdgePoints([[1, np.nan]]), "finite"),
        (lambda: EdgePoints([[1, 2]], [[0, 0]]), "normals"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
