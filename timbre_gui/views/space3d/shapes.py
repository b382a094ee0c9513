"""The instruments' bodies in either space, and on their way from one to the other."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Array
from engine.model.identity import instrument_places, map_prototype
from engine.space.types import Prototype
from timbre_gui.state.session import Session
from timbre_gui.views.space3d.geometry import MAP_FRAME, Body, Frame, Tube, build_body
from timbre_gui.views.space3d.meshes import Mesh

_MOST_AT_FULL_WIDTH = 12  # instruments in Spectrum
_CROWD_SCALE = 0.65  # of the chosen width, for more than that
_UNTICKED_SCALE = 0.7  # of the chosen width, in Identity


class Shapes:
    """Spectrum has the ticked instruments. Identity has all, the unticked as slim tubes alone.

    `heard` count as ticked, because the selected sound is one of them. `note` is the instrument
    and the pitch of the note on show: Spectrum draws that instrument's prototype for that register.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.heard: tuple[str, ...] = ()
        self.note: tuple[str, int] | None = None
        self._built: dict[tuple[object, ...], Body] = {}
        self._built_for: object = None
        self.follow_settings()

    def follow_settings(self) -> None:
        """The model or the way of drawing it may have changed."""
        model, space = self._session.model, self._session.space
        terms = model, space.components, space.prototypes, space.tube_scale
        if terms != self._built_for:
            self._built_for = terms
            self._built.clear()
            self.frame = Frame.of_space(model.space, space.components)
            self.places = instrument_places(model)

    @property
    def ticked(self) -> set[str]:
        """The instruments that are drawn in full."""
        return {*self._session.shown, *self.heard, *([self.note[0]] if self.note else [])}

    @property
    def scale(self) -> float:
        """The width of the shapes: as chosen, but slimmer in Spectrum when there is a crowd."""
        return self._session.space.tube_scale if self._session.on_map else self._spectrum_scale

    def register(self, name: str) -> Prototype | None:
        """The prototype that Spectrum draws in place of the instrument's whole range, if any."""
        prototypes = self._session.model.prototypes[name]
        if self.note and self.note[0] == name and prototypes.registers:
            return prototypes.at(self.note[1])
        return None

    def bodies(self, share: float) -> list[Body]:
        """At a `share` of the way from Spectrum (0) to Identity (1)."""
        ticked = self.ticked
        if share == 0 or not self.places:
            return [self._in_spectrum(name) for name in self._session.model.names if name in ticked]
        ends = [self._on_map(name, ticked=name in ticked) for name in self.places]
        if share == 1:
            return ends
        return [
            _between(self._start_of(end, ticked=end.name in ticked), end, share) for end in ends
        ]

    @property
    def _spectrum_scale(self) -> float:
        crowded = len(self._session.shown) > _MOST_AT_FULL_WIDTH
        return self._session.space.tube_scale * (_CROWD_SCALE if crowded else 1.0)

    def _in_spectrum(self, name: str) -> Body:
        prototype = self.register(name) or self._session.model.prototypes[name].whole
        form, scale = self._session.space.prototypes, self._spectrum_scale
        if (key := (name, prototype, scale)) not in self._built:
            self._built[key] = build_body(name, prototype, self.frame, form, scale)
        return self._built[key]

    def _on_map(self, name: str, *, ticked: bool) -> Body:
        if (key := (name, ticked)) not in self._built:
            space, prototype = self._session.space, map_prototype(self._session.model, name)
            scale = space.tube_scale * (1.0 if ticked else _UNTICKED_SCALE)
            body = build_body(name, prototype, MAP_FRAME, space.prototypes, scale)
            self._built[key] = body if ticked else replace(body, shape=None, glass=None)
        return self._built[key]

    def _start_of(self, end: Body, *, ticked: bool) -> Body | Array:
        """A body that Spectrum lacks, or has in another form, grows out of a point."""
        if ticked:
            start = self._in_spectrum(end.name)
            if [tube.part for tube in start.tubes] == [tube.part for tube in end.tubes]:
                return start
        return self.frame.coordinates(self._session.model.prototypes[end.name].whole.sustain.mean)


def _between(start: Body | Array, end: Body, share: float) -> Body:
    if not isinstance(start, Body):
        start = _shrunk(end, start)

    def mixed(first: Array, second: Array) -> Array:
        return first + share * (second - first)

    def mesh(first: Mesh, second: Mesh) -> Mesh:
        return Mesh(mixed(first.vertices, second.vertices), second.triangles)

    tubes = tuple(
        Tube(second.part, mixed(first.spine, second.spine), mixed(first.radii, second.radii))
        for first, second in zip(start.tubes, end.tubes, strict=True)
    )
    return Body(
        end.name,
        tubes,
        mixed(start.anchor, end.anchor),
        None if start.shape is None or end.shape is None else mixed(start.shape, end.shape),
        mesh(start.solid, end.solid),
        mesh(start.glass, end.glass) if start.glass and end.glass else None,
    )


def _shrunk(body: Body, point: Array) -> Body:
    def mesh(whole: Mesh) -> Mesh:
        vertices = whole.vertices.copy()
        vertices[:, :3] = point
        return Mesh(vertices, whole.triangles)

    return Body(
        body.name,
        tuple(Tube(t.part, np.broadcast_to(point, t.spine.shape), 0 * t.radii) for t in body.tubes),
        point,
        None if body.shape is None else 0 * body.shape,
        mesh(body.solid),
        mesh(body.glass) if body.glass else None,
    )
