"""Listens to a device until told to stop: the loop that the app and the terminal share."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass

from engine.audio.types import Audio
from engine.live.capture import Capture
from engine.live.devices import DeviceError
from engine.live.estimators import Estimator
from engine.live.stream import LONGEST_TAKE_S, LiveStream, Reading

_PERMISSIONS = {
    "darwin": "System Settings › Privacy & Security › Microphone",
    "win32": "Settings › Privacy & security › Microphone",
}.get(sys.platform, "the system's sound settings")
DEAD_INPUT = f"The input is totally silent: it is muted, or access is denied. See {_PERMISSIONS}."
OVERFLOW = "Some sound was lost because the computer was busy. Close other programs if it recurs."
CLIPPING = "The input is clipping. Turn its gain down, or move further away."

_POLL_S = 0.02
_BEHIND_S = 0.3
_WARNING_S = 3.0


@dataclass(frozen=True)
class Take:
    """What was heard. `error` says why listening ended early; the sound up to there is kept."""

    audio: Audio
    shortened: bool = False
    error: str = ""


class Listener:
    """`run` blocks; another thread or a signal handler may `stop` it or swap its `estimator`."""

    def __init__(self, estimator: Estimator, *, device: str | None = None) -> None:
        self.estimator = estimator
        self._device = device
        self._stopping = threading.Event()
        self._overflows = 0
        self._warning, self._warn_until_s = "", 0.0

    def stop(self) -> None:
        self._stopping.set()

    def run(self, report: Callable[[Reading, str], object]) -> Take:
        """Call `report` with each reading and the current warning, which is "" when all is well.

        Raises `DeviceError` if the device does not open.
        """
        capture, error = Capture(self._device), ""
        try:
            stream = LiveStream(self.estimator, rate_hz=capture.rate_hz, channels=capture.channels)
            while not self._stopping.wait(_POLL_S):
                block = capture.read()
                stream.estimator = self.estimator
                for reading in stream.feed(block, hurry=len(block) > _BEHIND_S * capture.rate_hz):
                    report(reading, self._warn(reading, capture.overflows))
            stream.feed(capture.read(), hurry=True)
        except DeviceError as lost:
            error = str(lost)
        finally:
            capture.close()
        return Take(stream.take(), stream.duration_s > LONGEST_TAKE_S, error)

    def _warn(self, reading: Reading, overflows: int) -> str:
        if reading.dead:
            return DEAD_INPUT
        if overflows > self._overflows or reading.clipped:
            self._warning = OVERFLOW if overflows > self._overflows else CLIPPING
            self._overflows, self._warn_until_s = overflows, reading.time_s + _WARNING_S
        return self._warning if reading.time_s < self._warn_until_s else ""
