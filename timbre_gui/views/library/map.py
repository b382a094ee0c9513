"""The library's sounds on two axes of the space."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen, QTransform

from engine.analysis.descriptors.table import DESCRIPTORS
from engine.core.arrays import Array
from engine.library.similarity import Library
from timbre_gui.views.library.facets import Colouring, verdict_text
from timbre_gui.widgets import theme
from timbre_gui.widgets.components import axis_titles
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import draw_card
from timbre_gui.widgets.plots.base import Plot

_REACH_PX = 9.0
_DRAG_PX = 4


class _Dots(pg.GraphicsObject):
    """Round dots of fixed size, stamped into one image: far quicker than drawing each.

    Only the `kept` ones are drawn.
    """

    def __init__(self) -> None:
        super().__init__()
        self.points, self._colours = np.zeros((0, 2)), np.zeros(0, np.uint32)
        self.kept: Array = np.zeros(0, bool)
        self._stamped: tuple[object, QImage] | None = None

    def set_dots(self, points: Array, colours: Array, kept: Array) -> None:
        self.prepareGeometryChange()
        self.kept = kept
        red, green, blue = (255 * colours.T).astype(np.uint32)
        self.points, self._colours = points, 0xFF000000 | red << 16 | green << 8 | blue
        self._stamped = None
        self.update()

    def pixels(self, transform: QTransform) -> Array:
        scaled: Array = self.points * (transform.m11(), transform.m22())
        return scaled + np.array([transform.dx(), transform.dy()])

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        # Twice the screen's resolution, smoothly scaled down, rounds the dots' edges.
        transform = painter.transform()
        area = transform.mapRect(self.boundingRect())
        if self._stamped is None or self._stamped[0] != (transform, area):
            self._stamped = ((transform, area), self._stamp(transform, area))
        painter.setTransform(QTransform())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(area, self._stamped[1])

    def _stamp(self, transform: QTransform, area: QRectF) -> QImage:
        width, height = max(round(2 * area.width()), 1), max(round(2 * area.height()), 1)
        centres = np.rint(2 * (self.pixels(transform) - (area.left(), area.top())))
        reach = 8
        inside = ((centres >= reach) & (centres < (width - reach, height - reach))).all(axis=1)
        inside &= self.kept
        radius = float(np.clip(230 / np.sqrt(inside.sum() + 1), 3.6, reach))
        down, across = np.nonzero(
            np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) < radius
        )
        offsets = (down - reach) * width + across - reach
        image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        places = (centres[inside] @ (1, width)).astype(np.intp)
        np.frombuffer(image.bits(), np.uint32)[places[:, None] + offsets] = self._colours[
            inside, None
        ]
        return image


class LibraryMap(Plot):
    """Drag to pan, scroll to zoom. `hovered` carries a sound's index, or None."""

    hovered = Signal(object)
    clicked = Signal(int)

    def __init__(self) -> None:
        self._library: Library | None = None
        self._names: Sequence[str] = ()
        self._hovered: int | None = None
        self._marked: Sequence[int] = ()
        self._chosen: int | None = None
        self._key: Sequence[tuple[str, QColor]] = ()
        self._pressed_at = QPointF()
        super().__init__("Library", self._table)
        self._dots = _Dots()
        self.addItem(self._dots, ignoreBounds=True)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)

    def show_library(self, library: Library, names: Sequence[str], axes: Sequence[int]) -> None:
        """Draw a library on two components, counted from 0. It is bare until `paint_dots`."""
        self._library, self._names, self._hovered = library, names, None
        # A space of one dimension lies along a line.
        points = np.pad(library.points, ((0, 0), (0, 1)))[:, list(axes)].astype(float)
        self._dots.set_dots(points, np.zeros((len(points), 3)), np.zeros(len(points), bool))
        self.set_axis_labels(*(axis_titles(library.space, axis) for axis in axes))
        self.fit()

    def paint_dots(self, colouring: Colouring, kept: Array) -> None:
        """Colour the sounds, and leave out those that are not `kept`."""
        self._key = colouring.key
        self._dots.set_dots(self._dots.points, colouring.rgb, kept)

    def fit(self) -> None:
        """Bring every sound into view."""
        if len(points := self._dots.points):
            low, high = points.min(axis=0) - 0.2, points.max(axis=0) + 0.2
            self.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.05)

    def mark(self, chosen: int | None, similar: Sequence[int]) -> None:
        """Ring the sounds in `similar`, and join them to the `chosen` one."""
        self._chosen, self._marked = chosen, similar
        self.viewport().update()

    def position_of(self, index: int) -> QPointF:
        """Where a sound lies in the widget."""
        point: QPointF = self._dots.mapToScene(QPointF(*self._dots.points[index]))
        return point

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if event.buttons() == Qt.MouseButton.NoButton:
            self._hover(self._sound_at(event.position()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed_at = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        is_click = (event.position() - self._pressed_at).manhattanLength() < _DRAG_PX
        index = self._sound_at(event.position())
        if is_click and event.button() == Qt.MouseButton.LeftButton and index is not None:
            self.clicked.emit(index)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._hover(None)

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        if self._library is None:
            return
        area, colours = self.getViewBox().sceneBoundingRect(), theme.palette()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setClipRect(area)
        for index in self._marked:
            if self._chosen is not None:
                painter.setPen(QPen(theme.translucent(colours.sound, 0.3), 1))
                painter.drawLine(self.position_of(self._chosen), self.position_of(index))
            painter.setPen(QPen(QColor(colours.sound), 1))
            painter.drawEllipse(self.position_of(index), 5, 5)
        painter.setPen(QPen(QColor(colours.sound), 2))
        for each in {self._chosen, self._hovered}:
            if each is not None:
                painter.drawEllipse(self.position_of(each), 7, 7)
        self._draw_key(painter, area)
        if self._hovered is not None:
            corner = self.position_of(self._hovered) + QPointF(12, 12)
            verdict = verdict_text(self._library.entries[self._hovered])
            draw_card(painter, corner, [self._names[self._hovered], verdict], area)

    def _draw_key(self, painter: QPainter, area: QRectF) -> None:
        """As much of it as one line holds."""
        x, y = area.left() + 12, area.top() + 10
        for name, colour in self._key:
            if x + painter.fontMetrics().horizontalAdvance(name) + 10 > area.right():
                break
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawEllipse(QPointF(x, y), 3.5, 3.5)
            painter.setPen(QColor(theme.palette().muted))
            painter.drawText(QRectF(x + 7, y - 10, 200, 20), Qt.AlignmentFlag.AlignVCenter, name)
            x += painter.fontMetrics().horizontalAdvance(name) + 22

    def _sound_at(self, position: QPointF) -> int | None:
        if not len(self._dots.points) or not self.getViewBox().sceneBoundingRect().contains(
            position
        ):
            return None
        offsets = self._dots.pixels(self._dots.sceneTransform()) - (position.x(), position.y())
        squares = np.where(self._dots.kept, np.einsum("ij,ij->i", offsets, offsets), np.inf)
        return int(squares.argmin()) if squares.min() <= _REACH_PX**2 else None

    def _hover(self, index: int | None) -> None:
        if index != self._hovered:
            self._hovered = index
            self.viewport().update()
            self.hovered.emit(index)

    def _table(self) -> Table:
        if (library := self._library) is None:
            return Table(["file"], [])
        axes = [f"component_{axis + 1}_sd" for axis in range(library.space.dimensions)]
        pairs = zip(library.entries, library.points.astype(float).round(4).tolist(), strict=True)
        rows = (
            [
                str(e.path),
                e.midi,
                *point,
                e.instrument,
                e.kind,
                *map(e.descriptors.get, DESCRIPTORS),
            ]
            for e, point in compress(pairs, self._dots.kept)
        )
        return Table(["file", "midi", *axes, "instrument", "kind", *DESCRIPTORS], rows)
