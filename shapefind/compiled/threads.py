"""Sharing out kernels that release the GIL. Safe under users' own threads and after a fork."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from shapefind.compiled.crew import Task

Job = TypeVar("Job")
Result = TypeVar("Result")
_WORTH_A_THREAD = 60_000  # nanoseconds of work; handing it over takes a good part of that


def run_together(
    task: Callable[[int], Result], count: int, on_interrupt: Callable[[], None] | None = None
) -> list[Result]:
    """Return task(0), ..., task(count - 1); the first runs on this thread.

    With `on_interrupt`, Ctrl-C during the wait calls it and waits on, so that the tasks can wind up.
    """
    if count == 1:
        return [task(0)]
    others = [Task(partial(task, index)) for index in range(1, count)]
    try:
        results = [task(0)]
        for index, other in enumerate(others, 1):
            # A task that no helper has begun is quicker done here than waited for.
            results.append(task(index) if other.withdraw() else other.result(on_interrupt))
    except BaseException:
        if on_interrupt:
            on_interrupt()
        for other in others:
            other.withdraw()
            other.wait()
        raise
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


def in_strips(task: Callable[[int, int], None], rows: int, threads: int, *, cost: int) -> None:
    """Call task(start, stop) on strips that cover `rows`. `cost` is the whole job's, in about nanoseconds."""
    count = max(1, min(threads, cost // _WORTH_A_THREAD))
    run_together(lambda index: task(rows * index // count, rows * (index + 1) // count), count)
