"""The real scatter of circles and ellipses over their stated errors. True error bars give 1.

python benchmarks/error_bars.py [--trials N]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

import shapefind as sf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawing import Scene

KINDS = "disc", "half disc", "ellipse"
GROUND, CONTRAST, SIZES, NOISES = 80, 100, (8, 20, 60), (2, 6, 15)


def ratios(kind, size, noise, trials):
    """For the centre along its worst direction, and for the radius or the worse semi-axis."""
    side, rng, errors, stated = int(3.2 * size) + 16, np.random.default_rng(size), [], []
    for seed in range(trials):
        x, y = side / 2 + rng.uniform(-1, 1, 2)
        truth = (x, y, 1.3 * size, 0.75 * size, 30) if kind == "ellipse" else (x, y, size)
        scene = Scene(side, side, GROUND)
        (scene.ellipse if kind == "ellipse" else scene.disc)(*truth, GROUND + CONTRAST)
        if kind == "half disc":
            scene.polygon([(x, -9), (side + 9, -9), (side + 9, side + 9), (x, side + 9)], GROUND)
        find = sf.find_ellipses if kind == "ellipse" else sf.find_circles
        found = find(scene.picture(blur=1, noise=noise, seed=seed), min_confidence=0.1)
        if found:
            shape = max(found, key=lambda shape: shape.confidence)
            errors.append(np.subtract([getattr(shape, name) for name in shape._geometry], truth)[:4])
            stated.append((shape.centre_error, shape.axis_error if kind == "ellipse" else shape.radius_error))
    covariance = np.cov(np.transpose(errors))
    scatter = np.sqrt([np.linalg.eigvalsh(covariance[:2, :2])[-1], np.diag(covariance)[2:].max()])
    return scatter / np.sqrt(np.mean(np.square(stated), axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=150)
    trials = parser.parse_args().trials
    print(f"Scatter over stated error, centre / size: {trials} pictures, contrast {CONTRAST} and blur 1.\n")
    print("| Shape | Size | " + " | ".join(f"Noise {noise}" for noise in NOISES) + " |")
    print("|---|" + "--:|" * (1 + len(NOISES)))
    for kind in KINDS:
        for size in SIZES:
            cells = ("{:.2f} / {:.2f}".format(*ratios(kind, size, noise, trials)) for noise in NOISES)
            print(f"| {kind} | {size} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
