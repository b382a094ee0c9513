"""From a drop to a verdict, a path and a timeline."""

import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest
from pulse import pulse  # noqa: F401
from PySide6.QtCore import QPoint, QPointF, Qt, QUrl
from signals import noise, silence, tone
from window_tools import (
    LEFT,
    drag,
    drop,
    menu_item,
    of_hue,
    open_sounds,
    pixels,
    point,
    scroll,
    settle,
    write,
)

from engine.audio.types import RATE_HZ
from engine.live import devices
from engine.progress import no_progress
from engine.recognition.registry import CLASSIFIERS
from timbre_gui import theme, work
from timbre_gui.panels.result import ResultPanel
from timbre_gui.panels.sound_list import SoundList
from timbre_gui.panels.wording import row_summary
from timbre_gui.sounds import State
from timbre_gui.space.view import SpaceView
from timbre_gui.timeline.pictures import Extent, make_picture
from timbre_gui.timeline.view import Timeline

JUDGE = work.judge


@pytest.fixture
def phrase(tmp_path):
    gap = silence(0.15)
    return write(tmp_path / "phrase.wav", tone(262, 0.5), gap, tone(392, 0.5), gap, tone(523, 0.5))


@pytest.fixture
def endless_analysis(monkeypatch):
    """Analysis that ends only when it is cancelled; the event tells that one has begun."""
    begun = threading.Event()

    def judge(audio, model, method, finding, judging):
        begun.set()
        while not threading.Event().wait(0.005):
            finding(0.5, "")

    monkeypatch.setattr(work, "judge", judge)
    return begun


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
    path = view.stage.take(window.session.focus.path.points)
    x, y = view.viewport().project(path)[0].astype(int).T
    ink = np.array(theme.translucent(theme.palette().sound, 1).getRgb()[:3])
    assert (np.abs(pixels(view)[y, x] - ink).max(axis=1) < 70).mean() > 0.7
    assert of_hue(pixels(window.findChild(Timeline)), theme.instrument_colour("oboe")).sum() > 5000


def test_a_bad_file_shows_its_cause_and_the_others_go_on(window, qtbot, tmp_path):
    folder = tmp_path / "takes"
    folder.mkdir()
    (folder / "1 broken & é.wav").write_text("not audio")
    (folder / "._2.wav").write_text("resource fork")
    write(folder / "2.wav", tone(440))
    write(folder / "3.wav", silence(1))
    write(folder / "4.wav", noise(1))
    broken, note, silent, hiss = open_sounds(qtbot, window, folder)
    assert row_summary(broken)[1] == "Not an audio file"
    assert window.findChild(ResultPanel).detail.text() == "Not an audio file."
    assert note.state is State.DONE and note.solo.path.span.midi == 69
    assert row_summary(silent)[1] == "Silent"
    window.session.select(hiss)
    assert window.findChild(ResultPanel).title.text() == "No instrument"
    assert "noise" in window.findChild(ResultPanel).detail.text()


def test_links_and_empty_folders_add_nothing(window, qtbot, tmp_path):
    assert drop(window, QUrl("https://example.invalid/note.wav")) is None
    (tmp_path / "empty").mkdir()
    assert open_sounds(qtbot, window, tmp_path / "empty") == []
    assert "No audio files" in window.status.message.text()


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


def test_playing_moves_the_bead_from_note_to_note(pulse, window, qtbot, phrase):  # noqa: F811
    open_sounds(qtbot, window, phrase)
    view, beads, notes = window.findChild(SpaceView), set(), set()

    def look():
        if view.bead is not None:
            beads.add(tuple(view.bead[0]))
            notes.add(window.session.focus.index)

    window.transport.moved.connect(look)
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Space)
    assert window.transport.playing
    qtbot.waitUntil(lambda: not window.transport.playing, timeout=30_000)
    assert len(beads) > 5 and len(notes) > 1
    assert view.bead is None


def test_the_bead_is_drawn_on_the_path_at_the_playhead(window, qtbot, tmp_path):
    open_sounds(qtbot, window, write(tmp_path / "a.wav", tone(330, decay_db_per_s=30)))
    view, path = window.findChild(SpaceView), window.session.focus.path
    frame = len(path.points) // 2
    x, y = view.viewport().project(view.stage.take(path.points))[0][frame].astype(int)
    assert not of_hue(pixels(view)[y, x], theme.palette().accent)
    window.transport.seek(path.times_s[frame])
    assert of_hue(pixels(view)[y, x], theme.palette().accent)


