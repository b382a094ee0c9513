"""The prototypes as shapes in three chosen components, and the box that frames them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from engine.core.arrays import Array
from engine.space.basis import Space
from engine.space.types import Curve, Prototype
from timbre_gui.state.camera import Camera, Projection
from timbre_gui.views.space3d import meshes
from timbre_gui.views.space3d.meshes import Mesh
from timbre_gui.widgets.painting import nearest_on_segments

# At their true size the instruments would hide each other: these are the radii drawn at a tube
# scale of 1, in standard deviations.
TUBE_SIGMAS = 0.065
ELLIPSOID_SIGMAS = 0.5

_LEAST_STRETCH = 0.45  # of the longest axis's
_BOX_STEP = 0.125  # scene coordinates, as is the extent
_LEAST_EXTENT = 1.0
_MARGINS_PX = (130, 56)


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


class Frame:
    """Three components of the space, each stretched by how many decibels its unit is worth.

    Distances on screen then follow differences of spectrum, which whitening had evened out.
    """

    def __init__(self, space: Space, components: Sequence[int]) -> None:
        self._components = list(components)
        spread_db = self.chosen(space.spread_db)
        self.stretch = np.maximum(spread_db / max(spread_db.max(), 1e-9), _LEAST_STRETCH)

    def chosen(self, points: Array) -> Array:
        """The three components of points (..., dimensions); one that the space lacks reads 0."""
        if missing := max(max(self._components) + 1 - points.shape[-1], 0):
            points = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, missing)])
        return points[..., self._components].astype(np.float64)

    def coordinates(self, points: Array) -> Array:
        """Points of the space as points of the scene."""
        return self.chosen(points) * self.stretch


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
        covariance *= (ELLIPSOID_SIGMAS * scale) ** 2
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
    radii = np.maximum(TUBE_SIGMAS * scale * sigma, 1e-3)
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


class Viewport:
    """Maps the scene to pixels, so that from the first viewpoint the `box` just fills the view."""

    def __init__(self, box: Array, camera: Camera, width: float, height: float) -> None:
        self.box, self.width, self.height = box, width, height
        self._centre = box.mean(axis=0)
        self._scale = 3 / float(np.linalg.norm(box[1] - box[0]))
        corners = (np.array(list(product(*box.T))) - self._centre) * self._scale
        outline = Projection(Camera(), width, height, 1.0, np.zeros(2)).project(corners)[0]
        room = np.maximum(np.array([width, height]) - _MARGINS_PX, 1)
        unit_px = float((room / np.ptp(outline, axis=0)).min())
        # The axes' titles need most of the margin below.
        middle = np.array([width / 2 + 12, height / 2 - 8])
        origin = middle - unit_px * (outline.min(axis=0) + outline.max(axis=0)) / 2
        self.origin, self.unit_px = origin, unit_px * camera.zoom
        self._projection = Projection(camera, width, height, self.unit_px, origin)
        self.axes = self._projection.axes
        self.eye = self._projection.eye / self._scale + self._centre

    def project(self, points: Array) -> tuple[Array, Array]:
        """Pixel positions (count, 2), and pixels per unit (count,): more means nearer."""
        pixels, scale = self._projection.project((points - self._centre) * self._scale)
        return pixels, scale * self._scale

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
