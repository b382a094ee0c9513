"""The mel bank and overlap-add, against known answers."""

import numpy as np
import pytest

from engine.dsp.mel import hz_to_mel, mel_filter_bank, mel_spaced_hz
from engine.dsp.spectrum import OVERLAP, add_masked


@pytest.mark.parametrize("linear_in", ["hz", "mel"])
def test_mel_triangles_add_up_to_one_between_the_outer_centres(linear_in):
    bin_hz = np.fft.rfftfreq(1024, 1 / 32_000)
    bank = mel_filter_bank(bin_hz, 128, low_hz=50, high_hz=15_000, linear_in=linear_in)
    centres_hz = mel_spaced_hz(50, 15_000, 130)[1:-1]
    inside = (bin_hz >= centres_hz[0]) & (bin_hz <= centres_hz[-1])
    assert bank.shape == (513, 128)
    assert bank[inside].sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert not bank[(bin_hz <= 50) | (bin_hz > 15_000)].any()


def test_a_side_is_half_high_halfway_along_its_own_scale():
    centre_hz = mel_spaced_hz(0, 8000, 3)[1]
    bin_hz = np.array([centre_hz / 2, mel_spaced_hz(0, centre_hz, 3)[1], 8000])
    assert hz_to_mel(1000) == pytest.approx(1000, abs=0.1)
    assert mel_filter_bank(bin_hz, 1)[0, 0] == pytest.approx(0.5)
    assert mel_filter_bank(bin_hz, 1, linear_in="mel")[1, 0] == pytest.approx(0.5)


def test_a_mask_of_ones_gives_the_samples_back():
    samples = np.random.default_rng(0).standard_normal(1000, np.float32)
    output, hop = np.zeros_like(samples), 64 // OVERLAP
    add_masked(output, samples, -2 * hop, np.ones((len(samples) // hop + 5, 33)))
    assert output == pytest.approx(samples, abs=1e-5)
