import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.audio.convert import to_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.errors import Cancelled
from engine.core.notes import NoteSpan
from engine.core.tuning import hz_to_midi, midi_to_hz
from engine.transcription.network import activate, shipped_weights
from engine.transcription.notes import polyphony, transcribe

CHORD = (48, 55, 64, 70)


def chord(midis, duration_s=0.8, **options):
    return sum(tone(midi_to_hz(midi), duration_s, **options) for midi in midis)


def pitches(audio):
    return [span.midi for span in transcribe(audio)]


def test_notes_that_start_together_are_found_with_their_times():
    spans = transcribe(audio_of(silence(0.5), chord(CHORD), silence(0.5)))
    assert sorted(span.midi for span in spans) == list(CHORD)
    assert [span.onset_s for span in spans] == pytest.approx([0.5] * 4, abs=0.04)
    assert [span.offset_s for span in spans] == pytest.approx([1.3] * 4, abs=0.07)
    assert polyphony(spans) == 4


@pytest.mark.parametrize("midi", [24, 33, 45, 57, 69, 81, 93, 105])
def test_one_note_has_no_ghost_octaves(midi):
    assert pitches(audio_of(chord([midi]))) == [midi]


def test_a_sine_is_a_note():
    assert pitches(audio_of(tone(440, levels_db=[-20]))) == [69]


def test_a_repeated_note_is_several_notes():
    spans = transcribe(audio_of(*[chord([62], 0.3)] * 4))
    assert [span.onset_s for span in spans] == pytest.approx([0, 0.3, 0.6, 0.9], abs=0.04)


def test_a_melody_moves_over_a_held_note():
    melody = [67, 68, 67, 72, 70]
    line = np.concatenate([chord([midi], 0.25, release_s=0.01) for midi in melody])
    spans = transcribe(Audio(line + chord([51], 1.25)))
    assert [span.midi for span in spans if span.midi > 51] == melody
    assert [span.duration_s > 1.1 for span in spans if span.midi == 51] == [True]


@pytest.mark.parametrize(("midi", "cents"), [(57, 30), (69, 60), (69.4, 60), (81, 45)])
def test_wide_vibrato_is_one_note(midi, cents):
    (span,) = transcribe(audio_of(chord([midi], 1.5, vibrato_cents=cents)))
    assert hz_to_midi(span.f0_hz) == pytest.approx(midi, abs=0.2)


@pytest.mark.parametrize("a4_hz", [415, 427.5, 435, 446, 452.9])
def test_any_tuning_gives_the_exact_pitches(a4_hz):
    played = np.array(CHORD) + hz_to_midi(a4_hz) - 69
    found = sorted(hz_to_midi(span.f0_hz) for span in transcribe(audio_of(chord(played))))
    assert found == pytest.approx(played, abs=0.08)


@settings(max_examples=8)
@given(gain_db=st.floats(-70, 30), offset=st.floats(-0.3, 0.3), lead_s=st.floats(0, 1))
def test_level_offset_and_silence_change_nothing(gain_db, offset, lead_s):
    samples = audio_of(silence(lead_s), chord(CHORD)).samples * np.float32(10 ** (gain_db / 20))
    assert sorted(pitches(Audio(samples + np.float32(offset)))) == list(CHORD)


@pytest.mark.parametrize("rate_hz", [8_000, 16_000, 96_000])
def test_the_source_rate_changes_nothing(rate_hz):
    assert sorted(pitches(to_audio(chord(CHORD, rate_hz=rate_hz), rate_hz))) == list(CHORD)


def drum_hits():
    times_s = np.arange(RATE_HZ // 4) / RATE_HZ
    kick = np.sin(2 * np.pi * (45 * times_s - 3 * np.exp(-30 * times_s))) * np.exp(-25 * times_s)
    snare = noise(0.25, 0) * np.exp(-20 * times_s)
    return np.concatenate([kick, snare] * 4)


@pytest.mark.parametrize(
    "samples",
    [
        silence(0), silence(0.001), silence(2), silence(2) + 0.5, noise(3), drum_hits(),
        np.cumsum(noise(3, -60)), np.tile(np.r_[1.0, silence(0.3)], 6),
    ],
    ids=["empty", "tiny", "silence", "offset", "hiss", "drums", "rumble", "clicks"],
)  # fmt: skip
def test_unpitched_sound_has_no_notes(samples):
    assert transcribe(audio_of(samples)) == []


def test_faint_hum_in_a_long_rest_is_no_note():
    samples = audio_of(chord([69]), silence(4)).samples + tone(100, 4.8) * 10 ** (-55 / 20)
    assert pitches(audio_of(samples)) == [69]


def test_blocks_join_without_seams():
    samples = np.concatenate([chord([50 + step, 66 + step], 0.7) / (1 + step) for step in range(8)])
    audio = Audio(samples + noise(5.6, -60))
    whole, pieces = (activate(audio, shipped_weights(), block_frames=size) for size in (1600, 52))
    whole, pieces = (np.array([each.row(p)[:2] for p in range(88)]) for each in (whole, pieces))
    assert whole.max() > 90
    assert np.abs(whole - pieces).max() <= 3


def test_progress_can_cancel():
    def cancel(fraction, message):
        raise Cancelled

    with pytest.raises(Cancelled):
        transcribe(audio_of(chord(CHORD)), progress=cancel)


def test_polyphony_ignores_the_tails_of_a_melody():
    melody = [NoteSpan(start, start + 1.1, 440) for start in range(5)]
    assert polyphony([]) == 0
    assert polyphony(melody) == 1
    assert polyphony([*melody, NoteSpan(1, 3, 220)]) == 2
