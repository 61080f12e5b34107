"""A thread pool for kernels that release the GIL. Safe under users' own threads and after a fork."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from shapefind._checks import whole

Job = TypeVar("Job")
Result = TypeVar("Result")
_WORTH_A_THREAD = 300_000  # nanoseconds of work; waking a thread and passing the GIL take a good part of it
_WAKE_SECONDS = 0.05


def thread_count(threads: int | None) -> int:
    """The option `threads`, or by default the number of cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_together(
    task: Callable[[int], Result], count: int, on_interrupt: Callable[[], None] | None = None
) -> list[Result]:
    """Return task(0), ..., task(count - 1); the first runs on this thread. Tasks must not nest.

    With `on_interrupt`, Ctrl-C during the wait calls it and waits on, so that the tasks can wind up.
    """
    futures = [_pool(os.getpid()).submit(task, index) for index in range(1, count)]
    try:
        results = [task(0)]
    except BaseException:
        if on_interrupt:
            on_interrupt()
        for future in futures:
            _when_done(future)
        raise
    while len(results) < count:
        future = futures[len(results) - 1]
        try:
            # A task that no thread has begun is quicker done here than waited for.
            results.append(task(len(results)) if future.cancel() else _when_done(future).result())
        except KeyboardInterrupt:
            if not on_interrupt:
                raise
            on_interrupt()
    return results


def share_out(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    threads: int,
    on_interrupt: Callable[[], None] | None = None,
) -> list[Result]:
    """Return work(job) for each job, in order. Each thread takes the next job when it is free."""
    waiting, done = list(enumerate(jobs))[::-1], {}

    def take_jobs(_: int) -> None:
        while True:
            try:
                number, job = waiting.pop()
            except IndexError:
                return
            try:
                done[number] = work(job)
            except BaseException:
                waiting.clear()
                raise

    run_together(take_jobs, max(1, min(threads, len(jobs))), on_interrupt)
    return [done[number] for number in range(len(jobs))]


def _when_done(future: Future[Result]) -> Future[Result]:
    """Wait in short spells: on Windows, Ctrl-C does not end a wait for a lock."""
    while not future.done():
        wait([future], _WAKE_SECONDS)
    return future


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits the parent's pool but not its threads."""
    return ThreadPoolExecutor(max(2, os.cpu_count() or 1), "shapefind")


def in_strips(task: Callable[[int, int], None], rows: int, threads: int, *, cost: int) -> None:
    """Call task(start, stop) on strips that cover `rows`. `cost` is the whole job's, in about nanoseconds."""
    count = max(1, min(threads, cost // _WORTH_A_THREAD))
    run_together(lambda index: task(rows * index // count, rows * (index + 1) // count), count)
