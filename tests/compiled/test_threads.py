"""The thread pool's waiting."""

import _thread
import linecache
import sys
import threading
import time

import pytest

from shapefind.compiled.crew import standing_by
from shapefind.compiled.threads import run_together, share_out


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


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_jobs_that_share_out_jobs_of_their_own_come_back_in_order(threads):
    def row(first):
        return share_out(lambda second: (first, second), range(5), threads)

    with standing_by(threads):
        assert share_out(row, range(9), threads) == [[(i, k) for k in range(5)] for i in range(9)]


def test_a_helpers_error_reaches_the_caller_and_the_helper_works_on():
    def meet(fails):
        meeting = threading.Barrier(2, timeout=20)

        def task(index):
            meeting.wait()
            if index and fails:
                raise ZeroDivisionError
            return threading.current_thread().name

        return run_together(task, 2)

    with pytest.raises(ZeroDivisionError):
        meet(fails=True)
    assert meet(fails=False)[1] == "shapefind"


def test_after_a_call_every_helper_comes_to_wait_asleep():
    with standing_by(2):
        share_out(abs, range(50), 2)
    helpers = [thread.ident for thread in threading.enumerate() if thread.name == "shapefind"]

    def is_asleep(helper):
        frame = sys._current_frames()[helper]
        return "_inbox.get()" in linecache.getline(frame.f_code.co_filename, frame.f_lineno)

    for _ in range(2000):
        if all(map(is_asleep, helpers)):
            break
        time.sleep(0.01)
    assert helpers and all(map(is_asleep, helpers))


@pytest.mark.parametrize("threads", [1, 2])
def test_nested_jobs_use_no_more_threads_than_the_call_was_given(threads):
    working, most = set(), []

    def job(_):
        working.add(threading.get_ident())
        time.sleep(0.002)
        most.append(len(working))
        working.remove(threading.get_ident())

    with standing_by(threads):
        share_out(lambda _: share_out(job, range(4), 4), range(4), 4)
    assert len(most) == 16 and max(most) <= threads
