"""Conversions between frequencies, MIDI numbers and note names (A4 = 440 Hz, C4 = 60)."""

from typing import Any

import numpy as np

LOWEST_MIDI = 21
HIGHEST_MIDI = 108
_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")


def hz_to_midi(frequency_hz: Any) -> Any:
    """Fractional MIDI number of a frequency or an array of them."""
    return 69.0 + 12.0 * np.log2(frequency_hz / 440.0)


def midi_to_hz(midi: Any) -> Any:
    """Frequency of a MIDI number or an array of them."""
    return 440.0 * 2.0 ** ((midi - 69.0) / 12.0)


def note_name(midi: float) -> str:
    """Name of the nearest note, such as "E♭4"."""
    nearest = round(midi)
    return f"{_NAMES[nearest % 12]}{nearest // 12 - 1}"
