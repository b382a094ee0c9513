import numpy as np
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

from engine.dsp.fourier import fast_length, rfft
from engine.dsp.peaks import running_max


def test_fast_lengths_are_scipys():
    lengths = [*range(1, 700), 44_101, 1_000_001]
    assert [fast_length(n) for n in lengths] == [scipy.fft.next_fast_len(n, True) for n in lengths]


def test_a_windowed_transform_is_unscaled_and_single_precision():
    framed = np.random.default_rng(0).standard_normal((5, 90), np.float32)
    taper = np.hanning(90).astype(np.float32)
    spectra = rfft(framed, taper)
    assert spectra.dtype == np.complex64
    np.testing.assert_allclose(spectra, scipy.fft.rfft(framed * taper), atol=1e-4)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=30), st.integers(0, 40), st.integers(0, 9))
def test_running_max_reaches_exactly_as_far_as_asked(values, before, after):
    expected = [max(values[max(i - before, 0) : i + after + 1]) for i in range(len(values))]
    assert running_max(np.array(values), before, after).tolist() == expected
