"""Adds the Traces tab and the traces' lines in the 3D view."""

from PySide6.QtCore import QObject
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from engine.traces.types import Trace
from timbre_gui import theme
from timbre_gui.main_window import MainWindow
from timbre_gui.sound.subjects import Subject, trace_subject
from timbre_gui.sound.synth import Synth
from timbre_gui.space.overlays import Polyline
from timbre_gui.traces.book import TraceBook, dot_colours

_OVERLAYS = "trace/"


def install(window: MainWindow) -> None:
    """Plug traces into the window."""
    book = TraceBook.of(window)

    def build() -> QWidget:
        from timbre_gui.traces.view import TracesView

        return TracesView(window, undo=window.undo, redo=window.redo)

    tip = "Draw through the space, and see and hear the spectrum change"
    window.add_tab("Traces", build, tip=tip, wide=True)
    _Links(window, book)


class _Links(QObject):
    """Keeps the 3D view and the synthesiser in step with the traces, tab open or not."""

    def __init__(self, window: MainWindow, book: TraceBook) -> None:
        super().__init__(window)
        self._window, self._book, self._synth = window, book, Synth.of(window)
        self._offered: tuple[Trace, Subject] | None = None
        book.changed.connect(self._draw)
        book.settled.connect(self._offer_sound)
        theme.notifier().changed.connect(self._draw)

    def _draw(self) -> None:
        book, overlays = self._book, self._window.overlays
        dimensions, colours = self._window.session.model.space.dimensions, theme.palette()
        lines = [
            Polyline(trace.vertices(dimensions), QColor(colours.faint), trace.name, 1.5)
            for trace in book.others
        ]
        if trace := book.current:
            dots = trace.sample(book.dot_count, dimensions)
            line = trace.vertices(dimensions), QColor(colours.muted), trace.name
            lines.append(Polyline(*line, dots=dots, dot_colours=dot_colours(len(dots))))
        overlays.clear(_OVERLAYS)
        for index, overlay in enumerate(lines):
            overlays.set(f"{_OVERLAYS}{index}", overlay)

    def _offer_sound(self) -> None:
        if trace := self._book.current:
            self._offered = trace, trace_subject(self._window.session.model, trace)
            self._synth.choose(self._offered[1])
        elif self._offered:
            offered, subject = self._offered
            if self._synth.subject is subject and offered not in self._book.traces:
                self._synth.choose_first_instrument()
