import threading

import pytest

from engine.core.errors import Cancelled
from engine.core.progress import reported
from engine.core.threads import block_threads, map_blocks


def thread_of(_):
    return threading.current_thread()


def test_blocks_stay_on_the_callers_thread_unless_it_allows_more():
    with block_threads(2):
        assert threading.current_thread() not in map_blocks(thread_of, range(5))
    assert set(map_blocks(thread_of, range(5))) == {threading.current_thread()}


def test_results_keep_their_order_when_a_later_block_ends_first():
    second_is_done = threading.Event()

    def work(item):
        assert item or second_is_done.wait(10)
        second_is_done.set()
        return item

    with block_threads(2):
        assert list(map_blocks(work, range(9))) == list(range(9))


def test_cancelling_starts_no_more_blocks_and_leaves_no_thread():
    def cancel(fraction, message):
        if fraction >= 0.1:
            raise Cancelled

    started, before = [], threading.active_count()
    with block_threads(3), pytest.raises(Cancelled):
        list(map_blocks(started.append, reported(range(100), cancel, "")))
    assert sorted(started) == list(range(10))
    assert threading.active_count() == before


def test_a_blocks_error_reaches_the_caller():
    with block_threads(2), pytest.raises(ZeroDivisionError):
        list(map_blocks(lambda item: 1 / item, [2, 1, 0, 3]))
