"""Attack time, temporal centroid and decay, from the amplitude envelope of one note or stroke."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.dsp.amplitude import rms_envelope

# Published: Peeters et al. (2011). Shares of the peak amplitude.
_THRESHOLDS = np.linspace(0.1, 0.9, 9)
_CENTROID_THRESHOLD = 0.15

# Chosen, and checked on ramps of known length.
_HOP = 11  # samples
_MOST_POINTS = 20_000
_SHORTEST_WINDOW_S = 0.002
_BODY_WINDOW_S = 0.02
_WINDOW_PER_ATTACK = 0.2
_LOWEST_PLATEAU = 0.15  # share of the peak
_PLATEAU_S, _PLATEAU_GROWTH = 0.1, 1.25  # at least this long, and growing by less than this factor
_LEAST_STEPS = 6  # so the attack reaches 70 % of its top
_STALLED = 4.0  # a step's time over the mean of those before it
_SLURRED = 0.5  # share of the peak from which the note starts
_DECAY_DEPTH = 0.03  # share of the peak to which the decay is followed


def temporal_descriptors(
    samples: Float32, start_s: float, stop_s: float, *, f0_hz: float | None, earliest_s: float
) -> dict[str, float]:
    """Of the note from `start_s` to `stop_s`, whose rise may begin as early as `earliest_s`.

    A note that grows out of the sound before it has no attack.
    """
    first, stop = round(earliest_s * RATE_HZ), round(stop_s * RATE_HZ)
    hop = max(_HOP, (stop - first) // _MOST_POINTS)
    count = max((stop - first) // hop, 2)
    times_s = (first + hop * np.arange(count)) / RATE_HZ
    own = min(int(np.searchsorted(times_s, start_s)), count - 1)

    def envelope(window_s: float) -> Array:
        # Whole periods leave no ripple.
        window_s = max(window_s, hop / RATE_HZ)
        length = round(RATE_HZ * (np.ceil(window_s * f0_hz) / f0_hz if f0_hz else window_s))
        return rms_envelope(samples, first=first, hop=hop, count=count, length=length)

    sharp = envelope(_SHORTEST_WINDOW_S)
    if not sharp[own:].any():
        return {}
    onset, attack_s = _attack(sharp, times_s, own)
    if _WINDOW_PER_ATTACK * attack_s > _SHORTEST_WINDOW_S:
        # Noise and beats would trip the thresholds of a slow attack.
        onset, attack_s = _attack(envelope(_WINDOW_PER_ATTACK * attack_s), times_s, own)
    onset_s = times_s[onset] - (0 if np.isnan(attack_s) else _THRESHOLDS[0] * attack_s)
    body = envelope(min(_BODY_WINDOW_S, (stop_s - start_s) / 10))[onset:]
    times_s = times_s[onset:] - onset_s
    loud = np.flatnonzero(body >= _CENTROID_THRESHOLD * body.max())
    held = slice(loud[0], loud[-1] + 1)
    return {
        "attack_s": attack_s,
        "temporal_centroid_s": float(np.average(times_s[held], weights=body[held] + 1e-30)),
        "decay_db_per_s": _decay(body, times_s, np.nan_to_num(attack_s)),
    }


def _attack(envelope: Array, times_s: Array, own: int) -> tuple[int, float]:
    """Where the rise passes its first threshold, and how long it takes from nothing to its top.

    Like the weakest-effort method, it leaves out last steps that are far slower than the first.
    """
    peak = own + int(envelope[own:].argmax())
    # The sound before may still be dying away at the note's start.
    trough = int(envelope[: own + (peak - own) // 4 + 1].argmin())
    if envelope[trough] >= _SLURRED * envelope[peak]:
        return own, np.nan
    hop_s = times_s[1] - times_s[0]
    power = np.square(envelope[trough : peak + 1])
    rise = _up_to_plateau(np.sqrt(np.maximum(power - power[0], 0)), round(_PLATEAU_S / hop_s))
    halfway = int(np.argmax(rise >= 0.5))
    start = int(np.flatnonzero(rise[:halfway] < _THRESHOLDS[0])[-1])
    reached = np.maximum.accumulate(rise[start:])
    after = np.searchsorted(reached, _THRESHOLDS)
    crossings = after - (reached[after] - _THRESHOLDS) / (reached[after] - reached[after - 1])
    efforts = np.diff(crossings)
    is_stalled = efforts[1:] > _STALLED * np.cumsum(efforts)[:-1] / np.arange(1, len(efforts))
    is_stalled[: _LEAST_STEPS - 1] = False
    steps = 1 + int(is_stalled.argmax()) if is_stalled.any() else len(efforts)
    # The top lies within the next step, and a straight ramp reads its full length.
    length = efforts[:steps].mean() * (steps + (1.5 if is_stalled.any() else 2))
    return trough + start, float(min(length, len(reached) / _THRESHOLDS[-1]) * hop_s)


def _up_to_plateau(rise: Array, shortest: int) -> Array:
    """The rise until it first holds its level for as long as it has taken, scaled to a top of 1.

    A swell after that is no part of the attack.
    """
    reached = np.maximum.accumulate(rise)
    sounding = np.flatnonzero(reached >= _LOWEST_PLATEAU * reached[-1])
    start = np.flatnonzero(rise[: sounding[0]] < _THRESHOLDS[0] * reached[sounding[0]])[-1]
    later = np.minimum(sounding + np.maximum(sounding - start, shortest), len(rise) - 1)
    end = later[np.argmax(reached[later] < _PLATEAU_GROWTH * reached[sounding])]
    scaled: Array = rise[: end + 1] / reached[end]
    return scaled


def _decay(envelope: Array, times_s: Array, attack_s: float) -> float:
    """The median slope between points a third of the way apart, which a release does not sway."""
    last = np.flatnonzero(envelope >= _DECAY_DEPTH * envelope.max())[-1]
    level_db = 20 * np.log10(envelope[np.searchsorted(times_s, attack_s) : last + 1] + 1e-30)
    lag = len(level_db) // 3
    if not lag:
        return np.nan
    return float(np.median(level_db[:-lag] - level_db[lag:]) / (lag * (times_s[1] - times_s[0])))
