"""Why a note got its verdict: its envelope over the likeliest instruments', and its traits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QFormLayout, QLabel, QVBoxLayout, QWidget

from engine.core.arrays import Array
from engine.model.types import Model
from engine.space.prototypes import cloud_profile
from engine.space.spectra import sketch_note
from timbre_gui.state.sounds import Focus
from timbre_gui.state.wording import capitalised
from timbre_gui.views.panels.result_text import unbroken_tuning
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import ElidedLabel
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import (
    CENTRE,
    RIGHT,
    Canvas,
    hertz,
    pen,
    polygon,
    rounded,
    varied,
    write,
)
from timbre_gui.widgets.text import label

_RANGE_DB = 70


@dataclass(frozen=True, eq=False)
class Comparison:
    """Envelopes at `freqs_hz`; each rival has its mean and its standard deviation."""

    freqs_hz: Array
    sound_db: Array
    rivals: dict[str, tuple[Array, Array]]


def compare(model: Model, focus: Focus, names: Sequence[str]) -> Comparison | None:
    """The note's sustain and the named instruments' at its pitch, all at the same mean level.

    Bands below the fundamental or above the recording's bandwidth say nothing, and are left out.
    """
    space, sketch = model.space, sketch_note(focus.note)
    sound_db = space.envelopes(sketch.spectra)[sketch.attack_end : sketch.release_start + 1]
    sound_db, freqs_hz, f0_hz = sound_db.mean(axis=0), space.grid_hz, focus.note.span.f0_hz
    if model.settings.representation == "partials":
        freqs_hz = freqs_hz / freqs_hz[0] * f0_hz
    known = ~np.isnan(sound_db) & (freqs_hz >= 0.8 * f0_hz)
    if known.sum() < 2:
        return None
    sound_db = sound_db[known] - sound_db[known].max()
    rivals = {}
    for name in names:
        mean_db, variance_db2 = cloud_profile(space, model.prototypes[name].at(sketch.midi).sustain)
        level_db = mean_db[known] - mean_db[known].mean() + sound_db.mean()
        rivals[name] = (level_db, np.sqrt(variance_db2[known]))
    return Comparison(freqs_hz[known], sound_db, rivals)


class EnvelopePlot(Canvas):
    """The winner has its band of one standard deviation; the runner-up is dotted."""

    def __init__(self) -> None:
        super().__init__()
        self.comparison: Comparison | None = None
        self.setMinimumHeight(140)
        self.setMaximumHeight(260)
        self.setAccessibleName("Spectral envelope")
        self.setToolTip(
            "The spectral envelope of this note over those of the likeliest instruments at the\n"
            "same pitch. The band holds about two thirds of the winner's notes."
        )
        offer_export(self, "Envelope comparison", self._table)

    def draw(self, painter: QPainter) -> None:
        colours, shown = theme.palette(), self.comparison
        painter.fillRect(self.rect(), QColor(colours.panel))
        rounded(painter, QRectF(self.rect()), colours.canvas, 6)
        if shown is None:
            return
        painter.setFont(varied(self.font(), step_px=-2))
        area = QRectF(self.rect()).adjusted(30, 26, -8, -19)
        top_db = max([3.0, *(float(mean.max()) + 3 for mean, _ in shown.rivals.values())])
        low, high = np.log(shown.freqs_hz[[0, -1]])

        def place(freqs_hz: Array, levels_db: Array) -> Array:
            x = area.left() + area.width() * (np.log(freqs_hz) - low) / (high - low)
            y = area.top() + area.height() * (top_db - levels_db) / (top_db + _RANGE_DB)
            return np.column_stack([x, np.minimum(y, area.bottom())])

        levels_db = np.arange(0, -_RANGE_DB, -20)
        for level_db, (_, y) in zip(levels_db, place(np.ones(4), levels_db), strict=True):
            painter.setPen(pen(colours.grid))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            text = f"−{-level_db}" if level_db else "0 dB"
            write(painter, QRectF(0, y - 7, 27, 14), text, colours.faint, RIGHT)
        ticks_hz, last_x = np.array([50, 100, 200, 500, 1000, 2000, 5000, 10_000]), -99.0
        for tick_hz, (x, _) in zip(ticks_hz, place(ticks_hz, ticks_hz), strict=True):
            if max(area.left(), last_x + 42) <= x <= self.width() - 20:
                painter.setPen(pen(colours.grid))
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                tick = QRectF(x - 25, area.bottom() + 2, 50, 14)
                write(painter, tick, hertz(tick_hz), colours.faint, CENTRE)
                last_x = x
        curves = [("This note", pen(colours.sound, 1.8), shown.sound_db)]
        for rank, (name, (mean_db, spread_db)) in enumerate(shown.rivals.items()):
            colour = theme.instrument_colour(name)
            curves.append((capitalised(name), pen(colour, 1.6, dashed=rank > 0), mean_db))
            if rank == 0:
                upper = place(shown.freqs_hz, np.minimum(mean_db + spread_db, top_db))
                lower = place(shown.freqs_hz, mean_db - spread_db)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(theme.translucent(colour, 0.16))
                painter.drawPolygon(polygon(np.vstack([upper, lower[::-1]])))
        for _, stroke, curve_db in reversed(curves):
            painter.setPen(stroke)
            painter.drawPolyline(polygon(place(shown.freqs_hz, curve_db)))
        x = 9.0
        for index, (name, stroke, _) in enumerate(curves):
            room = (self.width() - x) / (len(curves) - index) - 20
            width = min(painter.fontMetrics().horizontalAdvance(name) + 2, room)
            painter.setPen(stroke)
            painter.drawLine(QLineF(x, 13, x + 10, 13))
            write(painter, QRectF(x + 14, 5, width, 16), name, colours.muted)
            x += width + 21

    def _table(self) -> Table:
        if (shown := self.comparison) is None:
            return Table(["frequency_hz", "note_db"], [])
        names = [f"{name} {what}_db" for name in shown.rivals for what in ("mean", "deviation")]
        rivals = [column for pair in shown.rivals.values() for column in pair]
        rows = np.column_stack([shown.freqs_hz, shown.sound_db, *rivals]).astype(float).round(2)
        return Table(["frequency_hz", "note_db", *names], rows.tolist())


class WhyPanel(QWidget):
    """Hidden while there is no note to explain."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = ElidedLabel("heading")
        self.plot = EnvelopePlot()
        self._form = QFormLayout()
        self._form.setVerticalSpacing(5)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.traits: dict[str, QLabel] = {}
        self._shown: object = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.setSpacing(8)
        layout.addWidget(self.heading)
        layout.addWidget(self.plot, 1)
        layout.addLayout(self._form)
        layout.addStretch(0)

    def explain(self, model: Model, focus: Focus, names: Sequence[str], heading: str) -> None:
        """Describe a note, and lay its envelope over those of the instruments in `names`."""
        self.heading.setText(heading)
        if self._shown == (focus, names):
            return
        self._shown = (focus, names)
        self.plot.comparison = compare(model, focus, names)
        self.plot.setVisible(self.plot.comparison is not None)
        self.plot.update()
        for trait, words in focus.words:
            if trait not in self.traits:
                self.traits[trait] = label(wrap=True)
                name = label(trait, role="muted")
                name.setAlignment(Qt.AlignmentFlag.AlignTop)
                self._form.addRow(name, self.traits[trait])
            self.traits[trait].setText(unbroken_tuning(words))
