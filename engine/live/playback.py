"""One output stream, opened on demand and shared by everything that sounds.

Changing or stopping what it plays never clicks.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

import numpy as np
import soxr

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.live.devices import DeviceError, close_stream, open_stream
from engine.live.limiter import Limiter

# Our choices: 25 ms to fade out, and 4 ms to soften a cut edge.
_FADE_OUT = np.cos(np.linspace(0, np.pi / 2, RATE_HZ // 40, dtype=np.float32)) ** 2
_EDGE_SAMPLES = RATE_HZ // 250
_LATENCY_S = 0.1
"""The callback is Python and waits for the interpreter lock; this rides out a slow repaint."""
_KEYS_LATENCIES_S = (0.035, 0.06, _LATENCY_S)
"""A computer on which one buffer runs dry `_MOST_DROPOUTS` times gets the next."""
_MOST_DROPOUTS = 3
KEYS_BLOCK = 512
"""Samples at a time while keys are played. Smaller blocks cost more for each sample."""
_STALLED_S = 3.0


class Playable(Protocol):
    """Mono float32 sound at `RATE_HZ`, pulled by the audio thread."""

    def read(self, count: int) -> Float32:
        """The next `count` samples; fewer once the sound has ended."""


class Clip:
    """A recording from `start_s` on, with its cut edges softened."""

    def __init__(self, samples: Float32, start_s: float = 0.0, gain: float = 1.0) -> None:
        self._samples, self._gain = samples, np.float32(gain)
        self._start = self.cursor = min(max(round(start_s * RATE_HZ), 0), len(samples))
        self.duration_s = len(samples) / RATE_HZ

    def read(self, count: int) -> Float32:
        first, total = self.cursor, len(self._samples)
        block = self._samples[first : first + count] * self._gain
        self.cursor += len(block)
        if first < self._start + _EDGE_SAMPLES or self.cursor > total - _EDGE_SAMPLES:
            index = np.arange(first, self.cursor)
            from_edge = np.minimum(index - self._start, total - 1 - index)
            block = block * np.minimum(from_edge / _EDGE_SAMPLES, 1)
        return block


class Loop:
    """A recording over and over, first from `start_s`. `cursor` counts on through the turns."""

    def __init__(self, samples: Float32, start_s: float = 0.0, gain: float = 1.0) -> None:
        self._samples, self._gain = samples, gain
        self._turn = Clip(samples, start_s, gain)
        self.cursor, self.duration_s = self._turn.cursor, self._turn.duration_s

    def read(self, count: int) -> Float32:
        block = self._turn.read(count)
        while len(block) < count and len(self._samples):
            self._turn = Clip(self._samples, gain=self._gain)
            block = np.concatenate([block, self._turn.read(count - len(block))])
        self.cursor += len(block)
        return block


class Mixer:
    """Any thread may set `source`, and `keys` to sound over it; the audio thread calls `read`.

    No lock is needed.
    """

    def __init__(self) -> None:
        self.source: Playable | None = None
        self.keys: Playable | None = None
        self._limiter = Limiter()
        self._sounding: Playable | None = None
        self._tail: Array = np.zeros(0, np.float32)

    def read(self, count: int) -> Float32:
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
        if (keys := self.keys) is not None:
            return self._limiter.process(block + keys.read(count))
        return block

    def _fade_out(self, source: Playable) -> None:
        tail = np.zeros_like(_FADE_OUT)
        last = source.read(len(tail))
        tail[: len(last)] = last * _FADE_OUT[: len(last)]
        tail[: len(self._tail)] += self._tail
        self._tail = tail


class Playback:
    """Plays one source at a time on the system's default output. No method blocks."""

    def __init__(self) -> None:
        self._mixer = Mixer()
        self._opening: Future[Any] | None = None
        self._called_at: float | None = None
        self._block_s = 0.0
        self._keys_step = self._dropouts = 0

    def play(self, source: Playable | None) -> None:
        """Fade out what is sounding and start `source`."""
        self._mixer.source = source
        if source is not None:
            self._open()

    def play_keys(self, keys: Playable | None) -> None:
        """Let an endless source sound over all else, through a short buffer; None ends that."""
        if keys is not self._mixer.keys:
            self._mixer.keys, self._keys_step = keys, 0
            self._close_stream()
        if keys is not None or self._mixer.source is not None:
            self._open()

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
        may_grow = self._mixer.keys and self._keys_step + 1 < len(_KEYS_LATENCIES_S)
        if may_grow and self._dropouts >= _MOST_DROPOUTS:
            self._keys_step += 1
            self._close_stream()
            self._open()

    def close(self) -> None:
        """Release the device."""
        self._close_stream()
        self._mixer = Mixer()

    def _close_stream(self) -> None:
        if self._opening is not None:
            close_stream(self._opening)
        self._opening = None

    def _open(self) -> None:
        if self._opening is None:
            latency_s, block = (
                (_KEYS_LATENCIES_S[self._keys_step], KEYS_BLOCK)
                if self._mixer.keys
                else (_LATENCY_S, 0)
            )
            self._called_at, self._dropouts = None, 0
            self._opening = open_stream(
                "output", name=None, latency_s=latency_s, make_callback=self._make_callback,
                block=block,
            )  # fmt: skip

    def _make_callback(self, rate_hz: int, channels: int) -> Callable[..., None]:
        read = self._mixer.read if rate_hz == RATE_HZ else _Resampled(self._mixer, rate_hz).read

        def fill(output: Array, count: int, _time: object, status: Any) -> None:
            self._dropouts += bool(status and status.output_underflow)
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

    def read(self, count: int) -> Float32:
        while len(self._ready) < count:
            more = self._resampler.resample_chunk(self._mixer.read(512))
            self._ready = np.concatenate([self._ready, more])
        block, self._ready = self._ready[:count], self._ready[count:]
        return block
