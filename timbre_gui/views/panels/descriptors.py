"""The descriptors of a few things side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from engine.analysis.descriptors.table import DESCRIPTORS, Descriptor, Values
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import RIGHT, Canvas, rounded, varied, write
from timbre_gui.widgets.text import literal

_ABREAST = 3  # columns; further ones go on a second line
_NAMES_PX = 106


@dataclass(frozen=True)
class Column:
    """`values` are None while they are awaited. A compared sound has its `number`, from 0."""

    title: str
    values: Values | None
    number: int | None = None


class DescriptorTable(Canvas):
    """A row for each descriptor. Compared sounds get bars, scaled to the largest of the row."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.columns: Sequence[Column] = ()
        self.setAccessibleName(title)
        offer_export(self, title, self._table)

    def show_columns(self, columns: Sequence[Column]) -> None:
        """Draw these, and take the height that they need."""
        if columns != self.columns:
            self.columns = columns
            self.setFixedHeight(self._row_px() * (len(DESCRIPTORS) + 1))
            self.setAccessibleDescription("; ".join(map(self._spelt_out, DESCRIPTORS.values())))
            self.update()

    def draw(self, painter: QPainter) -> None:
        colours, row_px = theme.palette(), self._row_px()
        painter.fillRect(self.rect(), QColor(colours.panel))
        painter.setFont(varied(self.font(), step_px=-1, bold=True))
        for index, column in enumerate(self.columns):
            ink = colours.muted if column.number is None else theme.compared_colour(column.number)
            write(painter, self._cell(0, index), column.title, ink, RIGHT)
        painter.setFont(varied(self.font(), step_px=-1))
        for row, descriptor in enumerate(DESCRIPTORS.values(), start=1):
            if row % 2:
                rounded(painter, QRectF(0, row * row_px, self.width(), row_px), colours.window)
            name = QRectF(4, row * row_px, _NAMES_PX, self._line_px())
            write(painter, name, descriptor.label, colours.muted)
            self._draw_values(painter, row, descriptor)

    def tip_at(self, point: QPointF) -> str:
        row = int(point.y() // self._row_px()) - 1
        if not 0 <= row < len(DESCRIPTORS):
            return ""
        descriptor = list(DESCRIPTORS.values())[row]
        return literal(f"{descriptor.meaning}\n{self._spelt_out(descriptor)}")

    def _draw_values(self, painter: QPainter, row: int, descriptor: Descriptor) -> None:
        values = [
            column.values[descriptor.key] if column.values else None for column in self.columns
        ]
        texts = [descriptor.text(value) for value in values]
        widest = max(map(painter.fontMetrics().horizontalAdvance, texts), default=0)
        if widest + 6 > self._cell(row, 0).width():  # The tooltip still has the unit.
            texts = [text.split()[0] for text in texts]
        most = max((abs(value) for value in values if value), default=1.0)
        for index, (column, value, text) in enumerate(
            zip(self.columns, values, texts, strict=True)
        ):
            cell = self._cell(row, index)
            write(painter, cell, text if column.values else "…", theme.palette().text, RIGHT)
            if column.number is not None and value:
                width = max((cell.width() - 6) * abs(value) / most, 1)
                track = QRectF(cell.right() - width, cell.bottom() - 2, width, 2)
                rounded(painter, track, theme.compared_colour(column.number), 1)

    def _line_px(self) -> int:
        return self.fontMetrics().height() + 5

    def _row_px(self) -> int:
        return self._line_px() * max(-(-len(self.columns) // _ABREAST), 1)

    def _cell(self, row: int, index: int) -> QRectF:
        width = (self.width() - _NAMES_PX - 4) / min(len(self.columns) or 1, _ABREAST)
        line, place = divmod(index, _ABREAST)
        top = row * self._row_px() + line * self._line_px()
        return QRectF(_NAMES_PX + place * width, top, width, self._line_px())

    def _spelt_out(self, descriptor: Descriptor) -> str:
        known = [(column.title, column.values) for column in self.columns if column.values]
        cells = (f"{title} {descriptor.text(values[descriptor.key])}" for title, values in known)
        return f"{descriptor.label}: {', '.join(cells)}"

    def _table(self) -> Table:
        rows = [
            [key, *(column.values[key] if column.values else None for column in self.columns)]
            for key in DESCRIPTORS
        ]
        return Table(["descriptor", *(column.title for column in self.columns)], rows)
