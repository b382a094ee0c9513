"""The space seen along two components, with the prototypes, the sounds and the traces on it."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtGui import QPainter, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from engine.core.arrays import Array
from engine.model.queries import instrument_at, instrument_points
from engine.space.traces import Plane, Trace
from engine.space.types import Prototype
from timbre_gui.state.overlays import Comet
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.state.wording import capitalised
from timbre_gui.tracing.surface import dot_colours, draw_pointers, handles_of, sound_points
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme
from timbre_gui.widgets.components import axis_titles
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import arrowhead, dot, draw_line, fill
from timbre_gui.widgets.plots.painted import PaintedPlot

_ZOOM_PER_NOTCH = 1.15
_SPAN_LIMITS = (0.2, 60.0)  # across the map, in standard deviations
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 49)).view(float).reshape(-1, 2)
_EMPTY_REACH = 2.0  # standard deviations
_CLEAR = "transparent"
_FEW_INSTRUMENTS = 10


class MapView(PaintedPlot):
    """A `Surface`: it draws, and `Gestures` handles the mouse."""

    def __init__(self, context: Context, editor: TraceEditor) -> None:
        super().__init__("Timbre map", self.table)
        self._session, self._overlays, self._editor = context.session, context.overlays, editor
        self.plane = Plane((0, 1), np.zeros(self._session.model.space.dimensions))
        self.marked: Array | None = None
        self.highlighted: Array | None = None
        self.hint = ""
        self._layer = QPixmap()
        self._layer_key: object = None
        self._revealed: set[object] = set()
        self.box.setAspectLocked(True)
        self.getPlotItem().getAxis("left").setWidth(46)
        for side in ("left", "bottom"):
            self.getPlotItem().getAxis(side).setStyle(maxTickLevel=0)
            self.getPlotItem().getAxis(side).setTickDensity(1.7)
        session = self._session
        for signal in (
            editor.changed, session.shown_changed, session.space_changed, session.sounds_changed,
            session.sound_updated, session.focus_changed, context.overlays.changed,
        ):  # fmt: skip
            signal.connect(self.redraw)
        editor.settled.connect(self._reveal_newcomers)
        session.focus_changed.connect(self._reveal_newcomers)

    def set_plane(self, plane: Plane) -> None:
        """Show another cut through the space, and name its axes."""
        self.plane, space = plane, self._session.model.space
        self.set_axis_labels(*(axis_titles(space, each) for each in plane.components))
        self.redraw()

    def fit(self) -> None:
        """Frame the instruments, the sounds and the traces."""
        model, places = self._session.model, [self._user_places()]
        places += [self._outline(model.prototypes[name].whole) for name in self._session.shown]
        if len(self._session.shown) < 2:
            places.append(_EMPTY_REACH * _CIRCLE)
        low, high = np.vstack(places).min(axis=0), np.vstack(places).max(axis=0)
        self.box.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.08)

    def pixels_of(self, points: Array) -> Array:
        """Where points (..., dimensions) are drawn."""
        return self.to_pixels(self.plane.flatten(points))

    @property
    def instruments(self) -> tuple[str, ...]:
        return self._session.shown

    def place_of(self, point: Array) -> Array:
        return self.plane.flatten(point)

    def point_at(self, pixel: Array, beside: Array | None) -> Array:
        return self.plane.lift(self.from_pixels(pixel))

    def shift(self, point: Array, start: Array, pixel: Array) -> Array:
        step = self.from_pixels(pixel) - self.from_pixels(start)
        return self.plane.placed(np.zeros_like(point), step)

    def moved(self, point: Array, start: Array, pixel: Array) -> Array:
        # A point pulled off an instrument falls back onto the map; others keep their depth.
        if instrument_at(self._session.model, point) or self.plane.followed is not None:
            return self.point_at(pixel, None)
        return point + self.shift(point, start, pixel)

    def navigate(self, start: Array, pixel: Array, *, middle: bool) -> None:
        across, up = self.from_pixels(start) - self.from_pixels(pixel)
        self.box.translateBy(x=across, y=up)

    def zoom(self, event: QWheelEvent) -> None:
        span = float(np.ptp(self.box.viewRange()[0]))
        wanted = span * _ZOOM_PER_NOTCH ** (-event.angleDelta().y() / 120)
        allowed = np.clip(wanted, min(_SPAN_LIMITS[0], span), max(_SPAN_LIMITS[1], span))
        centre = self.from_pixels(np.array([event.position().x(), event.position().y()]))
        self.box.scaleBy((float(allowed) / span,) * 2, center=centre.tolist())

    def table(self) -> Table:
        """Every marked place on the map."""
        across, up = (f"component_{component + 1}_sd" for component in self.plane.components)
        rows = [
            [kind, name, number, *place.round(4)]
            for kind, name, points in self._contents()
            for number, place in enumerate(self.plane.flatten(np.atleast_2d(points)), 1)
        ]
        return Table(["kind", "name", "point", across, up], rows)

    def paint_content(self, painter: QPainter) -> None:
        session, editor, colours = self._session, self._editor, theme.palette()
        centres = self.pixels_of(instrument_points(session.model, session.shown))
        self._paint_prototypes(painter)
        labels = self._paint_sounds(painter)
        for trace in editor.others:
            labels.append(
                (self._paint_trace(painter, trace, colours.faint), trace.name, colours.muted)
            )
        if current := editor.current:
            labels.insert(0, (self._paint_current(painter, current), current.name, colours.text))
        if self.hint:
            self.draw_caption(painter, self.hint)
        self.keep_clear(centres, 4)
        for name, centre in zip(session.shown, centres, strict=True):
            self.draw_label(
                painter, centre, capitalised(name), theme.instrument_ink(name), gap_px=9
            )
        for pixel, text, colour in labels:
            self.draw_label(painter, pixel, text, colour, gap_px=9)
        self._paint_pointers(painter)

    def _user_places(self) -> Array:
        dimensions = self._session.model.space.dimensions
        points = [trace.vertices(dimensions) for trace in self._editor.traces]
        points += [centre[None] for _, centre in sound_points(self._session)]
        return self.plane.flatten(np.vstack([np.zeros((0, dimensions)), *points]))

    def _reveal_newcomers(self) -> None:
        """Zoom out for a trace or a selected sound that has turned up outside the frame."""
        focus, trace = self._session.focus, self._editor.current
        newcomers = {focus, trace} - self._revealed
        self._revealed = {focus, trace}
        if trace and trace in newcomers:
            self.marked = None
        points = list(trace.vertices()) if trace and trace in newcomers else []
        if focus and focus in newcomers:
            points.append(np.median(focus.path.points, axis=0))
        area = self.area.adjusted(-1, -1, 1, 1)
        if not all(area.contains(*self.pixels_of(point)) for point in points):
            self.fit()

    def _contents(self) -> Iterator[tuple[str, str, Array]]:
        model = self._session.model
        for name in self._session.shown:
            whole = model.prototypes[name].whole
            yield "instrument", name, whole.sustain.mean
            yield "prototype path", name, self._way(whole)
        for entry, centre in sound_points(self._session):
            yield "sound", entry.name, centre
        for trace in self._editor.traces:
            yield "trace", trace.name, trace.vertices(model.space.dimensions)

    def _way(self, prototype: Prototype) -> Array:
        if self._session.space.prototypes == "gp":
            return prototype.curve.mean
        held = [prototype.sustain.mean] if prototype.sustained else []
        return np.vstack([prototype.attack.mean, *held, prototype.tail.mean])

    def _outline(self, prototype: Prototype) -> Array:
        """The ellipse one standard deviation from the centre of the sustain."""
        cloud = prototype.sustain
        covariance = self.plane.flatten(self.plane.flatten(cloud.covariance).T)
        variances, directions = np.linalg.eigh(covariance)
        radii = np.sqrt(np.maximum(variances, 0))
        return self.plane.flatten(cloud.mean) + _CIRCLE * radii @ directions.T

    def _paint_prototypes(self, painter: QPainter) -> None:
        """On screen they come from a cached layer, as dragging and comets repaint all the time."""
        session, port = self._session, self.viewport()
        if not isinstance(painter.device(), QWidget):
            for name in session.shown:
                self._paint_prototype(painter, name)
            return
        ratio = port.devicePixelRatioF()
        look = (session.model, session.shown, session.space.prototypes, theme.palette())
        frame = (self.plane.components, self.area, self.to_pixels(np.eye(2)).tolist(), ratio)
        if (look, frame) != self._layer_key:
            self._layer_key, self._layer = (look, frame), QPixmap(port.size() * ratio)
            self._layer.setDevicePixelRatio(ratio)
            self._layer.fill(_CLEAR)
            with QPainter(self._layer) as layer_painter:
                layer_painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._paint_prototypes(layer_painter)
        painter.drawPixmap(0, 0, self._layer)

    def _paint_prototype(self, painter: QPainter, name: str) -> None:
        whole, colour = self._session.model.prototypes[name].whole, theme.instrument_colour(name)
        strength = min(_FEW_INSTRUMENTS / len(self._session.shown), 1)
        outline = self.to_pixels(self._outline(whole))
        fill(painter, outline, theme.translucent(colour, 0.09 * strength))
        draw_line(painter, outline, theme.translucent(colour, 0.3 * strength))
        way = self.pixels_of(self._way(whole))
        draw_line(painter, way, theme.translucent(colour, 0.55 * strength), 1.5)
        dot(painter, way[0], 2.2, theme.palette().canvas, theme.translucent(colour, strength))
        dot(painter, self.pixels_of(whole.sustain.mean), 6, colour, theme.palette().canvas)

    def _paint_sounds(self, painter: QPainter) -> list[tuple[Array, str, str]]:
        """Returns the labels still to be written."""
        session, colours, sounds = self._session, theme.palette(), sound_points(self._session)
        if session.focus:
            way = self.pixels_of(session.focus.path.points)
            draw_line(painter, way, theme.translucent(colours.sound, 0.6), 1)
        if not sounds:
            return []
        labels: list[tuple[Array, str, str]] = []
        pixels = self.pixels_of(np.array([centre for _, centre in sounds]))
        for (entry, _), pixel in zip(sounds, pixels, strict=True):
            chosen = entry is session.selected
            colour, radius_px = (colours.sound, 6) if chosen else (colours.muted, 4)
            fill(painter, pixel + radius_px * _CIRCLE[:-1:12], colour)
            if chosen:
                labels.append((pixel, entry.name, colour))
        return labels

    def _paint_trace(
        self, painter: QPainter, trace: Trace, colour: str, gap_px: float = 0
    ) -> Array:
        """Draws a line with an arrowhead past its end, and returns its middle."""
        pixels = self.pixels_of(trace.vertices())
        draw_line(painter, pixels, colour, 1.5)
        fill(painter, arrowhead(pixels, gap_px), colour)
        return self.pixels_of(trace.sample(3)[1])

    def _paint_current(self, painter: QPainter, trace: Trace) -> Array:
        colours = theme.palette()
        middle = self._paint_trace(painter, trace, colours.text, gap_px=10)
        for handle in self.pixels_of(handles_of(trace)):
            dot(painter, handle, 8.5, _CLEAR, colours.text)
        dots = self.pixels_of(trace.sample(self._editor.dot_count))
        for index, colour in enumerate(dot_colours(len(dots))):
            dot(painter, dots[index], 4.5 if index else 6.5, colour, colours.canvas)
        self.keep_clear(dots, 3)
        return middle

    def _paint_pointers(self, painter: QPainter) -> None:
        draw_pointers(painter, self)
        for comet in self._overlays.items.values():
            if isinstance(comet, Comet) and len(comet.points):
                self._paint_comet(painter, comet)

    def _paint_comet(self, painter: QPainter, comet: Comet) -> None:
        # Off the map, a comet waits at the edge instead of vanishing.
        area = self.area.adjusted(4, 4, -4, -4)
        corners = (area.left(), area.top()), (area.right(), area.bottom())
        pixels = np.clip(self.pixels_of(comet.points), *corners)
        ends = np.unique(np.linspace(0, len(pixels) - 1, 12).astype(int))
        for index in range(1, len(ends)):
            share = index / len(ends)
            piece = pixels[ends[index - 1] : ends[index] + 1]
            draw_line(painter, piece, theme.translucent(comet.colour, 0.7 * share), 1 + 4 * share)
        for radius_px, opacity in ((16, 0.12), (11, 0.25)):
            dot(painter, pixels[-1], radius_px, theme.translucent(comet.colour, opacity))
        dot(painter, pixels[-1], 6, comet.colour, theme.palette().sound)
        if comet.label:
            self.draw_label(painter, pixels[-1], comet.label, theme.palette().text, gap_px=14)
