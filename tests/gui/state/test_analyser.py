"""Working through the list: failures, Cancel, and what is kept in memory."""

import threading
import weakref

import pytest
from signals import audio_of, noise, silence, tone
from window_tools import LEFT, drop, menu_item, open_sounds, settle, write

from engine.recognition.registry import CLASSIFIERS
from timbre_gui.state import analysis
from timbre_gui.state.sounds import State
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.result_text import row_summary
from timbre_gui.views.panels.sound_list import SoundList

ANALYSE_SOLO = analysis.analyse_solo


@pytest.fixture
def endless_analysis(monkeypatch):
    """Analysis that ends only when it is cancelled; the event tells that one has begun."""
    begun = threading.Event()

    def analyse_solo(audio, model, method, finding, classifying):
        begun.set()
        while not threading.Event().wait(0.005):
            finding(0.5, "")

    monkeypatch.setattr(analysis, "analyse_solo", analyse_solo)
    return begun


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


def test_cancel_stops_the_list_and_a_click_resumes(
    window, qtbot, tmp_path, monkeypatch, endless_analysis
):
    drop(window, *(write(tmp_path / f"{n}.wav", tone(220 * n)) for n in (1, 2, 3, 4)))
    qtbot.waitUntil(window.status.analysis.isVisible, timeout=20_000)
    assert "1 of 4" in window.status.analysis.text.text()
    qtbot.mouseClick(window.status.analysis.cancel, LEFT)
    settle(qtbot, window)
    assert {entry.state for entry in window.session.sounds} == {State.CANCELLED}
    monkeypatch.setattr(analysis, "analyse_solo", ANALYSE_SOLO)
    rows = window.findChild(SoundList).view
    qtbot.mouseClick(rows.viewport(), LEFT, pos=rows.visualRect(rows.model().index(2)).center())
    settle(qtbot, window)
    assert [entry.state is State.DONE for entry in window.session.sounds] == [0, 0, 1, 0]


def test_a_change_of_method_restarts_the_analysis_under_way(
    window, qtbot, phrase, monkeypatch, endless_analysis
):
    drop(window, phrase)
    qtbot.waitUntil(endless_analysis.is_set, timeout=20_000)
    monkeypatch.setattr(analysis, "analyse_solo", ANALYSE_SOLO)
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


def test_a_removed_files_samples_are_freed_without_the_garbage_collector(window, qtbot, tmp_path):
    window.session.add_files([write(tmp_path / "a.wav", tone(440))])
    settle(qtbot, window)
    samples = weakref.ref(window.session.audio.samples)
    window.session.remove(window.session.sounds)
    settle(qtbot, window)
    assert samples() is None


def test_a_removed_take_is_freed_with_the_history(window, qtbot):
    entry = window.session.add_audio("tone", audio_of(tone(440)), origin="recorded")
    settle(qtbot, window)
    samples = weakref.ref(entry.audio.samples)
    window.session.remove([entry])
    del entry
    settle(qtbot, window)
    assert samples() is not None
    window.session.history.clear()
    qtbot.waitUntil(lambda: samples() is None)
