"""The prototypes as shapes in the scene, and the box that frames them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from engine.core.arrays import Array
from engine.space.basis import Space
from engine.space.types import Curve, Prototype
from timbre_gui.state.camera import MAP_CAMERA, Camera, Projection
from timbre_gui.views.space3d import meshes
from timbre_gui.views.space3d.meshes import Mesh
from timbre_gui.widgets.painting import nearest_on_segments

_LEAST_STRETCH = 0.45  # of the longest axis's
_BOX_STEP = 0.125  # scene coordinates, as is the extent
_LEAST_EXTENT = 1.0
_MAP_RIM = np.array([0.6, 0.0, 0.42])  # units of the map, as is the extent
_LEAST_MAP_EXTENT = np.array([2.4, 0.0, 2.0])
# How the box fills the view, in Spectrum and in Identity: the margins and the offset in pixels,
# and its diagonal for the camera. Axes' titles need room below; the map needs a long lens, so
# that no instrument hides another.
_FITS = np.array([[130, 56, 12, -8, 3.0], [24, 34, 0, 8, 0.6]])


@dataclass(frozen=True, eq=False)
class Tube:
    """One named stretch of a prototype: `spine` is (count, 3) and `radii` (count,)."""

    part: str
    spine: Array
    radii: Array


@dataclass(frozen=True, eq=False)
class Body:
    """One instrument. `shape` turns the unit sphere into its sustain, if any, at `anchor`."""

    name: str
    tubes: tuple[Tube, ...]
    anchor: Array
    shape: Array | None
    solid: Mesh
    glass: Mesh | None

    @cached_property
    def spine(self) -> Array:
        """The anchor, then the centre line of every tube."""
        return np.vstack([self.anchor, *(tube.spine for tube in self.tubes)])

    @cached_property
    def corners(self) -> Array:
        """Two opposite corners of its bounding box."""
        parts = [mesh.vertices[:, :3] for mesh in (self.solid, self.glass) if mesh]
        return np.array([np.vstack(parts).min(axis=0), np.vstack(parts).max(axis=0)])


@dataclass(frozen=True, eq=False)
class Frame:
    """Three coordinates of a space, and by how much each is stretched in the scene.

    At their true size the instruments would hide each other. The sigmas are the radii drawn at a
    tube scale of 1, in standard deviations.
    """

    components: Sequence[int]
    stretch: Array
    tube_sigmas: float = 0.065
    ellipsoid_sigmas: float = 0.5

    @classmethod
    def of_space(cls, space: Space, components: Sequence[int]) -> "Frame":
        """Spectrum, with each component stretched by how many decibels its unit is worth.

        Distances on screen then follow differences of spectrum, which whitening had evened out.
        """
        spread_db = cls(components, np.ones(3)).chosen(space.spread_db)
        return cls(components, np.maximum(spread_db / max(spread_db.max(), 1e-9), _LEAST_STRETCH))

    def chosen(self, points: Array) -> Array:
        """The three components of points (..., dimensions); one that the space lacks reads 0."""
        if missing := max(max(self.components) + 1 - points.shape[-1], 0):
            points = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, missing)])
        return points[..., list(self.components)].astype(np.float64)

    def coordinates(self, points: Array) -> Array:
        """Points of the space as points of the scene."""
        return self.chosen(points) * self.stretch


MAP_FRAME = Frame((0, 1, 2), np.full(3, 0.25), 0.45, 1.3)
"""Identity: at about Spectrum's size."""


def build_body(name: str, prototype: Prototype, frame: Frame, form: str, scale: float) -> Body:
    """The tubes, start marker and sustain ellipsoid of a prototype; `form` is "sst" or "gp"."""
    anchor, shape, glass, core = frame.coordinates(prototype.sustain.mean), None, None, []
    tube_of = partial(_tube, frame, scale)
    if form == "gp":
        tubes = [tube_of("whole note", prototype.curve, 40)]
        anchor = tubes[0].spine[np.argmin(np.linalg.norm(tubes[0].spine - anchor, axis=1))]
    elif prototype.sustained:
        tubes = [
            tube_of("attack", prototype.attack, 16, then=anchor),
            tube_of("release", prototype.release, 20, first=anchor),
        ]
        covariance = frame.coordinates(frame.coordinates(prototype.sustain.covariance).T)
        covariance *= (frame.ellipsoid_sigmas * scale) ** 2
        shape, glass = meshes.covariance_root(covariance), meshes.ellipsoid(anchor, covariance)
        core = [_ball(anchor, 1.05 * max(tubes[0].radii[-1], tubes[1].radii[0]), tint=0.0)]
    else:
        tubes = [tube_of("attack", prototype.attack, 12), tube_of("decay", prototype.decay, 28)]
        anchor = tubes[1].spine[0]
    # A note runs from light to dark, and starts at a pale ball.
    counts = [len(tube.spine) for tube in tubes]
    tints = np.split(np.linspace(0.22, -0.3, sum(counts)), np.cumsum(counts))
    solids = [meshes.tube(t.spine, t.radii, tint) for t, tint in zip(tubes, tints, strict=False)]
    start = _ball(tubes[0].spine[0], 1.5 * tubes[0].radii[0], tint=0.62)
    return Body(name, tuple(tubes), anchor, shape, meshes.joined([*solids, start, *core]), glass)


