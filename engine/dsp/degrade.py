"""What rooms, microphones and codecs do to a recording: for training, and for robustness tests."""

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import soundfile

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32, Floats

_MP3_96_KBIT = 0.78  # libsndfile maps 0..1 onto 320..32 kbit/s


def room_response(
    random: np.random.Generator, rate_hz: int, *, decay_s: float, direct_db: float
) -> Float32:
    """A room's impulse response: direct sound, early reflections and a tail that darkens.

    Parameters
    ----------
    decay_s : float
        The time to fall 60 dB.
    direct_db : float
        The direct-to-reverberant ratio.

    Returns
    -------
    ndarray, shape (samples,)
        Of unit energy, and about a second long at most.
    """
    from scipy import fft

    count = fft.next_fast_len(round(min(0.7 * decay_s, 1.0) * rate_hz), real=True)
    times_s = np.arange(count) / rate_hz
    dark = coloured_noise(random, count, rate_hz, slope=1.0, corner_hz=random.uniform(800, 3000))
    bright = random.standard_normal(count) * random.uniform(0.3, 1.0)
    tail = dark * 10 ** (-3 * times_s / decay_s) + bright * 10 ** (-5 * times_s / decay_s)
    tail *= np.minimum(times_s / random.uniform(0.005, 0.04), 1)
    tail /= np.linalg.norm(tail)
    delays = (random.uniform(0.001, min(0.04, times_s[-1]), 6) * rate_hz).astype(int)
    tail[delays] += random.normal(0, 0.25, len(delays))
    tail *= 10 ** (-direct_db / 20) / np.linalg.norm(tail)
    tail[0] = 1.0
    return np.asarray(tail / np.linalg.norm(tail), np.float32)


def coloured_noise(
    random: np.random.Generator, count: int, rate_hz: int, *, slope: float, corner_hz: float = 60
) -> Float32:
    """Unit-RMS noise whose amplitude falls as frequency**-`slope` above `corner_hz`."""
    from scipy import fft

    size = fft.next_fast_len(count, real=True)
    spectrum = fft.rfft(random.standard_normal(size, dtype=np.float32))
    spectrum *= np.hypot(1, np.fft.rfftfreq(size, 1 / rate_hz) / corner_hz) ** -slope
    noise = fft.irfft(spectrum, size)[:count]
    return np.asarray(noise / rms(noise), np.float32)


def band_gain(freqs_hz: Floats, low_hz: float, high_hz: float, *, order: int = 6) -> Floats:
    """Amplitude response of Butterworth high- and low-pass filters in series."""
    freqs_hz = np.maximum(freqs_hz, 1.0)
    loss = (1 + (low_hz / freqs_hz) ** order) * (1 + (freqs_hz / high_hz) ** (4 * order))
    gain: Array = loss**-0.5
    return gain


def convolve(samples: Floats, response: Floats) -> Floats:
    """The full linear convolution."""
    from scipy import fft

    count = len(samples) + len(response) - 1
    size = fft.next_fast_len(count, real=True)
    result: Array = fft.irfft(fft.rfft(samples, size) * fft.rfft(response, size), size)[:count]
    return result


def rms(samples: Float32) -> float:
    """Root mean square, never quite zero."""
    return float(np.sqrt(np.mean(np.square(samples)))) + 1e-12


def _reverb(audio: Audio, random: np.random.Generator) -> Audio:
    response = room_response(random, RATE_HZ, decay_s=1.2, direct_db=0.0)
    return replace(audio, samples=convolve(audio.samples, response))


def _noise(audio: Audio, random: np.random.Generator) -> Audio:
    noise = coloured_noise(random, len(audio.samples), RATE_HZ, slope=0.5)
    return replace(audio, samples=audio.samples + noise * np.float32(0.1 * rms(audio.samples)))


def _phone(audio: Audio, random: np.random.Generator) -> Audio:
    from scipy import fft

    size = fft.next_fast_len(len(audio.samples) + RATE_HZ // 10, real=True)
    gain = band_gain(np.fft.rfftfreq(size, 1 / RATE_HZ), 300, 3400).astype(np.float32)
    filtered = fft.irfft(fft.rfft(audio.samples, size) * gain, size)
    return replace(audio, samples=filtered[: len(audio.samples)])


def _mp3(audio: Audio, random: np.random.Generator) -> Audio:
    stream = io.BytesIO()
    samples = audio.samples * (0.9 / max(float(np.abs(audio.samples).max()), 1e-9))
    soundfile.write(
        stream, samples, RATE_HZ, format="MP3", bitrate_mode="CONSTANT",
        compression_level=_MP3_96_KBIT,
    )  # fmt: skip
    stream.seek(0)
    return replace(audio, samples=soundfile.read(stream, dtype="float32")[0])


CONDITIONS: dict[str, Callable[[Audio, np.random.Generator], Audio]] = {
    "reverb": _reverb,  # 1.2 s, as loud as the direct sound
    "noise": _noise,  # pink, 20 dB below the recording
    "phone": _phone,  # 300 to 3400 Hz
    "mp3": _mp3,  # 96 kbit/s
}
