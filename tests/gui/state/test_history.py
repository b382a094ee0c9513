"""One undo history for all that the user changes."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtGui import QUndoCommand
from PySide6.QtTest import QTest
from signals import audio_of, tone
from window_tools import menu_item, open_sounds, settle, write

from engine.audio.reading import read_audio
from engine.model.queries import instrument_trace
from engine.space.traces import Trace
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import State
from timbre_gui.views.panels.line_up_dialogs import PossibleInstruments
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.sound_list import SoundList

TRACE = Trace("mine", ((0.0, 0.0), (1.0, 0.5)))
BLIP = audio_of(tone(440, 0.01))


def record(session, name, f0_hz=440):
    return session.add_audio(name, audio_of(tone(f0_hz, 0.4)), origin="recorded")


def everything(session):
    sounds = [(e, e.name, e.path, e.texture, e.possible) for e in session.sounds]
    return (
        session.model, session.model_unsaved, session.shown, session.space, session.methods,
        session.traces, session.library, sounds,
    )  # fmt: skip


EDITS = [
    lambda s, n, small: s.add_files([Path(f"{n}.wav"), Path(f"{n + 1}.wav")]),
    lambda s, n, small: s.add_audio(f"Take {n}", BLIP, origin="recorded"),
    lambda s, n, small: s.remove(s.sounds[n % 3 :: 2]),
    lambda s, n, small: s.remove(s.sounds),
    lambda s, n, small: s.selected and s.set_texture(s.selected, ("auto", "solo")[n % 2]),
    lambda s, n, small: s.selected and s.set_possible(s.selected, s.model.names[:n]),
    lambda s, n, small: s.relink({e: Path(f"new/{n}.wav") for e in s.sounds[:1] if e.path}),
    lambda s, n, small: s.set_shown(s.model.names[:n]),
    lambda s, n, small: s.set_space(components=(n + 3, 1, 0)),
    lambda s, n, small: s.set_methods(threshold=n / 10),
    lambda s, n, small: s.set_traces([TRACE, instrument_trace(s.model, "oboe", "tuba")][:n]),
    lambda s, n, small: s.set_library([Path("library")][:n]),
    lambda s, n, small: s.set_model(small, unsaved=True),
]


@given(st.lists(st.tuples(st.sampled_from(EDITS), st.integers(0, 4)), min_size=8, max_size=25))
def test_any_run_of_edits_is_undone_and_redone_step_by_step(model, small_model, edits):
    session = Session(model)
    states = [everything(session)]
    for edit, number in edits:
        edit(session, number, small_model)
        if session.history.index() == len(states):
            states.append(everything(session))
        assert everything(session) == states[-1]
    for step, expected in (
        *((session.history.undo, state) for state in states[-2::-1]),
        *((session.history.redo, state) for state in states[1:]),
    ):
        step()
        assert everything(session) == expected
        assert session.dirty == (session.history.index() > 0)
        assert session.selected in (session.sounds or [None])


def test_a_deleted_take_comes_back_and_the_trace_stays(window, qtbot):
    session = window.session
    session.set_traces([TRACE], "Add Trace")
    first, second = record(session, "Take 1"), record(session, "R&B <b>2</b>")
    settle(qtbot, window)
    view = window.findChild(SoundList).view
    view.setFocus()
    qtbot.waitUntil(view.hasFocus)
    QTest.keyClick(view, Qt.Key.Key_Delete)
    assert session.sounds == [first] and "Undo" in window.status.message.text()
    assert menu_item(window, "Edit", "Undo").text() == "Undo Remove R&&B <b>2</b>"
    assert "&lt;b&gt;" in menu_item(window, "Edit", "Undo").toolTip()
    QTest.keyClick(view, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert (session.sounds, session.selected, session.traces) == ([first, second], second, (TRACE,))
    assert menu_item(window, "Edit", "Redo").text() == "Redo Remove R&&B <b>2</b>"
    menu_item(window, "Edit", "Remove All").trigger()
    assert not session.sounds and not menu_item(window, "Edit", "Redo").isEnabled()
    menu_item(window, "Edit", "Undo Remove All Sounds").trigger()
    settle(qtbot, window)
    assert session.sounds == [first, second] and session.audio is second.audio
    assert session.focus is not None


def test_undoing_a_model_switch_brings_back_traces_methods_and_verdicts(window, qtbot, small_model):
    session = window.session
    session.set_traces([instrument_trace(session.model, "oboe", "tuba")])
    session.set_methods(classifier="gp-euclidean")
    take = record(session, "Take 1")
    settle(qtbot, window)
    before, ranking = everything(session), take.solo.verdict.ranking
    session.set_model(small_model, unsaved=True)
    settle(qtbot, window)
    assert len(take.solo.verdict.ranking) == 2
    menu_item(window, "Edit", "Undo Switch Model").trigger()
    settle(qtbot, window)
    assert everything(session) == before and session.model_is_built_in
    assert take.solo.verdict.ranking == ranking


def test_a_sound_removed_in_mid_analysis_is_analysed_when_it_is_back(window, qtbot, tmp_path):
    (entry,) = window.session.add_files([write(tmp_path / "a.wav", tone(440))])
    assert entry.state is State.ANALYSING
    window.session.history.undo()
    settle(qtbot, window)
    window.session.history.redo()
    settle(qtbot, window)
    assert entry.state is State.DONE and window.session.audio is not None


def test_a_slider_and_an_example_are_one_step_each(window, qtbot):
    session, history = window.session, window.session.history
    for value in (2, 5, 10):
        window.tab("Space").tube_scale.setValue(value)
    for _ in range(2):
        menu_item(window, "Sound", "Try an Example").trigger()
        settle(qtbot, window)
    assert [history.text(i) for i in range(history.count())] == ["Change Width", "Try an Example"]
    history.setIndex(0)
    settle(qtbot, window)
    assert (session.sounds, session.traces, window.tab("Space").tube_scale.value()) == ([], (), 0)


def test_any_command_on_the_history_counts_as_unsaved_work(model, tmp_path):
    session = Session(model)
    session.mark_saved(tmp_path / "s.timbre-session", session.revision)
    session.history.push(QUndoCommand("Move Note"))
    assert session.has_unsaved_work
    session.history.undo()
    assert not session.has_unsaved_work


def test_every_take_can_be_saved(window, qtbot, tmp_path, answers):
    takes = [record(window.session, f"Take {n}", 220 * n) for n in (1, 2)]
    for take in takes:
        window.session.select(take)
        answers.append(path := tmp_path / f"{take.name}.wav")
        menu_item(window, "File", "Save as WAV").trigger()
        settle(qtbot, window)
        assert np.abs(read_audio(path).samples - take.audio.samples).max() < 1e-3
    open_sounds(qtbot, window, path)
    assert not menu_item(window, "File", "Save as WAV").isEnabled()


def test_possible_outlasts_a_model_that_lacks_some_of_it(window, qtbot, model, small_model):
    session, panel = window.session, window.findChild(ResultPanel)
    entry = record(session, "Take 1")
    session.set_possible(entry, ["violin", "tuba"])
    session.set_model(small_model)
    settle(qtbot, window)
    assert panel.line_up.possible.text() == "Searching among 1 instrument…"
    assert panel.warnings.isVisible() and "lacks violin" in panel.warnings.text()
    assert [player.instrument for player in entry.detection.players] == ["tuba"]
    PossibleInstruments(window, session, entry).accept()
    session.set_model(model)
    settle(qtbot, window)
    assert set(entry.possible) == {"violin", "tuba"} and "lacks" not in panel.warnings.text()


@pytest.mark.parametrize("command", ["New Session", "Quit"])
def test_a_take_that_ends_during_the_question_is_asked_about_too(window, qtbot, answers, command):
    session = window.session
    session.set_traces([TRACE])

    def discard_as_a_take_ends():
        record(session, "Take 1")
        return False

    answers.extend([discard_as_a_take_ends, None])
    menu_item(window, "File", command).trigger()
    settle(qtbot, window)
    assert window.isVisible() and len(session.sounds) == 1


def test_opening_a_session_asks_about_possible_and_empties_the_history(
    window, qtbot, tmp_path, answers
):
    (entry,) = open_sounds(qtbot, window, write(tmp_path / "a.wav", tone(440, 0.3)))
    assert not window.session.has_unsaved_work
    window.session.set_possible(entry, ["oboe"])
    answers.append(False)
    menu_item(window, "File", "New Session").trigger()
    settle(qtbot, window)
    assert not window.session.sounds and not menu_item(window, "Edit", "Undo").isEnabled()
