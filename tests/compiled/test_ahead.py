"""Compiling ahead: the list of entries is whole, helpers fill the cache, and a library starts none."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import shapefind as run_command

import shapefind
from shapefind.compiled import ahead
from shapefind.compiled.signatures import LIST_NAME, describe, read_list

ROOT = Path(__file__).parents[2]
REMEDY = "run `python tests/rehearsal.py` to rewrite the list"
ENTRY = "@entry\ndef {}(x):\n    return 3 * x\n"
MODULE = "from shapefind.compiled.decorators import entry\n" + "".join(map(ENTRY.format, "abcd"))
LINES = [[f"shapefind.few:{name}", [use], ["int64"]] for name, use in zip("abcd", "xxxy", strict=True)]
STALE = [["shapefind.few:gone", ["x"], []], ["shapefind.few:a", ["x"], ["none"]]]
SCRIPT = """import multiprocessing, threading
from shapefind import few
from shapefind.compiled import ahead, uses
started = []
start = multiprocessing.process.BaseProcess.start
multiprocessing.process.BaseProcess.start = lambda process: (started.append(process), start(process))
ahead.thread_count = lambda _: 2
{}
uses.begin_use("x")
print(few.b(2), *(type(process).__name__ for process in started))
"""


def test_the_list_holds_all_that_any_use_calls_on_any_kind_of_input():
    command = [sys.executable, ROOT / "tests" / "rehearsal.py", "--print"]
    for _ in range(2):  # while an entry compiles, it loads others that Python never calls
        compiled, *lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        if compiled == "0":
            break
    assert compiled == "0"
    listed = {(entry.name, json.dumps(entry.arguments)): entry.uses for entry in read_list()}
    for name, uses, arguments in map(json.loads, lines):
        assert set(uses) <= set(listed.get((name, json.dumps(arguments)), ())), f"{name}: {REMEDY}"
    run = run_command("compile", "--jobs", 1)
    assert run.status == 0 and f"all {len(listed)} routines are ready" in run.out


def test_the_rehearsal_reaches_every_entry():
    names = {entry.name for entry in read_list()}
    for path in (*(ROOT / "shapefind").rglob("*.py"), *(ROOT / "edge").glob("*.py")):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("shapefind.")
        for name in re.findall(r"^@(?:vector_)?entry\ndef (\w+)", path.read_text(encoding="utf-8"), re.M):
            assert f"shapefind.{module}:{name}" in names, REMEDY


def test_a_listed_signature_is_read_as_it_was_written():
    for entry in read_list():
        found = entry.resolve()
        assert found and [*map(describe, found[1])] == entry.arguments, f"{entry.name}: {REMEDY}"


@pytest.fixture
def package(tmp_path):
    folder, source = tmp_path / "shapefind", Path(shapefind.__file__).parent
    shutil.copytree(source / "compiled", folder / "compiled")
    shutil.copy(source / "_checks.py", folder)
    (folder / "__init__.py").touch()
    (folder / "few.py").write_text(MODULE)
    (folder / "compiled" / LIST_NAME).write_text("\n".join(map(json.dumps, LINES + STALE)))
    return folder


def run(package, preparation, **variables):
    """What the script prints, and the entries that are in the cache then."""
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", SCRIPT.format(preparation)]
    done = subprocess.run(command, cwd=package.parent, env=env, capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout.strip(), "".join(sorted(path.name[4] for path in package.rglob("few.*.nbc")))


ALLOWED = "uses.PROCESS.may_start_helpers = True\n"


@pytest.mark.parametrize(
    ("preparation", "printed"),
    [
        ("", "6"),
        (ALLOWED, "6 ForkProcess" if sys.platform == "linux" else "6 SpawnProcess"),
        (ALLOWED + "threading.Thread(target=threading.Event().wait, daemon=True).start()", "6 SpawnProcess"),
    ],
)
def test_the_first_call_compiles_all_of_its_use_and_no_other(package, preparation, printed):
    assert run(package, preparation) == (printed, "abc")


def test_no_helper_starts_without_a_cache(package):
    blocked = package / "__pycache__"
    blocked.touch()
    assert run(package, ALLOWED, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ("6", "")


def test_compile_says_if_nothing_can_be_stored(monkeypatch):
    monkeypatch.setattr(ahead, "is_cached", lambda *_: False)
    monkeypatch.setattr(ahead, "cache_folder", lambda _: None)
    run = run_command("compile")
    assert run.status == 1 and "NUMBA_CACHE_DIR" in run.err
