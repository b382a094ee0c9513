"""The frame of the app: it lays the views out, and owns what they share."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt, Signal
from PySide6.QtGui import (
    QAction,
    QCloseEvent,
    QDragEnterEvent,
    QDragLeaveEvent,
    QDropEvent,
    QKeyEvent,
)
from PySide6.QtWidgets import (
    QFrame,
    QMainWindow,
    QMenu,
    QSizePolicy,
    QSplitter,
    QToolButton,
    QWidget,
)

from timbre_gui.playback.follower import NoteFollower
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.transport import Transport
from timbre_gui.shell.pages import Page, Pages
from timbre_gui.shell.status import StatusBar
from timbre_gui.state.analyser import Analyser
from timbre_gui.state.autosave import Autosave
from timbre_gui.state.comparer import Comparer
from timbre_gui.state.details import Details
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.live_take import LiveTake
from timbre_gui.state.overlays import Overlays
from timbre_gui.state.preferences import settings
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import make_action, undo_actions
from timbre_gui.widgets.drops import accept_files, dropped_paths
from timbre_gui.widgets.layouts import column, stack, tab_stops

if TYPE_CHECKING:
    from timbre_gui.playback.play_panel import PlayPanel

MENUS = ("File", "Edit", "View", "Sound", "Model", "Help")
_SPLITTERS = ("middle", "columns")
_FIRST_SIZE = QSize(1440, 900)
_ROOM_FOR_KEYS_PX = 600
_LISTS_PX, _RESULT_PX = 240, 284


class MainWindow(QMainWindow):
    """Views get its `context`; only the shell's own modules get the window.

    Each of `close_guards` is asked before closing, the last added first; one that refuses
    closes the window itself when it is ready. `closing` comes once that is settled, and `closed`
    when the jobs have been joined.
    """

    paths_dropped = Signal(list)
    starter_added = Signal(QAction)
    closing = Signal()
    closed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        session.model_changed.connect(self._reserve_colours)
        self._reserve_colours()
        self.jobs = Jobs(self)
        self.loudspeaker = Loudspeaker(self)
        self.overlays = Overlays(self)
        self.analyser = Analyser(session, self.jobs)
        self.live = LiveTake(session, self.jobs)
        self.details = Details(session, self.jobs, self.live)
        self.comparer = Comparer(session, self.jobs)
        self.transport = Transport(session, self.jobs, self.loudspeaker, self.comparer)
        self.follower = NoteFollower(session, self.jobs, self.transport)
        self.status = StatusBar(self.jobs, self.analyser)
        self.autosave = Autosave(session, self.jobs)
        self.undo, self.redo = undo_actions(self, session.history)
        self.close_guards: list[Callable[[], bool]] = []
        synth = Synth(session, self.jobs, self.loudspeaker, self.overlays)
        self.context = Context(
            self, session, self.jobs, self.autosave, self.overlays, TraceEditor(session),
            self.loudspeaker, synth, self.undo, self.redo, self.transport, self.details,
            self.comparer, self.live,
        )  # fmt: skip
        self.keyboard = make_action(
            self, "Keyboard", shortcut="Ctrl+Shift+K", icon="keys", checkable=True,
            tip="Play the chosen sound with the mouse, the letter keys or a MIDI keyboard",
        )  # fmt: skip
        self.keyboard.toggled.connect(self._show_panels)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._menus = {name: QMenu(f"&{name}", self) for name in MENUS}
        for menu in self._menus.values():
            menu.setToolTipsVisible(True)
            self.menuBar().addMenu(menu)
        self._splitters = {name: QSplitter(Qt.Orientation.Vertical) for name in _SPLITTERS}
        self._result: QWidget | None = None
        self._timeline: QWidget | None = None
        self._centre = QWidget()
        self._build_toolbar()
        self._build_frame()
        self.jobs.failed.connect(self._show_error)
        self.jobs.saved.connect(self._show_saved)
        self.loudspeaker.failed.connect(self._show_error)
        self.autosave.failed.connect(self._show_error)

    @cached_property
    def play_panel(self) -> "PlayPanel":
        """The synthesiser's bar and keyboard, built on first use."""
        from timbre_gui.playback.play_panel import PlayPanel

        panel = PlayPanel(self, self.context.synth, self.loudspeaker)
        self._frame.addWidget(panel)
        self.closing.connect(lambda: panel.keyboard.set_on(False))
        return panel

    def menu(self, name: str) -> QMenu:
        """One of File, Edit, View, Sound, Model and Help."""
        return self._menus[name]

    def add_tool(self, item: QAction | QWidget, *, right: bool = False) -> QAction:
        """Add to the toolbar. The returned action shows and hides the item."""
        if isinstance(item, QWidget):
            if right:
                return self.toolbar.addWidget(item)
            return self.toolbar.insertWidget(self._toolbar_gap, item)
        if right:
            self.toolbar.addAction(item)
        else:
            self.toolbar.insertAction(self._toolbar_gap, item)
        button = self.toolbar.widgetForAction(item)
        if isinstance(button, QToolButton):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            if button.popupMode() == QToolButton.ToolButtonPopupMode.MenuButtonPopup:
                button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return item

    def add_tab(
        self,
        title: str,
        build: Callable[[], QWidget],
        *,
        tip: str = "",
        wide: bool = False,
        plays: bool = False,
    ) -> None:
        """Add a view, built on first use.

        A `wide` one hides the result and the timeline; one that `plays` shows the synthesiser.
        """
        index = self.tabs.addTab(Page(build, wide=wide, plays=plays), title)
        action = make_action(
            self, title, lambda: self.show_tab(title), shortcut=f"Ctrl+{index + 1}", tip=tip
        )
        self.tabs.setTabToolTip(index, action.toolTip())
        self.menu("View").insertAction(self._after_tabs, action)

    def set_drawing(self, title: str, drawing: bool) -> None:
        """Bring a tab to the front, `wide` and with the synthesiser for as long as it draws."""
        page = self.tabs.page(title)
        page.wide = page.plays = drawing
        if drawing:
            self.show_tab(title)
        self._show_panels()

    def tab(self, title: str) -> QWidget:
        """A tab's content, built now if it has not been yet."""
        return self.tabs.page(title).content()

    def show_tab(self, title: str) -> QWidget:
        """Bring a tab to the front and return its content."""
        self.tabs.setCurrentWidget(self.tabs.page(title))
        return self.tab(title)

    def add_strip(self, strip: QWidget) -> None:
        """Add a strip of controls across the window, below the toolbar; hide it when unused."""
        self._frame.insertWidget(self._frame.indexOf(self._splitters["columns"]), strip)

    def add_starter(self, action: QAction) -> None:
        """Offer `action` as a button to a newcomer who has no sounds yet."""
        self.starter_added.emit(action)

    def notify(self, text: str, *, error: bool = False) -> None:
        """Say something in the status bar."""
        self.status.notify(text, error=error)

    def set_panels(
        self, *, instruments: QWidget, sounds: QWidget, result: QWidget, timeline: QWidget
    ) -> None:
        """Put the panels round the tabs, and lay them out as the user last left them."""
        middle, columns = self._splitters.values()
        columns.insertWidget(0, column(sounds, instruments, tall=sounds))
        middle.addWidget(timeline)
        columns.addWidget(result)
        self._result, self._timeline = result, timeline
        self.session.sounds_changed.connect(self._show_panels)
        self.session.live_changed.connect(self._show_panels)
        self._show_panels()
        for splitter, index in ((middle, 0), (columns, 1)):
            splitter.setStretchFactor(index, 1)
        stored = settings()
        geometry = stored.value("layout/geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize()))
        self.reset_layout()
        for name, splitter in self._splitters.items():
            if isinstance(state := stored.value(f"layout/{name}"), QByteArray):
                splitter.restoreState(state)

    def reset_layout(self) -> None:
        """Give the panels their first sizes."""
        width, height = self.width(), self.height() - 90
        timeline = max(min(190, height * 3 // 10), height // 4)
        for name, sizes in {
            "middle": [height - timeline, timeline],
            "columns": [_LISTS_PX, width - _LISTS_PX - _RESULT_PX, _RESULT_PX],
        }.items():
            self._splitters[name].setSizes(sizes)

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """Qt orders widgets by when they were added; put them in reading order first."""
        for first, second in pairwise(tab_stops(self)):
            self.setTabOrder(first, second)
        return super().focusNextPrevChild(forwards)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Esc that no view has used leaves a note, else a region, else a comparison."""
        if event.key() != Qt.Key.Key_Escape:
            super().keyPressEvent(event)
        elif self.session.chosen_note is not None:
            self.session.choose_note(None)
        elif self.session.region:
            self.session.set_region(None)
        else:
            self.session.compare(())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if accept_files(event):
            self._drop_frame.setGeometry(self._centre.geometry())
            self._drop_frame.show()
            self._drop_frame.raise_()

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self._drop_frame.hide()

    def dropEvent(self, event: QDropEvent) -> None:
        self._drop_frame.hide()
        if paths := dropped_paths(event):
            # The source stays frozen until this returns, so ask any questions afterwards.
            self.jobs.post(lambda: self.paths_dropped.emit(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(guard() for guard in self.close_guards[::-1]):
            event.ignore()
            return
        stored = settings()
        stored.setValue("layout/geometry", self.saveGeometry())
        for name, splitter in self._splitters.items():
            stored.setValue(f"layout/{name}", splitter.saveState())
        self.hide()
        self.closing.emit()
        self.loudspeaker.close()
        self.jobs.shut_down()
        self.autosave.close()
        self.closed.emit()
        event.accept()

    def _build_toolbar(self) -> None:
        self.toolbar = self.addToolBar("Tools")
        self.toolbar.setMovable(False)
        self.toolbar.setIconSize(QSize(18, 18))
        self.toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._toolbar_gap = self.toolbar.addWidget(gap)

    def _build_frame(self) -> None:
        self.tabs = Pages()
        self.tabs.currentChanged.connect(self._show_panels)
        self._after_tabs = self.menu("View").addSeparator()
        for splitter in self._splitters.values():
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(1)
        middle, columns = self._splitters.values()
        middle.addWidget(self.tabs)
        columns.setOrientation(Qt.Orientation.Horizontal)
        columns.addWidget(middle)
        self.setCentralWidget(self._centre)
        self._frame = stack(self._centre, columns, tall=columns)
        self._drop_frame = QFrame(self)
        self._drop_frame.setProperty("role", "drop")
        self._drop_frame.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._drop_frame.hide()

    def _show_panels(self) -> None:
        if self._result and self._timeline:
            page, keys = self.tabs.page(), self.keyboard.isChecked()
            has_sound = bool(self.session.sounds or self.session.live)
            is_crowded = keys and self.height() < _ROOM_FOR_KEYS_PX
            # Hidden first, or a small window would grow to hold both.
            self._timeline.setVisible(has_sound and not page.wide and not is_crowded)
            if page.plays or keys or "play_panel" in vars(self):
                self.play_panel.setVisible(page.plays or keys)
                self.play_panel.keyboard.set_on(keys)
            self._result.setVisible(not page.wide)

    def _reserve_colours(self) -> None:
        theme.reserve_colours(self.session.model.names)

    def _show_saved(self, path: Path) -> None:
        self.notify(f"Saved {path.name}")

    def _show_error(self, message: str) -> None:
        self.notify(message, error=True)
