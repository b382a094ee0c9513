"""What the harmonic network reads in a note: its harmonics, the noise between them, their motion.

A crop is measured, and the measurements are scaled into the network's input. Everything is read at
the note's own harmonics, so the same measurements serve a solo and one voice of a mixture. A stored
network depends on this layout: changing it needs a new model format version.
"""

from functools import lru_cache

import numpy as np

from engine.core.arrays import Array, Float16, Float32, Floats
from engine.core.tuning import hz_to_midi
from engine.dsp.peaks import fit_stiffness, follow_f0, partial_ratios, peaks_near
from engine.dsp.spectrum import (
    NARROW_RATE_HZ,
    frames,
    magnitudes,
    power_to_db,
    window,
)

# Measurements. Our design, from no paper; stored weights depend on every number.
HOP = 200  # samples at 16 kHz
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
_TOP_HZ = 7_400.0
_MOST_HARMONICS = 128
_TRANSIENT_WINDOW = 256  # samples

# The columns of a measurement.
LEVEL_WIDTHS = (PARTIALS, GAPS, len(ENVELOPE_HZ), len(NOISE_HZ), len(NOISE_HZ))
_EDGES = np.cumsum((0, *LEVEL_WIDTHS, TUNED_PARTIALS)).tolist()
PEAKS, VALLEYS, ENVELOPE, NOISE, TRANSIENT, MISTUNING = map(slice, _EDGES, _EDGES[1:])
LEVELS = slice(0, MISTUNING.start)
BEND, MIDI, PRESENT = range(MISTUNING.stop, MISTUNING.stop + 3)
WIDTH = PRESENT + 1

# The network's input; stored weights depend on these too.
_RANGE_DB = 62.0  # below the strongest partial
_MOVING_PARTIALS = 10
_PITCH_CENTRES = np.arange(24, 109, 7, dtype=np.float32)  # MIDI
CUE_WIDTHS = (*LEVEL_WIDTHS, GAPS, _MOVING_PARTIALS, TUNED_PARTIALS, 2, 2)
"""The channels of each cue to timbre, in order. Those after them give presence and pitch."""


def measure(narrow: Float32, onset_s: float, offset_s: float, f0_hz: float) -> Float16:
    """Measure a note's first `LONGEST_S` seconds.

    Parameters
    ----------
    narrow : ndarray, shape (samples,)
        At `NARROW_RATE_HZ`.
    onset_s, offset_s : float
        From the start of `narrow`.
    f0_hz : float
        Within about a semitone.

    Returns
    -------
    ndarray, shape (frames, WIDTH)
        Levels in dB below the strongest partial, mistuning and bend in cents. `frames` is one of
        `LENGTHS`; padding frames are zero.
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


def network_input(measured: Floats) -> Float32:
    """Scale measurements so that they are free of level and of about unit size.

    Parameters
    ----------
    measured : ndarray, shape (notes, frames, WIDTH)

    Returns
    -------
    ndarray, shape (notes, frames, channels)
        The cues of `CUE_WIDTHS`, then presence and pitch.
    """
    # Channel-major, so that every operation below runs over long contiguous rows.
    columns = np.ascontiguousarray(measured.transpose(2, 0, 1), np.float32)
    present = columns[PRESENT]
    strongest_db = np.maximum(columns[PEAKS].max(axis=0), columns[ENVELOPE].max(axis=0))
    top_db = np.where(present > 0, strongest_db, ABSENT_DB).max(axis=1, keepdims=True)
    floor_db = top_db - _RANGE_DB
    levels = np.maximum(columns[LEVELS], floor_db, out=columns[LEVELS])
    strongest_db = np.maximum(strongest_db, floor_db)
    # A partial's pitch and motion mean something only while it stands above the noise.
    contrast_db = levels[PEAKS][:GAPS] - levels[VALLEYS]
    clarity = np.clip((contrast_db - 5) / 10, 0, 1)
    bend = columns[BEND] * clarity[:4].max(axis=0)
    loudness_db = strongest_db - top_db
    channels = [
        (levels - np.maximum(strongest_db, top_db - 35)) / 16 + 2,
        contrast_db / 16 - 1,
        _squashed(_change(levels[PEAKS][:_MOVING_PARTIALS]) / 1.5) * clarity[:_MOVING_PARTIALS],
        _squashed(columns[MISTUNING] / 6) * clarity[:TUNED_PARTIALS],
        [loudness_db / 10 + 1, _squashed(_change(loudness_db))],
        [_squashed(bend / 15), _squashed(_change(bend) / 3)],
        [present, (columns[MIDI] - 64) / 16],
        1.5 * np.maximum(1 - np.abs(columns[MIDI] - _PITCH_CENTRES[:, None, None]) / 10, 0),
    ]
    stacked: Array = np.concatenate([np.asarray(group) for group in channels]) * present
    return stacked.transpose(1, 2, 0)


def _change(values: Array) -> Array:
    change = np.zeros_like(values)
    np.subtract(values[..., 1:], values[..., :-1], out=change[..., 1:])
    return change


def _squashed(values: Array) -> Array:
    """Linear near zero and bounded, so that slight jitter and wide leaps both register."""
    squashed: Array = 3 * values / (2 + np.abs(values))
    return squashed
