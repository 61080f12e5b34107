"""Count the vector and the scalar arithmetic in the machine code of the hot routines (x86 only).

python benchmarks/vector_code.py
"""

import os
import re
import tempfile
from pathlib import Path

ARITHMETIC = r"^\s*v?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d*)"


def main():
    import shapefind as sf
    from shapefind.circles import least_squares as circle_refine
    from shapefind.circles import problem as circle
    from shapefind.edge import chains, field, picture

    sf.find_circles(Path(__file__).parents[1] / "sample_images" / "coins.png")
    routines = {
        "Shrinking": picture._shrink,
        "Smoothing and gradient": field._fill_field,
        "Suppression": chains._mark_maxima,
        "Circle search": circle.take_circles,
        "Exact fit": circle_refine._refine,
    }
    print("| Routine | float32 vector instructions | float32 scalar | Widest register |\n|---|--:|--:|---|")
    for name, routine in routines.items():
        code = routine.inspect_asm(routine.signatures[0])
        vector, scalar = (
            re.findall(ARITHMETIC + kind + r"\s.*", code, re.MULTILINE) for kind in ("ps", "ss")
        )
        widest = max(re.findall(r"[xyz]mm", " ".join(vector)), default="none")
        print(f"| {name} | {len(vector)} | {len(scalar)} | {widest} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # code from the cache cannot be inspected
        main()
