"""Chooses the map's two components and what the hidden ones are held at."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout

from engine.model.queries import instrument_points
from engine.space.traces import Plane
from timbre_gui.state.session import Session
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.components import ComponentBoxes, axis_words
from timbre_gui.widgets.controls import ElidedLabel
from timbre_gui.widgets.text import label

_AVERAGE, _NEARBY, _SELECTED = range(3)
_HOLDS = ("The average", "Nearby instruments", "Selected sound")


class PlaneControls(QFrame):
    """A row for each axis, with its effect in words, and a row for the hidden components."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setProperty("role", "bar")
        self._axes = ComponentBoxes(self, "across", "up")
        self.across, self.up = self._axes.boxes
        self.hold = QComboBox(maxVisibleItems=16)
        self.hold.setAccessibleName("All other qualities are as")
        self.hold.setToolTip("The map shows two qualities; this sets all the others")
        self.hold.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.hold.setMinimumContentsLength(14)
        self.notes = [ElidedLabel("muted") for _ in range(3)]
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 6, 8, 6)
        layout.setSpacing(4)
        layout.setHorizontalSpacing(8)
        layout.setColumnStretch(2, 1)
        rows = (("Across", self.across), ("Up", self.up), ("All else as", self.hold))
        for row, (name, box) in enumerate(rows):
            for column, widget in enumerate((label(name, role="muted"), box, self.notes[row])):
                layout.addWidget(widget, row, column)
        self._axes.chosen.connect(self._announce)
        self.hold.currentIndexChanged.connect(self._announce)
        session.shown_changed.connect(self._announce)
        session.focus_changed.connect(self._announce)
        session.model_changed.connect(self._list_choices)
        self._list_choices()

    @property
    def plane(self) -> Plane:
        """The cut that the choices describe."""
        session, hold = self._session, self.hold.currentIndex()
        anchor = np.zeros(session.model.space.dimensions)
        across, up = self._axes.components
        if hold == _NEARBY and session.shown:
            return Plane((across, up), anchor, instrument_points(session.model, session.shown))
        if hold == _SELECTED and session.focus:
            anchor = np.median(session.focus.path.points, axis=0)
        elif (name := self.hold.currentData()) in session.model.names:
            anchor = instrument_points(session.model, [name])[0]
        return Plane((across, up), anchor)

    def _list_choices(self) -> None:
        model = self._session.model
        self._axes.show_space(model.space)
        self.hold.clear()
        self.hold.addItems(_HOLDS)
        for name in sorted(model.names):
            self.hold.addItem(capitalised(name), name)
        self.hold.setEnabled(model.space.dimensions > 2)
        self._announce()

    def _announce(self) -> None:
        words = axis_words(self._session.model.space)
        for note, component in zip(self.notes, self._axes.components, strict=False):
            note.show_text(
                f"Each step: {words[component].effect}" if component < len(words) else ""
            )
        self.notes[2].show_text(self._hidden_words())
        self.changed.emit()

    def _hidden_words(self) -> str:
        hold = self.hold.currentIndex()
        if self._session.model.space.dimensions <= 2:
            return "The map shows all there is"
        if hold == _NEARBY and not self._session.shown:
            return "No instrument is shown, so as the average"
        if hold == _SELECTED and not self._session.focus:
            return "No note is selected, so as the average"
        return "The qualities that the map does not show"
