"""The Library tab: a folder as points on a map and in the 3D space, to hear and to search."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QPushButton, QStackedWidget

from engine.library.similarity import Library, build_library, profile_of
from engine.space.spectra import sketch_note
from timbre_gui.state.overlays import Scatter
from timbre_gui.state.wording import short_names
from timbre_gui.views.context import Context
from timbre_gui.views.library.browser import Browser
from timbre_gui.views.library.map import LibraryMap
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.components import ComponentBoxes
from timbre_gui.widgets.controls import ElidedLabel, EmptyState, make_action, tool_button
from timbre_gui.widgets.drops import accept_files, dropped_paths, offered_paths
from timbre_gui.widgets.layouts import bar, column, side_by_side
from timbre_gui.widgets.text import label
from timbre_gui.widgets.waiting import WaitingPage

_KEY = "library"
_SIMILAR_COUNT = 20
# Among the tubes, any hue would read as an instrument's.
_SCATTER_COLOUR = QColor(140, 148, 164)
# Sweeping the pointer across the scatter must not read every file on the way.
_HOVER_REST_MS = 60
_ADVICE = (
    "Every sound becomes a point in the timbre space; no labels are needed.\n"
    "Hover over a point to hear it, and click it to list the sounds most like it."
)


class LibraryTab(QStackedWidget):
    """Follows the model in use: a new space places the same files again, from the cache."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.setAcceptDrops(True)
        self.library: Library | None = None
        self.names: list[str] = []
        self._space = context.session.model.space
        self._scatter: Scatter | None = None
        self._hovered: int | None = None
        self._audition = context.audition()
        self._rest = QTimer(self, singleShot=True, interval=_HOVER_REST_MS)
        self.empty = EmptyState("Drop a folder of sounds here", _ADVICE)
        self.problem = ElidedLabel("error")
        self.open_button = QPushButton("Choose a Folder…")
        self.open_button.setProperty("role", "primary")
        self.empty.add(self.open_button)
        self.empty.add(self.problem)
        self.waiting = WaitingPage(context.jobs, _KEY)
        self.map, self.browser = LibraryMap(), Browser()
        self._content = column(self._tools(), side_by_side(self.map, self.browser, (66, 34)))
        for page in (self.empty, self.waiting, self._content):
            self.addWidget(page)
        self.open_button.clicked.connect(self._ask)
        self.waiting.stopped.connect(self._stopped)
        self._rest.timeout.connect(lambda: self._play(self._hovered))
        self.map.hovered.connect(self._hover)
        self.map.clicked.connect(self._choose)
        self.browser.play_wanted.connect(self._play)
        self.browser.similar_wanted.connect(self._find_similar)
        self.browser.analysis_wanted.connect(self._analyse)
        context.session.model_changed.connect(self._follow_model)
        context.session.library_changed.connect(self._place)
        self._place()

    def open(self, paths: Sequence[Path]) -> None:
        """Place these files and folders, instead of the present ones."""
        self._context.session.set_library(paths)

    def show_library(self, library: Library) -> None:
        """Show a library that has been placed, or say that it is empty."""
        if not library.entries:
            causes = [f" ({each.path.name}: {each.reason})" for each in library.skipped[:1]]
            self._stopped(f"no readable sound was found{''.join(causes)}")
            return
        self.library = library
        self.names = short_names([entry.path for entry in library.entries])
        self._scatter = Scatter(
            library.points,
            _SCATTER_COLOUR,
            size_px=min(max(240 / len(library.entries) ** 0.5, 2.5), 7.0),
            describe=self.names.__getitem__,
            on_hover=self._hover,
            on_click=self._choose,
        )
        self._components.show_space(library.space)
        self.browser.show_library(library, self.names)
        self._mark(None, [])
        self._draw_map()
        self.setCurrentWidget(self._content)

    def find_like_selected(self) -> None:
        """List the library's sounds nearest to the note on show in the main window."""
        session, library = self._context.session, self.library
        if library is None:
            self._context.shell.notify("Choose a folder to search in first.")
        elif session.focus is None or session.selected is None:
            self._context.shell.notify("Select one of your sounds first.")
        else:
            sketch = sketch_note(session.focus.note, audio=session.audio)
            nearest = library.nearest(profile_of(library.space, sketch), _SIMILAR_COUNT)
            self.browser.show_similar(f"Most like {session.selected.name}", nearest, None)
            self._mark(None, [index for index, _ in nearest])

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        # Single files go on to the window, which lists them among the user's sounds.
        if any(path.is_dir() for path in offered_paths(event)):
            accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        self.open(dropped_paths(event))

    def _tools(self) -> QFrame:
        self._components = ComponentBoxes(self, "across", "up")
        self._components.chosen.connect(self._draw_map)
        self.axes = self._components.boxes
        self.hear = QCheckBox("Hover to hear")
        self.hear.setToolTip("Play the sound under the pointer")
        self.in_space = QCheckBox("Show in Space")
        self.in_space.setToolTip("Draw the points among the instruments in the 3D view too")
        self.hear.setChecked(True)
        self.in_space.setChecked(True)
        self.in_space.toggled.connect(self._draw_scatter)
        choose, close, fit = (
            tool_button(make_action(self, text, act, icon=icon, tip=tip), text=True)
            for text, act, icon, tip in (
                ("Folder…", self._ask, "open", "Choose another folder"),
                ("Close", lambda: self.open(()), "close", "Take the library out of the space"),
                ("Fit", self.map.fit, "fit", "Bring every sound into view"),
            )
        )
        self.close_button = close
        return bar(
            choose, close, None, label("Axes", role="muted"), *self.axes, fit, None, self.hear,
            self.in_space,
        )  # fmt: skip

    def _ask(self) -> None:
        if folder := dialogs.ask_folder(self, "Choose a folder of sounds"):
            self.open([folder])

    def _place(self) -> None:
        session = self._context.session
        paths, space = session.library, session.model.space
        self._space = space
        with QSignalBlocker(self.waiting):
            self.waiting.cancel()
        self._show_nothing("")
        if paths:
            self.waiting.run(
                "Placing the sounds",
                lambda progress: build_library(paths, space, progress=progress),
                self.show_library,
            )
            self.setCurrentWidget(self.waiting)

    def _stopped(self, cause: str) -> None:
        """Cancelling closes the library. After a failure the session keeps it: drives come back."""
        if cause:
            self._show_nothing(f"Not opened: {cause}")
            if not self.isVisible():
                self._context.shell.notify(f"The library was not opened: {cause}", error=True)
        else:
            self.open(())

    def _show_nothing(self, problem: str) -> None:
        self.library, self._scatter = None, None
        self._hover(None)
        self._draw_scatter()
        self.problem.show_text(problem)
        self.setCurrentWidget(self.empty)

    def _follow_model(self) -> None:
        if self._context.session.model.space is not self._space:
            self._place()

    def _draw_map(self) -> None:
        if self.library:
            self.map.show_library(self.library, self.names, self._components.components)

    def _draw_scatter(self) -> None:
        self._context.overlays.set(_KEY, self._scatter if self.in_space.isChecked() else None)

    def _hover(self, index: int | None) -> None:
        self._hovered = index
        if index is None:
            self._rest.stop()
        elif self.hear.isChecked():
            self._rest.start()

    def _play(self, index: int | None) -> None:
        if self.library and index is not None:
            entry = self.library.entries[index]
            self._audition.play(entry.path, start_s=max(entry.onset_s - 0.05, 0))

    def _choose(self, index: int) -> None:
        self._rest.stop()
        self._play(index)
        self._find_similar(index)
        if not self.isVisible():
            self._context.shell.notify(
                "The most similar sounds are ringed; the Library tab lists them."
            )

    def _find_similar(self, index: int) -> None:
        if self.library:
            nearest = self.library.similar(index, _SIMILAR_COUNT)
            heading = f"Most like {self.names[index]}"
            self.browser.show_similar(heading, nearest, index)
            self._mark(index, [other for other, _ in nearest])

    def _mark(self, chosen: int | None, similar: list[int]) -> None:
        self.map.mark(chosen, similar)
        if self._scatter:
            marked = similar if chosen is None else [chosen, *similar]
            self._scatter = replace(self._scatter, marked=marked)
        self._draw_scatter()

    def _analyse(self, index: int) -> None:
        if self.library:
            self._context.session.add_files([self.library.entries[index].path])
            self._context.shell.show_tab("Space")
