"""Level, centroid, spread, flux and flatness of magnitude spectra (Peeters et al., 2011)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.descriptors.series import Series
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float64
from engine.core.progress import Progress, no_progress
from engine.dsp.spectrum import HANN_NOISE_BINS, excerpts, magnitudes, power_to_db, window

# Chosen, not fitted.
_FFT_SIZE = 2048  # samples
_FLUX_LAG = RATE_HZ // 50  # samples
_RANGE = (
    1e-5  # of the power of a frame's highest peak; fainter ones would let hiss pull the centroid
)
_FLAT_UP_TO_HZ = 15_000.0  # which codecs leave alone
_USABLE_SHARE = 0.45  # of the source's rate

# The geometric over the arithmetic mean of Rayleigh magnitudes, as white noise has them.
_FLATNESS_OF_NOISE = 2 * np.exp(-np.euler_gamma / 2) / np.sqrt(np.pi)
_BIN_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)[1:].astype(np.float32)

# Speed and memory only.
_FRAMES_AT_ONCE = 64


def spectral_series(audio: Audio, times_s: Float64, *, progress: Progress = no_progress) -> Series:
    """Of frames of 46 ms centred on `times_s`. They weigh as their amplitudes.

    A silent frame has only a level.
    """
    centres = np.rint(times_s * RATE_HZ).astype(int)
    blocks = []
    for done in range(0, len(centres), _FRAMES_AT_ONCE):
        progress(done / len(centres), "Describing")
        blocks.append(_measure(audio, centres[done : done + _FRAMES_AT_ONCE]))
    values = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    return Series(times_s, 10 ** (values["level_db"] / 20), values)


def _measure(audio: Audio, centres: Array) -> dict[str, Array]:
    # A frame, and the one that the flux compares it with.
    starts, length = (centres - _FFT_SIZE // 2).tolist(), _FFT_SIZE + _FLUX_LAG
    pairs = excerpts(audio.samples, starts, length)
    framed = sliding_window_view(pairs, _FFT_SIZE, axis=1)[:, ::_FLUX_LAG]
    now, later = (_spectra(framed[:, index]) for index in (0, 1))
    level_db = power_to_db(np.square(now).sum(axis=1) / HANN_NOISE_BINS)
    flat_bins = np.searchsorted(_BIN_HZ, min(_FLAT_UP_TO_HZ, _USABLE_SHARE * audio.source_rate_hz))
    with np.errstate(invalid="ignore"):
        now /= now.max(axis=1, keepdims=True)
        later /= later.max(axis=1, keepdims=True)
    centroid_hz, spread_hz = _moments(now)
    low = now[:, : max(int(flat_bins), 1)] + np.float32(1e-9)
    flatness = np.exp(np.log(low).mean(axis=1)) / low.mean(axis=1) / _FLATNESS_OF_NOISE
    now /= np.linalg.norm(now, axis=1, keepdims=True)
    later /= np.linalg.norm(later, axis=1, keepdims=True)
    return {
        "level_db": level_db,
        "spectral_centroid_hz": centroid_hz,
        "spectral_spread_hz": spread_hz,
        # One minus the correlation, in a form that stays exact near 0.
        "spectral_flux": np.square(now - later).sum(axis=1) / 2,
        "spectral_flatness": np.minimum(flatness, 1),
    }


def _moments(spectra: Array) -> tuple[Array, Array]:
    """Centroid and spread of each frame's peaks, weighted by amplitude.

    A peak reaches from trough to trough. Summing magnitudes bin by bin would count a partial for
    more when vibrato smears it.
    """
    power = np.square(spectra)
    is_start = np.ones(power.shape, bool)
    is_start[:, 1:-1] = (power[:, 1:-1] < power[:, :-2]) & (power[:, 1:-1] <= power[:, 2:])
    starts = np.flatnonzero(is_start)
    firsts = np.searchsorted(starts, np.arange(len(power)) * power.shape[1])
    frame = starts // power.shape[1]
    energies = np.add.reduceat(power.ravel(), starts) + np.float32(1e-30)
    freqs_hz = np.add.reduceat((power * _BIN_HZ).ravel(), starts) / energies
    shares = np.sqrt(energies) * (energies >= _RANGE * np.maximum.reduceat(energies, firsts)[frame])
    shares /= np.add.reduceat(shares, firsts)[frame]
    centroid_hz = np.add.reduceat(shares * freqs_hz, firsts)
    variances = np.add.reduceat(shares * np.square(freqs_hz - centroid_hz[frame]), firsts)
    return centroid_hz, np.sqrt(variances)


def _spectra(framed: Array) -> Array:
    """Without the offset, which the window would spread into the lowest bins."""
    taper = window("hann", _FFT_SIZE)
    offsets = framed @ (taper / taper.sum())
    return magnitudes(framed - offsets[:, None], taper, _FFT_SIZE)[:, 1:]
