"""How often scikit-image's ransac finds the optimum that fit_circle and fit_ellipse prove.

python benchmarks/ransac.py [--quick] [--scenes N] [--time-limit SECONDS]
"""

import argparse
import sys
import time
import warnings
from dataclasses import astuple
from functools import partial
from pathlib import Path

import numpy as np
from skimage.measure import CircleModel, EllipseModel, ransac

import shapefind as sf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawing import shape_error

SHARES = 0.5, 0.6, 0.7, 0.8, 0.9
TRIALS = 100, 1000  # its default, and ten times that
INLIERS, NOISE, FRAME = 60, 0.2, 100
SAME_WITHIN = 1.0


class QuickEllipse(EllipseModel):
    """With first-order distances: its own residuals call an optimiser for each point."""

    def residuals(self, data):
        x, y, a, b, angle = parameters(self)
        local = (data @ [1, 1j] - complex(x, y)) * np.exp(-1j * np.radians(angle))
        level = np.hypot(local.real / a, local.imag / b)
        return abs(level - 1) * level / np.hypot(local.real / a**2, local.imag / b**2)


KINDS = {
    "circle": (sf.fit_circle, CircleModel, 3, (15, 15)),
    "ellipse": (partial(sf.fit_ellipse, eps=0.5), QuickEllipse, 5, (20, 10)),
}


def parameters(model):
    if isinstance(model, CircleModel):
        return [*model.center, model.radius]
    (a, b), angle = model.axis_lengths, np.degrees(model.theta)
    return [*model.center, max(a, b), min(a, b), angle + 90 * (b > a)]


def scene(rng, axes, share):
    """Noisy points on a shape, among outliers spread evenly over the frame; and the true shape."""
    centre, angle, turn = (
        rng.uniform(0.3, 0.7, 2) * FRAME,
        rng.uniform(0, 180),
        rng.uniform(0, 2 * np.pi, INLIERS),
    )
    outline = (axes[0] * np.cos(turn) + 1j * axes[1] * np.sin(turn)) * np.exp(1j * np.radians(angle))
    inliers = centre + np.column_stack([outline.real, outline.imag]) + rng.normal(0, NOISE, (INLIERS, 2))
    outliers = rng.uniform(0, FRAME, (round(INLIERS * share / (1 - share)), 2))
    return np.vstack([inliers, outliers]), [*centre, *axes, angle]


def measure(kind, share, seed, time_limit):
    """Proven, on the true shape, seconds; then for each number of trials, ransac's success and seconds."""
    fit_shape, model, size, axes = KINDS[kind]
    rng = np.random.default_rng([seed, round(100 * share)])
    points, truth = scene(rng, axes, share)
    started = time.perf_counter()
    fit = fit_shape(points, time_limit=time_limit)
    best = astuple(fit.shape)[:size]
    row = [fit.certified, shape_error(best, truth[:size]) <= SAME_WITHIN, time.perf_counter() - started]
    for trials, repeats in zip(TRIALS, (10, 4), strict=True):
        started = time.perf_counter()
        models = [ransac(points, model, size, 1.0, max_trials=trials, rng=rng)[0] for _ in range(repeats)]
        hits = [bool(found) and shape_error(parameters(found), best) <= SAME_WITHIN for found in models]
        row += [np.mean(hits), (time.perf_counter() - started) / repeats]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one scene, at the least share of outliers")
    parser.add_argument(
        "--scenes", type=int, default=2, help="for each row of ellipses; circles get five times that"
    )
    parser.add_argument("--time-limit", type=float, default=8, help="for each proof")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # of samples that fit no shape
    print(f"{INLIERS} points on the shape. A success lies within {SAME_WITHIN:g} px of the fit's shape.\n")
    ransac_columns = "".join(f" ransac, {trials} trials | ms |" for trials in TRIALS)
    print("| Shape | Outliers | Fit proven | Fit on the true shape | ms |" + ransac_columns)
    print("|---|" + "--:|" * 8)
    for kind, scenes in ("circle", 5 * arguments.scenes), ("ellipse", arguments.scenes):
        KINDS[kind][0](np.eye(2), time_limit=0.01)  # compiles
        for share in SHARES[: 1 if arguments.quick else None]:
            seeds = range(1 if arguments.quick else scenes)
            proven, true, *rest = np.mean(
                [measure(kind, share, seed, arguments.time_limit) for seed in seeds], 0
            )
            cells = (
                f"{value:.0%}" if index % 2 else f"{1e3 * value:,.0f}" for index, value in enumerate(rest)
            )
            print(
                f"| {kind} | {share:.0%} | {proven:.0%} | {true:.0%} | " + " | ".join(cells) + " |",
                flush=True,
            )


if __name__ == "__main__":
    main()
