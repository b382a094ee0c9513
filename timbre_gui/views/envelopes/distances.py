"""The table of distances between instruments."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QToolTip

from engine.core.arrays import Floats
from engine.model.queries import distance_table
from engine.model.types import Model
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import Canvas
from timbre_gui.widgets.text import literal

_SMALLEST_PX, _LARGEST_PX = (28, 18), (96, 56)
_LONGEST_NAME_PX = 130
_MARGIN_PX = 14
_Align = Qt.AlignmentFlag


class DistanceTable(Canvas):
    """The closer two instruments, the stronger their cell. `chosen` gives (row, column) names."""

    chosen = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setAccessibleName("Distances between instruments")
        self.names: Sequence[str] = ()
        self.distances: Floats = np.zeros((0, 0))
        self._hovered: tuple[int, int] | None = None
        self._names_px = 0
        offer_export(self, "Instrument distances", self.table)

    def show_names(self, model: Model, names: Sequence[str]) -> None:
        """Tabulate the distances between these instruments of a model."""
        self.names, self.distances, self._hovered = names, distance_table(model, names), None
        widths_px = [self.fontMetrics().horizontalAdvance(capitalised(name)) for name in names]
        self._names_px = min(max(widths_px, default=0), _LONGEST_NAME_PX) + 12
        edges_px = self._names_px + 2 * _MARGIN_PX
        self.setMinimumSize(*(edges_px + len(names) * side_px for side_px in _SMALLEST_PX))
        self.update()

    def table(self) -> Table:
        """A row per ordered pair."""
        rows = [
            [self.names[row], self.names[column], round(float(distance), 3)]
            for (row, column), distance in np.ndenumerate(self.distances)
        ]
        return Table(["instrument", "other", "distance_sd"], rows)

    def cell(self, row: int, column: int) -> QRectF:
        """Where a cell lies; the table is centred."""
        count, edges_px = len(self.names), self._names_px + 2 * _MARGIN_PX
        width = min((self.width() - edges_px) / count, _LARGEST_PX[0])
        height = min((self.height() - edges_px) / count, _LARGEST_PX[1])
        heading_px = 24 if width >= self._names_px - 8 else self._names_px
        left = (self.width() + self._names_px - count * width) / 2
        top = (self.height() + heading_px - count * height) / 2
        return QRectF(left + column * width, top + row * height, width, height)

    def draw(self, painter: QPainter) -> None:
        """Paint on the screen or into an exported picture."""
        colours = theme.palette()
        painter.fillRect(self.rect(), QColor(colours.canvas))
        painter.setFont(self.font())
        if len(self.names) < 2:
            painter.setPen(QColor(colours.muted))
            painter.drawText(self.rect(), _Align.AlignCenter, "Tick two or more instruments.")
            return
        apart = self.distances[~np.eye(len(self.names), dtype=bool)]
        closeness = 1 - (self.distances - apart.min()) / (np.ptp(apart) + 1e-9)
        for (row, column), distance in np.ndenumerate(self.distances):
            cell = self.cell(row, column).adjusted(1, 1, -1, -1)
            if row == column:
                self._draw_names(painter, row)
                continue
            hovered = (row, column) == self._hovered
            painter.setPen(QPen(QColor(colours.text), 1.5) if hovered else Qt.PenStyle.NoPen)
            painter.setBrush(
                theme.translucent(colours.accent, 0.05 + 0.55 * closeness[row, column] ** 2)
            )
            painter.drawRoundedRect(cell, 3, 3)
            painter.setPen(QColor(colours.text))
            painter.drawText(cell, _Align.AlignCenter, f"{distance:.1f}")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pair = self._pair_at(event.position())
        if pair == self._hovered:
            return
        self._hovered = pair
        self.update()
        if pair is None:
            self.unsetCursor()
            QToolTip.hideText()
        else:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            text = f"{self.names[pair[0]]} to {self.names[pair[1]]}: {self.distances[pair]:.2f}"
            QToolTip.showText(event.globalPosition().toPoint(), literal(capitalised(text)), self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (
            pair := self._pair_at(event.position())
        ) and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(self.names[pair[0]], self.names[pair[1]])

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered = None
        self.update()

    def _pair_at(self, place: QPointF) -> tuple[int, int] | None:
        if len(self.names) < 2:
            return None
        first = self.cell(0, 0)
        row = int((place.y() - first.top()) // first.height())
        column = int((place.x() - first.left()) // first.width())
        inside = min(row, column) >= 0 and max(row, column) < len(self.names)
        return (row, column) if inside and row != column else None

    def _draw_names(self, painter: QPainter, index: int) -> None:
        name, first, own = self.names[index], self.cell(0, 0), self.cell(index, index)
        text = self.fontMetrics().elidedText(
            capitalised(name), Qt.TextElideMode.ElideMiddle, _LONGEST_NAME_PX
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.instrument_colour(name))
        painter.drawEllipse(own.center(), 4, 4)
        painter.setPen(theme.instrument_ink(name))
        beside = QRectF(0, own.top(), first.left() - 8, own.height())
        painter.drawText(beside, _Align.AlignRight | _Align.AlignVCenter, text)
        if own.width() >= self._names_px - 8:
            above = QRectF(own.left(), first.top() - 24, own.width(), 22)
            painter.drawText(above, _Align.AlignCenter, text)
            return
        painter.save()
        painter.translate(own.center().x(), first.top() - 8)
        painter.rotate(-90)
        painter.drawText(QRectF(0, -10, self._names_px, 20), _Align.AlignVCenter, text)
        painter.restore()
