"""How well each candidate pitch explains each frame.

Compressed spectra are correlated with combs that reward the first and the prime-numbered
harmonics and punish the gaps beside them, as in SWIPE' (Camacho and Harris, 2008). Leaving out
the other harmonics is what stops a sub-octave from scoring as well as the true pitch.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.analysis.spectrum import NARROW_RATE_HZ, frames, magnitudes, resample, window
from engine.arrays import Array
from engine.tuning import HIGHEST_MIDI, LOWEST_MIDI, midi_to_hz

FRAME_RATE_HZ = 100
STEPS_PER_SEMITONE = 4
CANDIDATE_MIDI = np.arange(LOWEST_MIDI - 1.5, HIGHEST_MIDI + 1.6, 1 / STEPS_PER_SEMITONE)

_TEETH = (1, 2, 3, 5, 7, 11, 13, 17, 19, 23)
_TOOTH_DECAY = 0.28
_RANGE_BELOW_PEAK = 10 ** (-54 / 20)
_NOISE_MARGIN = 1.45
_NOISE_WEIGHT = 0.3
_DENSITY_CORNER_HZ = 1000.0
_BINS_PER_BAND = 16
_LOWEST_PARTIAL_HZ = 44.0
_RUMBLE_RATIO = 0.3
_RUMBLE_WEIGHT = 0.3


@dataclass(frozen=True)
class _Resolution:
    """One window length, and the pitch for which it is the best one."""

    rate_hz: int
    length: int
    fft_size: int
    best_midi: float


# Long windows run at low rates: low notes need few kilohertz, and the FFTs stay small.
_RESOLUTIONS = (
    _Resolution(4_000, 960, 1024, 30.0),
    _Resolution(8_000, 768, 1024, 47.0),
    _Resolution(NARROW_RATE_HZ, 768, 1024, 62.0),
)


@dataclass(frozen=True)
class _Combs:
    """One resolution's matrices; `teeth` is (bins, served candidates)."""

    served: slice
    teeth: Array
    to_bands: Array
    band_to_bins: Array
    density: Array
    band_to_norm: Array


@cache
def _combs(index: int) -> _Combs:
    resolution = _RESOLUTIONS[index]
    best = [each.best_midi for each in _RESOLUTIONS]
    share = np.interp(CANDIDATE_MIDI, best, np.eye(len(best))[index])
    served = np.flatnonzero(share)
    candidate_hz = midi_to_hz(CANDIDATE_MIDI[served])
    bin_hz = np.fft.rfftfreq(resolution.fft_size, 1 / resolution.rate_hz)
    harmonic = bin_hz[:, None] / candidate_hz
    is_tooth = np.isin(np.arange(int(harmonic.max()) + 3), _TEETH).astype(float)
    below, nearest = harmonic.astype(int), np.rint(harmonic).astype(int)
    gap_weight = (is_tooth[below] + is_tooth[below + 1]) / 2
    lobes = np.where(np.abs(harmonic - nearest) < 0.25, is_tooth[nearest], gap_weight)
    # Low bins count more, so that top-octave hiss cannot dominate.
    density = 1 / (bin_hz + _DENSITY_CORNER_HZ)
    teeth = lobes * np.cos(2 * np.pi * harmonic) / np.maximum(harmonic, 1.0) ** _TOOTH_DECAY
    teeth /= np.sqrt(density @ np.maximum(teeth, 0) ** 2)
    # A high candidate's teeth are wider than the peaks that they catch.
    periods = candidate_hz * resolution.length / resolution.rate_hz
    teeth *= np.maximum(periods / 16, 1) ** 0.35
    # Down there a room rumbles more than any instrument's fundamental sounds.
    teeth[bin_hz < _LOWEST_PARTIAL_HZ] = 0
    teeth *= density[:, None] * share[served]

    centre_hz = bin_hz[::_BINS_PER_BAND]
    triangles = np.maximum(1 - np.abs(bin_hz[:, None] - centre_hz) / centre_hz[1], 0)
    # A hammer's thump or a room's rumble, far below a candidate, says little against it.
    counted = np.where(centre_hz[:, None] < _RUMBLE_RATIO * candidate_hz, _RUMBLE_WEIGHT, 1.0)
    matrices = (
        teeth,
        triangles / triangles.sum(axis=0),
        triangles.T,
        triangles * density[:, None],
        counted,
    )
    return _Combs(slice(served[0], served[-1] + 1), *(m.astype(np.float32) for m in matrices))


def pitch_salience(narrow: Array, *, count: int) -> tuple[Array, Array]:
    """Salience (frames, candidates), near 0 for noise, and the shortest window's magnitude spectra.

    `narrow` is sampled at `NARROW_RATE_HZ`; frame 0 is centred on its first sample.
    """
    salience = np.zeros((count, len(CANDIDATE_MIDI)), np.float32)
    spectra: list[Array] = []
    samples, rate_hz = narrow, NARROW_RATE_HZ
    for resolution in reversed(_RESOLUTIONS):
        if resolution.rate_hz != rate_hz:
            samples, rate_hz = resample(samples, rate_hz, resolution.rate_hz), resolution.rate_hz
        framed = frames(
            samples,
            first=0,
            hop=rate_hz // FRAME_RATE_HZ,
            count=count,
            length=resolution.length,
        )
        spectra.insert(
            0, magnitudes(framed, window("hann", resolution.length), resolution.fft_size)
        )
    strongest = spectra[-1].max(axis=1, keepdims=True)
    for index, magnitude in enumerate(spectra):
        combs = _combs(index)
        root = np.sqrt(magnitude)
        local_level = (np.sqrt(root) @ combs.to_bands) ** 2 @ combs.band_to_bins
        root -= np.maximum(_NOISE_MARGIN * local_level, np.sqrt(_RANGE_BELOW_PEAK * strongest))
        np.maximum(root, 0, out=root)
        energy = (_NOISE_WEIGHT * magnitude + root**2) @ combs.density @ combs.band_to_norm
        salience[:, combs.served] += root @ combs.teeth / np.sqrt(energy + np.float32(1e-20))
    return salience, spectra[-1]
