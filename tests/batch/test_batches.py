"""Many files: order, bad files, names of outputs, lost workers, and resuming."""

import multiprocessing
import os
import signal
import struct
import subprocess
import sys
import threading
from dataclasses import replace
from multiprocessing.connection import wait
from pathlib import Path

import numpy as np
import pytest
import tifffile
from running import PROGRAM, disc_picture, save, shapefind, wait_until

import shapefind as sf
from shapefind.batch.job import Job, Task
from shapefind.batch.processes import _ready, run_in_processes

JSON = ("--format", "json")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and named pipes")


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    """A folder `in` of twelve different pictures, of which the fourth has three pages."""
    monkeypatch.chdir(tmp_path)
    names = [os.path.join("in", f"{number}.png") for number in range(12)]
    for number, name in enumerate(names):
        save(name, disc_picture((25 + 3 * number, 30, 12)))
    stack = [disc_picture((40, 30, radius)) for radius in (8, 12, 16)]
    tifffile.imwrite(names[3], np.array(stack), photometric="minisblack")
    return names


def sources(run):
    return [result["source"] for result in run.results if not result.get("frame")]


def test_a_folder_gives_its_pictures_in_natural_order_on_any_number_of_processes(pictures):
    for name in "notes.txt", ".hidden.png":
        Path("in", name).write_text("not a picture")
    unnamed = save(os.path.join("in", "scan"), disc_picture(), format="BMP")
    deeper = save(os.path.join("in", "sub", "0.png"), disc_picture())
    alone = shapefind("circles", "in", "--jobs", 1, *JSON)
    assert (alone.status, sources(alone)) == (0, [*pictures, unnamed])
    assert shapefind("circles", "in", "--jobs", 3, *JSON) == alone
    assert sources(shapefind("circles", "in", "--recursive", *JSON)) == [*pictures, unnamed, deeper]
    assert sources(shapefind("circles", os.path.join("**", "0.png"), *JSON)) == [pictures[0], deeper]


