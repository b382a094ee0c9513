"""What a view must offer for traces to be drawn on it, and what lies under the pointer there."""

from dataclasses import dataclass
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QWheelEvent

from engine.core.arrays import Array
from engine.model.queries import instrument_points
from engine.space.traces import Trace
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import NotePath, SoundEntry
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import colour_ramp, dot, draw_line, nearest_on_segments

REACH_PX = 10.0
MOST_HANDLES = 24
"""A trace of more points is a freehand curve: it shows handles only at its ends."""

_RAMP = np.array([(72, 118, 255), (170, 92, 240), (240, 84, 160), (255, 128, 64), (240, 186, 24)])
_CENTRES: WeakKeyDictionary[NotePath, Array] = WeakKeyDictionary()


class Surface(Protocol):
    """`marked` is the point last listened to, and `highlighted` what the pointer has snapped to."""

    marked: Array | None
    highlighted: Array | None
    hint: str

    @property
    def area(self) -> QRectF:
        """Where the pointer draws."""

    @property
    def instruments(self) -> tuple[str, ...]:
        """Those that are drawn, and so can be snapped to."""

    def pixels_of(self, points: Array) -> Array:
        """Where points (..., dimensions) are drawn."""

    def place_of(self, point: Array) -> Array:
        """The components of a point that are on show."""

    def point_at(self, pixel: Array, beside: Array | None) -> Array:
        """The point under a pixel. Where there is depth, it is as deep as the point `beside`."""

    def moved(self, point: Array, start: Array, pixel: Array) -> Array:
        """Where a point gets to as the pointer drags it from the pixel `start`."""

    def shift(self, point: Array, start: Array, pixel: Array) -> Array:
        """The step, (dimensions,), of such a drag in the components on show alone."""

    def navigate(self, start: Array, pixel: Array, *, middle: bool) -> None:
        """Answer a drag of the view itself, with the left or the middle button."""

    def zoom(self, event: QWheelEvent) -> None:
        """Answer the wheel."""

    def redraw(self) -> None:
        """Paint again."""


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


def sound_points(session: Session) -> list[tuple[SoundEntry, Array]]:
    """Each analysed sound with the middle of its main note's path."""
    found = []
    for entry in session.sounds:
        if entry.solo and (path := entry.solo.path):
            if path not in _CENTRES:
                _CENTRES[path] = np.median(path.points, axis=0)
            found.append((entry, _CENTRES[path]))
    return found


def nearest(pixels: Array, pixel: Array) -> int | None:
    """The index of the closest of `pixels` (count, 2), if it is within reach."""
    distances_px = np.linalg.norm(pixels - pixel, axis=1)
    return int(distances_px.argmin()) if (distances_px <= REACH_PX).any() else None


def landmark_at(surface: Surface, session: Session, pixel: Array) -> Spot | None:
    """An instrument or a sound within reach, with all of its own components."""
    names = surface.instruments
    centres = instrument_points(session.model, names)
    spots = [Spot(centre, capitalised(name)) for name, centre in zip(names, centres, strict=True)]
    spots += [Spot(centre, entry.name, entry) for entry, centre in sound_points(session)]
    if not spots:
        return None
    index = nearest(surface.pixels_of(np.array([spot.point for spot in spots])), pixel)
    return None if index is None else spots[index]


def hit_trace(surface: Surface, trace: Trace, pixel: Array) -> TraceHit:
    """Where a trace passes closest to a pixel."""
    vertices = trace.vertices()
    along, distances_px = nearest_on_segments(surface.pixels_of(vertices), pixel)
    best = int(distances_px.argmin())
    lengths = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
    travelled = lengths[:best].sum() + along[best] * lengths[best]
    return TraceHit(float(distances_px[best]), best, float(travelled / (lengths.sum() + 1e-12)))


def place_text(surface: Surface, point: Array, decimals: int) -> str:
    """Such as "−0.6, 1.2"."""
    return ", ".join(f"{each:.{decimals}f}" for each in surface.place_of(point)).replace("-", "−")


def handles_of(trace: Trace) -> Array:
    """The points of a trace that are drawn as something to take hold of."""
    vertices = trace.vertices()
    return vertices if len(vertices) <= MOST_HANDLES else vertices[[0, -1]]


def dot_colours(count: int) -> list[QColor]:
    """From blue at a trace's start to gold at its end; they show on light and dark alike."""
    ramp = colour_ramp(np.linspace(0, 1, count), np.linspace(0, 1, len(_RAMP)), _RAMP)
    return [QColor(*rgb) for rgb in ramp.round().astype(int).tolist()]


def draw_pointers(painter: QPainter, surface: Surface) -> None:
    """A cross on the marked point, and a ring round the highlighted one."""
    accent = theme.palette().accent
    if surface.marked is not None:
        pixel = surface.pixels_of(surface.marked)
        for arm in ((7, 0), (0, 7)):
            draw_line(painter, np.array([pixel - arm, pixel + arm]), accent, 2)
    if surface.highlighted is not None:
        dot(painter, surface.pixels_of(surface.highlighted), 11, "transparent", accent)
