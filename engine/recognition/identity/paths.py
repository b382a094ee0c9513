"""A note's way through the map."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array, Float64, Floats
from engine.recognition.identity.projection import NoteReading, Projection

# Smoothing, chosen by eye. A note's progress counts time and fading, so that a quick attack keeps
# its shape while the beats of a vibrato are smoothed away.
_UNIT_S, _UNIT_DB = 0.25, 6.0
_LONGEST_GAP_S = 0.1
_STEPS_PER_UNIT = 20
_SMOOTHING_STEPS = 10  # a standard deviation
_THINNING = 3

HEEDED_DB = 12.0
"""The networks take a dying note for anything, so they are heeded this far below its peak only."""


@dataclass(frozen=True, eq=False)
class MapPath:
    """`points` (count, 3) at rising, uneven `times_s` (count,) of the recording."""

    times_s: Float64
    points: Float64

    def at(self, times_s: Floats | float) -> Float64:
        """The points, (..., 3), at any times. The path rests at its ends."""
        return np.stack([np.interp(times_s, self.times_s, x) for x in self.points.T], axis=-1)


def path_of(projection: Projection, reading: NoteReading) -> MapPath:
    """The path of a note that was read over time."""
    qualities = reading.qualities
    gaps_s = np.minimum(np.diff(qualities.times_s, prepend=qualities.times_s[0]), _LONGEST_GAP_S)
    progress = np.cumsum(gaps_s) / _UNIT_S + qualities.values[:, 0] / _UNIT_DB
    count = _THINNING * max(round(np.ptp(progress) * _STEPS_PER_UNIT / _THINNING), 1) + 1
    times_s = np.interp(np.linspace(progress[0], progress[-1], count), progress, qualities.times_s)
    heeded_s = np.clip(times_s, *qualities.times_s[qualities.level_db > -HEEDED_DB][[0, -1]])
    moments = _smoothed(_resampled(reading.moments, reading.times_s, heeded_s))
    blend = _smoothed(projection.blend(moments))
    values = _smoothed(_resampled(qualities.values, qualities.times_s, times_s))
    kept = slice(None, None, _THINNING)
    return MapPath(times_s[kept].copy(), projection.position(blend[kept], values[kept]))


def _resampled(rows: Array, times_s: Array, wanted_s: Array) -> Array:
    positions = np.interp(wanted_s, times_s, np.arange(len(rows)))
    below = positions.astype(int)
    above = np.minimum(below + 1, len(rows) - 1)
    return rows[below] + (positions - below)[:, None] * (rows[above] - rows[below])


def _smoothed(rows: Array) -> Array:
    reach = 3 * _SMOOTHING_STEPS
    taper = np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) / _SMOOTHING_STEPS))
    padded = rows[np.clip(np.arange(-reach, len(rows) + reach), 0, len(rows) - 1)]
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(taper), axis=0)
    return windows @ (taper / taper.sum())
