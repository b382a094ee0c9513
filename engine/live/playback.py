"""One output stream, opened on demand and shared by everything that sounds."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
import soxr

from engine.arrays import Array
from engine.audio.types import RATE_HZ
from engine.live.devices import DeviceError, close_stream, open_stream
from engine.live.mixer import Mixer, Source

_LATENCY_S = 0.1
"""The callback is Python and waits for the interpreter lock; this rides out a slow repaint."""
_STALLED_S = 3.0


class Playback:
    """Plays one source at a time on the system's default output. No method blocks."""

    def __init__(self) -> None:
        self._mixer = Mixer()
        self._opening: Future[Any] | None = None
        self._called_at: float | None = None
        self._block_s = 0.0

    def play(self, source: Source | None) -> None:
        """Fade out what is sounding and start `source`."""
        self._mixer.source = source
        if source is not None and self._opening is None:
            self._called_at = None
            self._opening = open_stream(
                "output", name=None, latency_s=_LATENCY_S, make_callback=self._make_callback
            )

    @property
    def delay_s(self) -> float:
        """How long until the last sample read is heard; negative once it has been."""
        opening = self._opening
        if self._called_at is None or not opening or not opening.done() or opening.exception():
            return _LATENCY_S
        latency_s = float(opening.result().latency)
        return latency_s + self._block_s - (time.monotonic() - self._called_at)

    def check(self) -> None:
        """Raise `DeviceError` if the device failed or has gone; `play` then starts afresh."""
        if self._opening is None or not self._opening.done():
            return
        error = self._opening.exception()
        # A Bluetooth device can take seconds to open, so the wait counts from here.
        self._called_at = self._called_at or time.monotonic()
        # An unplugged device raises nothing: its callback just stops being called.
        if error is None and time.monotonic() - self._called_at > _STALLED_S:
            error = DeviceError("The output device stopped. Reconnect it and play again.")
        if error is not None:
            self.close()
            raise error

    def close(self) -> None:
        """Release the device."""
        if self._opening is not None:
            close_stream(self._opening)
        self._opening = None
        self._mixer = Mixer()

    def _make_callback(self, rate_hz: int, channels: int) -> Callable[..., None]:
        read = self._mixer.read if rate_hz == RATE_HZ else _Resampled(self._mixer, rate_hz).read

        def fill(output: Array, count: int, _time: object, _status: object) -> None:
            # On WASAPI and ALSA one channel would sound on the left only.
            output[:, :2] = read(count)[:, None]
            output[:, 2:] = 0
            self._called_at, self._block_s = time.monotonic(), count / rate_hz

        return fill


class _Resampled:
    """A mixer at the rate of a device that refuses ours."""

    def __init__(self, mixer: Mixer, rate_hz: int) -> None:
        self._mixer = mixer
        self._resampler = soxr.ResampleStream(RATE_HZ, rate_hz, 1, dtype="float32")
        self._ready: Array = np.zeros(0, np.float32)

    def read(self, count: int) -> Array:
        while len(self._ready) < count:
            more = self._resampler.resample_chunk(self._mixer.read(512))
            self._ready = np.concatenate([self._ready, more])
        block, self._ready = self._ready[:count], self._ready[count:]
        return block
