"""What each kind of drag does, from the press to the release."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array
from engine.model.queries import instrument_at, instrument_trace
from engine.space.traces import MOST_POINTS, Trace
from timbre_gui.playback.subjects import point_subject, trace_subject
from timbre_gui.playback.synth import Synth
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.tracing.surface import (
    MOST_HANDLES,
    Spot,
    Surface,
    hit_trace,
    landmark_at,
    place_text,
)

SHORTEST_DRAG_PX = 5.0
_SOFTNESS_PX = 40.0


@dataclass(frozen=True)
class DragContext:
    """Everything that a drag works on."""

    view: Surface
    session: Session
    editor: TraceEditor
    synth: Synth

    def spot(self, pixel: Array, *, snap: bool, beside: Array | None = None) -> Spot:
        """The point that the pointer stands for; `beside` is the one drawn before it."""
        landmark = landmark_at(self.view, self.session, pixel) if snap else None
        return landmark or Spot(self.view.point_at(pixel, beside))

    def trace_through(self, points: Array, *, like: Trace | None = None) -> Trace:
        """A new trace, or a new shape of `like`. One that joins two instruments is named so."""
        name = like.name if like and not self._is_named_after_ends(like) else ""
        first, last = (instrument_at(self.session.model, point) for point in points[[0, -1]])
        if len(points) == 2 and first and last and first != last:
            joining = instrument_trace(self.session.model, first, last)
            return Trace(name or joining.name, joining.points, joining.between)
        return Trace.through(name or self.editor.free_name(), points)

    def _is_named_after_ends(self, trace: Trace) -> bool:
        model = self.session.model
        if not trace.between or not set(trace.between) <= set(model.names):
            return False
        return trace.name == instrument_trace(model, *trace.between).name


class Drag:
    """Gets `move` for the press and for each movement, then `finish` unless it is cancelled."""

    def __init__(self, context: DragContext, pixel: Array) -> None:
        self.context, self.start = context, pixel

    def move(self, pixel: Array, *, snap: bool) -> None:
        """Follow the pointer."""

    def finish(self) -> None:
        """Keep what was done."""


class Pan(Drag):
    """Slides or turns the view."""

    def __init__(self, context: DragContext, pixel: Array, *, middle: bool = False) -> None:
        super().__init__(context, pixel)
        self._middle = middle

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.context.view.navigate(self.start, pixel, middle=self._middle)
        self.start = pixel


class Hear(Drag):
    """Sounds the point under the pointer, and leaves a mark that can be played and saved."""

    _first: Array | None = None

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.spot = self.context.spot(pixel, snap=snap, beside=self._first)
        if self._first is None:
            self._first = self.spot.point
        self.context.synth.hold(self.spot.point)

    def finish(self) -> None:
        context, spot = self.context, self.spot
        place = spot.name or f"({place_text(context.view, spot.point, 1)})"
        context.view.marked = spot.point
        context.synth.choose_point(
            point_subject(context.session.model, spot.point, f"Point at {place}")
        )
        if spot.sound:
            context.session.select(spot.sound)


class Scrub(Drag):
    """Sounds a trace, staying on it wherever the pointer strays."""

    def __init__(self, context: DragContext, pixel: Array, trace: Trace) -> None:
        super().__init__(context, pixel)
        self._trace, self._subject = trace, trace_subject(context.session.model, trace)

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.context.synth.hold_on(
            self._subject, hit_trace(self.context.view, self._trace, pixel).fraction
        )


class Draw(Hear):
    """Draws a straight or a freehand trace. A mere click only listens."""

    def __init__(self, context: DragContext, pixel: Array, *, freehand: bool) -> None:
        super().__init__(context, pixel)
        self._freehand = freehand
        self._points: list[Array] = []
        self._last = pixel

    def move(self, pixel: Array, *, snap: bool) -> None:
        super().move(pixel, snap=snap and not self._freehand)
        if self._points and np.linalg.norm(pixel - self._last) < SHORTEST_DRAG_PX:
            return
        if self._freehand:
            self._last = pixel
        kept = self._points[: MOST_POINTS - 1 if self._freehand else 1]
        self._points = [*kept, self.spot.point]
        if self._has_length():
            self.context.editor.select(None)
            self.context.editor.set_draft(self.context.trace_through(np.array(self._points)))

    def finish(self) -> None:
        if self._has_length():
            self.context.editor.add(self.context.trace_through(np.array(self._points)))
        else:
            super().finish()

    def _has_length(self) -> bool:
        return bool(np.ptp(self._points, axis=0).any())


class Reshape(Drag):
    """Moves one point of the selected trace, or with `vertex` None the whole of it.

    On a freehand curve the neighbouring points follow, so that it bends instead of spiking.
    """

    def __init__(
        self, context: DragContext, pixel: Array, trace: Trace, vertex: int | None
    ) -> None:
        super().__init__(context, pixel)
        self._trace, self._vertex, self._moved = trace, vertex, False
        self._points = trace.vertices(context.session.model.space.dimensions)
        self._pulls = np.ones(len(self._points))
        if vertex is not None:
            steps_px = np.linalg.norm(np.diff(context.view.pixels_of(self._points), axis=0), axis=1)
            along_px = np.concatenate([[0], np.cumsum(steps_px)])
            self._pulls = np.exp(-np.square((along_px - along_px[vertex]) / _SOFTNESS_PX))

    def move(self, pixel: Array, *, snap: bool) -> None:
        context, vertex, points = self.context, self._vertex, self._points
        self._moved |= bool(np.linalg.norm(pixel - self.start) >= SHORTEST_DRAG_PX)
        if self._moved:
            points = self._shaped(pixel, snap=snap)
            context.editor.set_draft(context.trace_through(points, like=self._trace))
        if vertex is not None:
            context.synth.hold(points[vertex])

    def finish(self) -> None:
        editor = self.context.editor
        if editor.draft and editor.selected is not None:
            editor.put(editor.selected, editor.draft)

    def _shaped(self, pixel: Array, *, snap: bool) -> Array:
        view, points = self.context.view, self._points.copy()
        vertex = self._vertex
        if vertex is None or len(points) > MOST_HANDLES:
            held = points[vertex or 0]
            if vertex is None:
                fraction = hit_trace(view, self._trace, self.start).fraction
                held = self._trace.at(np.array([fraction]), len(held))[0]
            return points + self._pulls[:, None] * view.shift(held, self.start, pixel)
        spot = self.context.spot(pixel, snap=snap)
        points[vertex] = spot.point if spot.name else view.moved(points[vertex], self.start, pixel)
        return points
