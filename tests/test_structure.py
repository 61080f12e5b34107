"""Imports point one way, and light commands stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = [path for folder in ("shapefind", "edge", "cli") for path in sorted((ROOT / folder).rglob("*.py"))]
# What each part may import, besides itself and the private helpers whose names begin with "_".
BELOW = {
    "edge": set(),
    "optimize": set(),
    "results": set(),
    "io": {"edge", "results"},
    "shapes": {"optimize", "results"},
    "overlay": {"edge", "io", "results"},
    "detect": {"edge", "io", "optimize", "results", "shapes"},
    "location": {"io", "optimize"},
    "compat": {"detect", "edge", "io", "results"},
    "batch": {"detect", "edge", "io", "overlay", "results"},
    "compare": {"detect", "edge", "io", "overlay", "results"},
    "cli": {"batch", "compare", "detect", "edge", "io", "location", "overlay", "results"},
}
NOTEBOOK_OVERLAY = {"results": {"io", "overlay"}}  # imported only when a notebook shows a result


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which the compiled cache cannot follow"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return next(name for name in path.relative_to(ROOT).with_suffix("").parts if name != "shapefind")


@pytest.mark.parametrize("part", BELOW)
def test_imports_point_one_way(part):
    names = [name for path in SOURCES if part_of(path) == part for name in imported(path)]
    used = {name[1] for name in names if name[0] == "shapefind" and name[1:] and name[1] in BELOW}
    assert names
    assert used - {part} <= BELOW[part] | NOTEBOOK_OVERLAY.get(part, set())
    if part not in ("compare", "compat"):
        assert not {name[0] for name in names} & {"cv2", "skimage"}


def test_every_part_has_its_place():
    assert {part for part in map(part_of, SOURCES) if part[0] != "_"} == set(BELOW)


def loaded_by(code):
    script = f"{code}\nimport sys\nprint(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_importing_the_package_loads_no_compiler():
    assert "numba" not in loaded_by("import shapefind")


def test_the_finders_load_no_tracing_and_no_location():
    loaded = loaded_by("from shapefind import find_circles, find_ellipses, find_lines, fit_circle")
    assert "shapefind.optimize.search" in loaded
    assert not {"shapefind.optimize.tracing", "shapefind.optimize.tape", "shapefind.location"} & set(loaded)
