"""What all commands share: messages, exit statuses, output files, tables and the progress bar.

A command just raises, and `main` prints one line: a `ValueError` is wrong usage (status 2), while an
`UnreadableFile`, an `OSError` or a `Failure` is a failed input (status 1). Ctrl-C gives 130.
"""

import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from shapefind.io.atomic import is_device, write_whole
from shapefind.io.reading import FilePath
from shapefind.io.text import printable

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
_QUIET_SECONDS = 0.5


class Failure(Exception):
    """The work could not be done, through no fault in the command line."""


def say(message: str) -> None:
    """Print one line on standard error."""
    print(f"shapefind: {printable(message)}", file=sys.stderr, flush=True)


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Before any work, refuse an output that is an input or another output, or that cannot be written."""
    paths = [os.fspath(path) for path in outputs if path is not None and not is_stdout(path)]
    paths = [path for path in paths if not is_device(path)]
    if len({os.path.normcase(os.path.realpath(path)) for path in paths}) < len(paths):
        raise ValueError("two outputs have the same name")
    for path in paths:
        folder = os.path.dirname(path) or "."
        if os.path.isdir(path) or not os.path.basename(path):
            raise ValueError(f"the output {path!r} must be a file, not a folder")
        if not os.path.isdir(folder):
            raise ValueError(f"cannot write {path!r}: there is no folder {folder!r}")
        if not os.access(folder, os.W_OK):
            raise ValueError(f"cannot write {path!r}: its folder is read-only")
    existing = {identity(path): path for path in paths if os.path.exists(path)}
    for source in inputs if existing else ():
        if source is not None and (clash := existing.get(identity(source))):
            raise ValueError(f"the output {clash!r} would replace an input")


def identity(path: FilePath) -> object:
    """Equal for all names of one file, through links and in any letter case."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def is_stdout(path: FilePath | None) -> bool:
    return path is None or os.fspath(path) == "-"


@contextmanager
def text_output(path: FilePath | None) -> Iterator[TextIO]:
    """Standard output, or with a path a UTF-8 file that is written whole or not at all."""
    if path is None or is_stdout(path):
        yield sys.stdout
        sys.stdout.flush()
        return
    with write_whole(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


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
def compile_notice() -> Iterator[None]:
    """Say once that numba compiles, if it does inside the block. Loading from its cache says nothing."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                say("compiling for this machine; only the first run waits for this")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
