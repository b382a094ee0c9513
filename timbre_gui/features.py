"""The features that plug into the window, in the order of their tabs, tools and menu items."""

from collections.abc import Callable

from timbre_gui.main_window import MainWindow

FEATURES: tuple[Callable[[MainWindow], None], ...] = ()
