"""The float32 feet and steps of guesses and fits, against the exact geometry."""

import numpy as np
import pytest

from shapefind.compiled.decorators import entry
from shapefind.compiled.lanes import WIDTH
from shapefind.ellipses import fitting
from shapefind.ellipses.geometry import frame_of, locate


@entry
def measure_and_step(parameters, points, listed, feet, model):
    fitting.write_feet(frame_of(parameters), points, listed, feet)
    for i in range(feet.shape[1]):
        feet[fitting.SHARE, i] = points[4, i]
    fitting.step_towards(feet, listed, float(listed), model, parameters)


def near_outline(seed, spread):
    """An ellipse from 2 to 1500 px and down to a ratio of 0.16, and a list of points around it."""
    random = np.random.default_rng(seed)
    b, turn = np.exp(random.uniform(np.log(2), np.log(250))), random.uniform(0, 2 * np.pi)
    a, centre = b / random.uniform(0.16, 1), complex(*random.uniform(0, 2000, 2))
    t = random.uniform(0, 2 * np.pi, 75)
    out = (b * np.cos(t) + 1j * a * np.sin(t)) / np.hypot(b * np.cos(t), a * np.sin(t))
    places = a * np.cos(t) + 1j * b * np.sin(t) + out * random.uniform(-spread, spread, len(t))
    places, out = centre + places * np.exp(0.5j * turn), out * np.exp(0.5j * turn)
    points = np.zeros((5, len(t) + WIDTH), np.float32)
    points[:, : len(t)] = places.real, places.imag, out.real, out.imag, np.ones(len(t))
    oval = (a - b) / 2 * np.exp(1j * turn)
    return np.array([centre.real, centre.imag, (a + b) / 2, oval.real, oval.imag]), points, len(t)


@pytest.mark.parametrize("seed", range(40))
def test_distances_are_right_to_a_hundredth_of_a_pixel(seed):
    truth, points, listed = near_outline(seed, 3.0)
    feet = np.empty((fitting.SHARE + 1, listed + WIDTH), np.float32)
    measure_and_step(truth.copy(), points, listed, feet, np.zeros((7, 5)))
    exact = locate(truth, points[:2, :listed].T)[0]
    np.testing.assert_allclose(feet[fitting.DISTANCE, :listed], exact, atol=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_steps_come_to_rest_on_the_ellipse_of_exact_points(seed):
    truth, points, listed = near_outline(seed, 0.0)
    guess, feet = (
        truth + np.array([0.2, -0.1, 0.15, -0.1, 0.1]),
        np.empty((fitting.SHARE + 1, listed + WIDTH), np.float32),
    )
    for _ in range(5):
        measure_and_step(guess, points, listed, feet, np.zeros((7, 5)))
    np.testing.assert_allclose(guess, truth, atol=2e-3)
    assert feet[fitting.SINE, :listed].max() < 0.01 and feet[fitting.OUTWARD, :listed].min() > 0.99
