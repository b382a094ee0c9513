"""Work off the GUI thread."""

import threading

from PySide6.QtWidgets import QWidget

from engine.core.errors import AudioError
from timbre_gui.state import jobs as jobs_module
from timbre_gui.state.jobs import Jobs


def test_only_the_newest_job_of_a_key_reports(qtbot):
    jobs, gate, ran, results = Jobs(), threading.Event(), [], []
    for number in range(4):
        jobs.submit(lambda _, n=number: (gate.wait(), ran.append(n), n)[2], results.append, key="k")
    gate.set()
    qtbot.waitUntil(lambda: jobs.idle)
    assert (ran, results) == ([0, 3], [3])


def test_a_failed_job_reports_one_line_on_the_gui_thread(qtbot):
    jobs, heard = Jobs(), []

    def fail(progress):
        raise AudioError("cut off")

    jobs.submit(fail, on_error=lambda cause: heard.append((cause, threading.current_thread())))
    qtbot.waitUntil(lambda: jobs.idle)
    assert heard == [("cut off", threading.main_thread())]


def test_a_job_that_waits_for_the_frame_goes_on_once_it_is_painted(qtbot, monkeypatch):
    class Painted(QWidget):
        def paintEvent(self, event):
            order.append("painted")

    monkeypatch.setattr(jobs_module, "_LONGEST_FRAME_S", 60)
    jobs, widget, order = Jobs(), Painted(), []
    qtbot.addWidget(widget)
    widget.show()
    qtbot.waitUntil(lambda: bool(order))
    order.clear()
    widget.update()
    job = jobs.submit(lambda _: (jobs.wait_for_frame(), order.append("worked")))
    job.thread.join(0.05)
    qtbot.waitUntil(lambda: jobs.idle)
    assert order[:2] == ["painted", "worked"]


def test_a_worker_waits_for_a_view_that_takes_several_turns(qtbot, monkeypatch):
    monkeypatch.setattr(jobs_module, "_LONGEST_FRAME_S", 60)
    jobs, turns_left, seen = Jobs(), [3, 2, 1], []
    jobs.still_drawing.append(lambda: bool(turns_left and turns_left.pop()))
    jobs.submit(lambda _: (jobs.wait_for_frame(), len(turns_left))[1], seen.append)
    qtbot.waitUntil(lambda: seen == [0])
