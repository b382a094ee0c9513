"""How a note fades, how noisy and how bright it is, frame by frame.

The networks have learnt to overlook these within an instrument, so they are read from the harmonic
network's input. They say where about its instrument a sound lies, along the map's three axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array, Float64
from engine.core.tuning import midi_to_hz
from engine.recognition.default import harmonic_features as m
from engine.recognition.default.crops import Crop

# Our choices. A stored map holds means of these qualities, so it depends on them.
AUDIBLE_DB = 30.0  # below the note's peak
_CLEANEST_DB = -55.0  # the level between partials, against theirs


@dataclass(frozen=True, eq=False)
class Qualities:
    """The audible frames of one note.

    Attributes
    ----------
    times_s, level_db : ndarray, shape (frames,)
        The level counts from the note's peak.
    values : ndarray, shape (frames, 3)
        Fading: the dB by which the note has fallen for good, or, below zero, has still to rise.
        Noisiness: the level between the partials against theirs, in dB.
        Brightness: the centroid of the spectral envelope, in octaves above 1 Hz.
    """

    times_s: Float64
    level_db: Float64
    values: Float64

    @property
    def mean(self) -> Float64:
        """The three qualities of the whole note, as its loud frames have them."""
        return np.average(self.values, axis=0, weights=10 ** (self.level_db / 20))


def qualities_of(crops: Sequence[Crop]) -> Qualities:
    """Those of one note, from its crops in the order of time."""
    times_s, rows, level_db = _joined(crops)
    level_db -= level_db.max()
    first, last = np.flatnonzero(level_db > -AUDIBLE_DB)[[0, -1]]
    times_s, rows, level_db = (each[first : last + 1] for each in (times_s, rows, level_db))
    fading_db = np.maximum.accumulate(level_db) - np.maximum.accumulate(level_db[::-1])[::-1]
    noise_db = _sum_db(rows[:, m.VALLEYS]) - _sum_db(rows[:, m.PEAKS])
    f0_hz = midi_to_hz(float(rows[0, m.MIDI]))
    # Each band stands for as many partials as it is wide.
    widths_hz = np.gradient(np.maximum(m.ENVELOPE_HZ, f0_hz / 2))
    amplitudes = widths_hz * 10 ** (rows[:, m.ENVELOPE] / 20) + 1e-30
    brightness = amplitudes @ np.log2(np.maximum(m.ENVELOPE_HZ, f0_hz)) / amplitudes.sum(axis=1)
    values = np.column_stack([fading_db, np.clip(noise_db, _CLEANEST_DB, 0), brightness])
    return Qualities(times_s, level_db, values)


def _joined(crops: Sequence[Crop]) -> tuple[Array, Array, Array]:
    """Each crop is measured against its own peak: levels are matched where two crops meet."""
    pieces: list[tuple[Array, Array, Array]] = []
    for crop in crops:
        rows = crop.measured[crop.measured[:, m.PRESENT] > 0].astype(np.float32)
        times_s = crop.start_s - m.LEAD_S + m.HOP_S * np.arange(len(rows))
        level_db = _sum_db(rows[:, m.PEAKS]).astype(float)
        if pieces:
            earlier_s, earlier_rows, earlier_db = pieces.pop()
            level_db += np.interp(times_s[0], earlier_s, earlier_db) - level_db[0]
            kept = earlier_s < times_s[0] - m.HOP_S / 2
            pieces.append((earlier_s[kept], earlier_rows[kept], earlier_db[kept]))
        pieces.append((times_s, rows, level_db))
    times_s, rows, level_db = map(np.concatenate, zip(*pieces, strict=True))
    return times_s, rows, level_db


def _sum_db(levels_db: Array) -> Array:
    return 10 * np.log10((10 ** (levels_db / 10)).sum(axis=1) + 1e-30)
