"""The legend of every view: the instruments on show, and a search among the rest."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from engine.core.instruments import FAMILIES
from engine.labels.names import instrument_name
from timbre_gui.state.session import Session
from timbre_gui.state.wording import capitalised
from timbre_gui.views.panels.instrument_switch import Switch
from timbre_gui.widgets import icons
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.layouts import bar, column, scrolling, stack
from timbre_gui.widgets.text import label

_FOLDED_ROWS, _OPEN_ROWS = 4, 15
_STEPS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1}


class InstrumentPanel(QWidget):
    """It lists the instruments on show; with `browse` all, and during a search the matches.

    The list is one stop for Tab; the arrow keys move inside it. `seek` belongs in the View menu.
    """

    pointed = Signal(list)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setMinimumWidth(190)
        self._session = session
        self.switches: list[Switch] = []
        self.listed: list[Switch] = []
        self._before_solo: tuple[str, ...] | None = None
        self._lingering: set[str] = set()
        self.search = QLineEdit(placeholderText="Find an instrument", clearButtonEnabled=True)
        self.search.setAccessibleName("Find an instrument")
        self.search.setToolTip("Type an instrument or a family; Enter shows or hides the first")
        self.search.textChanged.connect(self._list_afresh)
        self.search.returnPressed.connect(self._toggle_first)
        self.seek = make_action(
            self, "Find an Instrument", self.search.setFocus, shortcut="Ctrl+Shift+F"
        )
        self.browse = make_action(
            self, "List All Instruments", self._list_afresh, icon="up", checkable=True
        )
        self.show_all = make_action(
            self, "All", lambda: session.set_shown(session.model.names), tip="Show every instrument"
        )
        self.show_none = make_action(
            self, "None", lambda: session.set_shown(()), tip="Hide every instrument"
        )
        header = bar(
            label("Instruments", role="heading"), None, tool_button(self.show_all),
            tool_button(self.show_none), tool_button(self.browse), role="header",
        )  # fmt: skip
        self.nothing = label(role="muted")
        self.nothing.setContentsMargins(4, 2, 0, 2)
        self._list = QWidget()
        self._grid = QGridLayout(self._list)
        self._grid.setContentsMargins(6, 0, 2, 0)
        self._grid.setSpacing(0)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        for side in (0, 1):
            self._grid.setColumnStretch(side, 1)
        self._scroll = scrolling(self._list)
        stack(self, column(header, self._scroll, bar(self.search, role="field"), role="legend"))
        session.model_changed.connect(self._rebuild)
        session.shown_changed.connect(self._show_state)
        self._rebuild()

    def switch(self, title: str) -> Switch:
        """The switch of an instrument or a family, by its title."""
        return next(switch for switch in self.switches if switch.title == title)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        current, key = self.focusWidget(), Qt.Key(event.key())
        if key == Qt.Key.Key_Escape and self.search.text():
            self.search.clear()
        elif key in _STEPS and self.listed and isinstance(current, Switch | QLineEdit):
            index = self.listed.index(current) + _STEPS[key] if current in self.listed else 0
            following = self.listed[index % len(self.listed)]
            self._make_tab_stop(following)
            following.setFocus()
            self._scroll.ensureWidgetVisible(following)
        else:
            super().keyPressEvent(event)

    def _rebuild(self) -> None:
        members: dict[str, list[str]] = {family: [] for family in FAMILIES}
        for instrument in self._session.model.instruments:
            members.setdefault(instrument.family, []).append(instrument.name)
        for switch in self.switches:
            self._grid.removeWidget(switch)
            switch.hide()
            switch.deleteLater()
        self.switches, self.listed, self._before_solo = [], [], None
        for family, names in members.items():
            if names:
                self._add(capitalised(family), names, is_family=True)
            for name in names:
                self._add(capitalised(name), [name], is_family=False)
        self._list_afresh()

    def _add(self, title: str, names: Sequence[str], *, is_family: bool) -> None:
        switch = Switch(title, names, is_family=is_family)
        switch.setParent(self._list)
        switch.clicked.connect(partial(self._toggle, switch.names))
        switch.soloed.connect(partial(self._solo, switch.names))
        switch.pointed.connect(self.pointed)
        self.switches.append(switch)

    def _toggle(self, names: Sequence[str]) -> None:
        shown = set(self._session.shown)
        self._before_solo = None
        self._lingering |= shown
        self._session.set_shown(shown - set(names) if shown >= set(names) else shown | set(names))

    def _solo(self, names: Sequence[str]) -> None:
        """Show these alone; asked again, bring back what was there before."""
        shown = self._session.shown
        self._lingering |= set(shown)
        if set(shown) == set(names) and self._before_solo is not None:
            before, self._before_solo = self._before_solo, None
            self._session.set_shown(before)
        else:
            self._before_solo = self._before_solo or shown
            self._session.set_shown(names)

    def _toggle_first(self) -> None:
        if self.search.text().strip() and self.listed:
            self.listed[0].click()
            self.search.clear()

    def _list_afresh(self) -> None:
        self._lingering = set()
        self.browse.setIcon(icons.icon("down" if self.browse.isChecked() else "up"))
        self._show_state()

    def _wanted(self) -> list[Switch]:
        """One that was just hidden by a click stays in its place, to be clicked again."""
        if typed := self.search.text().strip().casefold():
            meant = instrument_name(typed)[0]
            found = [s for s in self.switches if typed in s.title.casefold() or meant in s.names]
            found = [s for s in found if not s.is_family or typed in s.title.casefold()]
            members = {name for switch in found if switch.is_family for name in switch.names}
            found += [s for s in self.switches if s not in found and s.names[0] in members]
            found.sort(key=lambda switch: not switch.title.casefold().startswith(typed))
            return sorted(found, key=lambda switch: switch.is_family or switch.names != (meant,))
        if self.browse.isChecked():
            return self.switches
        names = {*self._session.shown, *self._lingering}
        return [s for s in self.switches if not s.is_family and s.names[0] in names]

    def _show_state(self) -> None:
        shown, known = set(self._session.shown), self._session.model.names
        for switch in self.switches:
            switch.setChecked(shown.issuperset(switch.names))
        self.show_all.setEnabled(len(shown) < len(known))
        self.show_none.setEnabled(bool(shown))
        is_searching = bool(self.search.text().strip())
        lacking = "No such instrument" if is_searching else "None on show"
        self.nothing.setText(lacking if known else "This model has none")
        rows = self._lay_out(self._wanted())
        most = _OPEN_ROWS if is_searching or self.browse.isChecked() else _FOLDED_ROWS
        row_px = self.fontMetrics().height() + 5
        room_px = max(self.window().height() // 2, _FOLDED_ROWS * row_px)
        self._scroll.setFixedHeight(min(min(rows, most) * row_px + 2, room_px))

    def _lay_out(self, switches: list[Switch]) -> int:
        """Two instruments abreast, and a family by itself. Returns the number of rows."""
        for switch in self.switches:
            self._grid.removeWidget(switch)
            switch.setVisible(switch in switches)
        place = 0
        for switch in switches:
            width = 2 if switch.is_family else 1
            place += place % width
            self._grid.addWidget(switch, *divmod(place, 2), 1, width)
            place += width
        self._grid.addWidget(self.nothing, 0, 0, 1, 2)
        self.nothing.setVisible(not switches)
        self.listed = switches
        if switches and not any(switch.hasFocus() for switch in switches):
            self._make_tab_stop(switches[0])
        return max((place + 1) // 2, 1)

    def _make_tab_stop(self, stop: Switch) -> None:
        policies = Qt.FocusPolicy
        for switch in self.switches:
            switch.setFocusPolicy(policies.TabFocus if switch is stop else policies.NoFocus)
