"""Jitter, shimmer, vibrato and the glide into a note."""

from itertools import pairwise

import numpy as np

from engine.analysis.character.types import (
    FIRST_GROUP,
    GROUP_STARTS,
    KNOTS_S,
    LEVEL,
    PITCH,
    RATE_EDGES_HZ,
    WAVER_SHAPE,
)
from engine.analysis.types import Harmonics
from engine.core.arrays import Array

# Our choices, from no paper.
_SHORTEST_S = 0.35  # two cycles of a vibrato
_LAST_HARMONIC = 32
_MOST_CENTS, _MOST_DB = 100.0, 5.0
_GLIDE_S = 0.2
_RISE_LIMITS_S = (0.05, 0.8)
_FFT_SIZE = 1024


def measure_waver(
    harmonics: Harmonics, start_s: float, stop_s: float, is_clear: Array, *, decays: bool
) -> tuple[Array, float, float]:
    """`Character.waver`, the rate of the vibrato, and how long after `start_s` it has its depth.

    All are NaN if the stretch is too short. `is_clear` marks the harmonics that stand well above
    the noise, which would otherwise be measured in their place.
    """
    waver = np.full(WAVER_SHAPE, np.nan)
    kept = (harmonics.times_s >= start_s) & (harmonics.times_s <= stop_s)
    times_s = harmonics.times_s[kept] - start_s
    if len(times_s) < 8 or times_s[-1] < _SHORTEST_S:
        return waver, np.nan, np.nan
    loudness_db = harmonics.loudness_db[kept, None]
    own_db = harmonics.levels_db[kept, :_LAST_HARMONIC] - loudness_db
    cents = 1200 * np.log2(harmonics.f0_hz[kept, None]) * (not decays)
    curves = np.hstack([cents, loudness_db, own_db])
    trend = np.vander(times_s, 4 if decays else 3)
    curves -= trend @ np.linalg.lstsq(trend, curves)[0]
    size = max(_FFT_SIZE, len(curves))
    spectra = np.fft.rfft(curves, size, axis=0)
    rates_hz = np.fft.rfftfreq(size, times_s[1] - times_s[0])
    power = 2 * np.abs(spectra) ** 2 / (size * len(curves))
    bands = np.array([(rates_hz >= a) & (rates_hz < b) for a, b in pairwise(RATE_EDGES_HZ)])
    depths = np.sqrt(bands @ power)
    waver[:, :FIRST_GROUP], waver[:, FIRST_GROUP:] = depths[:, :FIRST_GROUP], 0
    numbers = 1 + np.flatnonzero(is_clear[: own_db.shape[1]])
    for group, (first, after) in enumerate(pairwise([*GROUP_STARTS, _LAST_HARMONIC + 1])):
        if len(members := numbers[(numbers >= first) & (numbers < after)]):
            columns = depths[:, FIRST_GROUP + members - 1]
            waver[:, FIRST_GROUP + group :] = np.median(columns, axis=1, keepdims=True)
    waver[:, PITCH] = np.minimum(waver[:, PITCH], _MOST_CENTS)
    waver[:, LEVEL:] = np.minimum(waver[:, LEVEL:], _MOST_DB)

    leader = LEVEL if decays else PITCH
    rate_hz = rates_hz[np.argmax(power[:, leader] * bands[1])]
    swing = np.abs(np.fft.ifft(spectra[:, leader] * bands[1], size))[: len(curves)]
    rise_s = times_s[np.argmax(swing >= 0.8 * np.median(swing))]
    return (
        waver,
        float(np.clip(rate_hz, *RATE_EDGES_HZ[1:3])),
        float(np.clip(rise_s, *_RISE_LIMITS_S)),
    )


def measure_glide(harmonics: Harmonics, onset_s: float, f0_hz: float) -> Array:
    """Cents from `f0_hz` at each knot. The first frames, half silent, say nothing of the pitch."""
    times_s = onset_s + np.maximum(KNOTS_S, max(0.012, 2 / f0_hz))
    cents = 1200 * np.log2(np.interp(times_s, harmonics.times_s, harmonics.f0_hz) / f0_hz)
    glide: Array = np.clip(cents, -_MOST_CENTS, _MOST_CENTS) * (KNOTS_S <= _GLIDE_S)
    return glide
