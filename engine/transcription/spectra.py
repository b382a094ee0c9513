"""What the transcriber hears: spectra on a pitch grid that follows the recording's tuning."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.spectrum import NARROW_RATE_HZ, frames, magnitudes, parabola_peak, window
from engine.arrays import Array
from engine.tuning import HIGHEST_MIDI, LOWEST_MIDI, hz_to_midi, midi_to_hz

FRAME_RATE_HZ = 50
HOP = NARROW_RATE_HZ // FRAME_RATE_HZ
LONG_WINDOW = 2048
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

_LONG_FFT = 3072
_SHORT_WINDOW = 640
_SHORT_FFT = 1024
_TINY = np.float32(1e-12)
_DB_PER_NEPER = np.float32(20 / np.log(10))


@dataclass(frozen=True)
class _Peaks:
    """Spectral peaks of the long window: three arrays of shape (peaks,), ordered by frame."""

    frame: Array
    midi: Array
    level_db: Array


@dataclass(frozen=True)
class Spectra:
    """A stretch of a recording, as the network takes it.

    `planes` is (2, BINS, frames) uint8: the long window's peaks, which are equally sharp at
    every pitch, and the short window's spectrum, which shows onsets and the noise floor.
    `peak_midi` is (BINS, frames), the exact pitch of the peak in each cell (0 if there is none),
    and `level_db` is (frames,), the level of the strongest partial.
    """

    planes: Array
    peak_midi: Array
    level_db: Array


def _find_peaks(framed: Array) -> tuple[_Peaks, Array]:
    """The peaks of (frames, LONG_WINDOW) samples, and each frame's highest level in dB."""
    magnitude = magnitudes(framed, window("hann", LONG_WINDOW), _LONG_FFT)
    # Skipping the lowest bins leaves out DC offset and rumble.
    lowest = 4
    magnitude = magnitude[:, lowest:]
    highest = magnitude[:, 1:].max(axis=1) + _TINY
    middle = magnitude[:, 1:-1]
    is_peak = (middle > magnitude[:, :-2]) & (middle >= magnitude[:, 2:])
    is_peak &= middle > highest[:, None] * np.float32(10 ** (-RANGE_DB / 20))
    frame, column = np.divmod(np.flatnonzero(is_peak), is_peak.shape[1])
    around = (np.log(magnitude[frame, column + step] + _TINY) for step in range(3))
    offset, height = parabola_peak(*around)
    position = (column + lowest + 1).astype(np.float32) + offset
    midi = hz_to_midi(position * np.float32(NARROW_RATE_HZ / _LONG_FFT))
    return _Peaks(frame, midi, height * _DB_PER_NEPER), np.log(highest) * _DB_PER_NEPER


def compute_spectra(narrow: Array, *, first: int, count: int, tuning: float) -> Spectra:
    """Spectra of `count` frames of 16 kHz samples, the first one centred on sample `first`.

    `tuning` shifts the grid, in semitones.
    """
    long = frames(narrow, first=first, hop=HOP, count=count, length=LONG_WINDOW)
    peaks, level_db = _find_peaks(long)
    floor_db = _loudest_nearby(level_db) - RANGE_DB
    sharp, peak_midi = _peak_plane(peaks, floor_db, tuning)
    short = frames(narrow, first=first, hop=HOP, count=count, length=_SHORT_WINDOW)
    smooth = _smooth_plane(short, floor_db, tuning)
    return Spectra(np.stack([sharp, smooth]), peak_midi, level_db)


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
