"""Lines up, for each pitch, the spectral bins that speak for or against it.

Harmonic stacking (Bittner et al. 2017) lets one set of weights serve every pitch.
"""

from functools import cache

import numpy as np

from engine.arrays import Array
from engine.transcription.spectra import BINS, BINS_PER_SEMITONE, FIRST_BIN_MIDI, PITCHES
from engine.tuning import LOWEST_MIDI

_PEAKS, _SMOOTH, _RISE = range(3)
_RISE_LAG = 2
_RISE_GAIN = 3
_REGISTER_LEVELS = np.array([0, 255], np.uint8)
_REGISTER_EDGES_MIDI = (33, 45, 57, 81)
_BELOW_AND_BETWEEN = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 4 / 3, 3 / 2, 5 / 2)

_TAPS = (
    # (plane, multiples of the fundamental, bins taken around each)
    (_PEAKS, (1, 2, 3), (-2, -1, 0, 1, 2)),
    (_PEAKS, (4, 5, 6, 7, 8, 9, 10, 11, 12, *_BELOW_AND_BETWEEN), (-1, 0, 1)),
    (_PEAKS, (13, 14, 15, 16, 3 / 4, 5 / 3, 7 / 2), (0,)),
    (_SMOOTH, (1, 2), (-3, -1, 0, 1, 3)),
    (_SMOOTH, (3, 4, 5, 6), (-1, 0, 1)),
    (_SMOOTH, (7, 8, 9, 10, 12, 16, 1 / 3, 1 / 2, 3 / 4, 3 / 2, 5 / 2, 7 / 2, 9 / 2), (0,)),
    (_RISE, (1, 2), (-3, 0, 3)),
    (_RISE, (3, 4, 5, 6, 7, 8, 10, 12, 1 / 3, 1 / 2, 3 / 2, 5 / 2, 7 / 2), (0,)),
)
INPUTS = sum(len(ratios) * len(steps) for _, ratios, steps in _TAPS) + len(_REGISTER_EDGES_MIDI)


def source_rows(planes: Array) -> Array:
    """From (2, BINS, ..., frames) planes, all the (rows, ..., frames) that `stack_index` names.

    They are the two planes, the rise of the second one, and a row each of zeros and of 255.
    """
    rows = np.empty((3 * BINS + len(_REGISTER_LEVELS), *planes.shape[2:]), np.uint8)
    rows[: 2 * BINS] = planes.reshape(2 * BINS, *planes.shape[2:])
    smooth = planes[_SMOOTH]
    rise = rows[2 * BINS : 3 * BINS]
    rise[..., 0] = rise[..., -1] = 0
    later, earlier = smooth[..., _RISE_LAG:], smooth[..., :-_RISE_LAG]
    gained = np.maximum(later, earlier) - earlier
    rise[..., 1:-1] = np.minimum(gained, 255 // _RISE_GAIN) * _RISE_GAIN
    rows[3 * BINS :].T[...] = _REGISTER_LEVELS
    return rows


def harmonic_bins(ratio: float) -> Array:
    """For each pitch, the bin nearest to `ratio` times its fundamental; it may be off the grid."""
    semitones = LOWEST_MIDI - FIRST_BIN_MIDI + np.arange(PITCHES) + 12 * np.log2(ratio)
    return np.asarray(np.rint(semitones * BINS_PER_SEMITONE), np.intp)


@cache
def stack_index() -> Array:
    """(PITCHES, INPUTS): which row of `source_rows` feeds each input of each pitch."""
    zeros, ones = 3 * BINS, 3 * BINS + 1
    columns = []
    for plane, ratios, steps in _TAPS:
        for ratio in ratios:
            for step in steps:
                bins = harmonic_bins(ratio) + step
                columns.append(np.where((bins >= 0) & (bins < BINS), plane * BINS + bins, zeros))
    midi = LOWEST_MIDI + np.arange(PITCHES)
    columns += [np.where(midi < edge, ones, zeros) for edge in _REGISTER_EDGES_MIDI]
    return np.stack(columns, axis=1)
