"""Work off the GUI thread."""

import threading

from engine.core.errors import AudioError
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
