"""The viewpoint. It looks at a scene that has been scaled to a diagonal of 3 or less, z up."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array

ZOOM_RANGE = (0.3, 20.0)  # magnification
MOST_ELEVATION_DEG = 89.0
MOST_PAN = 6.0  # scene units, as are the distances below

_DISTANCE = 7.0
_NEAR, _FAR = 0.5, 30.0


@dataclass(frozen=True)
class Camera:
    """Orbits `target`. Zooming narrows the lens, so the camera never enters a tube."""

    azimuth_deg: float = -66.0
    elevation_deg: float = 20.0
    zoom: float = 1.0
    target: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def axes(self) -> Array:
        """Rows: the directions to the right, upwards and towards the viewer."""
        azimuth, elevation = np.radians([self.azimuth_deg, self.elevation_deg])
        level = np.cos(elevation)
        toward = np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
        return np.array([right, np.cross(toward, right), toward])

    def orbited(self, azimuth_deg: float, elevation_deg: float) -> "Camera":
        """Turned about the target by these angles."""
        elevation = np.clip(
            self.elevation_deg + elevation_deg, -MOST_ELEVATION_DEG, MOST_ELEVATION_DEG
        )
        azimuth = (self.azimuth_deg + azimuth_deg + 180) % 360 - 180
        return replace(self, azimuth_deg=azimuth, elevation_deg=float(elevation))

    def zoomed(self, factor: float) -> "Camera":
        """Magnified by `factor`, within `ZOOM_RANGE`."""
        return replace(self, zoom=float(np.clip(self.zoom * factor, *ZOOM_RANGE)))

    def towards(self, other: "Camera", share: float) -> "Camera":
        """A share of the shortest way to another viewpoint."""
        if share in (0, 1):
            return other if share else self
        turn_deg = (other.azimuth_deg - self.azimuth_deg + 180) % 360 - 180
        turned = self.orbited(share * turn_deg, share * (other.elevation_deg - self.elevation_deg))
        x, y, z = (self.target + share * np.subtract(other.target, self.target)).tolist()
        return replace(turned, zoom=self.zoom * (other.zoom / self.zoom) ** share, target=(x, y, z))

    def panned(self, right: float, up: float) -> "Camera":
        """Move the target by scene units in the plane of the screen."""
        moved = self.target + np.array([right, up]) @ self.axes()[:2]
        x, y, z = np.clip(moved, -MOST_PAN, MOST_PAN).tolist()
        return replace(self, target=(x, y, z))


MAP_CAMERA = Camera(-90.0, 0.0)
"""The Identity map is laid out to be read from the front."""


class Projection:
    """A camera on a view: the target lies at pixel `origin`, where a unit spans `unit_px`."""

    def __init__(
        self, camera: Camera, width: float, height: float, unit_px: float, origin: Array
    ) -> None:
        self._size, self._origin = np.array([width, height]), origin
        self.axes = camera.axes()
        self.eye = np.asarray(camera.target) + _DISTANCE * self.axes[2]
        self._focal_px = _DISTANCE * unit_px

    def project(self, points: Array) -> tuple[Array, Array]:
        """Pixel positions (count, 2), and pixels per scene unit (count,): more means nearer."""
        seen = (points - self.eye) @ self.axes.T
        scale = self._focal_px / np.maximum(-seen[:, 2], _NEAR)
        pixels = seen[:, :2] * scale[:, None] * (1, -1) + self._origin
        return pixels, scale

    def matrix(self) -> Array:
        """The same mapping for OpenGL, upside down so that rows read back top first."""
        view = np.eye(4)
        view[:3, :3], view[:3, 3] = self.axes, -self.axes @ self.eye
        lens = np.zeros((4, 4))
        lens[0, 0], lens[1, 1] = 2 * self._focal_px / self._size * (1, -1)
        lens[:2, 2] = 1 - 2 * self._origin / self._size
        lens[2, 2:] = (_FAR + _NEAR) / (_NEAR - _FAR), 2 * _FAR * _NEAR / (_NEAR - _FAR)
        lens[3, 2] = -1
        return lens @ view
