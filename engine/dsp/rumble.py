"""Tells a room's rumble, in which a pitch tracker hears a low note, from a note that is played."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32
from engine.core.tuning import hz_to_midi
from engine.dsp.spectrum import window

EXCERPT_SAMPLES = RATE_HZ // 7
"""How much sound `is_rumble` needs: over three periods of A0."""

# Tuned; on which recordings is not recorded.
_HIGHEST_MIDI = 60  # nothing from here up is rumble
_ALWAYS_SUSPECT_BELOW_MIDI = 32
_VAGUE_SALIENCE = 0.15
_UNDER_PLAYING_DB = 18.0
_RUMBLE_BELOW_HZ = 55.0
_PERIOD_DOUBT = 0.03  # share of the period
_LEAST_CORRELATION = 0.7


def is_rumble(
    f0_hz: float, *, below_loudest_db: float, salience: float = 0.0, samples: Float32 | None = None
) -> bool:
    """Whether a low pitch is the room's rather than a player's, in a file or in live input.

    It is if it is very low or vague, and far quieter than the playing. In a rest, where rumble is
    the loudest thing there is, its waveform gives it away. Even the lowest acoustic notes have most
    of their power above 55 Hz. An electric bass may not, but then it repeats down to the fine
    detail. Rumble does neither.

    Parameters
    ----------
    f0_hz : float
    below_loudest_db : float
        How far its level lies under the loudest playing that was heard.
    salience : float
        The pitch tracker's strength for it; 0 if the tracker missed it.
    samples : ndarray, shape (EXCERPT_SAMPLES,), optional
        Its loudest stretch, at `RATE_HZ`. Not needed for a tone that is known to be periodic.
    """
    midi = hz_to_midi(f0_hz)
    if midi >= _HIGHEST_MIDI:
        return False
    is_suspect = midi < _ALWAYS_SUSPECT_BELOW_MIDI or salience < _VAGUE_SALIENCE
    if is_suspect and below_loudest_db >= _UNDER_PLAYING_DB:
        return True
    return samples is not None and _is_deep(samples) and not _repeats(samples, RATE_HZ / f0_hz)


def _is_deep(samples: Float32) -> bool:
    power = np.abs(np.fft.rfft((samples - samples.mean()) * window("hann", len(samples)))) ** 2
    deep = power[: round(_RUMBLE_BELOW_HZ * len(samples) / RATE_HZ) + 1]
    return bool(deep.sum() >= power.sum() / 2)


def _repeats(samples: Float32, period: float) -> bool:
    """Whether the samples' differences correlate with themselves about one period later."""
    detail = np.diff(samples)
    shortest, longest = round(period * (1 - _PERIOD_DOUBT)), round(period * (1 + _PERIOD_DOUBT))
    earlier, later = detail[:-longest], detail[shortest:]
    scale = np.linalg.norm(earlier) * np.linalg.norm(later) + 1e-30
    return bool(np.correlate(later, earlier).max() / scale >= _LEAST_CORRELATION)
