"""The prototypes as shapes in three chosen components, and the box that frames them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.space.types import Curve, Prototype
from timbre_gui.session import SpaceSettings
from timbre_gui.space import meshes
from timbre_gui.space.camera import Camera, Projection
from timbre_gui.space.meshes import Mesh

# At their true size the instruments would hide each other: these are the radii drawn at a tube
# scale of 1, in standard deviations.
TUBE_SIGMAS = 0.09
ELLIPSOID_SIGMAS = 0.5

_BOX_STEP = 0.25
_LEAST_EXTENT = 1.5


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

    def corners(self) -> Array:
        """Two opposite corners of its bounding box."""
        parts = [mesh.vertices[:, :3] for mesh in (self.solid, self.glass) if mesh]
        return np.array([np.vstack(parts).min(axis=0), np.vstack(parts).max(axis=0)])


def take(points: Array, components: Sequence[int]) -> Array:
    """The chosen components of points (..., dimensions); one that the space lacks reads 0."""
    missing = max(max(components) + 1 - points.shape[-1], 0)
    if missing:
        points = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, missing)])
    return points[..., list(components)].astype(np.float64)


def build_body(name: str, prototype: Prototype, settings: SpaceSettings) -> Body:
    """The tubes, start marker and sustain ellipsoid of one prototype."""
    components = settings.components
    anchor, shape, glass, core = take(prototype.sustain.mean, components), None, None, []
    if settings.prototypes == "gp":
        tubes = [_tube("whole note", prototype.curve, settings, 40)]
        anchor = tubes[0].spine[np.argmin(np.linalg.norm(tubes[0].spine - anchor, axis=1))]
    elif prototype.sustained:
        tubes = [
            _tube("attack", prototype.attack, settings, 16, then=anchor),
            _tube("release", prototype.release, settings, 20, first=anchor),
        ]
        covariance = take(take(prototype.sustain.covariance, components).T, components)
        covariance *= (ELLIPSOID_SIGMAS * settings.tube_scale) ** 2
        shape, glass = meshes.covariance_root(covariance), meshes.ellipsoid(anchor, covariance)
        core = [_ball(anchor, 1.05 * max(tubes[0].radii[-1], tubes[1].radii[0]), tint=0.0)]
    else:
        tubes = [
            _tube("attack", prototype.attack, settings, 12),
            _tube("decay", prototype.decay, settings, 28),
        ]
        anchor = tubes[1].spine[0]
    # A note runs from light to dark, and starts at a pale ball.
    counts = [len(tube.spine) for tube in tubes]
    tints = np.split(np.linspace(0.22, -0.3, sum(counts)), np.cumsum(counts))
    solids = [meshes.tube(t.spine, t.radii, tint) for t, tint in zip(tubes, tints, strict=False)]
    start = _ball(tubes[0].spine[0], 1.5 * tubes[0].radii[0], tint=0.62)
    return Body(name, tuple(tubes), anchor, shape, meshes.joined([*solids, start, *core]), glass)


def _tube(
    part: str,
    curve: Curve,
    settings: SpaceSettings,
    count: int,
    *,
    first: Array | None = None,
    then: Array | None = None,
) -> Tube:
    """A curve's tube, carried on to the points `first` and `then` so that a note is unbroken."""
    sigma = np.sqrt(take(curve.variance, settings.components).mean(axis=1))
    radii = np.maximum(TUBE_SIGMAS * settings.tube_scale * sigma, 1e-3)
    columns = np.column_stack([take(curve.mean, settings.components), radii])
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
    margin = np.maximum(max(_LEAST_EXTENT, 0.4 * (high - low).max()) - (high - low), 0) / 2
    steps = np.array([np.floor((low - margin) / _BOX_STEP), np.ceil((high + margin) / _BOX_STEP)])
    return steps * _BOX_STEP


class Viewport:
    """Maps the three components to pixels. Every axis has the same scale, so distances are true."""

    def __init__(self, box: Array, camera: Camera, width: float, height: float) -> None:
        self.box, self.width, self.height = box, width, height
        self._centre = box.mean(axis=0)
        extent = box[1] - box[0]
        # The box's outline at the first viewpoint sets the scale, which then holds while turning.
        tilt = np.radians(Camera().elevation_deg)
        across = float(np.hypot(extent[0], extent[1]))
        tall = extent[2] * np.cos(tilt) + across * np.sin(tilt)
        self._scale = 2.83 / max(across, 1.1 * tall)
        self._projection = Projection(camera, width, height)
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
            along = np.diff(pixels, axis=0)
            share = ((pixel - pixels[:-1]) * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-9)
            nearest = pixels[:-1] + np.clip(share, 0, 1)[:, None] * along
            reach = (tube.radii * scale)[:-1] + 3
            reach[0] *= 1.4 if index == 0 else 1
            if (touched := np.linalg.norm(nearest - pixel, axis=1) <= reach).any():
                hits.append((float(scale[:-1][touched].max()), body, tube.part))
        if body.shape is not None:
            centre, outline = viewport.outline(body.anchor, body.shape)
            offset = float(np.linalg.norm(np.linalg.solve(outline, pixel - centre)))
            if offset <= 1:
                hits.append((-offset, body, "sustain"))
    return max(hits, key=lambda hit: hit[0])[1:] if hits else None
