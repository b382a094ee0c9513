"""Decides what stands in the 3D view, and draws one still picture of it."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QPainter

from engine.arrays import Array
from engine.tuning import note_name
from timbre_gui import theme
from timbre_gui.export import Table
from timbre_gui.session import Session
from timbre_gui.space import backdrop, marks
from timbre_gui.space.labels import Label, LabelLayout
from timbre_gui.space.opengl import NoOpenGL, Renderer
from timbre_gui.space.overlays import Cloud, Overlays, Polyline
from timbre_gui.space.scene import Body, Viewport, box_around, build_body, take
from timbre_gui.text import capitalised, percent


class Stage:
    """`guests` are hidden instruments drawn anyway, because the selected sound is one of them."""

    def __init__(self, session: Session, overlays: Overlays) -> None:
        self._session, self._overlays = session, overlays
        self.guests: tuple[str, ...] = ()
        self.labels = LabelLayout()
        self._built: dict[str, Body] = {}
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
        if self._renderer:
            self._renderer.close()
            self._renderer = None

    def forget_shapes(self) -> None:
        """The model or the way of drawing it has changed."""
        self._built.clear()
        self.forget_sound()

    def forget_sound(self) -> None:
        self._sound_extent = np.empty((0, 3))

    def take(self, points: Array) -> Array:
        """Points of the model's space in the three components on show."""
        return take(points, self._session.space.components)

    def bodies(self) -> list[Body]:
        session = self._session
        wanted = {*session.shown, *self.guests}
        names = [name for name in session.model.names if name in wanted]
        for name in names:
            if name not in self._built:
                prototype = session.model.prototypes[name].whole
                self._built[name] = build_body(name, prototype, session.space)
        return [self._built[name] for name in names]

    def clouds(self) -> list[Cloud]:
        items = self._overlays.items.values()
        return [item for item in items if isinstance(item, Cloud) and len(item.points)]

    def box(self) -> Array:
        """The frame. It only grows from one note of a sound to the next, to keep the view calm."""
        if focus := self._session.focus:
            seen = np.vstack([self._sound_extent, self.take(focus.path.points)])
            self._sound_extent = np.array([seen.min(axis=0), seen.max(axis=0)])
        clouds = [np.percentile(self.take(c.points), [1, 99], axis=0) for c in self.clouds()]
        return box_around([*(b.corners() for b in self.bodies()), self._sound_extent, *clouds])

    def draw(
        self,
        painter: QPainter,
        viewport: Viewport,
        *,
        ratio: float,
        smooth: bool,
        singled_out: str | None,
        reserved: Sequence[QRectF],
    ) -> None:
        """Everything that holds still. The shapes get `ratio` pixels per logical pixel."""
        area = QRectF(0, 0, viewport.width, viewport.height)
        bodies = self.bodies()
        faint = {body.name: singled_out not in (None, body.name) for body in bodies}
        painter.fillRect(area, QColor(theme.palette().canvas))
        titles = backdrop.draw_room(painter, viewport, self._axis_titles())
        backdrop.draw_shadows(painter, viewport, [b for b in bodies if not faint[b.name]])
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
            spine = np.vstack([tube.spine for tube in body.tubes])
            pixels, scale = viewport.project(np.vstack([body.anchor, spine]))
            size_units = body.tubes[0].radii[-1] if body.shape is None else body.shape.trace() / 3
            colour = theme.instrument_colour(body.name)
            colour.setAlphaF(0.4 if faint[body.name] else 1.0)
            name = capitalised(body.name)
            labels.append(Label(body.name, name, colour, pixels[0], size_units * scale[0]))
            busy.append(pixels)
        crowd = np.vstack([np.empty((0, 2)), *busy])
        self.labels.draw(painter, labels, area, reserved=[*reserved, *titles], busy=crowd)

    def table(self) -> Table:
        """The centre lines, sustain centres and the note's path, in standard deviations."""
        rows: list[Sequence[object]] = []
        for body in self.bodies():
            for tube in body.tubes:
                for step, (point, radius) in enumerate(zip(tube.spine, tube.radii, strict=True)):
                    rows.append([body.name, tube.part, step, "", *point.round(4), round(radius, 4)])
            if body.shape is not None:
                rows.append([body.name, "sustain", 0, "", *body.anchor.round(4), ""])
        entry, focus = self._session.selected, self._session.focus
        if entry and focus:
            path = zip(focus.path.times_s.round(4), self.take(focus.path.points), strict=True)
            for step, (time_s, point) in enumerate(path):
                rows.append([entry.name, "path", step, time_s, *point.round(4), ""])
        for cloud in self.clouds():
            for index, point in enumerate(self.take(cloud.points)):
                name = cloud.describe(index).partition("\n")[0] if cloud.describe else ""
                rows.append([name, "point", index, "", *point.round(4), ""])
        axes = [f"component_{index + 1}_sd" for index in self._session.space.components]
        return Table(["name", "part", "step", "time_s", *axes, "drawn_radius_sd"], rows)

    def _axis_titles(self) -> list[str]:
        shares = self._session.model.space.explained_variance
        return [
            f"Component {index + 1} · {percent(shares[index])}" if index < len(shares) else ""
            for index in self._session.space.components
        ]

    def _draw_marks(
        self, painter: QPainter, viewport: Viewport, area: QRectF, ratio: float
    ) -> tuple[list[Label], list[Array]]:
        labels, busy = [], []
        for cloud in self.clouds():
            pixels, nearness = viewport.project(self.take(cloud.points))
            marks.draw_cloud(painter, cloud, pixels, nearness, area, ratio)
            for index in cloud.marked:
                marks.draw_ring(painter, pixels[index], cloud.size_px / 2 + 3)
        for key, line in self._overlays.items.items():
            if isinstance(line, Polyline) and len(line.points):
                pixels = viewport.project(self.take(line.points))[0]
                dots = (
                    pixels[:0] if line.dots is None else viewport.project(self.take(line.dots))[0]
                )
                marks.draw_polyline(painter, line, pixels, dots)
                busy += [pixels, dots]
                if line.label:
                    labels.append(Label(f"\0{key}", line.label, line.colour, pixels[0]))
        entry, focus = self._session.selected, self._session.focus
        if entry and focus:
            pixels = viewport.project(self.take(focus.path.points))[0]
            marks.draw_path(painter, pixels)
            pitch = note_name(focus.note.span.midi)
            text = (
                entry.name if len(entry.notes.spans) == 1 else f"Note {focus.index + 1} · {pitch}"
            )
            labels.insert(0, Label("\0", text, QColor(theme.palette().sound), pixels[0]))
            busy.append(pixels)
        return labels, busy
