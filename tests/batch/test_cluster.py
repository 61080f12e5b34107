"""Batches on a real Dask cluster, which these tests start on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from running import disc_picture, save, shapefind, wait_until

from shapefind.batch.cluster import run_on_cluster
from shapefind.batch.job import Job, Task
from shapefind.cli.outputs import Outputs

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two workers that are processes in a folder where the pictures are not."""
    with ExitStack() as stack:
        local = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        stack.enter_context(local)
        command = [sys.executable, "-m", "dask", "worker", local.scheduler_address, *LOOPBACK]
        command += ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        wait_until(lambda: len(local.scheduler.workers) == 2)
        yield local, workers


def test_a_batch_that_loses_a_worker_equals_a_plain_run(cluster, tmp_path, monkeypatch):
    local, workers = cluster
    for number in range(40):
        save(tmp_path / "client" / "in" / f"{number}.png", disc_picture((25 + number, 30, 12)))
    monkeypatch.chdir(tmp_path / "client")
    (tmp_path / "client" / "in" / "7.png").write_bytes(b"")
    command = "circles", "gone.png", "in", "--format", "json", "--overlay"
    plain = shapefind(*command, "plain", "--jobs", 1)
    in_flight, save_overlay = [], Outputs.save_overlay

    def watch(outputs, outcome):
        in_flight.append(len(local.scheduler.tasks))
        if len(in_flight) == 10:
            workers[0].kill()
        save_overlay(outputs, outcome)

    monkeypatch.setattr(Outputs, "save_overlay", watch)
    run = shapefind(*command, "out", "--scheduler", local.scheduler_address)
    assert (run.status, run.out) == (1, plain.out)
    assert len(local.scheduler.workers) == 1
    assert 1 < max(in_flight) <= 20  # eight, and those that the scheduler has yet to forget
    for overlay in (tmp_path / "client" / "plain").rglob("*.png"):
        assert overlay.read_bytes() == (tmp_path / "client" / "out" / "in" / overlay.name).read_bytes()


def test_a_run_says_that_it_has_lost_its_last_worker_and_goes_on_with_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("shapefind.batch.cluster._WATCH_SECONDS", 0.05)
    tasks, said = [Task(str(save(tmp_path / "a.png", disc_picture())))] * 12, []
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **here) as local:
        outcomes = run_on_cluster(Job("circles", {}), tasks, local.scheduler_address, said.append)
        first = next(outcomes)
        local.scale(0)
        wait_until(lambda: said)
        local.scale(1)
        assert list(outcomes) == [first] * 11
    assert len(said) == 1 and "last worker" in said[0]


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("shapefind.batch.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        run = shapefind("circles", save(tmp_path / "a.png", disc_picture()), "--scheduler", address)
    assert run == (1, "", f"shapefind: no Dask scheduler answers at {address}\n")


def test_without_dask_the_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = shapefind("circles", save(tmp_path / "a.png", disc_picture()), "--scheduler", "127.0.0.1:0")
    assert (run.status, "dask[distributed]" in run.err) == (2, True)
