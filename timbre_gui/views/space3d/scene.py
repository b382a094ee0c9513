"""Decides what is in the 3D view, and draws one still picture of it."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QPainter

from engine.core.arrays import Array
from engine.core.tuning import note_name
from timbre_gui.state.overlays import Overlays, Polyline, Scatter
from timbre_gui.state.session import Session
from timbre_gui.state.wording import capitalised
from timbre_gui.views.space3d import backdrop, marks
from timbre_gui.views.space3d.geometry import Body, Frame, Viewport, box_around, build_body
from timbre_gui.views.space3d.labels import Label, LabelLayout
from timbre_gui.views.space3d.opengl import NoOpenGL, Renderer
from timbre_gui.widgets import theme
from timbre_gui.widgets.components import axis_titles
from timbre_gui.widgets.export import Table

_MOST_AT_FULL_WIDTH = 12  # instruments
_CROWD_SCALE = 0.65  # of the chosen width, for more than that


class Scene:
    """`heard` are hidden instruments drawn anyway, because the selected sound is one of them."""

    def __init__(self, session: Session, overlays: Overlays) -> None:
        self._session, self._overlays = session, overlays
        self.heard: tuple[str, ...] = ()
        self.labels = LabelLayout()
        self._frame = Frame(session.model.space, session.space.components)
        self._built: dict[tuple[str, float], Body] = {}
        self._sound_extent = np.empty((0, 3))
        self._renderer: Renderer | None
        try:
            self._renderer = Renderer()
        except NoOpenGL:
            self._renderer = None

    @property
    def lit(self) -> bool:
        """Whether OpenGL draws the shapes."""
        return self._renderer is not None

    def close(self) -> None:
        """Give OpenGL up; the shapes are flat from then on."""
        if self._renderer:
            self._renderer.close()
            self._renderer = None

    def forget_shapes(self) -> None:
        """The model or the way of drawing it has changed."""
        self._frame = Frame(self._session.model.space, self._session.space.components)
        self._built.clear()
        self.forget_sound()

    def forget_sound(self) -> None:
        """Let the box shrink again, as another sound is selected."""
        self._sound_extent = np.empty((0, 3))

    def coordinates(self, points: Array) -> Array:
        """Points of the model's space in the three components on show."""
        return self._frame.coordinates(points)

    @property
    def scale(self) -> float:
        """The width of the shapes: as chosen, but slimmer when there is a crowd."""
        crowded = len(self._session.shown) > _MOST_AT_FULL_WIDTH
        return self._session.space.tube_scale * (_CROWD_SCALE if crowded else 1.0)

    def bodies(self) -> list[Body]:
        """The shapes of the shown and the heard instruments."""
        model, form, scale = self._session.model, self._session.space.prototypes, self.scale
        wanted = {*self._session.shown, *self.heard}
        names = [name for name in model.names if name in wanted]
        for name in names:
            if (name, scale) not in self._built:
                prototype = model.prototypes[name].whole
                self._built[name, scale] = build_body(name, prototype, self._frame, form, scale)
        return [self._built[name, scale] for name in names]

    def scatters(self) -> list[Scatter]:
        """The overlays of points that are not empty."""
        items = self._overlays.items.values()
        return [item for item in items if isinstance(item, Scatter) and len(item.points)]

    def box(self) -> Array:
        """The frame. It only grows from one note of a sound to the next, to keep the view calm."""
        if focus := self._session.focus:
            seen = np.vstack([self._sound_extent, self.coordinates(focus.path.points)])
            self._sound_extent = np.array([seen.min(axis=0), seen.max(axis=0)])
        scatters = [
            np.percentile(self.coordinates(c.points), [1, 99], axis=0) for c in self.scatters()
        ]
        lines = [self.coordinates(line.points) for line in self._lines().values()]
        corners = [body.corners for body in self.bodies()]
        return box_around([*corners, self._sound_extent, *scatters, *lines])

    def draw(
        self,
        painter: QPainter,
        viewport: Viewport,
        *,
        ratio: float,
        smooth: bool,
        singled_out: Collection[str],
        reserved: Sequence[QRectF],
    ) -> None:
        """Everything that holds still. The shapes get `ratio` pixels per logical pixel."""
        area = QRectF(0, 0, viewport.width, viewport.height)
        bodies = self.bodies()
        faint = {body.name: bool(singled_out) and body.name not in singled_out for body in bodies}
        painter.fillRect(area, QColor(theme.palette().canvas))
        space, components = self._session.model.space, self._session.space.components
        wordings = [partial(axis_titles, space, component) for component in components]
        titles = backdrop.draw_room(painter, viewport, wordings, self._frame.stretch)
        if len(solid := [body for body in bodies if not faint[body.name]]) <= _MOST_AT_FULL_WIDTH:
            backdrop.draw_shadows(painter, viewport, solid)
        if self._renderer and bodies:
            size = QSize(max(round(area.width() * ratio), 1), max(round(area.height() * ratio), 1))
            try:
                image = self._renderer.render(bodies, faint, viewport, size, smooth=smooth)
                painter.drawImage(area, image)
            except NoOpenGL:
                self.close()
        if not self._renderer:
            backdrop.draw_flat_bodies(painter, viewport, bodies, faint)
        labels, busy = self._draw_marks(painter, viewport, area, ratio)
        for body in bodies:
            pixels, scale = viewport.project(body.spine)
            size_units = body.tubes[0].radii[-1] if body.shape is None else body.shape.trace() / 3
            colour = theme.instrument_ink(body.name)
            colour.setAlphaF(0.4 if faint[body.name] else 1.0)
            name = capitalised(body.name)
            labels.append(Label(body.name, name, colour, pixels[0], size_units * scale[0]))
            busy.append(pixels)
        crowd = np.vstack([np.empty((0, 2)), *busy])
        self.labels.draw(painter, labels, area, reserved=[*reserved, *titles], busy=crowd)

    def table(self) -> Table:
        """The centre lines, sustain centres and the note's path, in standard deviations."""
        rows: list[Sequence[object]] = []
        stretch, chosen = self._frame.stretch, self._frame.chosen
        for body in self.bodies():
            for tube in body.tubes:
                points = (tube.spine / stretch).round(4)
                rows += [[body.name, tube.part, step, "", *xyz] for step, xyz in enumerate(points)]
            if body.shape is not None:
                rows.append([body.name, "sustain", 0, "", *(body.anchor / stretch).round(4)])
        entry, focus = self._session.selected, self._session.focus
        if entry and focus:
            path = np.column_stack([focus.path.times_s, chosen(focus.path.points)]).round(4)
            rows += [[entry.name, "path", step, *values] for step, values in enumerate(path)]
        for scatter in self.scatters():
            for index, point in enumerate(chosen(scatter.points).round(4)):
                name = scatter.describe(index).partition("\n")[0] if scatter.describe else ""
                rows.append([name, "point", index, "", *point])
        axes = [f"component_{index + 1}_sd" for index in self._session.space.components]
        return Table(["name", "part", "step", "time_s", *axes], rows)

    def _lines(self) -> dict[str, Polyline]:
        items = self._overlays.items.items()
        return {key: item for key, item in items if isinstance(item, Polyline) and len(item.points)}

    def _draw_marks(
        self, painter: QPainter, viewport: Viewport, area: QRectF, ratio: float
    ) -> tuple[list[Label], list[Array]]:
        labels, busy = [], []
        for scatter in self.scatters():
            pixels, nearness = viewport.project(self.coordinates(scatter.points))
            marks.draw_scatter(painter, scatter, pixels, nearness, area, ratio)
            for index in scatter.marked:
                marks.draw_ring(painter, pixels[index], scatter.size_px / 2 + 3)
        for key, line in self._lines().items():
            pixels = viewport.project(self.coordinates(line.points))[0]
            dots = (
                pixels[:0]
                if line.dots is None
                else viewport.project(self.coordinates(line.dots))[0]
            )
            marks.draw_polyline(painter, line, pixels, dots)
            busy += [pixels, dots]
            if line.label:
                labels.append(Label(f"\0{key}", line.label, line.colour, pixels[0]))
        entry, focus = self._session.selected, self._session.focus
        if entry and focus:
            pixels = viewport.project(self.coordinates(focus.path.points))[0]
            marks.draw_path(painter, pixels)
            pitch = note_name(focus.note.span.midi)
            text = (
                entry.name if len(entry.notes.spans) == 1 else f"Note {focus.index + 1} · {pitch}"
            )
            labels.insert(0, Label("\0", text, QColor(theme.palette().sound), pixels[0]))
            busy.append(pixels)
        return labels, busy
