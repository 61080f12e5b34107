"""The judge's compiled routines against slow, obvious ones."""

import naive_ellipses as naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, map_coordinates

from shapefind.outlines import profiles
from shapefind.outlines.evidence import RIM_ROWS, Evidence
from shapefind.outlines.frame import SECTORS
from shapefind.outlines.network import load_weights, log_odds
from shapefind.outlines.options import options_among
from shapefind.outlines.overlaps import is_outermost, neighbours, without_repeats
from shapefind.outlines.records import COLUMNS, COVERAGE, PIXEL, SCORE, SIGN, A, B
from shapefind.outlines.refinement import nearby_of
from shapefind.outlines.rim_network import WAVE_NUMBERS, WAVY_FEATURES, rim_odds
from shapefind.outlines.sectors import ACROSS, INSIDE, OUTSIDE, SEEN, survey
from shapefind.scene.pool import new_pool
from shapefind.scene.pyramid import open_scene

seeds = st.integers(0, 2**31)


def records_of(rows):
    records = np.zeros((len(rows), COLUMNS))
    records[:, :5], records[:, [COVERAGE, SIGN, PIXEL]] = rows, 1
    return records


def dense(weights, name, values):
    layers = [weights[key] for key in sorted(weights) if key[:-1] == name]
    for layer in layers[:-1]:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    return (values @ layers[-1][:-1] + layers[-1][-1])[:, 0]


@pytest.mark.parametrize("package", ["shapefind.circles", "shapefind.ellipses"])
def test_the_networks_compute_what_their_formulas_say(package):
    weights, rng = load_weights(package), np.random.default_rng(0)
    first, second = weights["sector"], weights["neighbours"]
    rims = rng.normal(0, 0.5, (5, RIM_ROWS, SECTORS)).astype(np.float32)
    traits = rng.normal(0, 0.5, (5, len(first) - RIM_ROWS - 1)).astype(np.float32)
    one = np.maximum(
        rims.transpose(0, 2, 1) @ first[:RIM_ROWS] + (traits @ first[RIM_ROWS:-1] + first[-1])[:, None], 0
    )
    around = np.concatenate([one, np.roll(one, 1, 1) + np.roll(one, -1, 1), np.roll(one, SECTORS // 2, 1)], 2)
    two = np.maximum(around @ second[:-1] + second[-1], 0)
    waves = np.abs(np.fft.fft(two[..., :WAVY_FEATURES], axis=1))[:, WAVE_NUMBERS].transpose(0, 2, 1) / SECTORS
    pooled = np.hstack([two.mean(1), two.max(1), np.hypot(waves, 1e-3).reshape(5, -1), traits])
    for turn in 0, 5:
        odds = rim_odds(weights, Evidence(np.roll(rims, turn, 2), traits, None, None))
        np.testing.assert_allclose(odds, dense(weights, "rim", pooled), rtol=1e-3, atol=1e-3)
    inputs = rng.normal(size=(4, len(weights["context0"]) - 1))
    np.testing.assert_allclose(
        log_odds(weights, "context", inputs), dense(weights, "context", inputs), atol=1e-3
    )
    assert sum(table.nbytes for table in weights.values()) < 80_000


@given(seeds)
def test_neighbours_are_all_that_overlap(seed):
    rng = np.random.default_rng(seed)
    sizes = np.exp(rng.uniform(-1, 4.5, 60))
    records = records_of(np.column_stack([rng.uniform(0, 200, (60, 2)), sizes, sizes, 0 * sizes]))
    among, centres = np.flatnonzero(rng.random(60) < 0.6), records[:, 0] + 1j * records[:, 1]
    near = neighbours(records, among)
    for i in range(60):
        expected = {k for k in among if k != i and abs(centres[k] - centres[i]) < sizes[k] + sizes[i]}
        assert set(near.rows[near.starts[i] : near.starts[i + 1]]) == expected


def test_repeats_merge_and_nested_ones_are_not_outermost():
    records = records_of([(50, 50, 30, 20, 1), (50.2, 50, 30.1, 20, 1), (52, 50, 9, 5, 0), (78, 50, 9, 9, 0)])
    records[:, SCORE], records[0, COVERAGE] = (9, 5, 3, 2), 0.9
    merged = without_repeats(records)
    assert merged[:, [0, SCORE]].tolist() == [[50.2, 9], [52, 3], [78, 2]]
    assert is_outermost(merged).tolist() == [True, False, True]


@given(seeds)
def test_sectors_sum_the_edges_on_and_beside_an_outline(seed):
    rng = np.random.default_rng(seed)
    a, angle = rng.uniform(25, 40), rng.uniform(0, np.pi)
    b, turns = a * rng.uniform(0.6, 1), (np.arange(SECTORS) + 0.5) * 2 * np.pi / SECTORS
    shape = naive.parameters(50, 50, a, b, np.degrees(angle))
    places = 50 + 50j + (a * np.cos(turns) + 1j * b * np.sin(turns)) * np.exp(1j * angle)
    normals, rows = (
        naive.distances_and_normals(shape, places)[1],
        rng.choice([SEEN, OUTSIDE, INSIDE, ACROSS], SECTORS),
    )
    places += normals * (3 * (rows == OUTSIDE) - 3 * (rows == INSIDE) + rng.uniform(-0.5, 0.5, SECTORS))
    normals *= np.where(rows == ACROSS, 1j, 1)
    table = np.array([places.real, places.imag, normals.real, normals.imag, np.ones(SECTORS)], np.float32)
    scene = open_scene(np.zeros((100, 100)), mask=None, roi=None, threads=1)
    near = nearby_of(scene, new_pool({0: table}, scene.size), options_among({}))
    (sectors,) = survey(records_of([(50, 50, a, b, angle)]), near, 5)
    lengths = np.hypot(a * np.sin(turns), b * np.cos(turns)) * 2 * np.pi / SECTORS
    for row in SEEN, OUTSIDE, INSIDE, ACROSS:
        np.testing.assert_allclose(sectors[row], (rows == row) / lengths, atol=1e-5)


@given(seeds)
def test_a_profile_is_the_picture_on_rings_up_to_level_and_scale(seed):
    rng = np.random.default_rng(seed)
    picture = gaussian_filter(rng.normal(0, 100, (60, 70)), 2)
    records = records_of([(*rng.uniform(0, 60, 2), rng.uniform(8, 13), rng.uniform(4, 8), rng.uniform(0, 3))])
    read, looks = np.zeros((1, RIM_ROWS, SECTORS), np.float32), np.zeros((1, 16), np.float32)
    profiles.read_profiles(records, open_scene(picture, mask=None, roi=None, threads=1), read, looks)
    turns, (x, y, a, b, angle) = (np.arange(32) + 0.5) * np.pi / 16, records[0, :5]
    places = complex(x - 0.5, y - 0.5) + np.outer(
        profiles._RINGS, a * np.cos(turns) + 1j * b * np.sin(turns)
    ) * np.exp(1j * angle)
    expected = (
        map_coordinates(picture, [places.imag, places.real], order=1, mode="nearest")
        .reshape(-1, SECTORS, 2)
        .mean(2)
    )
    is_unclipped = abs(read[0, : profiles.RINGS]) < 3
    assert np.corrcoef(read[0, : profiles.RINGS][is_unclipped], expected[is_unclipped])[0, 1] > 0.99999
    assert records[0, A] >= records[0, B] and not read[0, profiles.COLOUR : profiles.IN_FRAME].any()
