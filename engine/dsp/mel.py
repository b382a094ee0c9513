"""The mel scale, its filter bank, and the usual MFCC front end."""

from functools import cache

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.dsp.spectrum import frames, magnitudes, power_to_db, window

MEL_BANDS = 40

_TOP_HZ = 11_025.0
_FFT_SIZE = 1024


def mel_spaced_hz(low_hz: float, high_hz: float, count: int) -> Array:
    """`count` frequencies in equal steps of mel(f) = 2595 log10(1 + f / 700)."""
    return np.geomspace(low_hz + 700, high_hz + 700, count) - 700


_EDGES_HZ = mel_spaced_hz(0, _TOP_HZ, MEL_BANDS + 2)
MEL_CENTRES_HZ = _EDGES_HZ[1:-1]


def mel_levels(audio: Audio, times_s: Array) -> Array:
    """Level in dB, (frames, `MEL_BANDS`), of 23 ms frames centred on `times_s`."""
    centres = np.round(times_s * RATE_HZ).astype(np.intp)
    first = int(centres[0])
    count = int(centres[-1]) - first + 1
    framed = frames(audio.samples, first=first, hop=1, count=count, length=_FFT_SIZE)
    magnitude = magnitudes(framed[centres - first], window("hann", _FFT_SIZE), _FFT_SIZE)
    return power_to_db(np.square(magnitude) @ _filter_bank())


def mel_levels_of_partials(freqs_hz: Array, levels_db: Array) -> Array:
    """What `mel_levels` would read for steady partials at `freqs_hz` with nothing between them."""
    bins = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
    offset = (bins - freqs_hz[:, None]) * _FFT_SIZE / RATE_HZ
    hann_lobe = np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2
    return power_to_db(10 ** (levels_db / 10) @ (np.square(hann_lobe) @ _filter_bank()))


def dct_basis(bands: int) -> Array:
    """The orthonormal DCT-II, one basis vector per row."""
    basis: Array = np.cos(np.pi * np.arange(bands)[:, None] * (np.arange(bands) + 0.5) / bands)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    return basis


@cache
def _filter_bank() -> Array:
    bins = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
    triangles = [np.interp(bins, _EDGES_HZ[b : b + 3], [0, 1, 0]) for b in range(MEL_BANDS)]
    return np.array(triangles, np.float32).T
