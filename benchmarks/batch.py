"""The rate and the memory of a batch of 2,000 pictures, on one core and on two. Linux only.

python benchmarks/batch.py [--quick]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

PROGRAM = [sys.executable, "-c", "from shapefind.cli.main import main; main()"]
COINS = Path(__file__).parents[1] / "sample_images" / "coins.png"


def write_pictures(folder: Path, count: int) -> None:
    """Different 320x240 crops of the coins."""
    coins, random = np.asarray(Image.open(COINS)), np.random.default_rng(0)
    folder.mkdir()
    for number, (top, left) in enumerate(random.integers(0, 60, (count, 2))):
        Image.fromarray(coins[top : top + 240, left : left + 320]).save(
            folder / f"{number}.png", compress_level=1
        )


def run(folder: Path, cores: int) -> tuple[float, float, bytes]:
    """The whole command's seconds, the peak megabytes of its largest process, and its results."""
    output = folder.with_suffix(".csv")
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    command = [*PROGRAM, "circles", str(folder), "--jobs", str(cores), "-o", str(output)]
    started = time.perf_counter()
    batch = subprocess.Popen(command, preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    _, status, usage = os.wait4(batch.pid, 0)
    seconds = time.perf_counter() - started
    batch.returncode = os.waitstatus_to_exitcode(status)
    if batch.returncode:
        sys.exit(f"the batch ended with status {batch.returncode}")
    return seconds, usage.ru_maxrss / 1024, output.read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the pictures")
    most = 40 if parser.parse_args().quick else 2000
    with tempfile.TemporaryDirectory() as scratch:
        folders = {count: Path(scratch, str(count)) for count in (1, most // 10, most)}
        for count, folder in folders.items():
            write_pictures(folder, count)
        run(folders.pop(1), 1)  # compiles
        print("| Pictures | Cores | Seconds | Pictures a second | Rate over one core | Largest process, MB |")
        print("|--:|--:|--:|--:|--:|--:|")
        for count, folder in folders.items():
            one, two = run(folder, 1), run(folder, 2)
            if one[2] != two[2]:
                sys.exit("one core and two gave different results")
            for cores, (seconds, megabytes, _) in enumerate((one, two), 1):
                rates = f"{count / seconds:.0f} | {one[0] / seconds:.2f}"
                print(f"| {count:,} | {cores} | {seconds:.1f} | {rates} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
