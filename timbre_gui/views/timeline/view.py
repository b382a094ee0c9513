"""The timeline as a widget: what stretch it shows, and how it answers the mouse and the keys."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)

from engine.analysis.descriptors.curves import Curves
from engine.core.progress import Progress
from engine.core.tuning import note_name
from engine.detection.lineup import times_text
from timbre_gui.state.live_take import WINDOW_S
from timbre_gui.state.note_editor import NoteEditor
from timbre_gui.state.sounds import NoteList, SoundEntry, State
from timbre_gui.state.wording import capitalised, clock, percent
from timbre_gui.views.context import Context
from timbre_gui.views.timeline import curves, drawing
from timbre_gui.views.timeline.layout import NAMED_LANE_PX, Layout, frequency_range
from timbre_gui.views.timeline.pictures import Extent, Picture, make_picture, picture_table
from timbre_gui.views.timeline.regions import RegionEditor, draw_region
from timbre_gui.views.timeline.roll_gestures import ADDING_KEYS, RollGestures
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import CENTRE, Canvas, pen, polygon, write
from timbre_gui.widgets.text import literal

_SHORTEST_VIEW_S = 0.02
_LEAST_HEIGHT_PX, _ROLL_HEIGHTS_PX = 120, (250, 320)
_ROOMY_WINDOW_PX = 640
_CLICK_PX = 4
_JOB = "timeline"


class Timeline(Canvas):
    """Shows `start_s` to `stop_s` of the selected sound, with the curves named in `curve_keys`."""

    range_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.setAccessibleName("Timeline")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.setMouseTracking(True)
        session, transport = context.session, context.transport
        self._session, self._jobs, self._transport = session, context.jobs, transport
        self._details, self._live = context.details, context.live
        self._origin_s = 0.0
        self._regions = RegionEditor(session, transport)
        self.editor = NoteEditor(session, context.jobs)
        self._roll = RollGestures(self.editor)
        self._on_roll = False
        self.curve_keys: Sequence[str] = ()
        self._marks_region = False
        self.start_s, self.stop_s = 0.0, 1.0
        self.pictures: tuple[Picture, QImage, QImage] | None = None
        self._ordered: object = None
        self._still: QImage | None = None
        self._press: tuple[QPointF, float] | None = None
        self._dragging = False
        self._playhead_in_view = True
        session.audio_changed.connect(self._start_over)
        session.sound_updated.connect(self._sound_updated)
        for signal in (session.selection_changed, session.focus_changed, transport.changed):
            signal.connect(self.refresh)
        session.note_chosen.connect(self._reveal_note)
        session.region_changed.connect(self.update)
        self.editor.changed.connect(self.refresh)
        context.details.changed.connect(self._details_changed)
        transport.moved.connect(self._follow_playhead)
        context.live.scrolled.connect(self._follow_live)
        session.selection_changed.connect(self._clear_pictures)

    @property
    def duration_s(self) -> float:
        """The length that can be scrolled through."""
        audio = self._session.audio
        if self._session.is_live:
            return WINDOW_S
        return max(audio.duration_s if audio else 1.0, _SHORTEST_VIEW_S)

    def rows(self) -> Layout:
        """Where everything lies, at the present size and zoom."""
        notes = self._notes()
        has_roll, is_live = notes.detection is not None, self._session.is_live
        low_hz, high_hz = frequency_range(notes, has_roll=has_roll, is_live=is_live)
        extent = Extent(self.start_s, self.stop_s, low_hz, high_hz)
        return Layout(self.width(), self.height(), extent, [each.name for each in notes.lanes])

    def show_range(self, start_s: float, length_s: float) -> None:
        """Scroll and zoom, as far as the sound allows. A live take scrolls by itself."""
        if self._session.is_live:
            return
        length_s = min(max(length_s, _SHORTEST_VIEW_S), self.duration_s)
        self.start_s = min(max(start_s, 0.0), self.duration_s - length_s)
        self.stop_s = self.start_s + length_s
        self._playhead_in_view = self.start_s <= self._transport.position_s <= self.stop_s
        self.refresh()
        self.range_changed.emit()

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        """Magnify about a time: by default the playhead if it is in view, else the middle."""
        if about_s is None:
            marker_s = self._transport.marker_s
            in_view = marker_s is not None and self.start_s <= marker_s <= self.stop_s
            about_s = self._transport.position_s if in_view else (self.start_s + self.stop_s) / 2
        length_s = self.stop_s - self.start_s
        factor = min(factor, length_s / _SHORTEST_VIEW_S)
        self.show_range(about_s - (about_s - self.start_s) / factor, length_s / factor)

    def show_curves(self, keys: Sequence[str]) -> None:
        """Draw these descriptors over the spectrogram."""
        self.curve_keys = keys
        self._details.want_curves(bool(keys))
        self.refresh()

    def refresh(self) -> None:
        self._still = None
        entry = self._session.selected
        has_roll = bool(entry and entry.has_roll) and self.window().height() >= _ROOMY_WINDOW_PX
        roll_px = np.clip(180 + NAMED_LANE_PX * len(self._notes().lanes), *_ROLL_HEIGHTS_PX)
        roll_px = min(roll_px, 0.44 * self.window().height())
        self.setMinimumHeight(int(roll_px) if has_roll else _LEAST_HEIGHT_PX)
        self._order_pictures()
        self.update()

    def select_for_menu(self, point: QPointF) -> float | None:
        """Select the note or the lane at a point. Returns the time there, if it is on a note."""
        layout, notes = self.rows(), self._notes()
        index = layout.note_at(notes, point)
        is_on_name = layout.lane_at(point) and point.x() < layout.body.left()
        if is_on_name or (index is not None and index not in self.editor.indices):
            self._roll.click(layout, notes, point, adds=False)
        return None if index is None else layout.time_s(point.x())

    def table(self) -> Table:
        """The spectrogram in view, a row for each moment, with the waveform's extremes.

        While curves are on show, it has them instead.
        """
        if measured := self._curves():
            return curves.curve_table(measured, self.curve_keys, self.rows().extent)
        return picture_table(self.pictures[0] if self.pictures else None)

    def draw(self, painter: QPainter) -> None:
        colours, session = theme.palette(), self._session
        painter.setFont(self.font())
        painter.fillRect(self.rect(), QColor(colours.canvas))
        if session.audio is None and not session.is_live:
            write(painter, QRectF(self.rect()), self._placeholder(), colours.faint, CENTRE)
            return
        layout, notes, focus = self.rows(), self._notes(), session.focus
        painter.fillRect(QRectF(0, 0, self.width(), layout.ruler.height()), QColor(colours.panel))
        if self.pictures:
            drawing.draw_pictures(painter, layout, *self.pictures)
        drawing.draw_notes(painter, layout, notes, self._transport.is_audible)
        if focus and focus.index < len(notes.spans):
            drawing.draw_focus(painter, layout, focus, notes)
        drawing.draw_outlines(painter, layout, notes, self.editor.indices)
        if measured := self._curves():
            curves.draw_curves(painter, layout, measured, self.curve_keys)
        # Beside curves, the spectrogram's frequencies would be taken for their scale.
        drawing.draw_scales(
            painter, layout, notes, frequencies=measured is None, origin_s=self._origin_s
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._still is None or not self.fits(self._still):
            self._still, painter = self.layer()
            with painter:
                self.draw(painter)
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._still)
            if region := self._regions.shown:
                draw_region(painter, self.rows(), region)
            if self._roll.is_dragging:
                self._roll.draw(painter, self.rows(), self._notes())
            time_s = self._transport.marker_s
            if time_s is not None and self.start_s <= time_s <= self.stop_s:
                x, colour = self.rows().x(time_s), theme.palette().accent
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(pen(colour, 1.5))
                painter.setBrush(QColor(colour))
                painter.drawLine(QLineF(x, 8, x, self.height()))
                painter.drawPolygon(polygon(np.array([[x - 4, 8], [x + 4, 8], [x, 14]])))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton or not self._session.audio:
            return
        layout, place = self.rows(), event.position()
        self._press = (place, self.start_s)
        is_left = event.button() == Qt.MouseButton.LeftButton
        is_in_roll = bool(layout.players) and layout.spectrogram.contains(place)
        self._on_roll = is_left and is_in_roll and not self._regions.is_at_edge(layout, place.x())
        can_move = self.stop_s - self.start_s < 0.999 * self.duration_s
        self._marks_region = is_left and bool(
            event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            or self._regions.is_at_edge(layout, place.x())
            or not (can_move and layout.spectrogram.contains(place))
        )
        self._regions.grab(layout, place.x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is None:
            at_edge = self._regions.is_at_edge(self.rows(), event.position().x())
            self.setCursor(Qt.CursorShape.SizeHorCursor if at_edge else Qt.CursorShape.ArrowCursor)
            return
        moved = event.position() - self._press[0]
        moved_px, was_dragging = moved.x(), self._dragging
        self._dragging |= max(abs(moved_px), abs(moved.y()) * self._on_roll) > _CLICK_PX
        if self._dragging and self._on_roll:
            if not was_dragging:
                adds = bool(event.modifiers() & ADDING_KEYS)
                self._roll.start(self.rows(), self._notes(), self._press[0], adds=adds)
            self._roll.drag_to(event.position())
            self.update()
        elif self._dragging and self._marks_region:
            self._regions.drag_to(self.rows().time_s(event.position().x()))
            self.update()
        elif self._dragging:
            length_s = self.stop_s - self.start_s
            self.show_range(
                self._press[1] - moved_px * length_s / self.rows().body.width(), length_s
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked = self._press is not None and not self._dragging
        self._press, self._dragging = None, False
        if not clicked:
            self._regions.release()
            self._roll.release(self.rows(), self._notes())
            self.update()
            return
        layout, notes = self.rows(), self._notes()
        if layout.players and event.position().y() >= layout.lanes.top():
            adds = bool(event.modifiers() & ADDING_KEYS)
            self._roll.click(layout, notes, event.position(), adds=adds)
            if adds or event.position().x() < layout.body.left():
                return
        index = layout.note_at(notes, event.position())
        on_bar = index is not None and (layout.players or layout.lanes.contains(event.position()))
        time_s = layout.time_s(event.position().x())
        if (region := self._session.region) and not region.start_s <= time_s <= region.stop_s:
            self._session.set_region(None)
        self._transport.seek(notes.spans[index].onset_s if on_bar and index is not None else time_s)
        if event.position().y() >= layout.ruler.bottom():
            self._session.choose_note(index if len(notes.spans) > 1 else None)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if not self._transport.playing:
            self._transport.play()

    def wheelEvent(self, event: QWheelEvent) -> None:
        across, down = event.angleDelta().x(), event.angleDelta().y()
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier and not across:
            across, down = down, 0
        if abs(across) > abs(down):
            length_s = self.stop_s - self.start_s
            self.show_range(self.start_s - length_s * across / 1200, length_s)
        else:
            self.pinch(1.003**down, event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key == Qt.Key.Key_Escape and self._roll.is_dragging:
            self._roll.cancel()
            self.update()
        elif key == Qt.Key.Key_Escape and self.editor.indices:
            self.editor.select([])
            self._session.choose_note(None)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            step = -1 if key == Qt.Key.Key_Left else 1
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self._regions.extend(step, self.stop_s - self.start_s)
            else:
                self._transport.step_note(step)
                if self.editor.notes and (chosen := self._session.chosen_note) is not None:
                    self.editor.select([chosen])
        elif key in (Qt.Key.Key_I, Qt.Key.Key_O):
            self._regions.cut_at_playhead(start=key == Qt.Key.Key_I)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(0.5 if key == Qt.Key.Key_Minus else 2.0)
        else:
            super().keyPressEvent(event)

    def pinch(self, factor: float, about: QPointF) -> None:
        self.zoom(factor, self.rows().time_s(about.x()))

    def tip_at(self, point: QPointF) -> str:
        if self._session.audio is None:
            return ""
        notes = self._notes()
        index = self.rows().note_at(notes, point)
        if (measured := self._curves()) and self.rows().spectrogram.contains(point):
            time_s = self.rows().time_s(point.x())
            return literal(curves.values_text(measured, self.curve_keys, time_s))
        if index is None and (lane := self.rows().lane_at(point)):
            when = times_text(notes.entries.get(lane, ())) or "no notes"
            return literal(f"{capitalised(lane)}: {when}\nClick the name to select the lane")
        if index is None and notes.lanes and self.rows().spectrogram.contains(point):
            return "Drag round notes to select them; drag a note to another pitch or lane"
        if index is None:
            return "Click to move the playhead, drag to mark a region, scroll to zoom"
        span, ranking = notes.spans[index], notes.rankings[index]
        name = notes.names[index] if notes.detection else ranking and ranking[0][0]
        verdict = f" · {name} {percent(ranking[0][1])}" if ranking else ""
        when = f"{clock(span.onset_s, decimals=2)}, {span.duration_s:.2f} s long"
        return literal(f"{note_name(span.midi)}{verdict}\n{when}")

    def _curves(self) -> Curves | None:
        measured = self._details.curves.value if self.curve_keys else None
        if measured and self._origin_s:
            return replace(measured, times_s=measured.times_s - self._origin_s)
        return measured

    def _details_changed(self) -> None:
        if self.curve_keys:
            self.refresh()

    def _notes(self) -> NoteList:
        entry = self._session.selected
        return entry.notes if entry else NoteList((), (), 0)

    def _placeholder(self) -> str:
        entry = self._session.selected
        if entry is None:
            return "The waveform, spectrogram and notes of a sound appear here"
        coming = entry.state in (State.WAITING, State.ANALYSING, State.DONE)
        return "Reading…" if coming else "This sound has not been read"

    def _clear_pictures(self) -> None:
        self.pictures = self._ordered = None
        self._origin_s = 0.0
        self._jobs.cancel(_JOB)
        self.setEnabled(not self._session.is_live)

    def _start_over(self) -> None:
        if self._session.is_live:
            self._follow_live()
        else:
            self._clear_pictures()
            self.show_range(0.0, self.duration_s)

    def _follow_live(self) -> None:
        """The newest sound is at the right edge. Times count from the analysed excerpt's start."""
        if self._session.is_live and (latest := self._live.latest):
            moved_s, self._origin_s = self._live.origin_s - self._origin_s, self._live.origin_s
            if self.pictures and moved_s:
                self.pictures = (self.pictures[0].later(-moved_s), *self.pictures[1:])
            self.stop_s = latest.stop_s - self._origin_s
            self.start_s = self.stop_s - WINDOW_S
            self.refresh()
            self.range_changed.emit()

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected:
            self.refresh()

    def _reveal_note(self) -> None:
        index, notes = self._session.chosen_note, self._notes()
        if index is not None and index < len(notes.spans):
            span, length_s = notes.spans[index], self.stop_s - self.start_s
            # Playback moves the chosen note along, and must leave the selection alone.
            is_users = self.editor.notes and not self._transport.playing
            if is_users and index not in self.editor.indices:
                self.editor.select([index])
            if span.offset_s < self.start_s or span.onset_s > self.stop_s:
                self.show_range(span.onset_s - length_s / 3, length_s)

    def _follow_playhead(self) -> None:
        """Turn the page when the playhead runs off it, unless the user has scrolled away."""
        time_s, length_s = self._transport.position_s, self.stop_s - self.start_s
        left_view = not self.start_s <= time_s <= self.stop_s
        if left_view and self._playhead_in_view and self._press is None:
            self.show_range(time_s - 0.05 * length_s, length_s)
        self._playhead_in_view = self.start_s <= time_s <= self.stop_s
        self.update()

    def _order_pictures(self) -> None:
        latest = self._live.latest if self._session.is_live else None
        audio = latest.audio if latest else self._transport.isolated or self._session.audio
        is_busy = latest is not None and any(job.key == _JOB for job in self._jobs.active)
        if audio is None or not len(audio.samples) or not self.isVisible() or is_busy:
            return
        layout, ratio, colours = self.rows(), self.devicePixelRatioF(), theme.palette()
        columns = round(layout.body.width() * ratio)
        wave_rows, rows = (round(a.height() * ratio) for a in (layout.waveform, layout.spectrogram))
        extent, start_s = layout.extent, self._origin_s
        if latest:
            extent, start_s = replace(extent, start_s=0.0, stop_s=audio.duration_s), latest.start_s
            columns = max(round(layout.body.width() * audio.duration_s / WINDOW_S), 1)
        order = (id(audio), extent, start_s, columns, rows, colours)
        if order == self._ordered:
            return
        self._ordered = order

        def run(progress: Progress) -> tuple[Picture, QImage, QImage]:
            picture = make_picture(audio.samples, extent, columns, rows, progress).later(start_s)
            waveform = drawing.waveform_image(picture, wave_rows, colours.faint)
            return picture, waveform, drawing.spectrogram_image(picture, dark=colours.dark)

        self._jobs.submit(run, self._pictures_ready, key=_JOB)

    def _pictures_ready(self, pictures: tuple[Picture, QImage, QImage]) -> None:
        self.pictures = (pictures[0].later(-self._origin_s), *pictures[1:])
        self.refresh()
