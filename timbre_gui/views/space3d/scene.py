"""Decides what is in the 3D view, and draws one still picture of it."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from engine.core.arrays import Array
from engine.core.instruments import OTHER_FAMILY
from engine.core.tuning import note_name
from engine.model.identity import outsider_places
from timbre_gui.state.overlays import Overlays, Polyline, Scatter
from timbre_gui.state.session import Session
from timbre_gui.state.wording import capitalised
from timbre_gui.views.space3d import backdrop, families, marks
from timbre_gui.views.space3d.geometry import MAP_FRAME, Body, Viewport, box_around, map_box
from timbre_gui.views.space3d.labels import Label, LabelLayout
from timbre_gui.views.space3d.lit_bodies import LitBodies
from timbre_gui.views.space3d.shapes import Shapes
from timbre_gui.views.space3d.sounds import Track
from timbre_gui.widgets import theme
from timbre_gui.widgets.components import axis_titles
from timbre_gui.widgets.export import Table

_MOST_SHADOWS = 12
_SCATTER_OPACITY = 0.6
_BENEATH = 0.8  # below the lowest instrument, from where the sounds that are none come into view
_OUTSIDER_NAMES = {"other": "other sounds"}
_NOWHERE = np.empty((0, 3))


class Scene:
    """`share` is how far the picture has come from Spectrum (0) to Identity (1).

    `tracks` and `cloud` are the user's sounds, which are drawn over the instruments. The overlays'
    scatters are drawn behind them.
    """

    def __init__(self, session: Session, overlays: Overlays) -> None:
        self._session, self._overlays = session, overlays
        self.share = float(session.on_map)
        self.shapes = Shapes(session)
        self.tracks: Sequence[Track] = ()
        self.cloud: Scatter | None = None
        self.labels = LabelLayout()
        self._seen = _NOWHERE
        self.lit_bodies = LitBodies()

    @property
    def lit(self) -> bool:
        """Whether OpenGL draws the shapes."""
        return self.lit_bodies.available

    def close(self) -> None:
        """Give OpenGL up; the shapes are flat from then on."""
        self.lit_bodies.close()

    def forget_sound(self) -> None:
        """Let the box shrink again, as another sound or space is chosen."""
        self._seen = _NOWHERE

    def coordinates(
        self, points: Array | None, map_points: Array | None = None, share: float | None = None
    ) -> Array:
        """Points of Spectrum and the same of Identity, in the scene; none if some are lacking."""
        share = self.share if share is None else share
        start = _NOWHERE if points is None else self.shapes.frame.coordinates(points)
        end = _NOWHERE if map_points is None else MAP_FRAME.coordinates(map_points)
        if share in (0, 1):
            return end if share else start
        return start + share * (end - start) if len(start) == len(end) else _NOWHERE

    def way(self, track: Track, share: float | None = None) -> Array:
        """A sound's path in the scene."""
        return self.coordinates(track.course.path.points, track.course.map_points, share)

    def dots(self, scatter: Scatter, share: float | None = None) -> Array:
        """A scatter's points in the scene."""
        return self.coordinates(scatter.points, scatter.map_points, share)

    def bodies(self) -> list[Body]:
        """The instruments as they are drawn now."""
        return self.shapes.bodies(self.share)

    def scatters(self) -> list[Scatter]:
        """The overlays of points."""
        return [item for item in self._overlays.items.values() if isinstance(item, Scatter)]

    def box(self) -> Array:
        """The frame of the chosen space. It only grows within a sound, to keep the view calm."""
        share = float(self._session.on_map)
        bodies = self.shapes.bodies(share)
        own = [self._seen, *(self.way(track, share) for track in self.tracks)]
        own += [_core(self.dots(self.cloud, share))] if self.cloud else []
        own += [body.corners for body in bodies if not share and self.shapes.register(body.name)]
        if len(seen := np.vstack(own)):
            self._seen = np.array([seen.min(axis=0), seen.max(axis=0)])
        others = [_core(self.dots(scatter, share)) for scatter in self.scatters()]
        if share:
            return self._map_box(bodies, np.vstack([self._seen, *others]))
        others += [self.coordinates(line.points, share=0) for line in self._lines().values()]
        return box_around([*(body.corners for body in bodies), self._seen, *others])

    def render_bodies(
        self,
        bodies: Sequence[Body],
        viewport: Viewport,
        *,
        ratio: float,
        smooth: bool,
        singled_out: Collection[str],
    ) -> QImage | None:
        """The slow part of `draw`, which then finds it done."""
        faint, apart = _faint(bodies, singled_out), self.share > 0.5
        return self.lit_bodies.image(
            bodies, faint, viewport, ratio=ratio, smooth=smooth, apart=apart
        )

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
        faint = _faint(bodies, singled_out)
        painter.fillRect(area, QColor(theme.palette().canvas))
        solid = [body for body in bodies if not faint[body.name]]
        titles = self._draw_room(painter, viewport, solid) if self.share < 1 else []
        regions = self._draw_regions(painter, viewport, area, bodies) if self.share > 0 else []
        painter.setOpacity(_SCATTER_OPACITY if bodies else 1.0)
        for scatter in self.scatters():
            marks.draw_scatter(painter, scatter, *viewport.project(self.dots(scatter)), area, ratio)
        painter.setOpacity(1.0)
        image = self.render_bodies(
            bodies, viewport, ratio=ratio, smooth=smooth, singled_out=singled_out
        )
        if image is not None:
            painter.drawImage(area, image)
        else:
            backdrop.draw_flat_bodies(painter, viewport, bodies, faint)
        labels, busy = self._draw_marks(painter, viewport, area, ratio)
        ticked = self.shapes.ticked
        for body in sorted(bodies, key=lambda body: body.name not in self.shapes.heard):
            pixels, scale = viewport.project(body.spine)
            size_units = body.tubes[0].radii[-1] if body.shape is None else body.shape.trace() / 3
            colour = theme.instrument_ink(body.name)
            colour.setAlphaF(0.4 if faint[body.name] else 1.0)
            is_bold = body.name in ticked and len(ticked) <= _MOST_SHADOWS
            name, radius = self._name(body.name), size_units * scale[0]
            if self.share > 0.5:  # The name goes beneath the whole tube.
                radius = max(radius, pixels[:, 1].max() - pixels[0, 1] + 3)
            labels.append(Label(body.name, name, colour, pixels[0], radius, bold=is_bold))
            busy.append(pixels)
        if self.share > 0.5:  # A displaced name would seem to be a neighbour's.
            labels.sort(key=lambda label: label.key not in self.shapes.heard)
        crowd = np.vstack([np.empty((0, 2)), *busy])
        self.labels.draw(
            painter, [*labels, *regions], area, reserved=[*reserved, *titles], busy=crowd,
            on_map=self.share > 0.5,
        )  # fmt: skip

    def table(self) -> Table:
        """The centre lines, sustain centres, paths and points, in the units of their space."""
        rows: list[Sequence[object]] = []
        share = float(self._session.on_map)
        stretch = (MAP_FRAME if share else self.shapes.frame).stretch
        for body in self.shapes.bodies(share):
            for tube in body.tubes:
                points = (tube.spine / stretch).round(4)
                rows += [[body.name, tube.part, step, "", *xyz] for step, xyz in enumerate(points)]
            if share or body.shape is not None:
                rows.append([body.name, "sustain", 0, "", *(body.anchor / stretch).round(4)])
        for track in self.tracks:
            way = zip(track.course.path.times_s, self.way(track, share) / stretch, strict=False)
            for step, (time_s, xyz) in enumerate(way):
                rows.append([track.entry.name, "path", step, round(time_s, 4), *xyz.round(4)])
        for scatter in filter(None, [self.cloud, *self.scatters()]):
            for index, point in enumerate((self.dots(scatter, share) / stretch).round(4)):
                name = scatter.describe(index).partition("\n")[0] if scatter.describe else ""
                rows.append([name, "point", index, "", *point])
        axes = [f"component_{index + 1}_sd" for index in self._session.space.components]
        axes = ["map_x", "map_y", "map_z"] if share else axes
        return Table(["name", "part", "step", "time_s", *axes], rows)

    def _name(self, instrument: str) -> str:
        register = self.shapes.register(instrument) if self.share < 0.5 else None
        if register is None:
            return capitalised(instrument)
        pitches = f"{note_name(register.low_midi)}–{note_name(register.high_midi)}"
        return f"{capitalised(instrument)} {pitches}"

    def _map_box(self, bodies: Sequence[Body], sounds: Array) -> Array:
        """All instruments; or the compared sounds and theirs, which would else be too small."""
        places = np.array([body.anchor for body in bodies])
        if self._session.compared and len(self._seen):
            heard = [body.anchor for body in bodies if body.name in self.shapes.heard]
            return map_box(np.vstack([self._seen, *heard]), within=places)
        if (sounds[:, 2] < places[:, 2].min() - _BENEATH * MAP_FRAME.stretch[2]).any():
            places = np.vstack([places, *self._outsiders().values()])
        return map_box(places, within=places)

    def _outsiders(self) -> dict[str, Array]:
        places = outsider_places(self._session.model)
        return {kind: MAP_FRAME.coordinates(place) for kind, place in places.items()}

    def _lines(self) -> dict[str, Polyline]:
        items = self._overlays.items.items()
        return {key: item for key, item in items if isinstance(item, Polyline) and len(item.points)}

    def _draw_room(
        self, painter: QPainter, viewport: Viewport, bodies: Sequence[Body]
    ) -> list[QRectF]:
        space, components = self._session.model.space, self._session.space.components
        wordings = [partial(axis_titles, space, component) for component in components]
        painter.setOpacity((1 - self.share) ** 2)
        titles = backdrop.draw_room(painter, viewport, wordings, self.shapes.frame.stretch)
        if len(bodies) <= _MOST_SHADOWS:
            backdrop.draw_shadows(painter, viewport, bodies)
        painter.setOpacity(1.0)
        return titles

    def _draw_regions(
        self, painter: QPainter, viewport: Viewport, area: QRectF, bodies: Sequence[Body]
    ) -> list[Label]:
        """Returns the regions' names."""
        anchors = {body.name: body.anchor for body in bodies}
        family_of = {each.name: each.family for each in self._session.model.instruments}
        members = families.members_by_family({name: family_of[name] for name in anchors})
        regions, labels = [], []
        unit_px = MAP_FRAME.stretch[::2] * viewport.project(viewport.box.mean(axis=0)[None])[1]
        for family, names in members.items():
            if family != OTHER_FAMILY:
                pixels = viewport.project(np.array([anchors[name] for name in names]))[0]
                regions.append((colour := families.family_colour(names), pixels))
                if len(names) > 1:
                    text, ink = family.upper(), theme.legible(colour)
                    labels.append(Label(f"\0{family}", text, ink, pixels.mean(0), members=pixels))
        grey = QColor(theme.palette().muted)
        for kind, place in self._outsiders().items():
            if self.share == 1 and place[2] >= viewport.box[0, 2]:
                regions.append((grey, pixels := viewport.project(place[None])[0]))
                text = _OUTSIDER_NAMES.get(kind, kind).upper()
                labels.append(Label(f"\0\0{kind}", text, grey, pixels[0], members=pixels))
        if regions:
            painter.setOpacity(self.share**2)
            families.draw_regions(painter, area, regions, unit_px)
            painter.setOpacity(1.0)
        return labels if self.share == 1 else []

    def _draw_marks(
        self, painter: QPainter, viewport: Viewport, area: QRectF, ratio: float
    ) -> tuple[list[Label], list[Array]]:
        labels, busy = [], []
        for scatter in self.scatters():
            if scatter.marked and len(dots := self.dots(scatter)):
                for pixel in viewport.project(dots[list(scatter.marked)])[0]:
                    marks.draw_ring(painter, pixel, scatter.size_px / 2 + 3)
        for key, line in self._lines().items() if self.share == 0 else ():
            pixels = viewport.project(self.coordinates(line.points))[0]
            dots = viewport.project(self.coordinates(line.dots))[0]
            marks.draw_polyline(painter, line, pixels, dots)
            busy += [pixels, dots]
            if line.label:
                labels.append(Label(f"\0{key}", line.label, line.colour, pixels[0], bold=True))
        if self.cloud:
            pixels, nearness = viewport.project(self.dots(self.cloud))
            marks.draw_cloud(painter, self.cloud, pixels, nearness, area, ratio)
            busy.append(pixels)
        for number, track in enumerate(self.tracks):
            if len(pixels := viewport.project(self.way(track))[0]):
                marks.draw_path(painter, pixels, track.colour)
                key = f"\0sound {number}"
                labels.insert(number, Label(key, track.label, track.colour, pixels[0], bold=True))
                busy.append(pixels)
        for track in self.tracks if self.share == 1 else ():
            if track.place is not None:
                pixel = viewport.project(self.coordinates(None, track.place[None]))[0][0]
                marks.draw_diamond(painter, pixel, track.colour)
        return labels, busy


def _faint(bodies: Sequence[Body], singled_out: Collection[str]) -> dict[str, bool]:
    return {body.name: bool(singled_out) and body.name not in singled_out for body in bodies}


def _core(points: Array) -> Array:
    """Two corners around all but a few strays."""
    return np.percentile(points, [1, 99], axis=0, method="nearest") if len(points) else points
