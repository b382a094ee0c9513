"""Chooses the map's two components and what the hidden ones are held at."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout

from engine.traces.axes import describe_axis
from engine.traces.landmarks import instrument_points
from engine.traces.plane import Plane
from timbre_gui.session import Session
from timbre_gui.text import capitalised, label
from timbre_gui.widgets import ElidedLabel

_AVERAGE, _NEARBY, _SELECTED = range(3)
_HOLDS = ("The average", "Nearby dots", "Selected sound")


class PlaneControls(QFrame):
    """A row for each axis, with its effect in words, and a row for the hidden components."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setProperty("role", "bar")
        self.across, self.up, self.hold = QComboBox(), QComboBox(), QComboBox()
        self.notes = [ElidedLabel("muted") for _ in range(3)]
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 6, 8, 6)
        layout.setSpacing(4)
        layout.setHorizontalSpacing(8)
        layout.setColumnStretch(2, 1)
        rows = (
            ("Across", self.across, "The component that runs from left to right"),
            ("Up", self.up, "The component that runs from bottom to top"),
            ("Hidden at", self.hold, "What the components that the map does not show are held at"),
        )
        for row, (name, box, tip) in enumerate(rows):
            box.setAccessibleName(name)
            box.setToolTip(tip)
            box.setMaxVisibleItems(16)
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(10)
            for column, widget in enumerate((label(name, role="muted"), box, self.notes[row])):
                layout.addWidget(widget, row, column)
        self._components = (0, 1)
        self.across.activated.connect(lambda index: self._choose(index, 0))
        self.up.activated.connect(lambda index: self._choose(index, 1))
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
        if hold == _NEARBY and session.shown:
            return Plane(self._components, anchor, instrument_points(session.model, session.shown))
        if hold == _SELECTED and session.focus:
            anchor = np.median(session.focus.path.points, axis=0)
        elif (name := self.hold.currentData()) in session.model.names:
            anchor = instrument_points(session.model, [name])[0]
        return Plane(self._components, anchor)

    def _choose(self, component: int, axis: int) -> None:
        chosen = list(self._components)
        if component == chosen[1 - axis]:
            chosen.reverse()
        chosen[axis] = component
        self._components = (chosen[0], chosen[1])
        self._announce()

    def _list_choices(self) -> None:
        model = self._session.model
        dimensions = model.space.dimensions
        if max(self._components) >= dimensions:
            self._components = (0, 1)
        for box in (self.across, self.up):
            box.clear()
            box.addItems([f"Component {index + 1}" for index in range(dimensions)])
            box.setEnabled(dimensions > 1)
        self.hold.clear()
        self.hold.addItems(_HOLDS)
        for name in sorted(model.names):
            self.hold.addItem(capitalised(name), name)
        self.hold.setEnabled(dimensions > 2)
        self._announce()

    def _announce(self) -> None:
        space = self._session.model.space
        for axis, box in enumerate((self.across, self.up)):
            component = self._components[axis]
            box.setCurrentIndex(component)
            effect = describe_axis(space, component).effect if component < space.dimensions else ""
            self.notes[axis].show_text(effect and f"Per unit: {effect}")
        self.notes[2].show_text(self._hidden_words())
        self.changed.emit()

    def _hidden_words(self) -> str:
        count, hold = self._session.model.space.dimensions - 2, self.hold.currentIndex()
        if count <= 0:
            return "The map shows every component"
        subject = f"The other {count} components are" if count > 1 else "The other component is"
        if hold == _NEARBY and self._session.shown:
            return f"{subject} taken from nearby instruments"
        if hold == _SELECTED and not self._session.focus:
            return f"No note is selected: {subject.lower()} held at 0"
        if hold in (_AVERAGE, _NEARBY):
            return f"{subject} held at 0"
        return f"{subject} held at its values"
