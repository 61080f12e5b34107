"""Centre and radius error against noise, blur and hidden share, beside the peers and the Cramér-Rao bound.

python benchmarks/precision.py [--quick]
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

import shapefind as sf
from shapefind.compare.patient import with_range
from shapefind.compare.peers import PATIENT, PEERS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawing import Scene

SIDE, GROUND, CONTRAST, COVER = 112, 80, 100, 20
RADII = 20, 36
FOUND_WITHIN = 3  # pixels, for the centre and for the radius
USUAL = {"noise": 5, "blur": 1, "hidden": 0}
SWEEPS = {"noise": (1, 5, 10, 20, 30), "blur": (0.7, 2, 3, 4), "hidden": (0.2, 0.35, 0.5, 0.6)}


def scene(seed, noise, blur, hidden):
    """A disc, whose outline a dark straight-edged cover hides by this share; and the true circle."""
    rng = np.random.default_rng(seed)
    truth = np.array([*rng.uniform(SIDE / 2 - 4, SIDE / 2 + 4, 2), rng.uniform(*RADII)])
    canvas = Scene(SIDE, SIDE, GROUND).disc(*truth, GROUND + CONTRAST)
    if hidden:
        corners = truth[2] * np.cos(np.pi * hidden) + SIDE * np.array([-1j, 2 - 1j, 2 + 1j, 1j])
        corners = complex(*truth[:2]) + corners * np.exp(2j * np.pi * rng.random())
        canvas.polygon(zip(corners.real, corners.imag, strict=True), COVER)
    return canvas.picture(blur=blur, noise=noise, seed=seed), truth


def cramer_rao(radius, noise, blur, hidden):
    """The least squared errors of centre and radius for any unbiased estimate from the visible outline.

    A step of height A, blurred by s, in white noise of variance v, tells its position with the
    information A^2 / (2 sqrt(pi) s v) for each pixel of its length.
    """
    spread, variance = np.sqrt(blur**2 + 1 / 12), noise**2 + 1 / 12  # with the pixel's area, and rounding
    information = CONTRAST**2 / (2 * np.sqrt(np.pi) * spread * variance) * 2 * np.pi * radius * (1 - hidden)
    turn = 2 * np.pi * (1 - hidden) * (np.arange(720) + 0.5) / 720
    rates = np.array([np.cos(turn), np.sin(turn), np.ones_like(turn)])
    x, y, size = np.diag(np.linalg.inv(information * rates @ rates.T / len(turn)))
    return x + y, size


def squared_errors(found, truth):
    """Of the nearest circle's centre and radius; NaN if none is near."""
    errors = np.column_stack([((found[:, :2] - truth[:2]) ** 2).sum(1), (found[:, 2] - truth[2]) ** 2])
    near = errors[errors.max(1) <= FOUND_WITHIN**2]
    return near[near.sum(1).argmin()] if len(near) else (np.nan, np.nan)


def cell(errors):
    errors = np.array(errors)
    found = errors[~np.isnan(errors[:, 0])]
    if not len(found):
        return "none found"
    centre, radius = np.sqrt(found.mean(0))
    return f"{centre:.3f} / {radius:.3f}" + (
        f" ({len(found) / len(errors):.0%})" * (len(found) < len(errors))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="3 scenes a row in place of 30")
    trials = 3 if parser.parse_args().quick else 30
    methods = {"shapefind": lambda picture: sf.find_circles(picture).to_array()}
    methods |= {name: peer.run for name, peer in PEERS["circles"].items() if peer.need.is_met()}
    if PATIENT in methods:
        methods[PATIENT] = partial(methods[PATIENT], **with_range({}, np.array([(0, 0, r) for r in RADII])))
    print(
        f"RMS error of centre / radius in pixels, over {trials} discs of radius {RADII[0]} to {RADII[1]} and"
    )
    print(
        f"contrast {CONTRAST}. In brackets, the share found within {FOUND_WITHIN} px, if that is not all.\n"
    )
    print("| Noise | Blur | Hidden | Cramér-Rao | " + " | ".join(methods) + " |")
    print("|" + "--:|" * (4 + len(methods)))
    for conditions in (USUAL | {name: value} for name, values in SWEEPS.items() for value in values):
        scenes = [scene(seed, **conditions) for seed in range(trials)]
        columns = [[cramer_rao(truth[2], **conditions) for _, truth in scenes]]
        columns += [
            [squared_errors(run(image), truth) for image, truth in scenes] for run in methods.values()
        ]
        print(
            "| {noise} | {blur} | {hidden:.0%} | ".format(**conditions)
            + " | ".join(map(cell, columns))
            + " |"
        )


if __name__ == "__main__":
    main()
