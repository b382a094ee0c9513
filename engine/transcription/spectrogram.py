"""The transcriber's input: spectra on a pitch grid that follows the recording's tuning.

The grid is moved so that the notes fall in the middle of the network's rows.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Ints, UInt8
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, hz_to_midi, midi_to_hz
from engine.dsp.peaks import parabola_peak
from engine.dsp.spectrum import NARROW_RATE_HZ, frames, magnitudes, window

# The network's input. Our design, from no paper; the shipped weights depend on every number.
# Windows and hops are in samples at 16 kHz.
FRAME_RATE_HZ = 50
HOP = NARROW_RATE_HZ // FRAME_RATE_HZ
LONG_WINDOW = 2048
_LONG_FFT = 3072
_SHORT_WINDOW = 640
_SHORT_FFT = 1024
PITCHES = HIGHEST_MIDI - LOWEST_MIDI + 1
BINS_PER_SEMITONE = 3
FIRST_BIN_MIDI = LOWEST_MIDI - 1
BINS = 98 * BINS_PER_SEMITONE
"""The grid ends at 7.3 kHz, below the roll-off of a 16 kHz recording."""
RANGE_DB = 72.0
"""Levels are coded 0..255 over this range, below the loudest partial nearby."""
_HOLD_FRAMES = 50
_FADE_FRAMES = 25
LEVEL_CONTEXT_FRAMES = _HOLD_FRAMES + _FADE_FRAMES

# Finding the tuning, at 44.1 kHz. Tuned; on which recordings is not recorded.
_TUNING_WINDOW = 16_384  # two cycles of vibrato
_MOST_EXCERPTS = 64
_TUNING_BINS = 800
_TUNING_BIN_MIDI = hz_to_midi(np.maximum(np.arange(_TUNING_BINS), 1) * RATE_HZ / _TUNING_WINDOW)
_LOWEST_TUNING_MIDI = 45
_REACH_SEMITONES = 1.4
_STEADY_SEMITONES = 0.15
_STANDARD_PITCH_VOTE = 0.04  # decides when the excerpts caught only noise

_FRAMES_IN_CACHE = 128  # speed and memory only

# Arithmetic.
_TINY = np.float32(1e-12)
_DB_PER_NEPER = np.float32(20 / np.log(10))


@dataclass(frozen=True)
class _Peaks:
    """Spectral peaks of the long window: three arrays of shape (peaks,), ordered by frame."""

    frame: Ints
    midi: Float32
    level_db: Float32


@dataclass(frozen=True)
class PitchSpectrogram:
    """A stretch of a recording, as the network takes it.

    Attributes
    ----------
    planes : ndarray, shape (2, BINS, frames)
        The long window's peaks, which are equally sharp at every pitch, and the short window's
        spectrum, which shows onsets and the noise floor.
    peak_midi : ndarray, shape (BINS, frames)
        The exact pitch of the peak in each cell; 0 if there is none.
    level_db : ndarray, shape (frames,)
        The level of the strongest partial.
    """

    planes: UInt8
    peak_midi: Float32
    level_db: Float32

    def __getitem__(self, kept: slice) -> "PitchSpectrogram":
        return PitchSpectrogram(
            self.planes[..., kept], self.peak_midi[:, kept], self.level_db[kept]
        )


def _find_peaks(framed: Array) -> tuple[_Peaks, Array]:
    """The peaks of (frames, LONG_WINDOW) samples, and each frame's highest level in dB."""
    whole = magnitudes(framed, window("hann", LONG_WINDOW), _LONG_FFT)
    # Skipping the lowest bins leaves out DC offset and rumble.
    lowest = 4
    magnitude = whole[:, lowest:]
    highest = magnitude[:, 1:].max(axis=1) + _TINY
    middle = magnitude[:, 1:-1]
    is_peak = (middle > magnitude[:, :-2]) & (middle >= magnitude[:, 2:])
    is_peak &= middle > highest[:, None] * np.float32(10 ** (-RANGE_DB / 20))
    frame, column = np.divmod(np.flatnonzero(is_peak), is_peak.shape[1])
    left = frame * whole.shape[1] + (column + lowest)
    around = (np.log(whole.take(left + step) + _TINY) for step in range(3))
    offset, height = parabola_peak(*around)
    position = (column + lowest + 1).astype(np.float32) + offset
    midi = hz_to_midi(position * np.float32(NARROW_RATE_HZ / _LONG_FFT))
    return _Peaks(frame, midi, height * _DB_PER_NEPER), np.log(highest) * _DB_PER_NEPER


def pitch_spectrogram(
    narrow: Float32, *, first: int, count: int, tuning: float
) -> PitchSpectrogram:
    """The network's input for `count` frames.

    Parameters
    ----------
    narrow : ndarray, shape (samples,)
        At 16 kHz.
    first : int
        The sample on which the first frame is centred.
    tuning : float
        Shifts the grid, in semitones.
    """
    long = frames(narrow, first=first, hop=HOP, count=count, length=LONG_WINDOW)
    short = frames(narrow, first=first, hop=HOP, count=count, length=_SHORT_WINDOW)
    parts = [slice(at, at + _FRAMES_IN_CACHE) for at in range(0, count, _FRAMES_IN_CACHE)]
    peaks, levels_db = zip(*(_find_peaks(long[part]) for part in parts), strict=True)
    level_db = np.concatenate(levels_db)
    floor_db = _loudest_nearby(level_db) - RANGE_DB
    planes, peak_midi = np.empty((2, BINS, count), np.uint8), np.empty((BINS, count), np.float32)
    for part, own in zip(parts, peaks, strict=True):
        planes[0, :, part], peak_midi[:, part] = _peak_plane(own, floor_db[part], tuning)
        planes[1, :, part] = _smooth_plane(short[part], floor_db[part], tuning)
    return PitchSpectrogram(planes, peak_midi, level_db)


