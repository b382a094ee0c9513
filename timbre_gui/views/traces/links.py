"""The traces outside their tab: as lines in the 3D view, and as the sound on offer."""

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtGui import QColor

from engine.space.traces import Trace
from timbre_gui.playback.subjects import Subject, trace_subject
from timbre_gui.state.overlays import Polyline
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import colour_ramp

_OVERLAYS = "trace/"
_RAMP = np.array([(72, 118, 255), (170, 92, 240), (240, 84, 160), (255, 128, 64), (240, 186, 24)])


def dot_colours(count: int) -> list[QColor]:
    """From blue at a trace's start to gold at its end; they show on light and dark alike."""
    ramp = colour_ramp(np.linspace(0, 1, count), np.linspace(0, 1, len(_RAMP)), _RAMP)
    return [QColor(*rgb) for rgb in ramp.round().astype(int).tolist()]


class TraceLinks(QObject):
    """Keeps the 3D view and the synthesiser in step with the traces, tab open or not."""

    def __init__(self, parent: QObject, context: Context) -> None:
        super().__init__(parent)
        editor = context.editor
        self._context, self._editor, self._synth = context, editor, context.synth
        self._offered: tuple[Trace, Subject] | None = None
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
            self._offered = trace, trace_subject(self._context.session.model, trace)
            self._synth.choose(self._offered[1])
        elif self._offered:
            offered, subject = self._offered
            if self._synth.subject is subject and offered not in self._editor.traces:
                self._synth.choose_first_instrument()
