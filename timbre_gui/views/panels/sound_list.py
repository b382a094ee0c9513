"""The user's sounds, each with its verdict or the cause of its failure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractListModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QRectF,
    QSize,
    Qt,
)
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import (
    QListView,
    QStackedWidget,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from timbre_gui.state.comparer import LETTERS
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry, State
from timbre_gui.views.panels.result_text import result_warnings, row_summary
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.painting import RIGHT, dot, rounded, varied, write
from timbre_gui.widgets.rows import Index
from timbre_gui.widgets.text import label, literal

_MOST_DOTS = 5


class _Rows(QAbstractListModel):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.session = session
        self.entries: list[SoundEntry] = []

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.entries)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return entry.name
        if role == Qt.ItemDataRole.AccessibleDescriptionRole:
            return " ".join(row_summary(entry)[1:]).strip()
        if role == Qt.ItemDataRole.ToolTipRole:
            where = str(entry.path) if entry.path else f"{entry.name} ({entry.origin})"
            return literal(
                "\n".join(
                    [where, row_summary(entry)[1], *result_warnings(entry, self.session.model)]
                )
            )
        return None


class _RowPainter(QStyledItemDelegate):
    def __init__(self, rows: _Rows) -> None:
        super().__init__(rows)
        self._rows = rows

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(80, 2 * option.fontMetrics.height() + 14)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        colours, entry = theme.palette(), self._rows.entries[index.row()]
        names, text, confidence = row_summary(entry)
        area = QRectF(option.rect).adjusted(4, 1, -4, -1)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            rounded(painter, area, colours.selection, 5)
        elif option.state & QStyle.StateFlag.State_MouseOver:
            rounded(painter, area, colours.raised, 5)
        line = (area.height() - 8) / 2
        top = QRectF(area.left() + 7, area.top() + 3, area.width() - 14, line)
        bottom = top.translated(0, line + 2)
        if entry in (compared := self._rows.session.compared[: len(LETTERS)]):
            painter.setFont(varied(option.font, bold=True))
            number = compared.index(entry)
            write(painter, top, LETTERS[number], theme.compared_colour(number), RIGHT)
            painter.setFont(option.font)
            top.setRight(top.right() - 16)
        write(painter, top, entry.name, colours.text, elide=Qt.TextElideMode.ElideMiddle)
        painter.setFont(varied(option.font, step_px=-1))
        own = theme.player_colours(entry.notes.line_up if entry.is_ensemble else ())
        for name in names[:_MOST_DOTS]:
            centre = np.array([bottom.left() + 4, bottom.center().y()])
            dot(painter, centre, 3.5, own.get(name) or theme.instrument_colour(name))
            bottom.setLeft(bottom.left() + 9)
        bottom.setLeft(bottom.left() + 4 * bool(names))
        warns = bool(result_warnings(entry, self._rows.session.model))
        if tail := " ".join(filter(None, ["⚠" * warns, confidence])):
            write(painter, bottom, tail, colours.warning if warns else colours.muted, RIGHT)
            bottom.setRight(bottom.right() - painter.fontMetrics().horizontalAdvance(tail) - 6)
        failed = entry.state in (State.FAILED, State.MISSING)
        write(painter, bottom, text, colours.error if failed else colours.muted)
        painter.restore()


class SoundList(QWidget):
    """Rows marked together are compared, removed or saved; the current one is the selection."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._rows = _Rows(self, session)
        self._syncing = False
        self._marks: Sequence[SoundEntry | None] = ()
        self.view = QListView()
        self.view.setAccessibleName("Sounds")
        self.view.setModel(self._rows)
        self.view.setItemDelegate(_RowPainter(self._rows))
        self.view.setUniformItemSizes(True)
        self.view.setLayoutMode(QListView.LayoutMode.Batched)
        self.view.setBatchSize(400)
        self.view.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.view.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.view.viewport().setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.view.selectionModel().currentChanged.connect(self._current_changed)
        self.view.selectionModel().selectionChanged.connect(self._marks_changed)
        self._heading = label("Sounds", role="heading")
        self._header = bar(self._heading, None, role="header")
        empty = label(
            "Drop audio files or folders anywhere in this window", role="empty", wrap=True
        )
        empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedWidget()
        self._pages.setAutoFillBackground(True)
        self._pages.setBackgroundRole(self.view.viewport().backgroundRole())
        self._pages.addWidget(empty)
        self._pages.addWidget(self.view)
        stack(self, self._header, self._pages)
        session.sounds_changed.connect(self._show_sounds)
        session.live_changed.connect(self._show_sounds)
        session.sound_updated.connect(self._repaint)
        session.selection_changed.connect(self._show_selection)
        session.compared_changed.connect(self._show_selection)

    def add_buttons(self, actions: Sequence[QAction]) -> None:
        """Put a button for each action in the header."""
        layout = self._header.layout()
        assert layout is not None
        for action in actions:
            layout.addWidget(tool_button(action))

    def marked(self) -> list[SoundEntry]:
        """The highlighted rows, or else the selected sound."""
        rows = sorted(index.row() for index in self.view.selectionModel().selectedIndexes())
        selected = self._session.selected
        return [self._rows.entries[row] for row in rows] or ([selected] if selected else [])

    def _show_sounds(self) -> None:
        sounds = [*self._session.sounds, *filter(None, [self._session.live])]
        if sounds != self._rows.entries:
            self._syncing = True
            self._rows.beginResetModel()
            self._rows.entries = list(sounds)
            self._rows.endResetModel()
            self._syncing = False
            self._show_selection()
        self._heading.setText(f"Sounds · {len(sounds):,}" if sounds else "Sounds")
        self._pages.setCurrentIndex(int(bool(sounds)))
        self._repaint()

    def _repaint(self) -> None:
        self.view.viewport().update()

    def _show_selection(self) -> None:
        selected, selection = self._session.selected, self.view.selectionModel()
        self._repaint()
        if self._syncing:
            return
        self._syncing, self._marks = True, self._session.compared or (selected,)
        if selected is not None and selected in self._rows.entries:
            index, marks = self._rows.index(self._rows.entries.index(selected)), QItemSelection()
            wanted = set(self._marks)
            flags = np.array([entry in wanted for entry in self._rows.entries])
            for first, stop in (
                np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
            ):
                marks.select(self._rows.index(first), self._rows.index(stop - 1))
            selection.setCurrentIndex(index, QItemSelectionModel.SelectionFlag.NoUpdate)
            selection.select(marks, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            self.view.scrollTo(index)
        else:
            selection.clear()
        self._syncing = False

    def _current_changed(self, index: QModelIndex) -> None:
        """A comparison is left alone: if the marks change too, `_marks_changed` follows."""
        if index.isValid() and not self._syncing:
            entry, compared = self._rows.entries[index.row()], self._session.compared
            if entry in compared or not compared:
                self._syncing = True
                self._session.select(entry)
                self._syncing = False

    def _marks_changed(self) -> None:
        """Sounds are compared in the order in which they were marked."""
        if self._syncing:
            return
        marked = dict.fromkeys(self.marked())
        earlier = [entry for entry in self._marks if entry is not None and entry in marked]
        self._marks = marks = list(dict.fromkeys([*earlier, *marked]))
        current = self.view.currentIndex()
        entry = self._rows.entries[current.row()] if current.isValid() else None
        self._syncing = True
        self._session.compare(marks)
        if marks:
            self._session.select(entry if entry in marked else marks[-1])
        self._syncing = False
