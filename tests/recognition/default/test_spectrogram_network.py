"""The log-mel input, and the passages that crops are heard in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.analysis.harmonics import analyse_note
from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.recognition.default.crops import crop_notes
from engine.recognition.default.finetune import extract
from engine.recognition.default.spectrogram_network import CENTRES_HZ, log_mel


@settings(max_examples=10)
@given(
    f0_hz=st.floats(200, 7000), rate_hz=st.sampled_from([16_000, 44_100]), gain=st.floats(1e-4, 2)
)
def test_a_sine_peaks_in_its_own_band_at_any_rate_and_gain(f0_hz, rate_hz, gain):
    sine = tone(f0_hz, 0.5, levels_db=[-6], rate_hz=rate_hz).astype(np.float32)
    level_db = log_mel(sine * np.float32(gain), rate_hz)
    assert level_db.shape == (50, 128)
    assert abs(level_db[25].argmax() - np.abs(CENTRES_HZ - f0_hz).argmin()) <= 1
    assert level_db[25].max() == pytest.approx(log_mel(sine, rate_hz)[25].max(), abs=0.01)


def test_each_crop_points_at_its_own_frames_and_neighbours_share_a_passage():
    pitches, onsets_s = (400, 800, 1600), (1.0, 1.5, 5.0)
    notes = [tone(f0_hz, 0.5, levels_db=[-6]) for f0_hz in pitches]
    audio = audio_of(silence(1), notes[0], notes[1], noise(3, -80), notes[2])
    assert len(audio.samples) == 5.5 * RATE_HZ
    crops = crop_notes(
        audio, [NoteSpan(s, s + 0.5, f) for s, f in zip(onsets_s, pitches, strict=True)]
    )
    for crop, f0_hz in zip(crops, pitches, strict=True):
        bands = crop.passage_db[slice(*crop.frames)][3:-3].argmax(axis=1)
        assert CENTRES_HZ[bands] == pytest.approx(f0_hz, rel=0.04)
    assert crops[0].passage_db is crops[1].passage_db
    assert crops[1].passage_db is not crops[2].passage_db


def test_training_keeps_only_the_views_that_its_one_passage_holds():
    loud = tone(400, 1.05)
    audio, span = audio_of(loud, tone(400, 1.15) / 100, loud), NoteSpan(0, 3.25, 400)
    first, swell = crop_notes(audio, [span])
    assert first.passage_db is not swell.passage_db
    assert extract(audio, analyse_note(audio, span))["frames"][:, 0].tolist() == [0, 0, 0]
