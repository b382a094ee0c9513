import numpy as np
import pytest
from signals import noise, silence

from engine.audio.types import RATE_HZ
from engine.dsp.loudness import matching_gains, measure_loudness


def sine(frequency_hz, duration_s=1.0):
    times_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return np.sin(2 * np.pi * frequency_hz * times_s).astype(np.float32)


@pytest.mark.parametrize(("frequency_hz", "lufs"), [(997, -3.01), (10_000, 0.34), (100, -4.83)])
def test_a_full_scale_sine_reads_as_the_standard_weighs_it(frequency_hz, lufs):
    padded = np.concatenate([silence(0.73), sine(frequency_hz), silence(2)])
    assert measure_loudness(padded).lufs == pytest.approx(lufs, abs=0.1)


def test_a_faint_passage_is_gated_out():
    samples = np.concatenate([sine(997, 12), 0.05 * sine(997, 12)])
    assert measure_loudness(samples).lufs == pytest.approx(-3.01, abs=0.1)


def test_matched_sounds_are_equally_loud_and_none_clips():
    snap = noise(0.1, -30) * np.geomspace(1, 0.01, 4410, dtype=np.float32)
    sounds = [sine(80), 1e-3 * sine(3000), snap, silence(0.1)]
    gains = matching_gains([measure_loudness(each) for each in sounds])
    *heard, silent = (measure_loudness(g * each) for g, each in zip(gains, sounds, strict=True))
    assert np.ptp([each.lufs for each in heard]) < 0.01
    assert max(each.peak_db for each in heard) <= -0.99
    assert (silent, gains[-1]) == (None, 1)
