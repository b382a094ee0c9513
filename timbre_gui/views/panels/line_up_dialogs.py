"""Asks who is playing in a sound, or who may be."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from engine.core.instruments import DRUMS
from engine.detection.detect import MOST_PLAYERS
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.layouts import scrolling
from timbre_gui.widgets.text import label, menu_text

_COLUMNS = 3
_UNKNOWN = " (not in this model)"


class GivenLineUp(QDialog):
    """Asks who is playing: a box for each player. It starts with the line-up on show."""

    def __init__(self, parent: QWidget, session: Session, entry: SoundEntry) -> None:
        super().__init__(parent)
        self.setWindowTitle("Who Plays")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._entry = session, entry
        drums = [each for each in entry.notes.line_up if not each.has_notes]
        shown = [player.instrument for player in (*entry.notes.lanes, *drums)]
        names = shown if entry.corrections or not entry.line_up else entry.line_up
        self._known = {*session.model.names, DRUMS}
        self._names = sorted({*self._known, *names}, key=str.casefold)
        self.boxes: list[QComboBox] = []
        self.adding = self._box("Add a player…")
        self.adding.activated.connect(lambda index: self.add(self._names[index]))
        players = QWidget()
        self._rows = QVBoxLayout(players)
        self._rows.addWidget(self.adding)
        self._rows.addStretch(1)
        for name in names[:MOST_PLAYERS]:
            self.add(name)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.automatic = self.buttons.addButton(
            "Find Out for Me", QDialogButtonBox.ButtonRole.ResetRole
        )
        self.automatic.setToolTip("Let the app find the line-up")
        self.automatic.clicked.connect(self._leave_to_app)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accepted.connect(self._apply)
        advice = "These are playing, and nobody else. For two violins, list the violin twice."
        layout = QVBoxLayout(self)
        layout.addWidget(label(advice, role="muted", wrap=True))
        layout.addWidget(scrolling(players))
        layout.addWidget(self.buttons)
        self.resize(340, min(max(players.sizeHint().height() + 170, 340), 560))

    def add(self, name: str) -> None:
        """List one more player."""
        row, box = QWidget(), self._box("Player")
        box.setCurrentIndex(self._names.index(name))
        remove = make_action(row, "Remove Player", partial(self._remove, row, box), icon="close")
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(box, 1)
        layout.addWidget(tool_button(remove))
        self._rows.insertWidget(len(self.boxes), row)
        self.boxes.append(box)
        self.adding.setCurrentIndex(-1)
        self.adding.setEnabled(len(self.boxes) < MOST_PLAYERS)

    def _box(self, name: str) -> QComboBox:
        box = QComboBox(placeholderText=name, maxVisibleItems=16)
        box.setAccessibleName(name)
        box.addItems([capitalised(n) + _UNKNOWN * (n not in self._known) for n in self._names])
        return box

    def _remove(self, row: QWidget, box: QComboBox) -> None:
        self.boxes.remove(box)
        self._rows.removeWidget(row)
        row.hide()
        row.deleteLater()
        self.adding.setEnabled(True)

    def _leave_to_app(self) -> None:
        self.boxes.clear()
        self.accept()

    def _apply(self) -> None:
        names = [self._names[box.currentIndex()] for box in self.boxes]
        self._session.set_line_up(self._entry, names)


class PossibleInstruments(QDialog):
    """Asks which instruments may be playing."""

    def __init__(self, parent: QWidget, session: Session, entry: SoundEntry) -> None:
        super().__init__(parent)
        self.setWindowTitle("Search Among Fewer Instruments")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._entry = session, entry
        known = session.model.names
        names = [*known, *(name for name in entry.possible or () if name not in known)]
        self.boxes = {
            name: QCheckBox(menu_text(capitalised(name) + ("" if name in known else _UNKNOWN)))
            for name in names
        }
        choices = QWidget()
        grid, rows = QGridLayout(choices), -(-len(names) // _COLUMNS)
        for index, (name, box) in enumerate(self.boxes.items()):
            box.setChecked(name in (entry.possible or ()))
            grid.addWidget(box, index % rows, index // rows)
        grid.setRowStretch(rows, 1)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        clear = self.buttons.addButton("Tick None", QDialogButtonBox.ButtonRole.ResetRole)
        clear.clicked.connect(self._clear)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accepted.connect(self._apply)
        advice = "Tick those that may be playing in this sound. With none ticked, any may be."
        layout = QVBoxLayout(self)
        layout.addWidget(label(advice, role="muted", wrap=True))
        layout.addWidget(scrolling(choices))
        layout.addWidget(self.buttons)
        self.resize(480, min(choices.sizeHint().height() + 110, 560))

    def _clear(self) -> None:
        for box in self.boxes.values():
            box.setChecked(False)

    def _apply(self) -> None:
        names = [name for name, box in self.boxes.items() if box.isChecked()]
        self._session.set_possible(self._entry, names)