def test_without_an_audio_device_it_says_so(window, qtbot, phrase, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setattr(devices._PORTAUDIO, "_module", None)
    open_sounds(qtbot, window, phrase)
    menu_item(window, "Sound", "Play").trigger()
    qtbot.waitUntil(lambda: "PortAudio" in window.status.message.text(), timeout=20_000)
    assert not window.transport.playing


def test_cancel_stops_the_list_and_a_click_resumes(
    window, qtbot, tmp_path, monkeypatch, endless_analysis
):
    drop(window, *(write(tmp_path / f"{n}.wav", tone(220 * n)) for n in (1, 2, 3, 4)))
    qtbot.waitUntil(window.status.analysis.isVisible, timeout=20_000)
    assert "1 of 4" in window.status.analysis.text.text()
    qtbot.mouseClick(window.status.analysis.cancel, LEFT)
    settle(qtbot, window)
    assert {entry.state for entry in window.session.sounds} == {State.CANCELLED}
    monkeypatch.setattr(work, "judge", JUDGE)
    rows = window.findChild(SoundList).view
    qtbot.mouseClick(rows.viewport(), LEFT, pos=rows.visualRect(rows.model().index(2)).center())
    settle(qtbot, window)
    assert [entry.state is State.DONE for entry in window.session.sounds] == [0, 0, 1, 0]


def test_a_change_of_method_restarts_the_analysis_under_way(
    window, qtbot, phrase, monkeypatch, endless_analysis
):
    drop(window, phrase)
    qtbot.waitUntil(endless_analysis.is_set, timeout=20_000)
    monkeypatch.setattr(work, "judge", JUDGE)
    window.session.set_methods(classifier="sst-kl")
    settle(qtbot, window)
    assert window.session.selected.solo.verdict.method == "sst-kl"


def test_closing_in_mid_analysis_leaves_no_thread(window, qtbot, phrase, endless_analysis):
    drop(window, phrase)
    qtbot.waitUntil(endless_analysis.is_set, timeout=20_000)
    assert window.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "timbre-job"]


def test_only_the_selected_sound_keeps_its_samples(window, qtbot, tmp_path):
    paths = [write(tmp_path / f"{n}.wav", tone(220 * n)) for n in (1, 2)]
    first, second = open_sounds(qtbot, window, *paths)
    samples = weakref.ref(window.session.audio)
    window.session.select(second)
    settle(qtbot, window)
    assert samples() is None
    assert window.session.focus.path.span.midi == 69
    paths[0].unlink()
    window.session.select(first)
    settle(qtbot, window)
    assert row_summary(first)[1] == "File not found"


def test_a_method_from_the_advanced_menu_judges_again(window, qtbot, phrase):
    (entry,) = open_sounds(qtbot, window, phrase)
    menu_item(window, "Model", "Advanced", "Solo", CLASSIFIERS["gp-euclidean"].title).trigger()
    settle(qtbot, window)
    assert entry.solo.verdict.method == "gp-euclidean"


def test_delete_removes_the_row_and_selects_the_next(window, qtbot, tmp_path):
    paths = [write(tmp_path / f"{n}.wav", tone(220 * n, 0.3)) for n in (1, 2)]
    _, second = open_sounds(qtbot, window, *paths)
    window.findChild(SoundList).view.setFocus()
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Delete)
    assert window.session.sounds == [second] and window.session.selected is second
    assert paths[0].exists()


def test_the_command_opens_its_arguments_and_quits_cleanly_in_mid_analysis(display, tmp_path):
    path = write(tmp_path / "long.wav", *[tone(330)] * 150)
    script = (
        "import signal, sys; from timbre_gui import launcher, work; judge = work.judge\n"
        "def interrupt(*args): signal.raise_signal(signal.SIGINT); print('begun'); judge(*args)\n"
        "work.judge = interrupt; sys.exit(launcher.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, str(path)]
    root = Path(__file__).parents[2]
    done = subprocess.run(
        command, cwd=root, capture_output=True, text=True, timeout=120, check=False
    )
    assert (done.returncode, done.stdout) == (0, "begun\n"), done.stderr
    assert "Traceback" not in done.stderr and "Destroyed" not in done.stderr
