"""The confusion matrix: true instruments down, verdicts across, each cell clickable."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from engine.core.wording import counted
from engine.evaluation.metrics import Confusion
from timbre_gui.state.wording import percent
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import Canvas
from timbre_gui.widgets.text import literal

_MARGIN_PX = 10
_TITLE_PX = 18
_LONGEST_LABEL_PX = 110
_CELL_PX = (13, 64)
_STEPS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1),
    Qt.Key.Key_Up: (-1, 0), Qt.Key.Key_Down: (1, 0),
}  # fmt: skip


class ConfusionView(Canvas):
    """`cell_chosen` carries the true instrument and the verdict."""

    cell_chosen = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self._confusion = Confusion((), (), np.zeros((0, 0), int))
        self._chosen: tuple[int, int] | None = None
        self.setAccessibleName("Confusion matrix")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        offer_export(self, "Confusion matrix", self._table)

    def show_confusion(self, confusion: Confusion) -> None:
        """Draw this matrix, with no cell chosen."""
        self._confusion, self._chosen = confusion, None
        self.updateGeometry()
        self.update()

    def cell_rect(self, row: int, column: int) -> QRectF:
        """Where a cell lies, in the widget's pixels."""
        left, top, side = self._layout()
        return QRectF(left + column * side, top + row * side, side, side)

    def minimumSizeHint(self) -> QSize:
        rows, columns = self._confusion.counts.shape
        left, top = self._label_room()
        return QSize(left + columns * _CELL_PX[0], top + rows * _CELL_PX[0]).grownBy(
            self.contentsMargins() + _MARGIN_PX
        )

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(theme.palette().canvas))
        if self._confusion.truths:
            painter.setFont(self.font())
            self._draw_titles(painter)
            font = self.font()
            font.setPixelSize(min(self.fontInfo().pixelSize(), self._layout()[2] - 2))
            painter.setFont(font)
            self._draw_labels(painter)
            font.setPixelSize(min(font.pixelSize(), round(self._layout()[2] * 0.55)))
            painter.setFont(font)
            self._draw_cells(painter)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        cell = self._cell_at(event.position())
        if cell and self._confusion.counts[cell]:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        else:
            self.unsetCursor()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (at := self._cell_at(event.position())):
            self._choose(at)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in _STEPS or not self._confusion.truths:
            super().keyPressEvent(event)
            return
        moved = np.add(self._chosen, _STEPS[event.key()]) if self._chosen else np.zeros(2, int)
        row, column = np.clip(moved, 0, np.subtract(self._confusion.counts.shape, 1))
        self._choose((int(row), int(column)))

    def tip_at(self, point: QPointF) -> str:
        if (cell := self._cell_at(point)) is None:
            return ""
        matrix = self._confusion
        return literal(
            f"{matrix.truths[cell[0]]} → {matrix.guesses[cell[1]]}: "
            f"{counted(int(matrix.counts[cell]), 'sound')}, {percent(matrix.shares[cell])}"
        )

    def _choose(self, cell: tuple[int, int]) -> None:
        self._chosen = cell
        self.update()
        self.cell_chosen.emit(self._confusion.truths[cell[0]], self._confusion.guesses[cell[1]])

    def _label_room(self) -> tuple[int, int]:
        def room(names: tuple[str, ...]) -> int:
            widest = max(map(self.fontMetrics().horizontalAdvance, names), default=0)
            return min(widest, _LONGEST_LABEL_PX) + 10 + _TITLE_PX

        return room(self._confusion.truths), room(self._confusion.guesses)

    def _layout(self) -> tuple[int, int, int]:
        """The first cell's corner and the side of a cell."""
        rows, columns = self._confusion.counts.shape
        left, top = self._label_room()
        width, height = self.width() - left - 2 * _MARGIN_PX, self.height() - top - 2 * _MARGIN_PX
        side = int(np.clip(min(width // max(columns, 1), height // max(rows, 1)), *_CELL_PX))
        return (
            left + _MARGIN_PX + max(width - side * columns, 0) // 2,
            top + _MARGIN_PX + max(height - side * rows, 0) // 2,
            side,
        )

    def _cell_at(self, position: QPointF) -> tuple[int, int] | None:
        left, top, side = self._layout()
        row = math.floor((position.y() - top) / side)
        column = math.floor((position.x() - left) / side)
        rows, columns = self._confusion.counts.shape
        return (row, column) if 0 <= row < rows and 0 <= column < columns else None

    def _draw_titles(self, painter: QPainter) -> None:
        left, top, side = self._layout()
        rows, columns = self._confusion.counts.shape
        room_left, room_top = self._label_room()
        centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
        painter.setPen(QColor(theme.palette().muted))
        across = QRectF(left, top - room_top, columns * side, _TITLE_PX)
        painter.drawText(across, centred, "Verdict (% of the row)")
        painter.save()
        painter.translate(left - room_left, top + rows * side)
        painter.rotate(-90)
        painter.drawText(QRectF(0, 0, rows * side, _TITLE_PX), centred, "True instrument")
        painter.restore()

    def _draw_labels(self, painter: QPainter) -> None:
        left, top, side = self._layout()
        colours = theme.palette()
        sides = (
            (self._confusion.truths, Qt.AlignmentFlag.AlignRight, -_LONGEST_LABEL_PX - 6),
            (self._confusion.guesses, Qt.AlignmentFlag.AlignLeft, 6),
        )
        painter.save()
        painter.translate(left, top)
        for axis, (names, alignment, start) in enumerate(sides):
            for index, name in enumerate(names):
                is_chosen = self._chosen is not None and self._chosen[axis] == index
                painter.setPen(QColor(colours.accent if is_chosen else colours.text))
                text = painter.fontMetrics().elidedText(
                    name, Qt.TextElideMode.ElideRight, _LONGEST_LABEL_PX
                )
                area = QRectF(start, index * side, _LONGEST_LABEL_PX, side)
                flags = alignment | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
                painter.drawText(area, flags, text)
            painter.rotate(-90)
        painter.restore()

    def _draw_cells(self, painter: QPainter) -> None:
        colours = theme.palette()
        first = self.cell_rect(0, 0)
        side = first.width()
        for (row, column), share in np.ndenumerate(self._confusion.shares):
            area = first.translated(column * side, row * side).adjusted(0, 0, -1, -1)
            painter.fillRect(area, QColor(colours.window))
            if share:
                strength = 0.14 + 0.86 * share**0.7
                fill = colours.accent if row == column else colours.error
                painter.fillRect(area, theme.translucent(fill, strength))
                painter.setPen(QColor(colours.on_accent if strength > 0.7 else colours.text))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
                painter.drawText(area, flags, str(max(round(100 * share), 1)))
        if self._chosen:
            painter.setPen(QPen(QColor(colours.text), 2))
            painter.drawRect(self.cell_rect(*self._chosen).adjusted(0, 0, -1, -1))

    def _table(self) -> Table:
        matrix = self._confusion
        return Table(
            ["true_instrument", *(f"{guess} (sounds)" for guess in matrix.guesses)],
            [
                [truth, *row]
                for truth, row in zip(matrix.truths, matrix.counts.tolist(), strict=True)
            ],
        )
