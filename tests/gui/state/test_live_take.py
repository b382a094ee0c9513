"""The take that is being recorded, as a sound among the others. No device is needed."""

import pytest
from signals import silence, tone
from window_tools import open_sounds, settle

from engine.audio.types import Audio
from engine.recognition.types import Verdict
from timbre_gui.state.live_take import Excerpt
from timbre_gui.state.session_file import Snapshot
from timbre_gui.views.panels.result import ResultPanel

TUBA = Verdict("default", 2.0, "tuba", (("tuba", 0.9), ("oboe", 0.1)), "brass")


@pytest.fixture
def hear(window, qtbot):
    window.live.start("solo")

    def hear(samples, running=TUBA, stop_s=20.0):
        window.live.forget()
        window.live.follow(Excerpt(Audio(samples), stop_s), running)
        settle(qtbot, window)

    return hear


def test_the_running_verdict_heads_the_last_notes_and_outlasts_a_rest(window, hear):
    title = window.findChild(ResultPanel).title
    hear(silence(1), running=None)
    assert title.text() == "Listening…"
    hear(tone(220, 1.0))
    assert (title.text(), window.session.focus.note.span.midi) == ("Tuba", 57)
    assert window.live.origin_s == pytest.approx(19.0)
    hear(silence(1))
    assert (title.text(), window.session.focus) == ("Tuba", None)


def test_it_is_neither_saved_nor_brought_back_by_undo(window, hear, qtbot, phrase):
    session = window.session
    hear(tone(220, 1.0))
    assert Snapshot.of(session).selected is None and not session.dirty
    (listed,) = open_sounds(qtbot, window, phrase)
    session.remove([listed, session.live])
    assert session.live is not None
    window.live.end()
    session.history.setIndex(0)
    assert session.selected is None


def test_it_goes_on_under_another_model(window, hear, small_model):
    hear(tone(220, 1.0))
    window.session.set_model(small_model, unsaved=True)
    assert window.session.is_live and window.session.live.solo is None
    hear(tone(330, 1.0))
    assert window.session.focus.note.span.midi == 64
