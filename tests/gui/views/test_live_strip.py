"""Listening in the window, through a private null sink."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QToolButton
from signals import tone

from engine.audio.reading import read_audio
from engine.audio.writing import write_wav
from engine.synthesis.prototypes import synthesise_prototype
from timbre_gui.views.live.strip import LiveStrip
from timbre_gui.widgets import dialogs

pytest_plugins = ["pulse"]
PATIENCE_MS = 30_000


def press_listen(window):
    buttons = window.toolbar.findChildren(QToolButton)
    QTest.mouseClick(next(b for b in buttons if "Listen" in b.text()), Qt.MouseButton.LeftButton)
    return window.findChild(LiveStrip)


def test_listening_shows_the_note_and_keeps_the_take(
    pulse, window, model, qtbot, tmp_path, monkeypatch
):
    write_wav(tmp_path / "in.wav", synthesise_prototype(model, "oboe", midi=69, duration_s=20))
    strip = press_listen(window)
    qtbot.waitUntil(lambda: strip.verdict.text() == "Listening…", timeout=PATIENCE_MS)
    assert strip.devices.itemText(1) == "default"
    pulse.play(tmp_path / "in.wav")
    qtbot.waitUntil(lambda: "%" in strip.confidence.text(), timeout=PATIENCE_MS)
    assert strip.pitch.text().startswith("A4")
    assert -35 < strip.meter.level_db < -15
    assert window.overlays.items["live"].label == "Live A4"
    qtbot.waitUntil(lambda: window.overlays.items["live"].map_points is not None)
    QTest.mouseClick(strip.mode.buttons["ensemble"], Qt.MouseButton.LeftButton)
    qtbot.waitUntil(
        lambda: "A4" in strip.pitch.text() and not strip.confidence.text(), timeout=PATIENCE_MS
    )
    press_listen(window)
    qtbot.waitUntil(strip.save.isEnabled, timeout=PATIENCE_MS)
    take = window.session.selected
    assert (take.name, take.origin, take.texture) == ("Take 1", "recorded", "ensemble")
    assert "live" not in window.overlays.items
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "take.wav")
    strip.save.trigger()
    qtbot.waitUntil((tmp_path / "take.wav").exists, timeout=PATIENCE_MS)
    assert read_audio(tmp_path / "take.wav").samples == pytest.approx(take.audio.samples, abs=1e-4)


def test_quitting_in_mid_take_asks_about_the_take(pulse, window, qtbot, tmp_path, monkeypatch):
    write_wav(tmp_path / "in.wav", tone(440, 20))
    strip, listed_when_asked = press_listen(window), []
    qtbot.waitUntil(lambda: strip.verdict.text() == "Listening…", timeout=PATIENCE_MS)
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
    qtbot.waitUntil(lambda: strip.verdict.text() == "Listening…", timeout=PATIENCE_MS)
    # The window is then closed in mid-take, and the fixture checks that no thread is left.
    assert "No microphone" not in strip.problem.text()
