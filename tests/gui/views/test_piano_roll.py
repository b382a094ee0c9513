"""Correcting notes by mouse and keys, the given line-up, muting, and where corrections go."""

import json
from dataclasses import replace

import mido
import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from signals import audio_of, tone
from window_tools import LEFT, drag, item_in, menu_item, open_sounds, point, settle

from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.lineup import TOO_DENSE, line_up
from engine.detection.types import DetectedNote, Detection, Player
from timbre_gui.state import analysis, note_editor
from timbre_gui.state.recovery import RecoveryFolder, find_abandoned_work
from timbre_gui.state.session_file import Snapshot, read_session, write_session
from timbre_gui.state.sounds import Region
from timbre_gui.views.panels.line_up_dialogs import GivenLineUp
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets import dialogs

ROWS = [(0, 0.5, 55, "cello"), (0, 0.5, 72, "oboe"), (0.5, 1, 76, "oboe"), (1, 1.5, 77, "oboe")]
Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier


def rows_of(entry):
    notes = entry.detection.notes
    return [(n.span.onset_s, n.span.offset_s, n.span.midi, n.player) for n in notes]


@pytest.fixture
def asked(monkeypatch):
    """The detector always finds ROWS. This lists the line-ups that it was given."""
    notes = tuple(DetectedNote(NoteSpan(a, b, midi_to_hz(m)), name, 0.8) for a, b, m, name in ROWS)
    found, given = Detection("default", 1.5, line_up(notes), notes), []
    monkeypatch.setattr(analysis, "detect", lambda *terms: given.append(terms[4]) or found)
    return given


@pytest.fixture
def duo(window, qtbot, asked):
    samples = np.zeros(round(1.5 * RATE_HZ))
    for onset_s, _, midi, _ in ROWS:
        note = 0.4 * tone(midi_to_hz(midi), 0.5)
        samples[round(onset_s * RATE_HZ) :][: len(note)] += note
    entry = window.session.add_audio(
        "duo", audio_of(samples), origin="recorded", texture="ensemble"
    )
    settle(qtbot, window)
    qtbot.waitUntil(window.isActiveWindow)
    window.findChild(Timeline).setFocus()
    return entry


def place(timeline, time_s, midi):
    rows = timeline.rows()
    return point((rows.x(time_s), rows.y(midi_to_hz(midi))))


def test_the_mouse_selects_re_pitches_and_reassigns(window, qtbot, duo):
    timeline = window.findChild(Timeline)
    qtbot.mouseClick(timeline, LEFT, pos=place(timeline, 0.2, 72))
    qtbot.mouseClick(timeline, LEFT, CTRL, place(timeline, 1.2, 77))
    assert timeline.editor.indices == [1, 3]
    drag(timeline, place(timeline, 0.6, 66), place(timeline, 1.4, 80))
    assert timeline.editor.indices == [2, 3] and window.session.region is None
    drag(timeline, place(timeline, 0.7, 76), place(timeline, 0.7, 73))
    assert [row[2] for row in rows_of(duo)] == [55, 72, 73, 74]
    lane = point((400, timeline.rows().lane_top("cello") + 5))
    drag(timeline, place(timeline, 0.7, 73), lane)
    assert [row[3] for row in rows_of(duo)] == ["cello", "oboe", "cello", "cello"]
    timeline.customContextMenuRequested.emit(point((40, lane.y())))
    menu = QApplication.activePopupWidget()
    item_in(menu, "Give To", "Another Player", "Oboe 2").trigger()
    menu.close()
    rows = window.findChild(ResultPanel).line_up.rows
    assert [row.player.name for row in rows] == timeline.rows().players == ["oboe", "oboe 2"]
    for _ in range(3):
        window.undo.trigger()
    assert rows_of(duo) == ROWS


def test_the_keys_make_every_correction(window, qtbot, duo, monkeypatch):
    timeline = window.findChild(Timeline)

    def press(*keys):
        for key in keys:
            qtbot.keyClick(timeline, *(key if isinstance(key, tuple) else (key,)))

    press(Key.Key_Right, Key.Key_Right, Key.Key_Up, Key.Key_S)
    assert rows_of(duo)[1:3] == [(0, 0.25, 73, "oboe"), (0.25, 0.5, 73, "oboe")]
    press(Key.Key_M, Key.Key_Down, Key.Key_2)
    assert rows_of(duo) == [ROWS[0], (0, 0.5, 72, "cello"), *ROWS[2:]]
    monkeypatch.setattr(note_editor, "notes_like", lambda *terms, **_: {terms[3][0]: 0.7})
    press((Key.Key_G, Qt.KeyboardModifier.ShiftModifier))
    settle(qtbot, window)
    assert [row[3] for row in rows_of(duo)] == ["cello", "cello", "cello", "oboe"]
    assert [note.confidence for note in duo.detection.notes[1:3]] == [1.0, 0.7]
    press((Key.Key_Left, CTRL), Key.Key_Delete)
    assert rows_of(duo) == [ROWS[0], ROWS[3]] and window.session.sounds == [duo]


