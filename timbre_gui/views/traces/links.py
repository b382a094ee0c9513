"""The traces outside their tab: as lines in the 3D view, and as the sound on offer."""

from PySide6.QtCore import QObject
from PySide6.QtGui import QColor

from engine.space.traces import Trace
from timbre_gui.playback.subjects import trace_subject
from timbre_gui.state.overlays import Polyline
from timbre_gui.tracing.surface import dot_colours
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme

_OVERLAYS = "trace/"


class TraceLinks(QObject):
    """Keeps the 3D view and the synthesiser in step with the traces, tab open or not."""

    def __init__(self, parent: QObject, context: Context) -> None:
        super().__init__(parent)
        editor = context.editor
        self._context, self._editor, self._synth = context, editor, context.synth
        self._offered: Trace | None = None
        editor.changed.connect(self._draw)
        editor.settled.connect(self._offer_sound)
        theme.notifier().changed.connect(self._draw)

    def _draw(self) -> None:
        editor, overlays = self._editor, self._context.overlays
        dimensions, colours = self._context.session.model.space.dimensions, theme.palette()
        lines = [
            Polyline(trace.vertices(dimensions), QColor(colours.faint), trace.name, 1.5)
            for trace in editor.others
        ]
        if trace := editor.current:
            dots = trace.sample(editor.dot_count, dimensions)
            line = trace.vertices(dimensions), QColor(colours.muted), trace.name
            lines.append(Polyline(*line, dots=dots, dot_colours=dot_colours(len(dots))))
        overlays.clear(_OVERLAYS)
        for index, overlay in enumerate(lines):
            overlays.set(f"{_OVERLAYS}{index}", overlay)

    def _offer_sound(self) -> None:
        if trace := self._editor.current:
            self._offered = trace
            self._synth.choose(trace_subject(self._context.session.model, trace))
        elif (
            (subject := self._synth.subject)
            and subject.way is self._offered
            and subject.way not in self._editor.traces
        ):
            self._synth.choose_first_instrument()
