"""find_lines beside OpenCV's LSD and EdgeDrawing: time on photos of growing size, and error on drawn edges.

python benchmarks/lines.py [--quick]
"""

import argparse
import sys
import time
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import shapefind as sf
from shapefind.compare.peers import PEERS

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from drawing import Scene  # noqa: E402

METHODS = {
    "shapefind": lambda image: sf.find_lines(image).to_array(),
    "shapefind, max_stroke=0": lambda image: sf.find_lines(image, max_stroke=0).to_array(),
    **{
        name: PEERS["lines"][name].run
        for name in ("LSD", "EdgeDrawing")
        if PEERS["lines"][name].need.is_met()
    },
}


def seconds(method, image):
    times = []
    while len(times) < 5 and sum(times) < 0.5:
        start = time.perf_counter()
        method(image)
        times.append(time.perf_counter() - start)
    return min(times)


def pictures(quick):
    photos = {
        name: np.array(Image.open(ROOT / "sample_images" / name))
        for name in ("rocket.jpg", "brick.png", "coffee.png", "lines.png")
    }
    yield from photos.items()
    if quick:
        return
    rocket = photos["rocket.jpg"]
    yield "rocket, tiled 3 x 3", np.tile(rocket, (3, 3, 1))
    yield "rocket, tiled 9 x 9", np.tile(rocket, (9, 9, 1))
    yield "rocket, enlarged 9 times", cv2.resize(rocket, None, fx=9, fy=9, interpolation=cv2.INTER_CUBIC)
    grain = gaussian_filter(np.random.default_rng(0).normal(size=(1000, 1000)), (0.7, 8))
    yield "dense grain", (128 + 30 * grain / grain.std()).clip(0, 255).astype(np.uint8)


def edge_errors(method, blur, noise, scenes):
    """Segments for each side of a square, and the median error of the longest one's ends."""
    counts, errors = [], []
    for seed in range(scenes):
        rng = np.random.default_rng(seed)
        corners = 200 + 200j + 170 * 1j ** np.arange(4) * np.exp(1j * rng.uniform(0, 7))
        scene = Scene(400, 400).polygon(corners[:, None].view(float))
        found = method(scene.picture(blur=blur, noise=noise, seed=seed))
        ends = np.ascontiguousarray(found, float).view(complex)
        for start, end in zip(corners, np.roll(corners, 1), strict=True):
            local = (ends - start) / np.sign(end - start)
            local = local[(abs(local.imag) < 3 + blur).all(axis=1)]
            counts.append(len(local))
            if len(local):
                errors.append(abs(local[np.ptp(local.real, axis=1).argmax()].imag).mean())
    return f"{np.mean(counts):.1f}; {np.median(errors):.3f} px" if errors else "none found"


def print_row(*cells, heading=False):
    print("|", " | ".join(cells), "|" + ("\n" + "|---" * len(cells) + "|") * heading, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    sf.find_lines(ROOT / "sample_images" / "rocket.jpg")  # compiles
    print_row("Time in ms (over LSD's)", "Megapixels", *METHODS, heading=True)
    for name, image in pictures(quick):
        times = {method: seconds(run, image) for method, run in METHODS.items()}
        cells = (f"{1e3 * taken:.1f} ({taken / times['LSD']:.2f})" for taken in times.values())
        print_row(name, f"{image.shape[0] * image.shape[1] / 1e6:.1f}", *cells)
    print()
    print_row("Segments for each edge; error", *METHODS, heading=True)
    for blur, noise in (0, 0), (1, 5), (1, 20), (4, 5):
        cells = (edge_errors(run, blur, noise, 1 if quick else 20) for run in METHODS.values())
        print_row(f"blur {blur} px, noise {noise} of 140", *cells)


if __name__ == "__main__":
    main()
