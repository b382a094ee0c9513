"""The oscillator bank and the voice, on spectra whose sound is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.audio.types import RATE_HZ
from engine.core.tuning import hz_to_midi
from engine.synthesis.oscillators import (
    HIGHEST_HZ,
    SAFE_PEAK,
    Partials,
    frame_times,
    harmonic_numbers,
    render,
)
from engine.synthesis.rendering import render_note
from engine.synthesis.shaping import levelled, of_harmonics
from engine.synthesis.timbre import Timbre


def spectrum_db(samples):
    """Levels below the strongest, and their frequencies."""
    magnitudes = np.abs(np.fft.rfft(samples * np.kaiser(len(samples), 14)))
    levels_db = 20 * np.log10(magnitudes / magnitudes.max() + 1e-12)
    return levels_db, np.fft.rfftfreq(len(samples), 1 / RATE_HZ)


def steady(f0_hz, levels_db, duration_s=1.2):
    frames = len(frame_times(duration_s))
    ratios = np.arange(1.0, len(levels_db) + 1)
    return render(Partials(np.full(frames, f0_hz), ratios, np.tile(levels_db, (frames, 1))))


def held(f0_hz, levels_db):
    def stop(midi):
        padded_db = np.pad(
            np.array(levels_db, float), (0, 256), constant_values=min(levels_db) - 200
        )
        return levelled(of_harmonics(midi, padded_db))

    return render_note(Timbre((stop,)), midi=float(hz_to_midi(f0_hz)), duration_s=1.3)


@pytest.mark.parametrize("sound", [steady, held])
def test_partials_come_out_at_their_frequencies_and_levels(sound):
    levels_db, _ = spectrum_db(sound(220.0, [0, -30, -6, -42])[4410 : 4410 + RATE_HZ])
    assert levels_db[[220, 440, 660, 880]] == pytest.approx([0, -30, -6, -42], abs=0.1)


@pytest.mark.parametrize("sound", [steady, held])
def test_partials_above_nyquist_do_not_fold_back(sound):
    f0_hz = 4186.0
    levels_db, freqs_hz = spectrum_db(sound(f0_hz, np.zeros(30))[4410 : 4410 + RATE_HZ])
    from_harmonic_hz = np.abs(freqs_hz - f0_hz * np.round(freqs_hz / f0_hz))
    assert levels_db[(from_harmonic_hz > 20) | (freqs_hz > HIGHEST_HZ)].max() < -90


def test_a_glide_has_no_steps():
    times_s = frame_times(1)
    samples = render(Partials(200 + 400 * times_s, np.ones(1), np.zeros((len(times_s), 1))))
    levels_db, freqs_hz = spectrum_db(samples)
    assert levels_db[freqs_hz > 1500].max() < -90
    assert np.count_nonzero(np.diff(samples > 0)) == pytest.approx(800, abs=2)


@given(st.integers(21, 108), st.floats(-300, 300), st.floats(-60, 60))
def test_any_spectrum_plays_at_a_safe_level(midi, offset_db, tilt_db):
    f0_hz = 440 * 2 ** ((midi - 69) / 12)
    levels_db = offset_db + tilt_db * np.log2(harmonic_numbers(f0_hz))
    note = steady(f0_hz, levels_db, 0.2)
    assert note[0] == note[-1] == 0
    key = held(f0_hz, levels_db)
    for samples in (note, key):
        assert np.abs(samples).max() <= SAFE_PEAK * 1.0001
        assert samples.std() < 0.11
    assert note.std() > 0.02
    # A key does not make up for what fades out near 16 kHz, as a bend could bring that back.
    assert key.std() > (0.02 if tilt_db <= 12 else 0.004)
