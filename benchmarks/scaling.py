"""How find_circles grows with pixels and circles, its peak memory, and the cost of starting the command.

python benchmarks/scaling.py [--quick] [--photo FILE]
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import shapefind as sf
from shapefind.compare.peers import PEERS

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from drawing import Scene  # noqa: E402

COINS = ROOT / "sample_images" / "coins.png"
COMMAND = [sys.executable, "-c", "from shapefind.cli.main import main; main()", "circles"]
# A child inherits its parent's peak memory, so a small process in between does the measuring.
PEAK_MEMORY = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))"""


def discs(count, side, radius):
    """A square picture with `count` discs on a jittered grid."""
    rng, columns, scene = np.random.default_rng(0), math.ceil(math.sqrt(count)), Scene(side, side)
    for index in range(count):
        centre = (np.array(divmod(index, columns)) + rng.uniform(0.45, 0.55, 2)) * side / columns
        scene.disc(*centre, radius * rng.uniform(0.8, 1))
    return scene.picture(blur=1, noise=3)


def enlarged(name, size):
    """A sample photo at another size, with the noise that a camera would add."""
    with Image.open(ROOT / "sample_images" / name) as photo:
        ground = np.asarray(photo.resize(size, Image.Resampling.BICUBIC))
    return Scene(*size, ground).picture(noise=2)


def best_time(call, repeats):
    return min(timeit.repeat(call, number=1, repeat=repeats))


def growth(quick):
    side, root = 250 if quick else 1000, math.sqrt(10)
    large, count = round(side * root), side**2 // 1000
    coins = enlarged("coins.png", (side, side * 4 // 5)), enlarged("coins.png", (large, large * 4 // 5))
    pairs = {
        "Pixels, the same 25 discs": (discs(25, side, side / 14), discs(25, large, large / 14)),
        "Pixels, the same coins": coins,
        "Circles, the same pixels": (discs(count // 4, 2 * side, 7), discs(count * 10 // 4, 2 * side, 7)),
        "Circles and pixels": (discs(count, side, 10), discs(10 * count, large, 10)),
    }
    peer = PEERS["circles"]["EdgeDrawing"]
    print("| Ten times the | Megapixels | Circles found | ms | Growth | EdgeDrawing's growth |")
    print("|---|" + "--:|" * 5)
    for name, pictures in pairs.items():
        sizes = " to ".join(f"{picture.size / 1e6:.2f}" for picture in pictures)
        find = sf.find_circles
        counts = " to ".join(str(len(find(picture))) for picture in pictures)
        before, after = (best_time(partial(find, picture), 5) for picture in pictures)
        theirs = "-"
        if peer.need.is_met():
            first, second = (best_time(partial(peer.run, picture), 1) for picture in pictures)
            theirs = f"{second / first:.1f}"
        times = f"{1e3 * before:.0f} to {1e3 * after:.0f}"
        print(f"| {name} | {sizes} | {counts} | {times} | {after / before:.1f} | {theirs} |", flush=True)


def process_costs(quick, photo, scratch):
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    print("\n| Whole process | Result |\n|---|--:|")
    if not quick:
        for kind in "lines", "ellipses", "circles":
            empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(scratch / kind)}
            first = best_time(partial(run, [*COMMAND[:-1], kind, COINS], env=empty_cache), 1)
            print(f"| First `shapefind {kind} coins.png`, which compiles | {first:.1f} s |")
    later = best_time(partial(run, [*COMMAND, COINS]), 2 if quick else 5)
    imports = best_time(partial(run, [sys.executable, "-c", "import numba, imageio.v3"]), 2 if quick else 5)
    print(f"| A later call | {later:.2f} s |")
    print(f'| `python -c "import numba, imageio.v3"` | {imports:.2f} s |')
    print(f"| Their ratio | {later / imports:.1f} |")
    if not quick:
        classic = best_time(partial(run, [*COMMAND, COINS, "--classic"]), 2)
        print(f"| `shapefind circles coins.png --classic` | {classic:.1f} s |")
    if photo is None:
        photo = scratch / "photo.jpg"
        Image.fromarray(enlarged("coffee.png", (1500, 1000) if quick else (6000, 4000))).save(
            photo, quality=92
        )
    peak = int(run([sys.executable, "-c", PEAK_MEMORY, *COMMAND, photo]).stdout)
    with Image.open(photo) as opened:
        print(f"| Peak memory, {math.prod(opened.size) / 1e6:.1f}-megapixel photo | {peak / 1e9:.2f} GB |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small pictures, and no first run")
    parser.add_argument(
        "--photo", type=Path, help="measure the memory on this one, not on an enlarged sample"
    )
    arguments = parser.parse_args()
    growth(arguments.quick)
    with tempfile.TemporaryDirectory() as scratch:
        process_costs(arguments.quick, arguments.photo, Path(scratch))


if __name__ == "__main__":
    main()
