"""Opening and saving sessions and models, and exporting results."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QUrl
from signals import audio_of, tone
from window_tools import LEFT, drop, menu_item, open_sounds, settle, write

import engine
from engine.model.file import load_model, save_model
from engine.space.traces import Trace
from engine.storage.archive import write_archive
from timbre_gui.state.camera import Camera
from timbre_gui.state.session_file import Snapshot, read_session, write_session
from timbre_gui.state.sounds import SoundEntry, State
from timbre_gui.views.panels.result import ResultPanel

TRACE = Trace("=<b>mine</b>", ((0.0, 0.0), (1.0, 0.5)))


def test_a_session_comes_back_whole_after_its_folder_moved(
    open_window, qtbot, tmp_path, answers, small_model
):
    window, folder = open_window(), tmp_path / "project"
    (folder / "audio").mkdir(parents=True)
    session = window.session
    session.set_model(small_model, unsaved=True)
    session.add_audio("Take 1", audio_of(tone(220, 0.4)), origin="recorded")
    take, note = open_sounds(qtbot, window, write(folder / "audio/é.wav", tone(440, 0.4)))
    session.set_texture(note, "solo")
    session.set_traces([TRACE])
    session.set_camera(Camera(10, -20, 2, (0.1, 0.2, 0.3)))
    session.set_space(components=(3, 0, 1), prototypes="gp", tube_scale=2.0)
    session.set_methods(classifier="gp-euclidean", threshold=0.1)
    session.set_shown(["tuba"])
    answers.append(folder / "work.timbre-session")
    menu_item(window, "File", "Save Session").trigger()
    settle(qtbot, window)
    assert not window.isWindowModified() and window.close()
    moved = folder.rename(tmp_path / "moved")

    window = open_window()
    again_take, again_note = open_sounds(qtbot, window, moved / "work.timbre-session")
    again = window.session
    for name in ("traces", "camera", "space", "methods", "shown"):
        assert getattr(again, name) == getattr(session, name)
    assert again.model.names == ("oboe", "tuba") and not again.dirty
    assert np.array_equal(again_take.audio.samples, take.audio.samples)
    assert again.selected is again_note and again_note.texture == "solo"
    assert again_note.path == moved / "audio/é.wav"
    assert again_note.solo.verdict.ranking == note.solo.verdict.ranking


def test_locating_one_moved_file_finds_the_others(window, qtbot, tmp_path, answers):
    for part in ("a", "b"):
        (tmp_path / "old" / part).mkdir(parents=True)
    paths = [write(tmp_path / f"old/{part}/note.wav", tone(440, 0.3)) for part in "ab"]
    sounds = tuple(SoundEntry(path.name, path) for path in paths)
    write_session(tmp_path / "s.timbre-session", Snapshot(sounds=sounds, selected=0))
    shutil.move(tmp_path / "old", tmp_path / "new")
    entries = open_sounds(qtbot, window, tmp_path / "s.timbre-session")
    assert [entry.state for entry in entries] == [State.MISSING] * 2
    answers.append(tmp_path / "new/a/note.wav")
    qtbot.mouseClick(window.findChild(ResultPanel).remedies[State.MISSING], LEFT)
    settle(qtbot, window)
    assert [entry.state for entry in entries] == [State.DONE] * 2
    assert entries[1].path == tmp_path / "new/b/note.wav"


def test_unsaved_work_is_not_lost_unasked(window, qtbot, tmp_path, answers):
    window.session.set_traces([TRACE])
    path = tmp_path / "s.timbre-session"
    for given_answers in ([None], [True, None], [True, tmp_path / "no folder" / path.name]):
        answers.extend(given_answers)
        window.close()
        settle(qtbot, window)
        assert window.isVisible() and window.isWindowModified()
    assert "cannot save" in window.status.message.text()
    answers.extend([True, path])
    window.close()
    qtbot.waitUntil(window.isHidden, timeout=20_000)
    assert read_session(path).traces == (TRACE,)


def test_a_trained_model_is_offered_for_saving_before_it_is_replaced(
    window, qtbot, tmp_path, answers, small_model
):
    built_in = len(window.session.model.names)
    window.session.set_model(small_model, unsaved=True)
    for given_answers, count in (([None], 2), ([True, tmp_path / "mine.timbre"], built_in)):
        answers.extend(given_answers)
        menu_item(window, "Model", "Use Built-in").trigger()
        settle(qtbot, window)
        assert len(window.session.model.names) == count
    assert load_model(tmp_path / "mine.timbre").names == small_model.names


def test_dropped_models_open_and_bad_files_change_nothing(window, qtbot, tmp_path, small_model):
    flat = replace(small_model, instruments=(), prototypes={}, space=small_model.space.truncated(2))
    save_model(replace(flat, space=small_model.space), tmp_path / "bare.timbre")
    note = write(tmp_path / "a.wav", tone(440, 0.4))
    (entry,) = open_sounds(qtbot, window, note, tmp_path / "bare.timbre")
    assert window.session.model.names == () and entry.solo.path is not None
    (tmp_path / "cut.timbre").write_bytes((tmp_path / "bare.timbre").read_bytes()[:900])
    write_archive(tmp_path / "next.timbre-session", "session", 99, {}, {})
    for name, cause in (("cut.timbre", "damaged"), ("next.timbre-session", "newer")):
        assert open_sounds(qtbot, window, tmp_path / name) == [entry]
        assert name in window.status.message.text() and cause in window.status.message.text()
    window.session.set_model(flat)
    settle(qtbot, window)
    assert window.session.focus.path.points.shape[1] == 2


def test_results_list_every_sound_in_order(window, qtbot, tmp_path, answers):
    (tmp_path / "bad.wav").write_text("text")
    note, _ = open_sounds(qtbot, window, write(tmp_path / "a.wav", tone(440)), tmp_path / "bad.wav")
    answers.append(tmp_path / "out.csv")
    menu_item(window, "File", "Export Results").trigger()
    settle(qtbot, window)
    good, bad = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (good["file"], good["summary"]) == (str(note.path), note.solo.verdict.summary)
    assert bad["error"] == "not an audio file"
    assert list(good)[15:18] == ["error", "line_up", "tuning_hz"]
    assert good["tuning_hz"] == "440.0"
    described = engine.describe(note.path)
    assert float(good["map_x"]) == pytest.approx(described.map[0], abs=1e-3)
    for key in ("attack_s", "spectral_centroid_hz"):
        assert float(good[key]) == pytest.approx(described.descriptors[key], rel=1e-3)
        assert bad[key] == ""


def test_links_and_empty_folders_add_nothing(window, qtbot, tmp_path):
    assert drop(window, QUrl("https://example.invalid/note.wav")) is None
    (tmp_path / "empty").mkdir()
    assert open_sounds(qtbot, window, tmp_path / "empty") == []
    assert "No audio files" in window.status.message.text()
