"""Whether the error bars of `find_lines` are true: the real scatter over the stated error, on drawn lines.

python benchmarks/line_errors.py [--quick]

Each ratio is the root mean square of the errors over that of the stated ones. The exit status is 1 if any
lies outside 0.7 to 1.4.
"""

import argparse
import itertools
import sys
from pathlib import Path

import numpy as np

import shapefind as sf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawing import Scene

LOW, HIGH = 0.7, 1.4
KINDS = {"edge": None, "stroke of 1.5 px": 1.5, "stroke of 3.5 px": 3.5, "points": None}


def source_of(kind, start, end, noise, rng):
    """A contrast of 140 under a blur of 0.7 px; or points 1 px apart, whose noise is in 0.01 px."""
    if kind == "points":
        points = np.linspace(start, end, round(abs(end - start)) + 1)[:, None].view(float)
        return sf.EdgePoints(points + rng.normal(0, noise / 100, points.shape), shape=(300, 300))
    side = 2 * int(abs(start + end) / 2**1.5)
    scene, aside = Scene(side, side), 14j * (end - start) / abs(end - start)
    if kind == "edge":
        scene.polygon([(z.real, z.imag) for z in (start, end, end + aside, start + aside)])
    else:
        scene.stroke(start.real, start.imag, end.real, end.imag, width=KINDS[kind])
    return scene.picture(blur=0.7, noise=noise, seed=rng.integers(1 << 30))


def ratios(kind, length, noise, trials):
    """The ratios for the offset and the angle, and the stated offset error."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(trials):
        middle = (length / 2 + 22) * (1 + 1j) + complex(*rng.random(2))
        heading = np.exp(1j * rng.uniform(0, 2 * np.pi))
        found = sf.find_lines(
            source_of(kind, middle - heading * length / 2, middle + heading * length / 2, noise, rng),
            threads=1,
        )
        for line, ends in zip(found, (found.to_array().view(complex) - middle) / heading, strict=True):
            if abs(ends.imag).max() < 2 and line.length > 0.7 * length:
                angle = np.degrees(np.arctan(np.diff(ends.imag) / np.diff(ends.real)))[0]
                rows.append([ends.imag.mean(), angle, line.offset_error, line.angle_error])
    offset, angle, stated_offset, stated_angle = np.sqrt(np.mean(np.square(rows), axis=0))
    return offset / stated_offset, angle / stated_angle, stated_offset, len(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    trials = 40 if parser.parse_args().quick else 200
    print("| Kind | Length, px | Noise | Found | Stated offset error, px | Offset ratio | Angle ratio |")
    print("|---" * 7 + "|")
    all_ratios = []
    for kind, length, noise in itertools.product(KINDS, (20, 60, 200), (2, 6, 15)):
        offset, angle, stated, count = ratios(kind, length, noise, trials)
        print(
            f"| {kind} | {length} | {noise} | {count / trials:.0%} |",
            f"{stated:.4f} | {offset:.2f} | {angle:.2f} |",
            flush=True,
        )
        all_ratios += offset, angle
    print(f"\nAll ratios lie from {min(all_ratios):.2f} to {max(all_ratios):.2f}.")
    return not LOW <= min(all_ratios) <= max(all_ratios) <= HIGH


if __name__ == "__main__":
    sys.exit(main())
