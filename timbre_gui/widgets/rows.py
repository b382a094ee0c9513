"""A plain-text table that stays quick with tens of thousands of rows."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from engine.labels.types import Skipped
from timbre_gui.widgets.text import literal

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROW_PX = 22


class _Rows(QAbstractTableModel):
    def __init__(self, view: "RowsView", headers: Sequence[str], editable: Collection[int]) -> None:
        super().__init__(view)
        self.count = 0
        self.cells: Callable[[int], Sequence[str]] = lambda row: ()
        self.tip: Callable[[int], str] | None = None
        self.ink: Callable[[int, int], QColor | None] | None = None
        self.headers, self._editable, self._edited = list(headers), editable, view.edited

    def rowCount(self, parent: Index | None = None) -> int:
        return self.count

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.headers)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headers[section] if is_title else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role in (_Role.DisplayRole, _Role.EditRole):
            return self.cells(index.row())[index.column()]
        if role == _Role.ToolTipRole and self.tip:
            return literal(self.tip(index.row()))
        if role == _Role.ForegroundRole and self.ink:
            return self.ink(index.row(), index.column())
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = (
            Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsDragEnabled
        )
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() in self._editable else flags

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        if value != self.data(index):
            self._edited.emit(index.row(), index.column(), str(value))
        return True


class RowsView(QTableView):
    """`columns` maps each header to its width in pixels, or to 0 to share what is left.

    `chosen` comes when the user clicks a row or moves to it by key, and `edited` with the row,
    the column and the new text.
    """

    chosen = Signal(int)
    edited = Signal(int, int, str)

    def __init__(
        self,
        name: str,
        columns: dict[str, int],
        *,
        editable: Collection[int] = (),
        draggable: bool = False,
    ) -> None:
        super().__init__()
        self._rows = _Rows(self, list(columns), editable)
        self.setModel(self._rows)
        self.setAccessibleName(name)
        self.setDragEnabled(draggable)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        triggers = QTableView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(max(_ROW_PX, self.fontMetrics().height() + 6))
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionsClickable(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        for column, width_px in enumerate(columns.values()):
            if width_px:
                header.resizeSection(column, width_px)
            else:
                header.setSectionResizeMode(column, QHeaderView.ResizeMode.Stretch)
        self.clicked.connect(lambda index: self.chosen.emit(index.row()))

    @property
    def count(self) -> int:
        """The number of rows."""
        return self._rows.count

    def show_rows(
        self,
        count: int,
        cells: Callable[[int], Sequence[str]],
        tip: Callable[[int], str] | None = None,
        ink: Callable[[int, int], QColor | None] | None = None,
    ) -> None:
        """Replace the content. `cells`, `tip` and `ink` are asked only for the rows on show."""
        self._rows.beginResetModel()
        self._rows.count, self._rows.cells, self._rows.tip = count, cells, tip
        self._rows.ink = ink
        self._rows.endResetModel()
        self.scrollToTop()

    def set_header(self, column: int, title: str) -> None:
        """Rename a column."""
        self._rows.headers[column] = title
        self._rows.headerDataChanged.emit(Qt.Orientation.Horizontal, column, column)

    def selected_rows(self) -> list[int]:
        """The indices of the selected rows, ascending."""
        spans = self.selectionModel().selection().toList()
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        if (row := self.currentIndex().row()) not in (before, -1):
            self.chosen.emit(row)


class SkippedView(RowsView):
    """The files that were not used, each with its reason."""

    def __init__(self) -> None:
        super().__init__("Skipped files", {"Skipped file": 0, "Reason": 0})

    def show_skipped(self, skipped: Sequence[Skipped]) -> None:
        """Replace the list."""
        self.show_rows(
            len(skipped),
            lambda row: (skipped[row].path.name, skipped[row].reason),
            lambda row: f"{skipped[row].path}\n{skipped[row].reason}",
        )
