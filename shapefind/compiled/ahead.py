"""Compiling entries before they are called, with helper processes that hand their work over in the cache."""

import gc
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

from shapefind.compiled.cache import cache_folder, is_cached
from shapefind.compiled.cores import thread_count
from shapefind.compiled.signatures import Listed, read_list
from shapefind.compiled.uses import PROCESS

_MOST_FOR_A_USE = 4  # processes; more would only wait for its largest entry


def compile_begun_uses() -> None:
    uses = PROCESS.begun - PROCESS.compiled
    PROCESS.compiled |= uses
    processes = min(thread_count(None), _MOST_FOR_A_USE) if PROCESS.may_start_helpers else 1
    try:
        _compile_together(_missing(read_list(uses)), processes)
    except BaseException:
        PROCESS.compiled -= uses
        raise


def compile_everything(processes: int) -> tuple[int, int]:
    """Fill the cache. Returns how many entries were missing, and how many there are.

    Raises an OSError if the cache cannot be filled.
    """
    entries = read_list()
    if numba.config.DISABLE_JIT or not entries:
        cause = "NUMBA_DISABLE_JIT is set" if entries else "this build lacks the list of its routines"
        raise OSError(f"nothing can be compiled: {cause}")
    missing = _missing(entries)
    if any(cache_folder(found[0]) is None for entry in missing if (found := entry.resolve())):
        raise OSError("no folder for compiled code can be written: name one in NUMBA_CACHE_DIR")
    _compile_together(missing, processes)
    _compile_together(_missing(missing), 1)  # what a helper was killed over
    if left := _missing(missing):
        raise OSError(f"{len(left)} routines, such as {left[0].name}, could not be stored: is the disk full?")
    return len(missing), len(entries)


def _missing(entries: Sequence[Listed]) -> list[Listed]:
    return [entry for entry in entries if (found := entry.resolve()) and not is_cached(*found)]


def _compile_together(entries: list[Listed], processes: int) -> None:
    """Each process takes the largest entry that is left. Whatever fails is compiled when it is called."""
    helpers = 0 if multiprocessing.current_process().daemon else min(processes, len(entries)) - 1
    with ExitStack() as stack:
        claims = None
        with suppress(OSError):
            if helpers > 0:
                claims = stack.enter_context(tempfile.TemporaryDirectory(prefix="shapefind-"))
                cpu_target.target_context.refresh()  # forked helpers inherit numba's tables
                for _ in range(helpers):
                    stack.enter_context(_helper(entries[1:], claims))
        _compile_unclaimed(entries[:1], None)
        _compile_unclaimed(entries[1:], claims)


@contextmanager
def _helper(entries: list[Listed], claims: str) -> Iterator[None]:
    """A process that works during the block. It is waited for at the end, or killed after an error."""
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
    process = context.Process(target=_help, args=(entries, claims), daemon=True)
    process.start()
    try:
        yield
        process.join()
    finally:
        process.kill()
        process.join()


def _help(entries: list[Listed], claims: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    gc.disable()
    with suppress(Exception):  # the parent meets the same fault, and reports it
        _compile_unclaimed(entries, claims)


def _compile_unclaimed(entries: list[Listed], claims: str | None) -> None:
    for number, entry in enumerate(entries):
        if (claims is None or _claim(claims, number)) and (found := entry.resolve()):
            with suppress(NumbaError, TypeError):  # the list is out of date
                found[0].compile(found[1])


def _claim(claims: str, number: int) -> bool:
    """Only one process can make a folder. That needs no semaphore, which some hosts lack."""
    try:
        os.mkdir(os.path.join(claims, str(number)))
    except OSError:
        return False
    return True
