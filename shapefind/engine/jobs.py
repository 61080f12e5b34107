"""Independent parts of a search on several threads, under one clock and one report of progress."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from shapefind.compiled.threads import share_out
from shapefind.engine.clock import Clock

Result = TypeVar("Result")
Progress = Callable[[float], Any]


def run_jobs(
    jobs: Sequence[Callable[[Progress | None], Result]], clock: Clock, threads: int, progress: Progress | None
) -> tuple[list[Result], bool]:
    """The results of the jobs that ran, in order, and whether all did. After a stop, no more begin.

    A job may tell its own share done to the function that it is given. Only this thread calls `progress`.
    """
    done: dict[int, Result] = {}
    caller, reported = threading.current_thread(), 0.0

    def report(share_of_job: float) -> None:
        nonlocal reported
        reported = max(reported, min((len(done) + share_of_job) / len(jobs), 1.0))
        if progress:
            progress(reported)

    def work(number: int) -> None:
        if number == 0 or not clock.expired:
            may_report = progress is not None and threading.current_thread() is caller
            done[number] = jobs[number](report if may_report else None)
            if may_report and not clock.interrupted:
                report(0)

    try:
        share_out(work, range(len(jobs)), threads, on_interrupt=clock.interrupt)
    except KeyboardInterrupt:
        clock.interrupt()
    return [done[number] for number in sorted(done)], len(done) == len(jobs)
