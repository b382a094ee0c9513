"""Finds the tuning of a recording, so that its notes fall in the middle of the network's rows."""

import numpy as np

from engine.analysis.spectrum import magnitudes, window
from engine.arrays import Array
from engine.audio.types import RATE_HZ
from engine.tuning import hz_to_midi

_WINDOW = 16_384  # two cycles of vibrato
_MOST_EXCERPTS = 64
_BINS = 800
_BIN_MIDI = hz_to_midi(np.maximum(np.arange(_BINS), 1) * RATE_HZ / _WINDOW)
_LOWEST_MIDI = 45
_REACH_SEMITONES = 1.4
_STEADY_SEMITONES = 0.15
_STANDARD_PITCH_VOTE = 0.04  # decides when the excerpts caught only noise


def find_tuning(samples: Array) -> float:
    """How far the partials lie from the A = 440 Hz grid, in semitones between -0.5 and 0.5.

    A partial counts at the centre of its power, not at its peaks: vibrato dwells at its extremes,
    and from a depth of 40 cents those would vote for a grid half a semitone away.
    """
    samples = np.pad(samples, (0, _WINDOW - len(samples))) if len(samples) < _WINDOW else samples
    count = min(2 * len(samples) // _WINDOW, _MOST_EXCERPTS)
    starts = np.linspace(0, len(samples) - _WINDOW, count).astype(int)
    framed = np.stack([samples[start : start + _WINDOW] for start in starts])
    framed -= framed.mean(axis=1, keepdims=True)
    power = np.square(magnitudes(framed, window("hann", _WINDOW), _WINDOW, _BINS), dtype=float)
    middle = power[:, 1:-1]
    is_peak = (middle > power[:, :-2]) & (middle >= power[:, 2:]) & (_BIN_MIDI[1:-1] > _LOWEST_MIDI)
    excerpt, column = np.nonzero(is_peak & (middle > 1e-3 * power.max(axis=1, keepdims=True)))
    sums = np.cumsum([power, power * _BIN_MIDI, power * _BIN_MIDI**2], axis=2)
    centre = _BIN_MIDI[column + 1]
    for _ in range(2):
        low, high = np.searchsorted(
            _BIN_MIDI, [centre - _REACH_SEMITONES, centre + _REACH_SEMITONES]
        )
        total, first, second = sums[:, excerpt, high - 1] - sums[:, excerpt, low - 1]
        total = np.maximum(total, 1e-300)
        centre = first / total
    variance = np.maximum(second / total - centre**2, 0)
    # Weighting each peak by its own power keeps side lobes and side bands from voting twice.
    weight = middle[excerpt, column] / np.sqrt(total) / (variance + _STEADY_SEMITONES**2)
    vote = np.sum(weight * (np.exp(2j * np.pi * centre) + _STANDARD_PITCH_VOTE))
    return float(np.angle(vote) / (2 * np.pi))
