"""The library as lists: all sounds, those most like one sound, and the files that were skipped."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QMimeData, Qt, QUrl, Signal
from PySide6.QtGui import QColor, QDesktopServices, QDrag
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QStackedWidget, QVBoxLayout

from engine.core.arrays import Array
from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.library.similarity import Entry, Library
from timbre_gui.state.wording import percent
from timbre_gui.views.library.facets import Facets, verdict_text
from timbre_gui.views.library.filters import Filters
from timbre_gui.widgets import dialogs, theme
from timbre_gui.widgets.controls import ElidedLabel, Segmented
from timbre_gui.widgets.rows import RowsView, SkippedView

_PAGES = {
    "all": ("All", "Every sound of the library"),
    "similar": ("Similar", "The sounds most like the one that you chose"),
    "skipped": ("Skipped", "Files that could not be placed, and why"),
}
_COLUMNS = {"Sound": 0, "Instrument": 108, "Pitch": 48}
_SIMILAR_COUNT = 20
_ADVICE = "Click a point, or select a sound and press Find Similar"


class SoundRows(RowsView):
    """Lists the library's sounds `indices`. A row can be dragged out, as its file."""

    def __init__(self, name: str, last_column: str, width_px: int) -> None:
        super().__init__(name, {**_COLUMNS, last_column: width_px}, draggable=True)
        self.entries: Sequence[Entry] = ()
        self.indices: Sequence[int] = ()

    def startDrag(self, actions: Qt.DropAction) -> None:
        data, drag = QMimeData(), QDrag(self)
        paths = [self.entries[self.indices[row]].path for row in self.selected_rows()]
        data.setUrls([QUrl.fromLocalFile(path.absolute()) for path in paths])
        drag.setMimeData(data)
        # Only a copy: a move would take the file out of the user's collection.
        drag.exec(Qt.DropAction.CopyAction)


