"""Marking a region of the timeline, by mouse and by keyboard, and drawing it."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter

from timbre_gui.playback.transport import Transport
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Region
from timbre_gui.views.timeline.layout import Layout
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import pen

_SHORTEST_S = 0.02
_EDGE_PX = 5
_STEPS_IN_VIEW = 20  # of the keys, in a sound without notes


class RegionEditor:
    """One end is held while the other moves. The session gets a dragged region on its release."""

    def __init__(self, session: Session, transport: Transport) -> None:
        self._session, self._transport = session, transport
        self._held_s = 0.0
        self._dragged_to_s: float | None = None

    @property
    def shown(self) -> Region | None:
        """The region being dragged, or else the session's."""
        dragged_s = self._dragged_to_s
        return self._session.region if dragged_s is None else self._between(self._held_s, dragged_s)

    def is_at_edge(self, layout: Layout, x: float) -> bool:
        """Whether a pixel column is on an end of the region."""
        return any(abs(layout.x(end_s) - x) <= _EDGE_PX for end_s in self._session.region or ())

    def grab(self, layout: Layout, x: float) -> None:
        """Start a new region at a pixel column, or take hold of the end that lies there."""
        time_s, region = layout.time_s(x), self._session.region
        if region and self.is_at_edge(layout, x):
            time_s = max(region, key=lambda end_s: abs(end_s - time_s))
        self._held_s = time_s

    def drag_to(self, time_s: float) -> None:
        """Move the free end."""
        self._dragged_to_s = time_s

    def release(self) -> None:
        """End a drag, if there is one."""
        region, self._dragged_to_s = self.shown, None
        self._session.set_region(region)

    def extend(self, step: int, view_s: float) -> None:
        """Move the free end to the next (1) or previous (-1) note. It starts at the playhead."""
        entry, audio, region = self._session.selected, self._session.audio, self._session.region
        if entry is None or audio is None:
            return
        if region is None:
            self._held_s = free_s = self._transport.position_s
        elif abs(self._held_s - region.stop_s) < _SHORTEST_S:
            free_s = region.start_s
        else:
            self._held_s, free_s = region
        stops_s = np.append(entry.notes.places[0], [0.0, audio.duration_s])
        if len(entry.notes.spans) < 2:
            stops_s = np.array([free_s + step * view_s / _STEPS_IN_VIEW])
        ahead_s = step * (stops_s - free_s)
        if len(ahead_s := ahead_s[ahead_s >= min(_SHORTEST_S, view_s / _STEPS_IN_VIEW / 2)]):
            self._session.set_region(self._between(self._held_s, free_s + step * ahead_s.min()))

    def cut_at_playhead(self, *, start: bool) -> None:
        """Start or end the region at the playhead. A lacking other end is that of the sound."""
        time_s = self._transport.position_s
        first_s, last_s = self._session.region or (0.0, np.inf)
        if start:
            self._session.set_region(self._between(time_s, last_s if last_s > time_s else np.inf))
        else:
            self._session.set_region(self._between(first_s if first_s < time_s else 0.0, time_s))

    def _between(self, one_s: float, other_s: float) -> Region | None:
        audio = self._session.audio
        ends_s = np.clip(sorted([one_s, other_s]), 0, audio.duration_s if audio else 0).tolist()
        return Region(*ends_s) if ends_s[1] - ends_s[0] >= _SHORTEST_S else None


def draw_region(painter: QPainter, layout: Layout, region: Region) -> None:
    """What lies outside is dimmed."""
    colours, body = theme.palette(), layout.body
    left, right = (float(np.clip(layout.x(t), body.left() - 2, body.right() + 2)) for t in region)
    below = body.adjusted(0, layout.ruler.height(), 0, 0)
    painter.save()
    painter.setClipRect(body)
    for first, last in ((body.left(), left), (right, body.right())):
        veil = QRectF(first, below.top(), max(last - first, 0), below.height())
        painter.fillRect(veil, theme.translucent(colours.canvas, 0.6))
    ruler = QRectF(left, 0, right - left, layout.ruler.height())
    painter.fillRect(ruler, theme.translucent(colours.accent, 0.3))
    painter.setPen(pen(colours.accent))
    painter.drawLines([QLineF(x, 0, x, body.bottom()) for x in (left, right)])
    painter.restore()
