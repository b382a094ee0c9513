"""Adds the Library tab."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from timbre_gui import dialogs
from timbre_gui.main_window import MainWindow
from timbre_gui.widgets import make_action

if TYPE_CHECKING:
    from timbre_gui.library.tab import LibraryTab

_TITLE = "Library"


def install(window: MainWindow) -> None:
    def ask() -> None:
        if folder := dialogs.ask_folder(window, "Choose a folder of sounds"):
            open_library(window, [folder])

    tip = "A whole folder as points: hover to hear, click to find similar sounds"
    window.add_tab(_TITLE, partial(_build, window), tip=tip, wide=True)
    # A session's library shows in the 3D view too, so its tab is built without being opened.
    window.session.library_changed.connect(lambda: window.session.library and window.tab(_TITLE))
    menu = window.menu("Sound")
    menu.addSeparator()
    menu.addAction(make_action(window, "Open a Folder as Library…", ask, tip=tip))
    menu.addAction(
        make_action(
            window, "Find Similar in Library", lambda: _shown(window).find_like_selected(),
            shortcut="Ctrl+F", tip="List the library's sounds that are most like the selected one",
        )
    )  # fmt: skip


def open_library(window: MainWindow, paths: Sequence[Path]) -> None:
    """Show the Library tab with these files and folders in it."""
    _shown(window).open(paths)


def _shown(window: MainWindow) -> "LibraryTab":
    return cast("LibraryTab", window.show_tab(_TITLE))


def _build(window: MainWindow) -> "LibraryTab":
    from timbre_gui.library.tab import LibraryTab

    return LibraryTab(window)
