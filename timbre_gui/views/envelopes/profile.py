"""Frequency profiles with their variance bands, overlaid."""

import numpy as np
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from engine.core.arrays import Array
from timbre_gui.state.session import Session
from timbre_gui.views.envelopes.summaries import EnvelopeSummary
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import dot, draw_line, fill
from timbre_gui.widgets.plots.spectrum import SpectrumPlot

_MOST_BANDS = 7
_REACH_PX = 14
_STYLES = (
    Qt.PenStyle.SolidLine,
    Qt.PenStyle.DashLine,
    Qt.PenStyle.DotLine,
    Qt.PenStyle.DashDotLine,
)


class ProfilePlot(SpectrumPlot):
    """Each band is one standard deviation wide on either side. Among many, only one is drawn."""

    hovered = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__("Frequency profiles", self.table)
        self._session = session
        self.summaries: list[EnvelopeSummary] = []
        self.highlighted: EnvelopeSummary | None = None

    def show_summaries(self, summaries: list[EnvelopeSummary]) -> None:
        """Draw these profiles, and fit the level axis to them."""
        self.summaries, self.highlighted = summaries, None
        edges_db = np.concatenate(
            [[-60.0, -10.0], *(_band(summary).ravel() for summary in summaries)]
        )
        self.frame(self._session.model.space, np.nanmin(edges_db), np.nanmax(edges_db))

    def highlight(self, summary: EnvelopeSummary | None) -> None:
        """Bring one profile to the fore."""
        if summary is not self.highlighted:
            self.highlighted = summary
            self.redraw()

    def table(self) -> Table:
        """A row per profile and frequency."""
        rows = [
            [summary.name, summary.pitches, *(round(float(value), 2) for value in values)]
            for summary in self.summaries
            for values in np.column_stack(
                [summary.surface.grid_hz, summary.profile_db, np.sqrt(summary.profile_variance_db2)]
            )
            if not np.isnan(values[1])
        ]
        return Table(["name", "pitches", "frequency_hz", "level_db", "deviation_db"], rows)

    def paint_content(self, painter: QPainter) -> None:
        summaries, chosen = self.summaries[::-1], self.highlighted
        for summary in [chosen] if chosen else summaries if len(summaries) <= _MOST_BANDS else []:
            low, high = (self.spectrum_pixels(summary.surface.grid_hz, db) for db in _band(summary))
            opacity = 0.22 if chosen or len(summaries) <= 2 else 0.09
            fill(painter, np.vstack([low, high[::-1]]), theme.translucent(summary.colour, opacity))
        for summary in summaries:
            colour = theme.translucent(
                summary.colour, 0.3 if chosen and summary is not chosen else 1
            )
            width_px = 2.6 if summary is chosen or summary.instrument is None else 1.7
            style = _STYLES[max(summary.register - 1, 0) % len(_STYLES)]
            draw_line(painter, self._pixels(summary), colour, width_px, style)
        self.draw_caption(painter, "The sustain, ± one standard deviation", bottom=True)
        crowded = len(summaries) > _MOST_BANDS
        for summary in [chosen] if chosen else self.summaries:
            if crowded and not chosen and self._repeats_an_instrument(summary):
                continue
            anchor = self._clearest_pixel(summary)
            dot(painter, anchor, 3, summary.colour)
            self.draw_label(painter, anchor, summary.title, summary.ink, gap_px=4)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, y = event.position().x(), event.position().y()
        lines = [self._pixels(summary).T for summary in self.summaries]
        gaps_px = [abs(np.interp(x, xs, ys, left=np.inf, right=np.inf) - y) for xs, ys in lines]
        near = gaps_px and min(gaps_px) < _REACH_PX
        self.hovered.emit(self.summaries[int(np.argmin(gaps_px))] if near else None)

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def _repeats_an_instrument(self, summary: EnvelopeSummary) -> bool:
        return summary is not next(s for s in self.summaries if s.instrument == summary.instrument)

    def _pixels(self, summary: EnvelopeSummary) -> Array:
        return self.spectrum_pixels(summary.surface.grid_hz, summary.profile_db)

    def _clearest_pixel(self, summary: EnvelopeSummary) -> Array:
        """Where a profile lies farthest from all others, so that its label is unmistakable."""
        others_db = [other.profile_db for other in self.summaries if other is not summary]
        gaps_db = np.abs(np.array(others_db or [-200 - summary.profile_db]) - summary.profile_db)
        clearance_db = np.nan_to_num(gaps_db, nan=12).min(axis=0)[~np.isnan(summary.profile_db)]
        inner = clearance_db[1:-1] if len(clearance_db) > 2 else clearance_db[1:]
        return self._pixels(summary)[1 + int(inner.argmax()) if len(inner) else 0]


def _band(summary: EnvelopeSummary) -> Array:
    return summary.profile_db + np.sqrt(summary.profile_variance_db2) * [[-1], [1]]
