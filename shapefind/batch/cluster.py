"""A batch on a Dask cluster. Files travel with their tasks, so the machines need no shared disk."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from shapefind.batch.job import STDIN, Job, PageResult, Task, failed, read_content
from shapefind.io.reading import cause_of

_AHEAD = 4  # files in flight for each of the cluster's threads
_MOST_BYTES = 1 << 29  # in flight; the scheduler keeps them, to repeat the tasks of a lost worker
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 2.0


def run_on_cluster(
    job: Job, tasks: Iterable[Task], address: str, say: Callable[[str], None]
) -> Iterator[PageResult]:
    """The results of all tasks, in order. A fault of the cluster, not of a file, is a ConnectionError."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise ConnectionError(f"no Dask scheduler answers at {address}") from None
        with client, _watching_workers(client, say):
            yield from _stream(client, job, tasks)


@contextmanager
def _watching_workers(client: Any, say: Callable[[str], None]) -> Iterator[None]:
    """Say whenever the cluster is left without workers. It takes a thread, as the run itself is blocked."""
    finished = threading.Event()

    def watch(had_workers: bool) -> None:
        while not finished.wait(_WATCH_SECONDS):
            with suppress(Exception):  # a lost scheduler ends the run with its own message
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    say("the cluster has lost its last worker; waiting for another, or for Ctrl-C")
                had_workers = has_workers

    has_workers = bool(_ask(client.nthreads))
    if not has_workers:
        say("the cluster has no workers yet; waiting for one")
    threading.Thread(target=watch, args=[has_workers], daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _stream(client: Any, job: Job, tasks: Iterable[Task]) -> Iterator[PageResult]:
    flying: deque[tuple[Task, Any, int]] = deque()
    window = 0
    for index, task in enumerate(tasks):
        if index % _AHEAD**2 == 0:  # workers come and go
            window = _AHEAD * max(1, sum(_ask(client.nthreads).values()))
        try:
            content = b"" if task.source == STDIN else read_content(task.source)
        except OSError as error:
            flying.append((task, [failed(task, cause_of(error))], 0))
        else:
            flying.append((task, _ask(client.submit, _run, job, task, content, pure=False), len(content)))
        while len(flying) >= window or sum(size for *_, size in flying) > _MOST_BYTES:
            yield from _results(*flying.popleft()[:2])
    while flying:
        yield from _results(*flying.popleft()[:2])


def _results(task: Task, future: Any) -> list[PageResult]:
    from distributed import KilledWorker

    def result() -> list[PageResult]:
        try:
            return future if isinstance(future, list) else future.result()
        except KilledWorker:
            return [failed(task, "every worker that tried it crashed, or was killed for lack of memory")]

    return _ask(result)


def _ask(request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return request(*arguments, **options)
    except Exception as error:  # Dask has many, and none of them is about a picture
        cause = cause_of(error).partition("\n")[0]
        raise ConnectionError(
            f"the cluster failed ({cause}); check that its scheduler runs, and "
            "that it and the workers have this version of shapefind"
        ) from error


def _run(job: Job, task: Task, content: bytes) -> list[PageResult]:
    return list(job.run(task, content))