class Browser(QFrame):
    """The signals carry the index of a sound in the library.

    `kept` says which sounds pass the filters, and `nearest` lists those of them that are most like
    the `chosen` one. `changed` follows both.
    """

    play_wanted = Signal(int)
    similar_wanted = Signal(int)
    analysis_wanted = Signal(int)
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._entries: Sequence[Entry] = ()
        self._names: Sequence[str] = ()
        self._facets: Facets | None = None
        self._distances: Array | None = None
        self.kept: Array = np.zeros(0, bool)
        self.nearest: Sequence[int] = ()
        self.chosen: int | None = None
        self._headings = dict.fromkeys(_PAGES, "")
        self._current: int | None = None
        self.switch = Segmented(_PAGES)
        self.heading = ElidedLabel("muted")
        self.filters = Filters()
        self.search = self.filters.search
        self.everything = SoundRows("All sounds", "Descriptor", 124)
        self.similar = SoundRows("Similar sounds", "Distance", 66)
        self.skipped = SkippedView()
        self.find_button = QPushButton("Find Similar")
        self.find_button.setToolTip("List the sounds nearest to the selected one (double-click)")
        self.analyse_button = QPushButton("Analyse")
        self.analyse_button.setToolTip("Add it to your sounds, to see its path and its verdict")
        self.folder_button = QPushButton("Show in Folder")
        self.folder_button.setToolTip(
            "Open its folder. You can also drag its row to another program."
        )
        self._buttons = (self.find_button, self.analyse_button, self.folder_button)
        self._pages = QStackedWidget()
        for view in (self.everything, self.similar, self.skipped):
            self._pages.addWidget(view)
        top, buttons = QHBoxLayout(), QHBoxLayout()
        top.addWidget(self.switch)
        top.addWidget(self.heading, 1)
        for button in self._buttons:
            buttons.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        layout.addWidget(self.filters)
        layout.addLayout(top)
        layout.addWidget(self._pages, 1)
        layout.addLayout(buttons)
        self.switch.chosen.connect(self._show_page)
        self.filters.changed.connect(self._filter)
        self.search.textEdited.connect(lambda: self._show_page("all"))
        header = self.everything.horizontalHeader()
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._list_all)
        for rows in (self.everything, self.similar):
            rows.chosen.connect(lambda row, rows=rows: self._pick(rows.indices[row]))
            rows.doubleClicked.connect(self.find_button.click)
        self.find_button.clicked.connect(lambda: self.similar_wanted.emit(self._current))
        self.analyse_button.clicked.connect(lambda: self.analysis_wanted.emit(self._current))
        self.folder_button.clicked.connect(self._show_in_folder)

    def show_library(self, library: Library, names: Sequence[str], facets: Facets) -> None:
        """List a library's sounds under these names."""
        self._entries, self._names, self._facets = library.entries, names, facets
        self._distances = self.chosen = None
        self.filters.show_library(library, facets)
        self.skipped.show_skipped(library.skipped)
        self._headings["skipped"] = f"{counted(len(library.skipped), 'file')} skipped"
        self._headings["similar"] = _ADVICE
        self._set_current(None)
        self._filter()
        self._show_page("all")

    def show_similar(self, heading: str, distances: Array, chosen: int | None) -> None:
        """List the nearest, given every sound's distance. The buttons then act on `chosen`."""
        self._distances, self.chosen, self._headings["similar"] = distances, chosen, heading
        self._set_current(chosen)
        self._list_similar()
        self._show_page("similar")

    def _filter(self) -> None:
        self.kept = self.filters.kept()
        count, total = int(self.kept.sum()), counted(len(self.kept), "sound")
        self._headings["all"] = total if count == len(self.kept) else f"{count:,} of {total}"
        self._list_all()
        self._list_similar()
        self._show_page(self.switch.current)

    def _list_all(self) -> None:
        if (facets := self._facets) is None:
            return
        descriptor, header = self.filters.descriptor, self.everything.horizontalHeader()
        indices, column = np.flatnonzero(self.kept), header.sortIndicatorSection()
        if 0 <= column <= len(_COLUMNS):
            texts = np.char.lower(self._names) if column == 0 else facets.names
            keys: Array = (texts, texts, facets.midis, facets.values[descriptor.key])[column][
                indices
            ]
            if column < 2:
                keys = np.unique(keys, return_inverse=True)[1]
            # Either way, the sounds that lack the value come last.
            falling = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            indices = indices[np.argsort(-keys if falling else keys, kind="stable")]
        self.everything.set_header(len(_COLUMNS), descriptor.label)
        self._fill(
            self.everything,
            indices.tolist(),
            lambda index: descriptor.text(self._entries[index].descriptors.get(descriptor.key)),
        )

    def _list_similar(self) -> None:
        distances = np.zeros(0) if self._distances is None else self._distances
        order = np.argsort(distances, kind="stable")
        self.nearest = order[self.kept[order] & (order != self.chosen)][:_SIMILAR_COUNT].tolist()
        self._fill(self.similar, self.nearest, lambda index: f"{distances[index]:.2f}")
        self.changed.emit()

    def _fill(self, view: SoundRows, indices: Sequence[int], last: Callable[[int], str]) -> None:
        entries, names = self._entries, self._names

        def cells(row: int) -> tuple[str, ...]:
            entry = entries[index := indices[row]]
            pitch = "–" if entry.midi is None else note_name(entry.midi)
            return names[index], verdict_text(entry), pitch, last(index)

        def tip(row: int) -> str:
            entry = entries[indices[row]]
            verdict = (
                f"\n{entry.instrument} {percent(entry.confidence)}" if entry.instrument else ""
            )
            return f"{entry.path}{verdict}"

        def ink(row: int, column: int) -> QColor | None:
            name = entries[indices[row]].instrument
            return theme.instrument_ink(name) if name and column == 1 else None

        view.entries, view.indices = entries, indices
        view.show_rows(len(indices), cells, tip, ink)

    def _show_page(self, key: str) -> None:
        self.switch.set_current(key)
        self._pages.setCurrentIndex(list(_PAGES).index(key))
        self.heading.show_text(self._headings[key])

    def _show_in_folder(self) -> None:
        if self._current is not None:
            folder = self._entries[self._current].path.absolute().parent
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
                dialogs.tell(self, f"No program opened {folder}", error=True)

    def _pick(self, index: int) -> None:
        self._set_current(index)
        self.play_wanted.emit(index)

    def _set_current(self, index: int | None) -> None:
        self._current = index
        for button in self._buttons:
            button.setEnabled(index is not None)
