"""Narrowing the library down: by words, by kind or instrument, and by a descriptor's range."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QLineEdit, QWidget

from engine.analysis.descriptors.table import DESCRIPTORS, Descriptor
from engine.core.arrays import Array
from engine.library.similarity import Library
from timbre_gui.views.library.facets import Facets
from timbre_gui.widgets.text import label

_FIRST_DESCRIPTOR = "spectral_centroid_hz"
_STEPS = 50  # of an arrow, across the whole range


class Filters(QWidget):
    """The chosen descriptor is also the one that the lists have a column for."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._searched: list[str] = []
        self._groups: dict[str, Array] = {}
        self._facets: Facets | None = None
        self.search = QLineEdit(placeholderText="Search by name or folder", clearButtonEnabled=True)
        self.group, self.measure = QComboBox(maxVisibleItems=20), QComboBox(maxVisibleItems=20)
        for index, (key, descriptor) in enumerate(DESCRIPTORS.items()):
            self.measure.addItem(descriptor.label, key)
            self.measure.setItemData(index, descriptor.meaning, Qt.ItemDataRole.ToolTipRole)
        self.measure.setCurrentIndex(self.measure.findData(_FIRST_DESCRIPTOR))
        self.least, self.most = QDoubleSpinBox(), QDoubleSpinBox()
        for box in (self.least, self.most):
            box.setKeyboardTracking(False)
        for control, name in (
            (self.search, "Search by name or folder"),
            (self.group, "Keep one kind of sound, or one instrument"),
            (self.measure, "The descriptor to list, sort and filter by"),
            (self.least, "The lowest value to keep"),
            (self.most, "The highest value to keep"),
        ):
            control.setAccessibleName(name)
            control.setToolTip(name)
            control.setMinimumWidth(64)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.group, 0, 0)
        grid.addWidget(self.search, 0, 1, 1, 3)
        for column, part in enumerate(
            (self.measure, self.least, label("to", role="muted"), self.most)
        ):
            grid.addWidget(part, 1, column)
            grid.setColumnStretch(column, (3, 2, 0, 2)[column])
        self.measure.currentIndexChanged.connect(self._open_range)
        for signal in (
            self.search.textChanged, self.group.currentIndexChanged,
            self.measure.currentIndexChanged, self.least.valueChanged, self.most.valueChanged,
        ):  # fmt: skip
            signal.connect(self._changed)

    @property
    def descriptor(self) -> Descriptor:
        """The chosen one."""
        return DESCRIPTORS[self.measure.currentData()]

    def show_library(self, library: Library, facets: Facets) -> None:
        """Offer what this library holds. Only the words stay as they were."""
        self._searched = [f"{e.path.parent.name}/{e.path.name}".casefold() for e in library.entries]
        self._facets, self._groups = facets, facets.groups()
        with QSignalBlocker(self.group):
            self.group.clear()
            self.group.addItems(["All sounds", *self._groups])
            self.group.view().setMinimumWidth(self.group.view().sizeHintForColumn(0) + 24)
        self._open_range()

    def kept(self) -> Array:
        """Whether each sound passes. One that lacks the descriptor passes only its whole range."""
        assert self._facets is not None
        kept = np.ones(len(self._searched), bool)
        for word in self.search.text().casefold().split():
            kept &= [word in text for text in self._searched]
        kept &= self._groups.get(self.group.currentText(), True)
        values = self._facets.values[self.descriptor.key] * self.descriptor.factor
        if self.least.value() > self.least.minimum():
            kept &= values >= self.least.value()
        if self.most.value() < self.most.maximum():
            kept &= values <= self.most.value()
        return kept

    def _changed(self) -> None:
        self.changed.emit()

    def _open_range(self) -> None:
        descriptor = self.descriptor
        values = self._facets.values[descriptor.key] if self._facets else np.zeros(0)
        known = values[np.isfinite(values)] * descriptor.factor
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        decimals = int(descriptor.format.strip(".f"))
        for box, value in ((self.least, low), (self.most, high)):
            with QSignalBlocker(box):
                box.setDecimals(decimals)
                box.setSuffix(f" {descriptor.unit}".rstrip())
                box.setRange(low, high)
                box.setSingleStep(max((high - low) / _STEPS, 10.0**-decimals))
                box.setValue(value)
