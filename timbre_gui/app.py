"""Starts the app."""

from PySide6.QtWidgets import QWidget

from engine.model.types import Model
from timbre_gui.features import FEATURES
from timbre_gui.main_window import MainWindow
from timbre_gui.session import Session
from timbre_gui.style import apply_theme


def build_window(model: Model) -> MainWindow:
    """The whole window, not yet shown."""
    apply_theme("system")
    window = MainWindow(Session(model))
    window.add_tab("Space", QWidget)
    window.set_panels(instruments=QWidget(), sounds=QWidget(), result=QWidget(), timeline=QWidget())
    for install in FEATURES:
        install(window)
    return window
