"""Comparing sounds, and the regions and curves of the timeline."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from signals import tone
from window_tools import LEFT, drag, menu_item, open_sounds, point, settle, write

from engine.audio.types import RATE_HZ
from engine.dsp.loudness import measure_loudness
from timbre_gui.state.session_file import Snapshot, read_session, write_session
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.views.timeline.panel import TimelinePanel


def test_two_sounds_are_compared_and_play_equally_loud(speaker, window, qtbot, tmp_path):
    dark = write(tmp_path / "dark.wav", tone(330, 0.8, levels_db=[-10, -25, -40]))
    bright = write(tmp_path / "bright.wav", tone(330, 0.8, levels_db=[-40] * 10))
    entries, rows = open_sounds(qtbot, window, dark, bright), window.findChild(SoundList).view
    second = rows.visualRect(rows.model().index(1)).center()
    qtbot.mouseClick(rows.viewport(), LEFT, Qt.KeyboardModifier.ControlModifier, second)
    settle(qtbot, window)
    panel = window.findChild(ResultPanel).compare
    assert panel.isVisible() and window.session.compared == tuple(entries)
    assert panel.rows[1].words.text().startswith("Brighter by")
    assert float(panel.rows[1].words.text().split()[-1]) > 0.1
    assert len(window.findChild(SpaceView).scene.tracks) == len(panel.plot.lines()) == 2
    heard = []
    for entry in entries:
        qtbot.mouseClick(panel.switch, LEFT)
        assert window.session.selected is entry
        heard.append(measure_loudness(speaker.source.read(RATE_HZ)).lufs)
    assert heard[0] == pytest.approx(heard[1], abs=0.3)
    qtbot.keyClick(rows, Qt.Key.Key_Escape)
    assert not window.comparer.sides and len(rows.selectedIndexes()) == 1


def test_regions_are_judged_looped_compared_and_saved(speaker, window, qtbot, phrase, tmp_path):
    (whole,), session = open_sounds(qtbot, window, phrase), window.session
    timeline, result = window.findChild(TimelinePanel).timeline, window.findChild(ResultPanel)
    drag(timeline, *(point((timeline.rows().x(time_s), 30)) for time_s in (0.6, 1.2)))
    settle(qtbot, window)
    assert session.region == pytest.approx((0.6, 1.2), abs=0.01)
    assert [span.midi for span in window.details.region.value.solo.spans] == [67]
    assert result.detail.text().startswith("Region") and session.focus.index == 1
    window.transport.play()
    once = session.audio.samples[session.region.samples]
    turns = speaker.source.read(2 * len(once)).reshape(2, -1)
    assert turns[:, 200:-200] == pytest.approx(np.tile(once[200:-200], (2, 1)))
    window.transport.toggle()
    menu_item(window, "Sound", "Region", "Compare Region").trigger()
    window.transport.seek(0.1)
    qtbot.keyClick(timeline, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    assert session.region == pytest.approx((0.1, whole.notes.spans[1].onset_s))
    menu_item(window, "Sound", "Region", "Compare Region").trigger()
    settle(qtbot, window)
    assert [side.measured.midi for side in window.comparer.sides] == [67, 60]
    write_session(tmp_path / "s", Snapshot.of(session))
    saved = read_session(tmp_path / "s").sounds
    assert [(e.path, e.region) for e in saved] == [(phrase, e.region) for e in session.sounds]
    session.history.undo()
    assert not session.compared and len(session.sounds) == 2


def test_descriptors_follow_the_note_and_run_along_the_timeline(window, qtbot, tmp_path):
    notes = [np.append(tone(f0_hz, 0.5, levels_db=[-12]), np.zeros(6000)) for f0_hz in (400, 600)]
    open_sounds(qtbot, window, write(tmp_path / "sines.wav", *notes))
    result, panel = window.findChild(ResultPanel), window.findChild(TimelinePanel)
    qtbot.mouseClick(result.aspect.buttons["descriptors"], LEFT)
    panel.curves["spectral_centroid_hz"].trigger()
    for index, (time_s, f0_hz) in enumerate([(0.25, 400), (0.9, 600)]):
        window.session.choose_note(index)
        settle(qtbot, window)
        values, rows = result.descriptors.columns[1].values, panel.timeline.rows()
        assert values["spectral_centroid_hz"] == pytest.approx(f0_hz, rel=0.02)
        tip = panel.timeline.tip_at(QPointF(rows.x(time_s), rows.spectrogram.center().y()))
        assert f"Spectral centroid: {f0_hz} Hz" in tip
