"""Keeps a sum of sounds below full scale by turning it down, never by clipping it."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32

# Our choices.
CEILING = 0.95
_AHEAD = 64  # samples: the delay, and the time in which the gain falls
_RECOVERY_DB_PER_S = 12.0


class Limiter:
    """Sound that stays below `CEILING` is only delayed."""

    def __init__(self) -> None:
        self._waiting = np.zeros(_AHEAD, np.float32)
        self._gain = 1.0

    def process(self, block: Float32) -> Float32:
        """As many samples as were given."""
        count, known = len(block), np.concatenate([self._waiting, block])
        self._waiting = known[count:]
        recovered = self._gain * 10 ** min(_RECOVERY_DB_PER_S * count / RATE_HZ / 20, 9)
        gain = min(CEILING / max(float(np.abs(known).max()), CEILING), recovered)
        before, self._gain = self._gain, gain
        if before == gain == 1:
            return known[:count]
        # The old gain suits the samples that were waiting, and the new one suits them all.
        steps = min(_AHEAD, count) if gain < before else count
        return known[:count] * np.interp(np.arange(count), (0, steps), (before, gain)).astype("f4")
