"""Plots whose content is painted directly, in pixels, inside pyqtgraph's axes."""

from collections.abc import Callable, Iterable

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter

from engine.core.arrays import Array
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import rounded
from timbre_gui.widgets.plots.base import Plot

_LONGEST_LABEL_PX = 170
# Where a label may go, as multiples of its own size from its anchor, best first.
_LABEL_PLACES = ((0, -1), (0, 0), (-1, -1), (-1, 0), (-0.5, -1.4), (-0.5, 0.4))


class PaintedPlot(Plot):
    """Subclasses implement `paint_content` and call `redraw`. Nothing needs removing or syncing."""

    def __init__(self, title: str, table: Callable[[], Table]) -> None:
        super().__init__(title, table)
        self.box = self.getPlotItem().getViewBox()
        self.box.setMouseEnabled(x=False, y=False)
        self.box.disableAutoRange()
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self._labelled: list[QRectF] = []

    @property
    def area(self) -> QRectF:
        """The rectangle inside the axes."""
        return QRectF(self.box.sceneBoundingRect())

    def to_pixels(self, places: Array) -> Array:
        """Plot coordinates (..., 2) as pixels."""
        scale, origin = self._mapping()
        return places * scale + origin

    def from_pixels(self, pixels: Array) -> Array:
        """The inverse of `to_pixels`."""
        scale, origin = self._mapping()
        return (pixels - origin) / scale

    def redraw(self) -> None:
        """Paint again, as what is shown has changed."""
        self.viewport().update()

    def paint_content(self, painter: QPainter) -> None:
        """Draw inside the axes."""
        raise NotImplementedError

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setClipRect(self.area)
        painter.setFont(self.font())
        self._labelled = []
        self.paint_content(painter)
        painter.restore()

    def draw_label(
        self, painter: QPainter, pixel: Array, text: str, colour: QColor | str, *, gap_px: float = 7
    ) -> None:
        """Write beside a point, clear of earlier labels; left out if there is no room."""
        metrics = painter.fontMetrics()
        text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, _LONGEST_LABEL_PX)
        size = QSizeF(metrics.horizontalAdvance(text) + 6, metrics.height())
        for across, down in _LABEL_PLACES:
            x = pixel[0] + across * size.width() + (2 * across + 1) * gap_px
            y = pixel[1] + down * size.height() + (2 * down + 1) * gap_px / 3
            place = QRectF(QPointF(x, y), size)
            if self.area.contains(place) and not any(map(place.intersects, self._labelled)):
                self._labelled.append(place)
                _draw_plate(painter, place, text, colour)
                return

    def keep_clear(self, pixels: Iterable[Array], radius_px: float) -> None:
        """Let no later label cover these points."""
        side_px = 2 * radius_px
        self._labelled += [
            QRectF(x - radius_px, y - radius_px, side_px, side_px) for x, y in pixels
        ]

    def draw_caption(self, painter: QPainter, text: str, *, bottom: bool = False) -> None:
        """One line of muted text in a corner."""
        area, metrics = self.area.adjusted(8, 4, -8, -6), painter.fontMetrics()
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()) - 8)
        place = QRectF(
            area.topLeft(), QSizeF(metrics.horizontalAdvance(text) + 8, metrics.height())
        )
        if bottom:
            place.moveBottom(area.bottom())
        self._labelled.append(place)
        _draw_plate(painter, place, text, theme.palette().muted)

    def _mapping(self) -> tuple[Array, Array]:
        (left, right), (bottom, top) = self.box.viewRange()
        area = self.area
        scale = np.array([area.width() / (right - left), -area.height() / (top - bottom)])
        return scale, np.array([area.left(), area.top()]) - scale * (left, top)


def _draw_plate(painter: QPainter, place: QRectF, text: str, colour: QColor | str) -> None:
    """Text on a patch of background, legible over lines."""
    rounded(painter, place, theme.translucent(theme.palette().canvas, 0.72))
    painter.setPen(QColor(colour))
    painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)
