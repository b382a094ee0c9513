"""The features that plug into the window, in the order of their tabs, tools and menu items."""

from collections.abc import Callable

from timbre_gui.envelopes import feature as envelopes
from timbre_gui.evaluate import feature as evaluate
from timbre_gui.library import feature as library
from timbre_gui.live import feature as live
from timbre_gui.main_window import MainWindow
from timbre_gui.sound import feature as sound
from timbre_gui.traces import feature as traces
from timbre_gui.training import feature as training

FEATURES: tuple[Callable[[MainWindow], None], ...] = (
    traces.install,
    envelopes.install,
    sound.install,
    live.install,
    library.install,
    training.install,
    evaluate.install,
)
