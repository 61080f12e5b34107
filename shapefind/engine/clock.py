"""Running a resumable search in slices, so that time limits, progress and Ctrl-C reach it."""

import math
import time
from collections.abc import Callable
from typing import Any

from shapefind._checks import positive
from shapefind.compiled.decorators import running_time
from shapefind.engine.frontier import Search

_SLICE_SECONDS = 0.02


class Clock:
    """The time limit of one call, and the record of why it stopped."""

    def __init__(self, time_limit: float | None = None) -> None:
        seconds = math.inf if time_limit is None else positive("time_limit", time_limit)
        self._deadline = running_time() + seconds
        self.interrupted = False

    @property
    def expired(self) -> bool:
        return self.interrupted or running_time() >= self._deadline

    def interrupt(self) -> None:
        self.interrupted = True

    def run(
        self,
        advance: Callable[[int], bool],
        search: Search,
        *,
        first_slice: int = 1,
        on_slice: Callable[[], Any] | None = None,
    ) -> bool:
        """Call `advance(until)` until it returns True, or time is up, or Ctrl-C; return whether it finished.

        Slices only decide where the search pauses, never what it does next.
        """
        work = first_slice
        try:
            while True:
                started = time.monotonic()
                if advance(int(search.state["work"][0]) + work):
                    return True
                if on_slice:
                    on_slice()
                if self.expired:
                    return False
                speedup = _SLICE_SECONDS / max(time.monotonic() - started, 1e-6)
                work = max(1, int(work * min(speedup, 16)))
        except KeyboardInterrupt:
            self.interrupt()
            # An interpreted loop may have been cut while it held a box that is on no list.
            search.state["unresolved"] = -math.inf
            return False
