"""How loud each note is by itself, even while others sound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.dsp.spectrum import HANN_NOISE_BINS, excerpts, magnitudes, power_to_db, window

# Our choices, from no paper.
_WINDOW = 4096  # samples
_WINDOW_S = _WINDOW / RATE_HZ
_BIN_HZ = RATE_HZ / _WINDOW
_NUMBERS = np.arange(1, 17)  # of the partials that count
# Each partial's neighbours, as indices. The fundamental is never smoothed.
_BELOW, _ABOVE = np.r_[0, 0:15], np.r_[0, 2:16, 14]
_LOBE_BINS = 1.5
_WAVERING = 0.015  # share of a partial's frequency
_HEARD_S = 0.6
_MOMENTS = np.array([0, 0.4, 1])  # shares of that time
_LEAST_SHARE = 0.02  # of a partial that another note claims

# Speed and memory only.
_NOTES_AT_ONCE = 32


def with_levels(audio: Audio, spans: Sequence[NoteSpan]) -> list[NoteSpan]:
    """The notes of one recording, each with the greatest level that its partials reach early on."""
    onsets_s = np.array([span.onset_s for span in spans])
    offsets_s = np.array([span.offset_s for span in spans])
    f0s_hz = np.array([span.f0_hz for span in spans])
    # The last part of a note may already hold the start of the next.
    heard_s = np.clip(0.8 * (offsets_s - onsets_s) - _WINDOW_S, 0, _HEARD_S)
    starts_s = onsets_s[:, None] + _MOMENTS * heard_s[:, None]
    firsts_s, lasts_s = (starts_s[:, [0, -1]] + _WINDOW_S / 2).T
    levels_db = []
    for first in range(0, len(spans), _NOTES_AT_ONCE):
        own = np.arange(first, min(first + _NOTES_AT_ONCE, len(spans)))
        near = np.flatnonzero((onsets_s < lasts_s[own].max()) & (offsets_s > firsts_s[own].min()))
        is_other = (onsets_s[near] < lasts_s[own, None]) & (offsets_s[near] > firsts_s[own, None])
        is_other &= near != own[:, None]
        order = np.argsort(~is_other, axis=1, kind="stable")[:, : is_other.sum(axis=1).max()]
        starts = np.rint(starts_s[own] * RATE_HZ).astype(int).ravel().tolist()
        power = _own_power(
            excerpts(audio.samples, starts, _WINDOW),
            f0s_hz[np.column_stack([own, near[order]])],
            np.take_along_axis(is_other, order, axis=1),
        )
        levels_db += power_to_db(power.max(axis=1)).tolist()
    return [replace(span, level_db=db) for span, db in zip(spans, levels_db, strict=True)]


def _own_power(framed: Array, f0s_hz: Array, is_other: Array) -> Array:
    """(notes, moments): the power of each note's partials, from its frames.

    A row of `f0s_hz` holds a note's pitch and then, where `is_other`, those that sound with it.
    Where partials collide, the lower note is credited with what its neighbouring partials suggest
    (spectral smoothness), and the higher note with the rest.
    """
    centres = f0s_hz[..., None] * _NUMBERS / _BIN_HZ  # (notes, pitches, partials)
    reach = np.minimum(np.hypot(_LOBE_BINS, _WAVERING * centres), centres[..., :1] / 2)
    low, high = np.clip([centres - reach, centres + reach], 0, _WINDOW // 2).astype(int)
    magnitude = magnitudes(framed, window("hann", _WINDOW), _WINDOW, int(high.max()) + 1)
    sums = np.cumsum(np.square(magnitude, dtype=float), axis=1)
    rows = sums.shape[1] * np.arange(len(sums)).reshape(len(f0s_hz), -1, 1, 1)
    power = (sums.take(rows + high[:, None]) - sums.take(rows + low[:, None])) / HANN_NOISE_BINS
    smooth = np.minimum(power, np.sqrt(power[..., _BELOW] * power[..., _ABOVE]))
    # (notes, the others' partials, own partials)
    others = centres[:, 1:].reshape(len(centres), -1, 1)
    collides = np.abs(centres[:, :1] - others) < reach[:, :1]
    collides &= is_other.repeat(len(_NUMBERS), axis=1)[..., None]
    is_lower = (f0s_hz[:, 1:] < f0s_hz[:, :1] / 1.03).repeat(len(_NUMBERS), axis=1)[..., None]
    taken = smooth[:, :, 1:].reshape(*power.shape[:2], -1) @ (collides & is_lower)
    is_shared = (collides & ~is_lower).any(axis=1, keepdims=True)
    own = np.where(is_shared, smooth[:, :, 0], power[:, :, 0])
    total: Array = np.maximum(own - taken, _LEAST_SHARE * own).sum(axis=2)
    return total
