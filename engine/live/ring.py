"""The most recent stretch of a stream, in constant memory."""

import numpy as np

from engine.arrays import Array


class Ring:
    """Frames are addressed by their position in the whole stream; `total` is its length."""

    def __init__(self, capacity: int, channels: int) -> None:
        # Filled now, so that the system hands over the memory at once and use stays flat.
        self._frames = np.full((capacity, channels), 0, np.float32)
        self.capacity = capacity
        self.total = 0

    def append(self, block: Array) -> None:
        """Add (frames, channels), overwriting the oldest."""
        kept = block[-self.capacity :]
        self.total += len(block)
        start = (self.total - len(kept)) % self.capacity
        before_wrap = min(len(kept), self.capacity - start)
        self._frames[start : start + before_wrap] = kept[:before_wrap]
        self._frames[: len(kept) - before_wrap] = kept[before_wrap:]

    def latest(self, count: int) -> Array:
        """A copy of the last `count` frames, or of as many as there are."""
        count = min(count, self.total, self.capacity)
        start = (self.total - count) % self.capacity
        before_wrap = self._frames[start : start + count]
        return np.concatenate([before_wrap, self._frames[: count - len(before_wrap)]])
