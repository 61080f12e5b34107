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
_working = threading.local()  # its `team` is the one that this thread works for


class _Team:
    """The threads of one call. However its tasks nest, no more work at once than it was given."""

    def __init__(self, threads: int) -> None:
        self.seats = list(range(threads - 1))
        self.waiting: list[Task] = []  # tasks for which no helper was free
        self.awaited: set[Task] = set()  # whose owners have nothing to do

    def claim_waiting(self) -> "Task | None":
        """Not a task that this thread started: that would hold up what it has begun since."""
        for task in self.waiting.copy():
            if task.owner != threading.get_ident() and task.claim():
                return task
        return None


class Task(Generic[Result]):
    """Work that is offered to a helper. Whoever claims it first does it, or drops it."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self.team: _Team = getattr(_working, "team", None) or _Team(2)
        self.owner, self._work = threading.get_ident(), work
        self._claims: dict[None, int] = {}
        self._is_ended, self._bell = False, np.zeros(1, np.int64)
        self._alarm: SimpleQueue[None] = SimpleQueue()
        self._error: BaseException | None = None
        self._helper = _crew(os.getpid()).take_helper(self.team)
        if self._helper:
            self._helper.send(self)
        else:
            self.team.waiting.append(self)
            for task in self.team.awaited.copy():
                task._ring()

    def claim(self) -> bool:
        """A thread that Ctrl-C cut short after its claim may claim again."""
        thread = threading.get_ident()
        is_mine = self._claims.setdefault(None, thread) == thread and not self._is_ended
        if is_mine and self in self.team.waiting:
            self.team.waiting.remove(self)
        return is_mine

    def withdraw(self) -> bool:
        """Take it back, unless another thread has begun it."""
        if is_unbegun := self.claim():
            if self._helper:
                self._helper.leave(self.team)
            self.end()
        return is_unbegun

    def result(self, on_interrupt: Callable[[], None] | None) -> Result:
        """With `on_interrupt`, Ctrl-C during the wait calls it and waits on."""
        while not self._is_ended:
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
        """Meanwhile, do the team's other tasks. Sleep in short spells: on Windows, Ctrl-C ends none."""
        while not self._is_ended:
            self.team.awaited.add(self)
            seen = int(self._bell[0])
            if other := self.team.claim_waiting():
                other.run()
                other.end()
                continue
            if _crew(os.getpid()).teams and not self._is_ended:
                _stay_awake(self._bell, seen)
            while self._bell[0] == seen and not self._is_ended:
                with suppress(Empty), _asleep():
                    self._alarm.get(timeout=_WAKE_SECONDS)
        self.team.awaited.discard(self)

    def run(self) -> None:
        try:
            self._result = self._work()
        except BaseException as error:
            self._error = error

    def end(self) -> None:
        self._is_ended = True
        self._ring()
        del self._work  # a helper may hold on to the task, and the work to a whole picture

    def _ring(self) -> None:
        self._bell[0] += 1
        self._alarm.put(None)


@contextmanager
def standing_by(threads: int) -> Iterator[None]:
    """During the block, so many threads wait for each other awake. After it, none uses the processor."""
    crew, team, outer = _crew(os.getpid()), _Team(threads), getattr(_working, "team", None)
    try:
        _working.team = team
        if threads > 1:
            _stay_awake(np.ones(1, np.int64), 0)  # loads it here, so that no helper has to
            crew.teams.add(team)
            for helper in crew.idle[-1:]:
                helper.send(None)
        yield
    finally:
        _working.team = outer
        crew.teams.discard(team)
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
        self._crew = crew
        self._inbox: SimpleQueue[Task | None] = SimpleQueue()

    def send(self, task: Task | None) -> None:
        """None only wakes it."""
        self._inbox.put(task)
        self.bell[0] += 1

    def leave(self, team: _Team) -> None:
        self._crew.idle.append(self)
        team.seats.append(0)

    def run(self) -> None:
        while not self._crew.is_dismissed:
            self._serve(self._next_message())

    def _next_message(self) -> Task | None:
        seen = int(self.bell[0])
        if self._inbox.empty() and self._crew.teams:
            _stay_awake(self.bell, seen)
        if not self._inbox.empty():
            return self._inbox.get()
        with _asleep():
            return self._inbox.get()

    def _serve(self, task: Task | None) -> None:
        task = task if task and task.claim() else None
        while task:
            _working.team = task.team
            task.run()
            done, task = task, task.team.claim_waiting()
            if not task:
                self.leave(done.team)  # before the end is told, or the next task would find no helper
            done.end()


class _Crew:
    def __init__(self) -> None:
        self.helpers: list[_Helper] = []
        self.idle: list[_Helper] = []
        self.teams: set[_Team] = set()  # of the calls that are under way on several threads
        self.is_dismissed = False

    def take_helper(self, team: _Team) -> _Helper | None:
        try:
            seat = team.seats.pop()
        except IndexError:
            return None
        with suppress(IndexError):
            return self.idle.pop()
        if not self.is_dismissed and len(self.helpers) < max(2, os.cpu_count() or 1):
            with suppress(RuntimeError):  # the system allows no more threads
                helper = _Helper(self)
                helper.start()
                self.helpers.append(helper)
                return helper
        team.seats.append(seat)
        return None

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
