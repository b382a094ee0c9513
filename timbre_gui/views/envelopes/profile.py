"""Frequency profiles with their variance bands, overlaid."""

import numpy as np
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from engine.arrays import Array
from timbre_gui.state.session import Session
from timbre_gui.views.envelopes.sheets import Sheet
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import dot
from timbre_gui.widgets.plots.painted import draw_line, fill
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
        self.sheets: list[Sheet] = []
        self.highlighted: Sheet | None = None

    def show_sheets(self, sheets: list[Sheet]) -> None:
        self.sheets, self.highlighted = sheets, None
        edges_db = np.concatenate([[-60.0, -10.0], *(_band(sheet).ravel() for sheet in sheets)])
        self.frame(self._session.model.space, np.nanmin(edges_db), np.nanmax(edges_db))

    def highlight(self, sheet: Sheet | None) -> None:
        """Bring one profile to the fore."""
        if sheet is not self.highlighted:
            self.highlighted = sheet
            self.redraw()

    def table(self) -> Table:
        """A row per profile and frequency."""
        rows = [
            [sheet.name, sheet.pitches, *(round(float(value), 2) for value in values)]
            for sheet in self.sheets
            for values in np.column_stack(
                [sheet.surface.grid_hz, sheet.profile_db, np.sqrt(sheet.profile_variance_db2)]
            )
            if not np.isnan(values[1])
        ]
        return Table(["name", "pitches", "frequency_hz", "level_db", "deviation_db"], rows)

    def paint_content(self, painter: QPainter) -> None:
        sheets, chosen = self.sheets[::-1], self.highlighted
        for sheet in [chosen] if chosen else sheets if len(sheets) <= _MOST_BANDS else []:
            low, high = (self.spectrum_pixels(sheet.surface.grid_hz, db) for db in _band(sheet))
            opacity = 0.22 if chosen or len(sheets) <= 2 else 0.09
            fill(painter, np.vstack([low, high[::-1]]), theme.translucent(sheet.colour, opacity))
        for sheet in sheets:
            colour = theme.translucent(sheet.colour, 0.3 if chosen and sheet is not chosen else 1)
            width_px = 2.6 if sheet is chosen or sheet.instrument is None else 1.7
            style = _STYLES[max(sheet.register - 1, 0) % len(_STYLES)]
            draw_line(painter, self._pixels(sheet), colour, width_px, style)
        self.draw_caption(painter, "The sustain, ± one standard deviation", bottom=True)
        crowded = len(sheets) > _MOST_BANDS
        for sheet in [chosen] if chosen else self.sheets:
            if crowded and not chosen and self._repeats_an_instrument(sheet):
                continue
            anchor = self._clearest_pixel(sheet)
            dot(painter, anchor, 3, sheet.colour)
            self.draw_label(painter, anchor, sheet.title, sheet.ink, gap_px=4)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, y = event.position().x(), event.position().y()
        lines = [self._pixels(sheet).T for sheet in self.sheets]
        gaps_px = [abs(np.interp(x, xs, ys, left=np.inf, right=np.inf) - y) for xs, ys in lines]
        near = gaps_px and min(gaps_px) < _REACH_PX
        self.hovered.emit(self.sheets[int(np.argmin(gaps_px))] if near else None)

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def _repeats_an_instrument(self, sheet: Sheet) -> bool:
        return sheet is not next(s for s in self.sheets if s.instrument == sheet.instrument)

    def _pixels(self, sheet: Sheet) -> Array:
        return self.spectrum_pixels(sheet.surface.grid_hz, sheet.profile_db)

    def _clearest_pixel(self, sheet: Sheet) -> Array:
        """Where a profile lies farthest from all others, so that its label is unmistakable."""
        others_db = [other.profile_db for other in self.sheets if other is not sheet]
        gaps_db = np.abs(np.array(others_db or [-200 - sheet.profile_db]) - sheet.profile_db)
        clearance_db = np.nan_to_num(gaps_db, nan=12).min(axis=0)[~np.isnan(sheet.profile_db)]
        inner = clearance_db[1:-1] if len(clearance_db) > 2 else clearance_db[1:]
        return self._pixels(sheet)[1 + int(inner.argmax()) if len(inner) else 0]


def _band(sheet: Sheet) -> Array:
    return sheet.profile_db + np.sqrt(sheet.profile_variance_db2) * [[-1], [1]]
