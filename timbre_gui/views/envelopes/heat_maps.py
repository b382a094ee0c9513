"""Envelopes over time and frequency, as a wall of heat maps on one colour scale."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import QToolTip

from engine.core.arrays import Array
from engine.space.axes import frequency_text
from engine.space.envelopes import interpolate
from timbre_gui.views.envelopes.summaries import EnvelopeSummary
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import Canvas
from timbre_gui.widgets.plots.spectrum import frequency_ticks
from timbre_gui.widgets.text import literal

_SCALES = {"mean": ("Level (dB)", -75.0, 0.0), "spread": ("Standard deviation (dB)", 0.0, 20.0)}
_ROWS = 128
_LEFT_PX, _TITLE_PX, _AXIS_PX, _GAP_PX, _KEY_PX = 40, 24, 18, 10, 30
_SMALLEST_PX = (120, 120)
_BEST_ASPECT = 1.1  # width over height
_Align = Qt.AlignmentFlag


class HeatMaps(Canvas):
    """Put it in a scroll area: with many summaries it grows taller rather than unreadable."""

    hovered = Signal(object)
    clicked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setAccessibleName("Envelopes over time")
        self.setMinimumWidth(_LEFT_PX + 2 * _SMALLEST_PX[0])
        self.summaries: list[EnvelopeSummary] = []
        self.highlighted: EnvelopeSummary | None = None
        self._quantity, self._logarithmic = "mean", True
        self._images: list[QImage] = []
        self._colours = pg.colormap.get("magma").getLookupTable(nPts=256, alpha=True)
        offer_export(self, "Envelopes over time", self.table)

    def show_summaries(
        self, summaries: list[EnvelopeSummary], *, quantity: str, logarithmic: bool
    ) -> None:
        """`quantity` is "mean" or "spread"; a single note has no spread."""
        self.summaries = [
            summary for summary in summaries if quantity == "mean" or summary.instrument
        ]
        self._quantity, self._logarithmic, self.highlighted = quantity, logarithmic, None
        self._images = [self._picture(summary) for summary in self.summaries]
        self._fit_height()
        self.update()

    def highlight(self, summary: EnvelopeSummary | None) -> None:
        """Frame one map."""
        if summary is not self.highlighted:
            self.highlighted = summary
            self.update()

    def table(self) -> Table:
        """A row per summary, moment and frequency."""
        rows = []
        for summary in self.summaries:
            surface = summary.surface
            grids = np.meshgrid(surface.times_s, surface.grid_hz, indexing="ij")
            cells = np.stack(
                [*grids, surface.mean_db, np.sqrt(surface.variance_db2)], -1, dtype=float
            )
            for values in cells.reshape(-1, 4).round(3).tolist():
                rows.append(
                    [summary.name, summary.pitches, *(None if math.isnan(v) else v for v in values)]
                )
        return Table(
            ["name", "pitches", "time_s", "frequency_hz", "level_db", "deviation_db"], rows
        )

    def tile(self, index: int) -> QRectF:
        """Where one summary's picture lies."""
        columns = self._columns()
        row, column = divmod(index, columns)
        width = (self.width() - _LEFT_PX) / columns
        height = (self.height() - _KEY_PX) / math.ceil(len(self.summaries) / columns)
        left, top = _LEFT_PX + column * width, _KEY_PX + row * height + _TITLE_PX
        return QRectF(left, top, width - _GAP_PX, height - _TITLE_PX - _AXIS_PX)

    def draw(self, painter: QPainter) -> None:
        """Paint on the screen or into an exported picture."""
        colours = theme.palette()
        painter.fillRect(self.rect(), QColor(colours.canvas))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setFont(self.font())
        painter.setPen(QColor(colours.muted))
        if not self.summaries:
            advice = "Tick an instrument in the list, or select a sound."
            painter.drawText(self.rect(), _Align.AlignCenter, advice)
            return
        self._draw_key(painter)
        for index, summary in enumerate(self.summaries):
            tile = self.tile(index)
            painter.drawImage(tile, self._images[index])
            self._draw_title(painter, summary, tile)
            self._draw_axes(painter, summary, tile, frequencies=index % self._columns() == 0)
            if summary is self.highlighted:
                painter.setPen(QPen(summary.colour, 2))
                painter.drawRect(tile)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        index = self._index_at(event.position())
        self.hovered.emit(None if index is None else self.summaries[index])
        if index is None:
            self.unsetCursor()
            QToolTip.hideText()
        else:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            text = literal(self._readout(index, event.position()))
            QToolTip.showText(event.globalPosition().toPoint(), text, self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self._index_at(event.position())
        if index is not None and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self.summaries[index])

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def _most_columns(self) -> int:
        return max((self.width() - _LEFT_PX) // _SMALLEST_PX[0], 1)

    def _fit_height(self) -> None:
        rows = math.ceil(len(self.summaries) / self._most_columns())
        self.setMinimumHeight(_KEY_PX + rows * _SMALLEST_PX[1])

    def _columns(self) -> int:
        def room(columns: int) -> float:
            rows = math.ceil(len(self.summaries) / columns)
            return min(self.width() / columns / _BEST_ASPECT, self.height() / rows)

        return max(range(1, self._most_columns() + 1), key=room)

    def _index_at(self, place: QPointF) -> int | None:
        return next((i for i in range(len(self.summaries)) if self.tile(i).contains(place)), None)

    def _row_frequencies(self, summary: EnvelopeSummary) -> Array:
        """The frequency of each row of a picture, from the bottom."""
        spaced = np.geomspace if self._logarithmic else np.linspace
        return spaced(float(summary.surface.grid_hz[0]), float(summary.surface.grid_hz[-1]), _ROWS)

    def _values(self, summary: EnvelopeSummary) -> Array:
        """(times, rows) in dB."""
        surface = summary.surface
        values = surface.mean_db if self._quantity == "mean" else np.sqrt(surface.variance_db2)
        bands = np.arange(len(surface.grid_hz))
        return interpolate(
            values, np.interp(self._row_frequencies(summary), surface.grid_hz, bands)
        )

    def _picture(self, summary: EnvelopeSummary) -> QImage:
        _, low, high = _SCALES[self._quantity]
        return self._coloured((self._values(summary).T[::-1] - low) / (high - low))

    def _coloured(self, shares: Array) -> QImage:
        pixels = self._colours[(255 * np.clip(np.nan_to_num(shares), 0, 1)).astype(int)]
        pixels[np.isnan(shares)] = (128, 128, 128, 24)
        height, width = shares.shape
        return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()

    def _draw_key(self, painter: QPainter) -> None:
        name, low, high = _SCALES[self._quantity]
        key = QRectF(self.width() - _GAP_PX - 112, 12, 90, 8)
        painter.drawImage(key, self._coloured(np.linspace(0, 1, 64)[None]))
        middle = _Align.AlignVCenter
        before = f"{name}   {low:.0f}".replace("-", "−")
        painter.drawText(QRectF(0, 6, key.left() - 5, 20), _Align.AlignRight | middle, before)
        painter.drawText(QRectF(key.right() + 5, 6, 30, 20), middle, f"{high:.0f}")

    def _draw_title(self, painter: QPainter, summary: EnvelopeSummary, tile: QRectF) -> None:
        line, metrics = QRectF(tile.left(), tile.top() - 20, tile.width(), 18), self.fontMetrics()
        room_px = int(line.width()) - metrics.horizontalAdvance(summary.pitches) - 6
        name = metrics.elidedText(summary.name, Qt.TextElideMode.ElideMiddle, room_px)
        painter.setPen(summary.ink)
        painter.drawText(line, _Align.AlignVCenter, name)
        painter.setPen(QColor(theme.palette().muted))
        painter.drawText(line, _Align.AlignRight | _Align.AlignVCenter, summary.pitches)

    def _draw_axes(
        self, painter: QPainter, summary: EnvelopeSummary, tile: QRectF, *, frequencies: bool
    ) -> None:
        under = QRectF(tile.left(), tile.bottom() + 1, tile.width(), _AXIS_PX)
        painter.drawText(under, _Align.AlignLeft, "0")
        painter.drawText(under, _Align.AlignRight, f"{summary.surface.times_s[-1]:.1f} s")
        if not frequencies:
            return
        painter.drawText(QRectF(0, tile.top() - 22, _LEFT_PX - 7, 16), _Align.AlignRight, "Hz")
        rows_hz, last_y = self._row_frequencies(summary), np.inf
        for tick_hz, text in frequency_ticks(
            summary.surface.grid_hz, logarithmic=self._logarithmic
        ):
            y = float(np.interp(tick_hz, rows_hz, np.linspace(tile.bottom(), tile.top(), _ROWS)))
            if last_y - y > 15:
                last_y, place = y, QRectF(0, y - 8, _LEFT_PX - 7, 16)
                painter.drawText(place, _Align.AlignRight | _Align.AlignVCenter, text)
                painter.drawLine(QPointF(tile.left() - 4, y), QPointF(tile.left() - 1, y))

    def _readout(self, index: int, place: QPointF) -> str:
        summary, tile = self.summaries[index], self.tile(index)
        times_s = summary.surface.times_s
        step = round((place.x() - tile.left()) / tile.width() * (len(times_s) - 1))
        row = round((tile.bottom() - place.y()) / tile.height() * (_ROWS - 1))
        value_db = self._values(summary)[step, row]
        level = "no partials" if np.isnan(value_db) else f"{value_db:.0f} dB".replace("-", "−")
        where = f"{times_s[step]:.2f} s, {frequency_text(self._row_frequencies(summary)[row])}"
        return f"{where}: {level}\nClick to hear it synthesised"
