"""The library as lists: all sounds, those most like one sound, and the files that were skipped."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QStackedWidget,
    QVBoxLayout,
)

from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.library.similarity import Entry, Library
from timbre_gui.widgets.controls import ElidedLabel, Segmented
from timbre_gui.widgets.rows import RowsView, SkippedView

_PAGES = {
    "all": ("All", "Every sound of the library"),
    "similar": ("Similar", "The sounds most like the one that you chose"),
    "skipped": ("Skipped", "Files that could not be placed, and why"),
}


class Browser(QFrame):
    """The signals carry the index of a sound in the library."""

    play_wanted = Signal(int)
    similar_wanted = Signal(int)
    analysis_wanted = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._entries: Sequence[Entry] = ()
        self._names: Sequence[str] = ()
        self._searched: list[str] = []
        self._listed: dict[RowsView, Sequence[int]] = {}
        self._headings = dict.fromkeys(_PAGES, "")
        self._current: int | None = None
        self.switch = Segmented(_PAGES)
        self.heading = ElidedLabel("muted")
        self.search = QLineEdit(placeholderText="Search by name or folder", clearButtonEnabled=True)
        self.everything = RowsView("All sounds", {"Sound": 0, "Pitch": 48})
        self.similar = RowsView("Similar sounds", {"Sound": 0, "Pitch": 48, "Distance": 66})
        self.skipped = SkippedView()
        self.find_button = QPushButton("Find Similar")
        self.find_button.setToolTip("List the sounds nearest to the selected one (double-click)")
        self.analyse_button = QPushButton("Analyse")
        self.analyse_button.setToolTip("Add it to your sounds, to see its path and its verdict")
        self._pages = QStackedWidget()
        for view in (self.everything, self.similar, self.skipped):
            self._pages.addWidget(view)
        buttons = QHBoxLayout()
        buttons.addWidget(self.find_button)
        buttons.addWidget(self.analyse_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        for part in (self.switch, self.search, self.heading, self._pages):
            layout.addWidget(part)
        layout.addLayout(buttons)
        self.switch.chosen.connect(self._show_page)
        self.search.textChanged.connect(self._filter)
        for view in (self.everything, self.similar):
            view.chosen.connect(lambda row, view=view: self._pick(self._listed[view][row]))
            view.doubleClicked.connect(self.find_button.click)
        self.find_button.clicked.connect(lambda: self.similar_wanted.emit(self._current))
        self.analyse_button.clicked.connect(lambda: self.analysis_wanted.emit(self._current))

    def show_library(self, library: Library, names: Sequence[str]) -> None:
        """List a library's sounds under these names."""
        self._entries, self._names = library.entries, names
        self._searched = [f"{e.path.parent.name}/{e.path.name}".casefold() for e in library.entries]
        self.skipped.show_skipped(library.skipped)
        self._headings["skipped"] = f"{counted(len(library.skipped), 'file')} skipped"
        self.show_similar("Click a point, or select a sound and press Find Similar", [], None)
        self._filter()

    def show_similar(
        self, heading: str, nearest: Sequence[tuple[int, float]], chosen: int | None
    ) -> None:
        """List (index, distance) pairs. The buttons then act on `chosen`."""
        self._fill(self.similar, [index for index, _ in nearest], [d for _, d in nearest])
        self._headings["similar"] = heading
        self._set_current(chosen)
        self._show_page("similar")

    def _filter(self) -> None:
        found: Sequence[int] = range(len(self._names))
        for word in self.search.text().casefold().split():
            found = [index for index in found if word in self._searched[index]]
        self._fill(self.everything, found)
        self._headings["all"] = counted(len(found), "sound")
        self._show_page("all")

    def _fill(
        self, view: RowsView, indices: Sequence[int], distances: Sequence[float] = ()
    ) -> None:
        entries, names = self._entries, self._names

        def cells(row: int) -> tuple[str, str, str]:
            entry = entries[indices[row]]
            pitch = "–" if entry.midi is None else note_name(entry.midi)
            return names[indices[row]], pitch, f"{distances[row]:.1f} dB" if distances else ""

        self._listed[view] = indices
        view.show_rows(len(indices), cells, lambda row: str(entries[indices[row]].path))

    def _show_page(self, key: str) -> None:
        self.switch.set_current(key)
        self._pages.setCurrentIndex(list(_PAGES).index(key))
        self.heading.show_text(self._headings[key])

    def _pick(self, index: int) -> None:
        self._set_current(index)
        self.play_wanted.emit(index)

    def _set_current(self, index: int | None) -> None:
        self._current = index
        for button in (self.find_button, self.analyse_button):
            button.setEnabled(index is not None)
