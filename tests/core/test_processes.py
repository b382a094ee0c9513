import multiprocessing
import os
import threading

import pytest

from engine.core import processes
from engine.core.errors import Cancelled, TimbreError
from engine.core.processes import map_in_order


def work(item):
    if item == "crash":
        os._exit(1)
    if item == "fail":
        raise TimbreError("bad item")
    if item == "hang":
        threading.Event().wait()
    return item, os.getpid()


@pytest.fixture(autouse=True)
def no_worker_is_left():
    yield
    assert multiprocessing.active_children() == []


def test_results_keep_their_order_and_survive_a_dying_worker():
    items = [0, 1, "crash", *range(3, 40)]
    fractions = []
    results = map_in_order(
        work,
        items,
        workers=2,
        progress=lambda fraction, message: fractions.append(fraction),
        on_crash=lambda item: (item, None),
    )
    assert [item for item, _ in results] == items
    assert os.getpid() not in {pid for _, pid in results}
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_workers_start_only_when_the_work_repays_them(monkeypatch):
    monkeypatch.setattr(processes, "available_cores", lambda: 2)
    assert {pid for _, pid in map_in_order(work, range(5))} == {os.getpid()}
    monkeypatch.setattr(processes, "_WORTH_A_POOL_S", 0)
    results = map_in_order(work, range(5))
    assert [item for item, _ in results] == list(range(5))
    assert results[0][1] == os.getpid() != results[-1][1]


def test_an_error_reaches_the_caller():
    with pytest.raises(TimbreError, match="bad item"):
        map_in_order(work, [1, "fail"], workers=2)


def test_cancelling_ends_work_that_is_under_way():
    def cancel_after_one(fraction, message):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        map_in_order(work, ["hang", 1], workers=2, progress=cancel_after_one)
