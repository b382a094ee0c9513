"""The list of traces, and the menu of ready-made ones."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMenu

from engine.model.queries import instrument_trace
from engine.space.traces import Plane, axis_trace, diagonal_trace
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.components import axis_words
from timbre_gui.widgets.text import menu_text

_MOST_ROWS_ON_SHOW = 4


class TraceList(QListWidget):
    """Selects, renames (double-click or F2) and deletes."""

    def __init__(self, editor: TraceEditor) -> None:
        super().__init__()
        self._editor = editor
        self.setAccessibleName("Traces")
        self.setToolTip("Double-click a trace to rename it")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setViewportMargins(6, 2, 6, 2)
        self.itemSelectionChanged.connect(self._select)
        self.itemChanged.connect(self._rename)
        editor.settled.connect(self._show)
        self._show()

    def rename_selected(self) -> None:
        """Open the selected trace's name for typing."""
        if self._editor.selected is not None:
            self.editItem(self.item(self._editor.selected))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._editor.delete_selected()
        else:
            super().keyPressEvent(event)

    def _select(self) -> None:
        rows = [index.row() for index in self.selectedIndexes()]
        self._editor.select(rows[0] if rows else None)

    def _rename(self, item: QListWidgetItem) -> None:
        self._editor.rename(self.row(item), item.text())
        self._show()

    def _show(self) -> None:
        # Rows are reused: this runs while Qt is still delivering the edit of one of them.
        traces, selected = self._editor.traces, self._editor.selected
        row_px = self.fontMetrics().height() + 7
        self.setFixedHeight(row_px * min(max(len(traces), 1), _MOST_ROWS_ON_SHOW) + 6)
        with QSignalBlocker(self):
            while self.count() > len(traces):
                self.takeItem(self.count() - 1)
            while self.count() < len(traces):
                item = QListWidgetItem(self)
                item.setSizeHint(QSize(0, row_px))
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            for row, trace in enumerate(traces):
                self.item(row).setText(trace.name)
            self.setCurrentRow(-1 if selected is None else selected)


def fill_ready_made_menu(menu: QMenu, session: Session, editor: TraceEditor, plane: Plane) -> None:
    """Traces along the axes and diagonals on show, and between instruments."""
    menu.clear()
    model = session.model
    shown = [component for component in plane.components if component < model.space.dimensions]

    def add_axis(target: QMenu, component: int) -> None:
        words = axis_words(model.space)[component]
        trace = replace(
            axis_trace(plane, component), name=f"{capitalised(words.low)} → {words.high}"
        )
        target.addAction(f"{component + 1}. {trace.name}", partial(editor.add, trace))

    for component in shown:
        add_axis(menu, component)
    if model.space.dimensions > len(shown):
        hidden = menu.addMenu("Along another quality")
        for component in range(model.space.dimensions):
            if component not in shown:
                add_axis(hidden, component)
    menu.addSeparator()
    for rising in (True, False):
        trace = diagonal_trace(plane, rising=rising)
        menu.addAction(trace.name, partial(editor.add, trace))
    menu.addSeparator()

    def join(first: str, second: str) -> None:
        editor.add(instrument_trace(model, first, second))

    names = session.shown if len(session.shown) >= 2 else model.names
    for first in names if len(names) >= 2 else ():
        starts = menu.addMenu(menu_text(f"From {first} to"))
        for second in names:
            if second != first:
                starts.addAction(menu_text(capitalised(second)), partial(join, first, second))
