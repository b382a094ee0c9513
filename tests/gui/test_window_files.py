"""Sessions, models, exports, and what the app remembers."""

import copy
import csv
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QSplitter
from signals import audio_of, tone
from window_tools import LEFT, menu_item, open_sounds, pixels, settle, write

from engine.model.file import load_model, save_model
from engine.storage.archive import read_archive, write_archive
from engine.storage.errors import StorageError
from engine.traces.types import Trace
from timbre_gui import preferences
from timbre_gui.export import visible_figures
from timbre_gui.panels.result import ResultPanel
from timbre_gui.session_file import Snapshot, read_session, write_session
from timbre_gui.sounds import SoundEntry, State
from timbre_gui.space.camera import Camera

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


def test_every_plot_exports_pictures_and_numbers(window, qtbot, tmp_path):
    open_sounds(qtbot, window, write(tmp_path / "=1+1.wav", tone(440)))
    figures = {figure.title: figure for figure in visible_figures(window)}
    assert set(figures) == {"Timbre space", "Timeline", "Ranking", "Envelope comparison"}
    for title, figure in figures.items():
        assert ("svg" in figure.formats) == (title != "Timbre space")
        for kind in figure.formats:
            figure.save(tmp_path / f"plot.{kind}", kind)
        image = QImage(str(tmp_path / "plot.png"))
        assert image.size() == 2 * figure.widget.size()
        smaller = image.scaled(
            figure.widget.size(), mode=Qt.TransformationMode.SmoothTransformation
        )
        assert np.corrcoef(pixels(smaller).ravel(), pixels(figure.widget).ravel())[0, 1] > 0.85
        if "svg" in figure.formats:
            assert ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}text")
        header, *rows = csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines())
        assert len(rows) > 10 and {len(row) for row in rows} == {len(header)}
        assert header[-1].endswith(("_sd", "_hz", "_db", "probability"))
        assert not any(cell.startswith("=") for row in rows for cell in row)


def test_results_list_every_sound_in_order(window, qtbot, tmp_path, answers):
    (tmp_path / "bad.wav").write_text("text")
    note, _ = open_sounds(qtbot, window, write(tmp_path / "a.wav", tone(440)), tmp_path / "bad.wav")
    answers.append(tmp_path / "out.csv")
    menu_item(window, "File", "Export Results").trigger()
    settle(qtbot, window)
    good, bad = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (good["file"], good["summary"]) == (str(note.path), note.solo.verdict.summary)
    assert bad["error"] == "not an audio file"
    assert list(good)[-3:] == ["error", "line_up", "tuning_hz"] and good["tuning_hz"] == "440.0"


def test_layout_and_recent_files_are_remembered(open_window, qtbot, tmp_path):
    window, note = open_window(), write(tmp_path / "a, b & c.wav", tone(440, 0.3))
    open_sounds(qtbot, window, note)
    columns = window.findChild(QSplitter)
    columns.setSizes([330, 600, 350])
    sizes = columns.sizes()
    window.close()
    window = open_window(size=None)
    assert window.findChild(QSplitter).sizes() == sizes
    assert preferences.recent_files() == [note]
    menu_item(window, "File", "Open Recent", "a, b && c.wav").trigger()
    settle(qtbot, window)
    assert window.session.selected.path == note


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("session") / "good.timbre-session"
    sounds = (SoundEntry("a", path), SoundEntry("b", audio=audio_of(tone(440, 0.01))))
    contents = Snapshot(shown=("oboe",), traces=(TRACE,), sounds=sounds, selected=1)
    write_session(path, replace(contents, library=(path.parent,)))
    return path


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.text(max_size=4)
    | st.sampled_from(["\0", "\ud800", "C:\\a.wav", "/" + "x" * 5000])
    | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)  # fmt: skip


def slots(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@settings(max_examples=300)
@given(st.data())
def test_any_change_to_a_session_is_refused_or_can_be_saved_again(stored, data):
    archive, path = read_archive(stored, "session", 1), stored.with_name("fuzzed")
    meta = copy.deepcopy(archive.meta)
    places = list(slots(meta))
    node, key = places[data.draw(st.integers(0, len(places) - 1))]
    node[key] = data.draw(JSON)
    samples = data.draw(st.sampled_from([np.zeros(9, np.float32)] * 6 + [
        np.zeros((2, 2), np.float32), np.array(["a"]), np.full(3, np.nan, np.float32)
    ]))  # fmt: skip
    write_archive(path, "session", 1, meta, {"audio/1": samples}, durable=False)
    try:
        snapshot = read_session(path)
    except StorageError as error:
        assert str(path) in str(error) and "\n" not in str(error)
    else:
        assert np.isfinite(snapshot.camera.axes()).all()
        assert all(e.path or np.isfinite(e.audio.samples).all() for e in snapshot.sounds)
        write_session(path, snapshot)


@given(st.integers(0, 10**6), st.integers(1, 255), st.booleans())
def test_damaged_bytes_are_refused_or_harmless(stored, place, flip, cut):
    content, path = bytearray(stored.read_bytes()), stored.with_name("damaged")
    place %= len(content)
    content[place] ^= flip
    path.write_bytes(content[:place] if cut else content)
    try:
        assert read_session(path).traces == (TRACE,)
    except StorageError as error:
        assert str(path) in str(error)
