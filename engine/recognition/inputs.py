"""Turns measurements into the network's input: level-free and of about unit scale."""

import numpy as np

from engine.arrays import Array
from engine.recognition import measurements as m

_RANGE_DB = 62.0
_MOVING_PARTIALS = 10
_PITCH_CENTRES = np.arange(24, 109, 7, dtype=np.float32)

CUE_WIDTHS = (*m.LEVEL_WIDTHS, m.GAPS, _MOVING_PARTIALS, m.TUNED_PARTIALS, 2, 2)
"""The channels of each cue to timbre, in order. Those after them give presence and pitch."""


def network_input(measured: Array) -> Array:
    """(notes, frames, channels) float32 input for (notes, frames, `WIDTH`) measurements."""
    # Channel-major, so that every operation below runs over long contiguous rows.
    columns = np.ascontiguousarray(measured.transpose(2, 0, 1), np.float32)
    present = columns[m.PRESENT]
    strongest_db = np.maximum(columns[m.PEAKS].max(axis=0), columns[m.ENVELOPE].max(axis=0))
    top_db = np.where(present > 0, strongest_db, m.ABSENT_DB).max(axis=1, keepdims=True)
    floor_db = top_db - _RANGE_DB
    levels = np.maximum(columns[m.LEVELS], floor_db, out=columns[m.LEVELS])
    strongest_db = np.maximum(strongest_db, floor_db)
    # A partial's pitch and motion mean something only while it stands above the noise.
    contrast_db = levels[m.PEAKS][: m.GAPS] - levels[m.VALLEYS]
    clarity = np.clip((contrast_db - 5) / 10, 0, 1)
    bend = columns[m.BEND] * clarity[:4].max(axis=0)
    loudness_db = strongest_db - top_db
    channels = [
        (levels - np.maximum(strongest_db, top_db - 35)) / 16 + 2,
        contrast_db / 16 - 1,
        _squashed(_change(levels[m.PEAKS][:_MOVING_PARTIALS]) / 1.5) * clarity[:_MOVING_PARTIALS],
        _squashed(columns[m.MISTUNING] / 6) * clarity[: m.TUNED_PARTIALS],
        [loudness_db / 10 + 1, _squashed(_change(loudness_db))],
        [_squashed(bend / 15), _squashed(_change(bend) / 3)],
        [present, (columns[m.MIDI] - 64) / 16],
        1.5 * np.maximum(1 - np.abs(columns[m.MIDI] - _PITCH_CENTRES[:, None, None]) / 10, 0),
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
