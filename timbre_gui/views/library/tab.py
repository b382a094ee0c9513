"""The Library tab: a folder as points on a map and in the 3D space, to hear and to search."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QFrame, QPushButton, QStackedWidget

from engine.core.arrays import Array
from engine.core.progress import Progress
from engine.library.distance import distances_to, timbre_profile
from engine.library.similarity import Library, build_library
from timbre_gui.state.overlays import Scatter
from timbre_gui.state.wording import short_names
from timbre_gui.views.context import Context
from timbre_gui.views.library.browser import Browser
from timbre_gui.views.library.facets import COLOURINGS, Facets, verdict_text
from timbre_gui.views.library.map import LibraryMap
from timbre_gui.widgets import dialogs, theme
from timbre_gui.widgets.components import ComponentBoxes
from timbre_gui.widgets.controls import ElidedLabel, EmptyState, make_action, tool_button
from timbre_gui.widgets.drops import accept_files, dropped_paths, offered_paths
from timbre_gui.widgets.layouts import bar, column, side_by_side
from timbre_gui.widgets.text import label
from timbre_gui.widgets.waiting import WaitingPage

_KEY = "library"
_SEARCH = "find similar"
# Among the tubes, any hue would read as an instrument's.
_SCATTER_COLOUR = QColor(140, 148, 164)
# Sweeping the pointer across the scatter must not read every file on the way.
_HOVER_REST_MS = 60
_ADVICE = (
    "Every sound becomes a point in the timbre space; no labels are needed.\n"
    "Hover over a point to hear it, and click it to list the sounds most like it."
)


class LibraryTab(QStackedWidget):
    """Follows the model in use: a new one places and names the same files again."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.setAcceptDrops(True)
        self.library: Library | None = None
        self.names: list[str] = []
        self._model = context.session.model
        self._facets: Facets | None = None
        self._places: Array | None = None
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
        self._content = column(self._tools(), side_by_side(self.map, self.browser, (56, 44)))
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
        self.browser.changed.connect(self._show_sounds)
        theme.notifier().changed.connect(self._show_sounds)
        context.session.space_changed.connect(self._draw_scatter)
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
        self._facets = Facets(library)
        # A sound too short to be placed in Identity lies at NaN.
        places = [entry.place or (np.nan,) * 3 for entry in library.entries]
        self._places = np.array(places) if any(entry.place for entry in library.entries) else None
        self._components.show_space(library.space)
        self.map.show_library(library, self.names, self._components.components)
        self.browser.show_library(library, self.names, self._facets)
        self.setCurrentWidget(self._content)

    def find_like_selected(self) -> None:
        """List the library's sounds nearest to the selected sound, or to its region."""
        session, library = self._context.session, self.library
        entry, audio, region = session.selected, session.audio, session.region
        if library is None:
            self._context.shell.notify("Choose a folder to search in first.")
            return
        if entry is None or audio is None:
            self._context.shell.notify("Select one of your sounds first.")
            return
        name = f"{entry.name} {region.text}" if region else entry.name

        def measure(progress: Progress) -> Array:
            profile = timbre_profile(region.cut(audio) if region else audio)
            return distances_to(profile, library.profiles)

        self._context.jobs.submit(
            measure,
            lambda distances: self.browser.show_similar(f"Most like {name}", distances, None),
            on_error=lambda cause: self._context.shell.notify(f"{name}: {cause}", error=True),
            key=_SEARCH,
        )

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
        self.hear.setChecked(True)
        self.colour = QComboBox(maxVisibleItems=20)
        self.colour.setAccessibleName("Colour by")
        self.colour.setToolTip("What the points' colours show")
        self.colour.setMinimumWidth(80)
        for key, title in COLOURINGS.items():
            self.colour.addItem(title, key)
        self.colour.currentIndexChanged.connect(self._show_sounds)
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
            choose, close, None, label("Axes", role="muted"), *self.axes, fit, None,
            label("Colour", role="muted"), self.colour, self.hear,
        )  # fmt: skip

    def _ask(self) -> None:
        if folder := dialogs.ask_folder(self, "Choose a folder of sounds"):
            self.open([folder])

    def _place(self) -> None:
        session = self._context.session
        paths, model = session.library, session.model
        self._model = model
        self._context.jobs.cancel(_SEARCH)
        with QSignalBlocker(self.waiting):
            self.waiting.cancel()
        self._show_nothing("")
        if paths:
            self.waiting.run(
                "Placing the sounds",
                lambda progress: build_library(paths, model.space, model=model, progress=progress),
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
        self.library = self._facets = None
        self._hover(None)
        self._draw_scatter()
        self.problem.show_text(problem)
        self.setCurrentWidget(self.empty)

    def _follow_model(self) -> None:
        if self._context.session.model is not self._model:
            self._place()

    def _draw_map(self) -> None:
        if self.library:
            self.map.show_library(self.library, self.names, self._components.components)
            self._show_sounds()

    def _show_sounds(self) -> None:
        if self._facets:
            browser = self.browser
            self.map.paint_dots(self._facets.colouring(self.colour.currentData()), browser.kept)
            self.map.mark(browser.chosen, browser.nearest)
        self._draw_scatter()

    def _draw_scatter(self) -> None:
        library, browser, session = self.library, self.browser, self._context.session
        if library is None or not session.space.library:
            self._context.overlays.set(_KEY, None)
            return
        names, places = self.names, self._places
        is_placed = places is None or not session.on_map or np.isfinite(places[:, 0])
        kept = np.flatnonzero(browser.kept & is_placed)
        ringed = (
            [*browser.nearest] if browser.chosen is None else [browser.chosen, *browser.nearest]
        )
        indices: list[int] = kept.tolist()
        scatter = Scatter(
            library.points[kept],
            _SCATTER_COLOUR,
            size_px=min(max(120 / max(len(kept), 1) ** 0.5, 2.0), 5.5),
            describe=lambda at: (
                f"{names[indices[at]]}\n{verdict_text(library.entries[indices[at]])}"
            ),
            on_hover=lambda at: self._hover(None if at is None else indices[at]),
            on_click=lambda at: self._choose(indices[at]),
            marked=[indices.index(each) for each in ringed if each in indices],
            map_points=None if places is None else np.nan_to_num(places[kept]),
        )
        self._context.overlays.set(_KEY, scatter)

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
            distances = distances_to(self.library.profiles[index], self.library.profiles)
            self.browser.show_similar(f"Most like {self.names[index]}", distances, index)

    def _analyse(self, index: int) -> None:
        if self.library:
            self._context.session.add_files([self.library.entries[index].path])
            self._context.shell.show_tab("Space")
