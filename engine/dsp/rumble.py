"""In a rest, a room's rumble is the loudest thing there is, and passes for a low note."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.dsp.spectrum import window

_RUMBLE_BELOW_HZ = 55.0
_HIGHEST_FALSE_PITCH_HZ = 250.0
_LOOK_BACK = RATE_HZ // 7
_PERIOD_DOUBT = 0.03
_LEAST_CORRELATION = 0.7


def is_rumble(samples: Array, f0_hz: float) -> bool:
    """Whether the end of `samples`, in which the pitch `f0_hz` was found, is only rumble.

    Even the lowest acoustic notes have most of their power above 55 Hz. An electric bass may
    not, but then its waveform repeats down to the fine detail. Rumble does neither.
    """
    recent = samples[-_LOOK_BACK:]
    if f0_hz > _HIGHEST_FALSE_PITCH_HZ:
        return False
    power = np.abs(np.fft.rfft((recent - recent.mean()) * window("hann", len(recent)))) ** 2
    if power[: round(_RUMBLE_BELOW_HZ * len(recent) / RATE_HZ) + 1].sum() < power.sum() / 2:
        return False
    return _likeness(np.diff(recent), RATE_HZ / f0_hz) < _LEAST_CORRELATION


def _likeness(samples: Array, period: float) -> float:
    """The best correlation, up to 1, of the samples with themselves about one period later."""
    shortest, longest = round(period * (1 - _PERIOD_DOUBT)), round(period * (1 + _PERIOD_DOUBT))
    earlier, later = samples[:-longest], samples[shortest:]
    scale = np.linalg.norm(earlier) * np.linalg.norm(later) + 1e-30
    return float(np.correlate(later, earlier).max() / scale)
