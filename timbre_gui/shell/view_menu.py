"""The View menu: space, zoom, curves, theme and layout."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.preferences import settings
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.style import THEMES, apply_theme


def chosen_theme() -> str:
    """One of `THEMES`, as stored in the settings."""
    stored = settings().value("theme")
    return str(stored) if stored in THEMES else THEMES[0]


def install(window: MainWindow, actions: Sequence[QAction], curves: QMenu) -> None:
    """Fill the View menu below the tabs' own items."""
    menu = window.menu("View")
    menu.addActions(list(actions))
    menu.addMenu(curves)
    menu.addSeparator()
    themes, group = menu.addMenu("Theme"), QActionGroup(window)
    for name in THEMES:
        text = "Follow the System" if name == "system" else name.capitalize()
        action = make_action(window, text, partial(_choose_theme, name), checkable=True)
        action.setChecked(name == chosen_theme())
        themes.addAction(group.addAction(action))
    menu.addAction(make_action(window, "Reset Layout", window.reset_layout))

    def toggle_full_screen() -> None:
        window.setWindowState(window.windowState() ^ Qt.WindowState.WindowFullScreen)

    # A plain X11 desktop has no standard key for it.
    keys = QKeySequence(QKeySequence.StandardKey.FullScreen).toString() or "F11"
    menu.addAction(make_action(window, "Full Screen", toggle_full_screen, shortcut=keys))


def _choose_theme(name: str) -> None:
    settings().setValue("theme", name)
    apply_theme(name)
