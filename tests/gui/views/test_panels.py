"""The sound list and the verdict."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from signals import audio_of, tone
from window_tools import drop, of_hue, open_sounds, pixels, settle, write

from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.result_text import headline, row_summary
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets import theme


def test_a_dropped_oboe_note_is_drawn_and_named(window, qtbot, shared):
    view, result = window.findChild(SpaceView), window.findChild(ResultPanel)
    assert drop(window, shared / "data/notes/oboe/iowa-oboe_069_1.ogg") == Qt.DropAction.CopyAction
    settle(qtbot, window)
    assert "oboe" in result.title.text().lower()
    assert result.bars.ranking[0][0] == "oboe"
    assert row_summary(window.session.sounds[0])[:2] == (["oboe"], result.title.text())
    assert result.why.traits["Pitch"].text().startswith("A4")
    assert len(result.why.plot.comparison.rivals) == 2
    assert of_hue(pixels(result.why.plot), theme.instrument_colour("oboe")).sum() > 100
    path = view.scene.way(view.scene.tracks[0])
    x, y = view.viewport().project(path)[0].astype(int).T
    ink = np.array(theme.translucent(theme.palette().sound, 1).getRgb()[:3])
    assert (np.abs(pixels(view)[y, x] - ink).max(axis=1) < 70).mean() > 0.7
    assert of_hue(pixels(window.findChild(Timeline)), theme.instrument_colour("oboe")).sum() > 5000


def test_delete_removes_the_row_and_selects_the_next(window, qtbot, tmp_path):
    paths = [write(tmp_path / f"{n}.wav", tone(220 * n, 0.3)) for n in (1, 2)]
    _, second = open_sounds(qtbot, window, *paths)
    window.findChild(SoundList).view.setFocus()
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Delete)
    assert window.session.sounds == [second] and window.session.selected is second
    assert paths[0].exists()


def test_the_family_is_named_only_under_a_sure_verdict_that_has_one(window, qtbot):
    entry = window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    settle(qtbot, window)
    for chance, family, start in (
        (0.9, "brass", "Brass"),
        (0.4, "brass", "1"),
        (0.9, "other", "1"),
    ):
        verdict = replace(entry.solo.verdict, ranking=(("horn", chance),), family=family)
        entry.solo = replace(entry.solo, verdict=verdict)
        assert headline(entry, None)[1].startswith(start)
