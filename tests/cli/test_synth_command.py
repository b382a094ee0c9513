"""`timbre synth`."""

from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from signals import silence, tone

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.writing import write_wav
from timbre_gui import launcher


def notes_in(path):
    return [(span.midi, span.onset_s) for span in analyse_sound(read_audio(path)).spans]


@pytest.fixture
def tune(timbre):
    write_wav("tune.wav", np.concatenate([tone(262, 0.5), silence(0.2), tone(392, 0.5)]))


@pytest.mark.parametrize(
    "what", [["Cor_Anglais"], ["point:-0.5,1"], ["tune.wav", "oboe", "--amount", "0.3"]]
)
def test_a_note_has_the_pitch_and_length_asked_for(timbre, tune, what):
    assert timbre("synth", *what, "--pitch", "E4", "--seconds", 0.6, "-o", "out.wav")[0] == 0
    assert [midi for midi, _ in notes_in("out.wav")] == [64]
    assert read_audio("out.wav").duration_s == pytest.approx(0.6, abs=0.01)


def test_a_midi_file_is_played_at_its_tempo_without_its_drums(timbre):
    song = mido.MidiFile(ticks_per_beat=100)
    song.add_track().extend([
        mido.MetaMessage("set_tempo", tempo=1_000_000),
        mido.Message("note_on", note=38, channel=9),
        mido.Message("note_on", note=62, velocity=100),
        mido.Message("note_off", note=62, time=40),
        mido.Message("pitchwheel", pitch=8191, time=60),
        mido.Message("note_on", note=67, velocity=100),
        mido.Message("control_change", control=7, time=50),
    ])  # fmt: skip
    song.save("song.mid")
    assert timbre("synth", "clarinet", "--midi", "song.mid", "-o", "out.wav")[0] == 0
    assert np.array(notes_in("out.wav")) == pytest.approx(np.array([(62, 0), (69, 1)]), abs=0.08)


def test_a_phrase_is_replayed(timbre, tune):
    assert timbre("synth", "oboe", "--phrase", "tune.wav", "--octaves", 1, "-o", "out.wav")[0] == 0
    assert np.array(notes_in("out.wav")) == pytest.approx(np.array([(72, 0), (79, 0.7)]), abs=0.08)


def test_points_make_a_wavetable_and_an_sfz_gets_its_samples(timbre):
    assert timbre("synth", "point:-1", "point:0,1", "point:1", "--wavetable", "-o", "w.wav")[0] == 0
    assert soundfile.info("w.wav").frames == 64 * 2048
    assert timbre("synth", "xylophone", "-o", "x.sfz")[:2] == (0, "Saved x.sfz and x-samples\n")
    assert Path("x.sfz").read_text().count("<region>") == len(list(Path("x-samples").iterdir())) > 8


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("obo -o out.wav", 2, "did you mean 'oboe'"),
        ("oboe -o out.mp3", 2, ".wav or .sfz"),
        ("oboe --pitch 5 -o out.wav", 2, "between A0"),
        ("oboe --seconds nan -o out.wav", 2, "not a number"),
        ("oboe --amount 1 -o out.wav", 2, "two instruments"),
        ("point:nan -o out.wav", 2, "no point"),
        ("oboe --midi tune.wav --pitch 60 -o out.wav", 2, "--pitch does not go with --midi"),
        ("oboe --phrase tune.wav -o tune.wav", 2, "would replace"),
        ("oboe --midi tune.wav -o out.wav", 1, "tune.wav: not a MIDI file"),
        ("gone.wav -o out.wav", 1, "gone.wav: "),
        ("oboe -o none/out.wav", 1, "folder does not exist"),
    ],
)
def test_mistakes_are_named_and_nothing_is_saved(timbre, tune, words, status, message):
    result = timbre("synth", *words.split())
    assert result[0] == status and message in result[2]
    assert not Path("out.wav").exists()


def test_a_folder_named_synth_still_opens_in_the_app(timbre, monkeypatch):
    opened = []
    monkeypatch.setattr(launcher, "_open_app", opened.extend)
    Path("synth").mkdir()
    timbre("synth")
    assert opened == [Path("synth")]