def test_corrections_reach_every_export_and_outlast_the_session_and_model(
    window, qtbot, duo, answers, small_model, tmp_path, monkeypatch
):
    session, editor = window.session, window.findChild(Timeline).editor
    editor.select([0])
    editor.reassign("bassoon")
    wanted = rows_of(duo)
    monkeypatch.setattr(dialogs, "ask_folder", lambda *_: tmp_path)
    answers += [tmp_path / "n.mid", tmp_path / "all.json", tmp_path / "all.csv"]
    for item in ("Export Notes", "Export Results", "Export Results", "Export Stems"):
        menu_item(window, "File", item).trigger()
        settle(qtbot, window)
    assert {t.name for t in mido.MidiFile(tmp_path / "n.mid").tracks[1:]} == {"oboe", "bassoon"}
    assert json.loads((tmp_path / "all.json").read_text())["notes"][0]["instrument"] == "bassoon"
    assert "bassoon 0.33" in (tmp_path / "all.csv").read_text()
    stems = [soundfile.read(tmp_path / f"duo.{n}.wav")[0] for n in ("oboe", "bassoon", "rest")]
    assert sum(stems) == pytest.approx(duo.audio.samples, abs=1e-5)
    folder = RecoveryFolder()
    folder.write(Snapshot.of(session), None)
    folder.release()
    work = find_abandoned_work()
    assert work.snapshot.sounds[0].corrections == duo.corrections
    work.folder.delete()
    write_session(path := tmp_path / "s.timbre-session", Snapshot.of(session))
    read_session(path).open_in(session, session.model)
    session.set_model(small_model)
    settle(qtbot, window)
    assert session.selected is not duo and rows_of(session.selected) == wanted


def test_a_line_up_is_given_undone_and_saved(window, qtbot, duo, asked, small_model, tmp_path):
    session, panel = window.session, window.findChild(ResultPanel)
    qtbot.mouseClick(panel.line_up.given, LEFT)
    dialog = window.findChild(GivenLineUp)
    for name in ("Oboe", "Drums"):
        dialog.adding.activated.emit(dialog.adding.findText(name))
    dialog.accept()
    settle(qtbot, window)
    assert asked[-1] == duo.line_up == ("oboe", "cello", "oboe", "drums")
    write_session(path := tmp_path / "s.timbre-session", Snapshot.of(session))
    assert read_session(path).sounds[0].line_up == duo.line_up
    session.set_model(small_model)
    settle(qtbot, window)
    assert asked[-1] == () and "lacks cello" in panel.warnings.text()
    window.undo.trigger()
    window.undo.trigger()
    assert duo.line_up == ()


def test_muting_takes_a_player_out_and_follows_corrections(window, qtbot, duo):
    transport, rows = window.transport, window.findChild(ResultPanel).line_up.rows

    def kept(midi):
        spectra = (np.fft.rfft(a.samples, RATE_HZ) for a in (transport.isolated, duo.audio))
        return np.divide(*(abs(each[round(midi_to_hz(midi))]) for each in spectra))

    qtbot.mouseClick(rows[1].mute, LEFT)
    settle(qtbot, window)
    assert kept(55) < 0.2 and kept(76) > 0.9
    editor = window.findChild(Timeline).editor
    editor.select([2])
    editor.reassign("cello")
    settle(qtbot, window)
    assert kept(76) < 0.2
    qtbot.mouseClick(rows[1].mute, LEFT)
    assert transport.isolated is None


def test_a_region_has_its_own_line_up_and_density_is_said(window, duo):
    panel, drums = window.findChild(ResultPanel), Player("drums", 1.0, 0.9, has_notes=False)
    duo.set_detection(
        replace(duo.found, players=(*duo.found.players, drums), warnings=(TOO_DENSE,))
    )
    window.session.sound_updated.emit(duo)
    assert panel.title.text() == "Too dense to follow" and panel.warnings.isVisible()
    window.session.set_region(Region(0.6, 1.4))
    assert [row.player.name for row in panel.line_up.rows] == ["oboe", "drums"]


def test_a_solo_piano_has_a_roll_and_keeps_its_verdict(window, qtbot, shared, answers, tmp_path):
    (entry,) = open_sounds(qtbot, window, shared / "data/performances/medley-solos/piano_164_1.ogg")
    timeline, count = window.findChild(Timeline), len(entry.notes.spans)
    assert timeline.rows().players == ["piano"] and entry.map_points.shape == (count, 3)
    timeline.editor.select([0])
    timeline.editor.delete()
    window.session.choose_note(None)
    assert not entry.is_ensemble and window.findChild(ResultPanel).title.text() == "Piano"
    answers.append(path := tmp_path / "all.json")
    menu_item(window, "File", "Export Results").trigger()
    settle(qtbot, window)
    report = json.loads(path.read_text())
    assert (report["instrument"], len(report["notes"])) == ("piano", count - 1)
