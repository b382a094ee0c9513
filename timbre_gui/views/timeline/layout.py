"""Where the timeline's rows lie, and how time and frequency map onto them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from timbre_gui.state.sounds import NoteList
from timbre_gui.views.timeline.pictures import Extent

_RULER_PX = 18
_GUTTER_PX, _LANE_GUTTER_PX = 46, 88
_SOLO_LANE_PX, _LANE_PX = 18, 14
NAMED_LANE_PX = 10


def frequency_range(notes: NoteList, *, has_roll: bool, is_live: bool) -> tuple[float, float]:
    """A melody shows its partials; a piano roll spends the height on its notes.

    A live take keeps one scale, whatever notes pass.
    """
    if is_live:
        return (40.0, 2_200.0) if has_roll else (60.0, 10_000.0)
    if not notes.spans:
        return 50.0, 16_000.0
    low_hz, high_hz = float(notes.places[2].min()), float(notes.places[2].max())
    if has_roll:
        return low_hz / 1.25, min(max(1.35 * high_hz, 4 * low_hz), 16_000.0)
    return low_hz / 1.5, min(max(24 * high_hz, 4_000.0), 16_000.0)


class Layout:
    """From the top: ruler, waveform, lanes, spectrogram. A solo has one lane, and no `players`."""

    def __init__(self, width: int, height: int, extent: Extent, players: Sequence[str]) -> None:
        self.extent, self.players = extent, list(players)
        left = _LANE_GUTTER_PX if players else _GUTTER_PX
        across = max(width - left, 1)
        self.ruler = QRectF(left, 0, across, _RULER_PX)
        wave_px = round(min(height * (0.09 if players else 0.22), 90))
        self.waveform = QRectF(left, _RULER_PX, across, wave_px)
        # Many lanes take height from the piano roll, as long as that keeps their names legible.
        each_px = height / max(len(players), 1)
        room_px = max(0.4 * each_px, min(NAMED_LANE_PX, 0.62 * each_px))
        self.lane_px = min(_LANE_PX, room_px) if players else _SOLO_LANE_PX
        lanes_px = round(self.lane_px * max(len(players), 1))
        self.lanes = QRectF(left, self.waveform.bottom() + 1, across, lanes_px)
        top = self.lanes.bottom() + 2
        self.spectrogram = QRectF(left, top, across, max(height - top, 1))
        self.body = self.ruler.united(self.spectrogram)
        octaves = np.log2(extent.high_hz / extent.low_hz)
        self.semitone_px = float(self.spectrogram.height() / (12 * octaves))
        self.note_px = float(np.clip(self.semitone_px, 4, 12))

    def x(self, time_s: Any) -> Any:
        """The pixel column of a time, or of an array of times."""
        share = (time_s - self.extent.start_s) / (self.extent.stop_s - self.extent.start_s)
        return self.body.left() + share * self.body.width()

    def time_s(self, x: float) -> float:
        """The time at a pixel column."""
        share = (x - self.body.left()) / self.body.width()
        return self.extent.start_s + share * (self.extent.stop_s - self.extent.start_s)

    def y(self, frequency_hz: Any) -> Any:
        """The pixel row of a frequency, or of an array of them, on a logarithmic scale."""
        low_hz, high_hz = self.extent.low_hz, self.extent.high_hz
        share = np.log(np.maximum(frequency_hz, 1.0) / low_hz) / np.log(high_hz / low_hz)
        return self.spectrogram.bottom() - share * self.spectrogram.height()

    def lane_top(self, player: str) -> float:
        """The pixel row at which a player's lane starts."""
        row = self.players.index(player) if player in self.players else 0
        return self.lanes.top() + row * self.lane_px

    def lane_at(self, point: QPointF) -> str | None:
        """The player whose lane, or whose name beside it, is under the pointer."""
        row = int((point.y() - self.lanes.top()) // self.lane_px)
        return self.players[row] if 0 <= row < len(self.players) else None

    def note_at(self, notes: NoteList, point: QPointF) -> int | None:
        """The note under the pointer. In a solo, its whole column counts."""
        if not notes.spans or point.x() < self.body.left() or point.y() < self.ruler.bottom():
            return None
        time_s = self.time_s(point.x())
        if not self.players:
            return notes.at(time_s)
        if lane := self.lane_at(point):
            return notes.at(time_s, lane)
        onsets_s, offsets_s, pitches_hz = notes.places
        aside = np.maximum(self.x(onsets_s) - point.x(), point.x() - self.x(offsets_s))
        distances = np.hypot(np.maximum(aside, 0), self.y(pitches_hz) - point.y())
        return int(np.argmin(distances)) if distances.min() <= self.note_px / 2 + 4 else None
