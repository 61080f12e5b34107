"""Imports point one way, and light commands stay light."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("shapefind."): path
    for folder in ("shapefind", "edge", "cli")
    for path in sorted((ROOT / folder).rglob("*.py"))
}
SHAPES = {"circles", "ellipses", "lines"}
UNDER_A_SHAPE = {"compiled", "edge", "engine", "outlines", "results", "scene"}
ABOVE_THE_SHAPES = {*SHAPES, "compiled", "edge", "io", "overlay", "results"}
# What each part may import, besides itself and the private helpers whose names begin with "_".
BELOW = {
    "compiled": set(),
    "measure": set(),
    "results": {"measure"},
    "engine": {"compiled"},
    "edge": {"compiled"},
    "io": {"edge", "measure", "results"},
    "overlay": {"edge", "io", "results"},
    "scene": {"compiled", "edge", "io"},
    "outlines": {"compiled", "edge", "engine", "results", "scene"},
    "circles": UNDER_A_SHAPE,
    "ellipses": {*UNDER_A_SHAPE, "circles"},
    "lines": UNDER_A_SHAPE,
    "fits": {"compiled", "edge", "ellipses", "engine", "io", "outlines", "results"},
    "optimize": {"compiled", "engine"},
    "location": {"compiled", "engine", "io", "optimize"},
    "explaining": {*SHAPES, "outlines", "results"},
    "compat": ABOVE_THE_SHAPES,
    "batch": {*ABOVE_THE_SHAPES, "fits", "measure"},
    "compare": ABOVE_THE_SHAPES,
    "cli": {*ABOVE_THE_SHAPES, "batch", "compare", "location", "measure"},
}


def imported(path):
    """The dotted names that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which the compiled cache cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def modules_used_by(module):
    names = [name.removeprefix("shapefind.") for name in imported(SOURCES[module]) if "shapefind." in name]
    return {name if name in SOURCES else name.rpartition(".")[0] or name for name in names}


def part_of(module):
    return module.partition(".")[0]


@pytest.mark.parametrize("part", BELOW)
def test_imports_point_one_way(part):
    modules = [module for module in SOURCES if part_of(module) == part]
    used = {part_of(name) for module in modules for name in modules_used_by(module)} & set(BELOW)
    assert modules
    assert used - {part} <= BELOW[part]
    if part not in ("compare", "compat"):
        libraries = {part_of(name) for module in modules for name in imported(SOURCES[module])}
        assert not libraries & {"cv2", "skimage"}


def test_no_import_goes_round_in_a_cycle():
    TopologicalSorter({module: modules_used_by(module) for module in SOURCES}).prepare()
    TopologicalSorter(BELOW).prepare()


def test_ellipses_ask_circles_only_for_seeds():
    used = {name for module in SOURCES if part_of(module) == "ellipses" for name in modules_used_by(module)}
    assert {name for name in used if part_of(name) == "circles"} <= {"circles.find"}


def test_only_one_folder_uses_the_internals_of_numba():
    for module, path in SOURCES.items():
        names = set(imported(path)) - {"numba.core.event"}  # which numba documents
        if any(name.startswith(("numba.core", "llvmlite")) for name in names):
            assert part_of(module) == "compiled"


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
    assert "shapefind.engine.search" in loaded
    assert not {"shapefind.optimize", "shapefind.location"} & set(loaded)
