"""Cuts a stream into steps at fixed sample positions, so that block sizes cannot matter."""

from dataclasses import dataclass, field

import numpy as np

from engine.audio.convert import to_audio
from engine.audio.types import Audio
from engine.core.arrays import Float32
from engine.live.estimators import STEP_S, Estimate, Estimator

# Our choices. Levels are in dB below full scale.
LONGEST_TAKE_S = 180.0
QUIETEST_DB = -75.0
"""Below this level lies only a sound card's own hum and hiss."""
_FLOOR_DB = -120.0
_CLIPPING = 0.999  # share of full scale
# Noise gates give exact zeros too, so after real sound it takes longer to suspect anything.
_DEAD_FROM_START_S, _DEAD_LATER_S = 1.5, 10.0


@dataclass(frozen=True, eq=False)
class Reading:
    """One step of the stream, ending at `time_s`. Levels are in dB below full scale.

    `dead` means that the input has long been exactly zero, as a denied microphone's is.
    """

    time_s: float
    level_db: float = _FLOOR_DB
    peak_db: float = _FLOOR_DB
    clipped: bool = False
    dead: bool = False
    estimate: Estimate = field(default_factory=Estimate)


class LiveStream:
    """Recognises sound as it arrives, in constant memory. The `estimator` may be swapped."""

    def __init__(
        self,
        estimator: Estimator,
        *,
        rate_hz: int,
        channels: int = 1,
        take_s: float = LONGEST_TAKE_S,
    ) -> None:
        self.estimator = estimator
        self._rate_hz, self._channels = rate_hz, channels
        self._step = round(STEP_S * rate_hz)
        self._ring = Ring(round(take_s * rate_hz), channels)
        self._alive_at_s: float | None = None

    @property
    def duration_s(self) -> float:
        return self._ring.total / self._rate_hz

    def feed(self, block: Float32, *, hurry: bool = False) -> list[Reading]:
        """Add sound, and estimate at the end of each step that it completes.

        Parameters
        ----------
        block : ndarray, shape (frames,) or (frames, channels)
            At the stream's rate; full scale is 1.
        hurry : bool
            Estimate only at the last step, for a machine that has fallen behind.

        Returns
        -------
        list[Reading]
            One per step that was estimated.
        """
        block = np.nan_to_num(block.reshape(-1, self._channels), posinf=0, neginf=0)
        readings = []
        while len(block):
            room = self._step - self._ring.total % self._step
            piece, block = block[:room], block[room:]
            self._ring.append(piece)
            if len(piece) == room and not (hurry and len(block) >= self._step):
                readings.append(self._read())
        return readings

    def take(self) -> Audio:
        """All that was heard, or its last `take_s`, exactly as a file of it would be read."""
        return self._latest(self.duration_s)

    def _latest(self, duration_s: float) -> Audio:
        return to_audio(self._ring.latest(round(duration_s * self._rate_hz)), self._rate_hz)

    def _read(self) -> Reading:
        frames, time_s = self._ring.latest(self._step), self.duration_s
        peak = float(np.abs(frames).max())
        level_db = _decibels(float(frames.std(axis=0).max()))
        if peak > 0:
            self._alive_at_s = time_s
        if self._alive_at_s is None:
            dead = time_s >= _DEAD_FROM_START_S
        else:
            dead = time_s - self._alive_at_s >= _DEAD_LATER_S
        estimate = self.estimator.step(self._latest, time_s, audible=level_db > QUIETEST_DB)
        return Reading(time_s, level_db, _decibels(peak), peak >= _CLIPPING, dead, estimate)


def _decibels(amplitude: float) -> float:
    return max(20 * float(np.log10(amplitude + 1e-20)), _FLOOR_DB)


class Ring:
    """Frames are addressed by their position in the whole stream; `total` is its length."""

    def __init__(self, capacity: int, channels: int) -> None:
        # Filled now, so that the system hands over the memory at once and use stays flat.
        self._frames = np.full((capacity, channels), 0, np.float32)
        self.capacity = capacity
        self.total = 0

    def append(self, block: Float32) -> None:
        """Add (frames, channels), overwriting the oldest."""
        kept = block[-self.capacity :]
        self.total += len(block)
        start = (self.total - len(kept)) % self.capacity
        before_wrap = min(len(kept), self.capacity - start)
        self._frames[start : start + before_wrap] = kept[:before_wrap]
        self._frames[: len(kept) - before_wrap] = kept[before_wrap:]

    def latest(self, count: int) -> Float32:
        """A copy of the last `count` frames, or of as many as there are."""
        count = min(count, self.total, self.capacity)
        start = (self.total - count) % self.capacity
        before_wrap = self._frames[start : start + count]
        return np.concatenate([before_wrap, self._frames[: count - len(before_wrap)]])
