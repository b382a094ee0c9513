"""The seven timbre features that the paper compares, for one source in frames of a mixture."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Float64, Floats, Texts
from engine.core.notes import NoteSpan
from engine.dsp.masks import soft_masks
from engine.dsp.mel import hz_to_mel, mel_filter_bank
from engine.dsp.spectrum import excerpt, magnitudes, window

# Published: Duan, Pardo and Daudet (2014), section 4.
FEATURES = {
    "mudc": "mel-scale uniform discrete cepstrum",
    "udc": "uniform discrete cepstrum",
    "mfcc": "mel-frequency cepstrum",
    "oc": "ordinary cepstrum",
    "rdc": "regularised discrete cepstrum",
    "dc": "discrete cepstrum",
    "hs": "harmonic structure",
}
FRAME_LENGTH = 2048  # samples, 46 ms
FRAMES_PER_NOTE = 5
MAX_ORDER = 40
"""As many coefficients as there are mel bands."""
_FFT_SIZE = 4 * FRAME_LENGTH
_BIN_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ).astype(np.float32)
_HARMONICS = 50
_QUARTER_TONE = 2 ** (1 / 24) - 1  # share of a frequency

# Our choices; see docs/mixture-methods.md. Stored machines depend on them.
_MASK_REACH_HZ = 40.0
_PEAK_RANGE_DB = 60.0
_SPECTRUM_RANGE_DB = 80.0
_RDC_STRENGTH = 5e-4
_STEADY_PART = (0.2, 0.7)  # shares of the note
_LONGEST_S = 2.0
_TINY = np.float32(1e-30)


def steady_times_s(span: NoteSpan) -> Float64:
    """Frame centres clear of a note's attack and release, and early enough in a long decay."""
    return span.onset_s + min(span.duration_s, _LONGEST_S) * np.linspace(
        *_STEADY_PART, FRAMES_PER_NOTE
    )


def cut_frames(samples: Float32, times_s: Floats) -> Float32:
    """The 46 ms of sound around each time, (times, `FRAME_LENGTH`)."""
    starts = np.rint(times_s * RATE_HZ).astype(int) - FRAME_LENGTH // 2
    return np.stack([excerpt(samples, start, start + FRAME_LENGTH) for start in starts])


def frame_spectra(framed: Float32) -> Float32:
    """Hamming-windowed magnitude spectra, zero-padded four times."""
    return magnitudes(framed, window("hamming", FRAME_LENGTH), _FFT_SIZE)


def cosine_basis(frequencies: Floats, order: int) -> Floats:
    """The paper's matrix M, (..., order), at frequencies given as fractions of the sample rate."""
    index = np.arange(order, dtype=frequencies.dtype)
    basis: Array = np.cos(2 * np.pi * frequencies[..., None] * index)
    basis[..., 1:] *= np.sqrt(2)
    return basis


