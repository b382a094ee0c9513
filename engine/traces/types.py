"""A path through the timbre space (Burred, Röbel and Sikora 2010, section IV)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import TimbreError

MOST_POINTS = 4096
_MOST_COMPONENTS = 1024
_FARTHEST = 1e6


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
        cls, name: str, points: Iterable[Array], *, between: tuple[str, str] | None = None
    ) -> "Trace":
        """A trace through the rows of a (points, components) array."""
        return cls(name, tuple(tuple(map(float, point)) for point in points), between)

    def vertices(self, components: int | None = None) -> Array:
        """The points as an array; components that the trace lacks are at the mean, 0."""
        points = np.array(self.points)
        if components is None:
            return points
        return np.pad(points, ((0, 0), (0, max(components - points.shape[1], 0))))[:, :components]

    def at(self, fractions: Array, components: int | None = None) -> Array:
        """Points, (fractions, components), at fractions 0..1 of the trace's length."""
        vertices = self.vertices(components)
        steps = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
        travelled = np.concatenate([[0.0], np.cumsum(steps)])
        wanted = np.asarray(fractions) * travelled[-1]
        return np.stack([np.interp(wanted, travelled, column) for column in vertices.T], axis=1)

    def sample(self, count: int, components: int | None = None) -> Array:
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
