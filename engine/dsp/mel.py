"""The mel scale, its filter bank, and the usual MFCC front end."""

from functools import cache
from typing import Any, Literal

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32, Float64, Floats
from engine.dsp.spectrum import excerpts, magnitudes, power_to_db, window

# Our MFCC front end; stored MFCC spaces and machines depend on it.
MEL_BANDS = 40
_TOP_HZ = 11_025.0
_FFT_SIZE = 1024  # samples


def hz_to_mel(frequency_hz: Any) -> Any:
    """mel(f) = 2595 log10(1 + f / 700), of a frequency or an array of them."""
    return 2595 * np.log10(1 + frequency_hz / 700)


def mel_spaced_hz(low_hz: float, high_hz: float, count: int) -> Float64:
    """`count` frequencies in equal steps of `hz_to_mel`, both ends included."""
    return np.geomspace(low_hz + 700, high_hz + 700, count) - 700


MEL_CENTRES_HZ = mel_spaced_hz(0, _TOP_HZ, MEL_BANDS + 2)[1:-1]


def mel_filter_bank(
    bin_hz: Floats,
    bands: int,
    *,
    low_hz: float = 0.0,
    high_hz: float | None = None,
    linear_in: Literal["hz", "mel"] = "hz",
) -> Float32:
    """Triangles of height 1, evenly spaced in mel, each reaching to its neighbours' centres.

    Parameters
    ----------
    bin_hz : ndarray, shape (bins,)
        The frequency of each bin, such as ``np.fft.rfftfreq(1024, 1 / 32_000)``.
    bands : int
    low_hz, high_hz : float
        Where the first triangle starts and the last one ends; by default, at the last bin.
    linear_in : {"hz", "mel"}
        The scale on which the sides are straight.

    Returns
    -------
    ndarray, shape (bins, bands)
        ``power @ bank`` gives the power in each band.
    """
    top_hz = bin_hz[-1] if high_hz is None else high_hz
    if linear_in == "hz":
        edges_hz = mel_spaced_hz(low_hz, top_hz, bands + 2)
        triangles = [np.interp(bin_hz, edges_hz[b : b + 3], [0, 1, 0]) for b in range(bands)]
        return np.array(triangles, np.float32).T
    low = float(hz_to_mel(low_hz))
    position = (hz_to_mel(bin_hz) - low) / (hz_to_mel(top_hz) - low) * (bands + 1)
    heights = 1 - np.abs(position[:, None] - np.arange(1, bands + 1))
    return np.asarray(np.maximum(heights, 0), np.float32)


def mel_levels(audio: Audio, times_s: Floats) -> Float32:
    """Mel-band levels of 23 ms frames.

    Parameters
    ----------
    times_s : ndarray, shape (frames,)
        The frames' centres, ascending.

    Returns
    -------
    ndarray, shape (frames, MEL_BANDS)
        In dB.
    """
    starts = np.round(times_s * RATE_HZ).astype(np.intp) - _FFT_SIZE // 2
    framed = excerpts(audio.samples, starts.tolist(), _FFT_SIZE)
    magnitude = magnitudes(framed, window("hann", _FFT_SIZE), _FFT_SIZE)
    return power_to_db(np.square(magnitude) @ _filter_bank())


def mel_levels_of_partials(freqs_hz: Floats, levels_db: Floats) -> Floats:
    """What `mel_levels` would read for steady partials at `freqs_hz` with nothing between them.

    Parameters
    ----------
    freqs_hz : ndarray, shape (partials,)
    levels_db : ndarray, shape (frames, partials)

    Returns
    -------
    ndarray, shape (frames, MEL_BANDS)
        In dB.
    """
    bins = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
    offset = (bins - freqs_hz[:, None]) * _FFT_SIZE / RATE_HZ
    hann_lobe = np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2
    return power_to_db(10 ** (levels_db / 10) @ (np.square(hann_lobe) @ _filter_bank()))


def dct_basis(bands: int) -> Float64:
    """The orthonormal DCT-II, one basis vector per row."""
    basis: Array = np.cos(np.pi * np.arange(bands)[:, None] * (np.arange(bands) + 0.5) / bands)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    return basis


@cache
def _filter_bank() -> Array:
    return mel_filter_bank(np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ), MEL_BANDS, high_hz=_TOP_HZ)
