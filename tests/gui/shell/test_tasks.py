"""A newcomer's four tasks, from a fresh start and by the keyboard alone."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAccessible, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QDialog
from signals import tone
from window_tools import menu_item, settle, write

from engine.audio.types import RATE_HZ
from engine.synthesis.prototypes import synthesise_prototype
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.layouts import tab_stops


def name_of(widget):
    """As a screen reader says it. That of a combo box would fall back on its value."""
    if isinstance(widget, QComboBox):
        return widget.accessibleName()
    return QAccessible.queryAccessibleInterface(widget).text(QAccessible.Text.Name)


class Typist:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self._qtbot, self._monkeypatch = window, qtbot, monkeypatch
        qtbot.waitUntil(window.isActiveWindow)

    def press(self, *keys):
        """Each key comes from a timer, as older Qt does not return from one that opens a menu."""
        waiting = list(keys)

        def press_next():
            key = QKeySequence(waiting.pop(0))
            if waiting:
                QTimer.singleShot(100, press_next)
            target = QApplication.activePopupWidget() or QApplication.activeModalWidget()
            QTest.keySequence((target or self.window).windowHandle(), key)

        if waiting:
            press_next()
        self._qtbot.waitUntil(lambda: not waiting)
        settle(self._qtbot, self.window)

    def open(self, *paths):
        self._monkeypatch.setattr(dialogs, "ask_open_paths", lambda *_: list(paths))
        self.press("Ctrl+O")

    def tab_to(self, name):
        for _ in tab_stops(self.window):
            QTest.keyClick(self.window.windowHandle(), Qt.Key.Key_Tab)
            if name_of(QApplication.focusWidget()).startswith(name):
                return
        pytest.fail(f"Tab does not reach {name}")


@pytest.fixture
def typist(speaker, window, qtbot, monkeypatch):
    return Typist(window, qtbot, monkeypatch)


def test_naming_a_recording(typist, model, tmp_path):
    note = synthesise_prototype(model, "clarinet", midi=62, duration_s=1.5)
    soundfile.write(tmp_path / "memo.mp3", note, RATE_HZ)
    typist.open(tmp_path / "memo.mp3")
    title, entry = typist.window.findChild(ResultPanel).title, typist.window.session.selected
    assert entry.solo.verdict.instrument in title.text().lower()
    typist.press("Space")
    assert typist.window.transport.playing


def test_comparing_two_takes(typist, tmp_path):
    typist.open(*(write(tmp_path / f"{hz}.wav", tone(hz, 1.0)) for hz in (220, 880)))
    typist.tab_to("Sounds")
    typist.press("Shift+Down", "Ctrl+B")
    compare = typist.window.findChild(ResultPanel).compare
    assert "righter" in compare.rows[1].words.text()
    typist.press("Ctrl+B")
    assert typist.window.transport.playing
    typist.press("Esc")
    menu_item(typist.window, "Sound", "Compare With", "").trigger()
    assert len(typist.window.session.compared) == 2


def test_getting_the_parts_of_an_ensemble(typist, model, tmp_path, monkeypatch):
    notes = [
        synthesise_prototype(model, name, midi=midi, duration_s=2.0)
        for name, midi in (("flute", 79), ("cello", 46))
    ]
    typist.open(write(tmp_path / "duet.wav", sum(notes) / 2))
    assert typist.window.session.selected.is_ensemble
    monkeypatch.setattr(dialogs, "ask_folder", lambda *_: tmp_path)
    typist.tab_to("Export Stems")
    typist.press("Space")
    stems = [soundfile.read(path)[0] for path in tmp_path.glob("duet.*.wav")]
    assert len(stems) >= 3
    assert np.allclose(sum(stems), sum(notes) / 2, atol=1e-3)


def test_making_a_trace_and_playing_it(typist, speaker, qtbot):
    typist.press("Ctrl+D")
    typist.tab_to("Ready-made")
    typist.press("Space", "Down", "Return")
    assert len(typist.window.session.traces) == 1
    typist.press("Ctrl+Shift+K")
    QTest.keyPress(typist.window.windowHandle(), Qt.Key.Key_H)
    qtbot.waitUntil(lambda: np.abs(speaker.keys.read(2048)).max() > 0.01)


def test_every_control_has_a_name(typist, phrase):
    window = typist.window
    typist.open(phrase)
    window.session.set_texture(window.session.selected, "ensemble")
    nameless = []
    for keys in ("", "Ctrl+D", "Ctrl+Shift+K", "Ctrl+2", "Ctrl+3", "Ctrl+4", "Ctrl+5"):
        typist.press(*filter(None, [keys]))
        nameless += [stop for stop in tab_stops(window) if len(name_of(stop)) < 2]
    for path in (("Model", "Train"), ("Model", "Add an"), ("Sound", "Solo or", "Say Who")):
        menu_item(window, *path).trigger()
        dialog = next(each for each in window.findChildren(QDialog) if each.isVisible())
        nameless += [stop for stop in tab_stops(dialog) if len(name_of(stop)) < 2]
        dialog.close()
    assert [(type(each).__name__, each.toolTip()) for each in nameless] == []


def test_adding_an_instrument_starts_at_its_name_every_time(window, qtbot):
    for _ in range(2):
        menu_item(window, "Model", "Add an").trigger()
        dialog = next(each for each in window.findChildren(QDialog) if each.isVisible())
        assert dialog.focusWidget() is dialog.name
        dialog.close_button.setFocus()
        dialog.close()
