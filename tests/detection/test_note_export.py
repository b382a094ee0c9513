import csv
import json

import mido
import pytest

from engine.analysis.types import NoteSpan
from engine.detection.export import FORMATS, export_notes
from engine.detection.lineup import line_up
from engine.detection.midi_file import PROGRAMS, program_of
from engine.detection.types import DetectedNote, Detection
from engine.instruments import CATALOGUE
from engine.storage.errors import StorageError
from engine.tuning import midi_to_hz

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


def test_programs_cover_the_catalogue_and_users_own_names():
    assert set(PROGRAMS) == set(CATALOGUE)
    assert [program_of(name) for name in ("My_Electric-Guitar", "French horn")] == [27, 60]


@pytest.mark.parametrize("kind", FORMATS)
def test_no_notes_can_be_saved_but_a_missing_folder_is_refused(tmp_path, kind):
    export_notes(tmp_path / "none", detection(), kind=kind)
    assert [path.name for path in tmp_path.iterdir()] == ["none"]
    with pytest.raises(StorageError, match="folder does not exist"):
        export_notes(tmp_path / "missing" / "notes", DUET, kind=kind)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(StorageError, match=r"\.mid, \.csv"):
        export_notes(tmp_path / "n.doc", DUET)
