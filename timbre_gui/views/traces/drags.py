"""What each kind of drag on the map does, from the press to the release."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.traces.landmarks import instrument_at
from engine.traces.plane import instrument_trace
from engine.traces.types import MOST_POINTS, Trace
from timbre_gui.playback.subjects import point_subject
from timbre_gui.playback.synth import Synth
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceBook
from timbre_gui.views.traces.map import MOST_HANDLES, MapView
from timbre_gui.views.traces.picking import Spot, hit_trace, spot_at

SHORTEST_DRAG_PX = 5.0
_SOFTNESS_PX = 40.0


@dataclass(frozen=True)
class Desk:
    """Everything that a drag works on."""

    view: MapView
    session: Session
    book: TraceBook
    synth: Synth

    def spot(self, pixel: Array, *, snap: bool) -> Spot:
        """The point that the pointer stands for."""
        return spot_at(self.view, self.session, pixel, snap=snap)

    def trace_through(self, points: Array, *, like: Trace | None = None) -> Trace:
        """A new trace, or a new shape of `like`. One that joins two instruments is named so."""
        name = like.name if like and not self._is_named_after_ends(like) else ""
        first, last = (instrument_at(self.session.model, point) for point in points[[0, -1]])
        if len(points) == 2 and first and last and first != last:
            joining = instrument_trace(self.session.model, first, last)
            return Trace(name or joining.name, joining.points, joining.between)
        return Trace.through(name or self.book.free_name(), points)

    def _is_named_after_ends(self, trace: Trace) -> bool:
        model = self.session.model
        if not trace.between or not set(trace.between) <= set(model.names):
            return False
        return trace.name == instrument_trace(model, *trace.between).name


class Drag:
    """Gets `move` for the press and for each movement, then `finish` unless it is cancelled."""

    def __init__(self, desk: Desk, pixel: Array) -> None:
        self.desk, self.start = desk, pixel

    def move(self, pixel: Array, *, snap: bool) -> None:
        """Follow the pointer."""

    def finish(self) -> None:
        """Keep what was done."""


class Pan(Drag):
    """Slides the map."""

    def move(self, pixel: Array, *, snap: bool) -> None:
        view = self.desk.view
        across, up = view.from_pixels(self.start) - view.from_pixels(pixel)
        view.box.translateBy(x=across, y=up)
        self.start = pixel


class Hear(Drag):
    """Sounds the point under the pointer, and leaves a mark that can be played and saved."""

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.spot = self.desk.spot(pixel, snap=snap)
        self.desk.synth.hold(self.spot.point)

    def finish(self) -> None:
        desk, spot = self.desk, self.spot
        across, up = desk.view.plane.flatten(spot.point)
        place = spot.name or f"({across:.1f}, {up:.1f})".replace("-", "−")
        desk.view.marked = spot.point
        desk.synth.choose(point_subject(desk.session.model, spot.point, f"Point at {place}"))
        if spot.sound:
            desk.session.select(spot.sound)


class Scrub(Drag):
    """Sounds a trace, staying on it wherever the pointer strays."""

    def __init__(self, desk: Desk, pixel: Array, trace: Trace) -> None:
        super().__init__(desk, pixel)
        self._trace = trace

    def move(self, pixel: Array, *, snap: bool) -> None:
        self.desk.synth.hold_on(self._trace, hit_trace(self.desk.view, self._trace, pixel).fraction)


class Draw(Hear):
    """Draws a straight or a freehand trace. A mere click only listens."""

    def __init__(self, desk: Desk, pixel: Array, *, freehand: bool) -> None:
        super().__init__(desk, pixel)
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
            self.desk.book.select(None)
            self.desk.book.set_draft(self.desk.trace_through(np.array(self._points)))

    def finish(self) -> None:
        if self._has_length():
            self.desk.book.add(self.desk.trace_through(np.array(self._points)))
        else:
            super().finish()

    def _has_length(self) -> bool:
        return bool(np.ptp(self._points, axis=0).any())


class Reshape(Drag):
    """Moves one point of the selected trace, or with `vertex` None the whole of it.

    On a freehand curve the neighbouring points follow, so that it bends instead of spiking.
    """

    def __init__(self, desk: Desk, pixel: Array, trace: Trace, vertex: int | None) -> None:
        super().__init__(desk, pixel)
        self._trace, self._vertex, self._moved = trace, vertex, False
        self._points = trace.vertices(desk.session.model.space.dimensions)
        self._pulls = np.ones(len(self._points))
        if vertex is not None:
            steps_px = np.linalg.norm(np.diff(desk.view.pixels_of(self._points), axis=0), axis=1)
            along_px = np.concatenate([[0], np.cumsum(steps_px)])
            self._pulls = np.exp(-np.square((along_px - along_px[vertex]) / _SOFTNESS_PX))

    def move(self, pixel: Array, *, snap: bool) -> None:
        desk, vertex, points = self.desk, self._vertex, self._points
        self._moved |= bool(np.linalg.norm(pixel - self.start) >= SHORTEST_DRAG_PX)
        if self._moved:
            points = self._shaped(pixel, snap=snap)
            desk.book.set_draft(desk.trace_through(points, like=self._trace))
        if vertex is not None:
            desk.synth.hold(points[vertex])

    def finish(self) -> None:
        book = self.desk.book
        if book.draft and book.selected is not None:
            book.put(book.selected, book.draft)

    def _shaped(self, pixel: Array, *, snap: bool) -> Array:
        view, points = self.desk.view, self._points.copy()
        plane, shift = view.plane, view.from_pixels(pixel) - view.from_pixels(self.start)
        if self._vertex is None or len(points) > MOST_HANDLES:
            return plane.placed(points, plane.flatten(points) + self._pulls[:, None] * shift)
        spot, old = self.desk.spot(pixel, snap=snap), points[self._vertex]
        # A point pulled off an instrument falls back onto the map; others keep their depth.
        leaves = instrument_at(self.desk.session.model, old) is not None
        on_map = spot.name or leaves or plane.followed is not None
        points[self._vertex] = (
            spot.point if on_map else plane.placed(old, plane.flatten(old) + shift)
        )
        return points
