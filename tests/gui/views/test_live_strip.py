"""Listening in the window, through a private null sink."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QToolButton
from signals import tone
from window_tools import open_sounds

from engine.audio.writing import write_wav
from engine.synthesis.prototypes import synthesise_prototype
from timbre_gui.views.live.strip import LiveStrip
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets import dialogs

pytest_plugins = ["pulse"]
PATIENCE_MS = 30_000


def press_listen(window):
    buttons = window.toolbar.findChildren(QToolButton)
    QTest.mouseClick(next(b for b in buttons if "Listen" in b.text()), Qt.MouseButton.LeftButton)
    return window.findChild(LiveStrip)


def test_the_live_take_is_the_selected_sound_and_is_kept(
    pulse, window, model, qtbot, tmp_path, phrase
):
    write_wav(tmp_path / "in.wav", synthesise_prototype(model, "oboe", midi=69, duration_s=30))
    session, result = window.session, window.findChild(ResultPanel)
    timeline, (earlier,) = window.findChild(Timeline), open_sounds(qtbot, window, phrase)
    strip = press_listen(window)
    assert (result.name.text(), result.title.text()) == ("Live input", "Listening…")
    qtbot.waitUntil(lambda: strip.pitch.text() == "–", timeout=PATIENCE_MS)
    assert strip.devices.itemText(1) == "default"
    pulse.play(tmp_path / "in.wav")
    qtbot.waitUntil(lambda: "%" in result.confidence.text(), timeout=PATIENCE_MS)
    assert strip.pitch.text().startswith("A4") and session.focus.note.span.midi == 69
    assert -35 < strip.meter.level_db < -10
    assert window.overlays.items["live"].label == "Live A4"
    qtbot.waitUntil(lambda: window.details.descriptors.value is not None, timeout=PATIENCE_MS)
    stop_s = timeline.stop_s + window.live.origin_s
    qtbot.waitUntil(lambda: timeline.stop_s + window.live.origin_s > stop_s + 0.3)
    assert timeline.pictures[0].extent.stop_s == pytest.approx(timeline.stop_s, abs=1.5)

    QTest.keyClick(strip.reference, Qt.Key.Key_Down)
    qtbot.waitUntil(lambda: window.comparer.comparison()[1] is not None, timeout=PATIENCE_MS)
    assert session.compared == (earlier, session.live)
    QTest.keyClick(window, Qt.Key.Key_Escape)
    assert strip.reference.currentText() == "Nothing"

    QTest.mouseClick(result.texture.buttons["ensemble"], Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: bool(session.live.notes.lanes), timeout=PATIENCE_MS)
    assert 69 in {span.midi for span in session.live.notes.spans}
    QTest.keyClick(strip.reference, Qt.Key.Key_Down)
    press_listen(window)
    qtbot.waitUntil(lambda: len(session.sounds) == 2, timeout=PATIENCE_MS)
    take = session.selected
    assert (take.name, take.origin, take.texture) == ("Take 1", "recorded", "ensemble")
    assert session.compared == (earlier, take) and session.live is None
    assert "live" not in window.overlays.items


def test_quitting_in_mid_take_asks_about_the_take(pulse, window, qtbot, tmp_path, monkeypatch):
    write_wav(tmp_path / "in.wav", tone(440, 20))
    strip, listed_when_asked = press_listen(window), []
    qtbot.waitUntil(lambda: strip.pitch.text() == "–", timeout=PATIENCE_MS)
    pulse.play(tmp_path / "in.wav")
    qtbot.waitUntil(lambda: strip.pitch.text().startswith("A4"), timeout=PATIENCE_MS)

    def discard(*_):
        listed_when_asked.extend(entry.name for entry in window.session.sounds)
        return False

    monkeypatch.setattr(dialogs, "ask_to_save", discard)
    window.close()
    qtbot.waitUntil(window.isHidden, timeout=PATIENCE_MS)
    assert listed_when_asked == ["Take 1"]


def test_no_device_is_explained_and_listen_works_once_there_is_one(pulse, window, qtbot):
    pulse.stop()
    strip = press_listen(window)
    qtbot.waitUntil(lambda: "No microphone" in strip.problem.text(), timeout=PATIENCE_MS)
    assert strip.problem.isVisible() and not strip.recorder.listening
    pulse.start()
    press_listen(window)
    qtbot.waitUntil(lambda: strip.pitch.text() == "–", timeout=PATIENCE_MS)
    # The window is then closed in mid-take, and the fixture checks that no thread is left.
    assert "No microphone" not in strip.problem.text()
