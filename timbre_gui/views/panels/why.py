"""Why a note got its verdict: its envelope over the likeliest instruments', and its traits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QLabel, QVBoxLayout, QWidget

from engine.core.arrays import Array
from engine.model.types import Model
from engine.space.prototypes import cloud_profile
from timbre_gui.state.analysis import held_envelope
from timbre_gui.state.sounds import Focus
from timbre_gui.state.wording import capitalised
from timbre_gui.views.panels.level_plot import LevelPlot, Line
from timbre_gui.views.panels.result_text import unbroken_tuning
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import ElidedLabel
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import pen
from timbre_gui.widgets.text import label


@dataclass(frozen=True, eq=False)
class Comparison:
    """Envelopes at `freqs_hz`; each rival has its mean and its standard deviation."""

    freqs_hz: Array
    sound_db: Array
    rivals: dict[str, tuple[Array, Array]]


def compare(model: Model, focus: Focus, names: Sequence[str]) -> Comparison | None:
    """The note's sustain and the named instruments' at its pitch, all at the same mean level."""
    freqs_hz, bands, sound_db = held_envelope(model, focus.note)
    if len(bands) < 2:
        return None
    rivals = {}
    for name in names:
        sustain = model.prototypes[name].at(focus.note.span.midi).sustain
        mean_db, variance_db2 = cloud_profile(model.space, sustain)
        level_db = mean_db[bands] - mean_db[bands].mean() + sound_db.mean()
        rivals[name] = (level_db, np.sqrt(variance_db2[bands]))
    return Comparison(freqs_hz, sound_db, rivals)


class EnvelopePlot(LevelPlot):
    """The winner has its band of one standard deviation; the runner-up is dotted."""

    def __init__(self) -> None:
        super().__init__("Spectral envelope")
        self.comparison: Comparison | None = None
        self.setToolTip(
            "The spectral envelope of this note over those of the likeliest instruments at the\n"
            "same pitch. The band holds about two thirds of the winner's notes."
        )
        offer_export(self, "Envelope comparison", self._table)

    def lines(self) -> list[Line]:
        if (shown := self.comparison) is None:
            return []
        lines = [Line("This note", pen(theme.palette().sound, 1.8), shown.freqs_hz, shown.sound_db)]
        for rank, (name, (mean_db, spread_db)) in enumerate(shown.rivals.items()):
            stroke = pen(theme.instrument_colour(name), 1.6, dashed=rank > 0)
            band_db = None if rank else spread_db
            lines.append(Line(capitalised(name), stroke, shown.freqs_hz, mean_db, band_db))
        return lines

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
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(8)
        layout.addWidget(self.heading)
        layout.addWidget(self.plot, 1)
        layout.addLayout(self._form)
        layout.addStretch(0)

    def explain(self, model: Model, focus: Focus, names: Sequence[str], heading: str) -> None:
        """Describe a note, and lay its envelope over those of the instruments in `names`."""
        self.heading.setText(heading)
        self.heading.setVisible(bool(heading))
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
