import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import analyse_single_note, audio_of, noise, silence, tone

from engine.analysis.harmonics import analyse_harmonics, analyse_note
from engine.audio.convert import to_audio
from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.recognition.explain import describe_note

LEVELS_DB = np.array([-20, -35, -22, -44, -30, -50, -38, -41])
STEADY = slice(15, -15)


@settings(max_examples=15)
@given(
    f0_hz=st.floats(55, 800),
    gain_db=st.floats(-40, 6),
    rate_hz=st.sampled_from([16_000, 22_050, 44_100, 96_000]),
)
def test_partials_read_true_at_any_pitch_gain_and_rate(f0_hz, gain_db, rate_hz):
    audio = to_audio(tone(f0_hz, levels_db=LEVELS_DB + gain_db, rate_hz=rate_hz), rate_hz)
    harmonics = analyse_single_note(audio).harmonics
    assert np.abs(harmonics.levels_db[STEADY, :8] - LEVELS_DB - gain_db).max() < 0.6
    assert np.abs(harmonics.freqs_hz[STEADY, :8] / f0_hz - np.arange(1, 9)).max() < 0.03


def test_high_partials_are_followed_through_vibrato():
    harmonics = analyse_harmonics(audio_of(tone(440, 1, vibrato_cents=50)), NoteSpan(0, 1, 440))
    true_hz = 15 * 440 * 2 ** (50 * np.sin(2 * np.pi * 5.5 * harmonics.times_s) / 1200)
    assert np.abs(harmonics.freqs_hz[:, 14] / true_hz - 1)[STEADY].max() < 0.003


def test_a_stiff_string_keeps_its_stretched_partials():
    harmonics = analyse_single_note(audio_of(tone(220, stiffness=6e-4))).harmonics
    assert harmonics.inharmonicity == pytest.approx(6e-4, rel=0.25)
    assert np.median(harmonics.freqs_hz[:, 19]) == pytest.approx(4400 * np.sqrt(1.24), rel=0.002)
    assert np.median(harmonics.levels_db[:, 19]) == pytest.approx(-46, abs=1)


def test_bands_above_a_low_pass_are_missing_not_silent():
    samples = tone(300, 1, levels_db=np.full(60, -45)) + noise(1, -50)
    spectrum = np.fft.rfft(samples)
    spectrum[np.fft.rfftfreq(RATE_HZ, 1 / RATE_HZ) > 11_000] = 0
    span = NoteSpan(0, 1, 300)
    assert analyse_harmonics(audio_of(samples), span).bandwidth_hz == 20_000
    cut = analyse_harmonics(audio_of(np.fft.irfft(spectrum)), span)
    assert 10_300 < cut.bandwidth_hz < 11_200
    assert cut.levels_db[STEADY].min() > -50


def test_a_held_note_has_attack_sustain_and_release():
    audio = audio_of(tone(330, 1.2, attack_s=0.15, release_s=0.2))
    note = analyse_note(audio, NoteSpan(0, 1.2, 330))
    times_s = note.harmonics.times_s
    assert times_s[note.segments.attack_end] == pytest.approx(0.15, abs=0.04)
    assert times_s[note.segments.release_start] == pytest.approx(1.0, abs=0.06)


def test_a_struck_note_has_no_sustain():
    note = analyse_single_note(audio_of(tone(330, 1.2, attack_s=0.003, decay_db_per_s=20)))
    assert not note.segments.sustained
    assert note.segments.attack_end <= 5


def test_a_given_pitch_overrules_the_estimate_and_silence_is_no_note():
    assert analyse_single_note(audio_of(tone(440)), midi=57).span.midi == 57
    assert analyse_single_note(audio_of(silence(1)), midi=57) is None


def test_notes_are_described_in_plain_words():
    hollow = tone(220, 1.5, levels_db=[-20, -50, -24, -52, -28, -54, -32], vibrato_cents=25)
    words = dict(describe_note(analyse_single_note(audio_of(hollow))))
    assert words["Pitch"].startswith("A3, 220 Hz")
    assert words["Odd/even"].startswith("hollow")
    assert words["Vibrato"] == "moderate, ±25 cents at 5.5 Hz"
    plucked = tone(880, 1.5, attack_s=0.002, decay_db_per_s=15)
    words = dict(describe_note(analyse_single_note(audio_of(plucked))))
    assert (words["Odd/even"], words["Vibrato"]) == ("balanced", "none")
    assert words["Attack"].startswith("sharp") and words["Attack"].endswith("decaying")
    assert words["Brightness"].startswith("brilliant")
