"""The keyboard, morphs of the user's sounds, Play As and the exports, in the window."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit
from window_tools import LEFT, NO_KEYS, item_in, menu_item, move, open_sounds, settle

from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.live import midi_input
from engine.model.queries import instrument_trace

pytestmark = pytest.mark.usefixtures("speaker")


@pytest.fixture
def keyboard(window, qtbot, monkeypatch):
    def no_library():
        raise ImportError

    monkeypatch.setattr(midi_input, "_new_client", no_library)
    qtbot.waitUntil(window.isActiveWindow)
    window.keyboard.trigger()
    settle(qtbot, window)
    return window.play_panel.keyboard


def test_letters_play_but_leave_text_fields_and_shifted_shortcuts_alone(
    window, keyboard, speaker, traces_tab, model
):
    view, played = traces_tab.map, keyboard.polysynth
    QTest.keyClick(view, "x")
    QTest.keyPress(view, "f")
    assert analyse_sound(Audio(speaker.read(22_050))).spans[0].midi == 77
    assert traces_tab.gestures.tool == "line"
    QTest.keyClick(view, "z")
    QTest.keyPress(view, "b")
    QTest.keyRelease(view, "f")
    assert played.held == {77}
    QTest.keyRelease(view, "b")
    QTest.keyClick(view, Qt.Key.Key_F, Qt.KeyboardModifier.ShiftModifier)
    assert (played.held, traces_tab.gestures.tool) == (set(), "freehand")
    window.context.editor.add(instrument_trace(model, "oboe", "horn"))
    traces_tab.pane.rename.trigger()
    field = traces_tab.pane.list.findChild(QLineEdit)
    QTest.keyPress(field, "a")
    assert (field.text(), played.held) == ("a", set())
    QTest.keyClick(field, Qt.Key.Key_Escape)
    view.setFocus()
    window.keyboard.trigger()
    QTest.keyClick(view, "h")
    assert (traces_tab.gestures.tool, speaker.keys) == ("hear", None)


@pytest.mark.skipif("sys.platform != 'linux'", reason="X11's key codes")
def test_keys_go_by_place_on_any_layout_and_let_go_when_the_focus_leaves(window, keyboard):
    french_a = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Q, NO_KEYS, 38, 0, 0, "q")
    QApplication.sendEvent(focused := QApplication.focusWidget(), french_a)
    assert (keyboard.polysynth.held, keyboard.letters.letters[60]) == ({60}, "Q")
    window.menu("Help").popup(QPoint())
    assert not keyboard.polysynth.held
    window.menu("Help").close()
    QApplication.sendEvent(focused, french_a)
    assert keyboard.polysynth.held
    focused.clearFocus()
    assert not keyboard.polysynth.held


def test_the_mouse_slides_over_keys_and_a_midi_wheel_moves_along_the_trace(
    window, keyboard, model, qtbot
):
    trace = instrument_trace(model, "oboe", "horn")
    window.context.editor.add(trace)
    settle(qtbot, window)
    piano, played = keyboard.piano, keyboard.polysynth
    white, black = (piano.key_areas()[midi].center().toPoint() for midi in (60, 63))
    QTest.mousePress(piano, LEFT, pos=white + QPoint(0, 20))
    assert played.held == {60}
    move(piano, black, LEFT)
    assert played.held == {63} and played.timbre.moves
    played.receive([0xB0, 1, 127])
    qtbot.waitUntil(lambda: keyboard.wheel.value() == 127)
    qtbot.waitUntil(lambda: window.context.synth.point == pytest.approx(trace.vertices()[-1]))
    QTest.keyClick(piano, "c")
    assert played.position == pytest.approx(0.95)
    QTest.mouseRelease(piano, LEFT, pos=black)
    assert not played.held
    assert not item_in(keyboard.devices, "MIDI input needs").isEnabled()


def test_a_recording_is_morphed_and_exported(
    window, keyboard, speaker, phrase, qtbot, answers, tmp_path
):
    (entry,) = open_sounds(qtbot, window, phrase)
    bar = window.play_panel.bar
    bar.morph.first.setFocus()
    bar.morph.first.setCurrentText("Accordion")
    QTest.keyClick(bar.morph.first, Qt.Key.Key_Up)
    settle(qtbot, window)
    assert window.context.synth.title == "50\u202f% phrase.wav + 50\u202f% trumpet"
    assert keyboard.polysynth.timbre.moves
    answers.append(path := tmp_path / "table.wav")
    item_in(bar.exports, "Wavetable").trigger()
    settle(qtbot, window)
    assert soundfile.info(path).frames == 64 * 2048
    window.session.remove([entry])
    assert bar.morph.first.currentText() == "Clarinet"


def test_play_as_lists_and_plays_the_phrase_and_starts_again_from_the_original(
    speaker, window, phrase, qtbot
):
    assert not menu_item(window, "Sound", "Play As").isEnabled()
    (original,) = open_sounds(qtbot, window, phrase)
    for name in ("Oboe", "Trumpet"):
        menu_item(window, "Sound", "Play As", name).trigger()
        settle(qtbot, window)
        assert window.session.selected.name == f"{name} playing phrase.wav (synthesised)"
    assert speaker.read(8000).std() > 0.005
    heard, wanted = (
        np.array([(span.midi, span.onset_s) for span in entry.solo.spans])
        for entry in (window.session.selected, original)
    )
    assert heard == pytest.approx(wanted, abs=0.08)
    window.undo.trigger()
    assert len(window.session.sounds) == 2
