"""What the recogniser measures in a note: its harmonics, the noise between them, their motion.

Everything is read at the note's own harmonics, so the same measurements serve a solo and one
voice of a mixture. A stored network depends on this layout: changing it needs a new part version.
"""

from functools import lru_cache

import numpy as np

from engine.analysis.peaks import fit_stiffness, follow_f0, partial_ratios, peaks_near
from engine.analysis.spectrum import NARROW_RATE_HZ, frames, magnitudes, power_to_db, window
from engine.arrays import Array
from engine.tuning import hz_to_midi

HOP = 200
HOP_S = HOP / NARROW_RATE_HZ
LENGTHS = (16, 24, 36, 48, 64, 88)
"""Measurements are padded to one of these frame counts, so that notes can be batched."""
LEAD_S = 2 * HOP_S
TAIL_S = 5 * HOP_S
LONGEST_S = LENGTHS[-1] * HOP_S - LEAD_S

PARTIALS, GAPS, TUNED_PARTIALS = 24, 12, 8
ENVELOPE_HZ = 300 * (np.geomspace(1.25, 25.5, 32) - 1)
NOISE_HZ = 300 * (np.geomspace(1.4, 24.5, 14) - 1)
ABSENT_DB = -150.0

LEVEL_WIDTHS = (PARTIALS, GAPS, len(ENVELOPE_HZ), len(NOISE_HZ), len(NOISE_HZ))
_EDGES = np.cumsum((0, *LEVEL_WIDTHS, TUNED_PARTIALS)).tolist()
PEAKS, VALLEYS, ENVELOPE, NOISE, TRANSIENT, MISTUNING = map(slice, _EDGES, _EDGES[1:])
LEVELS = slice(0, MISTUNING.start)
BEND, MIDI, PRESENT = range(MISTUNING.stop, MISTUNING.stop + 3)
WIDTH = PRESENT + 1

_TOP_HZ = 7_400.0
_MOST_HARMONICS = 128
_TRANSIENT_WINDOW = 256


def measure(narrow: Array, onset_s: float, offset_s: float, f0_hz: float) -> Array:
    """(frames, `WIDTH`) float16 measurements of a note's first `LONGEST_S` seconds.

    `narrow` is sampled at `NARROW_RATE_HZ`, and the times count from its start. Levels are in dB
    below the strongest partial, mistuning and bend in cents. Padding frames are zero.
    """
    count = min(max(round((offset_s - onset_s + LEAD_S + TAIL_S) / HOP_S), 8), LENGTHS[-1])
    first = round((onset_s - LEAD_S) * NARROW_RATE_HZ)
    length = 32 * round(float(np.clip(5 * NARROW_RATE_HZ / f0_hz, 800, 2400)) / 32)
    fft_size = 1024 if length <= 832 else 2048 if length <= 1664 else 3072
    framed = frames(narrow, first=first, hop=HOP, count=count, length=length)
    magnitude = magnitudes(framed, window("hann", length), fft_size)
    bin_hz = NARROW_RATE_HZ / fft_size

    f0_bins = follow_f0(magnitude, f0_hz / bin_hz).astype(np.float32)
    body = slice(2, max(count - 5, 4))
    typical = float(np.sort(f0_bins[body])[len(f0_bins[body]) // 2])
    stiffness, scale = fit_stiffness(magnitude[body][:24].mean(axis=0), typical)
    ratios = (scale * partial_ratios(_MOST_HARMONICS, stiffness)).astype(np.float32)
    ratios = ratios[: max(int(np.searchsorted(ratios, _TOP_HZ / bin_hz / typical)), 1)]
    centres = f0_bins[:, None] * ratios
    position, peak_db = peaks_near(magnitude, centres, min(0.15 * typical, 5))
    valley_db = _valleys(magnitude, centres - f0_bins[:, None] / 2, typical)

    result = np.zeros((next(size for size in LENGTHS if size >= count), WIDTH), np.float32)
    rows = result[:count]
    rows[:, LEVELS] = ABSENT_DB
    reference_db = peak_db[body].max()
    harmonic_hz = ratios * (typical * bin_hz)
    _fill(rows[:, PEAKS], peak_db - reference_db)
    _fill(rows[:, VALLEYS], valley_db - reference_db)
    rows[:, ENVELOPE] = (peak_db - reference_db) @ _onto(ENVELOPE_HZ, harmonic_hz)
    gap_hz = harmonic_hz - harmonic_hz[0] / 2
    rows[:, NOISE] = (valley_db - reference_db) @ _onto(NOISE_HZ, gap_hz)
    rows[:, TRANSIENT] = _transients(narrow, first, count) - reference_db
    ideal = f0_bins[:, None] * np.arange(1, len(ratios) + 1)[:TUNED_PARTIALS]
    _fill(rows[:, MISTUNING], 1200 * np.log2(np.maximum(position[:, :TUNED_PARTIALS], 0.5) / ideal))
    rows[:, BEND] = 1200 * np.log2(f0_bins / typical)
    rows[:, MIDI] = hz_to_midi(typical * bin_hz)
    rows[:, PRESENT] = 1
    return result.astype(np.float16)


def _fill(target: Array, values: Array) -> None:
    target[:, : values.shape[1]] = values[:, : target.shape[1]]


def _valleys(magnitude: Array, centres: Array, f0_bins: float) -> Array:
    """Level between harmonics: the middle of three readings, as one may hit a foreign partial."""
    last = magnitude.shape[1] - 1
    rows = np.arange(len(magnitude))[:, None]
    low, middle, high = (
        magnitude[rows, np.clip((centres + (shift * f0_bins + 0.5)).astype(np.intp), 0, last)]
        for shift in (-0.12, 0.0, 0.12)
    )
    median = np.maximum(np.minimum(low, middle), np.minimum(np.maximum(low, middle), high))
    return power_to_db(np.square(median))


def _onto(grid_hz: Array, freqs_hz: Array) -> Array:
    """A (freqs, grid) matrix that interpolates sparse points and averages dense ones."""
    centres_hz = np.clip(grid_hz, freqs_hz[0], freqs_hz[-1])
    width_hz = np.maximum(0.11 * (grid_hz + 300) * 32 / len(grid_hz), 1.01 * freqs_hz[0])
    weights = np.maximum(1 - np.abs(freqs_hz[:, None] - centres_hz) / width_hz, 1e-9)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


@lru_cache(maxsize=1)
def _transient_bands() -> Array:
    return _onto(NOISE_HZ, np.fft.rfftfreq(_TRANSIENT_WINDOW, 1 / NARROW_RATE_HZ)[1:])


def _transients(narrow: Array, first: int, count: int) -> Array:
    """Band levels through a window short enough to show a pluck, a hammer or a tongue."""
    framed = frames(narrow, first=first, hop=HOP, count=count, length=_TRANSIENT_WINDOW)
    magnitude = magnitudes(framed, window("hann", _TRANSIENT_WINDOW), _TRANSIENT_WINDOW)
    return power_to_db(np.square(magnitude[:, 1:]) @ _transient_bands())
