"""An instrument or a family in the legend: it shows, hides or singles out."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QEnterEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
)
from PySide6.QtWidgets import QAbstractButton, QMenu

from timbre_gui.widgets import icons, theme
from timbre_gui.widgets.painting import CENTRE, pen, rounded, varied, write
from timbre_gui.widgets.text import literal, menu_text

_SOLO_PX = 18


class Switch(QAbstractButton):
    """One instrument, or with `is_family` the heading of several. Hovering reveals its S button."""

    soloed = Signal()
    pointed = Signal(list)

    def __init__(self, title: str, names: Sequence[str], *, is_family: bool) -> None:
        super().__init__()
        self.title, self.names, self.is_family = title, tuple(names), is_family
        self.setAccessibleName(title)
        self.setToolTip(literal(f"{title}: click to show or hide, S to show alone"))
        self.setCheckable(True)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def sizeHint(self) -> QSize:
        return QSize(60, self.fontMetrics().height() + (3 if self.is_family else 5))

    def solo_area(self) -> QRectF:
        """Where the S button lies."""
        return QRectF(self.width() - _SOLO_PX - 2, 2, _SOLO_PX, self.height() - 4)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, area = theme.palette(), QRectF(self.rect())
        active = self.underMouse() or self.hasFocus()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if active:
                rounded(painter, area, colours.selection if self.hasFocus() else colours.raised, 4)
            text_area = area.adjusted(4, 0, -_SOLO_PX - 3 if active else 0, 0)
            if self.is_family:
                painter.setFont(varied(self.font(), step_px=-2))
                write(painter, text_area, self.title.upper(), colours.muted)
            else:
                self._draw_swatch(painter, QRectF(4.5, area.center().y() - 5.5, 11, 11))
                colour = colours.text if self.isChecked() else colours.muted
                write(painter, text_area.adjusted(17, 0, 0, 0), self.title, colour)
            if active:
                painter.setFont(varied(self.font(), step_px=-2, bold=True))
                rounded(painter, self.solo_area(), colours.window)
                write(painter, self.solo_area(), "S", colours.text, CENTRE)

    def enterEvent(self, event: QEnterEvent) -> None:
        self.pointed.emit(list(self.names))

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit([])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        alt = event.modifiers() & Qt.KeyboardModifier.AltModifier
        on_solo = alt or self.solo_area().contains(QPointF(event.position()))
        if on_solo and event.button() == Qt.MouseButton.LeftButton:
            self.soloed.emit()
        else:
            super().mousePressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        name = menu_text(self.title)
        menu.addAction(f"{'Hide' if self.isChecked() else 'Show'} {name}", self.click)
        menu.addAction(f"Show Only {name}", self.soloed.emit)
        menu.popup(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_S:
            self.soloed.emit()
        elif event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            event.ignore()

    def _draw_swatch(self, painter: QPainter, box: QRectF) -> None:
        colour = theme.instrument_colour(self.names[0])
        painter.setPen(pen(colour if self.isChecked() else theme.translucent(colour, 0.8)))
        painter.setBrush(colour if self.isChecked() else theme.translucent(colour, 0.1))
        painter.drawRoundedRect(box, 3, 3)
        if self.isChecked():
            icons.draw_icon(painter, "check", box.adjusted(-1, -1, 1, 1), theme.palette().canvas)