def _tube(
    frame: Frame,
    scale: float,
    part: str,
    curve: Curve,
    count: int,
    *,
    first: Array | None = None,
    then: Array | None = None,
) -> Tube:
    """A curve's tube, carried on to the points `first` and `then` so that a note is unbroken."""
    sigma = np.sqrt(np.square(frame.coordinates(np.sqrt(curve.variance))).mean(axis=1))
    radii = np.maximum(frame.tube_sigmas * scale * sigma, 1e-3)
    columns = np.column_stack([frame.coordinates(curve.mean), radii])
    if first is not None:
        columns = np.vstack([[*first, radii[0]], columns])
    if then is not None:
        columns = np.vstack([columns, [*then, radii[-1]]])
    smooth = meshes.smooth_spine(columns, count)
    return Tube(part, smooth[:, :3], smooth[:, 3])


def _ball(centre: Array, radius: float, *, tint: float) -> Mesh:
    return meshes.ellipsoid(centre, radius**2 * np.eye(3), tint=tint, rings=9)


def box_around(point_sets: Iterable[Array]) -> Array:
    """The low and high corner, (2, 3), of a tidy box that holds all the points."""
    sets = [points for points in point_sets if len(points)]
    points = np.vstack(sets) if sets else np.array([[-2.0] * 3, [2.0] * 3])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.maximum(max(_LEAST_EXTENT, 0.3 * (high - low).max()) - (high - low), 0) / 2
    steps = np.array([np.floor((low - margin) / _BOX_STEP), np.ceil((high + margin) / _BOX_STEP)])
    return steps * _BOX_STEP


def map_box(points: Array, *, within: Array) -> Array:
    """A box around points of the map, with room for their shapes, as deep as all of `within`."""
    low, high = points.min(axis=0), points.max(axis=0)
    low[1], high[1] = within[:, 1].min(), within[:, 1].max()
    rim, least = (MAP_FRAME.stretch * each for each in (_MAP_RIM, _LEAST_MAP_EXTENT))
    margin = np.maximum(rim, (least - (high - low)) / 2)
    return np.array([low - margin, high + margin])


class Viewport:
    """Maps the scene to pixels, so that from the first viewpoint the `box` just fills the view.

    `share` is how far the picture has come from Spectrum (0) to Identity (1).
    """

    def __init__(
        self, box: Array, camera: Camera, width: float, height: float, share: float
    ) -> None:
        self.box, self.width, self.height = box, width, height
        fit = _FITS[0] + share * (_FITS[1] - _FITS[0])
        self._centre = box.mean(axis=0)
        self._scale = fit[4] / float(np.linalg.norm(box[1] - box[0]))
        corners = (np.array(list(product(*box.T))) - self._centre) * self._scale
        first = Camera().towards(MAP_CAMERA, share)
        outline = Projection(first, width, height, 1.0, np.zeros(2)).project(corners)[0]
        room = np.maximum(np.array([width, height]) - fit[:2], 1)
        unit_px = float((room / np.ptp(outline, axis=0)).min())
        middle = np.array([width, height]) / 2 + fit[2:4]
        origin = middle - unit_px * (outline.min(axis=0) + outline.max(axis=0)) / 2
        self.origin, self.unit_px = origin, unit_px * camera.zoom
        self._projection = Projection(camera, width, height, self.unit_px, origin)
        self.axes = self._projection.axes
        self.eye = self._projection.eye / self._scale + self._centre

    def project(self, points: Array) -> tuple[Array, Array]:
        """Pixel positions (count, 2), and pixels per unit (count,): more means nearer."""
        pixels, scale = self._projection.project((points - self._centre) * self._scale)
        return pixels, scale * self._scale

    def unproject(self, pixel: Array, through: Array) -> Array:
        """The point at a pixel, in the plane that faces the camera and holds `through` (3,)."""
        pixels, scale = self.project(through[None])
        return through + (pixel - pixels[0]) * (1, -1) / scale[0] @ self.axes[:2]

    def matrix(self) -> Array:
        """The same mapping, for OpenGL."""
        fit = np.diag([self._scale] * 3 + [1.0])
        fit[:3, 3] = -self._scale * self._centre
        return self._projection.matrix() @ fit

    def outline(self, centre: Array, shape: Array) -> tuple[Array, Array]:
        """An ellipsoid on screen: its centre, and the (2, 2) map from the unit circle to pixels."""
        pixel, scale = self.project(centre[None])
        flat = self.axes[:2] * [[1], [-1]] @ shape * scale[0]
        return pixel[0], meshes.covariance_root(flat @ flat.T)


def pick(bodies: Iterable[Body], viewport: Viewport, pixel: Array) -> tuple[Body, str] | None:
    """The instrument and its part at a pixel. Tubes are opaque, so they win over ellipsoids."""
    hits: list[tuple[float, Body, str]] = []
    for body in bodies:
        for index, tube in enumerate(body.tubes):
            pixels, scale = viewport.project(tube.spine)
            reach = (tube.radii * scale)[:-1] + 3
            reach[0] *= 1.4 if index == 0 else 1
            if (touched := nearest_on_segments(pixels, pixel)[1] <= reach).any():
                hits.append((float(scale[:-1][touched].max()), body, tube.part))
        if body.shape is not None:
            centre, outline = viewport.outline(body.anchor, body.shape)
            offset = float(np.linalg.norm(np.linalg.solve(outline, pixel - centre)))
            if offset <= 1:
                hits.append((-offset, body, "sustain"))
    return max(hits, key=lambda hit: hit[0])[1:] if hits else None