def _loudest_nearby(level_db: Array) -> Array:
    held = sliding_window_view(np.pad(level_db, _HOLD_FRAMES, "edge"), 2 * _HOLD_FRAMES + 1)
    faded = np.pad(held.max(axis=1), _FADE_FRAMES, "edge")
    loudest: Array = sliding_window_view(faded, 2 * _FADE_FRAMES + 1).mean(axis=1)
    # Digital silence must read as empty, not as a signal at full level.
    return np.maximum(loudest, -140)


def _coded(above_floor_db: Array) -> Array:
    return np.clip(above_floor_db * np.float32(255 / RANGE_DB), 0, 255)


def _peak_plane(peaks: _Peaks, floor_db: Array, tuning: float) -> tuple[Array, Array]:
    """A peak fills its own bin; its two neighbours share one more unit by their nearness."""
    count = len(floor_db)
    position = (peaks.midi - np.float32(FIRST_BIN_MIDI + tuning)) * BINS_PER_SEMITONE
    height = _coded(peaks.level_db - floor_db[peaks.frame])
    kept = np.flatnonzero((position > 0.5) & (position < BINS - 1.5) & (height >= 1))
    position, height = position[kept], height[kept]
    nearest = np.rint(position)
    cell = nearest.astype(np.intp) * count + peaks.frame[kept]
    plane = np.zeros(BINS * count, np.float32)
    np.maximum.at(plane, cell, height)
    strongest = np.flatnonzero(plane[cell] == height)
    cell, height = cell[strongest], height[strongest]
    peak_midi = np.zeros(BINS * count, np.float32)
    peak_midi[cell] = peaks.midi[kept[strongest]]
    upper_share = (position - nearest)[strongest] + np.float32(0.5)
    np.maximum.at(plane, cell + count, height * upper_share)
    np.maximum.at(plane, cell - count, height * (1 - upper_share))
    return plane.reshape(BINS, count).astype(np.uint8), peak_midi.reshape(BINS, count)


def _smooth_plane(framed: Array, floor_db: Array, tuning: float) -> Array:
    power = np.square(magnitudes(framed, window("hann", _SHORT_WINDOW), _SHORT_FFT))
    banded = _bands(round(100 * tuning)) @ power.T
    level_db = np.log(banded + _TINY**2) * (_DB_PER_NEPER / 2)
    return _coded(level_db - floor_db).astype(np.uint8)


@lru_cache(maxsize=4)
def _bands(tuning_cents: int) -> Array:
    """(BINS, FFT bins) triangles, one grid step or one FFT bin wide, whichever is more."""
    midi = FIRST_BIN_MIDI + tuning_cents / 100 + np.arange(BINS) / BINS_PER_SEMITONE
    centre = midi_to_hz(midi)[:, None] * _SHORT_FFT / NARROW_RATE_HZ
    width = np.maximum(centre * (2 ** (1 / 12 / BINS_PER_SEMITONE) - 1), 1)
    weights = np.maximum(1 - np.abs(np.arange(_SHORT_FFT // 2 + 1) - centre) / width, 0)
    return np.asarray(weights, np.float32)


def find_tuning(samples: Float32) -> float:
    """How far the partials lie from the A = 440 Hz grid, in semitones between -0.5 and 0.5.

    A partial counts at the centre of its power, not at its peaks: vibrato dwells at its extremes,
    and from a depth of 40 cents those would vote for a grid half a semitone away.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    samples = (
        np.pad(samples, (0, _TUNING_WINDOW - len(samples)))
        if len(samples) < _TUNING_WINDOW
        else samples
    )
    count = min(2 * len(samples) // _TUNING_WINDOW, _MOST_EXCERPTS)
    starts = np.linspace(0, len(samples) - _TUNING_WINDOW, count).astype(int)
    framed = np.stack([samples[start : start + _TUNING_WINDOW] for start in starts])
    framed -= framed.mean(axis=1, keepdims=True)
    power = np.square(
        magnitudes(framed, window("hann", _TUNING_WINDOW), _TUNING_WINDOW, _TUNING_BINS),
        dtype=float,
    )
    middle = power[:, 1:-1]
    is_peak = (
        (middle > power[:, :-2])
        & (middle >= power[:, 2:])
        & (_TUNING_BIN_MIDI[1:-1] > _LOWEST_TUNING_MIDI)
    )
    excerpt, column = np.nonzero(is_peak & (middle > 1e-3 * power.max(axis=1, keepdims=True)))
    sums = np.cumsum([power, power * _TUNING_BIN_MIDI, power * _TUNING_BIN_MIDI**2], axis=2)
    centre = _TUNING_BIN_MIDI[column + 1]
    for _ in range(2):
        low, high = np.searchsorted(
            _TUNING_BIN_MIDI, [centre - _REACH_SEMITONES, centre + _REACH_SEMITONES]
        )
        total, first, second = sums[:, excerpt, high - 1] - sums[:, excerpt, low - 1]
        total = np.maximum(total, 1e-300)
        centre = first / total
    variance = np.maximum(second / total - centre**2, 0)
    # Weighting each peak by its own power keeps side lobes and side bands from voting twice.
    weight = middle[excerpt, column] / np.sqrt(total) / (variance + _STEADY_SEMITONES**2)
    vote = np.sum(weight * (np.exp(2j * np.pi * centre) + _STANDARD_PITCH_VOTE))
    return float(np.angle(vote) / (2 * np.pi))
