"""A timbre as a polyphonic instrument, played by calls or by MIDI messages."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count as counter

import numpy as np

from engine.core.arrays import Float32
from engine.live.limiter import Limiter
from engine.synthesis.timbre import Timbre
from engine.synthesis.voice import Voice

# Published: MIDI 1.0, with General MIDI's range of the pitch wheel.
_NOTE_OFF, _NOTE_ON, _CONTROL, _BEND = 0x80, 0x90, 0xB0, 0xE0
_WHEEL, _PEDAL, _SOUND_OFF, _RESET, _NOTES_OFF = 1, 64, 120, 121, 123
_CHANNELS = 16
_BEND_SEMITONES = 2.0

# Our choices.
MOST_VOICES = 12
_RETUNED_AT_ONCE = 2  # voices per read that follow the wheel; all at once would drop out
_STEAL_SAMPLES = 256


@dataclass(eq=False)
class _Key:
    """One press. `fade` counts down the samples of a stolen voice; only `read` changes it."""

    channel: int
    midi: int
    voice: Voice
    is_down: bool = True
    is_released: bool = False
    is_stolen: bool = False
    fade: int = _STEAL_SAMPLES

    @property
    def is_over(self) -> bool:
        return self.fade <= 0 or self.voice.finished

    def release(self) -> None:
        self.is_down, self.is_released = False, True
        self.voice.release()


class Polysynth:
    """Any thread may play, while one other calls `read`, which takes no lock.

    A voice is set up on the thread that presses its key. Sounding notes follow `position`, the
    modulation wheel from 0 to 1; a new `timbre` is for the notes that follow.
    """

    def __init__(self, timbre: Timbre | None = None, *, voices: int = MOST_VOICES) -> None:
        self.timbre, self.position = timbre, 0.0
        self._most = voices
        self._keys: tuple[_Key, ...] = ()
        self._bends, self._pedals = [0.0] * _CHANNELS, [False] * _CHANNELS
        self._lock, self._limiter, self._seeds = threading.Lock(), Limiter(), counter()
        self._turn = 0

    @property
    def held(self) -> frozenset[int]:
        """The notes whose keys are down, or that the pedal holds and that still sound."""
        return frozenset(
            key.midi
            for key in self._keys
            if not key.is_released and (key.is_down or not key.is_over)
        )

    @property
    def sounding(self) -> int:
        """How many voices are in use."""
        return sum(not key.is_over and not key.is_stolen for key in self._keys)

    @property
    def pedalled(self) -> bool:
        return any(self._pedals)

    def press(self, midi: int, velocity: int, channel: int = 0) -> None:
        """Start a note, with a velocity from 1 to 127.

        With no voice free it takes the oldest, by preference a released one, then a pedalled one.
        """
        if (timbre := self.timbre) is None:
            return
        voice = Voice(
            timbre, midi, velocity / 127, position=self.position, bend=self._bends[channel],
            seed=next(self._seeds),
        )  # fmt: skip
        with self._lock:
            keys = [key for key in self._keys if not key.is_over]
            for key in keys:
                if (key.channel, key.midi) == (channel, midi):
                    key.release()
            in_use = [key for key in keys if not key.is_stolen]
            if len(in_use) >= self._most:
                taken = min(in_use, key=lambda key: (not key.is_released, key.is_down))
                taken.release()
                taken.is_stolen = True
            # If nothing reads, stolen voices never fade.
            unread = [key for key in keys if key.is_stolen][: -self._most]
            self._keys = (*(key for key in keys if key not in unread), _Key(channel, midi, voice))

    def release(self, midi: int, channel: int = 0) -> None:
        """Let a key go; the pedal may hold its note."""
        with self._lock:
            for key in self._keys:
                if (key.channel, key.midi) == (channel, midi):
                    key.is_down = False
            self._damp()

    def pedal(self, down: bool, channel: int = 0) -> None:
        """Press or lift the sustain pedal."""
        with self._lock:
            self._pedals[channel] = down
            self._damp()

    def lift_pedals(self) -> None:
        """Lift the pedal of every channel."""
        for channel in range(_CHANNELS):
            self.pedal(False, channel)

    def bend(self, semitones: float, channel: int = 0) -> None:
        """Bend a channel's notes, those that sound and those to come."""
        self._bends[channel] = semitones

    def release_all(self) -> None:
        """Let every note go, whatever holds it."""
        for key in self._keys:
            key.release()

    def reset(self) -> None:
        """Let go of every note, pedal and bend."""
        self._bends, self._pedals = [0.0] * _CHANNELS, [False] * _CHANNELS
        self.release_all()

    def silence(self) -> None:
        """Forget every note, for when nothing reads any more."""
        self.reset()
        self._keys = ()

    def receive(self, message: Sequence[int]) -> None:
        """Obey the bytes of a MIDI message, if it is one for a keyboard instrument."""
        if len(message) != 3:
            return
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        first, second = message[1] & 0x7F, message[2] & 0x7F
        if kind == _NOTE_ON and second:
            self.press(first, second, channel)
        elif kind in (_NOTE_ON, _NOTE_OFF):
            self.release(first, channel)
        elif kind == _BEND:
            self.bend(_BEND_SEMITONES * ((second << 7 | first) / 8192 - 1), channel)
        elif kind == _CONTROL:
            self._control(first, second, channel)

    def read(self, count: int) -> Float32:
        """The next `count` samples at `RATE_HZ`, below full scale."""
        keys, position = [key for key in self._keys if not key.is_over], self.position
        behind = [k for k in keys if k.voice.timbre.moves and k.voice.position != position]
        for _ in behind[:_RETUNED_AT_ONCE]:
            self._turn += 1
            behind[self._turn % len(behind)].voice.position = position
        block = np.zeros(count, np.float32)
        for key in keys:
            key.voice.bend = self._bends[key.channel]
            samples = key.voice.read(count)
            if key.is_stolen:
                left = np.maximum(key.fade - np.arange(count, dtype=np.float32), 0)
                samples = (samples * left / _STEAL_SAMPLES).astype(np.float32)
                key.fade -= count
            block += samples
        return self._limiter.process(block)

    def _control(self, number: int, value: int, channel: int) -> None:
        if number == _WHEEL:
            self.position = value / 127
        elif number == _PEDAL:
            self.pedal(value >= 64, channel)
        elif number == _RESET:
            self.bend(0.0, channel)
            self.pedal(False, channel)
        elif number == _SOUND_OFF or number >= _NOTES_OFF:
            for key in self._keys:
                if key.channel == channel:
                    key.release()

    def _damp(self) -> None:
        for key in self._keys:
            if not key.is_down and not self._pedals[key.channel]:
                key.release()
