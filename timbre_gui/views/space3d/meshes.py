"""Triangle meshes for tubes and ellipsoids. Triangles wind anticlockwise seen from outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.core.arrays import Array

_TUBE_SIDES = 10
_TIP_RINGS = np.radians([35.0, 65.0, 90.0])


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` is (count, 7): position, normal, and a tint from -1 (black) to 1 (white)."""

    vertices: Array
    triangles: Array


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh that holds them all."""
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    triangles = [mesh.triangles + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))


def smooth_spine(columns: Array, count: int) -> Array:
    """`count` rows, evenly spaced along the rounded-off curve in the first three columns."""
    for _ in range(2):  # Chaikin's corner cutting.
        near, far = columns[:-1], columns[1:]
        cuts = np.stack([0.75 * near + 0.25 * far, 0.25 * near + 0.75 * far], axis=1)
        columns = np.vstack([columns[:1], cuts.reshape(-1, columns.shape[1]), columns[-1:]])
    steps = np.linalg.norm(np.diff(columns[:, :3], axis=0), axis=1) + 1e-9
    travelled = np.concatenate([[0.0], np.cumsum(steps)])
    wanted = np.linspace(0, travelled[-1], count)
    return np.stack([np.interp(wanted, travelled, column) for column in columns.T], axis=1)


def tube(spine: Array, radii: Array, tints: Array) -> Mesh:
    """A round tube with rounded ends along `spine`, (count, 3)."""
    tangents = _unit(np.gradient(spine, axis=0), fallback=(1.0, 0.0, 0.0))
    across = _carried_normals(tangents)
    # The ends are extra rings, tilted further and further towards the tangent.
    tips = len(_TIP_RINGS)
    rings = np.clip(np.arange(-tips, len(spine) + tips), 0, len(spine) - 1)
    tilt = np.concatenate([-_TIP_RINGS[::-1], np.zeros(len(spine)), _TIP_RINGS])[:, None, None]
    angle = np.linspace(0, 2 * np.pi, _TUBE_SIDES, endpoint=False)[None, :, None]
    outward = np.cos(angle) * across[:, None] + np.sin(angle) * np.cross(tangents, across)[:, None]
    normals = np.cos(tilt) * outward[rings] + np.sin(tilt) * tangents[rings, None]
    positions = spine[rings, None] + radii[rings, None, None] * normals
    tint = np.broadcast_to(tints[rings, None, None], (len(rings), _TUBE_SIDES, 1))
    vertices = np.concatenate([positions, normals, tint], axis=2).reshape(-1, 7)
    return Mesh(vertices, _ring_triangles(len(rings), _TUBE_SIDES))


def ellipsoid(centre: Array, covariance: Array, *, tint: float = 0.0, rings: int = 16) -> Mesh:
    """The surface one standard deviation from `centre`, for a full (3, 3) covariance."""
    root = covariance_root(covariance)
    sphere = _unit_sphere(rings)
    normals = _unit(sphere @ np.linalg.inv(root), fallback=(0.0, 0.0, 1.0))
    vertices = np.hstack([centre + sphere @ root, normals, np.full((len(sphere), 1), tint)])
    return Mesh(vertices, _ring_triangles(rings, len(sphere) // rings))


def covariance_root(covariance: Array) -> Array:
    """The symmetric square root, which never mirrors and is never quite flat."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 1e-6)) @ axes.T


@cache
def _unit_sphere(rings: int) -> Array:
    latitude = np.linspace(-np.pi / 2, np.pi / 2, rings)[:, None]
    longitude = np.linspace(0, 2 * np.pi, 2 * rings - 2, endpoint=False)
    x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    return np.stack([x, y, np.broadcast_to(np.sin(latitude), x.shape)], axis=2).reshape(-1, 3)


@cache
def _ring_triangles(rings: int, sides: int) -> Array:
    here = np.arange((rings - 1) * sides).reshape(rings - 1, sides)
    beside = np.roll(here, -1, axis=1)
    corners = [here, beside, beside + sides, here, beside + sides, here + sides]
    return np.stack(corners, axis=2).reshape(-1, 3)


def _carried_normals(tangents: Array) -> Array:
    """A normal carried along the curve without twisting (parallel transport)."""
    normals = np.empty_like(tangents)
    normal = np.zeros(3)
    for index, tangent in enumerate(tangents):
        normal = normal - (normal @ tangent) * tangent
        if normal @ normal < 1e-6:
            normal = np.cross(tangent, np.eye(3)[np.argmin(np.abs(tangent))])
        normal = normals[index] = normal / np.sqrt(normal @ normal)
    return normals


def _unit(vectors: Array, *, fallback: tuple[float, float, float]) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-12, vectors / np.maximum(lengths, 1e-12), fallback)
