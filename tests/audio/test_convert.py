import numpy as np
import pytest
from audio_files import sine
from hypothesis import given
from hypothesis import strategies as st

from engine.audio import spool
from engine.audio.convert import Converter, to_audio
from engine.audio.types import RATE_HZ
from engine.core.errors import AudioError

INSIDE = slice(2000, -2000)


@given(
    rate_hz=st.sampled_from([8000, 11_025, 22_050, 44_100, 48_000, 96_000, 192_000]),
    gains=st.sampled_from([(1,), (1, 1), (1, 0), (0, 1), (1, -1), (1, -1, 0, 1, 0, 0)]),
    offset=st.sampled_from([0, 0.3, -0.05]),
)
def test_rate_channels_polarity_and_offset_do_not_change_the_sound(rate_hz, gains, offset):
    audio = to_audio(sine(0.5, rate_hz)[:, None] * np.array(gains) + offset, rate_hz)
    assert audio.samples.dtype == np.float32
    assert audio.source_rate_hz == rate_hz
    assert audio.duration_s == pytest.approx(0.5, abs=2e-4)
    np.testing.assert_allclose(audio.samples[:20_000][INSIDE], sine()[:20_000][INSIDE], atol=2e-3)
    assert np.abs(audio.samples).max() < 0.55


def test_different_sounds_left_and_right_are_both_kept():
    left, right = sine(), sine(frequency_hz=700, amplitude=0.1)
    audio = to_audio(np.stack([left, right], axis=1), RATE_HZ)
    np.testing.assert_allclose(audio.samples, (left + right) / 2, atol=1e-6)


def test_opposite_polarity_is_noticed_after_a_long_silence():
    mono = np.concatenate([np.zeros(7 * RATE_HZ, np.float32), sine(7)])
    audio = to_audio(np.stack([mono, -mono], axis=1), RATE_HZ)
    np.testing.assert_allclose(audio.samples, mono, atol=1e-6)


def test_silence_added_around_an_offset_recording_stays_silent():
    audio = to_audio(np.pad(sine() + 0.2, 7 * RATE_HZ), RATE_HZ)
    np.testing.assert_allclose(audio.samples, np.pad(sine(), 7 * RATE_HZ), atol=1e-6)


def test_content_above_the_working_rate_does_not_alias():
    audio = to_audio(sine(1, 96_000, frequency_hz=30_000), 96_000)
    assert np.abs(audio.samples[INSIDE]).max() < 1e-4


@given(block=st.integers(1, 30).map(lambda periods: periods * 1200))
def test_block_size_does_not_matter(block, monkeypatch):
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 10_000)
    samples = sine(1, 48_000)
    converter = Converter()
    for first in range(0, len(samples), block):
        converter.add(samples[first : first + block, None], 48_000)
    np.testing.assert_allclose(converter.finish().samples[INSIDE], sine()[INSIDE], atol=1e-4)


@pytest.mark.parametrize(("dtype", "scale", "zero"), [("i2", 2**15, 0), ("u1", 128, 128)])
def test_integers_count_as_pcm(dtype, scale, zero):
    audio = to_audio(np.rint(sine() * scale + zero).astype(dtype), RATE_HZ)
    np.testing.assert_allclose(audio.samples, sine(), atol=0.005)


def test_floats_on_an_integer_scale_are_turned_down():
    audio = to_audio(sine(amplitude=30_000), RATE_HZ)
    assert np.abs(audio.samples).max() == pytest.approx(1)
    assert "above full scale" in audio.warnings[0]


def test_the_callers_samples_are_left_alone():
    samples = sine() + 0.25
    to_audio(samples, RATE_HZ)
    np.testing.assert_array_equal(samples, sine() + 0.25)


@pytest.mark.parametrize(
    ("samples", "rate_hz"),
    [(np.zeros((2, 999)), 44_100), (np.zeros(9), 0), (np.zeros(9), np.nan), (["a"], 44_100)],
)
def test_impossible_input_is_refused(samples, rate_hz):
    with pytest.raises(AudioError):
        to_audio(samples, rate_hz)
