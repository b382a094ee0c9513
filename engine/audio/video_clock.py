"""Keeps a video's sound in step with its picture, by finding where silence belongs."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import av

# Rounded timestamps, and what decoders drop at the start, stay below this.
_TOLERANCE_S = 0.05
_LONGEST_CODEC_DELAY_S = 0.25
# A gap moves all that follows it; a damaged timestamp moves only a frame, or a cluster of them.
_LOOK_AHEAD_S = 6.0
_MOST_SILENCE_S = 1800.0


def clock_origin_s(picture_start_s: float, sound_start_s: float) -> float:
    """The first picture's timestamp, unless the sound leads it by more than a codec's delay."""
    sound_leads = sound_start_s < picture_start_s - _LONGEST_CODEC_DELAY_S
    return sound_start_s if sound_leads else picture_start_s


class _Timed(NamedTuple):
    frame: av.AudioFrame
    sound_before_s: float
    lag_s: float | None
    """How much later the frame's timestamp is than the sound before it accounts for."""


class VideoClock:
    """Counts from `origin_s`, the timestamp at which a player shows 0:00."""

    def __init__(self, origin_s: float, stated_duration_s: float) -> None:
        self._origin_s = origin_s
        self._most_silence_s = min(stated_duration_s or _MOST_SILENCE_S, _MOST_SILENCE_S)
        self._silence_s = 0.0
        self._first_gap_s: float | None = None
        self._lost_at_s: float | None = None

    @property
    def is_lost(self) -> bool:
        """Whether the timestamps leapt too far to be followed."""
        return self._lost_at_s is not None

    @property
    def warnings(self) -> list[str]:
        """A late start is ordinary. A gap may be damage, so it is told."""
        if self._lost_at_s is not None:
            leap = f"the sound's timestamps leap at {self._lost_at_s:.1f} s"
            return [f"{leap}: later times do not follow the video"]
        if self._first_gap_s is not None:
            return [f"sound is missing at {self._first_gap_s:.1f} s: gaps were filled with silence"]
        return []

    def place(self, frames: Iterable[av.AudioFrame]) -> Iterator[tuple[float, av.AudioFrame]]:
        """Each frame, with the seconds of silence that come before it."""
        waiting: deque[_Timed] = deque()
        sound_s = 0.0
        for frame in frames:
            lag_s = None
            if frame.pts is not None and frame.time_base:
                lag_s = float(frame.pts * frame.time_base) - self._origin_s - sound_s
            waiting.append(_Timed(frame, sound_s, lag_s))
            while sound_s - waiting[0].sound_before_s > _LOOK_AHEAD_S:
                yield self._silence_before(waiting), waiting.popleft().frame
            sound_s += frame.samples / max(frame.sample_rate, 1)
        while waiting:
            yield self._silence_before(waiting), waiting.popleft().frame

    def _silence_before(self, waiting: deque[_Timed]) -> float:
        first, late_s = waiting[0], self._silence_s + _TOLERANCE_S
        if self.is_lost or first.lag_s is None or first.lag_s <= late_s:
            return 0.0
        lasting_lag_s = min(each.lag_s for each in waiting if each.lag_s is not None)
        if lasting_lag_s <= late_s:
            return 0.0
        now_s = first.sound_before_s + self._silence_s
        if lasting_lag_s > self._most_silence_s:
            self._lost_at_s = now_s
            return 0.0
        if first.sound_before_s and self._first_gap_s is None:
            self._first_gap_s = now_s
        gap_s, self._silence_s = lasting_lag_s - self._silence_s, lasting_lag_s
        return gap_s
