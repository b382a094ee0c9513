"""The envelopes along the current trace, under the pointer, and of whatever is sounding."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter

from engine.core.arrays import Array
from engine.core.tuning import midi_to_hz, note_name
from timbre_gui.playback.synth import Synth
from timbre_gui.state.overlays import Comet, Overlays
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.tracing.surface import dot_colours
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import dot, draw_line, fill
from timbre_gui.widgets.plots.spectrum import SpectrumPlot

_USUAL_DEVIATIONS = 0.9  # standard deviations
_MOST_STEMS = 64


class TraceEnvelopePlot(SpectrumPlot):
    """Figure 5 of Burred, Röbel and Sikora (2010), for any trace."""

    def __init__(self, editor: TraceEditor, synth: Synth, overlays: Overlays) -> None:
        super().__init__("Envelopes along the trace", self.table)
        self._session, self._overlays = synth.session, overlays
        self._editor, self._synth = editor, synth
        self.hovered: Array | None = None
        self._hover_name = ""
        editor.changed.connect(self._refit)
        synth.session.model_changed.connect(self._change_model)
        overlays.changed.connect(self.redraw)
        self._refit()

    @property
    def envelopes_db(self) -> Array:
        """One envelope for each dot of the current trace, (dots, grid)."""
        return self._session.model.space.back_project(self._dots())

    def show_hover(self, point: Array | None, name: str = "") -> None:
        """Add the envelope of a point, or with None take it away."""
        self.hovered, self._hover_name = point, name
        self.redraw()

    def table(self) -> Table:
        """A row per dot and frequency, with the dot's coordinates."""
        space, dots = self._session.model.space, self._dots()
        components = [f"component_{index + 1}_sd" for index in range(space.dimensions)]
        rows = [
            [number, round(float(frequency_hz), 1), round(float(level_db), 2), *point.round(4)]
            for number, point in enumerate(dots, 1)
            for frequency_hz, level_db in zip(space.grid_hz, space.back_project(point), strict=True)
        ]
        return Table(["point", "frequency_hz", "level_db", *components], rows)

    def paint_content(self, painter: QPainter) -> None:
        colours, synth = theme.palette(), self._synth
        envelopes_db, grid_hz = self.envelopes_db, self._session.model.space.grid_hz
        pointed = synth.point if synth.point is not None else self.hovered
        if not len(envelopes_db):
            average = self.spectrum_pixels(grid_hz, self._session.model.space.mean_db)
            draw_line(painter, average, colours.faint, 1.3, Qt.PenStyle.DashLine)
            self.draw_label(painter, average[len(average) // 2], "The average", colours.muted)
        if synth.levels_db is not None:
            self._paint_harmonics(painter, synth.levels_db)
        for index, colour in reversed(list(enumerate(dot_colours(len(envelopes_db))))):
            pixels = self.spectrum_pixels(grid_hz, envelopes_db[index])
            faded = theme.translucent(colour, 1 if pointed is None or not index else 0.7)
            draw_line(painter, pixels, faded, 1.3 if index else 3.5)
        for comet in self._overlays.items.values():
            if isinstance(comet, Comet) and comet.label and len(comet.points):
                self._paint_point(painter, comet.points[-1], comet.colour)
        if pointed is not None:
            self._paint_point(painter, pointed, colours.sound)
        self.draw_caption(painter, self._caption(), bottom=True)

    def _caption(self) -> str:
        if self._synth.levels_db is not None:
            return f"Sounding, with the harmonics of {note_name(self._synth.tone.midi)}"
        if self._synth.point is not None and self._synth.subject:
            return f"Playing {self._synth.title}"
        if self.hovered is not None:
            return self._hover_name
        if trace := self._editor.current:
            return f"{trace.name}: the bold line is its start"
        return "Point anywhere to see its spectrum."

    def _paint_point(self, painter: QPainter, point: Array, colour: QColor | str) -> None:
        space = self._session.model.space
        pixels = self.spectrum_pixels(space.grid_hz, space.back_project(point))
        floor = [(pixels[-1, 0], self.area.bottom()), (pixels[0, 0], self.area.bottom())]
        fill(painter, np.vstack([pixels, floor]), theme.translucent(colour, 0.06))
        draw_line(painter, pixels, colour, 2)

    def _paint_harmonics(self, painter: QPainter, levels_db: Array) -> None:
        levels_db, accent = levels_db[:_MOST_STEMS], theme.palette().accent
        freqs_hz = midi_to_hz(self._synth.tone.midi) * np.arange(1, len(levels_db) + 1)
        for top in self.spectrum_pixels(freqs_hz, levels_db):
            stem = np.array([top, (top[0], self.area.bottom())])
            draw_line(painter, stem, theme.translucent(accent, 0.4))
            dot(painter, top, 2.5, accent)

    def _dots(self) -> Array:
        dimensions, trace = self._session.model.space.dimensions, self._editor.current
        return (
            trace.sample(self._editor.dot_count, dimensions) if trace else np.zeros((0, dimensions))
        )

    def _change_model(self) -> None:
        self.hovered = None
        self._refit()

    def _refit(self) -> None:
        # The frame stays put while dragging, unless the envelopes would leave it.
        space = self._session.model.space
        reach_db = _USUAL_DEVIATIONS * np.linalg.norm(space.axes_db, axis=0)
        shown_db = np.vstack(
            [space.mean_db - reach_db, space.mean_db + reach_db, self.envelopes_db]
        )
        self.frame(space, shown_db.min(), shown_db.max())
