"""At any offset and scale, a fit's objective is that of the shape returned, and its proof is true."""

import numpy as np
import pytest

import shapefind as sf

PLACES = [(0, 1), (4e6, 1), (4e6, 1e-3), (1e12, 1), (0, 1e9), (0, 1e-9)]
places = pytest.mark.parametrize(("offset", "scale"), PLACES)
TURN = np.arange(16) * np.pi / 8
ROUND = np.c_[np.cos(TURN), np.sin(TURN)]
SIDES = (-1.0) ** np.arange(16)


def held(points, shape, delta):
    if isinstance(shape, sf.Circle):
        distances = np.hypot(*(points - (shape.x, shape.y)).T) - shape.radius
    else:
        dx, dy = (points - (shape.x1, shape.y1)).T
        distances = (dy * (shape.x2 - shape.x1) - dx * (shape.y2 - shape.y1)) / shape.length
    return (abs(distances) <= delta * (1 + 1e-9)).sum()


@places
def test_points_at_exactly_delta_all_count_or_there_is_no_proof(offset, scale):
    options = {"weighting": "step", "delta": 0.02 * scale, "penalty": 0}
    ring = offset + scale * (7 + 0.02 * SIDES)[:, None] * ROUND
    row = offset + scale * np.c_[np.arange(16), 0.02 * SIDES]
    for fit, points in (sf.fit_circle(ring, **options), ring), (sf.fit_line(row, **options), row):
        assert fit.lower_bound <= -16
        assert fit.objective == -held(points, fit.shape, options["delta"])
        assert fit.objective == -16 if fit.certified else offset
    found = sf.fit_circles(ring, stop_above=-5, remove_within=0.02 * scale, threads=1, **options)
    assert found[0].score == held(ring, found[0], options["delta"])
    assert [circle.score for circle in found] == [16] if found.certified else offset


@places
@pytest.mark.parametrize("penalty", [0, 0.5])
def test_a_step_circle_holds_what_it_counts_wherever_it_lies(offset, scale, penalty):
    for seed in range(4):
        ring = np.random.default_rng(seed).normal(9, 1, (16, 1)) * ROUND
        usual = sf.fit_circle(ring, weighting="step", penalty=penalty)
        points = offset + scale * ring
        options = {"weighting": "step", "delta": scale, "penalty": penalty / scale}
        fit = sf.fit_circle(points, eps=1e-7, **options)
        limits = {"stop_above": -2, "remove_within": scale, "max_count": 1}
        found = sf.fit_circles(points, eps=1e-7, threads=1, **limits, **options)
        for shape, certified in (fit.shape, fit.certified), (found[0], found.certified):
            count = held(points, shape, scale)
            assert shape.score == pytest.approx(count - penalty * shape.radius / scale, abs=1e-12)
            assert certified or offset > 1e6 * scale and penalty
            assert not certified or -shape.score == pytest.approx(usual.objective, abs=2e-7)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (4e6, 1e-3), (1e12, 1)])
def test_a_step_ellipse_holds_what_it_counts_wherever_it_lies(offset, scale):
    points = offset + scale * (ROUND * (9, 6) + np.random.default_rng(0).normal(0, 0.3, (16, 2)))
    fit = sf.fit_ellipse(points, weighting="step", delta=0.5 * scale, penalty=0, eps=0.5)
    shape, turn = fit.shape, np.linspace(0, 2 * np.pi, 100_000)
    outline = (shape.a * np.cos(turn) + 1j * shape.b * np.sin(turn)) * np.exp(1j * np.radians(shape.angle))
    distances = abs(((points - (shape.x, shape.y)) @ [1, 1j])[:, None] - outline).min(axis=1) / scale
    assert fit.certified and (distances <= 0.5 + 1e-6).sum() == -fit.objective


@pytest.mark.parametrize("eps", [1e-6, 1e-11, 1e-16])
def test_certified_means_a_gap_within_the_eps_given(eps):
    points = ROUND * (9, 8.5)
    for fit in sf.fit_circle, sf.fit_line, sf.fit_ellipse:
        found = fit(points, eps=eps, penalty=0)
        assert found.certified == (found.objective - found.lower_bound <= eps)
        assert found.certified or eps < 1e-6
    found = sf.fit_circles(points, eps=eps, penalty=0, stop_above=-9, threads=1)
    assert len(found) == 1 and found.certified == (found.gap <= eps)
