"""What the mouse does on the piano roll: selecting notes, and dragging them to a pitch or lane."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from engine.core.tuning import note_name
from engine.detection.types import Player
from timbre_gui.state.note_editor import NoteEditor
from timbre_gui.state.sounds import NoteList
from timbre_gui.views.timeline.drawing import draw_outlines
from timbre_gui.views.timeline.layout import Layout
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import CENTRE, pen, rounded, write

ADDING_KEYS = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier


@dataclass
class _Drag:
    """From `start` to `end`: of the note `held`, or without one of a rubber band."""

    start: QPointF
    end: QPointF
    held: int | None
    adds: bool


class RollGestures:
    """A drag changes nothing until it is released."""

    def __init__(self, editor: NoteEditor) -> None:
        self._editor = editor
        self._drag: _Drag | None = None

    @property
    def is_dragging(self) -> bool:
        return self._drag is not None

    def click(self, layout: Layout, notes: NoteList, point: QPointF, *, adds: bool) -> None:
        """Select a note, or by its name a lane. With `adds`, the others stay."""
        before = set(self._editor.indices) if adds else set()
        if (lane := layout.lane_at(point)) and point.x() < layout.body.left():
            self._editor.select_lanes([lane])
            self._editor.select(before | set(self._editor.indices))
        else:
            index = layout.note_at(notes, point)
            self._editor.select(before if index is None else before ^ {index})

    def start(self, layout: Layout, notes: NoteList, point: QPointF, *, adds: bool) -> None:
        """Take hold of the note at a point, or start a rubber band there."""
        held = None if adds else layout.note_at(notes, point)
        if held is not None and held not in self._editor.indices:
            self._editor.select([held])
        self._drag = _Drag(point, point, held, adds)

    def drag_to(self, point: QPointF) -> None:
        if self._drag:
            self._drag.end = point

    def cancel(self) -> None:
        self._drag = None

    def release(self, layout: Layout, notes: NoteList) -> None:
        """End a drag, if there is one."""
        drag, self._drag = self._drag, None
        if drag is None:
            return
        if drag.held is None:
            before = self._editor.indices if drag.adds else []
            self._editor.select([*before, *_banded(layout, notes, drag)])
        elif player := _target(layout, notes, drag):
            self._editor.reassign(player.instrument, player.part)
        else:
            self._editor.transpose(_semitones(layout, drag))

    def draw(self, painter: QPainter, layout: Layout, notes: NoteList) -> None:
        """What releasing would do."""
        if (drag := self._drag) is None:
            return
        colours = theme.palette()
        if drag.held is None or drag.held >= len(notes.spans):
            painter.setPen(pen(colours.accent))
            painter.setBrush(theme.translucent(colours.accent, 0.15))
            painter.drawRect(QRectF(drag.start, drag.end).normalized())
            draw_outlines(painter, layout, notes, _banded(layout, notes, drag))
            return
        if player := _target(layout, notes, drag):
            lane = QRectF(0, layout.lane_top(player.name), layout.body.right(), layout.lane_px)
            painter.fillRect(lane, theme.translucent(colours.accent, 0.35))
            text = f"To {player.name}"
        else:
            semitones = _semitones(layout, drag)
            draw_outlines(painter, layout, notes, self._editor.indices, semitones=semitones)
            text = note_name(notes.spans[drag.held].midi + semitones)
        width = painter.fontMetrics().horizontalAdvance(text) + 12
        left = min(drag.end.x() + 14, layout.body.right() - width)
        tag = QRectF(left, drag.end.y() - 26, width, 18)
        rounded(painter, tag, QColor(colours.raised))
        write(painter, tag, text, colours.text, CENTRE)


def _target(layout: Layout, notes: NoteList, drag: _Drag) -> Player | None:
    """The player on whose lane a note is dropped, unless it is the note's own."""
    lane = layout.lane_at(drag.end)
    is_other = drag.held is not None and notes.names[drag.held] != lane
    return next((player for player in notes.lanes if player.name == lane and is_other), None)


def _semitones(layout: Layout, drag: _Drag) -> int:
    if not layout.spectrogram.contains(drag.end):
        return 0
    return round((drag.start.y() - drag.end.y()) / layout.semitone_px)


def _banded(layout: Layout, notes: NoteList, drag: _Drag) -> list[int]:
    band, (onsets_s, offsets_s, pitches_hz) = (
        QRectF(drag.start, drag.end).normalized(),
        notes.places,
    )
    across = (layout.x(offsets_s) > band.left()) & (layout.x(onsets_s) < band.right())
    down = np.abs(layout.y(pitches_hz) - band.center().y()) < (band.height() + layout.note_px) / 2
    return [int(index) for index in np.flatnonzero(across & down)]
