"""The helper threads of this process. During a finder's call they stay awake between tasks."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

import numpy as np

from shapefind.compiled.decorators import entry
from shapefind.compiled.turns import await_change, set_turn

Result = TypeVar("Result")
_WAKE_SECONDS = 0.05


class Task(Generic[Result]):
    """Work that has been offered to a helper."""

    def __init__(self, work: Callable[[], Result], helper: "_Helper | None") -> None:
        self._unclaimed, self._helper = [work], helper
        self._ended = np.zeros(1, np.int64)
        self._alarm: SimpleQueue[None] = SimpleQueue()
        self._error: BaseException | None = None

    def withdraw(self) -> bool:
        """Take it back, unless a helper has begun it."""
        if is_unbegun := self._claim() is not None:
            self._end()
        return is_unbegun

    def result(self, on_interrupt: Callable[[], None] | None) -> Result:
        """With `on_interrupt`, Ctrl-C during the wait calls it and waits on."""
        while not self._ended[0]:
            try:
                self.wait()
            except KeyboardInterrupt:
                if not on_interrupt:
                    raise
                on_interrupt()
        if self._error:
            raise self._error
        return self._result

    def wait(self) -> None:
        """In short spells: on Windows, Ctrl-C does not end a wait for a lock."""
        if not self._ended[0] and _crew(os.getpid()).calls:
            _stay_awake(self._ended, 0)
        while not self._ended[0]:
            with suppress(Empty), _asleep():
                self._alarm.get(timeout=_WAKE_SECONDS)

    def run(self) -> None:
        if work := self._claim():
            try:
                self._result = work()
            except BaseException as error:
                self._error = error
            self._end()

    def _end(self) -> None:
        if self._helper:  # before the end is told, or the next task would start a thread
            self._helper.crew.idle.append(self._helper)
        self._ended[0] = 1
        self._alarm.put(None)

    def _claim(self) -> Callable[[], Result] | None:
        try:
            return self._unclaimed.pop()
        except IndexError:
            return None


def start(work: Callable[[], Result]) -> Task[Result]:
    """Offer work to an idle helper, or to a new one. If there is none, it can only be withdrawn."""
    helper = _crew(os.getpid()).take_helper()
    task = Task(work, helper)
    if helper:
        helper.send(task)
    return task


@contextmanager
def standing_by(threads: int) -> Iterator[None]:
    """During the block, threads wait for each other awake. After it, none uses the processor."""
    crew, call = _crew(os.getpid()), object()
    try:
        if threads > 1:
            _stay_awake(np.ones(1, np.int64), 0)  # loads it here, so that no helper has to
            crew.calls.add(call)
            for helper in crew.idle[-1:]:
                helper.send(None)
        yield
    finally:
        crew.calls.discard(call)
        for helper in crew.helpers:
            helper.bell[0] += 1
        set_turn(False)


@entry
def _stay_awake(counter: np.ndarray, seen: int) -> None:
    await_change(counter, seen)


@contextmanager
def _asleep() -> Iterator[None]:
    set_turn(False)
    try:
        yield
    finally:
        set_turn(True)


class _Helper(threading.Thread):
    def __init__(self, crew: "_Crew") -> None:
        super().__init__(name="shapefind", daemon=True)
        self.bell = np.zeros(1, np.int64)  # changes whenever there is news
        self.crew = crew
        self._inbox: SimpleQueue[Task | None] = SimpleQueue()

    def send(self, task: Task | None) -> None:
        """None only wakes it."""
        self._inbox.put(task)
        self.bell[0] += 1

    def run(self) -> None:
        while not self.crew.is_dismissed:
            self._serve()

    def _serve(self) -> None:
        seen = int(self.bell[0])
        if self._inbox.empty() and self.crew.calls:
            _stay_awake(self.bell, seen)
        if self._inbox.empty():
            with _asleep():
                task = self._inbox.get()
        else:
            task = self._inbox.get()
        if task:
            task.run()


class _Crew:
    def __init__(self) -> None:
        self.helpers: list[_Helper] = []
        self.idle: list[_Helper] = []
        self.calls: set[object] = set()
        self.is_dismissed = False

    def take_helper(self) -> _Helper | None:
        with suppress(IndexError):
            return self.idle.pop()
        if self.is_dismissed or len(self.helpers) >= max(2, os.cpu_count() or 1):
            return None
        helper = _Helper(self)
        try:
            helper.start()
        except RuntimeError:  # the system allows no more threads
            return None
        self.helpers.append(helper)
        return helper

    def dismiss(self) -> None:
        """At exit, before the machine code that a helper may be running is freed."""
        self.is_dismissed = True
        for helper in self.helpers:
            helper.send(None)
        for helper in self.helpers:
            helper.join()


@cache
def _crew(process: int) -> _Crew:
    """One for each process: a forked child inherits the parent's crew but not its threads."""
    crew = _Crew()
    atexit.register(crew.dismiss)
    return crew
