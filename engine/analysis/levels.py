"""How loud each note is by itself, even while others sound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.dsp.spectrum import HANN_NOISE_BINS, excerpt, magnitudes, power_to_db, window

# Our choices, from no paper.
_WINDOW = 4096  # samples
_WINDOW_S = _WINDOW / RATE_HZ
_BIN_HZ = RATE_HZ / _WINDOW
_NUMBERS = np.arange(1, 17)  # of the partials that count
_LOBE_BINS = 1.5
_WAVERING = 0.015  # share of a partial's frequency
_HEARD_S = 0.6
_MOMENTS = np.array([0, 0.4, 1])  # shares of that time
_LEAST_SHARE = 0.02  # of a partial that another note claims


def with_levels(audio: Audio, spans: Sequence[NoteSpan]) -> list[NoteSpan]:
    """The notes of one recording, each with the greatest level that its partials reach early on."""
    onsets_s = np.array([span.onset_s for span in spans])
    offsets_s = np.array([span.offset_s for span in spans])
    f0s_hz = np.array([span.f0_hz for span in spans])
    measured = []
    for index, span in enumerate(spans):
        # The last part of a note may already hold the start of the next.
        starts_s = span.onset_s + _MOMENTS * np.clip(0.8 * span.duration_s - _WINDOW_S, 0, _HEARD_S)
        starts = np.rint(starts_s * RATE_HZ).astype(int).tolist()
        framed = np.stack([excerpt(audio.samples, start, start + _WINDOW) for start in starts])
        is_other = (onsets_s < starts_s[-1] + _WINDOW_S / 2) & (
            offsets_s > starts_s[0] + _WINDOW_S / 2
        )
        is_other[index] = False
        power = _own_power(framed, np.r_[span.f0_hz, f0s_hz[is_other]])
        measured.append(replace(span, level_db=float(power_to_db(power.max()))))
    return measured


def _own_power(framed: Array, f0s_hz: Array) -> Array:
    """The power, in each frame, of the partials of the first of some notes that sound together.

    Where partials collide, the lower note is credited with what its neighbouring partials suggest
    (spectral smoothness), and the higher note with the rest.
    """
    spectra = np.square(magnitudes(framed, window("hann", _WINDOW), _WINDOW), dtype=float)
    sums = np.cumsum(spectra, axis=1)
    centres = f0s_hz[:, None] * _NUMBERS / _BIN_HZ
    reach = np.minimum(np.hypot(_LOBE_BINS, _WAVERING * centres), centres[:, :1] / 2)
    low, high = np.clip([centres - reach, centres + reach], 0, sums.shape[1] - 1).astype(int)
    power = (sums[:, high] - sums[:, low]) / HANN_NOISE_BINS  # (frames, notes, partials)
    beside = np.pad(power, ((0, 0), (0, 0), (1, 1)), "reflect")
    smooth = np.minimum(power, np.sqrt(beside[..., :-2] * beside[..., 2:]))
    smooth[..., 0] = power[..., 0]
    # (own partials, other notes, their partials)
    collides = np.abs(centres[0, :, None, None] - centres[1:]) < reach[0, :, None, None]
    is_lower = f0s_hz[1:] < f0s_hz[0] / 1.03
    taken = np.einsum("pnq,fnq->fp", collides[:, is_lower], smooth[:, 1:][:, is_lower])
    own = np.where(collides[:, ~is_lower].any(axis=(1, 2)), smooth[:, 0], power[:, 0])
    total: Array = np.maximum(own - taken, _LEAST_SHARE * own).sum(axis=1)
    return total
