"""The File menu and the Open button."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from timbre_gui.shell import exports
from timbre_gui.shell.documents import SESSION, Documents
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state import preferences
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.export import visible_figures
from timbre_gui.widgets.text import literal, menu_text

_KEYS = QKeySequence.StandardKey
_ANYTHING = dialogs.FileType(
    "Sounds, sessions and models",
    (*SESSION.suffixes, *dialogs.MODEL.suffixes, *dialogs.AUDIO.suffixes),
)


def install_opening(window: MainWindow, documents: Documents) -> None:
    """The top of the menu: opening, and saving sessions."""
    menu, action = window.menu("File"), partial(make_action, window)

    def open_files() -> None:
        documents.open_paths(dialogs.ask_open_paths(window, "Open", _ANYTHING))

    def open_folder() -> None:
        if folder := dialogs.ask_folder(window, "Open Folder"):
            documents.open_paths([folder])

    def open_session() -> None:
        if path := dialogs.ask_open_path(window, "Open Session", SESSION):
            documents.open_session(path)

    opening = action("Open…", open_files, shortcut=_KEYS.Open, icon="open",
                     tip="Open sounds, a session or a model")  # fmt: skip
    menu.addAction(opening)
    menu.addAction(action("Open Folder…", open_folder, shortcut="Ctrl+Shift+O"))
    recent = menu.addMenu("Open Recent")
    recent.setToolTipsVisible(True)
    recent.aboutToShow.connect(partial(_fill_recent, recent, documents))
    menu.addSeparator()
    menu.addActions([
        action("New Session", lambda: documents.open_session(None), shortcut=_KEYS.New),
        action("Open Session…", open_session),
        action("Save Session", documents.save_session, shortcut=_KEYS.Save),
        action("Save Session As…", lambda: documents.save_session(ask=True),
               shortcut="Ctrl+Shift+S"),
    ])  # fmt: skip
    menu.addSeparator()
    window.add_tool(opening)
    window.add_starter(opening)


def install_exports(window: MainWindow, others: Sequence[QAction]) -> None:
    """Export Plot, Export Results, and the `others` below them."""
    menu = window.menu("File")
    plots = menu.addMenu("Export Plot")
    plots.aboutToShow.connect(partial(_fill_plots, plots, window))
    results = make_action(
        window, "Export Results…", lambda: exports.export_results(window), shortcut="Ctrl+E",
        tip="Save the verdict and descriptors of every sound as CSV or JSON",
    )  # fmt: skip
    results.setEnabled(False)
    window.session.sounds_changed.connect(lambda: results.setEnabled(bool(window.session.sounds)))
    menu.addActions([results, *others])


def install_quit(window: MainWindow) -> None:
    """The end of the menu."""
    # The standard key is empty on Windows.
    quitting = make_action(window, "Quit", window.close, shortcut="Ctrl+Q")
    quitting.setMenuRole(QAction.MenuRole.QuitRole)
    window.menu("File").addSeparator()
    window.menu("File").addAction(quitting)


def _fill_recent(menu: QMenu, documents: Documents) -> None:
    menu.clear()
    paths = preferences.recent_files()
    for path in paths:
        item = menu.addAction(
            menu_text(path.name or str(path)), partial(documents.open_paths, [path])
        )
        item.setToolTip(literal(str(path)))
    menu.addSeparator()
    menu.addAction("Clear This List", preferences.forget_files).setEnabled(bool(paths))


def _fill_plots(menu: QMenu, window: MainWindow) -> None:
    for stale in menu.findChildren(QMenu):
        stale.deleteLater()
    menu.clear()
    figures = visible_figures(window)
    for figure in figures:
        figure.fill_menu(menu.addMenu(menu_text(figure.title)))
    if not figures:
        menu.addAction("No Plot on Show").setEnabled(False)
