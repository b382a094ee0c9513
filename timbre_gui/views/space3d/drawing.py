"""The 3D Spectrum view as a surface for traces.

The pointer moves in a plane that faces the camera: through the point that it holds or that came
before, and else through the middle of the room.
"""

from typing import cast

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QWheelEvent
from PySide6.QtWidgets import QBoxLayout, QSplitter, QWidget

from engine.core.arrays import Array
from engine.model.queries import instrument_at, instrument_points
from engine.space.traces import Plane
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.tracing.drags import DragContext
from timbre_gui.tracing.gestures import Gestures
from timbre_gui.tracing.panes import TracePane, tool_bar
from timbre_gui.tracing.surface import draw_pointers, handles_of, sound_points
from timbre_gui.views.context import Context
from timbre_gui.views.space3d import marks
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import dot, draw_line


class SpaceSurface:
    """Components that the view does not show stay at the average, unless a point snaps."""

    def __init__(self, view: SpaceView, session: Session, editor: TraceEditor) -> None:
        self._view, self._session, self._editor = view, session, editor
        self.marked: Array | None = None
        self.highlighted: Array | None = None
        self.hint = ""

    @property
    def area(self) -> QRectF:
        return QRectF(self._view.rect())

    @property
    def instruments(self) -> tuple[str, ...]:
        return tuple(body.name for body in self._view.scene.bodies())

    @property
    def plane(self) -> Plane:
        """The three components on show."""
        session = self._session
        return Plane(tuple(session.space.components), np.zeros(session.model.space.dimensions))

    def pixels_of(self, points: Array) -> Array:
        in_scene = self._view.scene.shapes.frame.coordinates(points)
        pixels = self._view.viewport().project(in_scene.reshape(-1, 3))[0]
        return pixels.reshape(*in_scene.shape[:-1], 2)

    def place_of(self, point: Array) -> Array:
        return self.plane.flatten(point)

    def point_at(self, pixel: Array, beside: Array | None) -> Array:
        frame, viewport, plane = self._view.scene.shapes.frame, self._view.viewport(), self.plane
        through = viewport.box.mean(axis=0) if beside is None else frame.coordinates(beside)
        return plane.lift(viewport.unproject(pixel, through) / frame.stretch)

    def shift(self, point: Array, start: Array, pixel: Array) -> Array:
        return self.point_at(pixel, point) - self.point_at(start, point)

    def moved(self, point: Array, start: Array, pixel: Array) -> Array:
        if instrument_at(self._session.model, point):
            return self.point_at(pixel, point)
        return point + self.shift(point, start, pixel)

    def navigate(self, start: Array, pixel: Array, *, middle: bool) -> None:
        right_px, down_px = (pixel - start).tolist()
        self._view.move_camera(right_px, down_px, pan=middle)

    def zoom(self, event: QWheelEvent) -> None:
        self._view.wheelEvent(event)

    def redraw(self) -> None:
        self._view.update()

    @property
    def is_drafting(self) -> bool:
        """Whether a trace is under the pointer, so that the frame must hold still."""
        return self._editor.draft is not None

    def paint(self, painter: QPainter) -> None:
        """What can be snapped to, and the handles with plumb lines that show their depth."""
        colours, names, session = theme.palette(), self.instruments, self._session
        centres = self.pixels_of(instrument_points(session.model, names))
        for name, centre in zip(names, centres, strict=True):
            dot(painter, centre, 5, theme.instrument_colour(name), colours.sound)
        for entry, point in sound_points(session):
            colour = colours.sound if entry is session.selected else colours.muted
            marks.draw_diamond(painter, self.pixels_of(point), theme.translucent(colour, 1))
        if trace := self._editor.current:
            viewport = self._view.viewport()
            tops = self._view.scene.shapes.frame.coordinates(handles_of(trace))
            feet = np.column_stack([tops[:, :2], np.full(len(tops), viewport.box[0, 2])])
            for top, foot in zip(viewport.project(tops)[0], viewport.project(feet)[0], strict=True):
                draw_line(painter, np.array([top, foot]), colours.muted, 1, Qt.PenStyle.DotLine)
                dot(painter, foot, 2, colours.muted)
                dot(painter, top, 8.5, "transparent", colours.text)
        draw_pointers(painter, self)


class DrawingMode:
    """Puts the tools at the top of `left`, which holds the view, and the envelopes into `panes`."""

    def __init__(self, context: Context, view: SpaceView, left: QWidget, panes: QSplitter) -> None:
        session, editor, synth = context.session, context.editor, context.synth
        self._view, self._left = view, left
        self.surface = surface = SpaceSurface(view, session, editor)
        self.gestures = Gestures(DragContext(surface, session, editor, synth), view, view)
        self._bar, self.tools = tool_bar(left, self.gestures, synth)
        self.pane = TracePane(
            editor, synth, context.overlays, lambda: surface.plane, (context.undo, context.redo)
        )
        cast(QBoxLayout, left.layout()).insertWidget(0, self._bar)
        panes.addWidget(self.pane)
        panes.setSizes([6200, 3800])
        self.gestures.hovered.connect(self.pane.envelopes.show_hover)
        session.space_changed.connect(self.pane.describe_trace)
        session.model_changed.connect(self._forget_mark)
        session.traces_changed.connect(self._forget_mark)

    def set_on(self, on: bool) -> None:
        """Give the mouse to the tools, or back to the camera."""
        self.gestures.cancel()
        self.gestures.enabled, self._view.drawing = on, self.surface if on else None
        self._view.pinned = None
        self._bar.setVisible(on)
        self.pane.setVisible(on)
        for action in self._left.actions():
            action.setEnabled(on)
        self._view.setFocus()

    def _forget_mark(self) -> None:
        self.surface.marked = None
