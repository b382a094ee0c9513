"""Puts the window together, and runs it."""

import gc
import signal
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from engine.core.errors import ModelError
from engine.model.file import load_model
from engine.model.types import Model
from engine.storage.locations import asset_path
from timbre_gui.shell import file_menu, help_menu, model_menu, sound_menu, tabs, view_menu
from timbre_gui.shell.desktop_entry import DESKTOP_ID
from timbre_gui.shell.documents import Documents
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.shell.recovery_offer import RecoveryOffer
from timbre_gui.shell.sound_commands import SoundCommands
from timbre_gui.state import analysis
from timbre_gui.state.jobs import describe_failure
from timbre_gui.state.session import Session
from timbre_gui.views.panels.instruments import InstrumentPanel
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.tab import SpaceTab
from timbre_gui.views.timeline.panel import TimelinePanel
from timbre_gui.widgets.style import apply_theme

_WARM_UP_MS = 400
_SWITCH_INTERVAL_S = 0.0002
_COLLECT_EVERY_MS = 500


def build_window(model: Model) -> MainWindow:
    """The whole window, not yet shown."""
    apply_theme(view_menu.chosen_theme())
    window = MainWindow(Session(model))
    window.setWindowIcon(QIcon(str(asset_path("icon.svg"))))
    session, context = window.session, window.context
    space = SpaceTab(context)
    window.add_tab("Space", lambda: space, tip="The instruments and the sound's path, in 3D")
    window.tabs.page("Space").controls = space.controls
    window.closing.connect(space.view.scene.close)
    space.drawing_changed.connect(partial(window.set_drawing, "Space"))
    sounds, documents = SoundList(session), Documents(window)
    commands = SoundCommands(window, sounds)
    result = ResultPanel(context, commands)
    timeline = TimelinePanel(context, commands)
    window.starter_added.connect(result.add_starter)
    instruments = InstrumentPanel(session)
    instruments.pointed.connect(space.view.point_at)
    window.set_panels(instruments=instruments, sounds=sounds, result=result, timeline=timeline)
    file_menu.install_opening(window, documents)
    window.menu("Edit").addActions([window.undo, window.redo])
    commands.install()
    file_menu.install_exports(window, [commands.notes, commands.stems, commands.save])
    model_menu.install_models(window, documents)
    in_view = [space.switch, space.draw, space.display, space.reset, instruments.seek]
    view_menu.install(window, [*in_view, *timeline.zoom_actions], timeline.curve_menu)
    tabs.install(window)
    play_as = sound_menu.install(window)
    model_menu.install_training(window, documents)
    window.menu("Edit").addSeparator()
    window.menu("Edit").addMenu(timeline.notes.menu)
    window.menu("Edit").addActions([commands.remove, commands.clear])
    commands.install_tools()
    window.add_tool(play_as)
    file_menu.install_quit(window)
    model_menu.install_advanced(window)
    help_menu.install(window)
    RecoveryOffer(window, documents)
    space.view.setFocus()
    return window


class _MacApplication(QApplication):
    """macOS sends files dropped on the Dock icon as events, not as arguments."""

    file_opened = Signal(list)
    _words = tuple(sys.orig_argv)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            # At launch Cocoa also sends each word of the command line, Python's script included.
            if Path(event.file()).absolute() not in {Path(w).absolute() for w in self._words}:
                self.file_opened.emit([Path(event.file())])
            return True
        return super().event(event)


def run(paths: Sequence[Path]) -> int:
    """Open the window on sounds, folders, a model or a session; returns the exit status."""
    app = (_MacApplication if sys.platform == "darwin" else QApplication)([DESKTOP_ID])
    app.setApplicationName("Timbre Explorer")
    app.setDesktopFileName(DESKTOP_ID)
    if sys.platform == "win32":
        import ctypes

        # Else the taskbar files the window under Python, with Python's icon.
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID("TimbreExplorer")
    try:
        window = build_window(load_model())
    except ModelError as error:
        print(f"timbre: {error}", file=sys.stderr)
        QMessageBox.critical(None, "Timbre Explorer", "The built-in model is damaged: reinstall.")
        return 1
    app.setWindowIcon(window.windowIcon())
    app.styleHints().colorSchemeChanged.connect(
        lambda: window.jobs.post(lambda: apply_theme(view_menu.chosen_theme()))
    )
    if isinstance(app, _MacApplication):
        app.file_opened.connect(window.paths_dropped)
    _survive_faults(window)
    _close_on_signals(window)
    favour_gui_thread(window)
    window.show()
    if paths:
        window.paths_dropped.emit(list(paths))
    else:
        warm_up = partial(analysis.warm_up, window.session.model)
        QTimer.singleShot(_WARM_UP_MS, window, lambda: window.jobs.submit(warm_up))
    return app.exec()


def favour_gui_thread(owner: QObject) -> None:
    """Keep worker threads from holding the window up. Call once, when it has been built."""
    # Qt gives up the interpreter lock in many calls. By default each costs a 5 ms wait to get it
    # back from a busy worker, and one repaint makes dozens.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # A collection runs on whichever thread triggers it, and a widget destroyed off the GUI thread
    # crashes Qt. Freezing what start-up made keeps the collections short.
    gc.disable()
    gc.freeze()
    timer = QTimer(owner, interval=_COLLECT_EVERY_MS)
    timer.timeout.connect(_collect)
    timer.start()


def _collect() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    if counts[0] > thresholds[0]:
        due = [age for age in (1, 2) if 0 < thresholds[age] < counts[age]]
        gc.collect(max(due, default=0))


def _survive_faults(window: MainWindow) -> None:
    """A fault in one command is logged and mentioned; the user's work stays open."""

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, Exception):
            window.notify(describe_failure(error), error=True)
        else:
            sys.__excepthook__(kind, error, trace)

    sys.excepthook = report


def _close_on_signals(window: MainWindow) -> None:
    """Ctrl-C in the terminal closes the window as its button does. Any timer lets Python see it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.jobs.post(window.close))
