import csv
import json

import mido
import numpy as np
import pytest
from signals import audio_of, tone

from engine.core.errors import StorageError
from engine.core.instruments import CATALOGUE, instrument_named
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.lineup import line_up, make_detection
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.export.notes import FORMATS, export_notes

ODD_NAME = "=尺八\tlow"


def detection(*notes):
    found = tuple(
        DetectedNote(NoteSpan(onset_s, offset_s, midi_to_hz(midi)), name, 0.5)
        for name, onset_s, offset_s, midi in notes
    )
    return Detection("default", 4.0, line_up(found), found)


DUET = detection(("oboe", 0.25, 1.5, 69), (ODD_NAME, 0.5, 1.0, 50), ("oboe", 1.5, 3.0, 69))


def test_csv_has_a_row_per_note_and_no_formula(tmp_path):
    export_notes(tmp_path / "n.CSV", DUET, source="a.wav")
    rows = list(csv.DictReader((tmp_path / "n.CSV").read_text("utf-8-sig").splitlines()))
    assert [(r["instrument"], r["onset_s"], r["midi"]) for r in rows] == [
        ("oboe", "0.25", "69"),
        (f"'{ODD_NAME}", "0.5", "50"),
        ("oboe", "1.5", "69"),
    ]


def test_json_follows_the_command_line_contract(tmp_path):
    export_notes(tmp_path / "n.json", DUET, source="a.wav")
    report = json.loads((tmp_path / "n.json").read_text())
    assert report["file"] == "a.wav"
    assert [note["instrument"] for note in report["notes"]] == ["oboe", ODD_NAME, "oboe"]


def test_audacity_labels_have_three_fields(tmp_path):
    export_notes(tmp_path / "labels", DUET, kind="audacity")
    lines = (tmp_path / "labels").read_text("utf-8").splitlines()
    assert lines[:2] == ["0.250000\t1.500000\toboe A4", "0.500000\t1.000000\t=尺八 low D3"]


def played(song):
    now_s, events = 0.0, []
    for message in song:
        now_s += message.time
        if message.type.startswith("note"):
            events.append((round(now_s, 3), message.type[5:], message.note))
    return events


def test_midi_has_a_named_track_and_a_program_per_instrument(tmp_path):
    export_notes(tmp_path / "n.mid", DUET)
    song = mido.MidiFile(tmp_path / "n.mid", charset="utf-8")
    assert [track.name for track in song.tracks[1:]] == ["oboe", ODD_NAME]
    programs = [(m.channel, m.program) for m in song if m.type == "program_change"]
    assert programs == [(0, 68), (1, 0)]
    assert [event for event in played(song) if event[2] == 69] == [
        (0.25, "on", 69), (1.5, "off", 69), (1.5, "on", 69), (3.0, "off", 69),
    ]  # fmt: skip


def test_midi_releases_a_key_before_striking_it_again(tmp_path):
    notes = ("piano", 0, 2, 60), ("piano", 1, 3, 60), ("piano", 1, 1.5, 60)
    export_notes(tmp_path / "n.mid", detection(*notes))
    events = played(mido.MidiFile(tmp_path / "n.mid"))
    assert events == [(0, "on", 60), (1, "off", 60), (1, "on", 60), (3, "off", 60)]


def test_a_large_line_up_shares_no_channel_and_avoids_the_drums(tmp_path):
    export_notes(tmp_path / "n.mid", detection(*((name, 0, 1, 60) for name in CATALOGUE)))
    tracks = mido.MidiFile(tmp_path / "n.mid").tracks[1:]
    outputs = {(track[1].port, track[2].channel) for track in tracks}
    assert len(outputs) == len(CATALOGUE)
    assert all(channel != 9 for _, channel in outputs)


def test_every_catalogued_instrument_has_a_program():
    assert [name for name in CATALOGUE if instrument_named(name).program is None] == []


