"""The thread pool's waiting."""

import _thread
import threading

from shapefind.compiled.threads import run_together


def test_ctrl_c_is_noticed_where_it_cannot_end_a_wait_for_a_lock():
    """As on Windows, `interrupt_main` wakes nobody: it only leaves a note for the main thread."""
    begun, stopped = threading.Event(), threading.Event()

    def task(index):
        if index == 0:
            return begun.wait()
        begun.set()
        stopped.wait(0.2)  # lets the main thread start waiting
        _thread.interrupt_main()
        return stopped.wait(20)

    assert run_together(task, 2, stopped.set) == [True, True]
