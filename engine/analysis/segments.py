"""Attack, sustain and release from the slopes of a note's loudness (Burred and Röbel, 2010)."""

import numpy as np

from engine.analysis.types import Harmonics, Segments
from engine.core.arrays import Array

# The paper gives no thresholds. These are tuned; on which recordings is not recorded.
_ATTACK_REACH_DB = 9.0  # below the early peak
_RELEASE_DROP_DB = 7.0  # below the plateau
_STEADY_SLOPE_SHARE = 0.12  # of the steepest slope


def segment_note(harmonics: Harmonics) -> Segments:
    """Attack/sustain/release for a held note, attack/decay for a struck or plucked one.

    The attack and the release always hold at least one frame each.

    References
    ----------
    Burred and Röbel (2010), section 3.
    """
    level_db = _smoothed(harmonics.loudness_db)
    hop_s = float(harmonics.times_s[1] - harmonics.times_s[0])
    attack_end = _attack_end(level_db, hop_s)
    release_start = _release_start(level_db, attack_end)
    if release_start - attack_end < 3 or _decays_freely(level_db, hop_s, attack_end):
        return Segments(attack_end, attack_end)
    return Segments(attack_end, release_start)


def _smoothed(level_db: Array) -> Array:
    floored = np.maximum(level_db, level_db.max() - 70)
    return np.convolve(np.pad(floored, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")


def _attack_end(level_db: Array, hop_s: float) -> int:
    """Where the rise, once near the early peak, slows to a fraction of its steepest slope."""
    early = level_db[: max(round(0.6 / hop_s), 3)]
    slope = np.diff(10 ** ((early - early.max()) / 20))
    near_peak = int(np.argmax(early > early.max() - _ATTACK_REACH_DB))
    settled = np.flatnonzero(slope[near_peak:] <= _STEADY_SLOPE_SHARE * max(slope.max(), 0))
    end = near_peak + int(settled[0]) if len(settled) else len(slope)
    return min(end + 1, len(level_db) - 1)


def _release_start(level_db: Array, attack_end: int) -> int:
    """The knee before the last fall: walk back from where the level leaves the plateau for good."""
    body = level_db[attack_end:]
    plateau_db = np.median(body[body > body.max() - 15])
    knee = int(np.flatnonzero(body >= plateau_db - _RELEASE_DROP_DB)[-1])
    fall = -np.diff(body)
    threshold = max(2 * _STEADY_SLOPE_SHARE * fall[max(knee - 5, 0) : knee + 5].max(initial=0), 0.1)
    while knee > 0 and fall[knee - 1] > threshold:
        knee -= 1
    return attack_end + min(knee, len(body) - 1)


def _decays_freely(level_db: Array, hop_s: float, attack_end: int) -> bool:
    """A free vibration peaks at once and then only loses energy.

    The papers' rule (release before half the duration) calls any short note in a room decaying.
    """
    peak = int(level_db.argmax())
    if attack_end * hop_s > 0.12 or peak * hop_s > 0.25:
        return False
    after = level_db[peak : peak + max(round(1.5 / hop_s), 4)]
    if len(after) < 4:
        return False
    quarters = [float(part.mean()) for part in np.array_split(after, 4)]
    first_half_fall = after[0] - after[len(after) // 2 :].max()
    falls_at_once = after[0] - after[min(round(0.25 / hop_s), len(after) // 2)] > 0.7
    late_fall = len(after) * hop_s  # at least 2 dB a second, over half of the stretch
    keeps_falling = quarters[0] - quarters[1] > 0.7 and quarters[1] - quarters[3] > late_fall
    return bool(falls_at_once and keeps_falling and first_half_fall > 2.5)
