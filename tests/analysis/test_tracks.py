import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.analysis import tracks as tracks_module
from engine.analysis.tracks import track_partials
from engine.audio.types import RATE_HZ, Audio

TIMES_S = np.arange(2 * RATE_HZ) / RATE_HZ


def sines(*parts):
    """Sum of (frequency in Hz, level in dB) sinusoids with soft ends."""
    total = sum(10 ** (db / 20) * np.sin(2 * np.pi * hz * TIMES_S) for hz, db in parts)
    fade = np.minimum(np.minimum(TIMES_S, 2 - TIMES_S) / 0.05, 1)
    return (total * np.sin(np.pi / 2 * fade) ** 2).astype(np.float32)


def medians(tracks, values):
    return np.array([np.median(part) for part in np.split(values, tracks.bounds[1:-1])])


@pytest.mark.parametrize(("window_length", "hop"), [(8192, 2048), (1201, 256), (2048, 441)])
def test_inharmonic_sinusoids_give_one_accurate_track_each_and_no_side_lobes(window_length, hop):
    parts = [(311.3, -6), (877.7, -30), (2503.1, -18), (9100.9, -50)]
    found = track_partials(
        Audio(sines(*parts)), window_length=window_length, hop=hop, min_duration_s=0.3
    )
    order = np.argsort(medians(found, found.freqs_hz))
    assert medians(found, found.freqs_hz)[order] == pytest.approx([p[0] for p in parts], abs=0.3)
    assert medians(found, found.levels_db)[order] == pytest.approx([p[1] for p in parts], abs=0.15)
    assert (found.lengths * found.hop_s > 1.9).all()


def test_a_chirp_is_followed_as_one_track():
    chirp = np.sin(2 * np.pi * (500 * TIMES_S + 400 * TIMES_S**2)).astype(np.float32)
    found = track_partials(Audio(chirp), window_length=1201, hop=256, min_duration_s=0.3)
    assert len(found) == 1
    points, frame = found.points(np.array([0]))
    error_hz = found.freqs_hz[points] - (500 + 800 * frame * found.hop_s)
    assert len(points) > 335
    assert np.abs(error_hz[5:-5]).max() < 0.3


def test_a_track_is_born_and_dies_with_its_sinusoid():
    silence = np.zeros(RATE_HZ, np.float32)
    samples = np.concatenate([silence, sines((700, -6)), silence])
    found = track_partials(Audio(samples), window_length=1201, hop=256, min_duration_s=0.3)
    assert found.first_frames * found.hop_s == pytest.approx([1.0], abs=0.02)
    assert found.lengths * found.hop_s == pytest.approx([2.0], abs=0.04)


def test_only_the_strongest_peaks_are_kept():
    samples = sines((300, -30), (900, -6), (2000, -40), (3000, -12))
    found = track_partials(Audio(samples), max_peaks=2)
    assert sorted(medians(found, found.freqs_hz)) == pytest.approx([900, 3000], abs=0.5)


@settings(max_examples=8, deadline=None)
@given(bins=st.integers(1, 1 << 17), gain_octaves=st.integers(-12, 2))
def test_block_size_and_gain_change_nothing(bins, gain_octaves):
    noise = np.random.default_rng(0).normal(0, 0.01, len(TIMES_S)).astype(np.float32)
    samples = sines((440, -6), (1234, -20)) + noise
    whole = track_partials(Audio(samples))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks_module, "_BINS_PER_BLOCK", bins)
        pieces = track_partials(Audio(samples * np.float32(2.0**gain_octaves)))
    np.testing.assert_array_equal(pieces.bounds, whole.bounds)
    np.testing.assert_array_equal(pieces.first_frames, whole.first_frames)
    np.testing.assert_allclose(pieces.freqs_hz, whole.freqs_hz, atol=0.02)


@pytest.mark.parametrize("length", [0, 1, 5000])
def test_silence_has_no_tracks(length):
    assert len(track_partials(Audio(np.zeros(length, np.float32)))) == 0
