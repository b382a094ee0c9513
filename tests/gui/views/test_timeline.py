"""The timeline and its notes."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from signals import tone
from window_tools import LEFT, drag, open_sounds, point, scroll, settle

from engine.audio.types import RATE_HZ
from engine.core.progress import no_progress
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.timeline.pictures import Extent, make_picture
from timbre_gui.views.timeline.view import Timeline


def test_clicking_a_note_shows_its_own_path_and_verdict(window, qtbot, phrase):
    (entry,) = open_sounds(qtbot, window, phrase)
    timeline, result = window.findChild(Timeline), window.findChild(ResultPanel)
    rows = timeline.rows()
    for index, time_s, midi in ((2, 1.5, 72), (1, 0.9, 67)):
        qtbot.mouseClick(timeline, LEFT, pos=point((rows.x(time_s), rows.lanes.center().y())))
        settle(qtbot, window)
        assert window.session.focus.path.span.midi == midi
        assert result.bars.ranking == entry.solo.verdict.notes[index].ranking
    assert "G4" in timeline.tip_at(QPointF(rows.x(0.9), rows.lanes.center().y()))
    qtbot.keyClick(timeline, Qt.Key.Key_Left)
    assert window.session.chosen_note == 0
    qtbot.keyClick(timeline, Qt.Key.Key_Escape)
    assert result.bars.ranking == entry.solo.verdict.ranking


def test_the_timeline_zooms_about_the_pointer_and_drags(window, qtbot, phrase):
    open_sounds(qtbot, window, phrase)
    timeline, place = window.findChild(Timeline), QPoint(400, 100)
    under_s = timeline.rows().time_s(400)
    scroll(timeline, place, 4)
    assert timeline.stop_s - timeline.start_s < 0.5
    assert timeline.rows().time_s(400) == pytest.approx(under_s)
    drag(timeline, place, QPoint(300, 100))
    assert timeline.rows().time_s(300) == pytest.approx(under_s)
    settle(qtbot, window)
    assert timeline.pictures[0].extent == timeline.rows().extent


def test_the_picture_of_an_hour_shows_a_click_and_a_tone_where_they_are():
    samples = np.zeros(3600 * RATE_HZ, np.float32)
    samples[2700 * RATE_HZ + 7] = 0.9
    samples[900 * RATE_HZ : 910 * RATE_HZ] = tone(1000, 10, levels_db=[-6])
    picture = make_picture(samples, Extent(0, 3600, 100, 10_000), 800, 120, no_progress)
    assert np.argmax(picture.highs) == 600
    row, column = np.unravel_index(np.argmax(picture.levels_db), picture.levels_db.shape)
    assert picture.freqs_hz[row] == pytest.approx(1000, rel=0.03)
    assert 900 < picture.times_s[column] < 910
    assert picture.levels_db.max() == pytest.approx(-6, abs=0.5)
