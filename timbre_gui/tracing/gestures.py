"""Turns the mouse and keys on a surface into drags, clicks and hovers, according to the tool."""

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from engine.core.arrays import Array
from engine.space.traces import MOST_POINTS
from timbre_gui.tracing.drags import (
    SHORTEST_DRAG_PX,
    Drag,
    DragContext,
    Draw,
    Hear,
    Pan,
    Reshape,
    Scrub,
)
from timbre_gui.tracing.surface import REACH_PX, Spot, hit_trace, nearest, place_text

# name: (title, key, icon, what to do)
TOOLS = {
    "line": ("Line", "L", "line", "Drag to draw a line. Try one instrument to another."),
    "points": ("Points", "P", "polyline", "Click to add points; double-click to finish."),
    "freehand": ("Freehand", "F", "freehand", "Drag to draw a curve."),
    "move": (
        "Move",
        "M",
        "pointer",
        "Drag a trace, a point or the view. Double-click edits points.",
    ),
    "hear": ("Hear", "H", "speaker", "Drag anywhere, or along a trace, to hear it."),
}


class Gestures(QObject):
    """`hovered` carries the point under the pointer (or None) and a name for it.

    It takes the keys of `widget` and the mouse of `port`, but only while it is `enabled`.
    """

    hovered = Signal(object, str)

    def __init__(self, context: DragContext, widget: QWidget, port: QWidget) -> None:
        super().__init__(widget)
        self.enabled = True
        self._context, self._view, self._editor = context, context.view, context.editor
        self._drag: Drag | None = None
        self._corners: list[Array] = []
        self._viewport = port
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(self)
        port.installEventFilter(self)
        context.session.traces_changed.connect(self.cancel)
        context.session.model_changed.connect(self.cancel)
        self.set_tool("line")

    def set_tool(self, tool: str) -> None:
        """Choose one of `TOOLS`, finishing any trace of points."""
        if tool != "points":
            self._finish_corners()
        self.tool, self._view.hint = tool, TOOLS[tool][3]
        self._view.redraw()

    def cancel(self) -> None:
        """Drop whatever is being drawn or dragged."""
        if self._drag:
            self._context.synth.release()
        self._drag, self._corners, self._view.highlighted = None, [], None
        if self._editor.draft:
            self._editor.set_draft(None)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not self.enabled:
            return False
        kind = event.type()
        if isinstance(event, QKeyEvent) and kind == QEvent.Type.KeyPress:
            return self._press_key(event.key())
        if kind == QEvent.Type.FocusOut and self._drag:
            # The release will never arrive, and the tone must not drone on.
            self._release()
        if watched is not self._viewport:
            return False
        if isinstance(event, QWheelEvent):
            self._view.zoom(event)
            return True
        if isinstance(event, QMouseEvent) and event.button() != Qt.MouseButton.RightButton:
            self._use_mouse(event)
            return True
        if kind == QEvent.Type.Leave:
            self._show_hover(None)
        return False

    def _use_mouse(self, event: QMouseEvent) -> None:
        kind, left = event.type(), event.button() == Qt.MouseButton.LeftButton
        pixel = np.array([event.position().x(), event.position().y()])
        snap = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        inside = self._view.area.contains(event.position())
        if kind == QEvent.Type.MouseButtonRelease:
            self._release()
        elif kind == QEvent.Type.MouseButtonDblClick and left and self.tool in ("points", "move"):
            if self.tool == "points":
                self._finish_corners()
            else:
                self._toggle_vertex(pixel)
        elif kind != QEvent.Type.MouseMove and inside and not self._drag:
            if left and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self._drag = Pan(self._context, pixel)
            elif left:
                self._drag = self._start_drag(pixel, snap=snap)
            elif event.button() == Qt.MouseButton.MiddleButton:
                self._drag = Pan(self._context, pixel, middle=True)
            self._show_hover(None)
        if self._drag:
            area = self._view.area
            if not isinstance(self._drag, Pan):
                pixel = np.clip(pixel, (area.left(), area.top()), (area.right(), area.bottom()))
            self._drag.move(pixel, snap=snap)
        elif inside:
            self._hover(pixel, snap=snap)
        else:
            self._show_hover(None)

    def _start_drag(self, pixel: Array, *, snap: bool) -> Drag:
        context, editor = self._context, self._editor
        if self.tool in ("hear", "move") and (index := self._trace_at(pixel)) is not None:
            editor.select(index)
            trace = editor.traces[index]
            if self.tool == "hear":
                return Scrub(context, pixel, trace)
            return Reshape(context, pixel, trace, self._handle_at(pixel))
        if editor.current and (handle := self._handle_at(pixel)) is not None:
            return Reshape(context, pixel, editor.current, handle)
        if self.tool == "move":
            if sound := context.spot(pixel, snap=True).sound:
                context.session.select(sound)
            return Pan(context, pixel)
        if self.tool == "points":
            return _Corner(context, pixel, self._add_corner(pixel, snap=snap))
        if self.tool == "hear":
            return Hear(context, pixel)
        return Draw(context, pixel, freehand=self.tool == "freehand")

    def _release(self) -> None:
        drag, self._drag = self._drag, None
        if drag:
            self._context.synth.release()
            drag.finish()
            if not self._corners:
                self._editor.set_draft(None)

    def _hover(self, pixel: Array, *, snap: bool) -> None:
        spot = self._next_spot(pixel, snap=snap and self.tool != "freehand")
        if self._corners:
            self._editor.set_draft(
                self._context.trace_through(np.array([*self._corners, spot.point]))
            )
        elif not spot.name and (trace := self._editor.current):
            hit = hit_trace(self._view, trace, pixel)
            if hit.distance_px <= REACH_PX / 2:
                point = trace.at(np.array([hit.fraction]), len(spot.point))[0]
                spot = Spot(point, f"{trace.name}, {hit.fraction * 100:.0f}\u202f% of the way")
        self._show_hover(spot)
        on_trace = self.tool == "move" and self._trace_at(pixel) is not None
        if on_trace or self._handle_at(pixel) is not None:
            self._viewport.setCursor(Qt.CursorShape.SizeAllCursor)
        else:
            shapes = Qt.CursorShape
            self._viewport.setCursor(
                shapes.OpenHandCursor if self.tool == "move" else shapes.CrossCursor
            )

    def _show_hover(self, spot: Spot | None) -> None:
        self._view.highlighted = spot.point if spot and spot.name else None
        self._view.redraw()
        if spot is None:
            self.hovered.emit(None, "")
        else:
            place = f"Under the pointer: {place_text(self._view, spot.point, 2)}"
            self.hovered.emit(spot.point, spot.name or place)

    def _handle_at(self, pixel: Array) -> int | None:
        trace = self._editor.current
        if trace is None or self._corners or self.tool == "hear":
            return None
        return nearest(self._view.pixels_of(trace.vertices()), pixel)

    def _trace_at(self, pixel: Array) -> int | None:
        distances_px = [hit_trace(self._view, t, pixel).distance_px for t in self._editor.traces]
        within = [index for index, distance in enumerate(distances_px) if distance <= REACH_PX]
        if self._editor.selected in within:
            return self._editor.selected
        return min(within, key=distances_px.__getitem__, default=None)

    def _next_spot(self, pixel: Array, *, snap: bool) -> Spot:
        last = self._corners[-1] if self._corners else None
        return self._context.spot(pixel, snap=snap, beside=last)

    def _add_corner(self, pixel: Array, *, snap: bool) -> Array:
        point = self._next_spot(pixel, snap=snap).point
        if self._corners:
            gap_px = np.linalg.norm(
                self._view.pixels_of(point) - self._view.pixels_of(self._corners[-1])
            )
            if gap_px < SHORTEST_DRAG_PX or len(self._corners) >= MOST_POINTS - 1:
                return point
        self._editor.select(None)
        self._corners.append(point)
        return point

    def _finish_corners(self) -> None:
        corners = self._corners
        self.cancel()
        if len(corners) >= 2:
            self._editor.add(self._context.trace_through(np.array(corners)))

    def _toggle_vertex(self, pixel: Array) -> None:
        """Remove the point under the pointer, or add one to the line there."""
        index, handle = self._trace_at(pixel), self._handle_at(pixel)
        if index is None:
            return
        trace = self._editor.traces[index]
        points = trace.vertices(self._context.session.model.space.dimensions)
        if handle is None and len(points) < MOST_POINTS:
            hit = hit_trace(self._view, trace, pixel)
            added = trace.at(np.array([hit.fraction]), points.shape[1])
            points = np.insert(points, hit.segment + 1, added, axis=0)
        elif handle is not None and len(points) > 2:
            points = np.delete(points, handle, axis=0)
        self._editor.put(index, self._context.trace_through(points, like=trace))

    def _press_key(self, key: int) -> bool:
        if key == Qt.Key.Key_Escape:
            if not (self._drag or self._corners):
                self._editor.select(None)
            self.cancel()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish_corners()
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            if self._corners:
                self._corners.pop()
                self._editor.set_draft(None)
            else:
                self._editor.delete_selected()
        else:
            return False
        return True


class _Corner(Drag):
    """Sounds a new corner for as long as the button is down."""

    def __init__(self, context: DragContext, pixel: Array, point: Array) -> None:
        super().__init__(context, pixel)
        self._point = point

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.context.synth.hold(self._point)
