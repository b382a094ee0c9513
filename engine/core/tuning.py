"""Frequencies, MIDI numbers and note names (C4 = 60), and the A4 that notes are tuned to."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# By convention; the range is the piano's, A0 to C8.
STANDARD_A4_HZ = 440.0
LOWEST_MIDI = 21
HIGHEST_MIDI = 108
_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")

# Estimating a tuning. Chosen, not fitted.
_SETTLED_S = 0.5  # a longer note weighs no more
_LEAST_AGREEMENT = 2.5  # Rayleigh's statistic: three notes within about 7 cents just reach it


def hz_to_midi(frequency_hz: Any, tuning_hz: float = STANDARD_A4_HZ) -> Any:
    """Fractional MIDI number of a frequency or an array of them, where A4 is `tuning_hz`."""
    return 69.0 + 12.0 * np.log2(frequency_hz / tuning_hz)


def midi_to_hz(midi: Any) -> Any:
    """Frequency of a MIDI number or an array of them."""
    return STANDARD_A4_HZ * 2.0 ** ((midi - 69.0) / 12.0)


def passes_for(pitch: float, midi: int) -> bool:
    """Whether a fractional pitch may be the note `midi`, out of tune, at the edge of a range."""
    # Stretched tuning takes a piano's last keys further out than any player goes.
    reach = 0.9 if midi in (LOWEST_MIDI, HIGHEST_MIDI) else 0.75
    return abs(pitch - midi) < reach


def nearest_note(pitch: float) -> int:
    """The MIDI number of a fractional pitch. A sharp C8 stays C8, and a flat A0 stays A0."""
    within = min(max(round(pitch), LOWEST_MIDI), HIGHEST_MIDI)
    return within if passes_for(pitch, within) else round(pitch)


def note_name(midi: float) -> str:
    """Name of the nearest note, such as "E♭4"."""
    nearest = round(midi)
    return f"{_NAMES[nearest % 12]}{nearest // 12 - 1}"


def estimate_tuning(f0s_hz: Sequence[float], durations_s: Sequence[float]) -> float:
    """The A4, within a quarter tone of 440 Hz, whose semitones the notes lie closest to.

    It is the circular mean of their fractions of a semitone. One pitch, however often played, may
    just be out of tune: that, and notes that do not agree, give 440 Hz.

    Parameters
    ----------
    f0s_hz, durations_s : Sequence[float]
        One of each per note.

    Returns
    -------
    float
        The frequency of A4 in Hz.
    """
    midi = hz_to_midi(np.asarray(f0s_hz, float))
    weights = np.minimum(durations_s, _SETTLED_S)
    if len(midi) == 0 or np.ptp(midi) < 0.5:
        return STANDARD_A4_HZ
    resultant = weights @ np.exp(2j * np.pi * midi)
    if abs(resultant) ** 2 <= _LEAST_AGREEMENT * (weights @ weights):
        return STANDARD_A4_HZ
    return float(midi_to_hz(69 + np.angle(resultant) / (2 * np.pi)))
