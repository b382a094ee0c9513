import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.analysis.notes import single_span
from engine.analysis.pitch import track_pitch
from engine.analysis.sound import SILENT, TOO_SHORT, UNPITCHED, analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.tuning import hz_to_midi, midi_to_hz


@pytest.mark.parametrize("midi", [21, 28, 40, 52, 60.4, 69, 81, 96, 108])
def test_pitch_is_right_from_a0_to_c8(midi):
    (span,) = analyse_sound(audio_of(tone(midi_to_hz(midi)))).spans
    assert hz_to_midi(span.f0_hz) == pytest.approx(midi, abs=0.2)


@pytest.mark.parametrize(
    "levels_db",
    [[-20], [-90, -20, -22, -24, -26, -28, -30], [-20, -70, -22, -70, -26, -70, -30]],
    ids=["sine", "missing fundamental", "odd partials"],
)
def test_pitch_has_no_octave_error(levels_db):
    (span,) = analyse_sound(audio_of(tone(220, levels_db=levels_db))).spans
    assert span.midi == 57


def test_voicing_follows_the_note():
    track = track_pitch(audio_of(noise(0.5, -40), tone(300, 0.6), silence(0.5)))
    assert track.voiced[(track.times_s > 0.56) & (track.times_s < 1.04)].all()
    assert not track.voiced[(track.times_s < 0.42) | (track.times_s > 1.18)].any()


def test_wide_vibrato_is_one_note_and_is_followed():
    audio = audio_of(tone(330, 1.5, vibrato_cents=60))
    track = track_pitch(audio)
    true_cents = 60 * np.sin(2 * np.pi * 5.5 * track.times_s)
    error = 1200 * np.log2(track.f0_hz / 330) - true_cents
    assert np.abs(error[10:-10]).mean() < 12
    assert len(analyse_sound(audio).spans) == 1


def test_a_legato_line_splits_at_each_pitch():
    line = [60, 61, 63, 75, 63, 58]
    notes = [tone(midi_to_hz(midi), 0.3, attack_s=0.002, release_s=0.002) for midi in line]
    spans = analyse_sound(audio_of(*notes)).spans
    assert [span.midi for span in spans] == line
    assert [span.onset_s for span in spans] == pytest.approx(0.3 * np.arange(6), abs=0.04)


def test_a_slurred_semitone_shake_is_not_averaged_into_one_note():
    line = [76, 75, 76, 75, 76]
    phase = 2 * np.pi * np.cumsum(np.repeat(midi_to_hz(np.array(line)), 10_000)) / RATE_HZ
    spans = analyse_sound(audio_of(0.2 * np.sin(phase) + 0.1 * np.sin(2 * phase))).spans
    assert [span.midi for span in spans] == line


def test_rumble_before_the_playing_is_no_note():
    rumble = tone(26, 1, levels_db=[-48])
    assert [span.midi for span in analyse_sound(audio_of(rumble, tone(440))).spans] == [69]


def test_a_restruck_note_counts_again():
    stroke = tone(262, 0.4, attack_s=0.003, release_s=0.003, decay_db_per_s=35)
    assert [span.midi for span in analyse_sound(audio_of(*[stroke] * 3)).spans] == [60] * 3


def test_a_note_across_a_block_seam_stays_whole():
    (span,) = analyse_sound(audio_of(silence(19.5), tone(440, 1.0), silence(0.5))).spans
    assert (span.onset_s, span.offset_s) == pytest.approx((19.5, 20.5), abs=0.04)


@settings(max_examples=12)
@given(gain_db=st.floats(-60, 10), lead_s=st.floats(0, 0.7), midi=st.floats(36, 96))
def test_level_and_leading_silence_do_not_move_a_note(gain_db, lead_s, midi):
    note = tone(midi_to_hz(midi), 0.5) * 10 ** (gain_db / 20)
    (span,) = analyse_sound(audio_of(silence(lead_s), note, silence(0.2))).spans
    assert hz_to_midi(span.f0_hz) == pytest.approx(midi, abs=0.2)
    assert span.onset_s == pytest.approx(lead_s, abs=0.035)


def clicks():
    samples = silence(2)
    samples[5000::9000] = 0.9
    return samples


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (silence(1), SILENT),
        (silence(1) + 0.3, SILENT),
        (silence(0), TOO_SHORT),
        (tone(440, 0.03), TOO_SHORT),
        (noise(3), UNPITCHED),
        (clicks(), UNPITCHED),
    ],
    ids=["silence", "offset", "empty", "blip", "noise", "clicks"],
)
def test_sounds_without_notes_say_why(samples, reason):
    sound = analyse_sound(audio_of(samples))
    assert (sound.spans, sound.reason) == ((), reason)


def test_real_notes_are_within_50_cents(shared):
    with (shared / "data/notes.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["instrument"] != "tubular bells"]
    right = 0
    for row in rows:
        audio = read_audio(shared / "data" / row["path"])
        span = single_span(audio, track_pitch(audio))
        right += span is not None and abs(hz_to_midi(span.f0_hz) - int(row["midi"])) <= 0.5
    assert right / len(rows) >= 0.97
