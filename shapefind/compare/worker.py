"""Peers run in a process of their own: nothing else can cut off a call into C, or survive its crash."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shapefind.compare.peers import Peer

CUT_OFF = "cut off by the time limit"
_MOST_REPEATS, _QUICK_SECONDS = 3, 0.1


class Run(NamedTuple):
    """One method on one picture. `trouble` says why there is no answer."""

    found: Any = None
    seconds: float | None = None
    trouble: str = ""


def timed(call: Callable[[], Any]) -> Run:
    """The call's answer and time. A quick call is repeated, and its best time is kept."""
    times: list[float] = []
    while len(times) < _MOST_REPEATS and sum(times) < _QUICK_SECONDS:
        started = time.perf_counter()
        found = call()
        times.append(time.perf_counter() - started)
    return Run(found, min(times))


class Worker:
    """The peers' process. It starts when needed, and anew after it had to be ended."""

    def __init__(self) -> None:
        self._process: Any = None
        self._pipe: Any = None
        self._loaded: set[Peer] = set()

    def has(self, peer: Peer) -> bool:
        """Load the peer, so that this is no part of its time; False if it is not installed."""
        if peer not in self._loaded and self._ask(partial(_load, peer), None, False).found:
            self._loaded.add(peer)
        return peer in self._loaded

    def run(
        self,
        peer: Peer,
        image: np.ndarray,
        settings: dict[str, Any],
        time_limit: float,
        is_timed: bool = True,
    ) -> Run:
        self.has(peer)
        return self._ask(partial(peer.run, image, **settings), time_limit, is_timed)

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
        self._process, self._loaded = None, set()

    def _ask(self, call: Callable[[], Any], time_limit: float | None, is_timed: bool) -> Run:
        if self._process is None:
            context = multiprocessing.get_context("spawn")  # a fork would inherit our threads' locks
            self._pipe, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            self._process = process
            theirs.close()
        try:
            self._pipe.send((call, is_timed))
            if self._pipe.poll(time_limit):
                return Run(*self._pipe.recv())
            trouble = CUT_OFF
        except (EOFError, OSError):
            trouble = "crashed"
        self.close()
        return Run(trouble=trouble)


def _load(peer: Peer) -> bool:
    if not peer.need.is_met():
        return False
    with suppress(Exception):  # a failure is reported for the picture that meets it
        peer.run(np.zeros((32, 32), np.uint8))
    return True


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            call, is_timed = pipe.recv()
            try:
                run = timed(call) if is_timed else Run(call())
            except Exception as error:
                run = Run(trouble=f"failed ({' '.join(str(error).split())[-160:] or type(error).__name__})")
            pipe.send(run)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
