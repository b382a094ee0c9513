"""A bank of sinusoids: the step from partials to samples."""

from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Float64, Floats
from engine.core.progress import Progress, no_progress

# Our choices, from no paper. Levels are shares of full scale.
HOP = 128
"""Samples between frames. Amplitudes and the pitch move in straight lines from one to the next."""
HIGHEST_HZ = 16_000.0
FADE_BAND_HZ = 2_000.0
SAFE_PEAK = 0.5
SAFE_RMS = 0.1
_FADE_IN_S, _FADE_OUT_S = 0.004, 0.03
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_BLOCK_VALUES = 1 << 18  # bounds memory only


@dataclass(frozen=True, eq=False)
class Partials:
    """A note, one frame every `HOP` samples. Partial k sounds at `f0_hz * ratios[k]`.

    `f0_hz` is (frames,), `ratios` (partials,) and `levels_db` (frames, partials), on any scale.
    """

    f0_hz: Float64
    ratios: Float64
    levels_db: Float64


def frame_times(duration_s: float) -> Floats:
    """The times of the frames that cover a note."""
    return np.arange(max(round(duration_s * RATE_HZ / HOP), 1) + 1) * (HOP / RATE_HZ)


def harmonic_numbers(f0_hz: float) -> Float64:
    """1, 2, 3 ... up to `HIGHEST_HZ`."""
    return np.arange(1.0, max(HIGHEST_HZ // f0_hz, 1) + 1)


def start_phases(count: int) -> Float64:
    """Scattered phases in radians: in step, the partials would add up to a spike per period."""
    return 2 * np.pi * (np.square(np.arange(count)) * _GOLDEN_RATIO % 1)


def loudness_of(freqs_hz: Floats, amplitudes: Floats) -> Float64:
    """The weighted RMS of sinusoids (..., partials), as (..., 1)."""
    # The ear is some 7 dB keener above 2 kHz, so a shrill point plays that much softer.
    keenness = 1 + 4 * freqs_hz**2 / (freqs_hz**2 + 1500.0**2)
    loudness: Array = np.sqrt((keenness * amplitudes**2).sum(axis=-1, keepdims=True) / 2) + 1e-12
    return loudness


def safe_amplitudes(freqs_hz: Floats, levels_db: Floats, *, each_frame: bool = False) -> Float64:
    """Linear amplitudes at a comfortable loudness, with nothing near the Nyquist frequency.

    The loudest frame sets the level, unless `each_frame` is to be as loud as the others.
    """
    audible = np.clip((HIGHEST_HZ - freqs_hz) / FADE_BAND_HZ, 0, 1)
    amplitudes = 10 ** ((levels_db - levels_db.max(axis=-1, keepdims=True)) / 20) * audible
    loudness = loudness_of(freqs_hz, amplitudes)
    if each_frame:
        return amplitudes * (SAFE_RMS / loudness)
    gains = 10 ** ((levels_db.max(axis=-1, keepdims=True) - levels_db.max()) / 20)
    return amplitudes * gains * (SAFE_RMS / (loudness * gains).max())


def render(
    partials: Partials, *, steady: bool = False, progress: Progress = no_progress
) -> Float32:
    """Sum the partials into samples at a safe level, faded in and out.

    Parameters
    ----------
    steady : bool
        Even out the loudness.

    Returns
    -------
    ndarray, shape ((frames - 1) * HOP,)
        At `RATE_HZ`.
    """
    f0_hz, ratios = partials.f0_hz, partials.ratios
    amplitudes = safe_amplitudes(f0_hz[:, None] * ratios, partials.levels_db, each_frame=steady)
    ends = np.stack([amplitudes[:-1], np.diff(amplitudes, axis=0)], axis=-1, dtype=np.float32)
    ramp = np.arange(HOP) / HOP
    radians_per_hop = 2 * np.pi * HOP / RATE_HZ * f0_hz
    glides = np.diff(radians_per_hop)
    hop_starts = np.concatenate([[0], np.cumsum(radians_per_hop[:-1] + glides / 2)])
    samples = np.empty((len(ends), HOP), np.float32)
    step = max(_BLOCK_VALUES // (HOP * len(ratios)), 1)
    offsets = start_phases(len(ratios))
    for first in range(0, len(ends), step):
        progress(first / len(ends), "")
        hops = slice(first, min(first + step, len(ends)))
        # Phases are wrapped in double precision once per hop; single is exact enough within one.
        starts = (hop_starts[hops, None] * ratios + offsets) % (2 * np.pi)
        within = radians_per_hop[hops, None] * ramp + glides[hops, None] * ramp**2 / 2
        phases = within.astype(np.float32)[:, :, None] * ratios.astype(np.float32)
        phases += starts.astype(np.float32)[:, None]
        sums = np.sin(phases, out=phases) @ ends[hops]
        samples[hops] = sums[..., 0] + ramp * sums[..., 1]
    return limited(faded(samples.ravel()))


def faded(samples: Array, *, in_s: float = _FADE_IN_S) -> Array:
    """The same samples, faded in and out in place."""
    for edge, fade_s in ((samples, in_s), (samples[::-1], _FADE_OUT_S)):
        count = min(round(fade_s * RATE_HZ), len(samples) // 2)
        edge[:count] *= np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return samples


def limited(samples: Array) -> Array:
    """The same samples, turned down in place if their peak is over `SAFE_PEAK`."""
    samples *= SAFE_PEAK / max(float(np.abs(samples).max(initial=0)), SAFE_PEAK)
    return samples
