"""What all commands share: messages, exit statuses, text output and the progress bar.

A command just raises, and `main` prints one line: a `ValueError` is wrong usage (status 2), while an
`UnreadableFile`, an `OSError` or a `Failure` is a failed input (status 1). Ctrl-C gives 130.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from shapefind.io.reading import FilePath
from shapefind.io.text import printable

if TYPE_CHECKING:
    from shapefind.io.guard import Guard

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
_QUIET_SECONDS = 0.5


class Failure(Exception):
    """The work could not be done, through no fault in the command line."""


def say(message: str) -> None:
    """Print one line on standard error."""
    print(f"shapefind: {printable(message)}", file=sys.stderr, flush=True)


def is_stdout(path: FilePath | None) -> bool:
    return path is None or os.fspath(path) == "-"


def write_text(guard: "Guard", path: str | None, chunks: Iterable[str]) -> None:
    """To standard output, or with a path to a UTF-8 file."""
    if path is None or is_stdout(path):
        sys.stdout.writelines(chunks)
        sys.stdout.flush()
    else:
        guard.write(path, chunks)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. The bar shows only on a terminal, and only on long work."""
    started, bar = time.monotonic(), None

    def update(share: float) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - started > _QUIET_SECONDS and sys.stderr.isatty():
            bar = _start_bar(label)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _start_bar(label: str) -> Any:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Results go through the bar's console, to be printed above it, only if they share its terminal.
    bar = Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty()
    )
    bar.add_task(escape(printable(label)), total=1)
    bar.start()
    return bar


@contextmanager
def compile_notice(
    message: str = "compiling for this machine; only the first run waits for this",
) -> Iterator[None]:
    """Say once that numba compiles, if it does inside the block. Loading from its cache says nothing."""
    from numba.core import event

    process = os.getpid()  # a forked helper inherits the listener

    class Notice(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said and os.getpid() == process:
                self.said = True
                say(message)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
