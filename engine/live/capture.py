"""Sound from an input device, handed from its callback to whoever drains it."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.core.arrays import Array, Float32
from engine.live.devices import DeviceError, close_stream, open_stream

# Our choices.
_LATENCY_S = 0.06
_BACKLOG_S = 10.0  # unread sound beyond this is lost
_STALLED_S = 3.0


class Capture:
    """An open input. Opening blocks, and raises `DeviceError`; `close` it when done.

    `overflows` counts the times that sound was lost, by the driver or for want of reading.
    """

    def __init__(self, device: str | None = None) -> None:
        self.rate_hz = self.channels = self.overflows = 0
        self._blocks: deque[Array] = deque()
        # Each count has one writer, so the callback needs no lock.
        self._written = self._taken = 0
        self._opening = open_stream(
            "input", name=device, latency_s=_LATENCY_S, make_callback=self._make_callback
        )
        self._opening.result()
        self._heard_at = time.monotonic()

    def read(self) -> Float32:
        """All that has arrived, (frames, channels). Raises `DeviceError` if the device has gone."""
        blocks = [self._blocks.popleft() for _ in range(len(self._blocks))]
        if blocks:
            self._heard_at = time.monotonic()
            self._taken += sum(map(len, blocks))
            return np.concatenate(blocks)
        # An unplugged device raises nothing: its callback just stops being called.
        if time.monotonic() - self._heard_at > _STALLED_S:
            raise DeviceError("The input stopped sending sound. Was it unplugged?")
        return np.zeros((0, self.channels), np.float32)

    def close(self) -> None:
        """Release the device."""
        close_stream(self._opening)

    def _make_callback(self, rate_hz: int, channels: int) -> Callable[..., None]:
        self.rate_hz, self.channels = rate_hz, min(channels, 2)

        def receive(block: Array, count: int, _time: object, status: Any) -> None:
            full = self._written - self._taken > _BACKLOG_S * rate_hz
            if full or status.input_overflow:
                self.overflows += 1
            if not full:
                # PortAudio reuses the buffer behind `block`.
                self._blocks.append(block[:, :2].copy())
                self._written += count

        return receive
