"""How many threads or processes to use."""

import os

from shapefind._checks import whole


def thread_count(threads: int | None) -> int:
    """The option `threads`, or by default the number of cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
