"""The tabs after Space. Each is imported and built on first use, to keep the launch short."""

from typing import TYPE_CHECKING, cast

from PySide6.QtWidgets import QWidget

from timbre_gui.shell.main_window import MainWindow
from timbre_gui.views.traces.links import TraceLinks

if TYPE_CHECKING:
    from timbre_gui.views.library.tab import LibraryTab

LIBRARY_TIP = "A whole folder as points: hover to hear, click to find similar sounds"


def install(window: MainWindow) -> None:
    """Add Traces, Envelopes, Library and Evaluate."""
    context, session = window.context, window.session

    def traces() -> QWidget:
        from timbre_gui.views.traces.view import TracesView

        return TracesView(context)

    def envelopes() -> QWidget:
        from timbre_gui.views.envelopes.view import EnvelopesView

        return EnvelopesView(context)

    def library() -> QWidget:
        from timbre_gui.views.library.tab import LibraryTab

        return LibraryTab(context)

    def evaluate() -> QWidget:
        from timbre_gui.views.evaluate.tab import EvaluateTab

        return EvaluateTab(context)

    for title, build, tip in (
        ("Traces", traces, "Draw through the space, and see and hear the spectrum change"),
        ("Envelopes", envelopes,
         "Each instrument's spectrum over time, and the distances between instruments"),
        ("Library", library, LIBRARY_TIP),
        ("Evaluate", evaluate, "Measure the methods on labelled sounds"),
    ):  # fmt: skip
        window.add_tab(title, build, tip=tip, wide=True, plays=title in ("Traces", "Envelopes"))
    TraceLinks(window, context)
    # A session's library shows in the 3D view too, so its tab is built without being opened.
    session.library_changed.connect(lambda: session.library and window.tab("Library"))


def show_library(window: MainWindow) -> "LibraryTab":
    """Bring the Library tab to the front."""
    return cast("LibraryTab", window.show_tab("Library"))
