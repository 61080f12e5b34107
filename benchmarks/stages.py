"""Where the finders' time goes, on one thread, and its ratio to one pass of Canny, which is the limit.

python benchmarks/stages.py [PICTURE ...]
"""

import argparse
import gc
import sys
import time
import timeit
from collections import Counter
from functools import cache, partial
from pathlib import Path

import numpy as np
from PIL import Image

import shapefind as sf
from shapefind.edge.detector import default_chains
from shapefind.edge.picture import prepare

SAMPLES = Path(__file__).parents[1] / "sample_images"
STAGES = "Edges", "Search", "Refine", "Judge", "Select"
# The function that begins each stage. Time spent in a stage within another counts for the inner one.
BEGINS = {
    "Edges": {"open_scene", "pyramid", "chains", "planes"},
    "Search": {"search_circles", "search_ellipses", "search"},
    "Refine": {"refine"},
    "Judge": {"judge"},
}


def shares(find):
    """Of the time, by stage. What no other stage takes is the selection's, with the checks of the options."""
    seconds, stack, since = Counter(), [(None, "Select")], time.perf_counter()

    def follow(frame, event, _):
        nonlocal since
        stage = stage_begun_by(frame.f_code) if event == "call" else None
        if stage or (event == "return" and frame is stack[-1][0]):
            now = time.perf_counter()
            seconds[stack[-1][1]] += now - since
            since = now
            stack.append((frame, stage)) if stage else stack.pop()

    gc.disable()  # as timeit does: one collection would count for whichever stage it fell in
    sys.setprofile(follow)
    try:
        for _ in range(5):
            find()
    finally:
        sys.setprofile(None)
        gc.enable()
    return [seconds[stage] / seconds.total() for stage in STAGES]


@cache
def stage_begun_by(code):
    if Path(code.co_filename).parent.name == "edge":
        return "Edges"
    return next((stage for stage, names in BEGINS.items() if code.co_name in names), None)


def one_canny_pass(pixels):
    picture = prepare(pixels)
    return default_chains(picture.planes(), picture.faintest)


def best_time(call):
    return min(timeit.repeat(call, number=1, repeat=7))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "pictures", nargs="*", type=Path, default=[SAMPLES / "coins.png", SAMPLES / "coffee.png"]
    )
    paths = parser.parse_args().pictures
    print(f"| Finder | Picture | ms | {' | '.join(STAGES)} | Over one Canny pass |")
    print("|---|---|" + "--:|" * (len(STAGES) + 2))
    for kind in "circles", "lines", "ellipses":
        for path in paths:
            pixels = np.asarray(Image.open(path))
            find = partial(getattr(sf, f"find_{kind}"), pixels, threads=1)
            seconds, limit = best_time(find), best_time(partial(one_canny_pass, pixels))
            cells = " | ".join(f"{share:.0%}" for share in shares(find))
            print(
                f"| {kind} | {path.name} | {1e3 * seconds:.0f} | {cells} | {seconds / limit:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
