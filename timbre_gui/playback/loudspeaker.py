"""The app's one loudspeaker."""

from PySide6.QtCore import QObject, QTimer, Signal

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.live.devices import DeviceError
from engine.live.playback import Clip, Loop, Playable, Playback

_TICK_MS = 30
_RELEASE_DEVICE_MS = 10_000


class Loudspeaker(QObject):
    """Plays one thing at a time without blocking; starting another stops the first.

    `stopped` is emitted once for everything that was started, also when it is replaced (before
    its successor starts) or fails. Without a device, `failed` says why.
    """

    position_changed = Signal(float)
    stopped = Signal()
    failed = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._playback = Playback()
        self._source: Playable | None = None
        self._keys: Playable | None = None
        self._position_s = 0.0
        self._owner: object = None
        self._ticker = QTimer(self, interval=_TICK_MS)
        self._ticker.timeout.connect(self._tick)
        self._idle = QTimer(self, singleShot=True, interval=_RELEASE_DEVICE_MS)
        self._idle.timeout.connect(self._playback.close)

    @property
    def playing(self) -> bool:
        """Whether anything sounds, whoever started it."""
        return self._source is not None

    @property
    def position_s(self) -> float:
        """The point of the samples being heard now; in a loop it counts on."""
        return self._position_s

    @property
    def owner(self) -> object:
        """What was passed as `owner` for the current sound: views follow only their own."""
        return self._owner

    def play(
        self,
        samples: Array,
        start_s: float = 0.0,
        *,
        owner: object = None,
        gain: float = 1.0,
        loop: bool = False,
    ) -> None:
        """Play mono samples at `RATE_HZ`, once or in a `loop`."""
        clip = (Loop if loop else Clip)(samples, start_s, gain)
        self._start(clip, owner, clip.cursor / RATE_HZ)

    def hold(self, source: Playable, *, owner: object = None) -> None:
        """Play an endless source until it is stopped or replaced."""
        self._start(source, owner, 0.0)

    def play_keys(self, keys: Playable | None) -> None:
        """Keep the device open for a keyboard, which sounds over all else; None ends that.

        A device that fails ends it too, so call this again for each key.
        """
        if keys is not self._keys:
            self._keys = keys
            self._playback.play_keys(keys)
            self._keep_awake()

    def stop(self) -> None:
        """Fade out."""
        if self._source is None:
            return
        self._source = self._owner = None
        self._playback.play(None)
        self._keep_awake()
        self.stopped.emit()

    def close(self) -> None:
        """Stop and release the device; call it before quitting."""
        self.stop()
        self.play_keys(None)
        self._idle.stop()
        self._playback.close()

    def _start(self, source: Playable, owner: object, position_s: float) -> None:
        self.stop()
        self._source, self._owner, self._position_s = source, owner, position_s
        self._playback.play(source)
        self._keep_awake()

    def _keep_awake(self) -> None:
        in_use = self._source is not None or self._keys is not None
        (self._idle if in_use else self._ticker).stop()
        (self._ticker if in_use else self._idle).start()

    def _tick(self) -> None:
        try:
            self._playback.check()
        except DeviceError as error:
            self.stop()
            self.play_keys(None)
            self.failed.emit(str(error))
            return
        clip = self._source
        if isinstance(clip, Loop):
            heard_s = clip.cursor / RATE_HZ - max(self._playback.delay_s, 0)
            self._position_s = max(self._position_s, heard_s)
            self.position_changed.emit(self._position_s % clip.duration_s)
        if not isinstance(clip, Clip):
            return
        read_s = clip.cursor / RATE_HZ
        if read_s < clip.duration_s:
            self._position_s = max(self._position_s, read_s - max(self._playback.delay_s, 0))
        else:
            # The rest is in the device's buffer, and plays out in real time.
            self._position_s = min(self._position_s + _TICK_MS / 1000, clip.duration_s)
        self.position_changed.emit(self._position_s)
        if self._source is clip and self._position_s >= clip.duration_s:
            self.stop()