def test_a_name_that_looks_like_a_pattern_is_a_name():
    assert sources(shapefind("circles", save("a[1].png", disc_picture()), *JSON)) == ["a[1].png"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_files_are_named_and_the_rest_go_on(pictures, jobs):
    causes = {0: "cut short", 5: "empty", 7: "neither a picture"}
    for number, content in zip(
        causes, [Path(pictures[0]).read_bytes()[:99], b"", bytes(range(99))], strict=True
    ):
        Path(pictures[number]).write_bytes(content)
    run = shapefind("circles", "in", "--jobs", jobs, *JSON)
    assert (run.status, sources(run)) == (1, pictures)
    errors = {result["source"]: result["error"] for result in run.results if "error" in result}
    assert len(errors) == 3
    for number, cause in causes.items():
        assert cause in errors[pictures[number]]
        assert f"{pictures[number]}: {errors[pictures[number]]}" in run.err


def test_outputs_in_a_folder_neither_clash_nor_become_inputs():
    for name in "a/x.png", "a/x.jpg", "a/b/x.png":
        save(name, disc_picture())
    command = "circles", "a", "-r", "--overlay", "a", "--format", "svg", "-o", "drawings"
    assert shapefind(*command).status == shapefind(*command).status == 0
    for folder, suffix in ("a", "png"), ("drawings", "svg"):
        written = {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.circles.*")}
        assert written == {f"{name}.circles.{suffix}" for name in ("x.png", "x.jpg", "b/x.png")}
    assert shapefind("circles", "a/x.png", "a/x.png.circles.png", "--overlay", "a").status == 2


def test_workers_run_a_bounded_way_ahead(pictures):
    taken = []
    tasks = (taken.append(number) or Task(pictures[0]) for number in range(10_000))
    job = Job("circles", {"threads": 1})
    job.warm_up()
    outcomes = run_in_processes(job, tasks, 2)
    assert all(next(outcomes).report.found for _ in range(20))
    outcomes.close()
    assert len(taken) <= 20 + 32
    assert not multiprocessing.active_children()


def test_spawned_workers_give_the_same_results_and_overlays_in_silence(pictures, monkeypatch, capfd):
    content = Path(pictures[3]).read_bytes()
    # tifffile logs a complaint about this resolution unit.
    unit = struct.pack("<HHI", 296, 3, 1)
    Path(pictures[3]).write_bytes(content.replace(unit + b"\1", unit + b"\x63"))
    command = "circles", "in", "--mask", save("mask.png", np.ones((64, 96), bool)), *JSON, "--overlay"
    plain = shapefind(*command, "plain", "--jobs", 1)
    capfd.readouterr()
    monkeypatch.setattr("shapefind.batch.processes._CONTEXT", multiprocessing.get_context("spawn"))
    assert shapefind(*command, "spawned", "--jobs", 2) == plain
    assert capfd.readouterr().err == ""
    for overlay in Path("plain").iterdir():
        assert Path("spawned", overlay.name).read_bytes() == overlay.read_bytes()


@linux_only
def test_ctrl_c_does_not_reach_a_spawned_worker_that_is_still_starting(pictures, monkeypatch, capfd):
    monkeypatch.setattr("shapefind.batch.processes._CONTEXT", multiprocessing.get_context("spawn"))
    started = []

    def tasks():
        started.extend(multiprocessing.active_children())
        os.kill(started[0].pid, signal.SIGINT)
        yield Task("gone.png")

    outcomes = run_in_processes(Job("circles", {}), tasks(), 1)
    assert "no such file" in next(outcomes).report.error
    assert started[0].is_alive()
    outcomes.close()
    assert capfd.readouterr().err == ""


def test_no_more_pipes_are_waited_on_than_windows_allows(monkeypatch):
    def windows_wait(pipes, timeout=None):
        assert len(pipes) < 63
        return wait(pipes, timeout)

    monkeypatch.setattr("shapefind.batch.processes.wait", windows_wait)
    near, far = zip(*(multiprocessing.Pipe() for _ in range(130)), strict=True)
    threading.Timer(0.05, far[-1].send, ["news"]).start()
    assert _ready(list(near)) == [near[-1]]


@linux_only
def test_a_file_that_kills_its_worker_is_reported_and_no_other_is_lost(pictures, monkeypatch):
    plain, run_file = shapefind("circles", "in", *JSON).results, Job.run

    def fatal(job, task):
        for outcome in run_file(job, task):
            # One file is always fatal, and the stack is fatal once, after its first page.
            if task.source == pictures[0] or (outcome.report.frame == 1 and not task.first_frame):
                os.kill(os.getpid(), signal.SIGKILL)
            yield outcome

    monkeypatch.setattr(Job, "run", fatal)
    run = shapefind("circles", "in", "--jobs", 2, *JSON)
    assert (run.status, run.results[1:]) == (1, plain[1:])
    assert "crashed" in run.results[0]["error"]


def interrupt_at(monkeypatch, call):
    """Make Ctrl-C stop the search of the picture with this number, counted from 1."""
    find, calls = sf.find_circles, []

    def stopping(source, **options):
        found = find(source, **options)
        calls.extend([source] if "progress" in options else [])
        return replace(found, status="stopped", gap=np.inf, interrupted=True) if len(calls) == call else found

    monkeypatch.setattr(sf, "find_circles", stopping)


def test_ctrl_c_on_one_picture_gives_the_best_so_far(pictures, monkeypatch):
    interrupt_at(monkeypatch, 1)
    assert shapefind("circles", pictures[0], "-o", "out.txt").status == 130
    assert "1 circle\n" in Path("out.txt").read_text() and "Ctrl-C" in Path("out.txt").read_text()


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
def test_a_run_that_ctrl_c_stopped_inside_a_stack_resumes(pictures, monkeypatch, suffix):
    command = "circles", "in", pictures[0], "--jobs", 1, "-o"
    plain, out = Path(f"plain.{suffix}"), Path(f"out.{suffix}")
    shapefind(*command, plain)
    interrupt_at(monkeypatch, 5)
    stopped = shapefind(*command, out)
    assert (stopped.status, out.exists(), "--resume" in stopped.err) == (130, False, True)
    assert "add --resume" in shapefind(*command, out).err
    assert "another --min-radius" in shapefind(*command, out, "--resume", "--min-radius", 9).err
    resumed = shapefind(*command, out, "--resume")
    assert (resumed.status, "4 of 13 files are done" in resumed.err) == (0, True)
    assert out.read_bytes() == plain.read_bytes()
    assert not list(Path().glob("*.partial"))


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.34, 0.999, 1])
def test_json_lines_that_were_cut_anywhere_resume(share):
    plain = shapefind("circles", "in", *JSON).out
    Path("out.jsonl").write_text(plain[: int(share * len(plain))])
    assert shapefind("circles", "in", "-o", "out.jsonl", "--resume").status == 0
    assert Path("out.jsonl").read_text() == plain


@linux_only
@pytest.mark.parametrize("death", ["SIGKILL", "SIGINT"])
def test_a_killed_batch_resumes_to_the_same_results_and_overlays(pictures, death):
    shapefind("circles", "in", "-o", "plain.csv", "--overlay", "plain")
    # The run gets no further than a named pipe that nobody writes to.
    os.rename(pictures[8], "kept")
    os.mkfifo(pictures[8])
    command = ["circles", "in", "-o", "out.csv", "--overlay", "out", "--jobs", "2"]
    journal = Path("out.csv.partial")
    with subprocess.Popen([*PROGRAM, *command], stderr=subprocess.PIPE, start_new_session=True) as batch:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 4)
        finally:
            os.killpg(batch.pid, getattr(signal, death))
        assert b"Traceback" not in batch.stderr.read()
    assert batch.returncode == (130 if death == "SIGINT" else -9)
    assert not Path("out.csv").exists()
    os.replace("kept", pictures[8])
    with journal.open("a") as cut:
        cut.write('{"schema": 1, "sou')
    assert shapefind(*command, "--resume").status == 0
    assert Path("out.csv").read_text() == Path("plain.csv").read_text()
    plain, resumed = (
        {path.name: path.read_bytes() for path in Path(f).glob("*.png")} for f in ("plain", "out")
    )
    assert len(plain) == 14 and resumed == plain
