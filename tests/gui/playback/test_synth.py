"""The morph slider and the examples."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from window_tools import item_in

from engine.audio.reading import read_audio
from engine.model.queries import instrument_points
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import instrument_timbre
from timbre_gui.tracing.surface import sound_points
from timbre_gui.widgets import dialogs

pytestmark = pytest.mark.usefixtures("speaker")
LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier


def test_the_morph_slider_sounds_and_its_blend_is_played_and_exported(
    window, traces_tab, model, speaker, qtbot, tmp_path, monkeypatch
):
    slider = window.play_panel.bar.morph.slider
    QTest.mousePress(slider, LEFT, pos=slider.rect().center())
    QTest.mouseMove(slider, QPoint(slider.width(), slider.height() // 2))
    assert traces_tab.synth.point == pytest.approx(instrument_points(model, ["trumpet"])[0])
    assert speaker.read(4410).std() > 0.02
    QTest.mouseRelease(slider, LEFT)
    assert speaker.source is None
    window.play_panel.bar.length.setValue(0.5)
    expected = render_note(instrument_timbre(model, "trumpet"), midi=60, duration_s=0.5)
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "blend.wav")
    item_in(window.play_panel.bar.exports, "Note as WAV").trigger()
    qtbot.waitUntil((tmp_path / "blend.wav").exists)
    assert read_audio(tmp_path / "blend.wav").samples == pytest.approx(expected, abs=1e-3)
    QTest.mouseClick(window.play_panel.bar.play, LEFT)
    qtbot.waitUntil(lambda: "synth" in window.overlays.items)
    assert speaker.read(len(expected))[2000:] == pytest.approx(expected[2000:], abs=1e-3)
    qtbot.waitUntil(lambda: window.play_panel.bar.play.text() == "Synthesise")
    assert "synth" not in window.overlays.items


def test_the_example_is_labelled_as_synthesised_and_is_added_once(window, traces_tab, qtbot):
    for _ in range(2):
        item_in(window.menu("Sound"), "Try an Example").trigger()
        qtbot.waitUntil(
            lambda: len(sound_points(window.session)) == 4 and window.jobs.idle, timeout=30_000
        )
    assert {entry.origin for entry in window.session.sounds} == {"synthesised"}
    assert all("Synthesised" in entry.name for entry in window.session.sounds)
    assert (len(window.session.sounds), len(window.session.traces)) == (4, 1)