@dataclass(frozen=True)
class SourceFrames:
    """One source in each of several spectra from `frame_spectra`.

    Attributes
    ----------
    spectra : ndarray, shape (frames, bins)
    f0s_hz : ndarray, shape (frames,)
        Its pitch.
    rivals_hz : sequence of ndarray, shape (other sources,)
        For each frame, the other sources' pitches. It may be left empty for a sound on its own.
    """

    spectra: Float32
    f0s_hz: Float64
    rivals_hz: Sequence[Float64] = ()

    def feature(self, name: str, order: int) -> Floats:
        """One of `FEATURES`. The level of the sound has no effect on any.

        Returns
        -------
        ndarray, shape (frames, order)

        References
        ----------
        Duan, Pardo and Daudet (2014), sections 2 to 4.
        """
        if name == "oc":
            return _above_floor_db(self._separated, _SPECTRUM_RANGE_DB) @ _cepstrum_matrix(order)
        if name == "mfcc":
            from scipy import fft

            bands = np.sqrt(np.square(self._separated) @ _mel_filters())
            cepstrum = fft.dct(_above_floor_db(bands, _SPECTRUM_RANGE_DB), norm="ortho")
            return np.asarray(cepstrum[:, :order])
        freqs_hz, levels_db = self._harmonic_peaks
        if name == "hs":
            return levels_db[:, :order]
        scaled = freqs_hz / RATE_HZ
        if name == "mudc":
            scaled = 0.5 * hz_to_mel(freqs_hz) / hz_to_mel(_BIN_HZ[-1])
        basis = cosine_basis(scaled, order) * (levels_db > 0)[..., None]
        uniform: Array = np.einsum("fhp,fh->fp", basis, levels_db)
        if name in ("udc", "mudc"):
            return uniform
        gram = basis.swapaxes(1, 2) @ basis + np.diag(_penalty(name, order))
        return np.linalg.solve(gram, uniform[..., None])[..., 0]

    @cached_property
    def _separated(self) -> Array:
        separated = self.spectra.copy()
        for frame, rivals_hz in enumerate(self.rivals_hz):
            f0s_hz = np.append(self.f0s_hz[frame], rivals_hz)
            separated[frame] *= soft_masks(f0s_hz, _BIN_HZ, _MASK_REACH_HZ)[0]
        return separated

    @cached_property
    def _harmonic_peaks(self) -> tuple[Array, Array]:
        """Frequency and level above the floor, (frames, 50); the level is 0 where unobserved."""
        middle = self.spectra[:, 1:-1]
        frame, below = np.nonzero((middle > self.spectra[:, :-2]) & (middle >= self.spectra[:, 2:]))
        peak_hz, height = _BIN_HZ[below + 1], middle[frame, below]
        ratio = peak_hz / self.f0s_hz[frame]
        number = np.rint(ratio).astype(np.intp)
        # One bin of slack, because a quarter tone at the lowest pitches is finer than the bins.
        slack = _QUARTER_TONE * number + _BIN_HZ[1] / self.f0s_hz[frame]
        near = np.flatnonzero(
            (number >= 1) & (number <= _HARMONICS) & (abs(ratio - number) <= slack)
        )
        slot = frame[near], number[near] - 1
        freqs_hz, heights = np.zeros((2, len(self.spectra), _HARMONICS))
        np.maximum.at(heights, slot, height[near].astype(float))
        best = near[height[near] == heights[slot]]
        freqs_hz[frame[best], number[best] - 1] = peak_hz[best]
        return freqs_hz, _above_floor_db(heights, _PEAK_RANGE_DB)


def fisher_score(features: Floats, labels: Texts) -> float:
    """Between-class against total scatter, tr(Sb St⁻¹).

    Parameters
    ----------
    features : ndarray, shape (vectors, dimensions)
    labels : ndarray, shape (vectors,)

    References
    ----------
    Duan, Pardo and Daudet (2014), eq. 11.
    """
    centred = features - features.mean(axis=0, dtype=float)
    # The score ignores scale, and equal scales keep the inverse accurate.
    centred /= np.maximum(centred.std(axis=0), 1e-12)
    members = labels == np.unique(labels)[:, None]
    sums = members @ centred
    between = sums.T @ (sums / members.sum(axis=1, keepdims=True))
    return float(np.trace(between @ np.linalg.pinv(centred.T @ centred, hermitian=True)))


def _above_floor_db(amplitudes: Array, range_db: float) -> Array:
    """Levels measured upward from `range_db` below each row's strongest, so that 0 is nothing."""
    relative = amplitudes / (amplitudes.max(axis=1, keepdims=True) + _TINY)
    return np.asarray(np.maximum(20 * np.log10(relative + _TINY) + range_db, 0))


def _penalty(name: str, order: int) -> Array:
    """What is added to the diagonal of the normal equations."""
    if name == "rdc":
        # The envelope's squared slope, integrated over frequency, weighs coefficient i by 8π²i².
        return _RDC_STRENGTH * 8 * np.pi**2 * np.arange(order) ** 2 + 1e-9
    if name == "dc":
        # With fewer peaks than coefficients, this picks the smallest of the exact fits.
        return np.full(order, 1e-9)
    raise ValueError(f"no cepstral feature is called {name!r}")


@cache
def _cepstrum_matrix(order: int) -> Array:
    return cosine_basis(_BIN_HZ / RATE_HZ, order) / len(_BIN_HZ)


@cache
def _mel_filters() -> Array:
    return mel_filter_bank(_BIN_HZ, MAX_ORDER, linear_in="mel")
