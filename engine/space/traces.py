"""Paths through the space (Burred, Röbel and Sikora, 2010, section IV), and flat maps of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array, Float64, Floats
from engine.core.errors import TimbreError

# Limits on a stored trace; they lie well outside real use.
MOST_POINTS = 4096
_MOST_COMPONENTS = 1024
_FARTHEST = 1e6

# Our choices, in standard deviations of the space.
_SPAN = 2.0
"""Ready-made traces run this many standard deviations either side of the average."""
_FOLLOWING_REACH = 1.0
SAME = 1e-4
"""Coordinates that differ by less are equal."""


@dataclass(frozen=True)
class Trace:
    """A named polyline. Each point has every component, so a trace means the same on any map.

    `between` names the instruments at the two ends, whose pitch-bound traits it then carries.
    """

    name: str
    points: tuple[tuple[float, ...], ...]
    between: tuple[str, str] | None = None

    @classmethod
    def through(
        cls, name: str, points: Iterable[Floats], *, between: tuple[str, str] | None = None
    ) -> "Trace":
        """A trace through the rows of a (points, components) array."""
        return cls(name, tuple(tuple(map(float, point)) for point in points), between)

    def vertices(self, components: int | None = None) -> Float64:
        """The points as an array; components that the trace lacks are at the mean, 0."""
        points = np.array(self.points)
        if components is None:
            return points
        return np.pad(points, ((0, 0), (0, max(components - points.shape[1], 0))))[:, :components]

    def at(self, fractions: Floats, components: int | None = None) -> Float64:
        """Points, (fractions, components), at fractions 0..1 of the trace's length."""
        vertices = self.vertices(components)
        steps = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
        travelled = np.concatenate([[0.0], np.cumsum(steps)])
        wanted = np.asarray(fractions) * travelled[-1]
        return np.stack([np.interp(wanted, travelled, column) for column in vertices.T], axis=1)

    def sample(self, count: int, components: int | None = None) -> Float64:
        """`count` evenly spaced points from the first to the last."""
        return self.at(np.linspace(0, 1, count), components)

    def to_json(self) -> dict[str, object]:
        """The form kept in session files."""
        return {
            "name": self.name,
            "points": [list(point) for point in self.points],
            "between": list(self.between) if self.between else None,
        }

    @classmethod
    def from_json(cls, stored: object) -> "Trace":
        """The inverse of `to_json`. Raises `TimbreError` for anything else."""
        if not isinstance(stored, Mapping) or not isinstance(name := stored.get("name"), str):
            raise TimbreError("a trace has no name")
        match stored.get("between"):
            case None:
                between = None
            case [str(first), str(second)]:
                between = (first, second)
            case _:
                raise TimbreError("a trace does not name two instruments as its ends")
        return cls.through(name, _checked_points(stored.get("points")), between=between)


def _checked_points(stored: object) -> Array:
    damaged = TimbreError("a trace has damaged points")
    try:
        points = np.array(stored, float)
    except (TypeError, ValueError, OverflowError):
        raise damaged from None
    if points.ndim != 2 or not (np.abs(points) < _FARTHEST).all():
        raise damaged
    if not (2 <= len(points) <= MOST_POINTS and 1 <= points.shape[1] <= _MOST_COMPONENTS):
        raise damaged
    return points


@dataclass(frozen=True, eq=False)
class Plane:
    """The two or three `components` on show, and what the hidden ones are held at.

    They stay at `anchor` (dimensions,). Near any of the `followed` points (count, dimensions)
    they take that point's values instead, so the map then passes through those points.
    """

    components: tuple[int, ...]
    anchor: Float64
    followed: Float64 | None = None

    def flatten(self, points: Floats) -> Floats:
        """Points (..., dimensions) as places (..., components). One dimension gives a line."""
        missing = max(max(self.components) + 1 - points.shape[-1], 0)
        padded = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, missing)])
        return padded[..., list(self.components)]

    def lift(self, places: Floats) -> Float64:
        """Places (..., components) as points (..., dimensions)."""
        points = np.broadcast_to(self.anchor, (*places.shape[:-1], len(self.anchor)))
        if self.followed is not None:
            shares = nearness(places, self.flatten(self.followed), _FOLLOWING_REACH)
            points = points + shares @ (self.followed - self.anchor)
        return self.placed(points, places)

    def placed(self, points: Floats, places: Floats) -> Float64:
        """`points` moved to `places`, keeping their hidden components."""
        moved = np.array(points, float)
        for axis, component in enumerate(self.components):
            if component < moved.shape[-1]:
                moved[..., component] = places[..., axis]
        return moved

    def hidden(self, points: Floats) -> Floats:
        """Only the components that the map does not show."""
        return points[..., [c for c in range(points.shape[-1]) if c not in self.components]]


def axis_trace(plane: Plane, component: int) -> Trace:
    """Along any one component, with all others at the plane's anchor."""
    ends = np.stack([plane.anchor, plane.anchor]).astype(float)
    ends[:, component] = -_SPAN, _SPAN
    return Trace.through(f"Along component {component + 1}", ends)


def diagonal_trace(plane: Plane, *, rising: bool) -> Trace:
    """From the bottom left to the top right of the map, or from the top left down."""
    corner = np.zeros(len(plane.components))
    corner[[0, -1]] = np.array([1.0, 1.0 if rising else -1.0]) * _SPAN / np.sqrt(2)
    ends = plane.placed(np.stack([plane.anchor, plane.anchor]), np.stack([-corner, corner]))
    return Trace.through("Rising diagonal" if rising else "Falling diagonal", ends)


def nearness(points: Floats, centres: Floats, reach: float) -> Float64:
    """Smooth weights (..., centres): 1 on a centre, summing to little beyond `reach` of all."""
    squares = np.square(points[..., None, :] - centres).sum(axis=-1)
    weights = 1 / (np.square(squares / reach**2) + 1e-12)
    return weights / (weights.sum(axis=-1, keepdims=True) + 1)
