"""What the loudspeaker plays next. Changing or stopping the source never clicks."""

from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.audio.types import RATE_HZ

_FADE_OUT = np.cos(np.linspace(0, np.pi / 2, RATE_HZ // 40, dtype=np.float32)) ** 2
_EDGE_SAMPLES = RATE_HZ // 250


class Source(Protocol):
    """Mono float32 sound at `RATE_HZ`, pulled by the audio thread."""

    def read(self, count: int) -> Array:
        """The next `count` samples; fewer once the sound has ended."""


class Clip:
    """A recording from `start_s` on, with its cut edges softened."""

    def __init__(self, samples: Array, start_s: float = 0.0) -> None:
        self._samples = samples
        self._start = self.cursor = min(max(round(start_s * RATE_HZ), 0), len(samples))
        self.duration_s = len(samples) / RATE_HZ

    def read(self, count: int) -> Array:
        first, total = self.cursor, len(self._samples)
        block = self._samples[first : first + count]
        self.cursor += len(block)
        if first < self._start + _EDGE_SAMPLES or self.cursor > total - _EDGE_SAMPLES:
            index = np.arange(first, self.cursor)
            from_edge = np.minimum(index - self._start, total - 1 - index)
            block = block * np.minimum(from_edge / _EDGE_SAMPLES, 1)
        return block


class Mixer:
    """Any thread may set `source`; the audio thread calls `read`. No lock is needed."""

    def __init__(self) -> None:
        self.source: Source | None = None
        self._sounding: Source | None = None
        self._tail: Array = np.zeros(0, np.float32)

    def read(self, count: int) -> Array:
        """Exactly `count` samples."""
        source = self.source
        if source is not self._sounding:
            if self._sounding is not None:
                self._fade_out(self._sounding)
            self._sounding = source
        block = np.zeros(count, np.float32)
        if source is not None:
            samples = source.read(count)
            block[: len(samples)] = samples
        if len(self._tail):
            tail, self._tail = self._tail[:count], self._tail[count:]
            block[: len(tail)] += tail
        return block

    def _fade_out(self, source: Source) -> None:
        tail = np.zeros_like(_FADE_OUT)
        last = source.read(len(tail))
        tail[: len(last)] = last * _FADE_OUT[: len(last)]
        tail[: len(self._tail)] += self._tail
        self._tail = tail
