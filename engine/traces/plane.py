"""A two-dimensional cut through the space, and the traces that come ready-made on it."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.model.types import Model
from engine.traces.landmarks import SAME, instrument_at, instrument_points, nearness
from engine.traces.types import Trace

_SPAN = 2.0
"""Ready-made traces run this many standard deviations either side of the average."""
_FOLLOWING_REACH = 1.0


@dataclass(frozen=True, eq=False)
class Plane:
    """The two `components` on show, and what the hidden ones are held at.

    They stay at `anchor` (dimensions,). Near any of the `followed` points (count, dimensions)
    they take that point's values instead, so the map then passes through those points.
    """

    components: tuple[int, int]
    anchor: Array
    followed: Array | None = None

    def flatten(self, points: Array) -> Array:
        """Points (..., dimensions) as places (..., 2). A space of one dimension is a line."""
        missing = max(max(self.components) + 1 - points.shape[-1], 0)
        padded = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, missing)])
        return padded[..., list(self.components)]

    def lift(self, places: Array) -> Array:
        """Places (..., 2) as points (..., dimensions)."""
        points = np.broadcast_to(self.anchor, (*places.shape[:-1], len(self.anchor)))
        if self.followed is not None:
            shares = nearness(places, self.flatten(self.followed), _FOLLOWING_REACH)
            points = points + shares @ (self.followed - self.anchor)
        return self.placed(points, places)

    def placed(self, points: Array, places: Array) -> Array:
        """`points` moved to `places`, keeping their hidden components."""
        moved = np.array(points, float)
        for axis, component in enumerate(self.components):
            if component < moved.shape[-1]:
                moved[..., component] = places[..., axis]
        return moved

    def hidden(self, points: Array) -> Array:
        """Only the components that the map does not show."""
        return points[..., [c for c in range(points.shape[-1]) if c not in self.components]]


def axis_trace(plane: Plane, component: int) -> Trace:
    """Along any one component, with all others at the plane's anchor."""
    ends = np.stack([plane.anchor, plane.anchor]).astype(float)
    ends[:, component] = -_SPAN, _SPAN
    return Trace.through(f"Along component {component + 1}", ends)


def diagonal_trace(plane: Plane, *, rising: bool) -> Trace:
    """From the bottom left to the top right of the map, or from the top left down."""
    corner = np.array([1.0, 1.0 if rising else -1.0]) * _SPAN / np.sqrt(2)
    ends = plane.placed(np.stack([plane.anchor, plane.anchor]), np.stack([-corner, corner]))
    return Trace.through("Rising diagonal" if rising else "Falling diagonal", ends)


def instrument_trace(model: Model, first: str, second: str) -> Trace:
    """From one instrument to another, through all dimensions."""
    ends = instrument_points(model, (first, second))
    return Trace.through(
        f"{first[:1].upper()}{first[1:]} → {second}", ends, between=(first, second)
    )


def describe_hidden(model: Model, plane: Plane, trace: Trace) -> str:
    """What the components that the map does not show are doing along a trace."""
    hidden = plane.hidden(trace.vertices(model.space.dimensions))
    if not hidden.size:
        return "The map shows every component."
    ends = trace.vertices(model.space.dimensions)[[0, -1]]
    # In another model's space the same coordinates are no longer those instruments.
    if trace.between and trace.between == tuple(instrument_at(model, end) for end in ends):
        return "Hidden components move from {} to {}.".format(*trace.between)
    if np.ptp(hidden, axis=0).max() > SAME:
        return "Hidden components change along this trace."
    if np.abs(hidden).max() < SAME:
        return "Hidden components stay at the average sound."
    for name, centre in zip(model.names, instrument_points(model, model.names), strict=True):
        if np.abs(plane.hidden(centre) - hidden[0]).max() < SAME:
            return f"Hidden components stay at {name}."
    return "Hidden components stay where they were when it was drawn."
