"""What lies under the pointer on the map."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array
from engine.model.queries import instrument_points
from engine.space.traces import Trace
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised
from timbre_gui.views.traces.map import MapView
from timbre_gui.widgets.painting import nearest_on_segments

REACH_PX = 10.0


@dataclass(frozen=True, eq=False)
class Spot:
    """A point in all dimensions; it has a `name` if something lies there."""

    point: Array
    name: str = ""
    sound: SoundEntry | None = None


@dataclass(frozen=True)
class TraceHit:
    """The place on a trace nearest the pointer, on the segment that starts at `segment`."""

    distance_px: float
    segment: int
    fraction: float


def nearest(pixels: Array, pixel: Array) -> int | None:
    """The index of the closest of `pixels` (count, 2), if it is within reach."""
    distances_px = np.linalg.norm(pixels - pixel, axis=1)
    return int(distances_px.argmin()) if (distances_px <= REACH_PX).any() else None


def spot_at(view: MapView, session: Session, pixel: Array, *, snap: bool) -> Spot:
    """With `snap`, an instrument or sound within reach gives all of its own components."""
    if snap:
        centres = instrument_points(session.model, session.shown)
        spots = [
            Spot(centre, capitalised(name))
            for name, centre in zip(session.shown, centres, strict=True)
        ]
        spots += [Spot(centre, entry.name, entry) for entry, centre in view.sound_points()]
        if spots:
            index = nearest(view.pixels_of(np.array([spot.point for spot in spots])), pixel)
            if index is not None:
                return spots[index]
    return Spot(view.plane.lift(view.from_pixels(pixel)))


def hit_trace(view: MapView, trace: Trace, pixel: Array) -> TraceHit:
    """Where a trace passes closest to a pixel."""
    vertices = trace.vertices()
    along, distances_px = nearest_on_segments(view.pixels_of(vertices), pixel)
    best = int(distances_px.argmin())
    lengths = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
    travelled = lengths[:best].sum() + along[best] * lengths[best]
    return TraceHit(float(distances_px[best]), best, float(travelled / (lengths.sum() + 1e-12)))
