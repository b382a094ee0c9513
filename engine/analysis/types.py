"""What analysis finds in a recording. Times are seconds from the recording's start."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Float32, Float64
from engine.core.notes import NoteSpan


@dataclass(frozen=True)
class PitchTrack:
    """One pitch per frame. Pitches count only where `voiced`.

    Attributes
    ----------
    times_s, f0_hz : ndarray, shape (frames,)
    voiced : ndarray, shape (frames,)
    strength : ndarray, shape (frames,)
        The pitch's salience; near 0 for noise.
    level_db : ndarray, shape (frames,)
    held_midi : ndarray, shape (frames,)
        The steady pitch that `f0_hz` moves around: it changes only between notes.
    flux_db : ndarray, shape (frames,)
        How much the spectrum has just grown.
    """

    times_s: Float64
    f0_hz: Float64
    voiced: Bools
    strength: Float32
    level_db: Float32
    held_midi: Float64
    flux_db: Float32


@dataclass(frozen=True)
class Harmonics:
    """The partials of one note. A full-scale sinusoid reads 0 dB.

    Attributes
    ----------
    times_s, f0_hz, loudness_db : ndarray, shape (frames,)
    freqs_hz, levels_db : ndarray, shape (frames, partials)
        Column 0 is the fundamental.
    bandwidth_hz : float
        There are no columns above it: those partials are missing data, not silence.
    inharmonicity : float
        The coefficient B of a stiff string; 0 for a harmonic sound.
    """

    times_s: Float64
    f0_hz: Float64
    freqs_hz: Float32
    levels_db: Float32
    loudness_db: Float32
    bandwidth_hz: float
    inharmonicity: float = 0.0

    @property
    def median_f0_hz(self) -> float:
        return float(np.median(self.f0_hz))


@dataclass(frozen=True)
class Segments:
    """Frame indices into a note's `Harmonics`.

    The attack is `[0, attack_end)`, the sustain `[attack_end, release_start)` and the release
    the rest. A decaying note has no sustain: `release_start == attack_end`.
    """

    attack_end: int
    release_start: int

    @property
    def sustained(self) -> bool:
        return self.release_start > self.attack_end


@dataclass(frozen=True)
class Note:
    """One fully analysed note."""

    span: NoteSpan
    harmonics: Harmonics
    segments: Segments
