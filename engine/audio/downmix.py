"""Mixes channels to one without letting them cancel."""

import numpy as np

from engine.arrays import Array

# Spaced microphones correlate weakly either way; only a clear opposition is undone. The margin
# also keeps a channel from being turned back and forth.
_OPPOSED_CORRELATION = -0.3
_EMPTY_POWER_RATIO = 1e-4
_FADE_FRAMES = 256


class Downmix:
    """Averages a stream's channels, turning over those that oppose the strongest."""

    def __init__(self, channels: int) -> None:
        self._covariance = np.zeros((channels, channels))
        self._weights = np.full(channels, 1 / channels, np.float32)

    def mix(self, block: Array) -> Array:
        """(frames, channels) to (frames,), judged on everything heard so far."""
        if block.shape[1] == 1:
            return block[:, 0]
        had_sound = self._covariance.any()
        before = self._weights
        centred = np.array(block.T, order="C")
        centred -= centred.mean(axis=1, keepdims=True)
        self._covariance += centred @ centred.T
        power = self._covariance.diagonal()
        lead = int(np.argmax(power >= power.max() / 2))  # The first of the strong ones.
        agreement = self._covariance[lead] * np.sign(before * before[lead])
        is_opposed = agreement < _OPPOSED_CORRELATION * np.sqrt(power * power[lead])
        self._weights = np.where(is_opposed, -before, before)
        mono: Array = block @ self._weights
        if had_sound and is_opposed.any():
            head = block[:_FADE_FRAMES]
            mono[: len(head)] += np.linspace(1, 0, len(head)) * (head @ (before - self._weights))
        return mono

    @property
    def makeup_gain(self) -> float:
        """Restores the level that averaging with empty channels took away."""
        power = self._covariance.diagonal()
        return len(power) / int(np.sum(power >= _EMPTY_POWER_RATIO * power.max()))