def test_programs_are_found_by_name_whatever_its_spelling():
    programs = {
        "My_Electric-Guitar": 27, "French horn": 60, "Cor Anglais": 69, "organ": 19,
        "electric piano": 4, "Rhodes": 4, "harpsichord": 6, "Synthesiser": 81, "marimba": 12,
        "xylophone": 13, "glockenspiel": 9, "timpani": 47, "steel drum": 114, "Steelpan": 114,
        "kalimba": 108, "ukulele": 24, "sitar": 104, "erhu": 110, "alto recorder": 74,
        "bagpipes": 109, "bagpipe": 109, "whistling": 78, "tenor saxophone": 66, "Célesta": 8,
        "bass guitar": 33, "double bass": 43, "bass trombone": 57, "piccolo trumpet": 56,
        "violins 2": 40, "mouth organ": 22, "zorblax": None, "": None,
    }  # fmt: skip
    assert {name: instrument_named(name).program for name in programs} == programs


def velocities(path, notes, gain=1.0):
    """Of (start in seconds, MIDI number, level in dB) notes that last 0.5 s, in that order."""
    samples = np.zeros(5 * 44_100)
    for start_s, midi, level_db in notes:
        note = tone(midi_to_hz(midi), 0.5) * 10 ** (level_db / 20)
        samples[round(start_s * 44_100) :][: len(note)] += gain * note
    found = [
        DetectedNote(NoteSpan(start_s, start_s + 0.5, midi_to_hz(midi)), "piano", 1.0)
        for start_s, midi, _ in notes
    ]
    export_notes(path, make_detection("test", audio_of(samples), found))
    return [message.velocity for message in mido.MidiFile(path) if message.type == "note_on"]


@pytest.mark.parametrize("gain", [1, 0.003])
def test_velocity_follows_the_playing_and_not_the_gain(tmp_path, gain):
    notes = [(0, 40, -24), (0.6, 62, -12), (1.2, 84, 0), (1.8, 65, -6)]
    assert velocities(tmp_path / "n.mid", notes, gain) == pytest.approx([28, 56, 112, 79], abs=3)


@pytest.mark.parametrize("upper", [64, 67, 78])
@pytest.mark.parametrize(("levels_db", "right"), [((0, -12), [112, 56]), ((-12, 0), [56, 112])])
def test_each_note_of_a_chord_has_its_own_velocity(tmp_path, upper, levels_db, right):
    notes = [(0, 60, levels_db[0]), (0, upper, levels_db[1])]
    assert velocities(tmp_path / "n.mid", notes) == pytest.approx(right, abs=8)


def test_an_entry_below_the_threshold_is_named_with_the_way_to_keep_it():
    notes = [DetectedNote(NoteSpan(start, start + 1, 262), "piano", 1.0) for start in range(100)]
    notes += [DetectedNote(NoteSpan(start, start + 1, 440), "trumpet", 1.0) for start in (91, 92)]
    audio = audio_of(tone(262))
    (warning,) = make_detection(
        "test", audio, notes, options=DetectionOptions(threshold=0.05)
    ).warnings
    assert warning.startswith("left out 2 notes of trumpet (1:31.0 to 1:33.0)")
    assert warning.endswith("(--threshold 0.02)")
    kept = make_detection("test", audio, notes, options=DetectionOptions(threshold=0.02))
    assert (len(kept.notes), kept.warnings) == (102, ())


@pytest.mark.parametrize("kind", FORMATS)
def test_no_notes_can_be_saved_but_a_missing_folder_is_refused(tmp_path, kind):
    export_notes(tmp_path / "none", detection(), kind=kind)
    assert [path.name for path in tmp_path.iterdir()] == ["none"]
    with pytest.raises(StorageError, match="folder does not exist"):
        export_notes(tmp_path / "missing" / "notes", DUET, kind=kind)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(StorageError, match=r"\.mid, \.csv"):
        export_notes(tmp_path / "n.doc", DUET)
