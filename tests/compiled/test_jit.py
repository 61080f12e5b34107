"""The cache of compiled code: it is used, it follows every source, and it may be damaged or out of reach."""

import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import shapefind
from shapefind.compiled import decorators
from shapefind.engine.clock import Clock

CALLEE = "from shapefind.compiled.decorators import kernel\n@kernel\ndef factor():\n    return {}\n"
CALLER = """from shapefind.compiled.decorators import entry
from shapefind.callee import factor
@entry
def scale(x):
    return factor() * x
"""
REPORT = "from shapefind.caller import scale; print(scale(2), scale(0.5), len(scale.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "shapefind"
    source = Path(shapefind.__file__).parent / "compiled"
    shutil.copytree(source, folder / "compiled", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in ("__init__", ""), ("callee", CALLEE.format(3)), ("caller", CALLER):
        (folder / f"{name}.py").write_text(text)
    return folder


def run(package, **variables):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", REPORT]
    return subprocess.run(
        command, cwd=package.parent, env=env, capture_output=True, text=True, check=True
    ).stdout.strip()


def test_the_cache_serves_until_a_callee_changes_or_a_file_is_cut(package):
    assert run(package) == "6 1.5 0"
    assert run(package) == "6 1.5 2"
    (package / "callee.py").write_text(CALLEE.format(5))
    assert run(package) == "10 2.5 0"
    cached = next(package.rglob("*.nbc"))
    cached.write_bytes(cached.read_bytes()[:200])
    assert run(package) == "10 2.5 1"


def test_machine_code_with_a_block_of_zeros_is_compiled_again(package):
    run(package)
    for cached in package.rglob("*.nbc"):
        content = cached.read_bytes()
        cached.write_bytes(content[:512] + bytes(1024) + content[1536:])
    assert run(package) == "6 1.5 0"
    assert run(package) == "6 1.5 2"


def test_a_frozen_program_does_not_load_an_older_builds_code(package):
    def build(factor):
        (package / "callee.py").write_text(CALLEE.format(factor))
        compileall.compile_dir(package, legacy=True, quiet=1, force=True)
        for source in package.rglob("*.py"):
            source.unlink()

    (package / "__init__.py").write_text("import sys\nsys.frozen = True\n")
    folders = {"XDG_CACHE_HOME": str(package.parent / "cache"), "HOME": str(package.parent)}
    build(3)
    assert [run(package, **folders) for _ in range(2)] == ["6 1.5 0", "6 1.5 2"]
    build(5)
    assert run(package, **folders) == "10 2.5 0"


def test_it_runs_where_no_folder_can_be_written(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops the superuser too
    assert run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "6 1.5 0"
    assert not list(package.parent.rglob("*.nbc"))


def test_compiling_does_not_count_towards_a_time_limit(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(decorators, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def compile_for_a_minute(signature):
        now[0] += 60

    clock = Clock(time_limit=5)
    decorators._compile_off_the_clock(compile_for_a_minute, ())
    assert not clock.expired
    now[0] += 6
    assert clock.expired
