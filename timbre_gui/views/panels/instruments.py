"""The instruments by family: the legend of every view, and its show, hide and solo switches."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QEnterEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
)
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QMenu, QWidget

from engine.core.instruments import FAMILIES
from timbre_gui.state.session import Session
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets import icons, theme
from timbre_gui.widgets.controls import EmptyState, make_action, tool_button
from timbre_gui.widgets.layouts import bar, scrolling, stack
from timbre_gui.widgets.painting import CENTRE, pen, rounded, varied, write
from timbre_gui.widgets.text import label, literal, menu_text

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


class InstrumentPanel(QWidget):
    """The list is one stop for Tab; the arrow keys move inside it."""

    pointed = Signal(list)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setMinimumWidth(190)
        self._session = session
        self.switches: list[Switch] = []
        self._before_solo: tuple[str, ...] | None = None
        self.show_all = make_action(
            self, "All", lambda: session.set_shown(session.model.names), tip="Show every instrument"
        )
        self.show_none = make_action(
            self, "None", lambda: session.set_shown(()), tip="Hide every instrument"
        )
        header = bar(
            label("Instruments", role="heading"), None,
            tool_button(self.show_all), tool_button(self.show_none), role="header",
        )  # fmt: skip
        self._scroll = scrolling(QWidget())
        stack(self, header, self._scroll)
        session.model_changed.connect(self._rebuild)
        session.shown_changed.connect(self._show_state)
        self._rebuild()

    def switch(self, title: str) -> Switch:
        """The switch of an instrument or a family, by its title."""
        return next(switch for switch in self.switches if switch.title == title)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}
        current = self.focusWidget()
        if not isinstance(current, Switch) or Qt.Key(event.key()) not in steps:
            super().keyPressEvent(event)
            return
        index = self.switches.index(current) + steps[Qt.Key(event.key())]
        following = self.switches[index % len(self.switches)]
        current.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        following.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        following.setFocus()
        self._scroll.ensureWidgetVisible(following)

    def _rebuild(self) -> None:
        members: dict[str, list[str]] = {family: [] for family in FAMILIES}
        for instrument in self._session.model.instruments:
            members.setdefault(instrument.family, []).append(instrument.name)
        content, self.switches, self._before_solo = QWidget(), [], None
        grid = QGridLayout(content)
        grid.setContentsMargins(6, 0, 2, 6)
        grid.setSpacing(0)
        row = 0
        for family, names in members.items():
            if not names:
                continue
            grid.setRowMinimumHeight(row, 4 if row else 0)
            grid.addWidget(self._add(capitalised(family), names, is_family=True), row + 1, 0, 1, 2)
            for index, name in enumerate(names):
                switch = self._add(capitalised(name), [name], is_family=False)
                grid.addWidget(switch, row + 2 + index // 2, index % 2)
            row += 2 + (len(names) + 1) // 2
        grid.setRowStretch(row, 1)
        for column in (0, 1):
            grid.setColumnStretch(column, 1)
        if self.switches:
            self.switches[0].setFocusPolicy(Qt.FocusPolicy.TabFocus)
        else:
            advice = "This space was made from unlabelled sounds."
            grid.addWidget(EmptyState("No instruments", advice), 0, 0, 1, 2)
        self._scroll.setWidget(content)
        self._show_state()

    def _add(self, title: str, names: Sequence[str], *, is_family: bool) -> Switch:
        switch = Switch(title, names, is_family=is_family)
        switch.clicked.connect(partial(self._toggle, switch.names))
        switch.soloed.connect(partial(self._solo, switch.names))
        switch.pointed.connect(self.pointed)
        self.switches.append(switch)
        return switch

    def _toggle(self, names: Sequence[str]) -> None:
        shown = set(self._session.shown)
        self._before_solo = None
        self._session.set_shown(shown - set(names) if shown >= set(names) else shown | set(names))

    def _solo(self, names: Sequence[str]) -> None:
        """Show these alone; asked again, bring back what was there before."""
        shown = self._session.shown
        if set(shown) == set(names) and self._before_solo is not None:
            before, self._before_solo = self._before_solo, None
            self._session.set_shown(before)
        else:
            self._before_solo = self._before_solo or shown
            self._session.set_shown(names)

    def _show_state(self) -> None:
        shown = set(self._session.shown)
        for switch in self.switches:
            switch.setChecked(shown.issuperset(switch.names))
        self.show_all.setEnabled(len(shown) < len(self._session.model.names))
        self.show_none.setEnabled(bool(shown))
