"""A batch on this machine's cores: results in input order, in bounded memory, whatever a worker does.

The standard pools return a file's pages all at once, and hang or give up when a worker is killed.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

from shapefind.batch.job import Job, PageResult, Task, failed
from shapefind.batch.start_up import quieten_libraries

# A forked worker starts with the kernels loaded. Elsewhere than on Linux, forking is absent or unsafe.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_QUEUED = 2  # tasks for each worker, so that it never waits for this process
_AHEAD = 16  # files for each worker, and pages of each file, that may be done before their turn
_MOST_PIPES = 60  # Windows waits on at most 63 things at once, and Ctrl-C is one
_TURN_SECONDS = 0.01


@dataclass
class _Slot:
    """A task, and those of its results that have arrived but have not been passed on."""

    task: Task
    results: deque[PageResult] = field(default_factory=deque)
    done: bool = False
    crashes: int = 0


class _Worker:
    def __init__(self, job: Job, others: list["_Worker"]) -> None:
        self.pipe, far_end = _CONTEXT.Pipe()
        self.slots: deque[_Slot] = deque()
        forked = _CONTEXT.get_start_method() == "fork"
        inherited = [worker.pipe for worker in (self, *others)] if forked else []
        self._process = _CONTEXT.Process(target=_serve, args=(job, far_end, inherited), daemon=True)
        with _ctrl_c_deferred():
            self._process.start()
        far_end.close()

    def give(self, slot: _Slot) -> None:
        self.slots.append(slot)
        with suppress(OSError):  # a dead worker is noticed when its answer is due
            self.pipe.send(slot.task)

    def receive(self) -> None:
        result, slot = self.pipe.recv(), self.slots[0]
        if result is None:
            self.slots.popleft().done = True
        else:
            slot.results.append(result)
            slot.task = slot.task._replace(first_frame=result.report.frame + 1)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def run_in_processes(job: Job, tasks: Iterable[Task], count: int) -> Iterator[PageResult]:
    """The results of all tasks, in order, from `count` processes. Closing the iterator ends them."""
    waiting = map(_Slot, tasks)
    slots: deque[_Slot] = deque()
    workers: list[_Worker] = []
    try:
        for _ in range(count):
            workers.append(_Worker(job, workers))
        while True:
            while len(slots) < _AHEAD * count:
                idlest = min(workers, key=lambda worker: len(worker.slots))
                if len(idlest.slots) >= _QUEUED or (slot := next(waiting, None)) is None:
                    break
                slots.append(slot)
                idlest.give(slot)
            if not slots:
                return
            if slots[0].results:
                yield slots[0].results.popleft()
            elif slots[0].done:
                slots.popleft()
            else:
                _receive(job, workers)
    finally:
        for worker in workers:
            worker.stop()


def _receive(job: Job, workers: list[_Worker]) -> None:
    """Wait for news. A worker that is too far ahead is not listened to, and soon blocks."""
    heard = {w.pipe: w for w in workers if w.slots and len(w.slots[0].results) < _AHEAD}
    for pipe in _ready(list(heard)):
        try:
            heard[pipe].receive()
        except (EOFError, OSError):
            _replace(heard[pipe], job, workers)


def _ready(pipes: list[Any]) -> list[Any]:
    """Wait until some of the pipes have news, and return those."""
    if len(pipes) <= _MOST_PIPES:
        return wait(pipes)
    groups = [pipes[start : start + _MOST_PIPES] for start in range(0, len(pipes), _MOST_PIPES)]
    while not (ready := [pipe for group in groups for pipe in wait(group, 0)]):
        wait(groups[0], _TURN_SECONDS)
    return ready


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A process that is started inside the block is deaf to Ctrl-C already while it imports."""
    if sys.platform == "win32":
        yield
        return
    if _CONTEXT.get_start_method() == "spawn":
        resource_tracker.ensure_running()  # its first start would lift the mask
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _replace(dead: _Worker, job: Job, workers: list[_Worker]) -> None:
    """Give a dead worker's tasks to a new one. A file is blamed when it has been fatal twice."""
    dead.stop()
    workers.remove(dead)
    suspect = dead.slots[0]
    suspect.crashes += 1
    if suspect.crashes == 2:
        suspect.results.append(failed(suspect.task, "its process crashed, or was killed for lack of memory"))
        dead.slots.popleft().done = True
    workers.append(_Worker(job, workers))
    for slot in dead.slots:
        workers[-1].give(slot)


def _serve(job: Job, pipe: Any, inherited: list[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    quieten_libraries()
    for parents_end in inherited:  # left open, they would keep workers from seeing that the parent died
        parents_end.close()
    with suppress(EOFError, OSError):
        while True:
            for result in job.run(pipe.recv()):
                pipe.send(result)
            pipe.send(None)
